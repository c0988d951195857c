"""Finds the cheapest place and time for one vessel among the calls that stand."""

import math

from quayplan.plugins.methods.arrays import pacing
from quayplan.plugins.methods.arrays.duals import area
from quayplan.plugins.methods.arrays.layout import NEVER, Record
from quayplan.plugins.methods.arrays.rows import GANGS, POSITION, START
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search import (
    buffers,
    gangs,
    names,
    openings,
    prices,
    quay,
    row_choices,
    row_costs,
)
from quayplan.plugins.methods.search.chance import uniform
from quayplan.plugins.methods.search.layout import Search

_NEAR, _FAR = 6, 30
"""Steps to look ahead, for a vessel that had a call and for one that had none."""


@kernel
def insert(search: Search, stage: int, insertion: Record, limit: float) -> None:
    """Place the insertion's vessel at its best slot that seems to cost at most `limit`."""
    if _insert(search, stage, insertion, limit) or limit < 0.5 * search.terms.row_weight:
        return
    if row_costs.has_layer(search, stage, insertion.vessel, GANGS):
        insertion.limited = 0
        _insert(search, stage, insertion, limit)


@kernel
def _insert(search: Search, stage: int, insertion: Record, limit: float) -> bool:
    terms, slot, vessel = search.terms, search.scratch.slot[0], insertion.vessel
    visit, ship = terms.visits[stage, vessel], terms.vessels[vessel]
    first_leave, last_leave = quay.leave_range(search, stage, vessel)
    if ship.lateness_rate > 0:
        slack = (limit - terms.crane_cost * visit.busy * ship.min_cranes) / ship.lateness_rate
        last_leave = min(last_leave, ship.expected_end + int(min(max(slack, -1.0), NEVER) + 1e-9))
    if stage == 0:
        last_leave = min(last_leave, ship.expected_end + ship.max_delay)
    first = max(visit.earliest_start, insertion.not_before)
    slot.score, slot.limit, search.scratch.probe[0].first_leave = math.inf, limit, first_leave
    # Most calls fit by about when they left before, so look further only if need be.
    last = max(
        first + 3 * visit.shortest // 2 + ship.after, ship.expected_end, first_leave, ship.given_end
    )
    last = max(last, insertion.horizon) + (_NEAR if insertion.horizon else _FAR)
    obstacles = 0
    while first + visit.shortest <= last_leave:
        last = min(last, last_leave)
        obstacles = _look(search, stage, insertion, first, last)
        # What rows charge for the best slot so far may be worth a long wait.
        later = prices.rising_cost(search, stage, vessel, first, last)
        if last == last_leave or (
            slot.score < math.inf and (not terms.has_rows or later >= slot.score)
        ):
            break
        last += last - first
    if slot.score < math.inf:
        _take_slot(search, stage, insertion, obstacles)
    return bool(slot.score < math.inf)


@inline
def _take_slot(search: Search, stage: int, insertion: Record, obstacles: int) -> None:
    slot, vessel = search.scratch.slot[0], insertion.vessel
    call = search.calls[stage, vessel]
    call.position, call.start, call.end = slot.position, slot.start, slot.end
    call.leave = search.terms.moments[vessel, slot.end].departure
    call.hold, call.last_release = slot.hold, slot.last_release
    if row_choices.prices_gangs(search, stage, insertion):
        for offset in range(slot.end - slot.start):
            search.gangs[stage, vessel, offset] = search.scratch.slot_gangs[offset]
    else:
        if insertion.named:
            names.bound_room(search, slot.position, obstacles, stage, slot.start, slot.end)
            openings.measure_room(search, stage, insertion, slot.position, (slot.start, slot.end))
        gangs.fill(search, stage, insertion)
    quay.place(search, stage, vessel)


@kernel
def _look(search: Search, stage: int, insertion: Record, first: int, last: int) -> int:
    """Try each promising position from `first` to `last`; returns the number of obstacles."""
    terms, probe, vessel = search.terms, search.scratch.probe[0], insertion.vessel
    ship, visit = terms.vessels[vessel], terms.visits[stage, vessel]
    obstacles = quay.list_obstacles(search, stage, first, last)
    if insertion.named:
        names.push_gangs(search, stage, first, last, True)
    else:
        openings.measure_room(search, stage, insertion, 0, (first, last))
    probe.last, speed = last, 1 / terms.output[ship.max_cranes]
    for index in range(openings.list_positions(search, stage, insertion, obstacles)):
        position = search.scratch.candidates[index]
        work = visit.workload * terms.places[vessel, position].work_factor - gangs.WORK_TOLERANCE
        fastest = max(visit.shortest, math.ceil(work * speed - 1e-9) + ship.before)
        stay = fastest + ship.after
        probe.cost = prices.position_cost(search, stage, vessel, position)
        probe.bias = insertion.pull * abs(position - insertion.aim)
        if insertion.jitter > 0:
            probe.bias += insertion.jitter * uniform(search)
        ceiling = _ceiling(search, insertion.stay_price * fastest) - terms.crane_cost * work
        if prices.rising_cost(search, stage, vessel, first, first + stay) > ceiling:
            continue
        probe.blocks = openings.list_blocks(search, position, position + ship.length, obstacles)
        start, closing = openings.next_opening(search, probe.blocks, first, stay, last)
        if start == NEVER:
            continue
        if prices.rising_cost(search, stage, vessel, start, start + stay) > ceiling:
            continue
        if insertion.named:
            names.bound_room(search, position, obstacles, stage, start, last)
            openings.measure_room(search, stage, insertion, position, (start, last))
        probe.position, probe.work = position, work
        search.calls[stage, vessel].position = position
        probe.cost += row_costs.enter_layer(search, stage, vessel, POSITION, 1)
        for gang in range(ship.min_cranes, insertion.most_cranes + 1) if ship.steady else range(1):
            if _take_gang(search, stage, insertion, gang, fastest):
                _try_starts(search, stage, insertion, start, closing)
        row_costs.enter_layer(search, stage, vessel, POSITION, -1)
    return obstacles


