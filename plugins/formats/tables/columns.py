"""Which columns hold each field: by the config, else by their headers, else by their cells.

This is the one place that guesses at columns. It records each guess with `Table.decide`, and asks
where the cells cannot tell. What the config names is never exchanged.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, time, timedelta
from itertools import accumulate
from typing import Any

from quayplan.plugins.formats.tables.cells import RULE_DATES
from quayplan.plugins.formats.tables.date_text import hours_as_times, parse_clock, parse_date
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import LABELS, Column, Columns, setting_for
from quayplan.plugins.formats.tables.numbers import terms
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import FLAGS, Cell, as_text, has_value, key, plain

ACTUAL = ("ata", "atb", "atd", "work_start", "work_end")
"""The times of what has happened."""
_TIMES = ("eta", "etd", "earliest_start", "latest_end", *ACTUAL)
_SINGLE = ("name", "berth", "loa", "position", "min_cranes", "max_cranes", "delay_cost")
_PARTS = ("discharge", "load", "restows")
_DAYS = ("date", "day", "datum", "tag", "fecha", "data", "dia", "jour", "일자", "日期", "日付")
_BERTHING = ("etb", "berthing", "plannedberthing", "접안", "atracacao", "靠泊", "着岸")
_HOURS = re.compile(
    r"(?:lt|local)?(?:h|hrs?|hours?|t(?:i?me?)|hh?mm|uhr|uur|h?ora|jam|saat|at)?(?:lt)?"
)
_OTHER_TIMES = re.compile(
    r"cut|clos|gate|tide|updat|creat|stay|dura|wait|delay|work|actual|real|^at[abd]|pilot|deadline"
)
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
_SHORTEST_STAY, _LONGEST_STAY, _SLACK = timedelta(hours=3), timedelta(days=10), timedelta(hours=3)


def dated_fields(of_rules: Mapping[str, Any]) -> list[str]:
    return [*_TIMES, *(name for name, kind in of_rules.items() if kind in RULE_DATES)]


def find_columns(table: Table, of_rules: Mapping[str, Any], now: datetime | None) -> None:
    """Fill in `table.found`."""
    found, dated = table.found, dated_fields(of_rules)
    found |= {field: table.find(field, dated=True) for field in dated if field not in found}
    _add_days(table)
    found |= undated_columns(table, of_rules)
    found |= {field: table.find_all(field) for field in ("remaining_moves", "alongside", "status")}
    # Such a column may also hold a time, or port and starboard, and then says nothing.
    found["alongside"] = [
        c for c in found["alongside"] if any(FLAGS.get(key(v)) for v in table.values(c))
    ]
    if table.week_start and not found["name"]:
        found["name"] = found["service"]
    _stand_in_actual_times(table)
    for field in ("name", "eta", "etd"):
        _take_fuller(table, field)
    for field in _HINTS if table.lettered else ():
        _guess_missing(table, field)
    found["name"] = found["name"] or found["imo"] or found["call_sign"]
    for field in dated:
        add_hours(table, field, needed=field == "eta")
    _guess_work_times(table, now)
    _drop_cut_off(table)
    _drop_idle_moves(table)


def undated_columns(table: Table, of_rules: Mapping[str, Any]) -> Columns:
    """Of the fields that a register of ships may have too."""
    single = [*_SINGLE, *(name for name, kind in of_rules.items() if kind not in RULE_DATES)]
    found = {field: table.find_likeliest(field) for field in LABELS if field not in of_rules}
    found |= {field: list(filter(None, [table.find_one(field)])) for field in single}
    return found | {"moves": table.find("moves") or _parts_of_moves(table)}


def is_berthing(columns: Sequence[Column]) -> bool:
    """Whether a time of arrival is that at the berth, and not that at the roads."""
    return any(word in key(column.header) for column in columns for word in _BERTHING)


def _is_open(table: Table, field: str) -> bool:
    return field not in table.vocabulary.mapped


def _take(table: Table, field: str, columns: list[Column], why: str) -> None:
    table.used = table.used - set(table.found[field]) | set(columns)
    table.found[field] = columns
    table.decide(f"columns.{field}", setting_for(columns, table.columns), why)
    table.doubt(f"{why}; to choose otherwise, set {field} under [{table.section}.columns]")


def _add_days(table: Table) -> None:
    """An ETA of mere times takes the one column of days, and such an ETD takes the ETA's."""

    def holds_times(columns: list[Column]) -> bool:
        cells = table.values(columns[0]) if len(columns) == 1 else []
        return sum(bool(parse_clock(cell)) for cell in cells) > sum(
            bool(parse_date(c)) for c in cells
        )

    found = table.found
    days = [column for column in table.columns if key(column.header) in _DAYS]
    if len(days) == 1 and holds_times(found["eta"]):
        found["eta"] = [*days, *found["eta"]]
        table.used.update(days)
    if len(found["eta"]) == 2 and holds_times(found["etd"]):
        table.sharing_day = found["etd"][0]
        table.note(f"{found['etd'][0]} has no days, so each stay is taken to be under 24 h")
        found["etd"] = [found["eta"][0], *found["etd"]]


