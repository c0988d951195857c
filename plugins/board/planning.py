"""Plans for the board: a whole week that improves live, and a steady answer to an edit."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import attrs

from quayplan import Config, InputError, Plan, Result, check, solve
from quayplan.plugins.board.jobs import Job
from quayplan.plugins.record.editor import Edited
from quayplan.plugins.record.edits import Adjust
from quayplan.plugins.running.steps import NextStep, Step
from quayplan.revising.effort import EFFORT
from quayplan.solving.run import Run, begun


class NoRoom(InputError):
    """No plan was found for an edit."""


def optimise(step: Step, config: Config, job: Job, show: Callable[[Step], None]) -> None:
    """Show better and better plans of the whole week, or else why there is none."""
    best = step.plan

    def improved(plan: Plan, warnings: tuple[str, ...] = ()) -> None:
        nonlocal best
        best = _better(best, plan, config)
        show(attrs.evolve(step, plan=best, reason="", warnings=warnings))

    def search(partial: bool) -> Result:
        return solve(
            step.instance,
            config.overridden(steady=False, partial=partial),
            initial=step.plan,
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
        show(attrs.evolve(step, reason=why_no_plan(result)))


def why_no_plan(result: Result) -> str:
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


@contextmanager
def short_run(config: Config, job: Job, seconds: float = EFFORT.seconds) -> Iterator[Run]:
    """It keeps the config's `iterations`, with which a board repeats exactly."""
    with begun(config, {"iterations": config.solve.iterations}, job.hear, job.stop, seconds) as run:
        yield run


@attrs.frozen(kw_only=True)
class Change:
    next_step: NextStep
    edited: Edited
    start: Step
    """The step whose plan is changed: the one in force, or an offer."""
    recent: Sequence[Step]
    partial: bool

    def plan(self, job: Job, show: Callable[[Step], None]) -> None:
        """Show a first plan that fits the edit, then better ones, and last the settled one.

        Raises `NoRoom` if there is none.
        """
        next_step, subject, start = self.next_step, self.edited.subject, self.start
        next_step.enter(*self.edited.edits)
        # What is true of a ship alongside, or of the terminal, is never refused.
        is_fact = subject is not None and next_step.record.calls[subject].past is not None
        is_fact |= any(isinstance(edit, Adjust) for edit in self.edited.edits)
        planner = next_step.planner(insists=self.partial or is_fact, subject=subject)
        # The planner has an answer meanwhile, and the next edit ends the search.
        planner.overtime = EFFORT.overtime
        if planner.before:
            planner.plan, planner.before = start.plan, start.instance

        def shown(result: Result, settled: bool = False) -> None:
            if planner.before is None:
                next_step.keep_promises(result.instance)
            step = next_step.step(self.edited.label, result, planner)
            step = attrs.evolve(step, settled=settled, burden=self.edited.burden)
            why = {name: text for name, text in step.why.items() if name != subject}
            step = attrs.evolve(step, why=why, warnings=(*self.edited.notes, *step.warnings))
            show(self._as_it_was(step) or step)

        with short_run(attrs.evolve(next_step.config, rules={}), job) as run:
            result = planner.result(run.using(partial=self.partial), shown)
        if result.plan:
            shown(result, settled=True)
        elif job.stop.is_set():
            raise InputError("It was stopped, so nothing has changed.")
        else:
            raise NoRoom(why_no_plan(result))

    def _as_it_was(self, step: Step) -> Step | None:
        """With the plan of a step that had the same instance, if that is better."""
        earlier = next((each for each in self.recent if each.instance == step.instance), None)
        if not (earlier and earlier.plan and step.plan and _rank(earlier.plan) <= _rank(step.plan)):
            return None
        if check(step.instance, earlier.plan, step.config(self.next_step.given)):
            return None
        moves = self.start.plan and earlier.plan.baseline != self.start.plan.baseline
        notes = ["The week is as it was earlier, and so is its plan."] if moves else []
        return attrs.evolve(step, plan=earlier.plan, why={}, warnings=(*self.edited.notes, *notes))


def warm_up(step: Step, config: Config, job: Job) -> None:
    """Load the compiled search, so that the first edit need not."""
    config = config.overridden(objective="cost", partial=False, runs=1, iterations=1)
    solve(step.instance, config, on_progress=job.hear, stop=job.stop, time_limit=0.5)
