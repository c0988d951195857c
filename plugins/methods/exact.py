"""The method `exact`: the whole problem as one MILP."""

import math
from collections.abc import Mapping
from contextlib import suppress

import attrs

from quayplan import Declaration, InputError, hookimpl
from quayplan.formulation import Domain
from quayplan.milp import Status
from quayplan.plugins.methods.bound.bounder import Bounder, load_bound
from quayplan.plugins.methods.enumeration.pruning import can_enumerate, load_enumeration, prune
from quayplan.plugins.methods.search.method import Searcher, load_search, note_speeds
from quayplan.plugins.methods.submodels.neighbourhoods import Neighbourhoods
from quayplan.plugins.methods.submodels.parts import (
    cost_of_given_baseline,
    refute,
    rough_size,
    solve_part,
    whole_domains,
)
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import Method
from quayplan.solving.problem import Problem
from quayplan.solving.run import OutOfTime, Run
from quayplan.solving.subproblems import Key

LARGEST = 2_000_000
"""Columns and rows. A model of this size takes a few gigabytes."""
_EASY_SECONDS, _ENUMERATION_SECONDS = 2.5, 5


@attrs.frozen(kw_only=True)
class Exact:
    name = "exact"
    warm_start: bool = True
    """Begin with a short search and the bound. Without them, the solver does it all."""

    def prepare(self, problem: Problem, run: Run) -> None:
        # A known plan cuts the windows, but never by this much.
        _refuse_if_larger(Incumbent(problem), 20 * LARGEST)
        if self.warm_start:
            load_kernels(problem, run)
            note_speeds(problem, run)

    def minimise(self, best: Incumbent, run: Run) -> None:
        bounder = None
        if self.warm_start:
            bounder = Bounder(best)
            searcher = Searcher(best, run, bounder)
            searcher.until_stalled(run.share(0.15, at_most=10), 4000)
            if best.found is None and searcher.latest:
                Neighbourhoods(best, run).repair(searcher.latest, run.share(0.2))
            if best.found is None and refute(best, run.share(0.1)):
                return
            bounder.improve(run.share(0.2))
        if not best.settled:
            _refuse_if_larger(best, LARGEST)
            if bounder:
                solve_pruned(best, bounder.domains(run), run)
            else:
                solve_whole(best, whole_domains(best, run.watch), run)


def load_kernels(problem: Problem, run: Run) -> None:
    """Compile the search, the bound and the enumeration, or read them from the cache."""
    from quayplan.plugins.methods.enumeration import matching, packing

    load_search(run, {packing: packing.price_timings, matching: matching.match})
    load_bound(run)
    load_enumeration(problem, run)


def _refuse_if_larger(best: Incumbent, limit: float) -> None:
    if (size := rough_size(best, limit)) > limit:
        raise InputError(
            f"the method 'exact' would need a model of {size:,.0f} or more columns and rows, "
            f"and its limit is {LARGEST:,}; use --method auto, or take fewer ships"
        )


def solve_pruned(best: Incumbent, domains: Mapping[Key, Domain], run: Run) -> None:
    """As `solve_whole`, with the enumeration's help where a few vessels prove hard."""
    if best.found and can_enumerate(best.problem):
        with suppress(OutOfTime):
            solve_whole(best, domains, run.share(0.4, at_most=_EASY_SECONDS))
        if not best.settled:
            domains = prune(best, domains, run.share(0.3, at_most=_ENUMERATION_SECONDS))
    if not best.settled:
        solve_whole(best, domains, run)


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
    solution, calls = solve_part(
        best.problem,
        domains,
        run.lasting(run.remaining - best.checking_seconds),
        known,
        on_progress=show,
    )
    if calls is not None:
        instance = best.problem.instance
        calls |= {(0, vessel): call for vessel, call in enumerate(best.problem.baseline or ())}
        schedule = [
            [calls[stage.index, vessel] for vessel in range(len(instance.vessels))]
            for stage in instance.stages
        ]
        for violation in best.offer(schedule, "milp").verdict.violations[:1]:
            run.warn(f"the solver's plan failed its check and was dropped: {violation}")
    if solution.status is Status.INFEASIBLE:
        best.prove(math.inf)
    elif solution.bound is not None:
        bound = solution.bound + cost_of_given_baseline(best)
        # The solver's tolerances may leave its bound a hair short of the plan's true cost.
        solved = solution.status is Status.OPTIMAL and best.value - bound <= 1e-5
        best.prove(max(bound, best.value) if solved else bound, by="milp")


@hookimpl
def declare() -> Declaration:
    return Declaration("The whole problem as one MILP", settings=Exact)


@hookimpl
def methods(settings: Exact) -> list[Method]:
    return [settings]
