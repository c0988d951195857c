"""Makes one schedule of two, with the checker as the only judge of what goes together."""

from collections.abc import Collection, Iterator, Sequence

import attrs

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call, Schedule
from quayplan.domain.violation import Violation
from quayplan.revising.steering import attempt, finished_in_place
from quayplan.solving.incumbent import Candidate
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key

Draft = Sequence[Sequence[Call | None]]
"""A schedule in which calls may be missing, and may break rules."""

_FIRST_MOVES = 8
"""For each call of a recovery that only fills the gaps of an earlier one."""
_STAGES_WORTH_SPARING = 5


def faults_before_finishing(problem: Problem, schedule: Schedule) -> tuple[Violation, ...]:
    """What breaks a rule, whichever buffers and crane names are given afterwards."""
    # Pricing the recoveries finds no fault, and takes a third of the time.
    return _not_enforcing(problem, "named", "recovery").judge(_bare(problem, schedule)).violations


def _not_enforcing(problem: Problem, *fields: str) -> Problem:
    rules = (r for r in problem.rules if set(fields).isdisjoint(r.plugin.declaration.enforces))
    return attrs.evolve(problem, rules=tuple(rules))


def _bare(problem: Problem, schedule: Schedule) -> Schedule:
    return [problem.baseline or [call.without_buffer() for call in schedule[0]], *schedule[1:]]


def combined(problem: Problem, wanted: Draft, fallback: Schedule) -> Candidate:
    """The calls of `wanted`, except where a rule is only kept with those of `fallback`.

    `fallback` keeps the rules, so the result does too.
    """
    mixed = [
        [call or other for call, other in zip(*calls, strict=True)]
        for calls in zip(wanted, fallback, strict=True)
    ]
    changed: Collection[int] = range(len(mixed))
    while True:
        if not (faults := _faults_in(problem, mixed, changed)):
            candidate = finished_in_place(problem, _bare(problem, mixed))
            if not (faults := candidate.verdict.violations):
                return candidate
        own = {
            (stage, vessel)
            for stage, calls in enumerate(mixed)
            for vessel, call in enumerate(calls)
            if call != fallback[stage][vessel]
        }
        if not own:
            return finished_in_place(problem, fallback)
        blamed = (own.intersection(keys) for keys in _blamed(problem.instance, faults, own))
        taken = next(filter(None, blamed))
        for stage, vessel in taken:
            mixed[stage][vessel] = fallback[stage][vessel]
        changed = {stage for stage, _ in taken} | {f.stage.index if f.stage else 0 for f in faults}


def _faults_in(
    problem: Problem, schedule: Schedule, stages: Collection[int]
) -> tuple[Violation, ...]:
    """One change leads to the next, often in a few of many scenarios. Those are quick to judge."""
    instance, kept = problem.instance, sorted({0, *stages})
    if 0 in stages or problem.row_rules or len(schedule) - len(kept) < _STAGES_WORTH_SPARING:
        return faults_before_finishing(problem, schedule)
    scenarios = [
        attrs.evolve(instance.scenarios[s - 1], probability=1 / len(stages)) for s in kept[1:]
    ]
    part = problem.changed(attrs.evolve(instance, scenarios=scenarios))
    return tuple(
        attrs.evolve(fault, stage=fault.stage and instance.stages[kept[fault.stage.index]])
        for fault in faults_before_finishing(part, [schedule[stage] for stage in kept])
    )


def _blamed(
    instance: Instance, faults: Sequence[Violation], calls: Collection[Key]
) -> Iterator[Collection[Key]]:
    """Ever more of the calls, since a rule need not name all that take part in a fault."""
    named = {
        (fault.stage.index if fault.stage else 0, instance.index.get(name, -1))
        for fault in faults
        for name in fault.vessels
    }
    yield named
    vessels, stages = {vessel for _, vessel in named}, {f.stage.index for f in faults if f.stage}
    yield [key for key in calls if key[1] in vessels]
    yield [key for key in calls if key[0] in stages]
    yield calls


def complete(draft: Draft) -> Schedule | None:
    """The draft as a schedule, if no call is missing."""
    schedule = [[call for call in calls if call] for calls in draft]
    return schedule if list(map(len, schedule)) == list(map(len, draft)) else None


def with_recoveries(
    problem: Problem, announced: Schedule, earlier: Draft, run: Run
) -> Candidate | None:
    """The announced calls, with the recoveries of `earlier` wherever those still keep the rules."""
    wanted = [*announced, *earlier[len(announced) :]]
    if (schedule := complete(wanted)) and not faults_before_finishing(problem, schedule):
        candidate = finished_in_place(problem, _bare(problem, schedule))
        if not candidate.verdict.violations:
            return candidate
    given = attrs.evolve(problem, baseline=tuple(announced[0]))
    # Naming cranes is slow, seldom fails, and is done again on combining.
    for part in (_not_enforcing(given, "named"), given):
        if (fresh := attempt(part, run, _FIRST_MOVES).found) is None:
            break
        if not (candidate := combined(problem, wanted, fresh.schedule)).verdict.violations:
            return candidate
    return None