@inline
def _ceiling(search: Search, surcharge: float) -> float:
    """What a slot that pays this surcharge may cost, beyond its position, and still be the best."""
    slot, probe = search.scratch.slot[0], search.scratch.probe[0]
    return float(min(slot.limit, slot.score - probe.bias - surcharge - 1e-9) - probe.cost)


@inline
def _take_gang(search: Search, stage: int, insertion: Record, gang: int, fastest: int) -> bool:
    """Set the probe to a steady gang, or with 0 to any gangs; False if the vessel may not."""
    terms, probe, vessel = search.terms, search.scratch.probe[0], insertion.vessel
    ship = terms.vessels[vessel]
    fewest, probe.most = (gang, gang) if gang else (ship.min_cranes, insertion.most_cranes)
    if ship.tabled:
        handled = terms.handling[stage, vessel, gang]
        fastest = handled + ship.before if handled else 0
    elif gang:
        fastest = max(fastest, math.ceil(probe.work / terms.output[gang]) + ship.before)
    probe.gang, probe.fewest, probe.fastest = gang, fewest, fastest
    busy = fastest - ship.before if terms.visits[stage, vessel].busy else 0
    probe.wages = terms.crane_cost * fewest * max(probe.work / terms.output[fewest], busy)
    if gang and ship.given_size and ship.given_size != gang:
        return False
    return fastest > 0


@kernel
def _try_starts(search: Search, stage: int, insertion: Record, start: int, closing: int) -> None:
    """Go through the starts, from an opening that lasts until `closing`, while any can win."""
    terms, room, probe = search.terms, search.scratch.room, search.scratch.probe[0]
    vessel, fastest, last = insertion.vessel, probe.fastest, probe.last
    ship = terms.vessels[vessel]
    longest = fastest if ship.tabled and not terms.paced else search.gangs.shape[2]
    stay = fastest + ship.after
    while True:
        soonest = max(start + stay, probe.first_leave)
        least = prices.rising_cost(search, stage, vessel, start, soonest) + probe.wages
        if start > terms.visits[stage, vessel].latest_start or start + stay > last:
            return
        if least > _ceiling(search, insertion.stay_price * fastest):
            return
        last_end = min(room[start + ship.before].stall, closing, start + longest)
        for step in range(start + ship.before, last_end if probe.gang else start):
            if room[step].cranes < probe.gang and pacing.pace(terms, vessel, step) > 0:
                last_end = step
                break
        if last_end >= start + fastest:
            search.calls[stage, vessel].start = start
            in_rows = row_costs.enter_layer(search, stage, vessel, START, 1)
            _try_ends(search, stage, insertion, (start, last_end, closing), in_rows)
            row_costs.enter_layer(search, stage, vessel, START, -1)
        elif last_end < closing and fastest <= longest:
            # No stay whose work includes this step has its cranes.
            start = max(start, last_end - ship.before)
        start += 1
        # In a cycle, an opening that the call's own next turn closes moves along with its start.
        if start + stay > closing or closing > start - 2 + terms.period - terms.gap:
            start, closing = openings.next_opening(search, probe.blocks, start, stay, last)