def _stand_in_actual_times(table: Table) -> None:
    found = table.found
    stand_ins = {"eta": found["ata"] or found["atb"]}
    # "Departure (actual)" is a departure like any other, if the table has no other.
    if not found["moves"] or any(column.unit for column in found["atd"]):
        stand_ins["etd"] = found["atd"]
    for field, columns in stand_ins.items():
        if columns and not found[field]:
            found[field] = columns
            table.note(f"has no {field.upper()}, so the actual times in {columns[0]} are used")


def _take_fuller(table: Table, field: str) -> None:
    """A column that loses most rows gives way to one that has another of the field's headers."""
    rows, own = table.sample, table.found[field]

    def kept(column: Column) -> int:
        test = has_value if field == "name" else parse_date
        filled = [row for row in rows if test(row.at(column.place))]
        return sum(
            field != "etd" or not _precedes(row, column, table.found["eta"]) for row in filled
        )

    if not own or not _is_open(table, field) or 2 * (count := kept(own[0])) > len(rows):
        return
    rivals = table.vocabulary.find_all(field, table.unread)
    if field != "name" and not rivals:
        stem = key(own[0].header)  # as "Llegada prevista" has that of "Llegada"
        rivals = [
            c
            for c in table.unread
            if stem in key(c.header) and not _OTHER_TIMES.search(key(c.header))
        ]
    better = [column for column in rivals if kept(column) >= max(2 * count, len(rows) / 2)]
    why = f"{own[0]} would lose {len(rows) - count} of {len(rows)} rows"
    if better[1:]:
        raise table.which(field, why, ([column] for column in better))
    if better:
        _take(table, field, better, f"{why}, so {better[0]} is read in its place")


def _guess_missing(table: Table, field: str) -> None:
    """A field with no known header goes to the column whose cells fit, and whose header hints."""
    if table.found[field] or not _is_open(table, field):
        return
    tests: dict[str, tuple[Callable[[Column], bool], str]] = {
        "name": (lambda column: _holds_names(table, column), "names"),
        "eta": (lambda column: table.mostly(column, parse_date), "dates"),
        "etd": (lambda column: _ends_stays(table, column), "dates soon after the arrival"),
        "loa": (lambda column: table.mostly(column, _is_length), "lengths of ships"),
        "moves": (lambda column: _holds_counts(table, column), "counts"),
        "berth": (lambda column: _holds_few_names(table, column), "a few names"),
    }
    fits, holds = tests[field]
    unknown = [c for c in table.unread if not table.vocabulary.field_of(c.header)]
    fitting = [c for c in unknown if not _says(c, _NOT[field]) and fits(c)]
    likely = [column for column in fitting if _says(column, _HINTS[field])]
    if not likely and field in ("name", "eta", "etd"):  # numbers and codes could be anything
        # A berthing follows the arrival too, and actual times are blank for the ships to come.
        likely = [c for c in fitting if field != "etd" or not _says(c, _HINTS["eta"])]
        likely = [c for c in likely if 2 * len(table.values(c)) > len(table.sample)]
    if not likely:
        return
    why = f"{likely[0]} holds {holds}"
    readings = [[column] for column in likely]
    if field == "moves" and (likely[1:] or not _says(likely[0], "move|mvs|lifts")):
        raise table.which(
            field, f"{why}, which may be the moves", [*readings, *[likely] * bool(likely[1:]), []]
        )
    if likely[1:] and field in ("eta", "etd", "loa"):
        raise table.which(field, f"{why}, and so does {likely[1]}", readings)
    _take(table, field, likely[:1], f"{why}, so it is read as {field}")


