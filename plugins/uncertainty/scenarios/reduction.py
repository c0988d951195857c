"""Reduces many scenarios to a few weighted ones."""

import attrs
import numpy as np
from numpy.typing import NDArray

from quayplan import fields
from quayplan.domain.instance import Instance
from quayplan.errors import InputError


def reduce_scenarios(instance: Instance, count: int) -> Instance:
    """Keep `count` scenarios at most, and give each the probability of those nearest to it.

    This is forward selection: each step keeps the scenario that most lowers the expected
    distance from a scenario to the nearest one kept.
    """
    if fields.as_whole(count) < 1:
        raise InputError(f"count must be at least 1, not {count}")
    if len(instance.scenarios) <= count:
        return instance
    distances = _distances(instance)
    weights = np.array([scenario.probability for scenario in instance.scenarios])
    kept: list[int] = []
    nearest = np.full(len(weights), np.inf)
    while len(kept) < count and (nearest[weights > 0] > 0).any():
        remaining = (np.minimum(distances, nearest) * weights).sum(axis=1)
        remaining[kept] = np.inf
        # The first of the near-ties, so that rounding cannot make machines disagree.
        kept.append(int(np.argmax(remaining <= remaining.min() * (1 + 1e-9))))
        nearest = np.minimum(nearest, distances[kept[-1]])
    kept.sort()
    shares = np.bincount(distances[kept].argmin(axis=0), weights, len(kept))
    scenarios = [
        attrs.evolve(instance.scenarios[index], probability=min(round(share, 12), 1))
        for index, share in zip(kept, shares.tolist(), strict=True)
    ]
    return attrs.evolve(instance, scenarios=scenarios)


def _distances(instance: Instance) -> NDArray[np.float64]:
    """How far arrivals and fastest stays differ, in steps, weighed by each vessel's delay cost."""
    from scipy.spatial.distance import cdist

    vessels, stages = instance.vessels, instance.stages[1:]
    speeds = instance.terminal.output(np.array([vessel.max_cranes for vessel in vessels]))
    rates = np.array([vessel.delay_cost + instance.terminal.crane_cost or 1 for vessel in vessels])
    arrivals = np.array([stage.arrivals for stage in stages]) * rates
    stays = np.array([stage.workloads for stage in stages]) / speeds * rates
    points = np.hstack([arrivals, stays]).round(3)
    return cdist(points, points, "cityblock").round(3)
