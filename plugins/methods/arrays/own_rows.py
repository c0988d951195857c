"""The traced rows that concern one call alone, and not its cranes. They are priced exactly."""

import math
from typing import NamedTuple

import numpy as np

from quayplan.plugins.methods.arrays import activity
from quayplan.plugins.methods.arrays.layout import Array, Terms, record
from quayplan.plugins.methods.arrays.rows import BUFFER, LAYERS, POSITION, START, Rows
from quayplan.plugins.methods.jit.compiler import inline, kernel

STAY = record("position start end leave hold")
_KNOWN = np.dtype([("where", "i8"), ("when", "i8"), ("cost", "f8")], align=True)


class OwnRows(NamedTuple):
    rows: Rows
    known: Array
    """A hash table of costs. They never change, and much the same calls are asked about again."""
    stay: Array
    no_gangs: Array
    weights: Array
    vessels: int
    sections: int
    instants: int


def new_own_rows(rows: Rows, terms: Terms) -> OwnRows:
    """With a state of its own, for one thread."""
    return OwnRows(
        rows=rows.copy(),
        known=np.zeros(min(64 * len(rows.entries), 2**19) + 101, _KNOWN),
        stay=np.zeros(1, STAY),
        no_gangs=np.zeros(0, np.uint8),
        weights=terms.weights,
        vessels=len(terms.vessels),
        sections=terms.sections,
        instants=terms.total_steps + 1,
    )


@inline
def has_any(own: OwnRows, call: int) -> bool:
    return bool(own.rows.layers[call, POSITION] < own.rows.layers[call, LAYERS])


@kernel
def cost(own: OwnRows, call: int, position: int, times: tuple[int, int, int, int]) -> float:
    """What the call pays, whatever its stage's weight; inf if it breaks a row."""
    start, end, leave, release = times
    where = (call * own.instants + start) * own.sections + position
    when = end * own.instants + release
    known = own.known[(where + 40_503 * when) % len(own.known)]
    if known.where != where or known.when != when:
        stay = own.stay[0]
        stay.position, stay.start, stay.end = position, start, end
        stay.leave, stay.hold = leave, release
        known.where, known.when, known.cost = where, when, _try(own, call, (POSITION, BUFFER + 1))
    return float(known.cost)


@inline
def may_start(own: OwnRows, call: int, start: int) -> bool:
    """False if the call breaks a row by its start alone."""
    if not has_any(own, call) or activity.has_layer(own.rows, call, POSITION):
        return True
    own.stay[0].start = start
    return _try(own, call, (START, START + 1)) < math.inf


@kernel
def _try(own: OwnRows, call: int, layers: tuple[int, int]) -> float:
    rows, stage = own.rows, call // own.vessels
    activity.enter(rows, call, layers, own.stay[0], own.no_gangs, 1)
    paid, broken = activity.settle(rows, own.weights, stage), rows.totals[0].broken
    activity.enter(rows, call, layers, own.stay[0], own.no_gangs, -1)
    activity.settle(rows, own.weights, stage)
    return math.inf if broken else float(paid)
