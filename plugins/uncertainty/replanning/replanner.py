"""From a plan and the news to a checked plan for the rest of the week."""

import threading
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any, Unpack

import attrs

from quayplan.checking.fit import Occupancy
from quayplan.domain.changes import Change, changes_between
from quayplan.domain.instance import Instance, Sailed
from quayplan.domain.plan import Call, Expected, Plan
from quayplan.errors import InputError, located
from quayplan.extension.config import Config, Overrides
from quayplan.extension.leaving_out import leave_out
from quayplan.files import disk
from quayplan.plugins.uncertainty.given import checked_problem
from quayplan.plugins.uncertainty.replanning.news import News, read_news
from quayplan.plugins.uncertainty.replanning.summary import summary
from quayplan.plugins.uncertainty.replanning.updating import calls_in_force, updated_instance
from quayplan.plugins.uncertainty.updates import REPLAN, Scale
from quayplan.revising.advancing import from_now
from quayplan.revising.effort import EFFORT
from quayplan.revising.revise import Reviser
from quayplan.revising.steady import Revision, draft_of, firm_price
from quayplan.revising.wording import Remark, Why, because, cause, notice
from quayplan.solving.listening import passing_on_listener_errors
from quayplan.solving.outcome import no_plan
from quayplan.solving.problem import Problem
from quayplan.solving.result import Result
from quayplan.solving.run import Progress, Run

TIME_LIMIT = EFFORT.seconds
_LEAVE_CYCLE = "\nTo let late calls run into next week, put cyclic = false in the news."


@attrs.frozen(kw_only=True)
class Replan:
    """The plan for the rest of the week, and how it differs from the one in force."""

    result: Result
    """Its instance holds the news. Its plan is the old baseline, with one recovery stage."""
    now: int
    changes: tuple[Change, ...] = ()
    knock_on: tuple[str, ...] = ()
    """The ships that the news does not name, and whose berth or times change all the same."""
    why_changed: Mapping[str, str] = attrs.field(factory=dict, hash=False)
    """In a steady re-plan, by vessel: a clause that can follow "because"."""
    free_saving: float | None = None
    """In a steady re-plan: how much less the best free re-plan that was found costs.

    It is None if there was no time to seek one."""

    @property
    def calls(self) -> Mapping[str, Call]:
        """What is to happen now, past included. Empty if no plan was found."""
        return self.result.plan.scenarios[REPLAN] if self.result.plan else {}

    def __str__(self) -> str:
        return summary(
            self.result, self.now, self.changes, self.why_changed, self.knock_on, self.free_saving
        )


@passing_on_listener_errors
def replan(
    instance: Instance,
    plan: Plan,
    news: Mapping[str, Any] | disk.StrPath | None = None,
    config: Config | None = None,
    *,
    now: int | str | datetime | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> Replan:
    """Plan the rest of the week. `news` is a TOML or JSON file, or the same as a mapping."""
    config = (config or Config()).with_own_limits(TIME_LIMIT).overridden(**settings)
    return replan_within(instance, plan, news, now, Run.start(config, on_progress, stop))


def replan_within(
    instance: Instance,
    plan: Plan,
    given: Mapping[str, Any] | disk.StrPath | None,
    now: object,
    run: Run,
    plan_source: str = "",
) -> Replan:
    if instance.horizon.now is not None and REPLAN not in instance.rules:
        fault = "is a running plan; carry it on with quayplan update, the board or revise"
        raise InputError(located(instance.source, fault))
    old = checked_problem(instance, plan, run.config, plan_source)
    scale = Scale(old.instance, run.config)
    news = read_news(given, now, scale)
    updated = updated_instance(old, plan, news, scale)
    for note in updated.notes:
        run.announce(note)
    before, stage = calls_in_force(instance, plan), old.instance.stages[old.announced_stage]
    known = {
        vessel.id: Expected(arrival=arrival, due=vessel.expected_end, workload=workload)
        for vessel, arrival, workload in zip(
            old.instance.vessels, stage.arrivals, stage.workloads, strict=True
        )
    }
    reviser = Reviser(
        problem=Problem.build(updated, attrs.evolve(run.config, rules={})),
        plan=attrs.evolve(plan, scenarios={REPLAN: before}, left_out=()),
        known=known,
        free=[*news.vessels, *(added.id for added in news.add)],
        notices=[notice(updated, Remark.STILL_LEFT_OUT, plan.left_out)] * bool(plan.left_out),
    )
    result = _replanned(reviser, news, run.using(partial=False, objective="cost"))
    if result.plan is None:
        reason = result.reason + _LEAVE_CYCLE * updated.horizon.cyclic
        return Replan(result=attrs.evolve(result, reason=reason), now=news.now)
    changes = changes_between(before, result.plan.scenarios[REPLAN])
    moved = [change.vessel for change in changes if change.before and change.after and change.moved]
    names = (cause(updated, Why.OTHER_NAMES),)
    why = {change.vessel: because(result.causes.get(change.vessel, names)) for change in changes}
    return Replan(
        result=attrs.evolve(result, changes=None, why_changed={}),
        now=news.now,
        changes=changes,
        knock_on=tuple(name for name in moved if name not in news.vessels),
        why_changed=why if run.config.solve.steady else {},
        free_saving=reviser.free_saving if run.config.solve.steady else None,
    )


def _replanned(reviser: Reviser, news: News, run: Run) -> Result:
    whole = reviser.problem
    if crowded := _gone_too_late(whole):
        return _around(crowded, reviser, news, run)
    if not news.is_empty:
        return reviser.result(run) if run.config.solve.steady else reviser.free_result(run)
    # A re-plan takes the future as certain, so without news it would only spend the margins.
    revision = reviser.first(run, firm_price(whole.instance))
    return (
        reviser.described(revision, run)
        if revision.found
        else no_plan(whole.instance, revision, run)
    )


def _gone_too_late(problem: Problem) -> dict[str, Call]:
    """The ships that left too late for the gap before the next, which no method can plan."""
    choices, vessels = problem.choices, problem.instance.vessels
    calls = {vessel: begun.call for vessel, begun in choices.begun.items()}
    quay = Occupancy(choices, 1, calls)
    return {
        vessels[vessel].id: call
        for vessel, call in calls.items()
        if choices.gap
        and any(calls[other].start >= call.departure for other in quay.in_the_way(vessel, call))
    }


def _around(gone: Mapping[str, Call], reviser: Reviser, news: News, run: Run) -> Result:
    """Plan the week without these ships, put their calls back, and check it whole."""
    whole, ships = reviser.problem, reviser.problem.instance
    sailed = [Sailed(vessel=ships.vessels[ships.index[name]], call=gone[name]) for name in gone]
    rest = whole.anew(attrs.evolve(leave_out(whole, gone).instance, sailed=tuple(sailed)))
    plan = attrs.evolve(
        reviser.plan, scenarios={REPLAN: {**reviser.plan.scenarios[REPLAN], **gone}}
    )
    made = _replanned(
        attrs.evolve(reviser, problem=rest, plan=from_now(plan, rest.instance)), news, run
    )
    if made.plan is None:
        return attrs.evolve(made, instance=ships)
    revision = Revision(whole, draft_of(whole, reviser.plan), {})
    calls = {**made.plan.scenarios[REPLAN], **gone}
    revision.offer([whole.baseline or (), [calls[name] for name in ships.index]])
    return reviser.described(revision, run) if revision.found else no_plan(ships, revision, run)
