"""The pipeline: from an instance and a config to a checked plan."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TypedDict, Unpack

import attrs

from quayplan.checking import plan_of, schedule_of
from quayplan.config import Config
from quayplan.errors import SolverError
from quayplan.explain import explain
from quayplan.incumbent import Incumbent, beats
from quayplan.instance import Instance
from quayplan.milp import Model, Solver
from quayplan.plan import Plan
from quayplan.plugin import blamed_on
from quayplan.problem import Problem
from quayplan.protocols import Minimise, Outcome
from quayplan.result import Result
from quayplan.run import OutOfTime, Progress, Run

_WITHDRAWN = "a bound was withdrawn, since a checked plan beats it; try another solver"
_NO_MEMORY = "ran out of memory, and ended early"


class Overrides(TypedDict, total=False):
    """The settings of `[solve]`, as keywords."""

    solver: str | None
    method: str | None
    objective: str | None
    min_service_level: float | None
    time_limit: float | None
    gap: float | None
    threads: int | None
    seed: int | None
    iterations: int | None
    runs: int | None
    cluster: str | None


def solve(
    instance: Instance,
    config: Config | None = None,
    *,
    initial: Plan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> Result:
    """Plan the instance. Keywords override the config's `[solve]` settings.

    `initial` is a plan to carry on from. Setting `stop` ends the solve with the best plan so far.
    """
    config = (config or Config()).overridden(**settings)
    return solve_within(instance, Run.start(config, on_progress, stop), initial)


def solve_within(instance: Instance, run: Run, initial: Plan | None = None) -> Result:
    problem = Problem.build(instance, run.config)
    plugin, objective = problem.registry.choose(
        "objectives", "objective", run.config.solve.objective
    )
    problem = attrs.evolve(problem, measure=objective.measure or problem.measure)
    _try_native_options(problem, run)
    with _method(problem, run) as minimise, blamed_on(plugin.name, "to optimise"):
        outcome: Outcome = objective.optimise(starting_from(problem, initial, run), minimise, run)
    plan = final_plan(outcome, run)
    return Result(
        instance=problem.instance,
        config=run.config,
        status=plan.status if plan else "infeasible" if outcome.best.infeasible else "unknown",
        plan=plan,
        reason="" if plan else why_no_plan(outcome.best, run),
        seconds=run.seconds,
        warnings=run.warnings,
    )


def _try_native_options(problem: Problem, run: Run) -> None:
    """A method may call the solver late or never, so a bad option would show late or never."""
    if (options := run.solver_options(threads=1)).native:
        toy = Model()
        toy.add(toy.binary() + toy.binary() >= 1)
        with Solver(problem.backend) as solver:
            solver.solve(toy.compile(), options, stop=run.stop)


def _method(problem: Problem, run: Run) -> AbstractContextManager[Minimise]:
    minimise, settings = prepare_method(problem, run), run.config.solve
    if settings.runs == 1 and settings.cluster is None:
        return nullcontext(minimise)
    from quayplan.searches import from_several_seeds

    return from_several_seeds(problem, minimise, run)


def prepare_method(problem: Problem, run: Run) -> Minimise:
    """The chosen method, ready to run, behind the guards that every method gets."""
    plugin, method = problem.registry.choose("methods", "method", run.config.solve.method)
    Solver(problem.backend).close()
    with blamed_on(plugin.name, "to prepare"):
        method.prepare(problem, run)

    def minimise(best: Incumbent, run: Run) -> None:
        if not best.problem.instance.vessels:
            # The empty schedule is the only one, so its value is the bound.
            best.offer([() for _ in best.problem.instance.stages])
            best.prove(best.value)
        if best.settled or (best.found and run.over):
            return
        try:
            with blamed_on(plugin.name, "to solve"):
                method.minimise(best, run)
        except OutOfTime:
            pass
        except MemoryError:
            run.warn(_NO_MEMORY)
        except SolverError as error:
            if best.found is None:
                raise
            run.warn(f"this is the best plan up to a failure: {error}")
        if best.contradicted:
            run.warn(_WITHDRAWN)
            best.bound = best.total_bound = 0.0

    return minimise


def starting_from(problem: Problem, initial: Plan | None, run: Run) -> Incumbent:
    best = Incumbent(problem)
    if initial is not None:
        schedule = schedule_of(problem.instance, initial)
        broken = list(problem.judge(schedule).violations)
        if broken or (broken := list(best.offer(schedule).verdict.violations)):
            run.warn(f"the initial plan was not used, since it breaks a rule: {broken[0]}")
    return best


def final_plan(outcome: Outcome, run: Run) -> Plan | None:
    if (found := outcome.best.found) is None:
        return None
    plan = plan_of(outcome.best.problem.instance, found.schedule, found.verdict)
    total, bound, objective = plan.cost.total, outcome.bound or 0.0, outcome.objective
    # Bounds from other workers and other floors first meet this plan here.
    if outcome.best.contradicted or beats(total, bound):
        run.warn(_WITHDRAWN)
        return attrs.evolve(plan, objective=objective and attrs.evolve(objective, bound=None))
    return attrs.evolve(
        plan,
        status="optimal" if outcome.proven else "feasible",
        bound=total if total - bound <= 1e-9 * total else bound or None,
        objective=objective,
    )


def why_no_plan(best: Incumbent, run: Run) -> str:
    if best.infeasible:
        return "No plan exists. " + explain(best.problem, best.clash, run)
    if run.stop.is_set():
        return "No plan was found before the run was stopped; one may exist."
    if _NO_MEMORY in run.warnings:
        return (
            "No plan was found before memory ran out; one may exist. "
            "Plan a shorter period, or use longer steps, tighter windows or fewer scenarios."
        )
    vessels = best.problem.instance.vessels
    unplaced = ", ".join(sorted({vessels[vessel].id for _, vessel in best.suspects})[:8])
    settings = run.config.solve
    limit = "--time-limit" if settings.iterations is None else "--iterations and --time-limit"
    other = "" if settings.method == "auto" else ", or try --method auto"
    return (
        "No plan was found in time; one may still exist. "
        + (f"There was no room for {unplaced}. " if unplaced else "")
        + f"Raise {limit}{other}."
    )
