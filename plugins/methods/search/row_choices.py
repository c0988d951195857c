"""Chooses the gangs and the buffer of a slot under the traced rows, and prices the slot."""

import math

from quayplan.plugins.methods.arrays import pacing
from quayplan.plugins.methods.arrays.layout import NEVER, Record
from quayplan.plugins.methods.arrays.rows import BUFFER, GANGS, STAY
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search import gang_runs, gangs, prices, row_costs
from quayplan.plugins.methods.search.layout import Search

_LOOK_AHEAD = 4


@inline
def prices_gangs(search: Search, stage: int, insertion: Record) -> bool:
    """Whether each slot's price depends on how its cranes are spread."""
    if search.terms.gang_runs:
        return True
    return search.terms.has_rows and (
        row_costs.traits(search, stage, insertion.vessel).priced_gangs
        or (not insertion.limited and row_costs.has_layer(search, stage, insertion.vessel, GANGS))
    )


@kernel
def price_stay(
    search: Search, stage: int, insertion: Record, closing: int, crane_steps: int, allowed: float
) -> float:
    """What the rows add to a call whose position and start are entered, if at most `allowed`."""
    vessel = insertion.vessel
    cost = row_costs.enter_layer(search, stage, vessel, STAY, 1)
    spread = cost <= allowed and prices_gangs(search, stage, insertion)
    # Runs cannot be kept through steps in which a ship is short of cranes.
    ship = search.terms.vessels[vessel]
    if spread and search.terms.gang_runs and ship.given_until <= ship.given_end:
        cost += gang_runs.spread(search, stage, insertion, crane_steps, allowed - cost)
    elif spread:
        cost += _spread(search, stage, insertion, crane_steps, allowed - cost)
    if cost <= allowed and row_costs.has_layer(search, stage, vessel, BUFFER):
        cost += _choose_hold(search, vessel, closing)
    if spread:
        row_costs.enter_layer(search, stage, vessel, GANGS, -1)
    row_costs.enter_layer(search, stage, vessel, STAY, -1)
    return cost


