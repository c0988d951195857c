"""Plans for the board: a whole week that improves live, and a steady answer to an edit."""

from collections.abc import Callable, Sequence

import attrs

from quayplan import Config, InputError, Instance, Plan, Result, check, revise, solve
from quayplan.plugins.board.edits import Edited
from quayplan.plugins.board.jobs import Job
from quayplan.plugins.board.state import State
from quayplan.revising.wording import because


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
        show(attrs.evolve(state, reason=_refusal(result)))


def _refusal(result: Result) -> str:
    return result.refusal.text if result.refusal else result.reason


def _better(old: Plan | None, new: Plan, config: Config) -> Plan:
    """A new search may have a weaker bound than the last, or leave out more ships."""
    if old is None or config.solve.objective != "cost":
        return new
    if _rank(old) < _rank(new):
        return old
    return _with_bound(new, old.bound)


def _rank(plan: Plan) -> tuple[int, float]:
    return len(plan.left_out), plan.cost.total


def _with_bound(plan: Plan, bound: float | None) -> Plan:
    if bound is None or plan.left_out or not (plan.bound or 0) < bound <= plan.cost.total:
        return plan
    return attrs.evolve(plan, bound=bound)


def unproven(plan: Plan) -> Plan:
    """For another problem than the one that its bound was proven of."""
    objective = plan.objective and attrs.evolve(plan.objective, bound=None)
    return attrs.evolve(plan, status="feasible", bound=None, objective=objective)


def after_edit(
    recent: Sequence[State],
    edit: Edited,
    config: Config,
    job: Job,
    partial: bool,
    show: Callable[[State], None],
) -> None:
    """Show a first plan that fits the edit, then better ones, and last the settled one.

    `recent` begins with the state that is edited. Raises `NoRoom` if there is no plan.
    """
    state = recent[0]
    assert state.plan is not None
    earlier = _earlier_plan(recent, edit, config)

    def state_of(result: Result, settled: bool) -> State:
        assert result.plan is not None
        plan, why = result.plan, {name: because(causes) for name, causes in result.causes.items()}
        notices = [notice.text for notice in result.notices]
        if earlier and _rank(earlier) <= _rank(plan):
            plan, why, notices = earlier, {}, []
            if state.plan and earlier.baseline != state.plan.baseline:
                notices.append("The week is as it was earlier, and so is its plan.")
        return state.then(
            edit.label,
            instance=result.instance,
            plan=plan,
            why={name: text for name, text in why.items() if name != edit.subject},
            warnings=(*edit.notes, *notices),
            settled=settled,
        )

    result = revise(
        edit.instance,
        state.plan,
        edit.now,
        config,
        before=state.instance,
        on_plan=lambda better: show(state_of(better, settled=False)),
        on_progress=job.hear,
        stop=job.stop,
        partial=partial,
        iterations=config.solve.iterations,
    )
    if result.plan:
        show(state_of(result, settled=True))
    elif job.stop.is_set():
        raise InputError("It was stopped, so nothing has changed.")
    else:
        raise NoRoom(_refusal(result))


def _earlier_plan(recent: Sequence[State], edit: Edited, config: Config) -> Plan | None:
    """That of the latest state to whose instance the edit leads back."""

    def facts(instance: Instance) -> object:
        # Moves that are changed and changed back come to the same work but for rounding.
        vessels = [attrs.evolve(v, workload=round(v.workload, 6)) for v in instance.vessels]
        return instance.horizon, vessels, instance.rules

    wanted = facts(edit.instance)
    alike = (s.plan for s in recent if edit.now is None and facts(s.instance) == wanted)
    plan = next(alike, None)
    return plan if plan and not check(edit.instance, plan, config) else None


def warm_up(state: State, config: Config, job: Job) -> None:
    """Load the compiled search, so that the first edit need not."""
    config = config.overridden(objective="cost", partial=False, runs=1, iterations=1)
    solve(state.instance, config, on_progress=job.hear, stop=job.stop, time_limit=0.5)
