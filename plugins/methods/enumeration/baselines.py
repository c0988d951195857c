"""The baseline timings that may yet beat the best plan, with what is known of their recoveries."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayplan.domain.choices import UNLIMITED, Amounts, Choices, Counts, Flags
from quayplan.domain.plan import Call
from quayplan.formulation import Domain
from quayplan.formulation.domain import crane_steps, ranks
from quayplan.plugins.methods.enumeration.matching import PLANNED, Scenario, match, new_findings
from quayplan.plugins.methods.enumeration.packing import STAY, Stays, new_scratch, price_timings
from quayplan.solving.incumbent import Candidate
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key

_BATCH = 250
_MOST_TIMINGS = 1_000_000
_MATCHES_AT_ONCE = 5_000_000
_MOST_BOUNDS = 10_000_000
_FEW = 3000
"""Finding how long the buffers can be is slow, so it waits until this few timings are left."""


class TooMany(Exception):
    """Listing them would take more memory or time than it is worth."""


class Timings(NamedTuple):
    rows: Counts
    """For each timing and vessel, an index into the stage's stays."""
    costs: Amounts


class StageTimings:
    def __init__(self, choices: Choices, stage: int, domains: Sequence[Domain], run: Run) -> None:
        self._run = run
        parts = [_stays_of(choices, stage, *item, run) for item in enumerate(domains)]
        table, costs, extras = (np.concatenate(part) for part in zip(*parts, strict=True))
        self.stays = Stays(
            table, costs, extras, choices.capacity, choices.period, choices.gap, choices.exclusive
        )
        sizes = [len(domain.starts) for domain in domains]
        self.by_vessel = np.split(np.arange(len(table)), np.cumsum(sizes)[:-1])
        self._scratch = new_scratch(len(domains), choices.sizes["step"])
        self._order = _entangled_first(table, self.by_vessel)
        self._floors = np.zeros(len(domains) + 1)
        """The least that the vessels from each place in the order on would cost by themselves."""

    def timing_of(self, calls: Sequence[Call]) -> list[int]:
        starts, ends = self.stays.table["start"], self.stays.table["end"]
        return [
            own[(starts[own] == call.start) & (ends[own] == call.end)][0]
            for own, call in zip(self.by_vessel, calls, strict=True)
        ]

    def floor(self, known: Sequence[Call]) -> float:
        """The least that the stage costs. `known` are calls that keep the rules."""
        timing = self.timing_of(known)
        for first in reversed(range(len(self._order))):
            cost = self._price(np.array([timing])[:, self._order[first:]], math.inf)[0]
            rest = self._floors[first + 1]
            # The list grows steeply with the limit, so come up to it in steps.
            for share in (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1):
                if len(costs := self._list(first, rest + share * (cost - rest)).costs):
                    break
            self._floors[first] = costs.min(initial=cost)
        return float(self._floors[0])

    def below(self, limit: float, surcharges: Amounts | None = None) -> Timings:
        """The cheapest first. `surcharges`, by stay, count towards the limit but not the costs."""
        rows, costs = self._list(0, limit, surcharges)
        by_cost = np.argsort(costs, kind="stable")
        return Timings(rows[np.ix_(by_cost, np.argsort(self._order))], costs[by_cost])

    def loose_releases(self, rows: Counts, buffers: bool) -> Counts:
        """How long each vessel could hold its sections, were it alone."""
        stays = self.stays
        cycle_ends = stays.table["start"][rows] + stays.period - stays.gap
        lasts = np.minimum(cycle_ends, len(stays.capacity)) if buffers else 0
        return np.asarray(np.maximum(lasts, stays.table["leave"][rows]))

    def last_releases(self, rows: Counts, loose: Counts, limit: float) -> Counts:
        """How long each vessel could hold its sections below `limit`, if no other held any."""
        leaves, lasts = self.stays.table["leave"][rows], loose.copy()
        for vessel in range(rows.shape[1]):
            low, high = leaves[:, vessel].copy(), lasts[:, vessel]
            while len(unsure := np.flatnonzero(low < high)):
                releases = leaves[unsure]
                releases[:, vessel] = middle = (low[unsure] + high[unsure] + 1) // 2
                fits = self._price(rows[unsure], limit, releases) < limit
                low[unsure[fits]], high[unsure[~fits]] = middle[fits], middle[~fits] - 1
        return lasts

    def _price(self, rows: Counts, limit: float, releases: Counts | None = None) -> Amounts:
        rows, costs = np.ascontiguousarray(rows), np.empty(len(rows))
        releases = self.stays.table["leave"][rows] if releases is None else releases
        for first in range(0, len(rows), _BATCH):
            self._run.watch()
            batch = slice(first, first + _BATCH)
            price_timings(
                self.stays, self._scratch, rows[batch], releases[batch], float(limit), costs[batch]
            )
        return costs

    def _list(self, first: int, limit: float, surcharges: Amounts | None = None) -> Timings:
        rows, costs = np.zeros((1, 0), np.int64), np.zeros(1)
        surcharges = np.zeros(len(self.stays.table)) if surcharges is None else surcharges
        least = self.stays.table["least_cost"] + surcharges
        for place in range(first, len(self._order)):
            own, left = self.by_vessel[self._order[place]], limit - self._floors[place + 1]
            left -= sum(surcharges[self.by_vessel[v]].min() for v in self._order[place + 1 :])
            own = own[np.argsort(least[own], kind="stable")]
            counts = np.searchsorted(least[own], left - costs - surcharges[rows].sum(axis=1))
            if counts.sum() > _MOST_TIMINGS:
                raise TooMany
            rows = np.column_stack([np.repeat(rows, counts, axis=0), own[ranks(counts)]])
            costs = self._price(rows, left)
            keep = costs + surcharges[rows].sum(axis=1) < left
            rows, costs = rows[keep], costs[keep]
        return Timings(rows, costs)


