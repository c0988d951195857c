"""What is minimised."""

from typing import Protocol

from quayplan.domain.costs import StageCosts
from quayplan.formulation import Formulation
from quayplan.milp import Expression, dot


class Measure(Protocol):
    """Turns the stages' costs into the one number that a method minimises.

    It is never below the expected total, and never falls when a stage's cost rises.
    """

    def value(self, costs: StageCosts) -> float: ...

    def weights(self, costs: StageCosts) -> tuple[float, ...]:
        """The weight of each stage at which the weighted sum of these costs is `value`."""
        ...

    def write(self, formulation: Formulation) -> Expression:
        """The same number in the model, with any rows that it needs."""
        ...


class ExpectedTotal:
    """The measure that a plan's `cost` and `bound` speak of."""

    def value(self, costs: StageCosts) -> float:
        return costs.expected.total

    def weights(self, costs: StageCosts) -> tuple[float, ...]:
        return costs.probabilities

    def write(self, formulation: Formulation) -> Expression:
        probabilities = [stage.probability for stage in formulation.instance.stages]
        return dot(probabilities, formulation.stage_costs())
