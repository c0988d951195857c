"""What keeps a ship from a better call: other ships, cranes, rules or its own work."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import attrs
import numpy as np

from quayplan.checking.shape import on_grid
from quayplan.checking.verdict import Verdict
from quayplan.domain.choices import UNLIMITED, Counts
from quayplan.domain.display import instant, span
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call, Schedule
from quayplan.domain.violation import Violation
from quayplan.domain.words import counted, joined
from quayplan.domain.work import TOLERANCE, work_needed
from quayplan.extension.hooks import Obstacle
from quayplan.extension.rules import Rule
from quayplan.revising.steering import announced_stage, nominal
from quayplan.solving.problem import Problem

_MEASURED_HERE = {"exclusive", "crane_limit", "named", "cyclic", "buffers"}
"""The rules that enforce these would only say again that ships or cranes are in the way."""
_MOST_ENTRIES, _MOST_FACTS = 60, 4


@attrs.frozen
class Cause:
    """One thing that is in a ship's way."""

    kind: Literal["quay", "cranes", "rule", "work", "waiting", "cost"]
    text: str
    """A clause that can follow "because"."""
    vessels: tuple[str, ...] = ()
    """The other ships that have a part in it."""
    rule: str = ""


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
        self.stage = problem.instance.stages[announced_stage(problem)]
        self._given = schedule[: self.stage.index]
        self.calls = [call.without_buffer() for call in schedule[self.stage.index]]
        self._costs: dict[str, float] = {}

    def of_waiting(self, vessel: int) -> Iterator[Cause]:
        call, arrival = self.calls[vessel], self.stage.arrivals[vessel]
        if call.start <= arrival:
            return
        if call.start == 0:
            yield Cause("rule", "it arrives before the plan begins")
            return
        first, fewest = max(arrival, 0), self.instance.vessels[vessel].min_cranes
        waiting = Call(position=call.position, start=first, cranes=(fewest,) * (call.start - first))
        # What holds it back on arrival need not be what holds it back last.
        starts = dict.fromkeys((first, call.start - 1))
        trials = [self._call(vessel, call.position, start, call.cranes) for start in starts]
        yield from self._in_the_way(vessel, trials, waiting, "its berth")

    def of_position(self, vessel: int) -> Iterator[Cause]:
        call, position = self.calls[vessel], preferred(self.instance, vessel)
        if position is not None and position != call.position:
            trial = self._call(vessel, position, call.start, call.cranes)
            yield from self._in_the_way(vessel, [trial], trial, "its preferred berth")

    def of_lateness(self, vessel: int) -> Iterator[Cause]:
        instance, ship, call = self.instance, self.instance.vessels[vessel], self.calls[vessel]
        if call.departure <= ship.expected_end:
            return
        arrival, shortest = self.stage.arrivals[vessel], self.shortest(vessel, call.position)
        if call.start > arrival:
            yield Cause("waiting", f"it berths {span(instance, call.start - arrival)} late")
        if arrival + shortest > ship.expected_end:
            cranes = counted(min(ship.max_cranes, instance.terminal.cranes), "crane")
            left = span(instance, max(ship.expected_end - arrival, 0))
            takes = f"its work there takes {span(instance, shortest)} even with {cranes}"
            yield Cause("work", f"{takes}, and it is due out {left} after it arrives")
        if call.departure > call.end:
            yield from self._by_rules(vessel, attrs.evolve(call, leave=None))
        if len(call.cranes) > shortest:
            most = min(ship.max_cranes, instance.terminal.cranes)
            fastest = self._call(vessel, call.position, call.start, (most,) * shortest)
            yield from self._in_the_way(vessel, [fastest], fastest, "its berth")

    def against(self, vessel: int, call: Call) -> Iterator[Cause]:
        """What keeps the vessel from this call, which it once had."""
        if on_grid(self.instance, self.instance.vessels[vessel], call := call.without_buffer()):
            yield from self._by_ships(vessel, call, "its old berth")
            yield from self._by_rules(vessel, attrs.evolve(call, first_crane=None))

    def shortest(self, vessel: int, position: int) -> int:
        """The steps of work there with all the cranes that it can have."""
        ship, terminal = self.instance.vessels[vessel], self.instance.terminal
        if (tabled := self.choices.handling[self.stage.index, vessel]).any():
            return int(tabled[tabled > 0].min())
        workload = self.choices.required_work[self.stage.index, vessel]
        work = work_needed(self.choices, vessel, workload, np.array(position)) - TOLERANCE
        return max(
            1, math.ceil(work / min(ship.max_cranes, terminal.cranes) ** terminal.interference)
        )

    def _call(self, vessel: int, position: int, start: int, cranes: tuple[int, ...]) -> Call:
        end = start + len(cranes)
        leave = int(self.choices.departures[vessel, end])
        return Call(
            position=position,
            start=start,
            cranes=cranes,
            leave=leave if end < leave < UNLIMITED else None,
        )

    def _in_the_way(
        self, vessel: int, trials: list[Call], needed: Call, berth: str
    ) -> Iterator[Cause]:
        said: set[str] = set()

        def anew(causes: Iterator[Cause]) -> Iterator[Cause]:
            for cause in causes:
                if cause.text not in said:
                    said.add(cause.text)
                    yield cause

        yield from anew(self._by_ships(vessel, needed, berth))
        for trial in trials:
            yield from anew(self._by_rules(vessel, trial))
        if not said:
            # Its fewest cranes would be free, but perhaps not the gang that it has.
            yield from anew(self._by_ships(vessel, trials[0], berth))
        if not said:
            yield from anew(self._by_prices(vessel, trials[0]))
        if not said:
            text = "no better plan was found, though nothing is in its way"
            if len(self.instance.stages) > self.stage.index + 1:
                text = "the plan allows for the scenarios, though nothing is in its way"
            yield Cause("cost", text)

    def _names(self, vessels: Counts | list[int]) -> tuple[str, ...]:
        in_turn = sorted(vessels, key=lambda vessel: self.calls[vessel].start)
        return tuple(self.instance.vessels[vessel].id for vessel in in_turn)

    @cached_property
    def _extents(self) -> Counts:
        """The left and right edges, the starts and the departures."""
        pairs = zip(self.instance.vessels, self.calls, strict=True)
        return np.array(
            [(c.position, c.position + v.length, c.start, c.departure) for v, c in pairs]
        ).T

    def _on_the_quay(self, vessel: int, call: Call, berth: str) -> Iterator[Cause]:
        (lefts, rights, starts, ends), gap = self._extents, self.choices.gap
        shared = (lefts < call.position + self.instance.vessels[vessel].length) & (
            call.position < rights
        )
        shared[vessel] = False
        now = shared & (starts < call.departure + gap) & (call.start < ends + gap)
        if now.any() and self.choices.exclusive:
            names, first, last = (
                self._names(np.flatnonzero(now)),
                starts[now].min(),
                ends[now].max(),
            )
            since = f" from {instant(self.instance, int(first))}" if first > call.start else ""
            until = f"{since} until {instant(self.instance, int(last))}"
            yield Cause("quay", f"{berth} is taken by {joined(names)}{until}", names)
        reach = np.maximum(ends - call.start, call.departure - starts) + gap
        if (wraps := shared & ~now & (reach > self.choices.period)).any():
            names = self._names(np.flatnonzero(wraps))
            yield Cause("quay", f"{berth} is taken by {joined(names)} of another cycle", names)

    @cached_property
    def _gangs(self) -> Counts:
        """By vessel and step of the cycle."""
        gangs = np.zeros((len(self.calls), self.instance.horizon.total_steps), np.int64)
        for row, call in zip(gangs, self.calls, strict=True):
            row[np.arange(call.start, call.end) % self.choices.period] = call.cranes
        return gangs

    def _by_ships(self, vessel: int, call: Call, berth: str) -> Iterator[Cause]:
        yield from (on_the_quay := list(self._on_the_quay(vessel, call, berth)))
        steps = np.arange(call.start, call.end) % self.choices.period
        others = self._gangs[:, steps]
        # A ship that gave up the berth would give up its cranes too.
        others[[vessel, *(self.instance.index[n] for c in on_the_quay for n in c.vessels)]] = 0
        short = others.sum(axis=0) + call.cranes > self.choices.capacity[steps]
        if names := self._names(np.flatnonzero(others[:, short].any(axis=1))):
            yield Cause("cranes", f"the cranes that it needs are at work on {joined(names)}", names)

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
            if (faults := self._faults(self._problem, rule, vessel, call)) is not None:
                others = dict.fromkeys(n for fault in faults for n in fault.vessels if n != own)
                text = joined(self._facts(rule, vessel, call)) or f"{_named(rule)} forbids it"
                if others and not rule.has("describe"):
                    text += f" beside {joined(others)}"
                yield Cause("rule", text, tuple(others), rule.name)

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
                text = f"{_named(rule)} would charge {more:,.2f} more otherwise"
                yield Cause("cost", text, rule=rule.name)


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


def _named(rule: Rule) -> str:
    summary = rule.plugin.declaration.summary
    return f"the rule {rule.name!r}" + (f" ({summary})" if summary else "")