def _entangled_first(table: NDArray[Any], by_vessel: Sequence[Counts]) -> Counts:
    """Each next vessel is the most in the way of those before, so that it rules out the most."""
    starts, ends = (
        np.array([table[at][own].min() for own in by_vessel]) for at in ("start", "end")
    )
    stays, middles = np.maximum(ends - starts, 1), (starts + ends) / 2
    room = stays * table["length"][[own[0] for own in by_vessel]]
    pulls = np.outer(room, room) / (1 + ((middles[:, None] - middles) / stays.mean()) ** 2)
    np.fill_diagonal(pulls, 0)
    order = [int(pulls.sum(axis=1).argmax())]
    while rest := [vessel for vessel in range(len(room)) if vessel not in order]:
        order.append(rest[pulls[np.ix_(order, rest)].sum(axis=0).argmax()])
    return np.array(order)


def _stays_of(
    choices: Choices, stage: int, vessel: int, domain: Domain, run: Run
) -> tuple[NDArray[Any], Amounts, Counts]:
    ship, shape = choices.instance.vessels[vessel], (len(domain.starts), choices.sizes["section"])
    leaves = choices.departures[vessel, domain.ends]
    in_time = choices.time_cost(stage, vessel, domain.starts, leaves)
    costs, extras = np.full(shape, math.inf), np.full(shape, UNLIMITED)
    for position in domain.positions:
        run.watch()
        there = Domain(domain.starts, domain.ends, np.array([position]))
        steps = crane_steps(choices, stage, vessel, there)
        cost = in_time + choices.crane_cost * steps + choices.place_cost(stage, vessel, position)
        costs[:, position] = np.where(steps < UNLIMITED, cost, math.inf)
        extra = steps - ship.min_cranes * (domain.ends - domain.starts)
        extras[:, position] = np.where(steps < UNLIMITED, extra, UNLIMITED)
    table = np.zeros(shape[0], STAY)
    table["start"], table["end"], table["leave"] = domain.starts, domain.ends, leaves
    table["vessel"] = vessel
    for name in ("length", "min_cranes", "max_cranes"):
        table[name] = getattr(ship, name)
    table["least_cost"], table["least_extra"] = costs.min(axis=1), extras.min(axis=1)
    table["last_position"] = np.where(costs < math.inf, np.arange(shape[1]), -1).max(axis=1)
    return table, costs, extras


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
