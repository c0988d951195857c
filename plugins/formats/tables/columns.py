"""Which columns hold each field: by the config, else by their headers, else by their cells.

With `time_columns`, this is the one place that guesses at columns. It records each guess, and
asks where the cells cannot tell. What the config names is never exchanged.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from itertools import accumulate
from typing import Any

from quayplan.plugins.formats.tables import time_columns
from quayplan.plugins.formats.tables.cells import RULE_DATES
from quayplan.plugins.formats.tables.date_text import parse_date
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import LABELS, Column, Columns
from quayplan.plugins.formats.tables.numbers import terms
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import FLAGS, Cell, as_text, has_value, key, plain

ACTUAL = ("ata", "atb", "atd", "work_start", "work_end")
"""The times of what has happened."""
_TIMES = ("eta", "etd", "earliest_start", "latest_end", *ACTUAL)
_SINGLE = ("name", "berth", "loa", "position", "min_cranes", "max_cranes", "delay_cost")
_PARTS = ("discharge", "load", "restows")
_HINTS = {
    "name": "vessel|ship|vsl|name|nom|naam|schiff|buque|nav[ei]|船|선명",
    "eta": "eta|etb|arr|berthing|moor|start|ankunft|lleg|cheg|到|入|着|입항|접안",
    "etd": "etd|ets|dep|sail|unberth|unmoor|leav|abfahrt|salid|said|part|离|離|出|출항",
    "loa": r"\bloa|loa\b|leng[ht]|\blen\b|eslora|compr|lungh",
    "moves": "move|mvs|lifts|boxes|cntr|containers",
    "berth": "berth|quay|pier|wharf|dock",
}
_NOT = {
    "name": "agent|typ|tip|class|categ|line|operator|flag|code|service|port|master|captain|owner"
    "|remark|note|comment|dest|origin|cargo|terminal",
    "eta": "cut|clos|gate|updat|creat|actual|final|real|next|prev|last|unberth|unmoor|dep|etd|sail",
    "etd": "cut|clos|gate|updat|creat|actual|real|next|prev|last|from|origin",
    "loa": "stay|berth|quay",
    "moves": r"hour|rate|/ ?(hr?|day)\b|per |remain|left|done|teu|reefer|crane|gang|qc|ton|dra[fu]",
    "berth": "time|final|side|length",
}


def dated_fields(of_rules: Mapping[str, Any]) -> list[str]:
    return [*_TIMES, *(name for name, kind in of_rules.items() if kind in RULE_DATES)]


def find_columns(table: Table, of_rules: Mapping[str, Any], now: datetime | None) -> None:
    """Fill in `table.found`."""
    found, dated = table.found, dated_fields(of_rules)
    found |= {field: table.find(field, dated=True) for field in dated if field not in found}
    time_columns.add_days(table)
    found |= undated_columns(table, of_rules)
    found |= {field: table.find_all(field) for field in ("remaining_moves", "alongside", "status")}
    # Such a column may also hold a time, or port and starboard, and then says nothing.
    found["alongside"] = [
        c for c in found["alongside"] if any(FLAGS.get(key(v)) for v in table.values(c))
    ]
    if table.week_start and not found["name"]:
        found["name"] = found["service"]
    time_columns.stand_in_actual_times(table)
    for field in ("name", "eta", "etd"):
        _take_fuller(table, field)
    for field in _HINTS if table.lettered else ():
        _guess_missing(table, field)
    found["name"] = found["name"] or found["imo"] or found["call_sign"]
    for field in dated:
        time_columns.add_hours(table, field, needed=field == "eta")
    time_columns.guess_work_times(table, now)
    time_columns.drop_cut_off(table)
    _drop_idle_moves(table)


def undated_columns(table: Table, of_rules: Mapping[str, Any]) -> Columns:
    """Of the fields that a register of ships may have too."""
    single = [*_SINGLE, *(name for name, kind in of_rules.items() if kind not in RULE_DATES)]
    found = {field: table.find_likeliest(field) for field in LABELS if field not in of_rules}
    found |= {field: list(filter(None, [table.find_one(field)])) for field in single}
    return found | {"moves": table.find("moves") or _parts_of_moves(table)}


def _take_fuller(table: Table, field: str) -> None:
    """A column that loses most rows gives way to one that has another of the field's headers."""
    rows, own = table.sample, table.found[field]

    def kept(column: Column) -> int:
        test = has_value if field == "name" else parse_date
        filled = [row for row in rows if test(row.at(column.place))]
        if field == "etd":
            filled = [r for r in filled if not time_columns.precedes(r, column, table.found["eta"])]
        return len(filled)

    if not own or not table.is_open(field) or 2 * (count := kept(own[0])) > len(rows):
        return
    rivals = table.vocabulary.find_all(field, table.unread)
    if field != "name" and not rivals:
        stem = key(own[0].header)  # as "Llegada prevista" has that of "Llegada"
        rivals = [column for column in table.unread if stem in key(column.header)]
        rivals = [c for c in rivals if not time_columns.OTHER_TIMES.search(key(c.header))]
    better = [column for column in rivals if kept(column) >= max(2 * count, len(rows) / 2)]
    why = f"{own[0]} would lose {len(rows) - count} of {len(rows)} rows"
    if better[1:]:
        raise table.which(field, why, ([column] for column in better))
    if better:
        table.take(field, better, f"{why}, so {better[0]} is read in its place")


