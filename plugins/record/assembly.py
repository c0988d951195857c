"""The instance that follows from a record and a config. Only here do its dates become steps."""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from quayplan import limits
from quayplan.domain.choices import Amounts
from quayplan.domain.horizon import Horizon
from quayplan.domain.instance import Instance, Scenario, Vessel
from quayplan.extension.registry import Registry
from quayplan.extension.walking import for_its_vessels
from quayplan.files.plain_data import structure
from quayplan.plugins.formats.tables import horizon as periods
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.vessels import terminal_of
from quayplan.plugins.record import berthing
from quayplan.plugins.record.blocks import BLOCKS, is_over
from quayplan.plugins.record.dating import rules_of, ship_names
from quayplan.plugins.record.edits import Restate
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.record.record import PATIENCE, CallRecord, Known, Record
from quayplan.plugins.record.vessels import Vessels
from quayplan.plugins.rules.costs.listed import RULE as LISTED
from quayplan.plugins.rules.terminal.closures import Closure
from quayplan.revising.advancing import scenario_from_now


def grid_of(record: Record, registry: Registry) -> Grid:
    """A running plan's step 0 is the midnight before the oldest call that still matters."""
    config = registry.config
    if record.week:
        grid = Grid.of(record.week, config)
    else:
        assert record.since is not None
        setup = TableConfig.of(config)
        period = attrs.evolve(setup.horizon, start=None, cyclic=False)
        clock = attrs.evolve(periods.clock_for(period, record.since), steps=limits.STEPS)
        grid = Grid(terminal_of(config.source, setup), clock, setup.terminal)
    if record.now is None:
        return grid
    now = max(grid.step_up(record.now), 0)
    return attrs.evolve(grid, horizon=attrs.evolve(grid.horizon, now=now, cyclic=False))


