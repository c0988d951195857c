"""Improves a revised plan's recoveries, only around what has changed.

That is quick however long the week is. It also makes the two plans differ in cost by what the
changes cost, and not by what a longer search would have found anyway.
"""

from collections.abc import Collection
from typing import NamedTuple

import attrs

from quayplan.domain.choices import Choices
from quayplan.domain.plan import Schedule
from quayplan.extension.leaving_out import leave_out
from quayplan.revising.combining import Draft, combined
from quayplan.revising.steering import Restrict, attempt, finished_in_place, steered
from quayplan.solving.incumbent import Candidate
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run


class Freedom(NamedTuple):
    """The vessels whose baseline calls may change too, and the limits that they must keep."""

    vessels: Collection[str]
    restrict: Restrict


def improved_nearby(
    problem: Problem, plan: Candidate, earlier: Draft, freedom: Freedom, run: Run, moves: int
) -> Candidate:
    if not (near := _near(plan.schedule, earlier)) or run.over:
        return plan
    names = [problem.instance.vessels[vessel].id for vessel in near]
    part = leave_out(problem, problem.instance.index.keys() - names)
    schedule: Schedule = [[calls[vessel] for vessel in near] for calls in plan.schedule]
    free = problem.baseline is None and any(name in freedom.vessels for name in names)
    given = attrs.evolve(part, baseline=tuple(schedule[0]))
    if found := attempt(given, run.share(0.6 if free else 1.0), moves, schedule).found:
        schedule = found.schedule
        plan = _better(plan, _put_back(problem, plan, near, schedule))
    if not free or run.over:
        return plan
    if found := attempt(_holding(part, schedule, freedom), run, moves, schedule).found:
        calls = zip(names, found.schedule[0], schedule[0], strict=True)
        baseline = [new if name in freedom.vessels else old for name, new, old in calls]
        freedom.restrict(limits := Choices(part.instance))
        if all(limits.may_berth[vessel, call.position] for vessel, call in enumerate(baseline)):
            plan = _better(plan, _put_back(problem, plan, near, [baseline, *found.schedule[1:]]))
    return plan


def _near(schedule: Schedule, earlier: Draft) -> list[int]:
    """The vessels whose calls have changed in some stage, and those in port with them there."""
    near: set[int] = set()
    for calls, olds in zip(schedule, earlier, strict=True):
        pairs = [p for p in zip(calls, olds, strict=True) if not (p[1] and p[0].same_work(p[1]))]
        for changed in (call for pair in pairs for call in pair if call):
            near.update(
                vessel
                for vessel, call in enumerate(calls)
                if call.start <= changed.departure and changed.start <= call.departure
            )
    return sorted(near)


def _holding(part: Problem, schedule: Schedule, freedom: Freedom) -> Problem:
    def hold(choices: Choices) -> None:
        freedom.restrict(choices)
        for name, vessel in part.instance.index.items():
            if name not in freedom.vessels:
                call = schedule[0][vessel]
                choices.earliest_start[0, vessel] = choices.latest_start[0, vessel] = call.start
                choices.latest_end[0, vessel] = call.departure
                choices.may_berth[vessel] = False
            # No limit on positions holds in the baseline alone, so allow those now in use.
            choices.may_berth[vessel, [calls[vessel].position for calls in schedule]] = True

    return steered(part, hold)


def _put_back(problem: Problem, plan: Candidate, near: list[int], part: Schedule) -> Candidate:
    wanted = [list(calls) for calls in plan.schedule]
    for calls, improved in zip(wanted, part, strict=True):
        for vessel, call in zip(near, improved, strict=True):
            calls[vessel] = call
    if not plan.verdict.violations:
        return combined(problem, wanted, plan.schedule)
    # A planner's own baseline may break rules, and is priced all the same.
    given = attrs.evolve(problem, baseline=tuple(plan.schedule[0]))
    return finished_in_place(problem, combined(given, wanted, plan.schedule).schedule)


def _better(old: Candidate, new: Candidate) -> Candidate:
    return min(old, new, key=lambda plan: (len(plan.verdict.violations), plan.value))
