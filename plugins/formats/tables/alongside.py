"""The ships that lie at the quay when a table's plan begins."""

import math
from collections.abc import Mapping
from datetime import datetime, timedelta

import attrs
import numpy as np

from quayplan.domain.instance import Vessel
from quayplan.domain.plan import Call
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.rows import ExportRow, Reading
from quayplan.plugins.formats.tables.settings import STATUSES, TableConfig
from quayplan.plugins.formats.tables.status import OVERDUE
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import some


def find_alongside(reading: Reading, setup: TableConfig) -> tuple[datetime | None, set[Row]]:
    """The start and their rows, if there are any. The calls that are over by then are left out."""
    table, calls = reading.table, reading.calls
    stated = setup.horizon.start or (setup.table.arrives_from if reading.is_live else None)
    if not (stated or reading.is_live) or table.week_start:
        return None, set()
    if (start := stated or _when_made(reading)) is None:
        raise table.error("has only ships that lie alongside; set start under [horizon]")
    zones = (time.tzinfo for call in calls.values() if (time := call.came or call.etd))
    zone = next(zones, start.tzinfo)
    start = start.replace(tzinfo=zone and (start.tzinfo or setup.horizon.zone or zone))

    def lies(call: ExportRow) -> bool:
        if call.came is None or table.found["alongside"]:
            return True
        if not reading.is_live:  # it may only be that the table does not say who has sailed
            return call.came <= start < (call.etd or start)
        return call.came <= start and (call.etd or start) > start - OVERDUE

    lying = {row for row, call in calls.items() if call.status == "alongside" and lies(call)}
    counted = (row for row, call in calls.items() if call.remaining_moves not in (None, call.moves))
    idle = [calls[row].name for row in counted if row not in lying and calls[row].remaining_moves]
    if idle:
        table.note(
            f"{table.found['remaining_moves'][0]} is not used for {some(idle)}, "
            f"which did not lie alongside at {start:%Y-%m-%d %H:%M}; set start under [horizon] "
            "to the time of the count, or add a column Alongside with yes"
        )
    if not lying:
        return None, set()
    if not setup.horizon.start:
        remedy = "if the table was made at another time, set start under [horizon]"
        table.note(f"ships lie alongside, so the plan starts at {start:%Y-%m-%d %H:%M}; {remedy}")
    begun = (row for row, call in calls.items() if (call.came or start) <= start)
    table.unselect([row for row in begun if calls[row].status == "sailed"], "that have sailed")
    return start, lying


def _when_made(reading: Reading) -> datetime | None:
    """The first whole hour by which all had come that the table says have come."""
    times: dict[str, list[datetime]] = {status: [] for status in STATUSES}
    says_yes = bool(reading.table.found["alongside"])
    for call in reading.calls.values():
        # A yes, or a count that is not below the moves, does not say that its time has passed.
        is_vague = says_yes or (call.remaining_moves or 0) >= (call.moves or 1)
        status = "waiting" if call.status == "alongside" and is_vague else call.status
        if call.came:
            times[status].append(call.came)
    come = times["alongside"]
    due = [time for time in times["expected"] if not come or time > max(come)]
    come += [time for time in times["sailed"] if not due or time < min(due)]
    if not come or any(call.remaining_moves for call in reading.calls.values()):
        first = sorted(times["expected"] or times["waiting"])[:1]
        come += [time.replace(hour=0, minute=0, second=0) for time in first]
    if not come:
        return None
    last = max(come)
    return last + timedelta(seconds=-(last.minute * 60 + last.second) % 3600)


def work_left(table: Table, call: ExportRow, start: datetime) -> ExportRow:
    """With the moves that remain: as counted, or else in proportion to the rest of its stay."""
    came, etd = call.came or start, call.etd or start
    if call.remaining_moves is not None:
        return attrs.evolve(call, moves=call.remaining_moves)
    if not (call.moves and call.etd and came < etd) or table.found["alongside"]:
        return call
    share = max(etd - start, timedelta()) / (etd - came)
    return attrs.evolve(call, moves=round(call.moves * share))


def berthed(
    table: Table, ships: Mapping[Row, tuple[ExportRow, Vessel]], setup: TableConfig
) -> dict[Row, Vessel]:
    """Each at its position, or else in the free stretch that is nearest to its berth.

    Ships lie as they do, so clearance, rounding and an assumed length give way.
    """
    quay, starts = setup.terminal, dict[Row, int]()
    free = np.ones(math.floor(quay.sections(quay.quay_metres or 0)), bool)

    def sureness(row: Row) -> tuple[bool, bool, int]:
        call, vessel = ships[row]
        wanted = vessel.preferred_position
        return call.position is None, wanted is None, wanted or 0

    # An assumed length takes no more than its share of the quay.
    share = len(free) // max(len(ships), 1)
    is_roomy = sum(vessel.length for _, vessel in ships.values()) <= len(free)
    for row in sorted(ships, key=sureness):
        call, vessel = ships[row]
        room = np.array([np.argmin([*free[first:], False]) for first in range(len(free))])
        hull = math.floor(quay.sections(call.loa or 0)) or 1
        if call.loa is None and call.position is None:
            hull = max(min(vessel.length, share, room.max()), 1)
        fitting, wanted = np.flatnonzero(room >= hull), vessel.preferred_position or 0
        if call.position is not None:
            fitting = fitting[fitting == wanted]
        if not len(fitting):
            lying = some([ships[other][0].name for other in starts]) or "no other ship"
            fault = f"is alongside, but has no room there, on {len(free) * quay.section_metres:g} m"
            remedy = "correct a place, a length or a status"
            table.fault_in(row, "position", f"{fault} with {lying}; {remedy}")
            continue
        starts[row] = first = int(fitting[np.argmin(abs(fitting - wanted))])
        keeps_clear = is_roomy and vessel.preferred_position is None
        free[first : first + (vessel.length if keeps_clear else hull)] = False
    placed = {}
    for row, first in starts.items():
        vessel = ships[row][1]
        end = min((other for other in starts.values() if other > first), default=len(free))
        assumed = dict(vessel.assumed)
        if vessel.preferred_position is None:
            assumed["position"] = f"{first * quay.section_metres:g} m"
        past = Call(position=first, start=0, cranes=())
        length = min(vessel.length, end - first)
        placed[row] = attrs.evolve(vessel, length=length, berthed=past, assumed=assumed)
    return placed
