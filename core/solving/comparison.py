"""Solves one instance on every installed backend, with the solver doing all the work."""

from collections.abc import Iterator, Mapping
from itertools import permutations

import attrs

from quayplan.domain import display
from quayplan.domain.plan import Plan
from quayplan.extension.config import Config
from quayplan.solving.incumbent import beats
from quayplan.solving.method import WITHDRAWN
from quayplan.solving.result import Result


def solver_alone(config: Config) -> Config:
    """With one MILP for the whole problem, and no search or bound before it."""
    cold = attrs.evolve(config, settings={**config.settings, "exact": {"warm_start": False}})
    return cold.overridden(method="exact")


def side_by_side(results: Mapping[str, Result]) -> str:
    def row(name: str, result: Result) -> list[str]:
        plan = result.plan
        amounts = (plan.cost.total, plan.bound) if plan else (None, None)
        return [
            name,
            result.status,
            *("-" if amount is None else f"{amount:,.2f}" for amount in amounts),
            f"{result.solver_seconds:.2f}",
            f"{result.seconds:.2f}",
        ]

    heads = ("Solver", "Status", "Cost", "Bound", "In the solver (s)", "In all (s)")
    return display.table(heads, (row(*item) for item in results.items()))


def disagreements(results: Mapping[str, Result]) -> Iterator[str]:
    """Each claim of a solver that a checked plan refutes."""
    for name, result in results.items():
        if WITHDRAWN in result.warnings:
            yield f"{name} gave a bound that its own plan beats"
    for (one, claim), (two, other) in permutations(results.items(), 2):
        if other.plan and claim.status == "infeasible":
            yield f"{one} says that no plan exists, but {two} has one"
        elif other.plan and claim.plan:
            value, bound = _figures(other.plan)[0], _figures(claim.plan)[1]
            if bound is not None and beats(value, bound):
                yield f"{one} gives the bound {bound:,.2f}, but {two} has a plan for {value:,.2f}"


def _figures(plan: Plan) -> tuple[float, float | None]:
    """The value of what was minimised, and its bound."""
    chosen = plan.objective
    return (chosen.value, chosen.bound) if chosen else (plan.cost.total, plan.bound)
