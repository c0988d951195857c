"""The calls that are unlike the rest. What may be true is named, and what cannot is a fault."""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import median_low

import attrs

from quayplan.domain.words import counted
from quayplan.plugins.formats.tables.cells import Known
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column, Columns
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import UNCALCULATED, as_text, key, plain, some

_FAR, _LONG_STAY, _ABSURD = (timedelta(days=days) for days in (14, 20, 180))
_MOST_NAMED = 20
_SHIP_TYPE = re.compile("typ|categ|class|kind|tip[ou]|cargo|commod|carga|mercan|선종|船型|船種")
_CONTAINER_SHIP = re.compile(
    "^(?!non|not|nao|nicht|非).*(?:[ck]onte[nijy]|[ck]ontain|kontti|cntr|^fcc|cellular|feeder|mainline"
    "|petikemas|контейнер|컨테이너|集装箱|貨櫃|コンテナ)"
)
_OTHER_SHIP = re.compile(r"tanker|cruise|passenger|ferry|bulk(er|carrier)?|roro|generalcargo")
_ANY_SHIP = re.compile(rf"(container|{_OTHER_SHIP.pattern})(s|ship|vessel)?")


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
    table: Table, columns: Columns, known: Known, far: Mapping[Row, timedelta], meant: bool
) -> None:
    """If the config sets the period, a call that lies far off within it is `meant`."""
    stays = {
        row: known[row]["etd"] - known[row]["eta"]
        for row in table.rows
        if "eta" in known[row] and "etd" in known[row]
    }
    long = max(_LONG_STAY, 5 * median_low(stays.values())) if len(stays) > 2 else _LONG_STAY
    for row in table.rows:
        name = table.name_of(row)
        if row in far and "eta" in known[row] and "alongside" not in known[row]:
            told = _told_far(known[row]["eta"], far[row])
            if far[row] > _ABSURD and not meant:
                remedy = "correct it, or set arrives_from and arrives_before under [table]"
                table.fault(row, columns["eta"][0], f"{name} {told}; {remedy}")
            else:
                table.doubt(f"{name} ({row.label}) {told}; check its date")
        if (stay := stays.get(row, timedelta())) > _ABSURD:
            column = (columns["etd"] or columns["eta"])[0]
            table.fault(row, column, f"{name} would stay for {stay.days:,} days; correct its dates")
        elif stay > long:
            table.doubt(f"{name} ({row.label}) stays for {stay.days} days; check its dates")
    if idle := [table.name_of(row) for row in table.rows if known[row].get("moves") == 0]:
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
    for column in (c for c in table.columns if c not in table.names):
        types = {as_text(row.at(column.place)) for row in table.rows}
        is_typed = _SHIP_TYPE.search(plain(column.header))
        if is_typed or (len(types) < 30 and any(_ANY_SHIP.fullmatch(key(t)) for t in types)):
            wanted = sorted(name for name in types if _CONTAINER_SHIP.search(key(name)))
            # If no word for a container ship is known, only the known others are told apart.
            wanted = wanted or sorted(t for t in types if t and not _OTHER_SHIP.search(key(t)))
            if 0 < len(wanted) < len(types - {""}):
                return column, wanted + [""] * ("" in types)
    return None


def name_losing_column(table: Table) -> None:
    """When most rows are bad in one column, it is seldom the rows that are wrong."""
    faults = (fault for fault in table.open_faults() if UNCALCULATED not in fault.message)
    lost = Counter(fault.column for fault in faults if fault.column)
    for column, count in lost.most_common(1):
        if 2 * count > len(table.rows) and count > 1:
            table.losing_column = column
            table.doubt(
                f"{column} loses {count:,} of {counted(len(table.rows), 'row')}; "
                "if it is not the right one, name that under [table.columns]"
            )
