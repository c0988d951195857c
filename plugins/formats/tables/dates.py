"""Columns of dates. The whole table settles whether the day or the month comes first."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timezone, tzinfo
from functools import cache, lru_cache, partial

from quayplan import fields
from quayplan.errors import InputError
from quayplan.plugins.formats.tables.date_text import (
    Clock,
    Written,
    hours_as_times,
    parse_clock,
    parse_date,
)
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column
from quayplan.plugins.formats.tables.sense.calendar import DateCell, choose_order, find_swapped
from quayplan.plugins.formats.tables.settings import DateOrder
from quayplan.plugins.formats.tables.table import Table, Unsettled
from quayplan.plugins.formats.tables.text import Cell, as_text, is_blank

_EPOCH_1904 = 1462
Parse = Callable[[Cell], Written | None]


def read_dates(
    table: Table, groups: Sequence[Sequence[Column]], near: datetime | None = None
) -> list[list[datetime | None]]:
    """For each column, or pair of a day's and a time's, each row's moment.

    None stands for a blank cell, or a bad one, which is then among the table's faults.
    A moment has an offset only if its cell or header states one. Dates with no year are taken to
    lie `near` that moment, or else near the dates that have one.
    """
    parse = _parser(table, [columns[0] for columns in groups], near)
    written = []
    for columns in groups:
        hours = hours_as_times(row.at(column.place) for column in columns[1:] for row in table.rows)
        written.append([_parse(table, row, columns, parse, hours) for row in table.rows])
    dates = [
        DateCell(row, columns[0], cell)
        for columns, cells in zip(groups, written, strict=True)
        for row, cell in zip(table.rows, cells, strict=True)
        if cell
    ]
    order = choose_order(table, dates, near.date() if near else date.today())
    swaps = find_swapped(table, dates, order)
    moments = [
        [
            cell and _moment(table, row, columns, cell, order, swaps)
            for row, cell in zip(table.rows, cells, strict=True)
        ]
        for columns, cells in zip(groups, written, strict=True)
    ]
    read = [
        (row, m) for first in moments[:1] for row, m in zip(table.rows, first, strict=True) if m
    ]
    # One whose day and month differ, so that the order shows.
    for row, moment in sorted(read, key=lambda pair: pair[1].day == pair[1].month)[:1]:
        cells = fields.shown(" ".join(as_text(row.at(column.place)) for column in groups[0]))
        table.date_example = f"{cells} is read as {moment:%a %d %B %Y, %H:%M}"
    return moments


def at_clock_change(moment: datetime, zone: tzinfo) -> tuple[datetime, datetime] | None:
    """A local time that the clocks repeat or skip, with the offsets before and after the change."""
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    return (first, second) if first.utcoffset() != second.utcoffset() else None


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """With the fixed offset that `zone` then has, so that differences are elapsed time."""
    if moment.tzinfo is None:
        if readings := at_clock_change(moment, zone):
            first, second = readings
            twice = first.timestamp() < second.timestamp()
            raise InputError(
                f"{moment:%Y-%m-%d %H:%M} {'comes twice' if twice else 'does not exist'} in "
                f"{zone}, as the clocks change; add its offset, {first:%z} or {second:%z}"
            )
        moment = moment.replace(tzinfo=zone, fold=0)
    offset = moment.astimezone(zone).utcoffset()
    return moment.astimezone(timezone(offset) if offset else UTC)


def _parser(table: Table, columns: Sequence[Column], near: datetime | None) -> Parse:
    parse = cache(parse_date)
    cells = [(r, c, cell) for c in columns for r in table.rows if (cell := parse(r.at(c.place)))]
    yearless = [(row, column) for row, column, cell in cells if not cell.has_year]
    if not yearless:
        return parse
    # Beside "15 Mar 0600", "15 Mar 2030" is half past eight.
    compact = any(re.search(r"\s\d{4}$", as_text(row.at(c.place))) for row, c in yearless)
    days = sorted(
        max(cell.days.values())
        for row, column, cell in cells
        if cell.has_year and (not compact or cell.clock)
    )
    row, column = yearless[0]
    if near is None and not days:
        today = date.today()
        raise Unsettled(
            f"{table.source}: {row.label}, {column}: {_shown(row, column)} has no year; "
            f"set arrives_from under [{table.section}], or start under [horizon], "
            f"to the table's first day, as in {today}",
            "year",
            [today],
        )
    day = near.date() if near else days[len(days) // 2]
    table.note(f"dates with no year, such as {_shown(row, column)}, are read as near {day}")
    return partial(parse_date, near=day, rather_no_year=compact)


def _parse(
    table: Table, row: Row, columns: Sequence[Column], parse: Parse, hours: dict[Cell, Cell]
) -> Written | None:
    cells = [row.at(column.place) for column in columns]
    cells[1:] = [hours.get(cell, cell) for cell in cells[1:]]
    if table.counts_from_1904:
        cells = [c + _EPOCH_1904 if isinstance(c, float) and c > 10_000 else c for c in cells]
    if all(map(is_blank, cells[-1:] if columns[-1] == table.sharing_day else cells)):
        return None
    if (written := parse(cells[0])) is None:
        fault = "is blank" if is_blank(cells[0]) else f"{_shown(row, columns[0])} is not a date"
        table.fault(row, columns[0], f"{fault}; write it as in 2027-03-15 06:00")
        return None
    timed = written.clock is not None and bool(written.clock.since_midnight)
    if len(columns) == 1 or (timed and is_blank(cells[1])):
        return written
    clock = parse_clock(cells[1]) or _clock_of(parse(cells[1]), written)
    if clock is None:
        fault = "is blank" if is_blank(cells[1]) else f"{_shown(row, columns[1])} is not a time"
        table.fault(row, columns[1], f"{fault}; write it as in 06:00")
    elif written.clock and timed and written.clock.since_midnight != clock.since_midnight:
        table.fault(row, columns[1], f"differs from the time in {columns[0]}; correct one")
    else:
        return written._replace(clock=written.clock if timed else clock)
    return None


def _clock_of(whole: Written | None, day: Written) -> Clock | None:
    """A column of times may hold the day too, and only hide it."""
    return whole.clock if whole and whole.days == day.days else None


def _moment(
    table: Table,
    row: Row,
    columns: Sequence[Column],
    written: Written,
    order: DateOrder,
    swaps: dict[tuple[Row, Column], date],
) -> datetime | None:
    if order not in written.days:
        table.fault(
            row,
            columns[0],
            f"{_shown(row, columns[0])} is no date when read {order}; "
            f"correct it, or set date_order under [{table.section}]",
        )
        return None
    moment = datetime.combine(swaps.get((row, columns[0]), written.days[order]), time())
    zone = next(filter(None, map(_header_zone, columns)), None)
    if written.clock:
        moment, zone = moment + written.clock.since_midnight, written.clock.zone or zone
    return moment.replace(tzinfo=zone)


@lru_cache(maxsize=64)
def _header_zone(column: Column) -> tzinfo | None:
    """As in "ETA (UTC)" or "ETA (dd/mm/yyyy hh:mm, UTC+9)"."""
    words = column.unit.replace(",", " ").split()
    # The longest run of words first, so that "UTC +9" keeps its offset.
    runs = (words[first : first + size] for size in (2, 1) for first in range(len(words)))
    clocks = (parse_clock(f"00:00 {' '.join(run)}") for run in runs)
    return next((clock.zone for clock in clocks if clock and clock.zone), None)


def _shown(row: Row, column: Column) -> str:
    return fields.shown(as_text(row.at(column.place)))
