"""What a plugin offers as a method or an objective, and the guards that every method gets."""

import math
from collections.abc import Callable
from typing import Protocol

import attrs

from quayplan.domain.plan import ObjectiveValue
from quayplan.errors import InputError, SolverError
from quayplan.extension.plugin import blamed_on
from quayplan.milp import Model, Solver
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Measure, Problem
from quayplan.solving.run import OutOfTime, Run

WITHDRAWN = "a bound was withdrawn, since a checked plan beats it; try another solver"
NO_MEMORY = "ran out of memory, and ended early"
# Seconds, as measured near the size limits: to check a call, and to lay out a step or a section.
_CALL_SECONDS, _CELL_SECONDS, _LATE_SECONDS = 1.4e-4, 3e-7, 3.0


class Method(Protocol):
    """One that itself pursues `Incumbent.goal` says so with `pursues_goals = True`."""

    @property
    def name(self) -> str: ...

    def prepare(self, problem: Problem, run: Run) -> None:
        """Refuse, with an InputError, what it cannot honour, and do any one-time set-up."""

    def minimise(self, best: Incumbent, run: Run) -> None:
        """Offer `best` schedules and bounds for `best.problem`, until `run` is over."""


Minimise = Callable[[Incumbent, Run], None]


@attrs.frozen
class Outcome:
    """What an objective gives back."""

    best: Incumbent
    proven: bool
    """Whether the objective is proven at each of its levels."""
    bound: float | None
    """A lower bound on the expected total."""
    objective: ObjectiveValue | None = None


class Objective(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def measure(self) -> Measure | None:
        """What it minimises, if one measure says it all; such a model can be exported."""

    def optimise(self, start: Incumbent, minimise: Minimise, run: Run) -> Outcome:
        """Pursue the objective by minimising `start.problem`, or variants of it."""
        ...


def prepare_method(problem: Problem, run: Run) -> Minimise:
    """The chosen method, ready to run, behind the guards that every method gets."""
    plugin, method = problem.registry.choose("methods", "method", run.config.solve.method)
    _refuse_if_too_large(problem, run)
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
        known = best.found
        try:
            with blamed_on(plugin.name, "to solve"):
                method.minimise(best, run)
        except OutOfTime:
            pass
        except MemoryError:
            run.warn(NO_MEMORY)
        except SolverError as error:
            if best.found is None:
                raise
            run.warn(f"this is the best plan up to a failure: {error}")
        while best.checking_usage:
            run.count(attrs.evolve(best.checking_usage.pop(), failure=run.usage.failure))
        if best.found and best.found is not known and not best.found.found_by:
            best.found = attrs.evolve(best.found, found_by=method.name)
        if best.contradicted:
            run.warn(WITHDRAWN)
            best.bound = best.total_bound = 0.0

    return minimise


def try_native_options(problem: Problem, run: Run) -> None:
    """A method may call the solver late or never, so a bad option would show late or never."""
    if (options := run.solver_options(threads=1)).native:
        toy = Model()
        toy.add(toy.binary() + toy.binary() >= 1)
        with Solver(problem.backend) as solver:
            solver.solve(toy.compile(), options, stop=run.stop)


def _refuse_if_too_large(problem: Problem, run: Run) -> None:
    """Setting up, and checking one plan, cannot be cut short."""
    sizes, stages = problem.choices.sizes, len(problem.open_stages)
    each = stages * _CALL_SECONDS + (sizes["step"] + sizes["section"]) * _CELL_SECONDS
    if (seconds := sizes["vessel"] * each) > run.config.solve.time_limit + _LATE_SECONDS:
        raise InputError(
            f"with {sizes['vessel']:,} vessels in {stages:,} stages, it takes about "
            f"{seconds:.0f} s just to set up and check one plan; "
            f"give --time-limit {10 * math.ceil(seconds / 5)} or more, or use fewer scenarios"
        )
