"""The berths to promise: those that cost least over many scenarios, if each ship keeps its own.

A search of the whole model is poor at this, since moving a ship in one stage alone pays for a
broken promise. So the cost is estimated as a sum over single ships and over pairs that share some
quay, of which one must wait for the other or be moved. That takes a hundred scenarios, and is
minimised by annealing. It knows nothing of shared cranes, so it only steers the search.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from quayplan.domain.choices import Amounts, Choices, Counts
from quayplan.domain.instance import Realisation, Scenario
from quayplan.domain.work import shortest_stay, work_needed
from quayplan.solving.run import Run

_STRETCHES = 16
"""A pair's cost takes a ship's stay to be the same all along each of so many parts of the quay."""
_SWEEPS, _MOST_CHAINS, _WORK = 120, 32, 1e8
"""`_WORK` limits sweeps x chains x pairs x sections."""
_HOT, _COLD = 1 / 3, 1 / 400
"""As shares of the price of a move."""
_NEVER = 1e18


class _Ship(NamedTuple):
    """Its arrays are by scenario, or by position and scenario."""

    length: int
    starts: Counts
    leaves: Counts
    cost: Amounts
    """By position, if nobody is in its way."""
    due: int
    waiting_rate: float
    lateness_rate: float


def safest_berths(
    choices: Choices,
    sample: Sequence[Scenario],
    fixed: Mapping[int, int],
    free: Mapping[int, int | None],
    prices: tuple[float, float],
    run: Run,
) -> dict[int, int]:
    """A position for each `free` vessel, which may have one already, beside the `fixed` ones.

    `sample` gives both values of each vessel that it has, as a sampler does.
    `prices` are what a late move costs, and what a change of a free vessel's berth must save.
    """
    (move, change), sections = prices, np.arange(choices.sizes["section"])
    weights = np.array([scenario.probability for scenario in sample])
    names = [vessel for vessel in free if len(choices.positions(vessel))]
    ships = _ships(choices, sample, [*names, *fixed], move)
    own = [
        ship.cost + (0 if free[v] is None else change * (sections != free[v]))
        for v, ship in zip(names, ships, strict=False)
    ]
    stretch = sections * _STRETCHES // len(sections)
    middles = (2 * np.arange(_STRETCHES) + 1) * len(sections) // (2 * _STRETCHES)
    near: list[dict[int, Amounts]] = [{} for _ in ships]
    for one, two in combinations(range(len(ships)), 2):
        a, b = ships[one], ships[two]
        if one < len(names) and np.any((a.starts < b.leaves.max(0)) & (b.starts < a.leaves.max(0))):
            if run.over:
                return {}
            either = np.minimum(_behind(a, b, middles), _behind(b, a, middles).swapaxes(0, 1))
            near[two][one] = np.minimum(either, move) @ weights
            near[one][two] = near[two][one].T
    # By the other ship, its stretch, and this one's.
    tables = [np.reshape([*n.values()], (-1, _STRETCHES, _STRETCHES)) for n in near]
    others, lengths = [np.array([*n], int) for n in near], np.array([s.length for s in ships])

    def clashes(ship: int, places: Counts) -> Amounts:
        """By chain and position."""
        lefts = places[:, others[ship], None]
        rights = lefts + lengths[others[ship], None]
        shared = (lefts - lengths[ship] < sections) & (sections < rights)
        costs = tables[ship][np.arange(len(others[ship])), stretch[lefts[..., 0]]]
        return np.asarray(np.einsum("cop,cop->cp", costs[..., stretch], shared))

    # What a fixed ship costs the free ones is the same in every chain.
    start = [own[n].argmin() if free[v] is None else free[v] for n, v in enumerate(names)]
    given = np.clip([[*start, *fixed.values()]], 0, len(sections) - 1)
    for ship in range(len(names)):
        moving, everyone = others[ship] < len(names), (tables[ship], others[ship])
        tables[ship], others[ship] = (each[~moving] for each in everyone)
        own[ship] = own[ship] + clashes(ship, given)[0]
        tables[ship], others[ship] = (each[moving] for each in everyone)

    def totals(places: Counts) -> Amounts:
        chain = np.arange(len(places))
        parts = [(own[n] + clashes(n, places) / 2)[chain, places[:, n]] for n in range(len(names))]
        return np.asarray(np.sum(parts, axis=0))

    pairs = sum(map(len, others[: len(names)])) + 1
    chains = int(np.clip(_WORK / (_SWEEPS * pairs * len(sections)), 1, _MOST_CHAINS))
    places, random = given.repeat(chains, axis=0), np.random.default_rng(run.config.solve.seed)
    for sweep, heat in enumerate(move * np.geomspace(_HOT, _COLD, _SWEEPS)):
        if run.over or not names:
            return {}
        noise = heat * random.gumbel(size=(chains + len(names), len(sections)))
        for n in range(len(names)):
            places[:, n] = np.argmin(own[n] + clashes(n, places) - noise[n : n + chains], axis=1)
        if sweep % 5 == 4 and sweep > _SWEEPS / 4 and (few := chains // 4):
            order = np.argsort(totals(places), kind="stable")
            places[order[-few:]] = places[order[:few]]
    places = np.vstack([given, places])
    return dict(zip(names, places[totals(places).argmin()].tolist(), strict=False))


def _ships(
    choices: Choices, sample: Sequence[Scenario], vessels: Sequence[int], move: float
) -> list[_Ship]:
    """Each as it would be served with all its cranes."""
    instance, sections = choices.instance, np.arange(choices.sizes["section"])
    weights, last, ships = np.array([s.probability for s in sample]), choices.sizes["step"], []
    closed = np.pad(choices.closed.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    for v in vessels:
        vessel, terminal = instance.vessels[v], instance.terminal
        sure = Realisation(arrival=vessel.expected_start, workload=vessel.workload)
        turnouts = [scenario.vessels.get(vessel.id, sure) for scenario in sample]
        starts = np.array([each.arrival for each in turnouts]).clip(choices.now)
        gang = min(vessel.max_cranes, terminal.cranes)
        if choices.required_work[0, v]:
            factors = np.array([each.workload for each in turnouts]) / (vessel.workload or 1)
            work = work_needed(choices, v, choices.required_work[0, v], sections)[:, None] * factors
            steps = work / terminal.output(gang)
        else:
            steps = np.full((len(sections), len(sample)), shortest_stay(choices, 0, v, 0))
        stays = np.ceil(np.maximum(steps, choices.least_work_time[v]) - 1e-6).astype(int)
        leaves = starts + stays + choices.before_work[v] + choices.after_work[v]
        along = closed[:, np.minimum(sections + vessel.length, len(sections))] - closed[:, sections]
        shut = along[leaves.clip(0, last), sections[:, None]] > along[starts.clip(0, last)].T
        late = choices.lateness_rate[v] * np.maximum(leaves - vessel.expected_end, 0)
        cost = (late + choices.crane_cost * gang * steps + move * shut) @ weights
        cost += choices.place_cost(0, v, sections)
        cost[~np.isin(sections, choices.positions(v))] = _NEVER
        waiting = _NEVER if vessel.alongside else choices.waiting_rate[v]
        rates = float(waiting), float(choices.lateness_rate[v])
        ships.append(_Ship(vessel.length, starts, leaves, cost, vessel.expected_end, *rates))
    return ships


def _behind(ship: _Ship, other: _Ship, positions: Counts) -> Amounts:
    """By its position, the other's, and scenario: what it costs to wait for the other."""
    leaves = ship.leaves[positions, None]
    wait = np.maximum(other.leaves[None, positions] - ship.starts, 0)
    later = np.clip(leaves + wait - ship.due, 0, wait)
    return np.asarray(ship.waiting_rate * wait + ship.lateness_rate * later)
