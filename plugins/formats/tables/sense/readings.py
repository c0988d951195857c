"""The columns of a field. A header may mislead, so what the cells say is weighed too."""

import re
from collections.abc import Callable, Sequence
from datetime import time

from quayplan.plugins.formats.tables.date_text import hours_as_times, parse_clock, parse_date
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column, Columns
from quayplan.plugins.formats.tables.table import Table, Unsettled
from quayplan.plugins.formats.tables.text import Cell, as_text, has_value, is_name, key, plain

_SAMPLE = 300
_HOURS = re.compile(
    r"(?:lt|local)?(?:h|hrs?|hours?|t(?:i?me?)|hh?mm|uhr|uur|h?ora|jam|saat|at)?(?:lt)?"
)
_OTHER_TIMES = re.compile(
    r"cut|clos|gate|tide|updat|creat|stay|dura|wait|delay|work|actual|real|^at[abd]|pilot|deadline"
)
_SHIPS_NAME = re.compile("name|nom|naam|nazw|vessel|ship|vsl|vaixell|bateau|gemi|kapal|船|선명")
NO_SHIPS_NAME = (
    "agent|typ|tip|class|categ|line|operator|flag|code|service|port|master|captain|owner"
    "|remark|note|comment|dest|origin|cargo|terminal"
)


