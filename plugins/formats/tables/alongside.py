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
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.status import OVERDUE
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import some


def find_alongside(reading: Reading, setup: TableConfig) -> tuple[datetime | None, set[Row]]:
    """The start and their rows, if there are any. The calls that are over by then are skipped."""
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
    if idle := [
        c.name
        for r, c in calls.items()
        if r not in lying and c.remaining_moves not in (None, 0, c.moves)
    ]:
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
    sailed = (row for row, call in calls.items() if call.status == "sailed")
    table.unselect(
        [row for row in sailed if (calls[row].came or start) <= start], "that have sailed"
    )
    return start, lying


def _when_made(reading: Reading) -> datetime | None:
    """The first whole hour by which all had come that the table says have come."""
    times = [(call.came, call) for call in reading.calls.values() if call.came]
    # A count that is not below the moves may be that of a ship to come.
    come = [
        time
        for time, call in times
        if call.status == "alongside"
        and not reading.table.found["alongside"]
        and (call.remaining_moves is None or call.remaining_moves < (call.moves or 0))
    ]
    others = [time for time, call in times if call.status in ("expected", "waiting")]
    next_due = min((time for time in others if not come or time > max(come)), default=None)
    come += [
        time
        for time, call in times
        if call.status == "sailed" and not (next_due and time >= next_due)
    ]
    if not come or any(call.remaining_moves for _, call in times):
        first = min(others or [time for time, _ in times], default=None)
        come += [first.replace(hour=0, minute=0, second=0)] if first else []
    return (
        max(come) + timedelta(seconds=-(max(come).minute * 60 + max(come).second) % 3600)
        if come
        else None
    )


def work_left(table: Table, call: ExportRow, start: datetime) -> ExportRow:
    """With the moves that remain: as counted, or else in proportion to the rest of its stay."""
    if call.remaining_moves is not None:
        return attrs.evolve(call, moves=call.remaining_moves)
    if (
        call.moves
        and call.came
        and call.etd
        and call.came < call.etd
        and not table.found["alongside"]
    ):
        share = (call.etd - start) / (call.etd - call.came)
        return attrs.evolve(call, moves=round(call.moves * min(max(share, 0), 1)))
    return call


def berthed(
    table: Table, ships: Mapping[Row, tuple[ExportRow, Vessel]], setup: TableConfig
) -> dict[Row, Vessel]:
    """Each at its position, or else in the free stretch that is nearest to its berth.

    Ships lie as they do, so clearance, rounding and an assumed length give way.
    """
    quay, placed = setup.terminal, {}
    metres = quay.quay_metres or 0
    free = np.ones(math.floor(quay.sections(metres)), bool)
    hulls: list[tuple[float, str]] = [(0, "")]
    wanted = {row: vessel.preferred_position or 0 for row, (_, vessel) in ships.items()}
    order = sorted(
        ships,
        key=lambda r: (
            ships[r][0].position is None,
            ships[r][1].preferred_position is None,
            wanted[r],
        ),
    )
    for row in order:
        call, vessel = ships[row]
        position, assumed = wanted[row], dict(vessel.assumed)
        if call.position is not None:
            (end, neighbour), own_end = hulls[-1], call.position + (call.loa or 0)
            if end > call.position or own_end > metres or position >= len(free):
                fault = f"is alongside where {neighbour} lies, up to {end:g} m"
                if end <= call.position:
                    fault = f"is alongside, but would reach past the quay's end at {metres:g} m"
                table.fault_in(row, "position", f"{fault}; correct a place or a length")
                continue
            hulls.append((own_end, call.name))
        else:
            room = np.array([np.argmin([*free[first:], False]) for first in range(len(free))])
            hull = max(1, math.floor(quay.sections(call.loa or 0)))
            fitting = np.flatnonzero(room >= max(hull, min(vessel.length, room.max())))
            if not len(fitting):
                table.fault_in(
                    row, "berth", "is alongside, but the quay is full; correct its status"
                )
                continue
            position = int(fitting[np.argmin(abs(fitting - position))])
            if vessel.preferred_position is None:
                assumed["position"] = f"{position * quay.section_metres:g} m"
        later = [
            wanted[r]
            for r in order
            if wanted[r] > position and (ships[r][0].position is not None or not call.loa)
        ]
        length = max(1, min(vessel.length, min([*later, len(free)]) - position))
        free[position : position + length] = False
        past = Call(position=position, start=0, cranes=())
        placed[row] = attrs.evolve(vessel, length=length, berthed=past, assumed=assumed)
    return placed
