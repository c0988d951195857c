"""Columns of dates. The whole table settles whether the day or the month comes first."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timezone, tzinfo
from functools import cache, lru_cache, partial

from quayplan import fields
from quayplan.errors import InputError
from quayplan.plugins.formats.tables.date_text import (
    ORDERS,
    Clock,
    Written,
    parse_clock,
    parse_date,
)
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column
from quayplan.plugins.formats.tables.settings import DateOrder
from quayplan.plugins.formats.tables.table import Table, Unsettled
from quayplan.plugins.formats.tables.text import Cell, as_text, is_blank

_STATED_ORDERS: dict[DateOrder, str] = {
    "day-first": r"\bdd?\W?mm?\W?yy|^dd\W?mm\b",
    "month-first": r"\bmm?\W?dd?\W?yy|^mm\W?dd\b",
    "year-first": r"\byy\W?mm?\W?d",
}
_ONE_PLAN_DAYS = 300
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
    written = [[_parse(table, row, columns, parse) for row in table.rows] for columns in groups]
    open_cells = [
        (row, columns[0], cell)
        for columns, cells in zip(groups, written, strict=True)
        for row, cell in zip(table.rows, cells, strict=True)
        if cell and cell.mark
    ]
    order = _order(table, open_cells) if open_cells else ORDERS[0]
    return [
        [
            cell and _moment(table, row, columns, cell, order)
            for row, cell in zip(table.rows, cells, strict=True)
        ]
        for columns, cells in zip(groups, written, strict=True)
    ]


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """With the fixed offset that `zone` then has, so that differences are elapsed time."""
    if moment.tzinfo is None:
        first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if first.utcoffset() != second.utcoffset():
            twice = first.timestamp() < second.timestamp()
            raise InputError(
                f"{moment:%Y-%m-%d %H:%M} {'comes twice' if twice else 'does not exist'} in "
                f"{zone}, as the clocks change; add its offset, {first:%z} or {second:%z}"
            )
        moment = first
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


def _parse(table: Table, row: Row, columns: Sequence[Column], parse: Parse) -> Written | None:
    cells = [row.at(column.place) for column in columns]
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
    table: Table, row: Row, columns: Sequence[Column], written: Written, order: DateOrder
) -> datetime | None:
    if order not in written.days:
        table.fault(
            row,
            columns[0],
            f"{_shown(row, columns[0])} is no date when read {order}; "
            f"correct it, or set date_order under [{table.section}]",
        )
        return None
    moment = datetime.combine(written.days[order], time())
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


def _order(table: Table, cells: Sequence[tuple[Row, Column, Written]]) -> DateOrder:
    if table.dialect.date_order:
        return table.dialect.date_order
    for order, pattern in _STATED_ORDERS.items():
        if any(re.search(pattern, column.unit) for column in {column for _, column, _ in cells}):
            return order
    order, *others = _likely_orders([written for *_, written in cells])
    for row, column, written in cells:
        days = [written.days[one] for one in (order, *others) if one in written.days]
        if len(set(days)) > 1:
            raise Unsettled(
                f"{table.source}: {row.label}, {column}: {_shown(row, column)} could be "
                f"{days[0]:%d %B %Y} or {days[-1]:%d %B %Y}; "
                f'set date_order = "{order}" or "{others[-1]}" under [{table.section}]',
                f"{table.section}.date_order",
                sorted((order, *others), key=lambda one: _span([c[2] for c in cells], one)),
            )
    for row, column, written in cells:
        if order in written.days:
            table.note(
                f"dates are read {order}: {_shown(row, column)} is {written.days[order]:%d %B %Y}"
            )
            break
    return order


def _span(cells: Sequence[Written], order: DateOrder) -> int:
    days = [cell.days[order] for cell in cells if order in cell.days]
    return (max(days) - min(days)).days


def _likely_orders(cells: Sequence[Written]) -> list[DateOrder]:
    days = {order: [cell.days[order] for cell in cells if order in cell.days] for order in ORDERS}
    most = max(map(len, days.values()))
    orders = [order for order in ORDERS if len(days[order]) == most]
    spans = {order: _span(cells, order) for order in orders}
    # Most dates with a short year could be year-first, so that takes evidence: read the other
    # way round, the days of one plan would lie years apart.
    if "year-first" in orders and len(orders) > 1:
        orders.remove("year-first")
        if spans["year-first"] < _ONE_PLAN_DAYS < min(spans[order] for order in orders):
            return ["year-first"]
    elif "year-first" in orders:
        nearly = max(ORDERS[:2], key=lambda order: len(days[order]))
        # One mistyped day must not turn the whole table round.
        if spans["year-first"] > _ONE_PLAN_DAYS and len(days[nearly]) * 2 > most:
            return [nearly]
    if "day-first" in orders and all(cell.mark == "." for cell in cells):
        return ["day-first"]  # no country writes the month first with points
    return orders


def _shown(row: Row, column: Column) -> str:
    return fields.shown(as_text(row.at(column.place)))
