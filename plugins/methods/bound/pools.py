"""Cuts for a rail that broken cranes part into pools, since no gang spans such a crane.

A row speaks of the vessels that are likely to be at work in its step. To leave out a vessel only
weakens it.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from quayplan.domain.choices import Choices
from quayplan.formulation.tracing.calls import Value
from quayplan.formulation.tracing.rows import TERM, TracedRows
from quayplan.plugins.methods.arrays.layout import Terms

Term = tuple[int, Value, int, int, float]
"""A vessel, one of its values, that value's step or position and size of gang, and its factor."""
Row = tuple[list[Term], int]
"""Terms, and the most that they may sum to."""

_STAYS = 2.5
"""A vessel is likely to be at work for so many of its shortest stays after it can first berth."""


class _Ship(NamedTuple):
    number: int
    length: int
    fewest: int
    most: int


def pool_cuts(choices: Choices, terms: Terms) -> TracedRows:
    """The same rows for each stage that is planned."""
    stages, rows = range(terms.first_stage, len(terms.weights)), list(_rows(choices, terms))
    table = [(n, *term, 0, 0) for n, (row, _) in enumerate(rows) for term in row]
    entries, parts = np.array(table, TERM), []
    entries["most"] = entries["factor"] * terms.cranes
    blank = TracedRows.joined([], len(terms.weights))
    upper = np.array([most for _, most in rows], float)
    for stage in stages:
        own = entries.copy()
        own["call"] += stage * len(terms.vessels)
        parts.append(blank._replace(upper=upper, terms=own))
    return TracedRows.joined(parts, len(terms.weights))


def _rows(choices: Choices, terms: Terms) -> Iterator[Row]:
    earliest, shortest = terms.visits["earliest_start"], terms.visits["shortest"]
    first, last = earliest.min(axis=0), (earliest + _STAYS * shortest + 4).max(axis=0)
    sizes = terms.vessels[["length", "min_cranes", "max_cranes"]].tolist()
    for step in np.flatnonzero(choices.crane_out.any(axis=1)).tolist():
        pools = [len(list(run)) for out, run in groupby(choices.crane_out[step]) if not out]
        if len(pools) < 2:
            continue
        ships = [
            _Ship(vessel, length, fewest, min(most, max(pools)))
            for vessel, (length, fewest, most) in enumerate(sizes)
            if first[vessel] <= step < last[vessel]
        ]
        yield from _large_gangs(ships, pools, step)
        if choices.exclusive:
            yield from _shut_off(ships, pools, step, terms.sections)


def _large_gangs(ships: list[_Ship], pools: list[int], step: int) -> Iterator[Row]:
    """Gangs that are too large for one pool must share the larger pools."""
    for small in sorted(set(pools))[:-1]:
        row: list[Term] = []
        for ship in ships:
            if ship.fewest > small:
                row.append((ship.number, Value.CRANES, step, 0, 1))
                continue
            # The bound takes a vessel's cranes one by one, so its terms must rise evenly.
            for size in range(small + 1, ship.most + 1):
                counted = ship.most * (size - small) / (ship.most - small)
                row.append((ship.number, Value.GANG, step, size, counted))
        yield row, sum(pool for pool in pools if pool > small)


def _shut_off(ships: list[_Ship], pools: list[int], step: int, sections: int) -> Iterator[Row]:
    """A vessel that is too large for the pool at an end of the rail shuts it off by lying there.

    Cranes cannot pass each other, so only a vessel that fits beyond it could use that pool.
    """
    cranes: list[Term] = [(ship.number, Value.CRANES, step, 0, 1) for ship in ships]
    for pool, at_left in ((pools[0], True), (pools[-1], False)):
        room = min((ship.length for ship in ships if ship.fewest <= pool), default=0)
        for ship in (ship for ship in ships if ship.fewest > pool and room):
            positions = range(sections - ship.length + 1)
            at_the_end = positions[:room] if at_left else positions[-room:]
            row: list[Term] = [(ship.number, Value.AT_POSITION, at, 0, pool) for at in at_the_end]
            sizes = range(ship.fewest, ship.most + 1)
            row += [(ship.number, Value.GANG, step, size, pool) for size in sizes]
            yield cranes + row, sum(pools) + pool
