"""The instance of a running plan: the ledger's calls on a horizon that follows now."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import attrs
import numpy as np

from quayplan import limits
from quayplan.domain.choices import Amounts
from quayplan.domain.instance import Horizon, Instance, Sailed, Terminal, Vessel
from quayplan.domain.plan import Call
from quayplan.extension.config import Config
from quayplan.files.plain_data import structure
from quayplan.files.quantities import converter_for
from quayplan.plugins.formats.tables import horizon as periods
from quayplan.plugins.formats.tables.horizon import idle_steps
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.vessels import step_up
from quayplan.plugins.rules.terminal.closures import Closure
from quayplan.plugins.running import berthing
from quayplan.plugins.running.edits import edited_vessel, retimed
from quayplan.plugins.running.ledger import PATIENCE, Tracked, moment
from quayplan.plugins.running.news import News, Said, news

_LONGEST_PAST = timedelta(days=4)


def clock_at(now: datetime, calls: Mapping[str, Tracked], config: Config) -> Horizon:
    """Step 0 is the midnight before now, or before the berthing of a ship that is still there."""
    period = attrs.evolve(TableConfig.of(config).horizon, start=None, cyclic=False)
    lying = [call.time for call in calls.values() if call.standing == "alongside"]
    clock = periods.clock_for(period, max(min([now, *lying]), now - _LONGEST_PAST))
    return attrs.evolve(clock, steps=limits.STEPS, now=step_up(clock, now))


@attrs.define(kw_only=True)
class Assembly:
    config: Config
    terminal: Terminal
    clock: Horizon
    calls: Mapping[str, Tracked]
    planned: Mapping[str, Call]
    """The whole calls of the plan in force and of the ships that have sailed, on `clock`."""
    lay: frozenset[str]
    """The ships that had berthed in it."""
    rules: Mapping[str, Any]
    news: list[News] = attrs.Factory(list)
    elsewhere: list[str] = attrs.Factory(list)
    """The ships alongside that are assumed to lie, or to be, otherwise than was known."""

    @property
    def now(self) -> int:
        return self.clock.now or 0

    def instance(self, name: str) -> Instance:
        """Without rules and scenarios."""
        coming = [v for c in self._with("expected") if (v := self._to_come(c))]
        vessels = [*self._alongside(coming), *sorted(coming, key=lambda v: v.expected_start)]
        period = attrs.evolve(
            TableConfig.of(self.config).horizon, steps=None, extension=None, cyclic=False
        )
        # The length of the queue is that of the same ships, none of which can berth before now.
        queue = [attrs.evolve(v, earliest_start=max(v.earliest_start, self.now)) for v in vessels]
        day = period.in_steps("1 d")
        steps = max(periods.steps_for(period, queue) if queue else 0, (self.now // day + 1) * day)
        rules = self._config_with_rules, self.clock
        extension = (
            periods.extension_for(period, steps, self.terminal, queue, rules) if queue else day
        )
        extension += (
            max((call.departure for call in self.planned.values()), default=0) > steps and day
        )
        last = steps + extension
        return Instance(
            name=name,
            terminal=self.terminal,
            horizon=attrs.evolve(self.clock, steps=steps, extension=extension),
            vessels=[attrs.evolve(v, latest_end=min(v.latest_end, last)) for v in vessels],
            sailed=tuple(filter(None, map(self._sailed, self._with("sailed")))),
        )

    @property
    def _config_with_rules(self) -> Config:
        return attrs.evolve(self.config, rules=self.rules)

    def _idle(self, vessel: Vessel, without: str) -> int:
        own = {**vessel.extra, without: 0}
        return idle_steps(self._config_with_rules, own, self.terminal, self.clock)

    def _with(self, standing: str) -> list[Tracked]:
        return [call for call in self.calls.values() if call.standing == standing]

    def _vessel(self, call: Tracked) -> Vessel:
        vessel = edited_vessel(call, self.config, self.clock)
        return attrs.evolve(vessel, min_cranes=min(vessel.min_cranes, self.terminal.cranes))

    def _to_come(self, call: Tracked) -> Vessel | None:
        vessel, step = self._vessel(call), timedelta(minutes=self.clock.step_minutes)
        if (vessel.expected_start - self.now) * step > PATIENCE.ahead:
            self.news.append(news(Said.TOO_FAR, call))
            return None
        old, overdue = self.planned.get(call.id), self.now - vessel.expected_start
        # A ship that the plan keeps waiting is taken to be here. Any other has not come.
        waits = (
            old
            and old.start >= self.now
            and call.given.get("ETA") == moment(self.clock, vessel.expected_start).isoformat()
        )
        if call.row.arrived and "ETA" not in call.edits:
            since = min(step_up(self.clock, call.row.arrived), self.now)
            due = max(vessel.expected_end, since + 1)
            last = max(vessel.latest_end, due)
            vessel = attrs.evolve(retimed(vessel, since), expected_end=due, latest_end=last)
        elif overdue > 0 and not waits:
            arrival = self.now + min(overdue - 1, int(PATIENCE.overdue / step))
            self.news.append(news(Said.OVERDUE, call, at=moment(self.clock, arrival)))
            vessel = retimed(vessel, arrival)
            # The longer it has not come, the less likely it is to, and the less others give way.
            likely = 0.5 ** ((overdue - 1) * step / PATIENCE.doubt)
            vessel = attrs.evolve(
                vessel, delay_cost=round(vessel.delay_cost * max(likely, 0.02), 2)
            )
        return vessel

    def _alongside(self, coming: list[Vessel]) -> list[Vessel]:
        ships, quay = [], TableConfig.of(self.config).terminal
        for call in self._with("alongside"):
            row, vessel, old = call.row, self._vessel(call), self.planned.get(call.id)
            since = min(step_up(self.clock, call.time), self.now)
            if row.etd is None and "ETD" not in call.edits:
                vessel = retimed(vessel, since)
            # An export that gives every call its berth says so of those alongside too.
            stated = vessel.preferred_position if call.row.position is not None else None
            remaining = None
            if row.remaining_moves is not None and call.listed >= moment(self.clock, self.now - 1):
                remaining = quay.workload(row.remaining_moves, self.clock.step_minutes)
            wanted = (
                stated if stated is not None and call.placed else old.position if old else stated
            )
            firmness = 2 if stated is not None and call.placed else int(call.id in self.lay)
            before, after = self._idle(vessel, "after_work"), self._idle(vessel, "before_work")
            ships.append(berthing.Lying(vessel, since, wanted, firmness, remaining, before, after))
        harm = {ship.vessel.id: self._harm(ship.vessel, coming) for ship in ships}
        at = berthing.places(ships, self.terminal.sections, harm)
        self.elsewhere = [
            ship.vessel.id
            for ship in ships
            if len(place := at[ship.vessel.id]) != ship.vessel.length
            or ship.wanted not in (None, place.start)
        ]
        return berthing.berthed(ships, at, self.terminal, self.now)

    def _harm(self, ship: Vessel, coming: list[Vessel]) -> Amounts:
        """By section: for how long a closure or a planned call wants it before the ship leaves."""
        harm, until = np.zeros(self.terminal.sections), max(ship.expected_end, self.now + 1)
        for other in coming:
            if call := self.planned.get(other.id):
                steps = until - max(call.start, other.expected_start, self.now)
                harm[max(call.position, 0) : call.position + other.length] += max(steps, 0)
        blank = Instance(terminal=self.terminal, horizon=self.clock, vessels=())
        closures: list[Closure] = structure(
            self.rules.get("closures", []), list[Closure], "rules.closures", converter_for(blank)
        )
        for closure in closures:
            if closure.every or (closure.start < until and self.now < closure.end):
                harm[max(closure.from_section, 0) : closure.to_section] += 1e3
        return harm

    def _sailed(self, call: Tracked) -> Sailed | None:
        """For the chart, and for rules that carry something over."""
        old = self.planned.get(call.id)
        start = step_up(self.clock, call.time)
        end = min(max(step_up(self.clock, call.left or call.time), start + 1), self.now)
        if old is None or end <= max(start, 0) or not old.cranes:
            return None
        vessel = self._vessel(call)
        vessel = retimed(vessel, start) if start < vessel.expected_start else vessel
        vessel = attrs.evolve(vessel, latest_end=max(vessel.latest_end, end))
        length = min(vessel.length, self.terminal.sections - old.position)
        if old.position < 0 or length < 1:
            return None
        gang = max(round(sum(old.cranes) / len(old.cranes)), 1)
        stay = Call(position=old.position, start=start, cranes=(gang,) * (end - start))
        return Sailed(
            vessel=attrs.evolve(
                vessel, length=length, earliest_start=min(vessel.earliest_start, start)
            ),
            call=stay,
        )