def _guess_missing(table: Table, field: str) -> None:
    """A field with no known header goes to the column whose cells fit, and whose header hints."""
    if table.found[field] or not table.is_open(field):
        return
    tests: dict[str, tuple[Callable[[Column], bool], str]] = {
        "name": (partial(_holds_names, table), "names"),
        "eta": (lambda column: table.mostly(column, parse_date), "dates"),
        "etd": (partial(time_columns.ends_stays, table), "dates soon after the arrival"),
        "loa": (lambda column: table.mostly(column, _is_length), "lengths of ships"),
        "moves": (partial(_holds_counts, table), "counts"),
        "berth": (partial(_holds_few_names, table), "a few names"),
    }
    fits, holds = tests[field]
    unknown = [c for c in table.unread if not table.vocabulary.field_of(c.header)]
    fitting = [c for c in unknown if not c.says(_NOT[field]) and fits(c)]
    likely = [column for column in fitting if column.says(_HINTS[field])]
    if not likely and field in ("name", "eta", "etd"):  # numbers and codes could be anything
        # A berthing follows the arrival too, and actual times are blank for the ships to come.
        likely = [c for c in fitting if field != "etd" or not c.says(_HINTS["eta"])]
        likely = [c for c in likely if 2 * len(table.values(c)) > len(table.sample)]
    if not likely:
        return
    why = f"{likely[0]} holds {holds}"
    readings = [[column] for column in likely]
    if field == "moves" and (likely[1:] or not likely[0].says("move|mvs|lifts")):
        readings += [likely, []] if likely[1:] else [[]]
        raise table.which(field, f"{why}, which may be the moves", readings)
    if likely[1:] and field in ("eta", "etd", "loa"):
        raise table.which(field, f"{why}, and so does {likely[1]}", readings)
    table.take(field, likely[:1], f"{why}, so it is read as {field}")


def _holds_names(table: Table, column: Column) -> bool:
    def is_name(cell: Cell) -> bool:
        letters = sum(map(str.isalpha, as_text(cell)))
        return letters > max(2, len(as_text(cell)) / 2) and not parse_date(cell)

    ships = {row.at(c.place) for c in table.found["imo"] for row in table.sample}
    return table.mostly(column, is_name) and len(set(table.values(column))) >= 0.8 * len(ships)


def _holds_few_names(table: Table, column: Column) -> bool:
    return 0 < len(set(table.values(column))) <= 30 and not table.mostly(column, parse_date)


def _is_length(cell: Cell) -> bool:
    number = re.fullmatch(r"(\d{2,4})(?:[.,]\d+)? ?[a-z]{0,6}", plain(cell))
    return number is not None and 30 <= int(number[1]) <= 1400


def _holds_counts(table: Table, column: Column) -> bool:
    def is_count(cell: Cell) -> bool:
        parts = map(plain, terms(cell, column))
        return all(re.fullmatch(r"\d{1,4}(?:[.,]0+)?|\d\d?[., ']?\d{3}", part) for part in parts)

    numbers = [as_text(cell) for cell in table.values(column)]
    numbers_rows = numbers[2:] and numbers == [str(n + 1) for n in range(len(numbers))]
    return table.mostly(column, is_count) and not numbers_rows and not column.says(_NOT["moves"])


def _parts_of_moves(table: Table) -> list[Column]:
    """The counts whose headers name a part. Any other count beside them may be one too."""
    if not table.is_open("moves"):
        return []
    parts = {part: table.find(part) for part in _PARTS}
    counts = [column for column in table.unread if _holds_counts(table, column)]
    for part in (part for part in _PARTS if not parts[part] and table.is_open(part)):
        parts[part] = [column for column in counts if part in _parts_named(table, column)][:1]
    if not parts["discharge"] and not parts["load"]:
        table.used -= set(parts["restows"])
        return []
    read = sorted({column for columns in parts.values() for column in columns})
    table.used.update(read)
    told = f"moves are {' + '.join(column.header for column in read)}"
    is_half = any(not parts[part] and table.is_open(part) for part in _PARTS[:2])
    others = [c for c in counts if c not in read and not table.vocabulary.field_of(c.header)]
    lacks_restows = not parts["restows"] and table.is_open("restows")
    beside = range(read[0].place - 1, read[-1].place + 2) if lacks_restows else ()
    others = [c for c in others if is_half or c.place in beside or _parts_named(table, c)]
    if others := [column for column in others if not _is_sum(table, column, read)]:
        readings = [sorted([*read, column]) for column in others]
        readings.insert(len(readings) if is_half else 0, read)
        raise table.which("moves", f"{told}, but {others[0]} holds counts too", readings)
    if is_half:
        table.doubt(f"{told} alone; if ships both discharge and load, add the other column")
    else:
        table.note(told)
    return read


def _parts_named(table: Table, column: Column) -> set[str]:
    """As "Load Qty" names one, and "Discharge/Load" two. Korean and Chinese have no spaces."""
    words = [key(word) for word in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", column.header)]
    return {
        part
        for part in _PARTS
        for name in table.vocabulary.usual[part]
        if name in words or (not name.isascii() and name in key(column.header))
    }


def _is_sum(table: Table, column: Column, parts: Sequence[Column]) -> bool:
    def count(row: Row, of: Column) -> int:
        return int(re.sub("[^0-9]", "", as_text(row.at(of.place)))[:9] or 0)

    # With or without the restows, which come last.
    sums = {row: list(accumulate(count(row, part) for part in parts))[1:] for row in table.sample}
    return sum(count(row, column) in sums[row] for row in sums) > 0.8 * len(sums)


def _drop_idle_moves(table: Table) -> None:
    """Systems write 0 for moves that are not known yet. That may change, so it is no decision."""
    columns = table.found["moves"]
    counts = {as_text(cell).strip("0.,") for column in columns for cell in table.values(column)}
    if table.is_open("moves") and counts == {""} and table.rows[1:]:
        table.doubt(f"{columns[0]} gives no ship any work, so it is not read")
        table.found["moves"] = []
