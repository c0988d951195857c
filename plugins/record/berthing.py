"""Where the ships that are alongside lie. What was assumed gives way to what was told."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quayplan.domain.choices import Amounts

# What it costs to depart from each thing that is known. Only their order matters.
SET, _OTHER_BERTH, SETTLED, _SHORTER, _CLOSER, PLANNED = 1e12, 1e9, 1e6, 3e3, 2e3, 1e3


class Lying(NamedTuple):
    id: str
    length: int
    """With its clearance."""
    hull: int
    """Without it."""
    shortest: int
    """Less than `hull` only if its length was not told."""
    wanted: int | None
    firmness: float
    """The cost of lying elsewhere than `wanted`."""
    berth: range | None
    """The stretch that is told to hold its middle."""
    harm: Amounts
    """By section: how long a closure or another call wants it before this ship leaves."""
    sure: bool
    """Whether an export or a planner says that it is there now."""


def laid_out(ships: Sequence[Lying], sections: int) -> dict[str, range]:
    """The sections of each, given the surest first. One for which there is no room gets none."""
    places: dict[str, range] = {}
    order: list[Lying] = []
    for ship in ships:
        if place := _free_place(ship, places, sections):
            places[ship.id] = place
            order = sorted([*order, ship], key=lambda each: places[each.id].start)
            continue
        orders = [[*order[:n], ship, *order[n:]] for n in range(len(order) + 1)]
        trials = [(*_packed(each, sections), each) for each in orders]
        cost, packed, best = min(trials, key=lambda trial: trial[0])
        moves_others = any(packed.get(name, old).start != old.start for name, old in places.items())
        if cost < SET and (ship.sure or not moves_others):
            places, order = packed, best
    return places


def _costs(ship: Lying, length: int, sections: int) -> Amounts:
    """By position, for the ship at this length."""
    lefts = np.arange(sections - length + 1)
    costs = 1e-3 * np.convolve(ship.harm, np.ones(length), "valid").clip(max=1e5)
    costs += _CLOSER * min(ship.length - length, ship.length - ship.hull)
    costs += _SHORTER * max(ship.hull - length, 0)
    if ship.wanted is not None:
        away = np.abs(lefts - min(ship.wanted, sections - min(ship.hull, length)))
        costs += ship.firmness * (away > 0) + 1e-2 * away
    if ship.berth:
        middles = lefts + min(ship.hull, length) / 2
        outside = np.maximum(ship.berth.start - middles, middles - ship.berth.stop + 0.5)
        costs += _OTHER_BERTH * (outside > 0) * (1 + outside / sections)
    return np.asarray(costs)


def _free_place(ship: Lying, places: dict[str, range], sections: int) -> range | None:
    """Its best place, if that takes nothing from another ship."""
    if ship.length > sections:
        return None
    taken = np.zeros(sections)
    for place in places.values():
        taken[place.start : place.stop] = 1
    free = np.convolve(taken, np.ones(ship.length), "valid") == 0
    costs = _costs(ship, ship.length, sections)
    # Flush against a neighbour or an end, it leaves the longest stretch for the next.
    flush = ~np.pad(free, 1)[:-2] | ~np.pad(free, 1)[2:]
    left = int(np.where(free, costs + 1e-4 * ~flush, np.inf).argmin())
    return range(left, left + ship.length) if free[left] and costs[left] < PLANNED else None


def _packed(order: Sequence[Lying], sections: int) -> tuple[float, dict[str, range]]:
    """The cheapest places for these ships, from left to right."""
    best = np.zeros(sections + 1)  # by section: the least cost of the ships so far, left of it
    tables = []
    for ship in order:
        lengths = range(min(ship.shortest, sections), min(ship.length, sections) + 1)
        ending = np.full((len(lengths), sections + 1), np.inf)
        for row, length in zip(ending, lengths, strict=True):
            row[length:] = best[: sections - length + 1] + _costs(ship, length, sections)
        best = np.minimum.accumulate(ending.min(axis=0))
        tables.append((ship, lengths, ending))
    if best[-1] == np.inf:
        return np.inf, {}
    places, beyond = {}, sections
    for ship, lengths, ending in reversed(tables):
        choice, right = divmod(int(ending[:, : beyond + 1].argmin()), beyond + 1)
        beyond = right - lengths[choice]
        places[ship.id] = range(beyond, right)
    return float(best[-1]), places
