"""Lists the timings of one stage that cost less than a limit."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayplan.domain.choices import UNLIMITED, Amounts, Choices, Counts
from quayplan.domain.plan import Call
from quayplan.formulation import Domain
from quayplan.formulation.domain import crane_steps, ranks
from quayplan.plugins.methods.enumeration.packing import STAY, Stays, new_scratch, price_timings
from quayplan.solving.run import Run

_BATCH = 250
_MOST_TIMINGS = 1_000_000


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
