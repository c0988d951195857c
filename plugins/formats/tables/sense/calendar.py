"""The order of a date's parts. Read rightly, a schedule's days lie close together."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from quayplan import fields
from quayplan.plugins.formats.tables.date_text import ORDERS, Written
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column
from quayplan.plugins.formats.tables.settings import DateOrder
from quayplan.plugins.formats.tables.table import Table, Unsettled
from quayplan.plugins.formats.tables.text import as_text, some

_STATED_ORDERS: dict[DateOrder, str] = {
    "day-first": r"\bdd?\W?m{1,3}\W?yy|^dd\W?mm\b",
    "month-first": r"\bmm?\W?dd?\W?yy|^mm\W?dd\b",
    "year-first": r"\byy\W?m{1,3}\W?d",
}
# In days. With its parts in a wrong order, one day follows another by a month or a year.
_MONTH, _YEAR, _CLOSE = 27, 300, 10


class DateCell(NamedTuple):
    row: Row
    column: Column
    written: Written

    @property
    def shown(self) -> str:
        return fields.shown(as_text(self.row.at(self.column.place)))


def choose_order(table: Table, dates: Sequence[DateCell], near: date) -> DateOrder:
    """As set, or as a header states; else the only one that makes sense of the table."""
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
            raise Unsettled(
                f"{table.source}: {cell.row.label}, {cell.column}: {cell.shown} could be "
                f"{meant[0]:%d %B %Y} or {meant[-1]:%d %B %Y}; "
                f'set date_order = "{order}" or "{others[-1]}" under [{table.section}]',
                f"{table.section}.date_order",
                sorted(sensible, key=lambda one: _likelihood(days[one], near)),
            )
    cell = next(cell for cell in cells if order in cell.written.days)
    told = f"dates are read {order}: {cell.shown} is {cell.written.days[order]:%d %B %Y}"
    # Day-first is no surprise beside year-first, or with points.
    expected = order == "day-first" and (dotted or "month-first" not in possible)
    if (rivals := [one for one in possible if one != order]) and not expected:
        table.possible_orders = (order, *rivals)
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


def find_swapped(
    table: Table, dates: Sequence[DateCell], order: DateOrder
) -> dict[tuple[Row, Column], date]:
    """The cells in which day and month are to be swapped back, each with its true day.

    Where Excel expects another order, it takes 10/03 for 3 October, and leaves 13/03 as text.
    A file of text that it then saves has lost that difference.
    """
    cells = [cell for cell in dates if order in cell.written.days]
    days = {(row, column): written.days[order] for row, column, written in cells}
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
    raise Unsettled(
        f"{table.source}: {told}; to read it as {true:%d %B %Y}, set swapped_dates = true "
        f"under [{table.section}], or else false",
        f"{table.section}.swapped_dates",
        [True, False],
    )
