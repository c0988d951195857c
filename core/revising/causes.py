"""What keeps a ship from a better call: other ships, cranes, rules or its own work."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice

import attrs
import numpy as np

from quayplan.checking.fit import Occupancy
from quayplan.checking.shape import on_grid
from quayplan.checking.verdict import Verdict
from quayplan.domain.choices import Choices, Counts
from quayplan.domain.instance import Instance, Sailed
from quayplan.domain.naming import can_be_named
from quayplan.domain.plan import Call, Schedule
from quayplan.domain.violation import Violation
from quayplan.domain.work import quickest_call, shortest_stay
from quayplan.extension import history
from quayplan.extension.hooks import Obstacle
from quayplan.extension.rules import Rule
from quayplan.revising.steering import nominal
from quayplan.revising.wording import Berth, Why, cause
from quayplan.solving.problem import Problem
from quayplan.solving.result import Cause

_MEASURED_HERE = {"exclusive", "crane_limit", "named", "cyclic", "buffers"}
"""The rules that enforce these would only say again that ships or cranes are in the way."""
_MOST_ENTRIES, _MOST_FACTS = 60, 4


def preferred(instance: Instance, vessel: int) -> int | None:
    """The preferred position, or the nearest at which the vessel is on the quay."""
    ship = instance.vessels[vessel]
    if ship.preferred_position is None:
        return None
    return min(max(ship.preferred_position, 0), instance.terminal.sections - ship.length)


class Causes:
    """Each question is answered lazily, with what takes no call of the checker first."""

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self._whole, self.instance, self.choices = problem, problem.instance, problem.choices
        self.stage = problem.instance.stages[problem.announced_stage]
        self._given = schedule[: self.stage.index]
        self.calls = [call.without_buffer() for call in schedule[self.stage.index]]
        self._quay = Occupancy(self.choices, self.stage.index, dict(enumerate(self.calls)))
        self._costs: dict[str, float] = {}

    def of_waiting(self, vessel: int) -> Iterator[Cause]:
        instance, call, arrival = self.instance, self.calls[vessel], self.stage.arrivals[vessel]
        if berthed := instance.vessels[vessel].berthed:
            call = berthed
        if call.start <= arrival:
            return
        if berthed or call.start < self.choices.now:
            yield cause(instance, Why.BERTHED)
        elif call.start == 0:
            yield cause(instance, Why.BEFORE_THE_PLAN)
        elif call.start == self.choices.now:
            yield cause(instance, Why.BEFORE_NOW, first=call.start)
        else:
            first, fewest = max(arrival, self.choices.now), instance.vessels[vessel].min_cranes
            gangs = (fewest,) * (call.start - first)
            # What holds it back on arrival need not be what holds it back last.
            starts = dict.fromkeys((first, call.start - 1))
            trials = [self._quay.stay(vessel, call.position, at, call.cranes) for at in starts]
            waiting = Call(position=call.position, start=first, cranes=gangs)
            yield from self._in_the_way(vessel, trials, waiting, "its berth")

    def of_position(self, vessel: int) -> Iterator[Cause]:
        call, position = self.calls[vessel], preferred(self.instance, vessel)
        if position is None or position == call.position:
            return
        if vessel in self.choices.begun:
            yield cause(self.instance, Why.BERTHED)
        else:
            trial = self._quay.stay(vessel, position, call.start, call.cranes)
            yield from self._in_the_way(vessel, [trial], trial, "its preferred berth")

    def of_lateness(self, vessel: int) -> Iterator[Cause]:
        instance, ship, call = self.instance, self.instance.vessels[vessel], self.calls[vessel]
        if call.departure <= ship.expected_end:
            return
        arrival, shortest = self.stage.arrivals[vessel], self.shortest(vessel, call.position)
        most = min(ship.max_cranes, instance.terminal.cranes)
        if (start := (ship.berthed or call).start) > arrival:
            yield cause(instance, Why.WAITS, steps=start - arrival)
        since = call.start if ship.berthed else arrival
        if since + shortest > ship.expected_end:
            why = Why.TOO_MUCH_LEFT if ship.berthed else Why.TOO_MUCH_WORK
            left = max(ship.expected_end - since, 0)
            yield cause(
                instance, why, steps=shortest, cranes=[most], left=left, last=ship.expected_end
            )
        yield from self._of_pauses(vessel, call)
        if call.departure > (ready := call.end + int(self.choices.after_work[vessel])):
            yield from self._by_rules(vessel, attrs.evolve(call, leave=ready))
        quickest = quickest_call(self.choices, self.stage.index, vessel, call.position, call.start)
        if call.end > quickest.end:
            fastest = self._quay.stay(vessel, call.position, call.start, quickest.cranes)
            yield from self._in_the_way(vessel, [fastest], fastest, "its berth")

    def _of_pauses(self, vessel: int, call: Call) -> Iterator[Cause]:
        """The rules that keep the vessel idle or slow its work during this call."""

        def slows(part: Choices) -> bool:
            idle = part.before_work[vessel] or part.after_work[vessel]
            return bool(idle or (part.pace[vessel, call.start : call.end] < 1).any())

        for rule in self._rules if self.choices.paced or self.choices.uses("after_work") else ():
            if rule.name == history.RULE or not rule.has("restrict"):
                continue
            if slows(self._problem.parts[rule.name]):
                entries = [attrs.evolve(rule, data=data) for data in _entries(rule)[1]]
                if not 0 < len(entries) <= _MOST_ENTRIES:
                    entries = [rule]
                facts = [
                    obstacle.fact
                    for entry in entries
                    if rule.has("describe")
                    and slows(self._problem.with_rule(entry).parts[rule.name])
                    for obstacle in entry.findings(
                        "describe", Obstacle, stage=self.stage, vessels=[vessel]
                    )
                ]
                yield cause(
                    self.instance, Why.RULE if facts else Why.FORBIDDEN, [], rule, facts=facts
                )

    def rules_against(self, vessel: int, old: Call) -> Iterator[Cause]:
        """The rules that keep the vessel from its old call."""
        if on_grid(self.instance, self.instance.vessels[vessel], old):
            yield from self._by_rules(vessel, attrs.evolve(old, first_crane=None))

    def ships_against(self, vessel: int, old: Call, told: Mapping[int, Call]) -> Iterator[Cause]:
        """The ships that keep the vessel from its old call. `told` has the old calls of all."""
        instance, calls = self.instance, self.calls
        if others := self._quay.in_the_way(vessel, old):
            stayed = all(o in told and told[o].slot[:2] == calls[o].slot[:2] for o in others)
            last = max(calls[other].departure for other in others)
            why = Why.STILL_TAKEN if stayed and last > old.start else Why.MAKES_ROOM
            yield cause(instance, why, self._names(others), last=last)
            return
        users = self._with_its_cranes(vessel, old, [])
        if not (users or can_be_named(self.choices, self._quay.calls, vessel, old)):
            steps = np.arange(old.start, old.end) % self.choices.period
            users = sorted({*np.flatnonzero(self._gangs[:, steps].any(axis=1)).tolist()} - {vessel})
        if users:
            changed = [o for o in users if not (o in told and told[o].same_work(calls[o]))]
            yield cause(instance, Why.GIVES_CRANES, self._names(changed or users))

    def against_its_berth(
        self, vessel: int, call: Call, told: Mapping[int, Call]
    ) -> Iterator[Cause]:
        """What keeps the vessel from this call, which has its new times at its old berth."""
        if not on_grid(self.instance, self.instance.vessels[vessel], call):
            return
        others = self._quay.in_the_way(vessel, call)
        if holders := [
            o for o in others if o in told and told[o].position == self.calls[o].position
        ]:
            yield cause(self.instance, Why.THEN_TAKEN, self._names(holders))
        elif others:
            yield cause(self.instance, Why.MAKES_ROOM, self._names(others))
        else:
            yield from islice(self._by_rules(vessel, call), 1)

    def shortest(self, vessel: int, position: int) -> int:
        return shortest_stay(self.choices, self.stage.index, vessel, position)

    def _in_the_way(
        self, vessel: int, trials: list[Call], needed: Call, berth: Berth
    ) -> Iterator[Cause]:
        said: set[Cause] = set()

        def anew(causes: Iterator[Cause]) -> Iterator[Cause]:
            for found in causes:
                if found not in said:
                    said.add(found)
                    yield found

        yield from anew(self._by_ships(vessel, needed, berth))
        for trial in trials:
            yield from anew(self._by_rules(vessel, trial))
        if not said:
            # Its fewest cranes would be free, but perhaps not the gang that it has.
            yield from anew(self._by_ships(vessel, trials[0], berth))
        if not said:
            yield from anew(self._by_prices(vessel, trials[0]))
        if not said:
            scenarios = len(self.instance.stages) > self.stage.index + 1
            yield cause(self.instance, Why.NOTHING_IN_SCENARIOS if scenarios else Why.NOTHING)

    def _names(self, vessels: list[int]) -> list[str]:
        in_turn = sorted(vessels, key=lambda vessel: self.calls[vessel].start)
        return [self.instance.vessels[vessel].id for vessel in in_turn]

    @cached_property
    def _gangs(self) -> Counts:
        """By vessel and step of the cycle."""
        gangs = np.zeros((len(self.calls), self.instance.horizon.total_steps), np.int64)
        for row, call in zip(gangs, self.calls, strict=True):
            row[np.arange(call.start, call.end) % self.choices.period] = call.cranes
        return gangs

    def _by_ships(self, vessel: int, call: Call, berth: Berth) -> Iterator[Cause]:
        instance, calls, gap = self.instance, self.calls, self.choices.gap
        others = self._quay.in_the_way(vessel, call)
        now = [
            o
            for o in others
            if calls[o].start < call.departure + gap and call.start < calls[o].departure + gap
        ]
        if now:
            first, last = min(calls[o].start for o in now), max(calls[o].departure for o in now)
            why = Why.TAKEN_LATER if first > call.start else Why.TAKEN
            yield cause(instance, why, self._names(now), berth=berth, first=first, last=last)
        if wraps := [other for other in others if other not in now]:
            yield cause(instance, Why.TAKEN_IN_ANOTHER_CYCLE, self._names(wraps), berth=berth)
        # A ship that gave up the berth would give up its cranes too.
        if users := self._with_its_cranes(vessel, call, others):
            yield cause(instance, Why.CRANES_AT_WORK, self._names(users))

    def _with_its_cranes(self, vessel: int, call: Call, but: list[int]) -> list[int]:
        """The vessels that are worked in the steps in which the call would be short of cranes."""
        gangs = call.cranes[: self.instance.horizon.total_steps - call.start]
        steps = np.arange(call.start, call.start + len(gangs)) % self.choices.period
        others = self._gangs[:, steps]
        others[[vessel, *but]] = 0
        short = others.sum(axis=0) + gangs > self.choices.capacity[steps]
        return np.flatnonzero(others[:, short].any(axis=1)).tolist()

    @cached_property
    def _problem(self) -> Problem:
        return nominal(self._whole)

    @property
    def _rules(self) -> list[Rule]:
        rules = self._problem.rules
        return [r for r in rules if _MEASURED_HERE.isdisjoint(r.plugin.declaration.enforces)]

    def _verdict(self, problem: Problem, rule: Rule, vessel: int, call: Call) -> Verdict:
        calls = [*self.calls[:vessel], call, *self.calls[vessel + 1 :]]
        return attrs.evolve(problem, rules=(rule,)).judge([*self._given, calls])

    def _by_rules(self, vessel: int, call: Call) -> Iterator[Cause]:
        own = self.instance.vessels[vessel].id
        for rule in self._rules:
            if rule.name == history.RULE and (gone := self._not_yet_gone(vessel, call)):
                last = max(each.call.departure for each in gone)
                yield cause(self.instance, Why.TAKEN, [each.vessel.id for each in gone], last=last)
            elif (faults := self._faults(self._problem, rule, vessel, call)) is not None:
                others = [*dict.fromkeys(n for fault in faults for n in fault.vessels if n != own)]
                why = Why.FORBIDDEN_BESIDE if others and not rule.has("describe") else Why.FORBIDDEN
                facts = self._facts(rule, vessel, call)
                yield cause(self.instance, Why.RULE if facts else why, others, rule, facts=facts)

    def _not_yet_gone(self, vessel: int, call: Call) -> list[Sailed]:
        """The ships that are done, but still keep the call from its berth."""
        right = call.position + self.instance.vessels[vessel].length
        return [
            gone
            for gone in (self.instance.sailed if vessel not in self.choices.begun else ())
            if call.start < gone.call.departure + self.choices.gap
            and gone.call.position < right
            and call.position < gone.call.position + gone.vessel.length
        ]

    def _faults(
        self, problem: Problem, rule: Rule, vessel: int, call: Call
    ) -> list[Violation] | None:
        """How the call breaks the rule; None if it does not."""
        part, cranes = problem.parts.get(rule.name), self.instance.terminal.cranes
        faults = [
            fault
            for fault in self._verdict(problem, rule, vessel, call).violations
            if fault.rule == rule.name
        ]
        if part and part.uses("crane_out"):
            # It also counts the cranes in steps in which none is out.
            out = np.asarray(part.crane_out.any(axis=1))
            faults = [
                f
                for f in faults
                if len(f.vessels) < 2 or f.step is None or out[f.step :: self.choices.period].any()
            ]
        if rule.has_own_rows:
            # Rows may take for granted that no more cranes work than there are.
            steps = np.arange(call.start, call.end)
            gangs = self._gangs[:, steps % self.choices.period]
            excess = steps[gangs.sum(axis=0) - gangs[vessel] + call.cranes > cranes].tolist()
            faults = [fault for fault in faults if fault.step not in excess]
        reachable = part.serving(vessel, call.position).sum() if part else cranes
        return faults if faults or reachable < min(max(call.cranes), cranes) else None

    def _facts(self, rule: Rule, vessel: int, call: Call) -> list[str]:
        """The rule in its own words; of a list such as closures, only the entries that matter."""
        if not rule.has("describe"):
            return []

        def facts(data: object) -> list[str]:
            described = attrs.evolve(rule, data=data)
            found = described.findings("describe", Obstacle, stage=self.stage, vessels=[vessel])
            return [obstacle.fact for obstacle in found]

        def breaks(data: object) -> bool:
            part = attrs.evolve(rule, data=data)
            return self._faults(self._problem.with_rule(part), part, vessel, call) is not None

        without, singles = _entries(rule)
        if not singles:
            return facts(rule.data)
        if breaks(without):
            return facts(without)
        broken = filter(breaks, singles) if len(singles) <= _MOST_ENTRIES else ()
        found = [fact for data in broken for fact in facts(data) if fact not in facts(without)]
        # Entries may be in the way only together, as outages can.
        return found or (facts(rule.data) if len(singles) <= _MOST_FACTS else [])

    def _by_prices(self, vessel: int, call: Call) -> Iterator[Cause]:
        def cost(rule: Rule, call: Call) -> float:
            return self._verdict(self._problem, rule, vessel, call).costs.expected.total

        for rule in self._rules:
            if rule.name not in self._costs:
                self._costs[rule.name] = cost(rule, self.calls[vessel])
            if (more := cost(rule, call) - self._costs[rule.name]) > 0.005:
                yield cause(self.instance, Why.CHARGED, rule=rule, amount=more)


def _entries(rule: Rule) -> tuple[object, list[object]]:
    """The rule's data without the entries that only forbid, and with each of them alone."""
    data = rule.data
    if rule.plugin.declaration.entries_restrict and isinstance(data, list):
        return [], [[entry] for entry in data]
    fields = attrs.fields(type(data)) if attrs.has(type(data)) else ()
    if not (names := [field.name for field in fields if field.metadata.get("entries_restrict")]):
        return data, []
    without = attrs.evolve(data, **dict.fromkeys(names, ()))
    return without, [attrs.evolve(without, **{n: (e,)}) for n in names for e in getattr(data, n)]
