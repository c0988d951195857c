"""The objective `cvar`: the baseline's cost, and the mean cost of the most expensive scenarios."""

from collections.abc import Sequence

import attrs

from quayplan import Declaration, fields, hookimpl, risk_objective
from quayplan.milp import Expression, Linear, Model
from quayplan.solving.method import Objective


@attrs.frozen(kw_only=True)
class CVaR:
    alpha: float = fields.number(0, 0.9999, default=0.8)
    """The tail is the most expensive `1 - alpha` of the probability."""
    weight: float = fields.number(0, 1, default=1.0)
    """How much the tail's mean counts; the rest goes to the mean of all scenarios."""

    def weigh(self, costs: Sequence[float], chances: Sequence[float]) -> list[float]:
        weights = [(1 - self.weight) * chance for chance in chances]
        tail = left = 1 - self.alpha
        for index in sorted(range(len(costs)), key=lambda index: -costs[index]):
            taken = min(left, chances[index])
            weights[index] += self.weight * taken / tail
            left -= taken
        return weights

    def write(self, model: Model, costs: Sequence[Expression], chances: Sequence[float]) -> Linear:
        """After Rockafellar and Uryasev: a threshold, and the expected excess over it."""
        threshold = model.continuous(0, name="value_at_risk")
        value = self.weight * threshold
        for number, (cost, chance) in enumerate(zip(costs, chances, strict=True), 1):
            excess = model.continuous(0, name=f"excess[{number}]")
            model.add(excess >= cost - threshold, f"excess[{number}]")
            in_tail = self.weight / (1 - self.alpha) * excess
            value += chance * (in_tail + (1 - self.weight) * cost)
        return value


@hookimpl
def declare() -> Declaration:
    return Declaration("The least mean cost in the most expensive scenarios", settings=CVaR)


@hookimpl
def objectives(settings: CVaR) -> list[Objective]:
    return [risk_objective("cvar", settings.weigh, settings.write)]
