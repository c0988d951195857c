"""Each call of a record as a vessel: to come, alongside, or sailed."""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from functools import cached_property
from typing import Any

import attrs

from quayplan.domain.instance import Sailed, SkippedRow, Vessel
from quayplan.domain.plan import Call
from quayplan.extension.config import Config
from quayplan.plugins.formats.tables.horizon import idle_steps
from quayplan.plugins.formats.tables.register import Registers
from quayplan.plugins.formats.tables.rows import ExportRow
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.text import key
from quayplan.plugins.formats.tables.vessels import OPEN_END, vessel_of
from quayplan.plugins.record.fitting import Booked, fitted, has_own_pace
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.record.record import PATIENCE, CallRecord, Corrections, Record

_LEAST_LEFT = 0.05
"""The share of its work that a ship is taken to have left, however long it has been there."""
_LEAST_LIKELY = 0.02
_NEXT_TO_COME = 2 / 3
"""A ship that is overdue by less than this share of its stay is expected at any moment."""


class Vessels:
    def __init__(self, record: Record, grid: Grid, config: Config) -> None:
        self.record, self.grid, self.config = record, grid, config
        self.setup = TableConfig.of(config)
        self._wholes: dict[str, Vessel] = {}

    @cached_property
    def _registers(self) -> Registers:
        return Registers(self.setup)

    def whole(self, call: CallRecord) -> Vessel:
        """With all its work, as it is expected."""
        if call.id not in self._wholes:
            if week := self.record.week:
                vessel = corrected(week.vessels[week.index[call.id]], call.set, self.grid)
            else:
                as_told = not call.set.given and self._as_told.get(call.id)
                vessel = as_told or self._of_row(call, call.row)
                if fit := self._fits.get(call.id):
                    vessel = fit.applied(vessel, call, self.grid)
            self._wholes[call.id] = vessel
        return self._wholes[call.id]

    @cached_property
    def _as_told(self) -> dict[str, Vessel]:
        """The schedule is what the exports told. A planner's edit is news to it."""
        calls = [] if self.record.week else self.record.calls.values()
        listed = [c for c in calls if c.standing in ("expected", "alongside") and not c.added]
        return {c.id: self._of_row(c, attrs.evolve(c.told, loa=c.row.loa)) for c in listed}

    @cached_property
    def _fits(self) -> dict[str, Booked]:
        told = [(self.record.calls[name], vessel) for name, vessel in self._as_told.items()]
        return fitted(told, self.grid, self.setup)

    def listed(self, vessels: Iterable[Vessel]) -> Iterator[dict[str, Any]]:
        """The entries of the rule that holds the plan to the terminal's own schedule."""
        for vessel in (vessel for vessel in vessels if vessel.id in self._fits):
            call = self.record.calls[vessel.id]
            if entry := self._fits[vessel.id].entry(vessel, call, self.grid.terminal):
                yield {"vessel": vessel.id, **entry}

    def _of_row(self, call: CallRecord, row: ExportRow) -> Vessel:
        """What was told or set wins over the register, and that over what was learnt."""
        terminal = self.grid.terminal
        lacks_moves = row.moves is None
        row, _ = self._registers.completed(attrs.evolve(row, eta=row.eta or call.time))
        guessed = {"moves": f"{row.moves:,.0f}"} if lacks_moves and row.moves is not None else {}
        if hours := self._learnt_stay(row):
            row = attrs.evolve(row, etd=(row.eta or call.time) + timedelta(hours=hours))
            guessed["stay"] = f"{hours} h"
        vessel = vessel_of(row, self.setup, self.grid.horizon)
        return attrs.evolve(
            vessel,
            id=call.id,
            length=min(vessel.length, terminal.sections),
            min_cranes=min(vessel.min_cranes, terminal.cranes),
            assumed={**vessel.assumed, **guessed},
        )

    def _learnt_stay(self, row: ExportRow) -> int | None:
        """In hours, unless an ETD or a setting says how long it stays."""
        stays = self.record.learnt.stays
        is_set = self.setup.defaults.stay if row.moves is None else has_own_pace(self.setup)
        if row.etd or is_set or not stays or (row.moves is not None and not stays.pace):
            return None
        return max(round(stays.hours(row.moves, row.service)), 1)

    def least_lengths(self, call: CallRecord) -> tuple[int, int]:
        """Its hull, and the least that it may be taken to be. A length that was told stands."""
        length, loa = self.whole(call).length, call.row.loa
        if self.record.week:
            return length, length
        if loa is not None:
            return (min(self.grid.hull(loa), length),) * 2
        hull = max(length - self.grid.length(0), 1)
        return hull, max(hull // 3, 1)

    def told_berth(self, call: CallRecord) -> range | None:
        """The stretch of the berth at which an export has the ship alongside."""
        terminal = self.grid.terminal
        is_told = call.told.status == "alongside" and call.told.berth in terminal.berths
        return terminal.stretch_of(call.told.berth) if is_told and not self.record.week else None

    def to_come(self, call: CallRecord) -> Vessel:
        vessel, grid = self.whole(call), self.grid
        came = call.past.berthed.value if call.past else call.told.arrived
        if came and not call.set.eta:
            since = min(grid.step_up(came), grid.now)
            due = max(vessel.expected_end, since + 1)
            last = max(vessel.latest_end, due)
            return attrs.evolve(retimed(vessel, since), expected_end=due, latest_end=last)
        steps_overdue = grid.now - vessel.expected_start - 1
        if not call.overdue or steps_overdue < 0:
            return vessel
        stay = vessel.expected_end - vessel.expected_start
        if steps_overdue <= max(PATIENCE.doubt / grid.step, _NEXT_TO_COME * stay):
            due = max(vessel.expected_end, grid.now + 1)
            late = retimed(vessel, grid.now)
            return attrs.evolve(late, expected_end=due, announced=vessel.expected_start)
        arrival = grid.now + min(steps_overdue, int(PATIENCE.overdue / grid.step))
        # The longer it has not come, the less likely it is to, and the less others give way.
        likely = max(0.5 ** (steps_overdue * grid.step / PATIENCE.doubt), _LEAST_LIKELY)
        return attrs.evolve(
            retimed(vessel, arrival),
            announced=vessel.expected_start,
            delay_cost=round(vessel.delay_cost * likely, 2),
        )

    def alongside(self, places: Mapping[str, range]) -> dict[str, Vessel]:
        """Each with what remains of its work, and the gangs that have done the rest."""
        calls = [self.record.calls[name] for name in sorted(places, key=lambda n: places[n].start)]
        ships = [self._lying(call, places[call.id]) for call in calls]
        gangs = [self._even_gang(call, ship) for call, ship in zip(calls, ships, strict=True)]
        while sum(gangs) > self.grid.terminal.cranes and max(gangs) > 1:
            gangs[gangs.index(max(gangs))] -= 1
        vessels, first = {}, 1
        for call, ship, gang in zip(calls, ships, gangs, strict=True):
            stay = self._stay(call, places[call.id].start, self.grid.now, gang, first)
            vessels[call.id] = attrs.evolve(ship, berthed=stay)
            first += gang
        return vessels

    def _since(self, call: CallRecord) -> int:
        return min(self.grid.step_up(call.time), self.grid.now)

    def _idle(self, call: CallRecord, side: str) -> int:
        other = "after_work" if side == "before_work" else "before_work"
        own = {**self.whole(call).extra, other: 0}
        return idle_steps(self.config, own, self.grid.terminal, self.grid.horizon)

    def _berthed(self, call: CallRecord) -> Vessel:
        """A wait is counted only from a known arrival, or where a plan made the ship wait."""
        assert call.past is not None
        vessel, since, row = self.whole(call), self._since(call), call.row
        eta = vessel.expected_start
        if row.etd is None and not call.past.worked:
            vessel = retimed(vessel, since)
        if row.arrived:
            arrival = min(self.grid.step_up(row.arrived), since)
        elif self.record.week or row.status not in ("alongside", "sailed"):
            arrival = min(eta, since)
        else:
            arrival = since
        return attrs.evolve(
            vessel,
            earliest_start=min(vessel.earliest_start, arrival),
            expected_start=arrival,
            expected_end=max(vessel.expected_end, arrival + 1),
            announced=eta if eta < arrival else None,
        )

    def _lying(self, call: CallRecord, place: range) -> Vessel:
        vessel = self._berthed(call)
        left = self._work_left(call, vessel)
        done = max(vessel.workload - left, 0)
        if self.record.week:
            unknown = not done and call.past and call.past.berthed.source == "told"
            known_done = None if unknown else round(done, 10)
            return attrs.evolve(vessel, workload=left, work_done=known_done)
        hull = self.least_lengths(call)[0]
        shorter = {"loa": f"{self.grid.metres(len(place)):g} m"} if len(place) < hull else {}
        return attrs.evolve(
            vessel,
            length=len(place),
            # Its boxes are handled where it lies, so the estimate counts there.
            preferred_position=None if vessel.preferred_position is None else place.start,
            latest_end=OPEN_END,
            workload=left,
            work_done=done,
            assumed={**vessel.assumed, **shorter},
        )

    def _work_left(self, call: CallRecord, vessel: Vessel) -> float:
        """As counted. Else it falls evenly until the ETD, which is the terminal's own estimate."""
        assert call.past is not None
        grid, count = self.grid, call.past.count and call.past.count.value
        begins = self._since(call) + self._idle(call, "before_work")
        work = vessel.workload
        if count:
            begins, work = max(begins, grid.step_up(count.at)), grid.workload(count.moves)
        if grid.now <= begins and count:
            return work
        ends = vessel.expected_end - self._idle(call, "after_work")
        ahead = ends - max(grid.now, begins)
        share = 1 if grid.now <= begins else ahead / max(ends - begins, 1)
        left = work * min(max(share, _LEAST_LEFT), 1)
        fastest = float(grid.terminal.output(min(vessel.max_cranes, grid.terminal.cranes)))
        if count or self.record.week:
            return round(max(left, work - fastest * max(grid.now - begins, 0)), 3)
        if ahead > 0:
            left = min(left, fastest * ahead)
        return math.floor(round(left * 1000, 6)) / 1000

    def _even_gang(self, call: CallRecord, ship: Vessel) -> int:
        steps = self.grid.now - self._since(call) - self._idle(call, "before_work")
        rate = (ship.work_done or 0) / max(steps, 1)
        gang = math.ceil(rate ** (1 / self.grid.terminal.interference) - 1e-9)
        return min(max(gang, 1), ship.max_cranes)

    def _stay(self, call: CallRecord, position: int, end: int, gang: int, first: int) -> Call:
        """Until `end`: as a plan had it worked, or else with this gang."""
        assert call.past is not None
        start, worked = self._since(call), call.past.worked
        if worked and (call.past.left or start + len(worked.cranes) == end):
            leave = end if end > start + len(worked.cranes) else None
            names = worked.first_crane
            return Call(
                position=position, start=start, cranes=worked.cranes, first_crane=names, leave=leave
            )
        idle = min(self._idle(call, "before_work"), end - start - bool(call.past.left))
        named = 0 < first <= self.grid.terminal.cranes + 1 - gang
        return Call(
            position=position,
            start=start,
            cranes=(0,) * idle + (gang,) * (end - start - idle),
            first_crane=(first,) * (end - start) if named else None,
        )

    def sailed(self, call: CallRecord) -> Sailed | None:
        """For the chart, and for rules that carry something over. None if no plan had it."""
        past, grid = call.past, self.grid
        assert past is not None and past.left is not None  # noqa: PT018
        start, end = self._since(call), grid.step_up(past.left.value)
        if past.lies is None or end <= max(start, 0):
            return None
        vessel, position = self._berthed(call), grid.section(past.lies.value)
        length = min(vessel.length, grid.terminal.sections - position)
        if position < 0 or length < 1:
            return None
        needed = (vessel.workload / (end - start)) ** (1 / grid.terminal.interference)
        gang = min(max(math.ceil(needed), 1), vessel.max_cranes)
        return Sailed(
            vessel=attrs.evolve(vessel, length=length, latest_end=max(vessel.latest_end, end)),
            call=self._stay(call, position, end, gang, first=0),
            followers=past.worked.followers if past.worked else {},
        )

    def skipped(self) -> tuple[SkippedRow, ...]:
        """The rows that name a call which is not planned, unless the planner has added it."""
        record = self.record
        rows = record.week.skipped if record.week else ()
        rows += tuple(SkippedRow(row=r.row, vessel=r.name, reason=r.reason) for r in record.unread)
        added = {key(call.told.name) for call in record.calls.values() if call.added}
        return tuple(row for row in rows if key(row.vessel) not in added)


def corrected(vessel: Vessel, values: Corrections, grid: Grid) -> Vessel:
    """With the values that a planner has set."""
    if values.eta:
        vessel = retimed(vessel, grid.step_up(values.eta), grid.horizon.total_steps)
    changes: dict[str, Any] = {
        "expected_end": values.etd and max(grid.step_down(values.etd), vessel.expected_start + 1),
        "length": values.loa and grid.length(values.loa),
        "workload": None if values.moves is None else grid.workload(values.moves),
        "min_cranes": values.min_cranes,
        "max_cranes": values.max_cranes,
    }
    known = {"loa": values.loa, "stay": values.etd or values.moves}
    assumed = {name: text for name, text in vessel.assumed.items() if not known.get(name)}
    given = {name: value for name, value in changes.items() if value is not None}
    return attrs.evolve(vessel, **given, assumed=assumed)


def retimed(vessel: Vessel, arrival: int, open_end: int = OPEN_END) -> Vessel:
    """With its ETD and its window moved as far as its ETA. A window that has no end gets none."""
    shift = arrival - vessel.expected_start
    return attrs.evolve(
        vessel,
        earliest_start=vessel.earliest_start + shift if vessel.earliest_start else arrival,
        expected_start=arrival,
        expected_end=vessel.expected_end + shift,
        latest_end=vessel.latest_end + (shift if vessel.latest_end < open_end else 0),
    )
