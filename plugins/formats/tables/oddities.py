"""What does not look like one quay's schedule. What may be true is named, and the rest refused."""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import combinations, pairwise
from statistics import median_low

import attrs

from quayplan.domain.words import counted
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column, setting_for
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import FLAGS, UNCALCULATED, as_text, key, plain, some

_FAR, _LONG_STAY, _ABSURD = (timedelta(days=days) for days in (14, 20, 180))
_MOST_NAMED = 20
_SHIP_TYPE = re.compile("typ|categ|class|kind|tip[ou]|cargo|commod|carga|mercan|선종|船型|船種")
_CONTAINER_SHIP = re.compile(
    "^(?!non|not|nao|nicht|非).*(?:[ck]onte[nijy]|[ck]ontain|kontti|cntr|^fcc|cellular|feeder|mainline"
    "|petikemas|контейнер|컨테이너|集装箱|貨櫃|コンテナ)"
)
_OTHER_SHIP = re.compile(r"tanker|cruise|passenger|ferry|bulk(er|carrier)?|roro|generalcargo")
_ANY_SHIP = re.compile(rf"(container|{_OTHER_SHIP.pattern})(s|ship|vessel)?")
_PLACE = re.compile("terminal|facility|^(port|site|basin|harbou?r)$|터미널|부두|码头|ターミナル")
_ELSEWHERE = re.compile("next|prev|last|from|origin|dest")
_MOST_PLACES = 8


def ask_about_places(table: Table, setup: TableConfig) -> None:
    """An unread column of a few names may part the rows into terminals that share no quay."""
    for column in table.unread:
        places = {row: as_text(row.at(column.place)) for row in table.rows}
        names = [name for name, _ in Counter(places.values()).most_common() if key(name)]
        if len(names) < 2 or _ELSEWHERE.search(key(column.header)):
            continue
        named = _PLACE.search(key(column.header)) or all("terminal" in key(n) for n in names)
        few = len(names) <= _MOST_PLACES and all(len(n) > 1 and key(n) not in FLAGS for n in names)
        if named or (few and _splits_berths(places, setup)):
            header = setting_for([column], table.columns)
            raise table.ask(
                f"keep.{header}",
                f"{column} has calls at {some(names, 20)}, which may not share a "
                f'quay; list those to plan under [table.keep], as in "{header}" = ["{names[0]}"]',
                [*([name] for name in names[:20]), sorted(set(places.values()))],
            )


def _splits_berths(places: Mapping[Row, str], setup: TableConfig) -> bool:
    """Whether each place has berths of its own, be they named alike or not."""
    stays = [
        (row.values["berth"], row.values["eta"], row.values["etd"], place)
        for row, place in list(places.items())[:300]
        if {"berth", "eta", "etd"} <= row.values.keys()
    ]
    clashes = [
        a[3] != b[3]
        for a, b in combinations(stays, 2)
        if a[0] == b[0] and a[1] < b[2] and b[1] < a[2]
    ]
    if clashes:
        return all(clashes) and len(clashes) >= max(2, len(stays) / 8)
    owned = {(berth, place) for berth, _, _, place in stays}
    berths, owners = {berth for berth, _ in owned}, {place for _, place in owned}
    apart = len(owners) < len(owned) == len(berths) <= len(stays) / 2
    are_sides = set(map(key, owners)) <= {"port", "starboard"}
    return apart and not are_sides and not berths <= setup.berths.keys()


