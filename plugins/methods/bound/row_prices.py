"""What the traced rows charge one call: by their multipliers, and exactly for its own rows."""

import math

from quayplan.plugins.methods.arrays import activity, own_rows
from quayplan.plugins.methods.arrays.layout import Array, Record
from quayplan.plugins.methods.arrays.rows import LAYERS
from quayplan.plugins.methods.bound.layout import Relaxation
from quayplan.plugins.methods.jit.compiler import inline, kernel

_START, _END, _LEAVE, _RELEASE, _LEAST_RELEASE, BUFFER_CRANE = range(6)


@inline
def number(relaxed: Relaxation, stage: int, vessel: int) -> int:
    return stage * len(relaxed.terms.vessels) + vessel


@kernel
def tabulate(relaxed: Relaxation, stage: int, vessel: int) -> float:
    """Turn the multipliers into prices of the call's events, positions and gangs.

    Returns what the call pays at least for events and position, which is taken off their prices.
    """
    rows, call, ship = relaxed.priced, number(relaxed, stage, vessel), relaxed.terms.vessels[vessel]
    events, gangs = relaxed.event_prices[stage], relaxed.gang_prices[stage]
    places, constant = relaxed.place_prices[stage], 0.0
    first = min(relaxed.terms.visits[stage, vessel].earliest_start, len(events) - 2)
    _clear(events, first)
    _clear(gangs, first)
    for position in range(len(places)):
        places[position] = 0.0
    for index in range(rows.layers[call, 0], rows.layers[call, LAYERS]):
        constant += _tabulate_run(relaxed, stage, rows.runs[index], first)

    # So far each event's column holds what it costs more than in the step after.
    for step in range(len(events) - 2, first - 1, -1):
        for event in range(_RELEASE + 1):
            events[step, event] += events[step + 1, event]
    from_release = from_leave = from_end = least = math.inf
    relaxed.gang_floors[stage] = 0.0
    for step in range(len(events) - 2, first - 1, -1):
        least = min(least, events[step, _START] + from_end)
        events[step, _LEAST_RELEASE] = from_release = min(from_release, events[step, _RELEASE])
        from_leave = min(from_leave, events[step, _LEAVE] + from_release)
        from_end = min(from_end, events[step, _END] + from_leave)
        cheapest = min(gangs[step, 0], 0.0) if relaxed.terms.paced else 0.0
        for size in range(ship.min_cranes, ship.max_cranes + 1):
            cheapest = min(cheapest, gangs[step, size])
        relaxed.gang_floors[stage] += cheapest
    least, least_place = least if least < math.inf else 0.0, math.inf
    for step in range(first, len(events)):
        events[step, _START] -= least
    for position in range(len(places)):
        least_place = min(least_place, places[position])
    for position in range(len(places)):
        places[position] -= least_place
    return constant + least + least_place


@inline
def _clear(table: Array, first: int) -> None:
    for step in range(first, len(table)):
        for column in range(table.shape[1]):
            table[step, column] = 0.0


@kernel
def _tabulate_run(relaxed: Relaxation, stage: int, run: Record, first: int) -> float:
    rows, events, gangs = relaxed.priced, relaxed.event_prices[stage], relaxed.gang_prices[stage]
    places, value, total = relaxed.place_prices[stage], run.value, 0.0
    for place in range(rows.pointers[run.pointer], rows.pointers[run.pointer + run.count]):
        entry = rows.entries[place]
        price, key = rows.rows[entry.row].weight * entry.factor, entry.key
        if price == 0:
            continue
        if value < activity.AT_POSITION:
            total += price
        elif value == activity.AT_POSITION:
            places[key] += price
        elif value <= activity.LEAVES_AT:
            event = _START if value == activity.STARTS_AT else _LEAVE
            events[key, event] += price
            events[max(key - 1, 0), event] -= price if key > first else 0.0
        elif value <= activity.RELEASED_BY:
            events[key, value - activity.STARTED_BY] += price
        elif value in (activity.AT_BERTH, activity.HOLDS):
            events[key, _START] += price
            events[key, _LEAVE if value == activity.AT_BERTH else _RELEASE] -= price
        elif value == activity.GANG:
            gangs[key, entry.size] += price
        elif value > activity.GANG:
            events[key, BUFFER_CRANE] += price
        else:
            for size in range(gangs.shape[1]):
                gangs[key, size] += price * (size if value == activity.CRANES else 1)
    if value in (activity.POSITION, activity.DEVIATION):
        for position in range(len(places)):
            places[position] += total * abs(position - run.first)
    elif activity.START <= value <= activity.BUFFER_END:
        for step in range(first, len(events) - 1):
            events[step, value - activity.START] -= total
        events[-1, value - activity.START] += total * (len(events) - 1)
    return total if value == activity.ONE else 0.0


@inline
def stay_price(relaxed: Relaxation, stage: int, start: int, end: int, leave: int) -> float:
    """With the cheapest release, and never negative."""
    events = relaxed.event_prices[stage]
    price = events[start, _START] + events[end, _END] + events[leave, _LEAVE]
    return float(price + events[leave, _LEAST_RELEASE])


@inline
def release_price(relaxed: Relaxation, leave: int, release: int) -> float:
    events = relaxed.event_prices[0]
    return float(events[release, _RELEASE] - events[leave, _LEAST_RELEASE])


@inline
def has_own_rows(relaxed: Relaxation, stage: int, vessel: int) -> bool:
    return relaxed.terms.has_rows and own_rows.has_any(relaxed.own, number(relaxed, stage, vessel))


@inline
def wants_buffer(relaxed: Relaxation, vessel: int) -> bool:
    return bool(
        relaxed.own.rows.traits[vessel].wants_buffer or relaxed.priced.traits[vessel].wants_buffer
    )


@inline
def own_cost(relaxed: Relaxation, position: int, end: int, leave: int, release: int) -> float:
    """What the probe's call pays under its own rows; inf if it breaks one."""
    probe = relaxed.probe[0]
    call = number(relaxed, probe.stage, probe.vessel)
    cost = own_rows.cost(relaxed.own, call, position, (probe.start, end, leave, release))
    return cost if cost == math.inf else float(relaxed.terms.weights[probe.stage] * cost)
