"""Enters calls into the traced rows and takes them out, and says what that changes in cost.

A cost is in the units of the call's own stage, and includes the weighted violation of hard rows.
"""

import math

from quayplan.formulation.tracing.calls import Value
from quayplan.plugins.methods.arrays.layout import NEVER, Array, Record
from quayplan.plugins.methods.arrays.rows import BUFFER, GANGS, GRAIN, SPARE, Rows
from quayplan.plugins.methods.jit.compiler import inline, kernel

(ONE, POSITION, DEVIATION, START, END, LEAVE, BUFFER_END, AT_POSITION, STARTS_AT, LEAVES_AT) = (
    range(Value.STARTED_BY)
)
(STARTED_BY, ENDED_BY, LEFT_BY, RELEASED_BY, WORKING, AT_BERTH, HOLDS, CRANES, GANG) = range(
    Value.STARTED_BY, Value.BUFFER_CRANES
)


@inline
def has_layer(rows: Rows, call: int, layer: int) -> bool:
    return bool(rows.layers[call, layer] < rows.layers[call, layer + 1])


@inline
def violation(row: Record) -> float:
    """Any breach counts for a half, so that a big factor in a row cannot make it look small."""
    return float(0.5 + row.excess) if row.excess > row.tolerance else 0.0


@inline
def between(rows: Rows, run: Record, first: int, last: int) -> tuple[int, int]:
    """The run's entries whose keys are from `first` up to `last`."""
    low, high = min(max(first - run.first, 0), run.count), min(max(last - run.first, 0), run.count)
    return int(rows.pointers[run.pointer + low]), int(rows.pointers[run.pointer + high])


@kernel
def enter(
    rows: Rows, call: int, layers: tuple[int, int], stay: Record, gangs: Array, sign: int
) -> float:
    """Add, or with -1 take out, these layers of a call. `settle` must follow."""
    change = 0.0
    for index in range(rows.layers[call, layers[0]], rows.layers[call, layers[1]]):
        run = rows.runs[index]
        first, last, amount = _extent(run, stay)
        first, last = between(rows, run, first, last)
        for place in range(first, last):
            entry = rows.entries[place]
            if run.value >= CRANES:
                gang = gangs[entry.key - stay.start]
                amount = gang if run.value == CRANES else gang == entry.size
            change += _shift(rows, entry.row, sign * amount * entry.factor)
    return change


@inline
def _extent(run: Record, stay: Record) -> tuple[int, int, int]:
    """The keys at which the run's value is not 0 for this stay, and what it is there."""
    value = run.value
    if AT_POSITION <= value <= LEAVES_AT:
        key = stay.start if value == STARTS_AT else stay.leave
        key = stay.position if value == AT_POSITION else key
        return key, key + 1, 1
    if value >= WORKING:
        last = stay.leave if value == AT_BERTH else stay.hold if value == HOLDS else stay.end
        return stay.start, last, 1
    if value >= STARTED_BY:
        return _event(stay, value - STARTED_BY), NEVER, 1
    if value >= START:
        return 0, 1, _event(stay, value - START)
    if value == DEVIATION:
        return run.first, run.first + 1, abs(stay.position - run.first)
    return 0, 1, stay.position if value == POSITION else 1


@inline
def _event(stay: Record, number: int) -> int:
    early = stay.start if number == 0 else stay.end
    return int(early if number < 2 else stay.leave if number == 2 else stay.hold)


@kernel
def change_gang(rows: Rows, call: int, step: int, old: int, new: int) -> float:
    """For a call whose layers up to its gangs are entered. `settle` must follow."""
    change = 0.0
    for index in range(rows.layers[call, GANGS], rows.layers[call, GANGS + 1]):
        run = rows.runs[index]
        first, last = between(rows, run, step, step + 1) if run.value >= CRANES else (0, 0)
        for place in range(first, last):
            entry = rows.entries[place]
            amount = new - old
            if run.value == GANG:
                amount = int(new == entry.size) - int(old == entry.size)
            change += _shift(rows, entry.row, amount * entry.factor)
    return change


@kernel
def hold_longer(rows: Rows, call: int, step: int, sign: int) -> float:
    """Let an entered call hold its sections in `step` too, or no more. `settle` must follow."""
    change = 0.0
    for index in range(rows.layers[call, BUFFER], rows.layers[call, BUFFER + 1]):
        run = rows.runs[index]
        if run.value in (BUFFER_END, RELEASED_BY, HOLDS):
            key = 0 if run.value == BUFFER_END else step
            first, last = between(rows, run, key, key + 1)
            for place in range(first, last):
                factor = rows.entries[place].factor * (-1 if run.value == RELEASED_BY else 1)
                change += _shift(rows, rows.entries[place].row, sign * factor)
    return change


