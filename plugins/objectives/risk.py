"""What the objectives that fear the most expensive scenarios have in common."""

import attrs

from quayplan.domain.costs import StageCosts
from quayplan.domain.plan import ObjectiveValue
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.measure import ExpectedTotal, Measure
from quayplan.solving.method import Minimise, Outcome
from quayplan.solving.run import Run


def weighed(weights: tuple[float, ...], costs: StageCosts) -> float:
    amounts = (costs.own[0], *costs.by_scenario)
    return round(sum(w * amount for w, amount in zip(weights, amounts, strict=True)), 9)


@attrs.frozen
class LeastRisk:
    name: str
    measure: Measure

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
