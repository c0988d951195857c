"""From the outcomes of equally likely scenarios to the figures of an evaluation."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from quayplan.domain.instance import Instance, Scenario
from quayplan.plugins.uncertainty.evaluating.recovering import Failure, Recovery
from quayplan.plugins.uncertainty.evaluating.results import (
    CONFIDENCE,
    PERCENTILES,
    Appraisal,
    Difference,
    Estimate,
    VesselRisk,
)


def estimate(sample: ArrayLike) -> Estimate:
    """The mean, with Student's interval."""
    from scipy.special import stdtrit

    values = np.asarray(sample, dtype=float)
    mean, count = float(values.mean()), len(values)
    if count < 2:
        return Estimate(mean=round(mean, 9))
    error = float(values.std(ddof=1)) / math.sqrt(count)
    half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * error
    return Estimate(mean=round(mean, 9), low=round(mean - half, 9), high=round(mean + half, 9))


def appraise(
    name: str,
    baseline_cost: float,
    instance: Instance,
    scenarios: Sequence[Scenario],
    outcomes: Sequence[Recovery | Failure],
) -> Appraisal:
    pairs = zip(scenarios, outcomes, strict=True)
    recovered = [(scenario, found) for scenario, found in pairs if isinstance(found, Recovery)]
    costs = [found.cost for _, found in recovered]
    totals = [cost.total for cost in costs]

    def places(failure: Failure) -> tuple[int, ...]:
        return tuple(place for place, outcome in enumerate(outcomes) if outcome == failure)

    return Appraisal(
        name=name,
        baseline=baseline_cost,
        total=estimate(totals) if costs else None,
        scenarios=estimate([cost.scenarios for cost in costs]) if costs else None,
        recovery=estimate([cost.recovery for cost in costs]) if costs else None,
        percentiles={
            str(level): round(float(np.percentile(totals, level)), 9)
            for level in PERCENTILES
            if costs
        },
        vessels={
            vessel.id: _risk(instance, index, recovered)
            for index, vessel in enumerate(instance.vessels)
            if costs
        },
        impossible=places("impossible"),
        unrecovered=places("unrecovered"),
        unfinished=places("unfinished"),
        totals=tuple(o.cost.total if isinstance(o, Recovery) else None for o in outcomes),
    )


def _risk(
    instance: Instance, index: int, recovered: Sequence[tuple[Scenario, Recovery]]
) -> VesselRisk:
    vessel = instance.vessels[index]
    calls = [found.calls[index] for _, found in recovered]
    arrivals = np.array([scenario.vessels[vessel.id].arrival for scenario, _ in recovered])
    lateness = np.maximum([call.departure - vessel.expected_end for call in calls], 0)
    waiting = np.maximum(np.array([call.start for call in calls]) - arrivals, 0)
    return VesselRisk(
        late=round(float((lateness > 0).mean()), 9),
        lateness=round(float(lateness.mean()), 9),
        waiting=round(float(waiting.mean()), 9),
    )


def compare(first: Appraisal, second: Appraisal) -> Difference | None:
    both = zip(first.totals, second.totals, strict=True)
    if not (pairs := [(a, b) for a, b in both if a is not None and b is not None]):
        return None
    return difference(*np.array(pairs).T)


def difference(first: ArrayLike, second: ArrayLike) -> Difference:
    """Of two samples that are paired."""
    ours, theirs = np.asarray(first, float), np.asarray(second, float)
    gaps, share = ours - theirs, None
    if (scale := theirs.mean()) > 0:
        # The delta method: the second plan's mean is an estimate too.
        ratio = gaps.mean() / scale
        share = estimate(ratio + (gaps - ratio * theirs) / scale)
    return Difference(
        total=estimate(gaps),
        share=share,
        pairs=len(gaps),
        first_cheaper=int((gaps < -1e-6).sum()),
        second_cheaper=int((gaps > 1e-6).sum()),
    )
