"""A checked plan, with the figures that every output draws on."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TypeVar

import attrs
import numpy as np

from quayplan import Instance, Quantity, Result, Stage, Vessel
from quayplan.checking.plans import faults_of, planned_part, priced, quantities
from quayplan.domain import gaps, words
from quayplan.domain.choices import Choices, Flags
from quayplan.domain.costs import StageCosts
from quayplan.domain.delays import Delay, Punctuality
from quayplan.domain.past import whole_call
from quayplan.domain.plan import Call, Plan, Schedule
from quayplan.domain.windows import Booked, booked
from quayplan.errors import InputError, listed
from quayplan.extension.rule_set import data_of
from quayplan.solving.problem import Problem

T = TypeVar("T")


class Visit(NamedTuple):
    """A whole call, its past too, with all that is needed to describe it."""

    number: int
    """The vessel's place in the instance. Those that have sailed come after the others."""
    vessel: Vessel
    stage: Stage
    call: Call
    planned: Call
    """The same vessel's call in the baseline."""

    @property
    def sailed(self) -> bool:
        return self.number >= len(self.stage.arrivals)

    @property
    def status(self) -> str:
        """Empty for a ship that is still to berth."""
        return "sailed" if self.sailed else "alongside" if self.vessel.berthed else ""

    @property
    def arrival(self) -> int:
        return self.vessel.expected_start if self.sailed else self.stage.arrivals[self.number]

    @property
    def waiting(self) -> int:
        return max(0, self.call.start - self.arrival)

    @property
    def lateness(self) -> int:
        return max(0, self.call.departure - self.vessel.expected_end)

    @property
    def overrun(self) -> int:
        return max(0, self.call.departure - self.planned.release)

    @property
    def moved(self) -> int:
        return self.call.position - self.planned.position

    @property
    def service_level(self) -> float:
        stay = self.vessel.expected_end - self.vessel.expected_start
        return 1 - (self.waiting + self.lateness) / stay


class Stint(NamedTuple):
    """One crane's unbroken work on one vessel."""

    crane: int
    start: int
    end: int
    visit: Visit


