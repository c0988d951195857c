"""Plans for the board: a whole week that improves live, and a steady answer to an edit."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from quayplan import Call, Config, InputError, Instance, Plan, Result, check, solve
from quayplan.domain.words import joined
from quayplan.extension.leaving_out import leave_out
from quayplan.extension.registry import Registry
from quayplan.extension.rule_set import RuleSet
from quayplan.plugins.board.edits import Edited
from quayplan.plugins.board.jobs import Job
from quayplan.plugins.board.locks import has_berthed, locks_of, now_of, with_locks
from quayplan.plugins.board.state import State
from quayplan.plugins.board.wording import for_planners
from quayplan.plugins.uncertainty import replan

_EDIT_SECONDS, _SECONDS_A_CALL = 0.42, 0.0003
_SECOND_TRY = 8
_LOCKS_SECONDS, _MOVES_A_LOCK = 2, 20


class NoRoom(InputError):
    """No plan was found for an edit."""


def optimise(state: State, config: Config, job: Job, show: Callable[[State], None]) -> None:
    """Show better and better plans of the whole week, or else why there is none."""
    best = state.plan

    def improved(plan: Plan, warnings: tuple[str, ...] = ()) -> None:
        nonlocal best
        best = _better(best, plan, config)
        show(attrs.evolve(state, plan=best, reason="", warnings=warnings))

    def search(partial: bool) -> Result:
        return solve(
            state.instance,
            config.overridden(steady=False, partial=partial),
            initial=state.plan,
            on_progress=job.hear,
            on_plan=improved,
            stop=job.stop,
        )

    result = search(partial := config.solve.partial or bool(best and best.left_out))
    if not (best or result.plan or partial or job.stop.is_set()):
        job.turn_to("Not all ships fit; planning those that do")
        result = search(partial=True)
    if result.plan:
        improved(result.plan, result.warnings)
    elif best is None:
        show(attrs.evolve(state, reason=for_planners(state.instance, result.reason)))


def _better(old: Plan | None, new: Plan, config: Config) -> Plan:
    """A new search may have a weaker bound than the last, or leave out more ships."""
    if old is None or config.solve.objective != "cost":
        return new
    if (len(old.left_out), old.cost.total) < (len(new.left_out), new.cost.total):
        return old
    return _with_bound(new, old.bound)


def _with_bound(plan: Plan, bound: float | None) -> Plan:
    if bound is None or plan.left_out or not (plan.bound or 0) < bound <= plan.cost.total:
        return plan
    return attrs.evolve(plan, bound=bound)


def unproven(plan: Plan) -> Plan:
    """For another problem than the one that its bound was proven of."""
    objective = plan.objective and attrs.evolve(plan.objective, bound=None)
    return attrs.evolve(plan, status="feasible", bound=None, objective=objective)


def _seconds(instance: Instance) -> float:
    return _EDIT_SECONDS + _SECONDS_A_CALL * len(instance.vessels) * len(instance.stages)


def after_edit(state: State, edit: Edited, config: Config, job: Job, partial: bool) -> State:
    """The plan that fits the edit with the fewest changes. Raises `NoRoom` if none is found."""
    assert state.plan is not None
    plan, instance = state.plan, edit.instance
    if edit.news is None and not edit.breaks_plan and not check(instance, unproven(plan), config):
        plan = plan if edit.tightens else unproven(plan)
        return state.then(edit.label, instance=instance, plan=plan, warnings=edit.notes)
    keeps_bound = edit.tightens and config.solve.objective == "cost"
    _, objective = Registry(config).choose("objectives", "objective", config.solve.objective)
    config = config.overridden(
        steady=True, partial=partial, runs=1, objective=None if objective.measure else "cost"
    )
    if edit.news is None and not partial:
        _refuse_clashing_locks(instance, config, job)
    seconds = _seconds(instance) * (_SECOND_TRY if partial or config.solve.iterations else 1)
    for limit in (seconds, seconds * _SECOND_TRY):
        attempt = _steady if edit.news is None else _replanned
        result = attempt(edit, plan, config.overridden(time_limit=limit), job)
        # If time runs out, a solve gives a free plan, which may move every ship.
        hurried = any("no steady plan" in warning for warning in result.warnings)
        if job.stop.is_set() or result.status == "infeasible" or (result.plan and not hurried):
            break
    if job.stop.is_set():
        raise InputError("It was stopped, so nothing has changed.")
    if result.plan is None:
        raise NoRoom(for_planners(instance, result.reason.partition(" Raise --")[0]))
    why = {name: for_planners(instance, text) for name, text in result.why_changed.items()}
    return state.then(
        edit.label,
        instance=result.instance,
        plan=_with_bound(result.plan, plan.bound if keeps_bound else None),
        why={name: text for name, text in why.items() if name != edit.subject},
        warnings=(*edit.notes, *result.warnings),
    )


def _refuse_clashing_locks(instance: Instance, config: Config, job: Job) -> None:
    """Most edits that cannot work fail among the locked ships alone, which is quick to prove."""
    if not (locks := locks_of(instance)):
        return
    free = [n for n in instance.index if n not in locks and not has_berthed(instance, n)]
    if now_of(instance) is None:
        instance = attrs.evolve(instance, scenarios=())
    result = solve(
        leave_out(RuleSet.build(instance, config), free).instance,
        config.overridden(time_limit=_LOCKS_SECONDS, iterations=_MOVES_A_LOCK * len(locks)),
        stop=job.stop,
    )
    if result.status == "infeasible":
        raise NoRoom(for_planners(instance, result.reason))


def _steady(edit: Edited, plan: Plan, config: Config, job: Job) -> Result:
    """Ships that were left out stay so, or each edit would seek room for them again."""
    whole = instance = edit.instance
    out = [name for name in plan.left_out if name in whole.index and name != edit.subject]
    if out:
        instance = leave_out(RuleSet.build(whole, config), out).instance

    def kept(calls: Mapping[str, Call]) -> dict[str, Call]:
        return {name: call for name, call in calls.items() if name in instance.index}

    scenarios = {name: kept(calls) for name, calls in plan.scenarios.items()}
    initial = attrs.evolve(plan, baseline=kept(plan.baseline), scenarios=scenarios, left_out=())
    result = solve(instance, config, initial=initial, on_progress=job.hear, stop=job.stop)
    made = result.plan
    if made and out:
        made = attrs.evolve(unproven(made), left_out=[*out, *made.left_out])
    return attrs.evolve(result, instance=whole, plan=made)


def _replanned(edit: Edited, plan: Plan, config: Config, job: Job) -> Result:
    limits: dict[str, Any] = {n: getattr(config.solve, n) for n in ("time_limit", "iterations")}
    made = replan(
        edit.instance, plan, edit.news, config, on_progress=job.hear, stop=job.stop, **limits
    )
    result, instance = made.result, made.result.instance
    warnings = [*instance.notes, *(w for w in result.warnings if "add it in the news" not in w)]
    if plan.left_out:
        warnings.append(f"{joined(plan.left_out)} had no call, and left the week; add any anew.")
    locks = {
        name: lock
        for name, lock in locks_of(edit.instance).items()
        if name in instance.index and not has_berthed(instance, name)
    }
    return attrs.evolve(
        result,
        instance=with_locks(instance, locks),
        # The locks of ships that have berthed are gone, but their calls are settled anyway.
        why_changed={n: w for n, w in made.why_changed.items() if w != "the news names it"},
        warnings=tuple(warnings),
    )


def warm_up(state: State, config: Config, job: Job) -> None:
    """Load the compiled search, so that the first edit need not."""
    config = config.overridden(objective="cost", partial=False, runs=1, iterations=1)
    seconds = _seconds(state.instance)
    solve(state.instance, config, on_progress=job.hear, stop=job.stop, time_limit=seconds)