def _says(column: Column, pattern: str) -> bool:
    return re.search(pattern, plain(column.header).replace("_", " ")) is not None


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
    return table.mostly(column, is_count) and not numbers_rows and not _says(column, _NOT["moves"])


def _parts_of_moves(table: Table) -> list[Column]:
    """The counts whose headers name a part. Any other count beside them may be one too."""
    if not _is_open(table, "moves"):
        return []
    parts = {part: table.find(part) for part in _PARTS}
    counts = [column for column in table.unread if _holds_counts(table, column)]
    for part in (part for part in _PARTS if not parts[part] and _is_open(table, part)):
        parts[part] = [column for column in counts if part in _parts_named(table, column)][:1]
    if not parts["discharge"] and not parts["load"]:
        table.used -= set(parts["restows"])
        return []
    read = sorted({column for columns in parts.values() for column in columns})
    table.used.update(read)
    told = f"moves are {' + '.join(column.header for column in read)}"
    is_half = any(not parts[part] and _is_open(table, part) for part in _PARTS[:2])
    others = [c for c in counts if c not in read and not table.vocabulary.field_of(c.header)]
    lacks_restows = not parts["restows"] and _is_open(table, "restows")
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


def add_hours(table: Table, field: str, needed: bool) -> None:
    """Ships do not all come at midnight. If the hours are `needed`, a doubt is a question."""
    if len(table.found[field]) != 1:
        return
    (day,) = table.found[field]
    clocks = {row: d.clock for row in table.sample if (d := parse_date(row.at(day.place)))}
    timed = {row: clock for row, clock in clocks.items() if clock and clock.since_midnight}
    if len(timed) == len(clocks):
        return
    times = [
        c
        for c in table.unread
        if not _OTHER_TIMES.search(key(c.header)) and _holds_hours(table, c, day)
    ]
    rivals = [c for c in table.unread if table.vocabulary.field_of(c.header) == field]
    if 2 * len(timed) > len(clocks):  # then only a column that repeats those hours has the others
        times = [
            c for c in times if all(parse_clock(row.at(c.place)) == timed[row] for row in timed)
        ]
        rivals = []
    told = f"{day} has no times of day"
    if not times:
        dates = {c: [parse_date(row.at(c.place)) for row in table.sample] for c in rivals}
        full = [c for c in rivals if all(d and d.clock for d in dates[c])]
        full = [c for c in full if any(d and d.clock and d.clock.since_midnight for d in dates[c])]
        if full and _is_open(table, field):
            _take(table, field, full[:1], f"{told}, so {full[0]} is read in its place")
        return
    hour = min(
        times, key=lambda c: (c not in rivals, not _belongs_to(c, day), c.place != day.place + 1)
    )
    # With times on both sides of the day, only a header can tell which are its own.
    follows = hour.place == day.place + 1 and all(c.place != day.place - 1 for c in times)
    may_be_stays = table.mostly(hour, lambda cell: re.fullmatch(r"\d\d?", as_text(cell)))
    if not _is_open(table, field):
        table.doubt(
            f"{told}; if {hour} has them, give both for {field} under [{table.section}.columns]"
        )
    elif (follows or hour in rivals or _belongs_to(hour, day)) and not may_be_stays:
        _take(table, field, [day, hour], f"{told}, so they are taken from {hour}")
    elif needed:
        raise table.which(field, f"{told}, but {hour} has", [[day, hour], [day]])


def _holds_hours(table: Table, column: Column, day: Column) -> bool:
    if column.header and _belongs_to(column, day):
        hours = hours_as_times(table.values(column))
        return table.mostly(column, lambda cell: cell in hours or parse_clock(cell))

    def is_time(cell: Cell) -> bool:  # a number such as 600 could be anything
        written = isinstance(cell, time) or re.search(r"\d[:h]\d|^0\d{3}$|[ap]m$", plain(cell))
        return bool(written and parse_clock(cell))

    return table.mostly(column, is_time)