@kernel
def add_buffer_cranes(rows: Rows, call: int, step: int, count: int) -> float:
    """`settle` must follow."""
    change = 0.0
    for index in range(rows.layers[call, SPARE], rows.layers[call, SPARE + 1]):
        first, last = between(rows, rows.runs[index], step, step + 1)
        for place in range(first, last):
            change += _shift(rows, rows.entries[place].row, count * rows.entries[place].factor)
    return change


@inline
def crane_limit(rows: Rows, call: int, layer: int, step: int) -> int:
    """The most cranes that the hard rows leave the call: at work, or in the layer `SPARE`, held."""
    limit = float(NEVER)
    for index in range(rows.layers[call, layer], rows.layers[call, layer + 1]):
        run = rows.runs[index]
        if run.value >= CRANES and run.value != GANG:
            first, last = between(rows, run, step, step + 1)
            for place in range(first, last):
                entry = rows.entries[place]
                if entry.limits:
                    row = rows.rows[entry.row]
                    limit = min(limit, (row.tolerance - row.excess) / entry.factor)
    return int(max(limit, 0.0))


@inline
def _shift(rows: Rows, index: int, amount: float) -> float:
    row = rows.rows[index]
    old = row.excess
    if row.defines < 0:
        if max(old, old + amount) <= row.tolerance:
            row.excess += amount
            return 0.0
        before = violation(row)
        row.excess += amount
        rows.totals[0].broken += int(row.excess > row.tolerance) - int(old > row.tolerance)
        return float(row.weight * (violation(row) - before))
    row.excess += amount
    variable = rows.variables[row.defines]
    if not variable.queued and amount != 0:
        # Only a row that now asks for more, or that was the reason for the value, can change it.
        rises = amount > 0 and _need(row, variable) > variable.value
        if rises or (amount < 0 and variable.lower < variable.value < old * row.slope + 1):
            variable.queued, rows.queue[rows.totals[0].queued] = 1, row.defines
            rows.totals[0].queued += 1
    return 0.0


@inline
def _need(row: Record, variable: Record) -> float:
    return float((row.excess - (row.tolerance if variable.integer else 0.0)) * row.slope)


@inline
def settle(rows: Rows, weights: Array, stage: int) -> float:
    """Give the variables whose rows have changed their best values."""
    return _settle(rows, weights, stage) if rows.totals[0].queued else 0.0


@kernel
def _settle(rows: Rows, weights: Array, stage: int) -> float:
    """A chain is followed from its earliest change, and only as far as its values change."""
    totals, change, heaped = rows.totals[0], 0.0, 0
    while totals.queued:
        totals.queued -= 1
        if totals.chained and totals.queued:
            _bring_earliest_last(rows.queue, heaped, totals.queued)
        variable, heaped = rows.variables[rows.queue[totals.queued]], totals.queued
        variable.queued, old, new = 0, variable.value, variable.lower
        for index in range(variable.first_row, variable.last_row):
            new = max(new, _need(rows.rows[index], variable))
        variable.value = new = float(math.ceil(new)) if variable.integer else new
        share = (
            1.0 if variable.stage == stage else weights[variable.stage] / max(weights[stage], 1e-3)
        )
        change += share * variable.cost * (new - old)
        for index in range(variable.first_use, variable.last_use if new != old else 0):
            use = rows.uses[index]
            change += _shift(rows, use.row, _grained(use.factor * new) - _grained(use.factor * old))
    return change


@inline
def _bring_earliest_last(queue: Array, heaped: int, last: int) -> None:
    """Make a heap of the queue up to `last`, whose first `heaped` are one, and the least last."""
    for place in range(heaped, last):
        while place and queue[place] < queue[(place - 1) // 2]:
            parent = (place - 1) // 2
            queue[place], queue[parent], place = queue[parent], queue[place], parent
    place, child = last, 0
    while child < last and queue[child] < queue[place]:
        queue[place], queue[child], place = queue[child], queue[place], child
        child = 2 * place + 1
        child += child + 1 < last and queue[child + 1] < queue[child]


@inline
def _grained(amount: float) -> float:
    return float(round(amount / GRAIN)) * GRAIN


@kernel
def cost_of_variables(rows: Rows, weights: Array) -> float:
    cost = 0.0
    for index in range(len(rows.variables)):
        variable = rows.variables[index]
        cost += weights[variable.stage] * variable.cost * variable.value
    return cost