@kernel
def _spread(
    search: Search, stage: int, insertion: Record, crane_steps: int, allowed: float
) -> float:
    """Enter gangs that do the work. From an even spread that falls short, add the cheapest cranes.

    Returns their cost in the rows, and that of any crane-steps beyond `crane_steps`.
    """
    terms, room, probe = search.terms, search.scratch.room, search.scratch.probe[0]
    vessel, call = insertion.vessel, search.calls[stage, insertion.vessel]
    counts = search.gangs[stage, vessel]
    steps = max(pacing.worked_steps(terms, vessel, call.start, call.end), 1)
    level = max(crane_steps // steps - insertion.uneven, probe.fewest)
    short, cost = probe.work, -terms.crane_cost * crane_steps
    for step in range(call.start, call.end):
        given = terms.moments[vessel, step].given_gang
        most = 0 if pacing.is_idle(terms, vessel, call.start, step) else room[step].cranes
        counts[step - call.start] = gang = given if given else min(level, most)
        room[step].most = gang if given or probe.gang else most
        short -= terms.output[gang] * pacing.pace(terms, vessel, step)
        cost += terms.crane_cost * gang
    cost += row_costs.enter_layer(search, stage, vessel, GANGS, 1)
    rising, stale = row_costs.traits(search, stage, vessel).rising_gangs, True
    # Along a chain a crane's price is slow to find, and only rises, so it is tried when chosen.
    lazy = rising and search.rows.totals[0].chained != 0
    while short > 0 or not rising:
        if rising and cost + terms.crane_cost * short > allowed:
            return math.inf
        for step in range(call.start, call.end if stale else 0):
            _price_crane(search, stage, insertion, step, lazy)
        step, stale = _cheapest_step(search, stage, vessel, short > 0), False
        if step < 0:
            break
        gang = int(counts[step - call.start])
        change = row_costs.set_gang(search, stage, vessel, step, gang + 1)
        if lazy and change > room[step].row_price + 1e-3 * terms.unit:
            room[step].row_price = change
            row_costs.set_gang(search, stage, vessel, step, gang)
            continue
        short -= (terms.output[gang + 1] - terms.output[gang]) * pacing.pace(terms, vessel, step)
        cost += change + terms.crane_cost
        # A crane that the rows charge for, such as a new peak, may make others free.
        stale = not rising or (change > 0 and len(search.rows.variables) > 0 and not lazy)
        _price_crane(search, stage, insertion, step, lazy)
        room[step].row_price += change if lazy else 0.0
    if short > 0:
        return math.inf
    return cost if rising else cost + _try_even_gang(search, stage, vessel)


@inline
def _cheapest_step(search: Search, stage: int, vessel: int, needed: bool) -> int:
    """Where one more crane does work cheapest; if none is needed, where it saves most; or -1."""
    terms, call, room = search.terms, search.calls[stage, vessel], search.scratch.room
    best, least = -1, math.inf if needed else -1e-9
    for step in range(call.start, call.end):
        gang = search.gangs[stage, vessel, step - call.start]
        if gang < room[step].most:
            price = terms.crane_cost + room[step].row_price
            if needed:
                price += room[step].next_price + 1e-3 * terms.unit
                price /= terms.output[gang + 1] - terms.output[gang]
                price /= pacing.pace(terms, vessel, step)
            if price < least:
                best, least = step, price
    return best


@kernel
def _price_crane(search: Search, stage: int, insertion: Record, step: int, lazy: bool) -> None:
    vessel, room = insertion.vessel, search.scratch.room[step]
    gang = int(search.gangs[stage, vessel, step - search.calls[stage, vessel].start])
    room.row_price = 0.0
    if gang < room.most:
        gangs.price_step(search, stage, insertion, step)
    if gang < room.most and not lazy:
        room.row_price = row_costs.set_gang(search, stage, vessel, step, gang + 1)
        row_costs.set_gang(search, stage, vessel, step, gang)


@kernel
def _try_even_gang(search: Search, stage: int, vessel: int) -> float:
    """Raise every step to the largest gang if that saves, which single cranes may not show."""
    call, room = search.calls[stage, vessel], search.scratch.room
    counts, top, change = search.gangs[stage, vessel], 0, 0.0
    for offset in range(call.end - call.start):
        top = max(top, counts[offset])
    for step in range(call.start, call.end):
        old, new = counts[step - call.start], min(top, room[step].most)
        room[step].most = old
        if new > old:
            change += row_costs.set_gang(search, stage, vessel, step, new)
            change += search.terms.crane_cost * (new - old)
    for step in range(call.start, call.end if change >= 0 else 0):
        if counts[step - call.start] != room[step].most:
            row_costs.set_gang(search, stage, vessel, step, room[step].most)
    return min(change, 0.0)


@kernel
def _choose_hold(search: Search, vessel: int, closing: int) -> float:
    """Set the shortest buffer that the rows favour, and how far it may run at no more cost.

    Returns the rows' cost, and that of the overruns beyond those of a buffer up to `closing`.
    """
    terms, call = search.terms, search.calls[0, vessel]
    last = max(search.prospects[vessel].last + _LOOK_AHEAD if terms.coupled else 0, call.leave)
    wanted = row_costs.traits(search, 0, vessel).wants_buffer
    cost = row_costs.enter_layer(search, 0, vessel, BUFFER, 1)
    best, since, hold, release = math.inf, call.hold, call.hold, call.hold
    while True:
        value = cost + prices.overrun_cost(search, vessel, min(call.hold, closing))
        if value < best - 1e-9 or since == hold:
            best, hold, release = value, since, call.hold
        # Past the steps that the scenarios use, only a buffer that the rows ask for is of use.
        if call.hold == terms.total_steps or (call.hold >= last and not (wanted and cost > 1e-9)):
            release = NEVER if since == hold else release
            break
        change = row_costs.hold_longer(search, vessel, 1)
        if change != 0:
            cost, since = cost + change, call.hold
            if since > closing or (cost > best and not wanted):
                break
    row_costs.enter_layer(search, 0, vessel, BUFFER, -1)
    call.hold, call.last_release = hold, release
    return best - prices.overrun_cost(search, vessel, closing)