def _belongs_to(hour: Column, day: Column) -> bool:
    """As "Hrs" does to the day on its left, and "ETA hrs" to "ETA"."""
    header, stem = key(hour.header), key(day.header).removesuffix("date")
    named = bool(stem) and header.startswith(stem)
    is_hours = _HOURS.fullmatch(header.removeprefix(stem)) is not None
    return is_hours and (named or hour.place == day.place + 1)


def _guess_work_times(table: Table, now: datetime | None) -> None:
    """Times within the stays, which only the ships that have come have, tell of their work."""
    found = table.found
    if any(found[field] for field in ("status", "ata", "atb")) or not (
        found["eta"] and found["etd"]
    ):
        return
    for column in table.unread:
        since, until = (_spans(table, found[field][0], column) for field in ("eta", "etd"))
        written = [_moments(row, column) for row in table.sample if has_value(row.at(column.place))]
        if now:
            is_past = all(
                m and min(m.values()) <= now.replace(tzinfo=None) + _SLACK for m in written
            )
        else:
            is_past = 2 * len(written) <= len(table.sample)
        within = [
            row for row in since if row in until and since[row] >= -_SLACK and until[row] <= _SLACK
        ]
        if (
            is_past
            and len(within) > 0.6 * len(written)
            and not _says(column, "cut|clos|gate|updat")
        ):
            early = sum(since[row] < -until[row] for row in within)
            field = "work_start" if 2 * early > len(within) else "work_end"
            if not found[field] and _is_open(table, field):
                why = f"{column} has times within the stays that have begun"
                _take(table, field, [column], f"{why}, so it is read as {field}")


def _ends_stays(table: Table, column: Column) -> bool:
    stays = [span for eta in table.found["eta"][:1] for span in _spans(table, eta, column).values()]
    return sum(_SHORTEST_STAY <= stay <= _LONGEST_STAY for stay in stays) > 0.7 * len(stays)


def _drop_cut_off(table: Table) -> None:
    """A "deadline" that passes before the ship comes or is due to leave is one for its cargo."""
    for column in table.found["latest_end"][:1] if _is_open(table, "latest_end") else ():
        for field, event, least in (("eta", "arrival", 1), ("etd", "departure", 2)):
            early = sum(_precedes(row, column, table.found[field]) for row in table.sample)
            if early >= max(least, len(table.values(column)) / 2) and not _says(column, "latest"):
                why = f"{column} mostly precedes the {event}, so it is no latest departure"
                _take(table, "latest_end", [], why)
                return


def _drop_idle_moves(table: Table) -> None:
    """Systems write 0 for moves that are not known yet. That may change, so it is no decision."""
    columns = table.found["moves"]
    counts = {as_text(cell).strip("0.,") for column in columns for cell in table.values(column)}
    if _is_open(table, "moves") and counts == {""} and table.rows[1:]:
        table.doubt(f"{columns[0]} gives no ship any work, so it is not read")
        table.found["moves"] = []


def _moments(row: Row, column: Column) -> Mapping[Any, datetime]:
    """By each order of day and month that fits."""
    written = parse_date(row.at(column.place))
    since = written.clock.since_midnight if written and written.clock else timedelta()
    days = written.days.items() if written else ()
    return {order: datetime.combine(day, time()) + since for order, day in days}


def _span(row: Row, first: Column, second: Column) -> timedelta | None:
    """The order of day and month is not known yet, so this is the shortest that any gives."""
    one, other = _moments(row, first), _moments(row, second)
    return min((other[order] - one[order] for order in one.keys() & other), key=abs, default=None)


def _spans(table: Table, first: Column, second: Column) -> dict[Row, timedelta]:
    return {row: span for row in table.sample if (span := _span(row, first, second)) is not None}


def _precedes(row: Row, column: Column, other: Sequence[Column]) -> bool:
    span = _span(row, column, other[0]) if other else None
    written = parse_date(row.at(column.place))
    # A bare day may mean any time of that day.
    least = timedelta() if written and written.clock else timedelta(hours=23, minutes=59)
    return span is not None and span > least
