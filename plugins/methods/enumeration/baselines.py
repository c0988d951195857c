"""The baseline timings that may yet beat the best plan, with what is known of their recoveries."""

import math
from collections.abc import Mapping

import numpy as np

from quayplan.domain.choices import Amounts, Choices, Flags
from quayplan.formulation import Domain
from quayplan.plugins.methods.enumeration.matching import PLANNED, Scenario, match, new_findings
from quayplan.plugins.methods.enumeration.timings import StageTimings, Timings, TooMany
from quayplan.solving.incumbent import Candidate
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key

_MATCHES_AT_ONCE = 5_000_000
_MOST_BOUNDS = 10_000_000
_FEW = 3000
"""Finding how long the buffers can be is slow, so it waits until this few timings are left."""


class Baselines:
    """Whenever its work is broken off, it holds the timing of every plan below the ceiling."""

    def __init__(
        self, choices: Choices, found: Candidate, domains: Mapping[Key, Domain], run: Run
    ) -> None:
        self._choices, self._run, instance = choices, run, choices.instance
        self._weights = np.array([stage.probability for stage in instance.stages])
        self.stages = {
            s: StageTimings(choices, s, [domains[s, v] for v in range(len(instance.vessels))], run)
            for s in np.flatnonzero(self._weights).tolist()
        }
        self._floors = np.zeros(len(self._weights))
        for s, stage in self.stages.items():
            self._floors[s] = stage.floor(found.schedule[s])
        self._ceiling = found.value * (1 + 1e-9) + 1e-6
        self._slack = float(self._ceiling - self._weights @ self._floors)
        self.rows, costs = self.stages[0].below(self._floors[0] + self._slack)
        if len(costs) * len(self._floors) > _MOST_BOUNDS:
            raise TooMany
        self._least = np.tile(self._floors, (len(costs), 1))
        """By timing and stage: a lower bound on the stage's cost, recovery included."""
        self._least[:, 0] = costs
        self._releases = self.stages[0].loose_releases(self.rows, choices.buffers)

    def totals(self) -> Amounts:
        return np.asarray(self._least @ self._weights)

    def prune(self) -> dict[int, Flags]:
        """Eliminate timings; returns, by scenario, the stays that recover those that are left."""
        scenarios, loose = list(self.stages)[1:], self._choices.buffers
        # The scenarios' cheap timings eliminate most baselines, which spares listing the others.
        reach, listed = self._slack / 4, False
        while scenarios and len(self.rows):
            if loose and (listed or len(self.rows) <= _FEW):
                limit, loose = self._cutoff(0).max(), False
                self._releases = self.stages[0].last_releases(self.rows, self._releases, limit)
            timings = {s: self._eliminate(s, self._floors[s] + reach) for s in scenarios}
            listed = all(
                self._cutoff(s).max(initial=0) <= self._floors[s] + reach for s in scenarios
            )
            if listed and not loose:
                return {s: self._match(s, timings[s], self._cutoff(s), True)[1] for s in scenarios}
            reach *= 1.5
        return {}

    def _cutoff(self, stage: int) -> Amounts:
        """By timing: the cost in this stage that would bring the total to the ceiling."""
        room = self._ceiling - self.totals()
        return np.asarray(self._least[:, stage] + room / self._weights[stage])

    def _eliminate(self, stage: int, limit: float) -> Timings:
        """Match with the scenario's timings that can come below `limit`, and return those."""
        cutoff = self._cutoff(stage)
        costs = np.minimum(cutoff, limit)
        recoveries, _ = self._match(stage, Timings(self.rows[:0], np.zeros(0)), costs)
        timings = self.stages[stage].below(costs.max(initial=0), recoveries if len(costs) else None)
        self._match(stage, timings, costs)
        self._least[:, stage] = np.maximum(self._least[:, stage], costs)
        keep = costs < cutoff
        self.rows, self._least = self.rows[keep], self._least[keep]
        self._releases = self._releases[keep]
        return timings

    def _match(
        self, stage: int, timings: Timings, limits: Amounts, marking: bool = False
    ) -> tuple[Amounts, Flags]:
        """By stay of the scenario: its least recovery over all baselines, and its mark."""
        choices, table = self._choices, self.stages[stage].stays.table
        stages, setup_cost = choices.instance.stages, float(choices.setup_cost)
        lateness = np.subtract(stages[stage].arrivals, stages[0].arrivals)
        scenario = Scenario(table, lateness, choices.recovery_rate, setup_cost, *timings)
        planned, stays = np.zeros(self.rows.shape, PLANNED), self.stages[0].stays.table
        planned["start"], planned["leave"] = stays["start"][self.rows], stays["leave"][self.rows]
        planned["release"] = self._releases
        findings = new_findings(len(table))
        size = math.ceil(_MATCHES_AT_ONCE / (len(timings.costs) + len(table)))
        for first in range(0, len(planned), size):
            self._run.watch()
            batch = slice(first, first + size)
            match(scenario, findings, planned[batch], limits[batch], marking)
        return findings.least_recoveries, findings.used
