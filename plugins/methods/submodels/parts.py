"""Solves for some calls while the others stay as they are."""

from collections.abc import Callable

import attrs
import numpy as np

from quayplan.domain.plan import Call, Schedule
from quayplan.formulation import Domains, Formulation
from quayplan.milp import Expression, Solution
from quayplan.milp.elastic import elastic
from quayplan.solving.problem import OBJECTIVE, Problem
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key


def solve_part(
    problem: Problem,
    domains: Domains,
    run: Run,
    start: Schedule | None = None,
    *,
    penalty: float | None = None,
    threads: int | None = None,
    objective: Callable[[Formulation], Expression] | None = None,
    gap: float | None = None,
    on_progress: Callable[[float | None, float | None], None] | None = None,
) -> tuple[Solution, dict[Key, Call] | None]:
    """The solver's answer, and the calls that it chose.

    With a `penalty`, the rules that are only rows may be broken at that price. An `objective` is
    minimised in place of the problem's measure, and `gap` is relative to the part's own value.
    """
    formulation = problem.formulate(domains, run.watch)
    model = formulation.model
    if objective is not None:
        model.objectives[OBJECTIVE] = objective(formulation)
    program = model.compile(OBJECTIVE)
    values = formulation.encode(start) if start is not None else None
    if penalty is not None:
        program = elastic(
            program, model.rows_of({rule.name for rule in problem.row_rules}), penalty
        )
        if values is not None:
            values = np.pad(values, (0, program.num_columns - len(values)), constant_values=np.nan)
    options = run.solver_options(threads)
    if gap is not None:
        options = attrs.evolve(options, gap=gap)
    elif len(formulation.free) < len(domains) or problem.baseline is not None:
        # The fixed calls' costs are missing or constant, so a relative gap would mislead.
        options = attrs.evolve(options, gap=1e-7)
    with run.solver(problem.backend) as solver:
        solution = solver.solve(
            program, options, start=values, stop=run.stop, on_progress=on_progress
        )
    run.warn(solution.warning)
    return solution, None if solution.values is None else formulation.decode(solution.values)
