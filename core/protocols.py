"""What a plugin offers as a method or an objective."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

import attrs

from quayplan.costs import StageCosts
from quayplan.milp import Expression, dot

if TYPE_CHECKING:
    from quayplan.formulation import Formulation
    from quayplan.incumbent import Incumbent
    from quayplan.plan import ObjectiveValue
    from quayplan.problem import Problem
    from quayplan.run import Run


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


class Method(Protocol):
    """One that itself pursues `Incumbent.goal` says so with `pursues_goals = True`."""

    @property
    def name(self) -> str: ...

    def prepare(self, problem: Problem, run: Run) -> None:
        """Refuse, with an InputError, what it cannot honour, and do any one-time set-up."""

    def minimise(self, best: Incumbent, run: Run) -> None:
        """Offer `best` schedules and bounds for `best.problem`, until `run` is over."""


Minimise = Callable[["Incumbent", "Run"], None]


@attrs.frozen
class Outcome:
    """What an objective gives back."""

    best: Incumbent
    proven: bool
    """Whether the objective is proven at each of its levels."""
    bound: float | None
    """A lower bound on the expected total."""
    objective: ObjectiveValue | None = None


class Objective(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def measure(self) -> Measure | None:
        """What it minimises, if one measure says it all; such a model can be exported."""

    def optimise(self, start: Incumbent, minimise: Minimise, run: Run) -> Outcome:
        """Pursue the objective by minimising `start.problem`, or variants of it."""
        ...