@attrs.frozen(eq=False)
class View:
    problem: Problem
    """Of the vessels that have a call."""
    plan: Plan
    schedule: Schedule
    costs: StageCosts
    notes: tuple[str, ...]
    left_out: tuple[Vessel, ...]
    drawn: int = 0
    """The stage whose calls are drawn as the plan. They come first in `schedule` and `visits`."""

    @classmethod
    def of(cls, result: Result) -> "View":
        if result.plan is None:
            raise InputError(f"there is no plan to show. {result.reason}")
        problem, schedule = planned_part(Problem.build(result.instance, result.config), result.plan)
        verdict = problem.judge(schedule)
        if faults := faults_of(result.plan, verdict):
            raise InputError(listed(["the plan fails its check; plan again", *map(str, faults)]))
        # The rows that were left out have a section of their own.
        skipped = gaps.skipped_notes(result.instance.skipped)
        apart = {f"{result.instance.source}: {note}" for note in skipped}
        notes = (*(note for note in result.instance.notes if note not in apart), *result.warnings)
        left_out = tuple(v for v in result.instance.vessels if v.id in result.plan.left_out)
        return cls(problem, priced(result.plan, verdict), schedule, verdict.costs, notes, left_out)

    def in_scenario(self, number: int) -> "View":
        """With a scenario's calls in the place of the plan's. Scenarios count from 1."""
        if not 1 <= number <= len(self.scenarios):
            raise InputError(f"there is no scenario {number}")
        schedule = [self.schedule[number], *self.schedule[1:]]
        return attrs.evolve(self, schedule=schedule, drawn=number)

    @property
    def instance(self) -> Instance:
        return self.problem.instance

    @property
    def choices(self) -> Choices:
        return self.problem.choices

    @property
    def buffered(self) -> bool:
        """Whether there are scenarios, without which a buffer means nothing."""
        return bool(self.scenarios)

    @property
    def scenarios(self) -> Sequence[Stage]:
        return self.instance.stages[1:]

    @property
    def now(self) -> int | None:
        """The step before which all is history; None in a first plan."""
        return self.instance.horizon.now

    @cached_property
    def berth_windows(self) -> dict[str, Booked]:
        """By the id of the call that each is matched to."""
        rules = (rule for rule in self.problem.rules if rule.name == "berth_windows")
        found = (booked(self.instance, getattr(rule.data, "services", ())) for rule in rules)
        return {window.vessel: window for each in found for window in each}

    @cached_property
    def closed(self) -> Flags:
        """By step and section. The rule `history` also bars quay, which is not closed for that."""
        parts, rules = self.problem.parts, self.problem.having("restrict")
        closing = (
            rule for rule in rules if rule.name != "history" and "closed" in parts[rule.name].given
        )
        # No closure binds the past, but the past is drawn as it was.
        whole = (data_of(rule) if self.instance.now else parts[rule.name] for rule in closing)
        return Choices.merged(self.instance, whole).closed

    @cached_property
    def slowed(self) -> Flags:
        """The steps in which a rule stops or slows the work on every ship that is still to come."""
        ships = [v for v in range(len(self.instance.vessels)) if v not in self.choices.begun]
        return np.asarray((self.choices.pace[ships] < 1).all(axis=0) & bool(ships))

    @cached_property
    def quantities(self) -> list[Quantity]:
        """What the rules report of the calls that are drawn."""
        return self.quantities_in(self.drawn)

    def quantities_in(self, stage: int) -> list[Quantity]:
        return quantities(self.problem, self.schedule, stage)

    def delay(self, visit: Visit) -> Delay:
        return Delay.of(self.choices, visit.vessel, visit.call, visit.arrival)

    @cached_property
    def punctuality(self) -> Punctuality:
        """Of the ships alongside and those to come."""
        return Punctuality.of(map(self.delay, self.visits[0]))

    @property
    def title(self) -> str:
        return self.instance.name or Path(self.instance.source).stem or "Berth plan"

    @cached_property
    def visits(self) -> list[list[Visit]]:
        """The calls of the plan by stage, in order of berthing."""
        vessels = self.instance.vessels
        stages = [attrs.evolve(self.instance.stages[self.drawn], index=0), *self.scenarios]
        baseline = self.schedule[0]
        return [
            _in_order(
                Visit(n, ship, stage, whole_call(ship, calls[n]), whole_call(ship, baseline[n]))
                for n, ship in enumerate(vessels)
            )
            for stage, calls in zip(stages, self.schedule, strict=False)
        ]

    @cached_property
    def week(self) -> list[Visit]:
        """The baseline and the calls that are over, in order of berthing."""
        stage, sailed = self.instance.stages[0], []
        for number, gone in enumerate(self.instance.sailed, len(self.instance.vessels)):
            call = gone.call.without_buffer()
            sailed.append(Visit(number, gone.vessel, stage, call, call))
        return _in_order([*self.visits[0], *sailed])

    @cached_property
    def roster(self) -> list[Stint]:
        """The baseline, by crane and time. It is empty where cranes have no names."""
        stints = (s for v in self.visits[0] for s in _stints(v, self.schedule[0][v.number]))
        return sorted(stints, key=lambda stint: (stint.crane, stint.start))

    @property
    def past_stints(self) -> list[Stint]:
        pasts = ((v, v.call if v.sailed else v.vessel.berthed) for v in self.week)
        return [stint for visit, call in pasts if call for stint in _stints(visit, call)]

    @property
    def day(self) -> int:
        """In whole steps."""
        return max(1, round(24 * 60 / self.instance.horizon.step_minutes))

    @property
    def dated(self) -> bool:
        return self.instance.horizon.start is not None

    @cached_property
    def period(self) -> range:
        """The steps that shares of use refer to: the cycle, or first berthing to last leaving."""
        calls = self.schedule[0]
        if self.choices.cyclic or not calls:
            return range(self.instance.horizon.steps)
        return range(min(call.start for call in calls), max(call.departure for call in calls))

    @property
    def quay_use(self) -> float:
        """The share of the open quay that ships lie at."""
        calls = zip(self.instance.vessels, self.schedule[0], strict=True)
        used = sum(vessel.length * (call.departure - call.start) for vessel, call in calls)
        closed = self.closed[self.period].sum()
        return used / max(self.instance.terminal.sections * len(self.period) - int(closed), 1)

    @property
    def crane_use(self) -> float:
        """The share of the cranes in service that are at work."""
        capacity = np.minimum(self.choices.capacity[self.period], self.instance.terminal.cranes)
        return sum(sum(call.cranes) for call in self.schedule[0]) / max(int(capacity.sum()), 1)

    def needed_until(self, visit: Visit) -> int:
        """The end of the part of a baseline call's buffer that some scenario uses."""
        if visit.sailed or not self.buffered:
            return visit.call.departure
        return self.plan.needed_until(visit.vessel.id)

    def advised_arrival(self, visit: Visit) -> float | None:
        """When to be at the pilot station; None for a ship that has berthed."""
        if visit.sailed or visit.vessel.alongside:
            return None
        return visit.call.start - float(self.choices.pilotage[visit.number])

    def wall_clock(self, step: float) -> datetime | None:
        return words.wall_clock(self.instance, step)


def runs(values: Sequence[T], first: int = 0) -> Iterator[tuple[int, int, T]]:
    """Each run of equal values, as (start, end, value)."""
    for value, run in groupby(values):
        end = first + sum(1 for _ in run)
        yield first, end, value
        first = end


def rectangles(mask: Flags, first: int = 0) -> Iterator[tuple[int, int, int, int]]:
    """The marked cells of a table by step and column, as (start, end, low, high)."""
    for start, end, row in runs([row.tobytes() for row in mask], first):
        yield from ((start, end, low, high) for low, high, marked in runs(row) if marked)


def crane_numbers(call: Call) -> range:
    """From the lowest to the highest crane that serves the call."""
    blocks = [(f, f + n) for f, n in zip(call.first_crane or (), call.cranes, strict=False) if n]
    return range(min(blocks)[0], max(end for _, end in blocks)) if blocks else range(0)


def _in_order(visits: Iterable[Visit]) -> list[Visit]:
    return sorted(visits, key=lambda visit: (visit.call.start, visit.call.position))


def _stints(visit: Visit, call: Call) -> Iterator[Stint]:
    gangs = list(zip(call.first_crane or (), call.cranes, strict=False))
    for crane in crane_numbers(call):
        serving = [first <= crane < first + count for first, count in gangs]
        for start, end, at_work in runs(serving, call.start):
            if at_work:
                yield Stint(crane, start, end, visit)
