"""The guesses at columns of times: which hours go with a day, and what a time is of."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import Any

from quayplan.plugins.formats.tables.date_text import hours_as_times, parse_clock, parse_date
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import Cell, as_text, has_value, key, plain

_DAYS = ("date", "day", "datum", "tag", "fecha", "data", "dia", "jour", "일자", "日期", "日付")
_BERTHING = ("etb", "berthing", "plannedberthing", "접안", "atracacao", "靠泊", "着岸")
_HOURS = re.compile(
    r"(?:lt|local)?(?:h|hrs?|hours?|t(?:i?me?)|hh?mm|uhr|uur|h?ora|jam|saat|at)?(?:lt)?"
)
OTHER_TIMES = re.compile(
    r"cut|clos|gate|tide|updat|creat|stay|dura|wait|delay|work|actual|real|^at[abd]|pilot|deadline"
)
_SHORTEST_STAY, _LONGEST_STAY, _SLACK = timedelta(hours=3), timedelta(days=10), timedelta(hours=3)


def is_berthing(columns: Sequence[Column]) -> bool:
    """Whether a time of arrival is that at the berth, and not that at the roads."""
    return any(word in key(column.header) for column in columns for word in _BERTHING)


def add_days(table: Table) -> None:
    """An ETA of mere times takes the one column of days, and such an ETD takes the ETA's."""

    def holds_times(columns: list[Column]) -> bool:
        cells = table.values(columns[0]) if len(columns) == 1 else []
        clocks = sum(bool(parse_clock(cell)) for cell in cells)
        return clocks > sum(bool(parse_date(cell)) for cell in cells)

    found = table.found
    days = [column for column in table.columns if key(column.header) in _DAYS]
    if len(days) == 1 and holds_times(found["eta"]):
        found["eta"] = [*days, *found["eta"]]
        table.used.update(days)
    if len(found["eta"]) == 2 and holds_times(found["etd"]):
        table.sharing_day = found["etd"][0]
        table.note(f"{found['etd'][0]} has no days, so each stay is taken to be under 24 h")
        found["etd"] = [found["eta"][0], *found["etd"]]


def stand_in_actual_times(table: Table) -> None:
    found = table.found
    stand_ins = {"eta": found["ata"] or found["atb"]}
    # "Departure (actual)" is a departure like any other, if the table has no other.
    if not found["moves"] or any(column.unit for column in found["atd"]):
        stand_ins["etd"] = found["atd"]
    for field, columns in stand_ins.items():
        if columns and not found[field]:
            found[field] = columns
            table.note(f"has no {field.upper()}, so the actual times in {columns[0]} are used")


def add_hours(table: Table, field: str, needed: bool) -> None:
    """Ships do not all come at midnight. If the hours are `needed`, a doubt is a question."""
    if len(table.found[field]) != 1:
        return
    (day,) = table.found[field]
    clocks = {row: d.clock for row in table.sample if (d := parse_date(row.at(day.place)))}
    timed = {row: clock for row, clock in clocks.items() if clock and clock.since_midnight}
    if len(timed) == len(clocks):
        return
    others = [column for column in table.unread if not OTHER_TIMES.search(key(column.header))]
    times = [column for column in others if _holds_hours(table, column, day)]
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
        if full and table.is_open(field):
            table.take(field, full[:1], f"{told}, so {full[0]} is read in its place")
        return
    hour = min(
        times, key=lambda c: (c not in rivals, not _belongs_to(c, day), c.place != day.place + 1)
    )
    # With times on both sides of the day, only a header can tell which are its own.
    follows = hour.place == day.place + 1 and all(c.place != day.place - 1 for c in times)
    may_be_stays = table.mostly(hour, lambda cell: re.fullmatch(r"\d\d?", as_text(cell)))
    if not table.is_open(field):
        table.doubt(
            f"{told}; if {hour} has them, give both for {field} under [{table.section}.columns]"
        )
    elif (follows or hour in rivals or _belongs_to(hour, day)) and not may_be_stays:
        table.take(field, [day, hour], f"{told}, so they are taken from {hour}")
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


def guess_work_times(table: Table, now: datetime | None) -> None:
    """Times within the stays, which only the ships that have come have, tell of their work."""
    found = table.found
    tells_status = any(found[field] for field in ("status", "ata", "atb"))
    if tells_status or not (found["eta"] and found["etd"]):
        return
    for column in table.unread:
        since, until = (_spans(table, found[field][0], column) for field in ("eta", "etd"))
        written = [_moments(row, column) for row in table.sample if has_value(row.at(column.place))]
        if now:
            latest = now.replace(tzinfo=None) + _SLACK
            is_past = all(moments and min(moments.values()) <= latest for moments in written)
        else:
            is_past = 2 * len(written) <= len(table.sample)
        both = since.keys() & until.keys()
        within = [row for row in both if since[row] >= -_SLACK and until[row] <= _SLACK]
        if is_past and len(within) > 0.6 * len(written) and not column.says("cut|clos|gate|updat"):
            early = sum(since[row] < -until[row] for row in within)
            field = "work_start" if 2 * early > len(within) else "work_end"
            if not found[field] and table.is_open(field):
                why = f"{column} has times within the stays that have begun"
                table.take(field, [column], f"{why}, so it is read as {field}")


def ends_stays(table: Table, column: Column) -> bool:
    stays = [span for eta in table.found["eta"][:1] for span in _spans(table, eta, column).values()]
    return sum(_SHORTEST_STAY <= stay <= _LONGEST_STAY for stay in stays) > 0.7 * len(stays)


def drop_cut_off(table: Table) -> None:
    """A "deadline" that passes before the ship comes or is due to leave is one for its cargo."""
    for column in table.found["latest_end"][:1] if table.is_open("latest_end") else ():
        for field, event, least in (("eta", "arrival", 1), ("etd", "departure", 2)):
            early = sum(precedes(row, column, table.found[field]) for row in table.sample)
            if early >= max(least, len(table.values(column)) / 2) and not column.says("latest"):
                why = f"{column} mostly precedes the {event}, so it is no latest departure"
                table.take("latest_end", [], why)
                return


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


def precedes(row: Row, column: Column, other: Sequence[Column]) -> bool:
    span = _span(row, column, other[0]) if other else None
    written = parse_date(row.at(column.place))
    # A bare day may mean any time of that day.
    least = timedelta() if written and written.clock else timedelta(hours=23, minutes=59)
    return span is not None and span > least
