"""Guesses at columns whose headers are not known, and at the rows to plan."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from statistics import median

from quayplan.plugins.formats.tables.date_text import parse_date
from quayplan.plugins.formats.tables.headers import Column, Columns
from quayplan.plugins.formats.tables.sense.readings import NO_SHIPS_NAME, belongs_to, times_beside
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import Cell, has_value, is_name, plain

_SAMPLE, _MOST = 200, 0.7
_LULL, _SHORT = timedelta(days=14), timedelta(days=21)
_HINTS = {
    "name": "vessel|ship|vsl|name|schiff|buque|nav[ei]|船|선명",
    "eta": "eta|etb|arr|berthing|moor|start|ankunft|lleg|cheg|到|入|着|입항|접안",
    "etd": "etd|ets|dep|sail|unberth|unmoor|leav|abfahrt|salid|said|part|离|離|出|출항",
    "loa": r"\bloa|loa\b|leng[ht]|\blen\b|eslora|compr|lungh",
    "moves": "move|mvs|lifts|boxes|cntr|containers",
    "berth": "berth|quay|pier|wharf|dock",
}
_NOT = {
    "name": NO_SHIPS_NAME,
    "eta": "cut|clos|gate|updat|creat|actual|final|real|next|prev|last|unberth|unmoor|dep|etd|sail",
    "etd": "cut|clos|gate|updat|creat|actual|real|next|prev|last|from|origin",
    "loa": "stay|berth|quay",
    "moves": "hour|rate|teu|/|per |remain|left|done",
    "berth": "time|final|side|length",
}


def guess_columns(table: Table, found: Columns) -> Iterator[tuple[str, list[Column], str]]:
    """For fields that have no column: the likeliest of those that are not read, and why."""
    known = table.used | {c for field in ("ata", "atb", "atd") for c in table.find_all(field)}
    free = [column for column in table.columns if column not in known]
    arrival = found["eta"][0] if found["eta"] else None
    tests: dict[str, tuple[Callable[[Column], bool], str]] = {
        "name": (lambda column: _mostly(table, column, _is_name), "names"),
        "eta": (lambda column: _mostly(table, column, parse_date), "dates"),
        "etd": (lambda column: _follows(table, arrival, column), "dates soon after the arrival"),
        "loa": (lambda column: _mostly(table, column, _between(30, 1400)), "lengths of ships"),
        "moves": (lambda column: _mostly(table, column, _between(0, 30_000)), "counts"),
        "berth": (lambda column: _is_few_texts(table, column), "a few names"),
    }
    for field, (fits, holds) in tests.items():
        if found[field] or field in table.vocabulary.mapped:
            continue
        fitting = [c for c in free if not re.search(_NOT[field], _words(c)) and fits(c)]
        hinted = [column for column in fitting if re.search(_HINTS[field], _words(column))]
        if field == "etd":  # a berthing follows the arrival too
            fitting = [c for c in fitting if not re.search(_HINTS["eta"], _words(c))]
        # Numbers could be anything, so those need a telling header.
        if likely := hinted or (fitting if field in ("name", "eta", "etd") else []):
            if field == "eta":  # a column of actual times is blank for the ships to come
                most = max(len(_filled(table, column)) for column in likely)
                likely = [c for c in likely if 2 * len(_filled(table, c)) > most]
            free.remove(likely[0])
            arrival = likely[0] if field == "eta" else arrival
            times = (
                times_beside(table, table.rows[:_SAMPLE], likely[0])
                if field in ("eta", "etd")
                else []
            )
            after = likely[0].place + 1
            own = [
                c
                for c in times[:1]
                if field == "eta" or c.place == after or belongs_to(c, likely[0])
            ]
            yield (
                field,
                [likely[0], *own],
                f"it holds {holds}",
            )


def _words(column: Column) -> str:
    return plain(column.header).replace("_", " ")


def _filled(table: Table, column: Column) -> list[Cell]:
    cells = (row.at(column.place) for row in table.rows[:_SAMPLE])
    return [cell for cell in cells if has_value(cell)]


def _mostly(table: Table, column: Column, test: Callable[[Cell], object]) -> bool:
    cells = _filled(table, column)
    return sum(bool(test(cell)) for cell in cells) > _MOST * len(cells)


def _is_name(cell: Cell) -> bool:
    return is_name(cell) and not parse_date(cell)


def _between(low: float, high: float) -> Callable[[Cell], bool]:
    def test(cell: Cell) -> bool:
        number = re.fullmatch(r"(\d{1,6})(?:[.,]\d+)? ?[a-z]{0,6}", plain(cell))
        return number is not None and low <= int(number[1]) <= high

    return test


def _is_few_texts(table: Table, column: Column) -> bool:
    return 0 < len(set(_filled(table, column))) <= 30 and not _mostly(table, column, parse_date)


def _follows(table: Table, arrival: Column | None, column: Column) -> bool:
    """Whether, in most rows, it is a likely stay after the arrival."""
    stays = []
    for row in table.rows[:_SAMPLE] if arrival else ():
        first, last = (parse_date(row.at(c.place)) for c in (arrival or column, column))
        if first and last:
            hours = [
                cell.clock.since_midnight if cell.clock else timedelta() for cell in (first, last)
            ]
            spans = (
                last.days[o] - first.days[o] + hours[1] - hours[0]
                for o in first.days.keys() & last.days
            )
            stays.append(any(timedelta(hours=3) <= span <= timedelta(days=10) for span in spans))
    return sum(stays) > _MOST * len(stays)


def guess_period(arrivals: Sequence[datetime]) -> tuple[date, date, str] | None:
    """Its first day, the day after its last, and why. None if the whole table will do."""
    days = sorted(moment.date() for moment in arrivals)
    cuts = [place for place in range(1, len(days)) if days[place] - days[place - 1] > _LULL]
    most = max((days[a:b] for a, b in pairwise([0, *cuts, len(days)])), key=len)
    short = 2 * len(most) > len(days) and most[-1] - most[0] <= _SHORT
    if monday := _latest_full_week(most if short else days):
        return monday, monday + timedelta(days=7), "the latest full week"
    if short and cuts:
        return most[0], most[-1] + timedelta(days=1), "most calls lie together from this day"
    return None


def _latest_full_week(days: Sequence[date]) -> date | None:
    """Its Monday. The table covers all its days, and it has half the usual calls or more."""
    calls = Counter(day - timedelta(days=day.weekday()) for day in days)
    busy = [monday for monday, count in calls.items() if 2 * count >= median(calls.values())]
    # One mistyped year must not make a week that has just begun look full.
    usual = [d for d in days if min(busy) - timedelta(days=7) <= d < max(busy) + timedelta(days=14)]
    full = [m for m in busy if usual[0] <= m and m + timedelta(days=6) <= usual[-1]]
    if not full and days[-1] - days[0] > _SHORT:
        return max(calls, key=lambda monday: (calls[monday], monday))
    return max(full, default=None)


def midnight(day: date) -> datetime:
    return datetime.combine(day, time())