class Assembly:
    def __init__(self, record: Record, registry: Registry) -> None:
        self.record, self.registry, self.grid = record, registry, grid_of(record, registry)
        self._notes: list[str] = []
        """On the rules' tables."""
        self._rules = rules_of(record, self.grid, registry, self._notes)
        config = attrs.evolve(registry.config, rules=self._rules)
        self._vessels = Vessels(record, self.grid, config)

    def instance(self) -> Instance:
        """Without what the config's `amend` hooks add to a running plan, such as scenarios."""
        record, week = self.record, self.record.week
        vessels = list(self._planned())
        sailed = tuple(filter(None, map(self._vessels.sailed, record.having("sailed"))))
        if week:
            horizon = attrs.evolve(self.grid.horizon, start=week.horizon.start)
            scenarios = [self._scenario(scenario, week, vessels) for scenario in week.scenarios]
            blank = attrs.evolve(week, horizon=horizon, vessels=(), scenarios=())
        else:
            vessels.sort(key=lambda vessel: (not vessel.alongside, vessel.expected_start))
            horizon, scenarios = self._horizon(vessels), []
            last = horizon.total_steps
            vessels = [attrs.evolve(v, latest_end=min(v.latest_end, last)) for v in vessels]
            blank = attrs.evolve(self.grid.blank, name=record.name, horizon=horizon)
        instance = attrs.evolve(
            blank,
            vessels=vessels,
            sailed=sailed,
            scenarios=scenarios,
            rules=self._current_rules(blank, vessels),
            skipped=self._vessels.skipped(),
        )
        instance, absent = for_its_vessels(instance, self.registry)
        return attrs.evolve(instance, notes=(*self._notes, *ship_names(record).waiting(absent)))

    def settling(self) -> Iterator[Restate]:
        """What must be assumed for all ships alongside to have a place that they then keep."""
        for call in self.record.having("alongside"):
            past, place = call.past, self.places.get(call.id)
            assert past is not None
            if place and not (past.lies and self.grid.section(past.lies.value) == place.start):
                lies = Known(self.grid.metres(place.start), "assumed")
                yield Restate(call.id, attrs.evolve(past, lies=lies))
            elif not place and call.missing:
                left = Known(self.record.now or call.listed, "assumed")
                yield Restate(call.id, attrs.evolve(past, left=left))
            elif not place and not _is_sure(call):
                yield Restate(call.id, None)

    @cached_property
    def places(self) -> dict[str, range]:
        """The sections of each ship alongside. A missing one makes room for one that is listed."""
        calls = self.record.having("alongside")
        calls.sort(key=lambda call: (not (call.past and call.past.lies), call.time))
        calls.sort(key=lambda call: not _is_sure(call))
        ships = [self._lying(call, rank) for rank, call in enumerate(calls)]
        missing = [call.id for call in calls if call.missing]
        while True:
            places = berthing.laid_out(ships, self.grid.terminal.sections)
            if not missing or all(ship.id in places for ship in ships if ship.sure):
                return places
            gone = missing.pop(0)
            ships = [ship for ship in ships if ship.id != gone]

    def _lying(self, call: CallRecord, rank: int) -> berthing.Lying:
        assert call.past is not None
        vessel, grid, lies = self._vessels.whole(call), self.grid, call.past.lies
        berth = self._vessels.told_berth(call)
        wanted, firmness = vessel.preferred_position, berthing.PLANNED
        if lies:
            weights = {"set": berthing.SET, "told": 2 * berthing.SETTLED}
            wanted, firmness = grid.section(lies.value), weights.get(lies.source, berthing.SETTLED)
        elif call.planned:
            planned = grid.section(call.planned.metres)
            wanted = planned if not berth or planned + vessel.length // 2 in berth else wanted
        hull, shortest = self._vessels.least_lengths(call)
        return berthing.Lying(
            id=call.id,
            length=vessel.length,
            hull=hull,
            shortest=shortest,
            wanted=wanted,
            firmness=firmness * (1 + 0.1 / (1 + rank)),  # of two equals, the later one gives way
            berth=berth,
            harm=np.zeros(grid.terminal.sections) if lies else self._harm(vessel),
            sure=_is_sure(call),
        )

    def _harm(self, ship: Vessel) -> Amounts:
        grid = self.grid
        harm, until = np.zeros(grid.terminal.sections), max(ship.expected_end, grid.now + 1)
        for call in self.record.having("expected"):
            if call.planned:
                left = grid.section(call.planned.metres)
                steps = until - max(grid.step_up(max(call.planned.berths, call.time)), grid.now)
                harm[left : left + self._vessels.whole(call).length] += max(steps, 0)
        written = self._rules.get("closures", [])
        closures: list[Closure] = structure(written, list[Closure], "rules.closures", grid.blank)
        for closure in closures:
            if closure.every or (closure.start < until and grid.now < closure.end):
                harm[closure.from_section : closure.to_section] += 1e3
        return harm

    def _planned(self) -> Iterator[Vessel]:
        lying = self._vessels.alongside(self.places)
        for call in self.record.calls.values():
            if call.id in lying:
                yield lying[call.id]
            elif call.standing in ("expected", "alongside"):
                vessel = self._vessels.to_come(call)
                ahead = (vessel.expected_start - self.grid.now) * self.grid.step
                if self.record.week or ahead <= PATIENCE.ahead:
                    yield vessel

    def _scenario(self, scenario: Scenario, week: Instance, vessels: list[Vessel]) -> Scenario:
        """A ship that was edited stays as much later, and as much heavier, than expected."""
        turnouts, wholes = {}, {}
        for name in (vessel.id for vessel in vessels if vessel.id in scenario.vessels):
            given, turnout = week.vessels[week.index[name]], scenario.vessels[name]
            whole = wholes[name] = self._vessels.whole(self.record.calls[name])
            if turnout.arrival is not None:
                shift = whole.expected_start - given.expected_start
                turnout = attrs.evolve(turnout, arrival=turnout.arrival + shift)
            if turnout.workload is not None and whole.workload != given.workload:
                share = turnout.workload / given.workload if given.workload else 1
                turnout = attrs.evolve(turnout, workload=share * whole.workload)
            turnouts[name] = turnout
        scenario = attrs.evolve(scenario, vessels=turnouts)
        if self.record.now is None and not self.places:
            return scenario
        return scenario_from_now(scenario, wholes, vessels, self.grid.now)

    def _horizon(self, vessels: list[Vessel]) -> Horizon:
        """In whole days, so that an edit seldom changes it."""
        grid, setup = self.grid, self._vessels.setup
        period = attrs.evolve(setup.horizon, steps=None, extension=None, cyclic=False)
        day = period.in_steps("1 d")
        steps, extension = (grid.now // day + 1) * day, 0
        if vessels:
            queue = [
                attrs.evolve(vessel, earliest_start=max(vessel.earliest_start, grid.now))
                for vessel in vessels
            ]
            steps = max(steps, periods.steps_for(period, queue))
            extension = periods.extension_for(
                period, steps, grid.terminal, queue, setup.config, grid.horizon
            )
        spare_days = -(-extension // day) + 1
        return attrs.evolve(grid.horizon, steps=steps, extension=spare_days * day)

    def _current_rules(self, blank: Instance, vessels: list[Vessel]) -> dict[str, object]:
        rules = {**self._rules, LISTED: list(self._vessels.listed(vessels))}
        for name in BLOCKS.keys() & rules.keys() if not self.record.week else ():
            if isinstance(entries := rules[name], list):
                rules[name] = [entry for entry in entries if not is_over(blank, entry)]
        return {name: data for name, data in rules.items() if data != []}


def _is_sure(call: CallRecord) -> bool:
    past = call.past
    return call.told.status == "alongside" or bool(past and past.berthed.source != "assumed")
