"""Puts a rule's own variables in an order in which the best value of each follows from its rows.

A variable can be settled once no other open variable is in a row that bounds it from below, and
its cost is not negative: the lowest value that those rows allow is then best for all other rows
too. One that is best as high as can be is negated first. A stock is a long chain of such variables.
"""

import math
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np

from quayplan.domain.choices import Counts, Flags
from quayplan.formulation.tracing.rows import LINK, TracedRows

DOWN, EITHER, UP = -1, 0, 1
_NOISE = 1e-9
_Links = list[list[tuple[int, float]]]
"""For each variable, its rows with its factor in each."""


class Untraceable(Exception):
    """The message says why, and how to write the rule instead."""


def settle_variables(traced: TracedRows, ways: Counts) -> TracedRows:
    """The same rows, less those that cannot bind, with each variable's direction and range found.

    `ways` says which way each may go. They are renumbered, so that each follows from earlier ones.
    """
    links, variables = traced.links, traced.variables
    order, up = _order(traced, ways)
    links["factor"][up[links["variable"]]] *= -1
    negated = variables[up]
    variables["lower"][up], variables["upper"][up] = -negated["upper"], -negated["lower"]
    variables["cost"][up] *= -1
    links["variable"] = np.argsort(order)[links["variable"]]
    traced = traced._replace(variables=variables[order])
    by_variable = _by_variable(traced)
    binds, capped = _narrow(traced, by_variable)
    # What costs nothing and limits nothing need not be kept up to date.
    for number in np.flatnonzero(~capped & (traced.variables["cost"] == 0))[::-1].tolist():
        if not any(factor > 0 and binds[row] for row, factor in by_variable[number]):
            binds[[row for row, _ in by_variable[number]]] = False
    return _with_caps(traced.keeping(binds), np.flatnonzero(capped))


def _by_variable(traced: TracedRows) -> _Links:
    links = traced.links[np.argsort(traced.links["variable"], kind="stable")]
    ends = np.searchsorted(links["variable"], np.arange(len(traced.variables) + 1)).tolist()
    pairs = list(zip(links["row"].tolist(), links["factor"].tolist(), strict=True))
    return [pairs[first:last] for first, last in pairwise(ends)]


def _order(traced: TracedRows, ways: Counts) -> tuple[Counts, Flags]:
    """The order in which the variables can be settled, and which of them are best high.

    The oldest goes first, so a chain runs the way in which it was written.
    """
    links, variables, by_variable = traced.links, traced.variables, _by_variable(traced)
    count, sharing = len(variables), traced.by_row(links["row"], np.ones(len(links)))
    blocks = {}
    for way, limit in ((DOWN, variables["lower"]), (UP, variables["upper"])):
        bounding = way * links["factor"] > 0
        bounded = np.isfinite(limit) | (np.bincount(links["variable"], bounding, count) > 0)
        barred = ~bounded | (way * variables["cost"] > 0) | (ways == -way)
        shared = bounding & (sharing[links["row"]] > 1)
        blocks[way] = (np.bincount(links["variable"], shared, count) + barred).tolist()
    chosen = [
        DOWN if not down else UP if not up else EITHER
        for down, up in zip(blocks[DOWN], blocks[UP], strict=True)
    ]
    # Once a row has one open variable left, these sums are its number and its way.
    numbers = traced.by_row(links["row"], links["variable"]).astype(int).tolist()
    signs = traced.by_row(links["row"], np.sign(links["factor"])).astype(int).tolist()
    ready, left, order = [n for n, way in enumerate(chosen) if way], sharing.tolist(), []
    while ready:
        order.append(number := heappop(ready))
        for row, factor in by_variable[number]:
            left[row] -= 1
            numbers[row] -= number
            signs[row] -= UP if factor > 0 else DOWN
            if left[row] == 1:
                other, way = numbers[row], signs[row]
                blocks[way][other] -= 1
                if not (blocks[way][other] or chosen[other]):
                    chosen[other] = way
                    heappush(ready, other)
    if len(order) < count:
        raise Untraceable(
            "some of its own variables are unbounded, or best neither as low nor as high as their "
            "rows allow; bound each one, and write a stock as `new >= old + inflow - outflow`, or "
            "a battery as `new <= old - use + charge`"
        )
    return np.array(order, np.int64), np.array(chosen) == UP


def _narrow(traced: TracedRows, by_variable: _Links) -> tuple[Flags, Flags]:
    """Set each variable's range. Returns the rows that can bind, and the variables with a cap."""
    variables = traced.variables
    least, most = ((ends - traced.upper).tolist() for ends in traced.ranges())
    varies = [high > low for low, high in zip(least, most, strict=True)]
    ranges, capped = [], []
    limits = variables[["integer", "lower", "upper"]].tolist()
    for links, (whole, lowest, upper) in zip(by_variable, limits, strict=True):
        highest = lowest
        for row, factor in links:
            if factor < 0:
                lowest = max(lowest, least[row] / -factor)
                highest = max(highest, most[row] / -factor)
        if whole:
            lowest, highest = math.ceil(lowest - _NOISE), math.ceil(highest - _NOISE)
        moves = highest > lowest
        capped.append(moves and highest > upper + _NOISE)
        highest = max(min(highest, upper), lowest)
        ranges.append((lowest, highest))
        for row, factor in links:
            varies[row] |= moves
            least[row] += factor * lowest if factor > 0 else 0
            most[row] += factor * (highest if factor > 0 else lowest)
    variables["lower"], variables["upper"] = np.reshape(ranges, (-1, 2)).T
    # A row whose sum cannot vary is broken or not whatever the search does.
    return (np.array(most) > _NOISE) & np.array(varies, np.bool_), np.array(capped, np.bool_)


def _with_caps(traced: TracedRows, capped: Counts) -> TracedRows:
    """An upper bound that its rows may push a variable past becomes a row like any other."""
    caps = np.zeros(len(capped), LINK)
    caps["row"] = len(traced.upper) + np.arange(len(caps))
    caps["variable"], caps["factor"] = capped, 1
    return traced._replace(
        upper=np.concatenate([traced.upper, traced.variables["upper"][capped]]),
        links=np.concatenate([traced.links, caps]),
    )
