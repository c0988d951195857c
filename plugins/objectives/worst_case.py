"""The baseline's cost, and that of the most expensive scenario."""

from collections.abc import Sequence

from quayplan import hookimpl, risk_objective
from quayplan.milp import Expression, Linear, Model
from quayplan.solving.method import Objective


def weigh(costs: Sequence[float], chances: Sequence[float]) -> list[float]:
    """Probabilities play no part, so a scenario of probability 0 serves as a stress test."""
    worst = costs.index(max(costs))
    return [float(index == worst) for index in range(len(costs))]


def write(model: Model, costs: Sequence[Expression], chances: Sequence[float]) -> Linear:
    worst = model.continuous(0, name="worst_case")
    for number, cost in enumerate(costs, 1):
        model.add(worst >= cost, f"worst_case[{number}]")
    return worst


@hookimpl
def objectives() -> list[Objective]:
    return [risk_objective("worst-case", weigh, write)]
