"""MILPs over some of the calls, or over cut domains, and proofs from a part that no plan exists."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from typing import TypeVar

import attrs
import numpy as np

from quayplan.domain.choices import Amounts
from quayplan.domain.plan import Call, Schedule
from quayplan.formulation import Domain, Domains, Formulation, open_domain
from quayplan.formulation.domain import fits_alone
from quayplan.milp import Expression, Solution
from quayplan.milp.program import elastic
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import OBJECTIVE, Problem
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key, can_be_placed, useful_window

T = TypeVar("T")
U = TypeVar("U")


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


def side_by_side(work: Callable[[T], U], items: Iterable[T], run: Run) -> list[U]:
    """On the run's threads. Ctrl-C stops the run, and with it the solves that have begun."""
    with ThreadPoolExecutor(run.config.solve.workers) as pool:
        try:
            return list(pool.map(work, items))
        except KeyboardInterrupt:
            run.stop.set()
            raise


def whole_domains(best: Incumbent, watch: Callable[[], None]) -> dict[Key, Domain]:
    """Domains that hold an optimal schedule, and the best known one."""
    problem, found = best.problem, best.found
    allowances = _allowances(best)
    domains = {}
    for key in product(problem.open_stages, range(len(problem.instance.vessels))):
        watch()
        stage, vessel = key
        window = useful_window(problem, stage, vessel)._replace(max_cost=float(allowances[key]))
        domain = open_domain(problem.choices, stage, vessel, window)
        domains[stage, vessel] = (
            domain.including(found.schedule[stage][vessel]) if found else domain
        )
    return domains


def cost_of_given_baseline(best: Incumbent) -> float:
    """What it costs by the rules' data, which models and the bound leave out; 0 if not known."""
    if best.problem.baseline is None or best.found is None:
        return 0.0
    by_data = best.problem.by_data_alone()
    return by_data.judge(best.found.schedule).costs.own[0]


def rough_size(best: Incumbent, limit: float) -> float:
    """About how many columns and rows the whole model has. Counting stops past `limit`."""
    problem, choices = best.problem, best.problem.choices
    total_steps, size = problem.instance.horizon.total_steps, 0.0
    rate = choices.waiting_rate + choices.lateness_rate
    expected_ends = np.array([vessel.expected_end for vessel in problem.instance.vessels])
    for stage, allowance in list(enumerate(_allowances(best)))[problem.open_stages.start :]:
        firsts = np.minimum(choices.earliest_start[stage], total_steps)
        affordable = np.divide(allowance, rate, out=np.full(len(rate), math.inf), where=rate > 0)
        lasts = np.minimum(
            np.minimum(choices.latest_end[stage], total_steps), expected_ends + affordable
        )
        lasts = np.maximum(lasts, firsts).astype(int)
        present = np.cumsum(
            np.bincount(firsts, minlength=total_steps + 1)
            - np.bincount(lasts, minlength=total_steps + 1)
        )
        longest = [useful_window(problem, stage, vessel).longest for vessel in range(len(rate))]
        widths = lasts - firsts
        size += (widths * (np.minimum(longest, widths) / 2 + 8)).sum()
        size += (present * (present - 1) / 2).sum()
        if size > limit:
            break
    return size


def _allowances(best: Incumbent) -> Amounts:
    """By stage and vessel: the most that a call can cost by itself in a plan as good as the best.

    That is its own least cost, and all that the best plan costs above the sum of the least costs.
    """
    problem = best.problem
    weights = np.array([stage.probability for stage in problem.instance.stages])[:, None]
    shape = len(weights), len(problem.instance.vessels)
    if (found := best.found) is None:
        return np.full(shape, math.inf)
    least = _least_costs(problem)
    slack = best.value * (1 + 1e-9) + 1e-6 - (weights * least)[problem.open_stages].sum()
    slack -= (
        found.verdict.costs.own[0] if problem.baseline is not None and not problem.row_rules else 0
    )
    return np.asarray(
        least + np.divide(slack, weights, out=np.full(weights.shape, math.inf), where=weights > 0)
    )


def _least_costs(problem: Problem) -> Amounts:
    """A lower bound on each call's own cost: the least wages, and unavoidable lateness."""
    choices, instance = problem.choices, problem.instance
    fewest = choices.smallest_gangs
    most = np.array([vessel.max_cranes for vessel in instance.vessels])
    work, output = np.maximum(choices.required_work - 2e-6, 0), instance.terminal.output
    shortest = np.maximum(np.ceil(work / output(most)), not choices.paced)
    crane_steps = np.maximum(np.ceil(work * fewest / output(fewest)), shortest * fewest)
    late = choices.earliest_start + shortest - [vessel.expected_end for vessel in instance.vessels]
    late += choices.before_work + choices.after_work
    return np.asarray(
        choices.crane_cost * crane_steps + choices.lateness_rate * np.maximum(late, 0)
    )


def refute_alone(best: Incumbent, run: Run) -> bool:
    """Look among the suspects for a vessel that fits nowhere even by itself."""
    # This is quick, and "no plan exists" is worth a moment past the time limit.
    run = run.lasting(max(run.remaining, 0.5))
    for key in sorted(best.suspects)[:50]:
        if not run.over and not fits_alone(best.problem.choices, *key):
            return _refuted(best, {key})
    return False


def refute(best: Incumbent, run: Run) -> bool:
    """Try ever more of the vessels around each suspect."""
    if refute_alone(best, run):
        return True
    count, tried = len(best.problem.instance.vessels), set()
    suspects = sorted(best.suspects)[:6]
    size = 1
    while suspects and not run.over:
        for stage, vessel in suspects:
            calls = frozenset((stage, other) for other in _nearest(best, stage, vessel)[:size])
            if calls not in tried and not run.over:
                tried.add(calls)
                run.report("testing whether a plan exists")
                if can_be_placed(best.problem, calls, run.share(0.5)) is False:
                    return _refuted(best, set(calls))
        if size >= count:
            break
        size = max(size + 1, size * 3 // 2)
    return False


def _nearest(best: Incumbent, stage: int, vessel: int) -> list[int]:
    """The vessel, those that a precedence ties to it, and then the rest by their windows."""
    choices = best.problem.choices
    firsts = choices.earliest_start[stage]
    lasts = np.minimum(choices.latest_end[stage], best.problem.instance.horizon.total_steps)
    distance = (np.abs(firsts - firsts[vessel]) + np.abs(lasts - lasts[vessel])).astype(float)
    # Whoever has the least freedom is the likeliest to be in the way.
    pinned = choices.latest_start[stage] <= firsts
    distance[pinned & (firsts < lasts[vessel]) & (firsts[vessel] < lasts)] /= 10
    linked = {vessel}
    for rank in range(len(choices.precedence)):
        reached = {
            v for link in choices.precedence if linked & set(link[:2]) for v in link[:2]
        } - linked
        if not reached:
            break
        distance[list(reached)] = -1 / (rank + 1)
        linked |= reached
    distance[vessel] = -2
    return [int(other) for other in np.argsort(distance, kind="stable")]


def _refuted(best: Incumbent, calls: set[Key]) -> bool:
    best.clash = calls
    best.prove(math.inf)
    return True
