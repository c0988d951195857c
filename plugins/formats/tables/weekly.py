"""A table whose times are weekdays and hours, as a terminal's contracts are."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from quayplan.domain import windows
from quayplan.domain.horizon import SOME_MONDAY
from quayplan.errors import InputError
from quayplan.plugins.formats.tables.date_text import parse_clock, parse_date
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import Cell, as_text, has_value

_DAY = re.compile(r"(mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b[.,]*\s*(.*)")
_LEAST_SERIAL_DATE = 30_000


class _Time(NamedTuple):
    """The columns of one time of the week. They may be the same."""

    day: Column
    hour: Column


def _split(cell: Cell) -> tuple[int, str] | None:
    """The day of the week, and the rest."""
    found = _DAY.fullmatch(cell.strip().casefold()) if isinstance(cell, str) else None
    return found and (windows.DAYS.index(found[1][:3].title()), found[2])


def _is_date(cell: Cell) -> bool:
    return not (isinstance(cell, float) and cell < _LEAST_SERIAL_DATE) and bool(parse_date(cell))


def _times(table: Table) -> Iterator[_Time]:
    """From left to right. A column of days serves the one or two columns of hours after it."""
    day, served = None, 0
    for column in table.columns:
        if table.mostly(column, lambda cell: (parts := _split(cell)) and parse_clock(parts[1])):
            yield _Time(column, column)
            day, served = column, 1
        elif table.mostly(column, lambda cell: (parts := _split(cell)) and not parts[1]):
            day, served = column, 0
        elif day and served < 2 and table.mostly(column, parse_clock):
            yield _Time(day, column)
            served += 1
        else:
            day = None


def _since_monday(table: Table, row: Row, time: _Time) -> timedelta | None:
    if not (parts := _split(row.at(time.day.place))):
        fault = f"{as_text(row.at(time.day.place))!r} has no day of the week"
        table.fault(row, time.day, f'{fault}; write it as "Mon"')
    elif clock := parse_clock(parts[1] if time.day == time.hour else row.at(time.hour.place)):
        return timedelta(parts[0]) + clock.since_midnight
    else:
        table.fault(row, time.hour, 'has no time of day; write it as "06:00"')
    return None


def give_dates(table: Table, start: datetime | None) -> None:
    """If the table is a weekly one, put in the dates of the week from `start`."""
    if not (times := list(_times(table))):
        return
    etas, etds = (table.vocabulary.find_all(field, table.columns) for field in ("eta", "etd"))
    opens = next((time for time in times if time.hour in etas), None if etas else times[0])
    # A dated table may name each date's day beside it.
    if not opens or any(table.mostly(column, _is_date) for column in table.columns):
        return
    later = [time for time in times[times.index(opens) + 1 :] if not etds or time.hour in etds]
    closes = next(iter(later), None)
    first = start.replace(tzinfo=None) if start else SOME_MONDAY
    for row in table.rows:
        cells: dict[int, Cell] = {time.hour.place: "" for time in (opens, closes) if time}
        if (since := _since_monday(table, row, opens)) is not None:
            begins = first + (windows.monday_of(first) + since - first) % windows.WEEK
            cells[opens.hour.place] = begins
            if closes and (length := _length(table, row, since, closes, opens)):
                cells[closes.hour.place] = begins + length
        row.put(cells)
    days = {time.day for time in (opens, closes) if time} - {time.hour for time in times}
    table.columns = [column for column in table.columns if column not in days]
    table.found |= {"eta": [opens.hour], "etd": [closes.hour] if closes else []}
    table.used.update(*table.found.values())
    table.week_start = first


def _length(table: Table, row: Row, since: timedelta, closes: _Time, opens: _Time) -> timedelta:
    """Nothing if the cell is blank or bad."""
    if not has_value(row.at(closes.hour.place)):
        return timedelta(0)
    if (until := _since_monday(table, row, closes)) is None:
        return timedelta(0)
    overnight = closes.day == opens.day and until <= since
    try:
        return windows.length_between(since, until + timedelta(overnight))
    except InputError as error:
        table.fault(row, closes.hour, str(error))
        return timedelta(0)


def read_windows(table: Table) -> Iterator[windows.BerthWindow]:
    """The rows of a weekly table of services."""
    table.leave_out([row for row in table.rows if row.struck], "struck through")
    if not table.found.get("etd"):
        raise table.error(
            'has no times at which each window opens and closes; write both as "Mon 06:00"'
        )
    names = table.find_likeliest("service") or table.find_likeliest("name")
    if not names:
        raise table.lacks(["service"])
    for row in table.rows:
        columns = names[0], *table.found["eta"], *table.found["etd"]
        name, opens, closes = (row.at(column.place) for column in columns)
        if as_text(name) and isinstance(opens, datetime) and isinstance(closes, datetime):
            yield windows.BerthWindow(
                service=as_text(name),
                opens=windows.week_time(opens),
                closes=windows.week_time(closes),
            )
        elif not table.is_faulty(row):
            table.fault(row, columns[2] if as_text(name) else columns[0], "is blank; fill it in")