@inline
def _try_ends(
    search: Search, stage: int, insertion: Record, times: tuple[int, int, int], in_rows: float
) -> None:
    """Go through the ends, from the first by which the work can be done, while any can win."""
    terms, slot, probe = search.terms, search.scratch.slot[0], search.scratch.probe[0]
    vessel, ship, (start, last_end, closing) = (
        insertion.vessel,
        terms.vessels[insertion.vessel],
        times,
    )
    first_end = start + probe.fastest
    if terms.paced:
        handled = terms.handling[stage, vessel, probe.gang] if ship.tabled else 0
        first_end = max(first_end, pacing.work_end(terms, vessel, start, float(handled)))
        last_end = min(last_end, first_end) if ship.tabled else last_end
    first_end = _first_end(search, vessel, start + ship.before, first_end, last_end)
    first_end += 0 if ship.tabled else insertion.stretch
    fixed = prices.start_cost(search, stage, vessel, start) + in_rows
    if first_end > last_end or fixed == math.inf:
        return
    if stage == 0 and terms.coupled:
        fixed += _harm(search, start)
    for end in range(first_end, last_end + 1):
        leave = terms.moments[vessel, end].departure
        delay = max(start - ship.expected_start, 0) + max(leave - ship.expected_end, 0)
        if leave > min(closing, probe.last) or (stage == 0 and delay > ship.max_delay):
            return
        surcharge, crane_dual = insertion.stay_price * (leave - start), 0.0
        if insertion.dual_share:
            left, right = probe.position, probe.position + ship.length
            surcharge += insertion.dual_share * area(
                search.duals.cells, stage, (start, leave), (left, right)
            )
            crane_dual = insertion.dual_share * (
                search.duals.cranes[stage, end] - search.duals.cranes[stage, start]
            )
        ceiling = _ceiling(search, surcharge + crane_dual * probe.fewest)
        price = fixed + prices.rising_cost(search, stage, vessel, start, leave)
        worked = pacing.worked_steps(terms, vessel, start, end)
        if price + max(probe.wages, terms.crane_cost * probe.fewest * worked) > ceiling:
            return
        if terms.paced:
            cranes = gangs.paced_crane_steps(search, vessel, start, end)
        else:
            cranes = gangs.least_crane_steps(search, probe.work, worked, probe.fewest, probe.most)
        price += _other_costs(search, stage, vessel, (start, end, closing), cranes)
        surcharge += crane_dual * cranes / (end - start)
        allowed = _ceiling(search, surcharge) - price
        if allowed < 0 or (
            probe.gang
            and insertion.named
            and not names.block_fits(
                search, vessel, probe.position, start + ship.before, end, probe.gang
            )
        ):
            continue
        call = search.calls[stage, vessel]
        call.end, call.leave, call.hold, call.last_release = end, leave, leave, NEVER
        if terms.has_rows or terms.gang_runs:
            in_rows = row_choices.price_stay(search, stage, insertion, closing, cranes, allowed)
            if in_rows > allowed or in_rows == math.inf:
                continue
            price += in_rows
            for offset in range(end - start):
                search.scratch.slot_gangs[offset] = search.gangs[stage, vessel, offset]
        slot.position, slot.start, slot.end, slot.gang = probe.position, start, end, probe.gang
        slot.hold, slot.last_release = call.hold, call.last_release
        slot.score = price + probe.cost + probe.bias + surcharge


@inline
def _first_end(search: Search, vessel: int, begin: int, end: int, last_end: int) -> int:
    terms, probe = search.terms, search.scratch.probe[0]
    end = max(end, terms.vessels[vessel].given_end)
    while end <= last_end and (
        _most_work(search, vessel, begin, end) < probe.work
        or terms.moments[vessel, end].departure < probe.first_leave
    ):
        end += 1
    return int(end)


@inline
def _most_work(search: Search, vessel: int, begin: int, end: int) -> float:
    terms, room, gang = search.terms, search.scratch.room, search.scratch.probe[0].gang
    if terms.paced and gang:
        time = terms.paces[vessel, end].clock - terms.paces[vessel, begin].clock
        return float(time * terms.output[gang])
    return float(room[begin].done - room[end].done)


@inline
def _other_costs(
    search: Search, stage: int, vessel: int, times: tuple[int, int, int], crane_steps: int
) -> float:
    """The costs of a stay that need not rise with its end; those of setups are estimates."""
    terms, room, (start, end, closing) = search.terms, search.scratch.room, times
    leave = terms.moments[vessel, end].departure
    cost: float = terms.crane_cost * crane_steps + prices.leave_cost(search, stage, vessel, leave)
    if terms.coupled and stage == 0:
        release = closing if terms.buffers else leave
        cost += prices.overrun_cost(search, vessel, release)
        cost += terms.setup_cost * buffers.uncovered(search, vessel, start, end, release)
    elif terms.coupled:
        covered = room[start + terms.vessels[vessel].before].covered - room[end].covered
        cost += terms.setup_cost * max(crane_steps - covered, 0)
    return cost


@kernel
def _harm(search: Search, start: int) -> float:
    """The overruns of earlier vessels whose buffers a baseline call at `start` cuts short."""
    harm = 0.0
    for index in range(search.scratch.probe[0].blocks if search.terms.buffers else 0):
        block = search.scratch.obstacles[search.scratch.in_the_way[index]]
        if block.vessel >= 0:
            release = start - search.terms.gap + (0 if block.start < start else search.terms.period)
            harm += prices.overrun_cost(search, block.vessel, release)
    return harm