def weigh_columns(table: Table, found: Columns) -> None:
    """Change `found` where another reading makes more sense, but not what the config names."""
    rows = table.rows[:: len(table.rows) // _SAMPLE + 1]
    for field in ("name", "eta", "etd"):
        _take_fuller(table, rows, found, field)
    for field in ("eta", "etd"):
        _add_times(table, rows, found, field)
    _drop_cut_off(table, rows, found)
    _drop_idle_moves(table, found)
    _take_names(table, rows, found)


def _is_open(table: Table, found: Columns, field: str) -> bool:
    return bool(found[field]) and field not in table.vocabulary.mapped


def _replace(table: Table, found: Columns, field: str, columns: list[Column], why: str) -> None:
    table.used = table.used - set(found[field]) | set(columns)
    found[field] = columns
    table.doubt(f"{why}; to choose otherwise, set {field} under [table.columns]")


def _take_fuller(table: Table, rows: Sequence[Row], found: Columns, field: str) -> None:
    """A column that loses most rows gives way to one that has another of the field's headers."""

    def kept(columns: Sequence[Column]) -> int:
        test = has_value if field == "name" else parse_date
        filled = [row for row in rows if test(row.at(columns[0].place))]
        return sum(field != "etd" or not _precedes(row, columns, found["eta"]) for row in filled)

    if not _is_open(table, found, field) or 2 * (own := kept(found[field])) > len(rows):
        return
    rivals = table.vocabulary.find_all(field, _unread(table))
    if field != "name":
        stem = key(found[field][0].header)  # as "Llegada prevista" has that of "Llegada"
        akin = [c for c in _unread(table) if stem in key(c.header)]
        rivals = rivals or [c for c in akin if not _OTHER_TIMES.search(key(c.header))]
        rivals = [c for c in rivals if _mostly(rows, c, parse_date)]
    if better := [c for c in rivals if kept([c]) >= max(2 * own, len(rows) / 2)]:
        why = f"{found[field][0]} would lose {len(rows) - own} of {len(rows)} rows"
        if better[1:]:
            raise Unsettled(
                f"{table.source}: {why}, so {field} could be {better[0]} or {better[1]}; "
                f"choose by setting {field} under [table.columns]",
                f"table.columns.{field}",
                [f"column {column.letter}" for column in better],
            )
        _replace(table, found, field, better, f"{why}, so {better[0]} is read in its place")


def _add_times(table: Table, rows: Sequence[Row], found: Columns, field: str) -> None:
    """Ships do not all come at midnight."""
    if len(found[field]) != 1 or not _lacks_times(rows, day := found[field][0]):
        return
    told = f"{day} has no times of day"
    rivals = table.vocabulary.find_all(field, table.columns)
    if not (times := times_beside(table, rows, day)):
        full = [c for c in rivals if all(parse_date(row.at(c.place)) for row in rows)]
        if _is_open(table, found, field) and (
            full := [c for c in full if not _lacks_times(rows, c)]
        ):
            _replace(table, found, field, full[:1], f"{told}, so {full[0]} is read in its place")
        return
    hour = next((column for column in times if column in rivals), times[0])
    # With times on both sides of the day, only a header can tell which are its own.
    follows = hour.place == day.place + 1 and all(c.place != day.place - 1 for c in times)
    if not _is_open(table, found, field):
        table.doubt(f"{told}; if {hour} has them, give both for {field} under [table.columns]")
    elif (follows or hour in rivals or belongs_to(hour, day)) and not _mostly(
        rows, hour, _may_be_a_stay
    ):
        _replace(table, found, field, [day, hour], f"{told}, so they are taken from {hour}")
    elif field == "eta":
        raise Unsettled(
            f"{table.source}: {told}, but {hour} has; under [table.columns], set "
            f'eta = ["column {day.letter}", "column {hour.letter}"] to use them, '
            f'or eta = "column {day.letter}" for 00:00',
            "table.columns.eta",
            [[f"column {day.letter}", f"column {hour.letter}"]],
        )


def _lacks_times(rows: Sequence[Row], day: Column) -> bool:
    dates = list(filter(None, (parse_date(row.at(day.place)) for row in rows)))
    return bool(dates) and not any(date.clock and date.clock.since_midnight for date in dates)


def times_beside(table: Table, rows: Sequence[Row], day: Column) -> list[Column]:
    """If the column has days but no times: the unread columns of times, the likeliest first."""
    if not _lacks_times(rows, day):
        return []

    def holds_times(column: Column) -> bool:
        if not (column.header and belongs_to(column, day)):
            return _mostly(rows, column, _is_time)  # a number such as 600 could be anything
        hours = hours_as_times(row.at(column.place) for row in rows)
        return _mostly(rows, column, lambda cell: cell in hours or parse_clock(cell))

    times = [c for c in _unread(table) if not _OTHER_TIMES.search(key(c.header)) and holds_times(c)]
    return sorted(times, key=lambda c: (not belongs_to(c, day), c.place != day.place + 1))


def belongs_to(hour: Column, day: Column) -> bool:
    """As "Hrs" does to the day on its left, and "ETA hrs" to "ETA"."""
    header, stem = key(hour.header), key(day.header).removesuffix("date")
    named = bool(stem) and header.startswith(stem)
    is_hours = _HOURS.fullmatch(header.removeprefix(stem)) is not None
    return is_hours and (named or hour.place == day.place + 1)


def _may_be_a_stay(cell: Cell) -> bool:
    return re.fullmatch(r"\d\d?", as_text(cell)) is not None


def _is_time(cell: Cell) -> bool:
    written = isinstance(cell, time) or re.search(r"\d[:h]\d|^0\d{3}$|[ap]m$", plain(cell))
    return bool(written and parse_clock(cell))


def _drop_cut_off(table: Table, rows: Sequence[Row], found: Columns) -> None:
    """A "deadline" that passes before the ship comes or is due to leave is one for its cargo."""
    if not _is_open(table, found, "latest_end") or "latest" in key(found["latest_end"][0].header):
        return
    column = found["latest_end"][0]
    filled = [row for row in rows if has_value(row.at(column.place))]
    for field, event, least in (("eta", "arrival", 1), ("etd", "departure", 2)):
        early = sum(_precedes(row, [column], found[field]) for row in filled)
        if early >= max(least, len(filled) / 2):
            why = f"{column} mostly precedes the {event}, so it is not read as the latest departure"
            _replace(table, found, "latest_end", [], why)
            return


def _drop_idle_moves(table: Table, found: Columns) -> None:
    """Systems write 0 for moves that are not known yet."""
    cells = [row.at(column.place) for column in found["moves"] for row in table.rows]
    counts = {as_text(cell).strip("0.,") for cell in cells if has_value(cell)}
    if _is_open(table, found, "moves") and counts == {""} and table.rows[1:]:
        why = f"{found['moves'][0]} gives no ship any work, so it is not read"
        _replace(table, found, "moves", [], why)


def _take_names(table: Table, rows: Sequence[Row], found: Columns) -> None:
    """Ships are named by their IMO number only if no column has one name for each number."""
    if not _is_open(table, found, "name") or table.vocabulary.find_all("name", table.columns):
        return
    numbers = [row.at(found["name"][0].place) for row in rows]
    beside = (found["name"][0].place - 1, found["name"][0].place + 1)
    hinted = [column for column in _unread(table) if _SHIPS_NAME.search(plain(column.header))]
    for column in (*hinted, *(c for c in _unread(table) if c.place in beside and rows[1:])):
        header, names = plain(column.header), [row.at(column.place) for row in rows]
        pairs = set(zip(numbers, names, strict=True))
        fits = not re.search(NO_SHIPS_NAME, header) and not _mostly(rows, column, parse_date)
        if fits and _mostly(rows, column, is_name) and len(set(names)) >= 0.8 * len(pairs):
            _replace(table, found, "name", [column], f"ships are named by {column}")
            table.used.update(found["imo"])
            return


def _unread(table: Table) -> list[Column]:
    return [column for column in table.columns if column not in table.used]


def _mostly(rows: Sequence[Row], column: Column, test: Callable[[Cell], object]) -> bool:
    cells = [cell for row in rows if has_value(cell := row.at(column.place))]
    return sum(bool(test(cell)) for cell in cells) > 0.7 * len(cells)


def _precedes(row: Row, one: Sequence[Column], other: Sequence[Column]) -> bool:
    """In any order of day and month that fits both."""
    first, second = (parse_date(row.at(cs[0].place)) if cs else None for cs in (one, other))
    if not first or not second:
        return False
    earlier = bool(first.clock and second.clock and first.clock[0] < second.clock[0])
    orders = (first.days.keys() & second.days) - {"year-first"} or first.days.keys() & second.days
    return bool(orders) and all((first.days[o], 0) < (second.days[o], earlier) for o in orders)
