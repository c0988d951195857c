"""Columns of dates. The whole table settles whether the day or the month comes first."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, lru_cache, partial
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from quayplan import fields
from quayplan.errors import InputError
from quayplan.plugins.formats.tables.date_text import (
    ORDERS,
    Clock,
    Written,
    hours_as_times,
    parse_clock,
    parse_date,
)
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column
from quayplan.plugins.formats.tables.settings import DateOrder
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import Cell, as_text, is_blank, some

_EPOCH_1904 = 1462
_STATED_ORDERS: dict[DateOrder, str] = {
    "day-first": r"\bdd?\W?m{1,3}\W?yy|^dd\W?mm\b",
    "month-first": r"\bmm?\W?dd?\W?yy|^mm\W?dd\b",
    "year-first": r"\byy\W?m{1,3}\W?d",
}
# In days. With its parts in a wrong order, one day follows another by a month or a year.
_MONTH, _YEAR, _CLOSE = 27, 300, 10
Parse = Callable[[Cell], Written | None]


class _DateCell(NamedTuple):
    row: Row
    column: Column
    written: Written
    field: str = ""


def read_dates(table: Table, wanted: Iterable[str], near: datetime | None = None) -> None:
    """Give each row its moment for these fields. A bad cell is among the table's faults.

    A moment has an offset only if its cell or header states one. Dates with no year are taken to
    lie `near` that moment, or else near the dates that have one.
    """
    found = {field: table.found[field] for field in wanted if table.found[field]}
    parse, dates = _parser(table, [columns[0] for columns in found.values()], near), []
    for field, columns in found.items():
        hours = hours_as_times(row.at(column.place) for column in columns[1:] for row in table.rows)
        for row in table.rows:
            if written := _parse(table, row, columns, parse, hours):
                dates.append(_DateCell(row, columns[0], written, field))
    order = _choose_order(table, dates, near.date() if near else date.today())
    swaps = _find_swapped(table, dates, order)
    for row, column, written, field in dates:
        if day := swaps.get((row, column), written.days.get(order)):
            row.values[field] = _moment(day, written.clock, found[field])
        else:
            remedy = f"correct it, or set date_order under [{table.section}]"
            fault = f"{_shown(row, column)} is no date when read {order}"
            table.fault(row, column, f"{fault}; {remedy}")
    for field in list(found)[:1]:
        _give_example(table, field)


def _give_example(table: Table, field: str) -> None:
    """One whose day and month differ, so that the order shows."""
    moments = [(row, row.values[field]) for row in table.rows if field in row.values]
    for row, moment in sorted(moments, key=lambda pair: pair[1].day == pair[1].month)[:1]:
        cells = fields.shown(" ".join(as_text(row.at(c.place)) for c in table.found[field]))
        table.date_example = f"{cells} is read as {moment:%a %d %B %Y, %H:%M}"


def put_in_zone(
    table: Table, wanted: Iterable[str], zone: tzinfo | None, lenient: bool = False
) -> tzinfo | None:
    """Give the fields' moments the offset that `zone` then has, so differences are elapsed time.

    Without a zone, all must state an offset or none; the first that is stated is returned. If
    `lenient`, a time that the clocks repeat or skip is no fault.
    """
    cells = [(row, field) for field in wanted for row in table.rows if field in row.values]
    stated = next(filter(None, (row.values[field].tzinfo for row, field in cells)), None)
    for row, field in cells:
        moment = row.values.pop(field)
        with table.blaming(row, table.found[field][0]):
            if zone and not moment.tzinfo:
                moment = _local(table, row, moment, zone, lenient)
            if stated and not moment.tzinfo:
                raise InputError("has no time zone, but others have; set timezone under [horizon]")
            offset = moment.astimezone(zone).utcoffset() if zone else None
            row.values[field] = moment if offset is None else moment.astimezone(timezone(offset))
    return stated


def _local(table: Table, row: Row, moment: datetime, zone: tzinfo, lenient: bool) -> datetime:
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() == second.utcoffset():
        return first
    if not lenient:
        twice = first.timestamp() < second.timestamp()
        raise InputError(
            f"{moment:%Y-%m-%d %H:%M} {'comes twice' if twice else 'does not exist'} in "
            f"{zone}, as the clocks change; add its offset, {first:%z} or {second:%z}"
        )
    # Nobody can add an offset to a system's export, and an hour is not worth the call.
    told = f"the clocks change at {first:%d %b %H:%M}, which is read as before the change"
    table.note(f"{row.label}: {told}, with the offset {first:%z}")
    return first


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
        first = _first_day(table, [_DateCell(*cell) for cell in cells if cell[1] == columns[0]])
        raise table.ask(
            "arrives_from",
            f"{row.label}, {column}: {_shown(row, column)} has no year; "
            f"set arrives_from under [{table.section}], or start under [horizon], "
            f"to the table's first day, as in {first}",
            [first],
            "the dates have no year, so the one nearest to today is taken",
        )
    day = near.date() if near else days[len(days) // 2]
    table.note(f"dates with no year, such as {_shown(row, column)}, are read as near {day}")
    return partial(parse_date, near=day, rather_no_year=compact)


def _first_day(table: Table, dates: Sequence[_DateCell]) -> date:
    """Of dates with no year: the day after the longest lull in the calendar, nearest to today."""
    today = date.today()
    order = _choose_order(table, dates, today)
    days = sorted({cell.written.days[order] for cell in dates if order in cell.written.days})
    lulls = [(after - before, after) for before, after in pairwise(days)]
    first = max([(days[0] - days[-1] + timedelta(366), days[0]), *lulls])[1] if days else today
    years = (date(today.year + n, first.month, 1) + timedelta(first.day - 1) for n in (-1, 0, 1))
    return min(years, key=lambda day: abs(day - today))


def _parse(
    table: Table, row: Row, columns: Sequence[Column], parse: Parse, hours: dict[Cell, Cell]
) -> Written | None:
    cells = [row.at(column.place) for column in columns]
    cells[1:] = [hours.get(cell, cell) for cell in cells[1:]]
    if table.grid.counts_from_1904:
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


def _moment(day: date, clock: Clock | None, columns: Sequence[Column]) -> datetime:
    since, zone = clock or (timedelta(), None)
    zone = zone or next(filter(None, map(_header_zone, columns)), None)
    return datetime.combine(day, time(), zone) + since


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


def _choose_order(table: Table, dates: Sequence[_DateCell], near: date) -> DateOrder:
    """As set, or as a header states; else the only one that puts the days close together."""
    if not (cells := [cell for cell in dates if cell.written.mark]):
        return ORDERS[0]
    if table.dialect.date_order:
        return table.dialect.date_order
    for order, pattern in _STATED_ORDERS.items():
        if any(re.search(pattern, column.unit) for column in {cell.column for cell in cells}):
            return order
    readings: dict[tuple[date | None, ...], DateOrder] = {}
    for order in ORDERS:
        readings.setdefault(tuple(cell.written.days.get(order) for cell in cells), order)
    days = {order: [day for day in meant if day] for meant, order in readings.items()}
    dotted = all(cell.written.mark == "." for cell in cells)
    possible = _possible(days, len(cells))
    order, *others = sensible = _sensible({one: days[one] for one in possible}, dotted, near)
    for cell in cells:
        meant = [cell.written.days[one] for one in sensible if one in cell.written.days]
        if len(set(meant)) > 1:
            raise table.ask(
                "date_order",
                f"{cell.row.label}, {cell.column}: {_shown(*cell[:2])} could be "
                f"{meant[0]:%d %B %Y} or {meant[-1]:%d %B %Y}; "
                f'set date_order = "{order}" or "{others[-1]}" under [{table.section}]',
                sorted(sensible, key=lambda one: _likelihood(days[one], near)),
                f"it could be {' or '.join(sensible)}",
            )
    cell = next(cell for cell in cells if order in cell.written.days)
    told = f"{_shown(cell.row, cell.column)} is {cell.written.days[order]:%d %B %Y}"
    rivals = [one for one in possible if one != order]
    is_open = any(len(set(map(cell.written.days.get, ORDERS[:2]))) > 1 for cell in cells)
    if is_open or order == "year-first":
        table.decide("date_order", order, told, [order, *rivals])
    told = f"dates are read {order}: {told}"
    # Day-first is no surprise beside year-first, or with points.
    expected = order == "day-first" and (dotted or "month-first" not in possible)
    if rivals and not expected:
        table.doubt(f"{told}; read {rivals[0]}, they would make no sense as a schedule")
    else:
        table.note(told)
    return order


def _possible(days: dict[DateOrder, list[date]], cells: int) -> list[DateOrder]:
    """The orders that most cells fit. One mistyped day must not turn the whole table round."""
    most = max(map(len, days.values()))
    best = [order for order in days if len(days[order]) == most]
    if all(_step(days[order]) > _YEAR for order in best):
        nearly = [o for o in days if 2 * len(days[o]) > cells and _step(days[o]) < _MONTH]
        return sorted(nearly, key=lambda order: -len(days[order]))[:1] or best
    return best


def _sensible(days: dict[DateOrder, list[date]], dotted: bool, near: date) -> list[DateOrder]:
    steps = {order: _step(found) for order, found in days.items()}
    orders = [order for order in days if steps[order] < _YEAR]
    usual: list[DateOrder] = [order for order in days if order != "year-first"]
    if "year-first" in orders and usual:
        # Most dates with a short year could be year-first, so that takes evidence.
        own, other = (_likelihood(days[one], near)[1] for one in ("year-first", usual[0]))
        if orders == ["year-first"] and own > other and len(set(days["year-first"])) < 3:
            orders = list(days)
        elif orders != ["year-first"] and own > max(other, _YEAR if other < _YEAR else 6 * _YEAR):
            orders.remove("year-first")
    orders = orders or usual or list(days)
    close = [order for order in orders if steps[order] < _MONTH]
    if dotted and "day-first" in close and "month-first" in orders:
        orders.remove("month-first")  # no country writes the month first with points
    elif not dotted and len(close) == 1 and len(set(days[close[0]])) > 2:
        return close
    return orders


def _gaps(days: Iterable[date]) -> list[int]:
    return [(after - before).days for before, after in pairwise(sorted(set(days)))] or [0]


def _step(days: Iterable[date]) -> int:
    """The usual number of days from one to the next."""
    return median_low(_gaps(days))


def _likelihood(days: Sequence[date], near: date) -> tuple[int, int]:
    """The likelier reading sorts first: by its span, then by its distance from `near`."""
    return (max(days) - min(days)).days, abs(median_low(days) - near).days


def _lulls(days: Iterable[date]) -> int:
    return sum(gap > _CLOSE for gap in _gaps(days))


def _find_swapped(
    table: Table, dates: Sequence[_DateCell], order: DateOrder
) -> dict[tuple[Row, Column], date]:
    """The cells in which day and month are to be swapped back, each with its true day.

    Where Excel expects another order, it takes 10/03 for 3 October, and leaves 13/03 as text.
    A file of text that it then saves has lost that difference.
    """
    cells = [cell for cell in dates if order in cell.written.days]
    days = {(row, column): written.days[order] for row, column, written, _ in cells}
    typed = {at: day for at, day in days.items() if not isinstance(at[0].at(at[1].place), str)}
    swaps = {
        at: day.replace(month=day.day, day=day.month)
        for at, day in (typed or days).items()
        if day.month != day.day <= 12
    }
    setting, read = table.dialect.swapped_dates, set(days.values())
    if setting is False or 2 * _lulls((days | swaps).values()) >= _lulls(read):
        return {}
    day, true = next((days[at], true) for at, true in swaps.items())
    told = (
        f"{some(list(dict.fromkeys(row.label for row, _ in swaps)), 10)}: the spreadsheet "
        f"seems to have swapped day and month, as {day:%d %B %Y} lies far from the rest"
    )
    split = all((at in typed) == (day.day <= 12) for at, day in days.items())
    if setting or (split and len(typed) < len(days)):
        table.doubt(f"{told}; it is read as {true:%d %B %Y}, and the others likewise")
        return swaps
    # Where every date has both readings, their order has been chosen already.
    chosen = max(day.day for day in read) <= 12 and any(cell.written.mark for cell in cells)
    if len(set(swaps.values())) < 2 or (not typed and (chosen or len(read) < 3)):
        return {}
    remedy = f"set swapped_dates = true under [{table.section}], or else false"
    doubt = f"{told}; to read it as {true:%d %B %Y}, {remedy}"
    reason = "the days lie close together only with day and month swapped back"
    raise table.ask("swapped_dates", doubt, [True, False], reason)
