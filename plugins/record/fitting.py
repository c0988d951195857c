"""Fits what was guessed of each call to the terminal's own schedule.

A guessed length, pace or gang must not make a queue that the schedule lacks.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs

from quayplan.domain.instance import Terminal, Vessel
from quayplan.plugins.formats.tables.horizon import idle_steps, slowing
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.record.record import CallRecord

_OPEN_QUAY = 0.9
"""The share of a quay without berths that ships can fill, as they never lie quite flush."""
_SHORTEST = 0.25
"""As a share of the guessed length."""
_SPARE = 0.98
_MORE_CRANES = 2
"""Than were assumed by its size, for a ship whose moves and pace are both known."""


class Booked(NamedTuple):
    """A call as the schedule lists it, from now on, in steps and sections."""

    id: str
    start: int
    end: int
    length: int
    guessed_length: bool
    berth: range | None
    lies: int | None
    """Where it lies already, or where the schedule puts it to the metre."""
    planned: int | None
    work: float
    time: float
    """The steps in which it can be worked."""
    fewest: int
    most: int
    has_open_gang: bool
    """Whether the limits of its gang are a guess."""
    is_timed: bool
    """Whether its stay says more than its work does."""
    position: int | None = None
    gang: int = 0
    """These two are what `fitted` finds."""

    def applied(self, vessel: Vessel, call: CallRecord, grid: Grid) -> Vessel:
        if self.guessed_length and self.length < vessel.length:
            assumed = {**vessel.assumed, "loa": f"{grid.metres(self.length):g} m"}
            vessel = attrs.evolve(vessel, length=self.length, assumed=assumed)
        if self.berth and self.lies is None:
            vessel = attrs.evolve(vessel, preferred_position=self.position)
        is_set = call.set.min_cranes or call.set.max_cranes
        if self.has_open_gang and self.fewest < self.most and not is_set:
            least, most = min(vessel.min_cranes, self.gang), max(vessel.max_cranes, self.gang)
            vessel = attrs.evolve(vessel, min_cranes=least, max_cranes=most)
        return vessel

    def entry(self, vessel: Vessel, call: CallRecord, terminal: Terminal) -> dict[str, Any]:
        """Its data for the rule `listed`. A count, or fewer moves, frees its departure."""
        berth, is_timed = self.berth, self.is_timed
        possible = _SPARE * terminal.output(self.gang) * self.time
        entry: dict[str, Any] = {}
        if is_timed and possible < self.work:  # then its gang does only a share in its stay
            entry["work"] = max(math.floor(1000 * possible / self.work), 1) / 1000
        if berth and not vessel.alongside:
            entry |= {"from_section": berth.start, "to_section": berth.stop}
        is_lighter = call.set.moves is not None and call.set.moves < (call.told.moves or math.inf)
        is_counted = is_lighter or bool(call.past and call.past.count)
        if (is_timed or call.row.etd) and not is_counted:
            entry["leaves"] = min(vessel.expected_end, vessel.latest_end)
            entry |= {"stays": True} if is_timed else {}
        return entry


def has_own_pace(setup: TableConfig) -> bool:
    return "moves_per_crane_hour" in setup.config.sections.get("terminal", {})


def fitted(
    calls: Sequence[tuple[CallRecord, Vessel]], grid: Grid, setup: TableConfig
) -> dict[str, Booked]:
    """For each call, given with the vessel that its row makes."""
    terminal = grid.terminal
    last = max((vessel.expected_end for _, vessel in calls), default=0)
    pace, _ = slowing(setup.config, terminal, grid.horizon, last)
    booked = [_booked(call, vessel, grid, setup, pace) for call, vessel in calls]
    shorter = lengths(booked, terminal.sections)
    booked = [each._replace(length=shorter.get(each.id, each.length)) for each in booked]
    places, crews = positions(booked), gangs(booked, terminal)
    return {b.id: b._replace(position=places.get(b.id), gang=crews[b.id]) for b in booked}


def _booked(
    call: CallRecord, vessel: Vessel, grid: Grid, setup: TableConfig, pace: float
) -> Booked:
    row, terminal = call.told, grid.terminal
    came = grid.step_up(call.time) if call.past else vessel.expected_start
    has_stay = row.etd is not None or "stay" in vessel.assumed
    end = vessel.expected_end + (0 if row.etd else came - vessel.expected_start)
    is_paced = row.moves is not None and has_own_pace(setup)
    is_told = row.min_cranes or row.max_cranes
    is_open = not (is_told or (setup.sizes and "loa" not in vessel.assumed))
    idle = idle_steps(setup.config, vessel.extra, terminal, grid.horizon)
    lies = call.past.lies.value if call.past and call.past.lies else row.position
    most = vessel.max_cranes + _MORE_CRANES * (is_open and is_paced and has_stay)
    return Booked(
        id=call.id,
        start=max(came, grid.now),
        end=end,
        length=vessel.length,
        guessed_length="loa" in vessel.assumed,
        berth=terminal.stretch_of(row.berth) if row.berth in terminal.berths else None,
        lies=None if lies is None else grid.section(lies),
        planned=grid.section(call.planned.metres) if call.planned else None,
        work=vessel.workload,
        time=max(end - came - idle, 1) * pace,
        fewest=1 if is_open else vessel.min_cranes,
        most=min(most, terminal.cranes),
        has_open_gang=is_open,
        is_timed=has_stay and not is_paced and row.remaining_moves is None,
    )


def _in_port_with(call: Booked, calls: Sequence[Booked]) -> list[Booked]:
    return [other for other in calls if other.start < call.end and call.start < other.end]


def _at_the_busiest(call: Booked, calls: Sequence[Booked]) -> Iterator[list[Booked]]:
    """The calls in port, at each step of this call's stay at which one more has come."""
    near = _in_port_with(call, calls)
    for step in {max(other.start, call.start) for other in near}:
        yield [other for other in near if other.start <= step < other.end]


