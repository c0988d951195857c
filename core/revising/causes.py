"""What keeps a ship from a better call: other ships, cranes, rules or its own work."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple

import attrs
import numpy as np

from quayplan.checking import by_data
from quayplan.checking.fit import Occupancy
from quayplan.checking.shape import on_grid
from quayplan.checking.verdict import Verdict
from quayplan.domain.choices import Choices, Counts
from quayplan.domain.instance import Instance, Sailed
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
_ONLY_DELAYS = ("pace", "before_work", "after_work", "longest_bay", "crane_out", "crane_limit")
"""A rule with such data is never why a ship leaves earlier."""
_MOST_ENTRIES, _MOST_FACTS = 60, 4


def preferred(instance: Instance, vessel: int) -> int | None:
    """The preferred position, or the nearest at which the vessel is on the quay."""
    ship = instance.vessels[vessel]
    if ship.preferred_position is None:
        return None
    return min(max(ship.preferred_position, 0), instance.terminal.sections - ship.length)


class Entry(NamedTuple):
    """A rule with all or some of its data, and what that says in `Choices`, if anything."""

    rule: Rule
    part: Choices | None
    problem: Problem
    """It judges by this rule alone. It is kept, as all that it derives from the data is costly."""

    @classmethod
    def of(cls, problem: Problem, rule: Rule) -> "Entry":
        return cls(rule, problem.parts.get(rule.name), attrs.evolve(problem, rules=(rule,)))


class Causes:
    """Each question is answered lazily, with what is quick to test first."""

    def __init__(self, problem: Problem, schedule: Schedule, thorough: bool = True) -> None:
        self._whole, self.instance, self.choices = problem, problem.instance, problem.choices
        self.stage = problem.instance.stages[0]
        self.calls = [call.without_buffer() for call in schedule[0]]
        self._quay = Occupancy(self.choices, 0, dict(enumerate(self.calls)))
        self._thorough = thorough
        """Whether rules' own rows, checks and prices are asked. Each takes the whole plan."""
        self._costs: dict[str, float] = {}
        self._entries = cache(self._entries_of)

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
        quickest = quickest_call(self.choices, 0, vessel, call.position, call.start)
        if call.end > quickest.end:
            fastest = self._quay.stay(vessel, call.position, call.start, quickest.cranes)
            yield from self._in_the_way(vessel, [fastest], fastest, "its berth")

    def _of_pauses(self, vessel: int, call: Call) -> Iterator[Cause]:
        """The rules that keep the vessel idle or slow its work during this call."""

        def slows(part: Choices) -> bool:
            idle = part.before_work[vessel] or part.after_work[vessel]
            return bool(idle or (part.pace[vessel, call.start : call.end] < 1).any())

        if self.choices.paced or self.choices.uses("after_work"):
            yield from self._rules_whose_data(slows, vessel)

    def stoppages(self, vessel: int, call: Call) -> Iterator[Cause]:
        """The rules that slow or stop the work in steps in which this call has cranes."""
        worked = call.start + np.flatnonzero(call.cranes)
        return self._rules_whose_data(
            lambda part: part.uses("pace") and bool((part.pace[vessel, worked] < 1).any()), vessel
        )

    def _rules_whose_data(self, does: Callable[[Choices], bool], vessel: int) -> Iterator[Cause]:
        for entry in self._rules:
            if entry.rule.name != history.RULE and entry.part and does(entry.part):
                facts = self._facts(entry, vessel, lambda e: bool(e.part and does(e.part)))
                why = Why.RULE if facts else Why.FORBIDDEN
                yield cause(self.instance, why, [], entry.rule, facts=facts)

    def rules_against(self, vessel: int, old: Call) -> Iterator[Cause]:
        """The rules that keep the vessel from its old call."""
        rules = self._rules
        if self.calls[vessel].departure < old.departure:
            rules = [e for e in rules if not (e.part and any(map(e.part.uses, _ONLY_DELAYS)))]
        if on_grid(self.instance, self.instance.vessels[vessel], old):
            yield from self._by_rules(vessel, attrs.evolve(old, first_crane=None), rules)

    def ships_against(self, vessel: int, old: Call, told: Mapping[int, Call]) -> Iterator[Cause]:
        """The ships that keep the vessel from its old call. `told` has the old calls of all."""
        instance, calls, new = self.instance, self.calls, self.calls[vessel]
        if others := self._quay.in_the_way(vessel, old):
            # They account for a later start only if its berth is taken until then.
            just_before = self._quay.stay(vessel, old.position, new.start - 1, new.cranes)
            if new.start > old.start and not self._quay.in_the_way(vessel, just_before):
                return
            waits = new.start > old.start and new.position == old.position
            others = sorted({*others, *self._quay.in_the_way(vessel, just_before) * waits})
            stayed = all(o in told and told[o].slot[:2] == calls[o].slot[:2] for o in others)
            last = max(calls[other].departure for other in others)
            why = Why.STILL_TAKEN if stayed and last > old.start else Why.MAKES_ROOM
            yield cause(instance, why, self._names(others), last=last)
        elif new.departure >= old.departure and (users := self._with_its_cranes(vessel, old, [])):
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

    def is_blocked(self, vessel: int, call: Call) -> bool:
        """Whether another ship, a closure or the end of the quay is where this call would lie."""
        ship = self.instance.vessels[vessel]
        if not on_grid(self.instance, ship, call):
            return call.position + ship.length > self.instance.terminal.sections
        closed = self.choices.closed[call.start : call.departure, call.position :][:, : ship.length]
        return bool(self._quay.in_the_way(vessel, call) or closed.any())

    def shortest(self, vessel: int, position: int) -> int:
        return shortest_stay(self.choices, 0, vessel, position)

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
        if not said and self._thorough:
            yield from anew(self._by_prices(vessel, trials[0]))
            if not said:
                scenarios = self.instance.scenarios
                yield cause(self.instance, Why.FOR_SCENARIOS if scenarios else Why.NOTHING)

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

    @cached_property
    def _rules(self) -> list[Entry]:
        return [
            Entry.of(self._problem, rule)
            for rule in self._problem.rules
            if _MEASURED_HERE.isdisjoint(rule.plugin.declaration.enforces)
        ]

    def _entries_of(self, name: str) -> list[Entry]:
        """A rule whose entries only forbid: without any, and then with each of them alone."""
        rule = next(rule for rule in self._problem.rules if rule.name == name)
        if not rule.plugin.declaration.entries_restrict or not isinstance(rule.data, list):
            return []
        singles = [[entry] for entry in rule.data] if len(rule.data) <= _MOST_ENTRIES else []
        rules = [attrs.evolve(rule, data=data) for data in [[], *singles]]
        return [Entry.of(self._problem.with_rule(each), each) for each in rules]

    def _verdict(self, entry: Entry, vessel: int, call: Call) -> Verdict:
        calls = [*self.calls[:vessel], call, *self.calls[vessel + 1 :]]
        return entry.problem.judge([calls])

    def _by_rules(
        self, vessel: int, call: Call, rules: list[Entry] | None = None
    ) -> Iterator[Cause]:
        own = self.instance.vessels[vessel].id
        for entry in self._rules if rules is None else rules:
            rule = entry.rule
            if rule.name == history.RULE and (gone := self._not_yet_gone(vessel, call)):
                last = max(each.call.departure for each in gone)
                yield cause(self.instance, Why.TAKEN, [each.vessel.id for each in gone], last=last)
            elif (faults := self._faults(entry, vessel, call)) is not None:
                others = [*dict.fromkeys(n for fault in faults for n in fault.vessels if n != own)]
                why = Why.FORBIDDEN_BESIDE if others and not rule.has("describe") else Why.FORBIDDEN
                facts = self._facts(
                    entry, vessel, lambda e: self._faults(e, vessel, call) is not None
                )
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

    def _faults(self, entry: Entry, vessel: int, call: Call) -> list[Violation] | None:
        """How the call breaks the rule; None if it does not."""
        (rule, part, _), cranes = entry, self.instance.terminal.cranes
        faults: list[Violation] = []
        if self._thorough and (rule.has_own_rows or rule.has("check")):
            faults = [
                f for f in self._verdict(entry, vessel, call).violations if f.rule == rule.name
            ]
        elif part and on_grid(self.instance, self.instance.vessels[vessel], call):
            linked = {
                v: self.calls[v] for link in part.precedence if vessel in link[:2] for v in link[:2]
            }
            near = self._quay.in_port_with(call) | linked | {vessel: call}
            faults = [*by_data.violations_by(part, self._problem.choices, vessel, near)]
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

    def _facts(self, whole: Entry, vessel: int, matters: Callable[[Entry], bool]) -> list[str]:
        """The rule in its own words; of a list such as closures, only the entries that matter."""
        if not whole.rule.has("describe"):
            return []

        def facts(entry: Entry) -> list[str]:
            found = entry.rule.findings("describe", Obstacle, stage=self.stage, vessels=[vessel])
            return [obstacle.fact for obstacle in found]

        without, *singles = self._entries(whole.rule.name) or [whole]
        if matters(without):
            return facts(without)
        found = [
            fact
            for e in filter(matters, singles)
            for fact in facts(e)
            if fact not in facts(without)
        ]
        # Entries may be in the way only together, as outages can.
        return found or (facts(whole) if 0 < len(singles) <= _MOST_FACTS else [])

    def _by_prices(self, vessel: int, call: Call) -> Iterator[Cause]:
        def cost(entry: Entry, call: Call) -> float:
            return self._verdict(entry, vessel, call).costs.expected.total

        for entry in self._rules:
            if (name := entry.rule.name) not in self._costs:
                self._costs[name] = cost(entry, self.calls[vessel])
            if (more := cost(entry, call) - self._costs[name]) > 0.005:
                yield cause(self.instance, Why.CHARGED, rule=entry.rule, amount=more)
