"""The method `exact`: the whole problem as one MILP."""

import math
from collections.abc import Mapping
from functools import partial

import attrs

from quayplan.errors import InputError
from quayplan.formulation import Domain, Formulation
from quayplan.hooks import Declaration, hookimpl
from quayplan.incumbent import Incumbent
from quayplan.milp import Expression, Status, total
from quayplan.plugins.methods.bound.bounder import Bounder, load_bound
from quayplan.plugins.methods.infeasibility import refute
from quayplan.plugins.methods.neighbourhoods import Neighbourhoods
from quayplan.plugins.methods.parts import solve_part
from quayplan.plugins.methods.search.method import Searcher, load_search
from quayplan.plugins.methods.windows import rough_size, whole_domains
from quayplan.problem import OBJECTIVE, Problem
from quayplan.protocols import Method
from quayplan.relaxation import Key
from quayplan.run import OutOfTime, Run

LARGEST = 2_000_000
"""Columns and rows. A model of this size takes a few gigabytes."""


@attrs.frozen
class Settings:
    warm_start: bool = True
    """Begin with a short search and the bound. Without them, the solver does it all."""


@attrs.frozen
class Exact:
    settings: Settings
    name: str = "exact"

    def prepare(self, problem: Problem, run: Run) -> None:
        # A known plan cuts the windows, but never by this much.
        _refuse_if_larger(Incumbent(problem), 20 * LARGEST)
        if self.settings.warm_start:
            load_search(run)
            load_bound(run)

    def minimise(self, best: Incumbent, run: Run) -> None:
        bounder = None
        if self.settings.warm_start:
            searcher = Searcher(best, run)
            searcher.until_stalled(run.share(0.15, at_most=10), 4000)
            if best.found is None and searcher.latest:
                Neighbourhoods(best, run).repair(searcher.latest, run.share(0.2))
            if best.found is None and refute(best, run.share(0.1)):
                return
            bounder = Bounder(best)
            bounder.improve(run.share(0.2))
        if not best.settled:
            _refuse_if_larger(best, LARGEST)
            solve_whole(
                best, bounder.domains(run) if bounder else whole_domains(best, run.watch), run
            )


def _refuse_if_larger(best: Incumbent, limit: float) -> None:
    if (size := rough_size(best, limit)) > limit:
        raise InputError(
            f"the method 'exact' would need a model of {size:,.0f} or more columns and rows, "
            f"and its limit is {LARGEST:,}; use --method auto"
        )


def solve_whole(best: Incumbent, domains: Mapping[Key, Domain], run: Run) -> None:
    """Solve the MILP over domains that hold an optimal schedule, if there is any."""
    for key, domain in domains.items():
        if domain.is_empty:
            best.clash = {key}
            best.prove(math.inf)
            return

    def show(cost: float | None, bound: float | None) -> None:
        cost = min(best.value, math.inf if cost is None else cost)
        run.report(
            f"solving with {best.problem.backend.name}",
            cost if cost < math.inf else None,
            max(best.bound, bound or 0) or None,
        )

    show(None, None)
    known = best.found.schedule if best.found else None
    floors = _stage_floors(best, domains, run.share(0.3))

    def with_floors(formulation: Formulation) -> Expression:
        for stage, floor in floors.items():
            formulation.model.add(_own_cost(formulation, stage) >= floor, f"stage_floor[{stage}]")
        return formulation.model.objectives[OBJECTIVE]

    solution, calls = solve_part(
        best.problem,
        domains,
        run.lasting(run.remaining - best.checking_seconds),
        known,
        objective=with_floors,
        on_progress=show,
    )
    if calls is not None:
        instance = best.problem.instance
        calls |= {(0, vessel): call for vessel, call in enumerate(best.problem.baseline or ())}
        schedule = [
            [calls[stage.index, vessel] for vessel in range(len(instance.vessels))]
            for stage in instance.stages
        ]
        for violation in best.offer(schedule).verdict.violations[:1]:
            run.warn(f"the solver's plan failed its check and was dropped: {violation}")
    if solution.status is Status.INFEASIBLE:
        best.prove(math.inf)
    elif solution.bound is not None:
        bound = solution.bound + _cost_of_given_baseline(best)
        # The solver's tolerances may leave its bound a hair short of the plan's true cost.
        solved = solution.status is Status.OPTIMAL and best.value - bound <= 1e-5
        best.prove(max(bound, best.value) if solved else bound)


def _stage_floors(best: Incumbent, domains: Mapping[Key, Domain], run: Run) -> dict[int, float]:
    """The least that each stage costs when it is planned by itself.

    Without these rows, a solver branches through each stage anew for every choice in the others.
    """
    problem, floors = best.problem, {}
    stages, is_hard = problem.open_stages, 0 < best.bound < 0.95 * best.value
    if best.found is None or not is_hard or len(stages) == 1 or problem.row_rules:
        return {}
    for stage in stages:
        own = {key: domain for key, domain in domains.items() if key[0] == stage}
        try:
            solution, _ = solve_part(
                problem,
                own,
                run.share(1 / (stages.stop - stage)),
                best.found.schedule,
                objective=partial(_own_cost, stage=stage),
                gap=1e-7,
            )
        except OutOfTime:
            break
        if solution.bound is not None:
            floors[stage] = solution.bound * (1 - 1e-7) - 1e-5
    return floors


def _own_cost(formulation: Formulation, stage: int) -> Expression:
    return total(amount for amount, recovery in formulation.stages[stage].costs if not recovery)


def _cost_of_given_baseline(best: Incumbent) -> float:
    """The model leaves out the costs of fixed calls, but for those that rows add."""
    if best.problem.baseline is None or best.found is None:
        return 0.0
    by_data = best.problem.without(*(rule.name for rule in best.problem.row_rules))
    return by_data.judge(best.found.schedule).costs.own[0]


@hookimpl
def declare() -> Declaration:
    return Declaration("The whole problem as one MILP", settings=Settings)


@hookimpl
def methods(settings: Settings) -> list[Method]:
    return [Exact(settings)]
