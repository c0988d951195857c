"""A checked plan, with the figures that every output draws on."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TypeVar

import attrs
import numpy as np

from quayplan.checking.plans import faults_of, planned_part
from quayplan.domain import gaps
from quayplan.domain.choices import Choices
from quayplan.domain.costs import StageCosts
from quayplan.domain.instance import Instance, Stage, Vessel
from quayplan.domain.plan import Call, Plan, Schedule
from quayplan.errors import InputError, listed
from quayplan.solving.problem import Problem
from quayplan.solving.result import Result

T = TypeVar("T")


class Visit(NamedTuple):
    """A call, with all that is needed to describe it."""

    number: int
    """The vessel's place in the instance."""
    vessel: Vessel
    stage: Stage
    call: Call
    planned: Call
    """The same vessel's call in the baseline."""

    @property
    def arrival(self) -> int:
        return self.stage.arrivals[self.number]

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
        apart = {
            f"{result.instance.source}: {n}" for n in gaps.skipped_notes(result.instance.skipped)
        }
        notes = (*(note for note in result.instance.notes if note not in apart), *result.warnings)
        left_out = tuple(v for v in result.instance.vessels if v.id in result.plan.left_out)
        view = cls(problem, result.plan, schedule, verdict.costs, notes, left_out)
        return attrs.evolve(view, schedule=[schedule[1]] * 2, drawn=1) if view.replanned else view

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
        """The one scenario of a re-plan is the plan itself, and does not count."""
        return () if self.replanned else self.instance.stages[1:]

    @property
    def now(self) -> int | None:
        """The step before which all is history; None in a first plan."""
        return self.instance.rules.get("replan", {}).get("now") if self.replanned else None

    @property
    def service_level(self) -> float:
        """A re-plan's file states that of the first plan."""
        levels = (visit.service_level for visit in self.visits[0])
        return min(levels, default=1) if self.replanned else self.plan.service_level

    @property
    def replanned(self) -> bool:
        """Whether the baseline is an old one, so that its one recovery is drawn in its place."""
        return bool(self.choices.given_baseline) and len(self.instance.scenarios) == 1

    @property
    def title(self) -> str:
        name = self.instance.name or Path(self.instance.source).stem or "Berth plan"
        return f"{name}, re-planned" if self.replanned else name

    @cached_property
    def visits(self) -> list[list[Visit]]:
        """By stage, in order of berthing."""
        vessels = self.instance.vessels
        stages = [attrs.evolve(self.instance.stages[self.drawn], index=0), *self.scenarios]
        baseline = self.choices.given_baseline or self.schedule[0]
        return [
            sorted(
                (Visit(n, vessels[n], stage, call, baseline[n]) for n, call in enumerate(calls)),
                key=lambda visit: (visit.call.start, visit.call.position),
            )
            for stage, calls in zip(stages, self.schedule, strict=False)
        ]

    @cached_property
    def roster(self) -> list[Stint]:
        """The baseline, by crane and time. It is empty where cranes have no names."""
        stints = (stint for visit in self.visits[0] for stint in _stints(visit))
        return sorted(stints, key=lambda stint: (stint.crane, stint.start))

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
        used = sum(v.vessel.length * (v.call.departure - v.call.start) for v in self.visits[0])
        closed = self.choices.closed[self.period].sum() if self.choices.uses("closed") else 0
        return used / max(self.instance.terminal.sections * len(self.period) - int(closed), 1)

    @property
    def crane_use(self) -> float:
        """The share of the cranes in service that are at work."""
        capacity = np.minimum(self.choices.capacity[self.period], self.instance.terminal.cranes)
        return sum(sum(call.cranes) for call in self.schedule[0]) / max(int(capacity.sum()), 1)

    def needed_until(self, visit: Visit) -> int:
        """The end of the part of a baseline call's buffer that some scenario uses."""
        return self.plan.needed_until(visit.vessel.id) if self.buffered else visit.call.departure

    def wall_clock(self, step: int) -> datetime | None:
        """The terminal's time without its zone, as spreadsheets keep it."""
        try:
            moment = self.instance.horizon.moment(step)
        except OverflowError:  # an arrival may lie far outside the horizon
            return None
        return moment and moment.replace(tzinfo=None)


def runs(values: Sequence[T], first: int = 0) -> Iterator[tuple[int, int, T]]:
    """Each run of equal values, as (start, end, value)."""
    for value, run in groupby(values):
        end = first + sum(1 for _ in run)
        yield first, end, value
        first = end


def crane_numbers(call: Call) -> range:
    """From the lowest to the highest crane that serves the call."""
    if not call.first_crane:
        return range(0)
    ends = (first + count for first, count in zip(call.first_crane, call.cranes, strict=False))
    return range(min(call.first_crane), max(ends))


def _stints(visit: Visit) -> Iterator[Stint]:
    gangs = list(zip(visit.call.first_crane or (), visit.call.cranes, strict=False))
    for crane in crane_numbers(visit.call):
        serving = [first <= crane < first + count for first, count in gangs]
        for start, end, at_work in runs(serving, visit.call.start):
            if at_work:
                yield Stint(crane, start, end, visit)
