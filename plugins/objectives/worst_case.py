"""The objective `worst-case`: the baseline's cost, and that of the most expensive scenario."""

from quayplan.domain.costs import StageCosts
from quayplan.extension.hooks import Declaration, hookimpl
from quayplan.formulation import Formulation
from quayplan.milp import Expression
from quayplan.plugins.objectives.risk import LeastRisk, weighed
from quayplan.solving.method import Objective


class WorstCase:
    """Probabilities play no part, so a scenario of probability 0 serves as a stress test."""

    def value(self, costs: StageCosts) -> float:
        return weighed(self.weights(costs), costs)

    def weights(self, costs: StageCosts) -> tuple[float, ...]:
        amounts = costs.by_scenario
        worst = amounts.index(max(amounts)) if amounts else None
        return (1.0, *(float(index == worst) for index in range(len(amounts))))

    def write(self, formulation: Formulation) -> Expression:
        model, (baseline, *scenarios) = formulation.model, formulation.stage_costs()
        worst = model.continuous(0, name="worst_case")
        for stage, cost in zip(formulation.stages[1:], scenarios, strict=True):
            model.add(worst >= cost, f"worst_case[{stage.id}]")
        return baseline + worst


@hookimpl
def declare() -> Declaration:
    return Declaration("The least cost in the most expensive scenario")


@hookimpl
def objectives() -> list[Objective]:
    return [LeastRisk("worst-case", WorstCase())]