def far_from_the_rest(arrivals: Mapping[Row, datetime | None]) -> dict[Row, timedelta]:
    """The few calls that a long lull parts from the others, each with its distance from them."""
    dated = [(eta.replace(tzinfo=None), row) for row, eta in arrivals.items() if eta]
    dated.sort(key=lambda call: call[0])
    if len(dated) < 3:
        return {}
    lull = max(_FAR, 8 * median_low(b[0] - a[0] for a, b in pairwise(dated)))
    groups = [dated[:1]]
    for before, call in pairwise(dated):
        groups += [[]] if call[0] - before[0] > lull else []
        groups[-1].append(call)
    few = min(max(map(len, groups)) - 1, max(2, len(dated) // 10))
    strays = [call for group in groups if len(group) <= few for call in group]
    ends = [group[end][0] for group in groups if len(group) > few for end in (0, -1)]
    if 2 * len(strays) >= len(dated):
        return {}
    return {row: min(abs(eta - end) for end in ends) for eta, row in strays}


def _told_far(eta: datetime | None, distance: timedelta) -> str:
    return f"is far from the rest: it arrives on {eta:%Y-%m-%d}, {distance.days:,} days off"


def name_strays_left_out(
    table: Table, arrivals: Mapping[Row, datetime | None], far: Mapping[Row, timedelta]
) -> None:
    """A mistyped date may be all that puts a call outside the period, so these are named first."""
    kept = set(table.rows)
    told = {row.label: _told_far(arrivals[row], far[row]) for row in far if row not in kept}
    strays = [attrs.evolve(g, reason=told[g.row]) for g in table.unselected if g.row in told]
    table.unselected = [*strays, *(gone for gone in table.unselected if gone.row not in told)]
    for gone in strays[:_MOST_NAMED]:
        table.doubt(f"{gone.vessel} ({gone.row}) is left out, and {gone.reason}; check its date")


def name_odd_calls(
    table: Table,
    calls: Mapping[Row, tuple[datetime | None, datetime | None, float | None]],
    far: Mapping[Row, timedelta],
    meant: bool = False,
) -> None:
    """By each call's arrival, departure and moves. One far off in a chosen period is `meant`."""
    stays = {row: etd - eta for row, (eta, etd, _) in calls.items() if eta and etd}
    long = max(_LONG_STAY, 5 * median_low(stays.values())) if len(stays) > 2 else _LONG_STAY
    for row, (eta, _, _) in calls.items():
        name = table.name_of(row)
        if row in far and far[row] > _ABSURD and not meant:
            remedy = "correct it, or set arrives_from and arrives_before under [table]"
            table.fault_in(row, "eta", f"{name} {_told_far(eta, far[row])}; {remedy}")
        elif row in far:
            table.doubt(f"{name} ({row.label}) {_told_far(eta, far[row])}; check its date")
        if (stay := stays.get(row, timedelta())) > _ABSURD:
            fault = f"{name} would stay for {stay.days:,} days; correct its dates"
            table.fault_in(row, "etd", fault)
        elif stay > long:
            table.doubt(f"{name} ({row.label}) stays for {stay.days} days; check its dates")
    if idle := [table.name_of(row) for row, (_, _, moves) in calls.items() if moves == 0]:
        table.doubt(f"0 moves, and so no work, for {some(idle, 10)}; leave blank what is not known")
    if types := container_ships(table):
        column, wanted = types
        others = [table.name_of(r) for r in table.rows if as_text(r.at(column.place)) not in wanted]
        table.doubt(
            f"by {column}, these are no container ships, but get cranes: {some(others, 10)}; "
            "to leave them out, use [table.keep]"
        )


def container_ships(table: Table) -> tuple[Column, list[str]] | None:
    """The column of ships' types and its words for a container ship, if it has other types too."""
    for column in (c for c in table.columns if c not in table.found["name"]):
        types = {as_text(row.at(column.place)) for row in table.rows}
        is_typed = _SHIP_TYPE.search(plain(column.header))
        if is_typed or (len(types) < 30 and any(_ANY_SHIP.fullmatch(key(t)) for t in types)):
            wanted = sorted(name for name in types if _CONTAINER_SHIP.search(key(name)))
            # If no word for a container ship is known, only the known others are told apart.
            wanted = wanted or sorted(t for t in types if t and not _OTHER_SHIP.search(key(t)))
            if 0 < len(wanted) < len(types - {""}):
                return column, wanted + [""] * ("" in types)
    return None


def losing_column(table: Table) -> bool:
    """When most rows are bad in one column, it is seldom the rows that are wrong."""
    faults = (fault for fault in table.open_faults() if UNCALCULATED not in fault.message)
    lost = Counter(fault.column for fault in faults if fault.column)
    for column, count in lost.most_common(1):
        if 2 * count > len(table.rows) and count > 1:
            table.doubt(
                f"{column} loses {count:,} of {counted(len(table.rows), 'row')}; "
                "if it is not the right one, name that under [table.columns]"
            )
            return True
    return False
