"""Carrying on from a plan that was made before vessels were added, removed or retimed."""

from collections.abc import Mapping
from statistics import median

import attrs

from quayplan.domain.changes import Change, changes_between
from quayplan.domain.display import span
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call, Plan
from quayplan.domain.words import joined
from quayplan.errors import InputError, located
from quayplan.revising.combining import complete
from quayplan.revising.steady import Revision, draft_of, firm_price, misfits
from quayplan.revising.steering import announced_stage
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

_DAY_MINUTES = 24 * 60
_MOST_NAMED = 10


def refuse_if_unrelated(instance: Instance, plan: Plan, source: str = "") -> None:
    known = {*plan.baseline, *plan.left_out}
    shared = len(known & instance.index.keys())
    if known and instance.vessels and 4 * shared < max(len(known), len(instance.vessels)):
        fault = (
            f"the plan was not made for {instance.source or 'this instance'}, as the two have "
            f"only {shared} vessels in common; give the input that it was made for"
        )
        raise InputError(located(source, fault))


def aligned(instance: Instance, plan: Plan, run: Run) -> Plan:
    """The plan on the instance's steps. A table's step 0 moves by days with its first ship."""
    refuse_if_unrelated(instance, plan)
    if gone := [name for name in plan.baseline if name not in instance.index]:
        run.warn(f"the initial plan has calls that the input no longer has: {_some(gone)}")
    day, rest = divmod(_DAY_MINUTES, instance.horizon.step_minutes)
    offsets = [
        vessel.expected_start - plan.baseline[vessel.id].start
        for vessel in instance.vessels
        if vessel.id in plan.baseline
    ]
    if instance.horizon.start is None or rest or not offsets:
        return plan
    shift = day * round(median(offsets) / day)
    # Ships seldom wait alike, so most of them being off by the same whole days is no accident.
    if not shift or sum(abs(offset - shift) <= 1 for offset in offsets) < max(len(offsets) / 2, 2):
        return plan
    way = "earlier" if shift > 0 else "later"
    run.warn(
        f"the horizon seems to begin {span(instance, abs(shift))} {way} than the initial plan's, "
        "so its steps were counted anew"
    )

    def shifted(calls: Mapping[str, Call]) -> dict[str, Call]:
        return {
            name: attrs.evolve(
                call.without_buffer(),
                start=call.start + shift,
                leave=None if call.leave is None else call.leave + shift,
            )
            for name, call in calls.items()
        }

    scenarios = {name: shifted(calls) for name, calls in plan.scenarios.items()}
    return attrs.evolve(plan, baseline=shifted(plan.baseline), scenarios=scenarios)


def start_from(best: Incumbent, plan: Plan | None, run: Run) -> Incumbent:
    """Offer `best` the plan, or else what still fits of it, with the rest planned around that."""
    if plan is None:
        return best
    problem, earlier = best.problem, draft_of(best.problem, plan)
    schedule = complete(earlier)
    if (
        schedule
        and not problem.judge(schedule).violations
        and not best.offer(schedule).verdict.violations
    ):
        return best
    instance, free = problem.instance, misfits(problem, earlier)
    revision = Revision(problem, earlier, free, firm_price(instance))
    if (found := revision.first_plan(run.using(time_limit=1).share(0.3))) is None:
        run.warn("the initial plan was not used, since no way to repair it was found in time")
        return best
    best.keep(found)
    for vessel in sorted(free)[:_MOST_NAMED]:
        run.warn(f"{instance.vessels[vessel].id} was planned anew, since {free[vessel]}")
    moved = revision.moved(found) | free.keys()
    if others := [instance.vessels[v].id for v in sorted(moved - set(sorted(free)[:_MOST_NAMED]))]:
        run.warn(f"the initial plan's calls could not be kept for {_some(others)}")
    elif not free:
        run.warn(
            "the initial plan's berths and times were kept, and its cranes or recoveries renewed"
        )
    return best


def moves(problem: Problem, before: Plan, after: Plan) -> tuple[Change, ...]:
    """The announced calls that are new or gone, or have another berth or other times."""
    old, new = (announced(problem, plan) for plan in (before, after))
    return tuple(
        change
        for change in changes_between(old, new)
        if not (change.before and change.after and change.before.slot == change.after.slot)
        and change.vessel not in after.left_out
    )


def announced(problem: Problem, plan: Plan) -> Mapping[str, Call]:
    if announced_stage(problem):
        return plan.scenarios.get(problem.instance.scenarios[0].id, {})
    return plan.baseline


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return joined(names[:_MOST_NAMED] + ([f"{more} more"] if more > 0 else []))