def lengths(calls: Sequence[Booked], sections: int) -> dict[str, int]:
    """For each guessed length: its share of the berth, or else of the quay, if that is less."""
    found = {}
    for call in (call for call in calls if call.guessed_length):
        rivals = [other for other in calls if other.berth == call.berth] if call.berth else calls
        room, length = len(call.berth) if call.berth else sections, call.length
        if call.berth and call.lies is not None and call.lies in call.berth:
            length = min(length, call.berth.stop - call.lies)
        for ships in _at_the_busiest(call, rivals):
            firm = sum(ship.length for ship in ships if not ship.guessed_length)
            share = (room - firm) / sum(ship.guessed_length for ship in ships)
            if call.lies is not None and not call.berth:
                beyond = [s.lies for s in ships if s.lies is not None and s.lies > call.lies]
                share = min(share, min(beyond, default=sections) - call.lies)
            elif not call.berth and len(ships) > 1:
                share *= _OPEN_QUAY
            length = min(length, math.floor(share))
        found[call.id] = max(length, math.ceil(_SHORTEST * call.length))
    # Halves and thirds of a berth would leave gaps that are too short for the next ship.
    for row in _unbroken_rows([call for call in calls if call.berth and call.id in found]):
        found |= dict.fromkeys(row, min(found[name] for name in row))
    return found


def _unbroken_rows(calls: Sequence[Booked]) -> list[list[str]]:
    """The calls at one berth, each of which comes before all the earlier ones have left."""
    rows: list[list[str]] = []
    latest: dict[range | None, tuple[int, list[str]]] = {}
    for call in sorted(calls, key=lambda call: call.start):
        end, row = latest.get(call.berth, (call.start, []))
        if call.start >= end:
            rows.append(row := [])
        row.append(call.id)
        latest[call.berth] = max(end, call.end), row
    return rows


def positions(calls: Sequence[Booked]) -> dict[str, int]:
    """For each call at a berth: a place there that is free, the nearest to the planned one."""
    placed = {call.id: call.lies for call in calls if call.lies is not None}
    coming = (call for call in calls if call.berth and call.id not in placed)
    for call in sorted(coming, key=lambda call: call.start):
        assert call.berth is not None
        first, last = call.berth.start, call.berth.stop - call.length
        near = [other for other in _in_port_with(call, calls) if other.berth == call.berth]
        taken = [range(placed[o.id], placed[o.id] + o.length) for o in near if o.id in placed]
        options = [first, last, *(place.stop for place in taken)] if len(near) > 1 else [first]
        free = [
            left
            for left in options
            if first <= left <= max(last, first)
            and all(left >= place.stop or left + call.length <= place.start for place in taken)
        ]
        wanted = first if call.planned is None else call.planned
        placed[call.id] = min(free, key=lambda left: abs(left - wanted), default=first)
    return placed


def gangs(calls: Sequence[Booked], terminal: Terminal) -> dict[str, int]:
    """The gang that each needs to keep its times, less what there are no cranes for."""

    def needed(call: Booked) -> int:
        gang = math.ceil((call.work / (_SPARE * call.time)) ** (1 / terminal.interference))
        return min(max(gang, call.fewest), call.most)

    found = {call.id: needed(call) for call in calls}
    for step in sorted({call.start for call in calls}):
        ships = [call for call in calls if call.start <= step < call.end]
        while sum(found[ship.id] for ship in ships) > terminal.cranes:
            if not (able := [ship.id for ship in ships if found[ship.id] > ship.fewest]):
                break
            found[max(able, key=found.__getitem__)] -= 1
    return found
