"""From a plan and the news to a checked plan for the rest of the week."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, Unpack

import attrs

from quayplan.domain.changes import Change, changes_between
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call, Plan, Schedule
from quayplan.domain.words import joined
from quayplan.extension.config import Config, Overrides
from quayplan.files import disk
from quayplan.plugins.uncertainty.given import checked_problem
from quayplan.plugins.uncertainty.replanning.news import News, read_news
from quayplan.plugins.uncertainty.replanning.summary import summary
from quayplan.plugins.uncertainty.replanning.updating import (
    calls_in_force,
    updated_instance,
)
from quayplan.plugins.uncertainty.updates import REPLAN, Scale
from quayplan.revising.steady import Revision, least_saving
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.listening import passing_on_listener_errors
from quayplan.solving.method import Outcome, prepare_method
from quayplan.solving.outcome import final_plan, why_no_plan
from quayplan.solving.problem import Problem
from quayplan.solving.result import Result
from quayplan.solving.run import Progress, Run

TIME_LIMIT = 4.0
_SEARCH_SHARE = 0.85
_LEAST_SECONDS = 1.0
_IN_THE_NEWS = "the news names it"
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
    """In a steady re-plan: how much less the best free re-plan that was found costs."""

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
    old = checked_problem(instance, plan, run.config, plan_source)
    if plan.left_out:
        run.warn(
            f"the plan leaves out {joined(plan.left_out)}; to plan a ship now, add it in the news"
        )
    scale = Scale(old.instance, run.config)
    news = read_news(given, now, scale)
    updated = updated_instance(old, plan, news, scale)
    for note in updated.notes:
        run.announce(note)
    # The config's rules are in the instance by now, less those of cancelled vessels.
    config = attrs.evolve(run.config, rules={})
    best, before = Incumbent(Problem.build(updated, config)), calls_in_force(instance, plan)
    minimise = prepare_method(best.problem, run)
    if before.keys() >= updated.index.keys():
        _offer_as_named(best, [before[name] for name in updated.index])
    # A re-plan takes the future as certain, so without news it would only spend the margins.
    revision, free = _revision(best.problem, before, news), None
    if best.found is None or not news.is_empty:
        # On a busy machine, starting up can take all of so short a limit.
        least = min(_LEAST_SECONDS, run.config.solve.time_limit)
        searching = run.lasting(max(run.remaining * _SEARCH_SHARE, least))
        steady = revision.first_plan(searching.share(0.6)) if config.solve.steady else None
        if steady:
            best.keep(steady)
        minimise(best, searching)
        if steady:
            # The free search has given the bound, and the cost to compare with.
            free, best.found = best.value, steady
        elif config.solve.steady and best.found:
            run.warn("no steady plan was found in time, so the week was re-planned freely")
    _undo_needless_changes(best, before, run)
    made = final_plan(Outcome(best, best.proven, best.total_bound), run)
    result = Result(
        instance=updated,
        config=config,
        status=made.status if made else "infeasible" if best.infeasible else "unknown",
        plan=made,
        reason="" if made else why_no_plan(best, run) + _LEAVE_CYCLE * updated.horizon.cyclic,
        seconds=run.seconds,
        warnings=run.warnings,
    )
    changes = changes_between(before, made.scenarios[REPLAN]) if made else ()
    moved = [c.vessel for c in changes if c.before and c.after and c.before.slot != c.after.slot]
    knock_on = tuple(name for name in moved if name not in news.vessels)
    if free is None or best.found is None:
        return Replan(result=result, now=news.now, changes=changes, knock_on=knock_on)
    return Replan(
        result=result,
        now=news.now,
        changes=changes,
        knock_on=knock_on,
        why_changed=_reasons(revision, best.found.schedule, changes),
        free_saving=round(max(best.value - free, 0.0), 6),
    )


def _revision(problem: Problem, before: Mapping[str, Call], news: News) -> Revision:
    instance = problem.instance
    named = {*news.vessels, *(added.id for added in news.add)}
    return Revision(
        problem,
        earlier=[problem.baseline or (), [before.get(name) for name in instance.index]],
        free={v: _IN_THE_NEWS for name, v in instance.index.items() if name in named},
        price=least_saving(instance, problem.config.solve),
    )


def _reasons(revision: Revision, schedule: Schedule, changes: Sequence[Change]) -> dict[str, str]:
    index = revision.problem.instance.index
    reasons = revision.reasons(schedule, [index[c.vessel] for c in changes if c.after])
    return {change.vessel: reasons.get(change.vessel, _IN_THE_NEWS) for change in changes}


def _offer_as_named(best: Incumbent, calls: list[Call], rename: bool = True) -> bool:
    """Adopt the calls if they pass and cost no more, under their own crane names if those do."""
    schedule = [best.problem.baseline or (), calls]
    verdict = best.problem.judge(schedule)
    candidate = Candidate(schedule, verdict, verdict.costs.expected.total)
    if rename and candidate.verdict.violations and candidate.value <= best.value + 1e-6:
        candidate = best.finished(schedule)
    if candidate.verdict.violations or candidate.value > best.value + 1e-6:
        return False
    best.found = candidate
    return True


def _undo_needless_changes(best: Incumbent, before: Mapping[str, Call], run: Run) -> None:
    """Among plans of equal cost, a terminal wants the one that it has already announced."""
    grace = run.lasting(max(run.remaining, 0.4))
    # Renaming touches the neighbours, so names are put back last.
    for rename, part in ((True, 0.7), (False, 1.0)):
        allowed = grace.share(part)
        while _undo_some(best, before, rename, allowed):
            pass


def _undo_some(best: Incumbent, before: Mapping[str, Call], rename: bool, run: Run) -> bool:
    undone = False
    for index, name in enumerate(best.problem.instance.index):
        if best.found is None or run.over:
            return False
        calls = list(best.found.schedule[1])
        undone |= any(
            _offer_as_named(best, [*calls[:index], call, *calls[index + 1 :]], rename)
            for call in _nearer(before.get(name), calls[index], rename)
        )
    return undone


def _nearer(old: Call | None, new: Call, rename: bool) -> Iterator[Call]:
    """Calls between the two, the old one first. Names are undone only where none are given anew."""
    if old is None or old == new:
        return
    only_names_differ = attrs.evolve(old, first_crane=new.first_crane) == new
    if only_names_differ != rename:
        yield old
    if rename and old.position != new.position:
        yield attrs.evolve(new, position=old.position)
