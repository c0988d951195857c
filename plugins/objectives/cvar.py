"""The objective `cvar`: the baseline's cost, and the mean cost of the most expensive scenarios."""

import attrs

from quayplan import fields
from quayplan.domain.costs import StageCosts
from quayplan.extension.hooks import Declaration, hookimpl
from quayplan.formulation import Formulation
from quayplan.milp import Expression
from quayplan.plugins.objectives.risk import LeastRisk, weighed
from quayplan.solving.method import Objective


@attrs.frozen(kw_only=True)
class CVaR:
    alpha: float = fields.number(0, 0.9999, default=0.8)
    """The tail is the most expensive `1 - alpha` of the probability."""
    weight: float = fields.number(0, 1, default=1.0)
    """How much the tail's mean counts; the rest goes to the mean of all scenarios."""

    def value(self, costs: StageCosts) -> float:
        return weighed(self.weights(costs), costs)

    def weights(self, costs: StageCosts) -> tuple[float, ...]:
        amounts, chances = costs.by_scenario, costs.probabilities[1:]
        weights = [(1 - self.weight) * chance for chance in chances]
        tail = left = 1 - self.alpha
        for index in sorted(range(len(amounts)), key=lambda index: -amounts[index]):
            taken = min(left, chances[index])
            weights[index] += self.weight * taken / tail
            left -= taken
        return (1.0, *weights)

    def write(self, formulation: Formulation) -> Expression:
        """After Rockafellar and Uryasev: a threshold, and the expected excess over it."""
        model, (baseline, *scenarios) = formulation.model, formulation.stage_costs()
        threshold = model.continuous(0, name="value_at_risk")
        value = baseline + self.weight * threshold
        for stage, cost in zip(formulation.instance.stages[1:], scenarios, strict=True):
            excess = model.continuous(0, name=f"excess[{stage.id}]")
            model.add(excess >= cost - threshold, f"excess[{stage.id}]")
            in_tail = self.weight / (1 - self.alpha) * excess
            value += stage.probability * (in_tail + (1 - self.weight) * cost)
        return value


@hookimpl
def declare() -> Declaration:
    return Declaration("The least mean cost in the most expensive scenarios", settings=CVaR)


@hookimpl
def objectives(settings: CVaR) -> list[Objective]:
    return [LeastRisk("cvar", settings)]
