"""What the traced rows charge for the call that stands in `calls` and `gangs`."""

import math

from quayplan.plugins.methods.arrays import activity
from quayplan.plugins.methods.arrays.layout import Record
from quayplan.plugins.methods.arrays.rows import BUFFER, GANGS, POSITION, SPARE
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search.layout import Search

_BOOST, _MOST_BOOST = 1.5, 30.0
_SOFTEST, _FIRM_FROM = 0.02, 0.75
"""A row between stages: its first weight, in usual steps of cost, and when it has its full one."""


@inline
def number(search: Search, stage: int, vessel: int) -> int:
    return stage * len(search.terms.vessels) + vessel


@inline
def has_layer(search: Search, stage: int, vessel: int, layer: int) -> bool:
    return search.terms.has_rows and activity.has_layer(
        search.rows, number(search, stage, vessel), layer
    )


@inline
def traits(search: Search, stage: int, vessel: int) -> Record:
    return search.rows.traits[number(search, stage, vessel)]


@kernel
def enter(search: Search, stage: int, vessel: int, layers: tuple[int, int], sign: int) -> float:
    """Add these layers of the call to the rows, or take them out; returns the change in cost."""
    call, gangs = search.calls[stage, vessel], search.gangs[stage, vessel]
    change = activity.enter(search.rows, number(search, stage, vessel), layers, call, gangs, sign)
    return change + activity.settle(search.rows, search.terms.weights, stage)


@inline
def enter_layer(search: Search, stage: int, vessel: int, layer: int, sign: int) -> float:
    if not has_layer(search, stage, vessel, layer):
        return 0.0
    return enter(search, stage, vessel, (layer, layer + 1), sign)


@kernel
def set_gang(search: Search, stage: int, vessel: int, step: int, gang: int) -> float:
    """Change one step of a call whose gangs are entered."""
    offset, call = step - search.calls[stage, vessel].start, number(search, stage, vessel)
    old, search.gangs[stage, vessel, offset] = search.gangs[stage, vessel, offset], gang
    if not has_layer(search, stage, vessel, GANGS):
        return 0.0
    change = activity.change_gang(search.rows, call, step, old, gang)
    return change + activity.settle(search.rows, search.terms.weights, stage)


@kernel
def hold_longer(search: Search, vessel: int, sign: int) -> float:
    """Lengthen the `hold` of an entered baseline call by a step, or shorten it."""
    call = search.calls[0, vessel]
    change = activity.hold_longer(search.rows, vessel, call.hold + min(sign, 0), sign)
    call.hold += sign
    return change + activity.settle(search.rows, search.terms.weights, 0)


@inline
def spare_cranes(search: Search, vessel: int, step: int) -> int:
    """The cranes that are free to be a baseline call's buffer cranes in this step."""
    terms = search.terms
    spare: int = terms.steps[step].capacity - search.used[0, terms.steps[step].folded]
    if has_layer(search, 0, vessel, SPARE):
        spare = min(spare, activity.crane_limit(search.rows, vessel, SPARE, step))
    return spare if terms.buffers else 0


@kernel
def is_in_broken_row(search: Search, stage: int, vessel: int) -> bool:
    broken = search.rows.totals[0].broken
    if not broken or not search.calls[stage, vessel].placed:
        return False
    relief = -enter(search, stage, vessel, (POSITION, BUFFER + 1), -1)
    fewer = search.rows.totals[0].broken < broken
    enter(search, stage, vessel, (POSITION, BUFFER + 1), 1)
    return bool(fewer or relief > 0.1 * search.terms.row_weight)


@kernel
def weigh(search: Search, progress: float, boosting: bool) -> None:
    """Set what a violation of each hard row costs.

    With `boosting`, a row weighs more each time that it is found broken. A move changes one stage,
    so rows between stages would pin every call; they are light until `progress` nears 1.
    """
    terms = search.terms
    soft = terms.unit * _SOFTEST * math.pow(1e4, progress)
    soft = terms.row_weight if progress >= _FIRM_FROM else min(soft, terms.row_weight)
    for index in range(len(search.rows.rows)):
        row = search.rows.rows[index]
        if row.defines >= 0:
            break
        if row.excess > row.tolerance or not boosting:
            row.boost = min(row.boost * _BOOST, _MOST_BOOST) if boosting else 1.0
        weight = soft if row.spans_stages else terms.row_weight
        row.weight = 0.0 if search.frozen[row.stage] else weight * row.boost


@kernel
def total(search: Search) -> float:
    """The weighted cost of all rows, violations included."""
    rows = search.rows
    cost = activity.cost_of_variables(rows, search.terms.weights)
    for stage in range(len(search.terms.weights)):
        cost += search.terms.weights[stage] * search.terms.row_constants[stage]
    for index in range(len(rows.rows) if rows.totals[0].broken else 0):
        if rows.rows[index].defines < 0:
            cost += rows.rows[index].weight * activity.violation(rows.rows[index])
    return cost
