"""An objective from two functions that say how the scenarios' costs count."""

import math
from collections.abc import Callable, Sequence

import attrs

from quayplan.domain.costs import StageCosts
from quayplan.domain.plan import ObjectiveValue
from quayplan.errors import PluginError
from quayplan.extension.plugin import blamed_on
from quayplan.formulation import Formulation
from quayplan.milp import Expression, Linear, Model
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.method import Minimise, Objective, Outcome
from quayplan.solving.problem import ExpectedTotal
from quayplan.solving.run import Run

Weigh = Callable[[Sequence[float], Sequence[float]], Sequence[float]]
Write = Callable[[Model, Sequence[Expression], Sequence[float]], Linear]
_NOISE = 1e-5


def risk_objective(name: str, weigh: Weigh, write: Write) -> Objective:
    """The baseline's cost plus a weighted mean of the scenarios' costs, for the hook `objectives`.

    `weigh(costs, probabilities)` gives the weights: of some fixed set of distributions that holds
    the probabilities, the one with the highest mean. `write(model, costs, probabilities)` gives
    that mean in the model.
    """
    return _Risk(name, weigh, write)


@attrs.frozen
class _Risk:
    name: str
    _weigh: Weigh
    _write: Write

    @property
    def measure(self) -> "_Risk":
        return self

    def optimise(self, start: Incumbent, minimise: Minimise, run: Run) -> Outcome:
        best = start
        if len(start.problem.instance.scenarios) <= 1:
            # The measure is the expected total then, for which methods have more means.
            best = _by_expected_total(start)
            minimise(best, run)
        else:
            minimise(best, run.share(0.9))
            if best.found is None:
                minimise(best, run)
            if best.found is not None and not run.over:
                _tidy(best, best.found, minimise, run)
        value = None
        if best.found is not None:
            bound = min(best.bound, best.value) or None
            value = ObjectiveValue(name=self.name, value=best.value, bound=bound)
        return Outcome(best, best.proven, best.total_bound, value)

    def value(self, costs: StageCosts) -> float:
        return round(costs.own[0] + _mean(self.weights(costs)[1:], costs.by_scenario), 9)

    def weights(self, costs: StageCosts) -> tuple[float, ...]:
        amounts, chances = costs.by_scenario, costs.probabilities[1:]
        if not amounts:
            return (1.0,)
        with blamed_on(self.name, "to weigh the scenarios"):
            weights = tuple(map(float, self._weigh(amounts, chances)))
        if fault := _fault(weights, amounts, chances):
            raise PluginError(f"the weights of the objective {self.name!r} must {fault}")
        return (1.0, *weights)

    def write(self, formulation: Formulation) -> Expression:
        baseline, *scenarios = formulation.stage_costs()
        if not scenarios:
            return baseline
        chances = [scenario.probability for scenario in formulation.instance.scenarios]
        with blamed_on(self.name, "to write its rows"):
            return baseline + self._write(formulation.model, scenarios, chances)


def _by_expected_total(best: Incumbent, **changes: object) -> Incumbent:
    other = Incumbent(attrs.evolve(best.problem, measure=ExpectedTotal(), **changes))  # type: ignore[arg-type]
    if best.found is not None:
        other.offer(best.found.schedule, best.found.found_by)
    return other


def _tidy(best: Incumbent, found: Candidate, minimise: Minimise, run: Run) -> None:
    """The measure is blind to waste in the milder scenarios, so recover those for less."""
    recovered = _by_expected_total(best, baseline=tuple(found.schedule[0]))
    minimise(recovered, run)
    if (other := recovered.found) is None:
        return
    old, new = found.verdict.costs.by_scenario, other.verdict.costs.by_scenario
    cheaper = [(other if new[n] < old[n] else found).schedule[n + 1] for n in range(len(old))]
    tidied = best.finished([found.schedule[0], *cheaper])
    if not tidied.verdict.violations and tidied.value <= found.value:
        best.found = attrs.evolve(tidied, found_by=found.found_by)


def _fault(
    weights: Sequence[float], amounts: Sequence[float], chances: Sequence[float]
) -> str | None:
    """The bound and the cut windows are proofs only for weights without any of these faults."""
    if len(weights) != len(amounts):
        return f"be one for each of the {len(amounts)} scenarios, not {len(weights)}"
    if min(weights) < 0 or not math.isclose(sum(weights), 1, abs_tol=_NOISE):
        return "be at least 0 and sum to 1"
    expected = _mean(chances, amounts)
    if _mean(weights, amounts) < expected - _NOISE * max(abs(expected), 1):
        return "never give a mean below the expected cost; put more on the more expensive scenarios"
    return None


def _mean(weights: Sequence[float], amounts: Sequence[float]) -> float:
    return sum(weight * amount for weight, amount in zip(weights, amounts, strict=True))
