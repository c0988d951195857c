"""Chooses the crane count for each step of a call whose place and time are settled."""

import math

from quayplan.plugins.methods.arrays import pacing
from quayplan.plugins.methods.arrays.layout import Record
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search.layout import Search

# A hair inside the rule's 1e-6, so that the order of summing cannot tip a call over.
WORK_TOLERANCE = 1e-6 - 1e-10


@inline
def least_crane_steps(search: Search, work: float, steps: int, fewest: int, most: int) -> int:
    """The crane-steps of an even spread, were no step short of cranes."""
    output, gang = search.terms.output, fewest
    while gang < most and steps * output[gang + 1] < work:
        gang += 1
    short = work - steps * output[gang]
    if short <= 0 or gang == most:
        return gang * steps
    return gang * steps + int(math.ceil(short / (output[gang + 1] - output[gang])))  # noqa: RUF046


@kernel
def paced_crane_steps(search: Search, vessel: int, start: int, end: int) -> int:
    """An estimate for the probe's stay, in which slow steps are the last to get more cranes."""
    terms, probe = search.terms, search.scratch.probe[0]
    first, last = (
        terms.paces[vessel, start + terms.vessels[vessel].before],
        terms.paces[vessel, end],
    )
    full = last.full - first.full
    slow, slow_time = last.worked - first.worked - full, last.clock - first.clock - full
    rest, most_work = probe.work - slow_time * terms.output[probe.fewest], terms.output[probe.most]
    if slow == 0 or rest <= full * most_work:
        in_full = least_crane_steps(search, rest, full, probe.fewest, probe.most)
        return int(in_full + slow * probe.fewest)
    rest = (probe.work - full * most_work) * slow / slow_time
    return int(full * probe.most + least_crane_steps(search, rest, slow, probe.fewest, probe.most))


@kernel
def _fill_paced(search: Search, stage: int, insertion: Record) -> None:
    """As `fill`. Each round adds a crane in the steps in which one does the most."""
    terms, slot, room = search.terms, search.scratch.slot[0], search.scratch.room
    vessel, gangs = insertion.vessel, search.gangs[stage, insertion.vessel]
    start, least = slot.start, slot.gang if slot.gang else terms.vessels[vessel].min_cranes
    short = terms.visits[stage, vessel].workload * terms.places[vessel, slot.position].work_factor
    short -= WORK_TOLERANCE
    for step in range(start, slot.end):
        given, idle = (
            terms.moments[vessel, step].given_gang,
            pacing.is_idle(terms, vessel, start, step),
        )
        gangs[step - start] = 0 if idle else given if given else least
        room[step].cranes = 0 if idle or given else room[step].cranes
        short -= terms.paces[vessel, step].pace * terms.output[gangs[step - start]]
    if slot.gang or short <= 0:
        return
    while short > 0:
        best, open_steps = 0.0, 0
        for step in range(start, slot.end):
            gain = _gain(search, vessel, step, gangs[step - start])
            open_steps = 1 if gain > best else open_steps + (gain == best)
            best = max(best, gain)
        if best == 0:
            return
        every = short > best * (open_steps - 1)
        if not every:
            _price_steps(search, stage, insertion)
        while short > 0 and open_steps:
            chosen = -1
            for step in range(start, slot.end):
                if _gain(search, vessel, step, gangs[step - start]) != best:
                    continue
                if every:
                    gangs[step - start] += 1
                    short, open_steps = short - best, open_steps - 1
                elif chosen < 0 or room[step].next_price < room[chosen].next_price:
                    chosen = step
            if chosen >= 0:
                gangs[chosen - start] += 1
                short, open_steps = short - best, open_steps - 1
                room[chosen].next_price = math.inf
    _shift_cranes(search, stage, insertion, -short)


@inline
def _gain(search: Search, vessel: int, step: int, gang: int) -> float:
    """The work of one more crane; 0 if there is no room for it."""
    if gang >= search.scratch.room[step].cranes:
        return 0.0
    output = search.terms.output
    return float(search.terms.paces[vessel, step].pace * (output[gang + 1] - output[gang]))


@kernel
def fill(search: Search, stage: int, insertion: Record) -> None:
    """Write the gangs of the chosen slot: the fewest crane-steps, in the cheapest steps."""
    terms, slot, room = search.terms, search.scratch.slot[0], search.scratch.room
    vessel, gangs = insertion.vessel, search.gangs[stage, insertion.vessel]
    if terms.paced:
        _fill_paced(search, stage, insertion)
        return
    start, steps = slot.start, slot.end - slot.start
    level = slot.gang if slot.gang else terms.vessels[vessel].min_cranes
    for offset in range(steps):
        gangs[offset] = level
    work = terms.visits[stage, vessel].workload * terms.places[vessel, slot.position].work_factor
    short = work - WORK_TOLERANCE - steps * terms.output[level]
    for step in range(start, min(terms.vessels[vessel].given_until, slot.end)):
        if terms.moments[vessel, step].given_gang:
            gangs[step - start], room[step].cranes = terms.moments[vessel, step].given_gang, 0
            short -= terms.output[gangs[step - start]] - terms.output[level]
    if slot.gang or short <= 0:
        return
    # Cranes hinder each other, so raise all steps evenly; only the last round needs a choice.
    while short > 0 and level < insertion.most_cranes:
        gain, open_steps = terms.output[level + 1] - terms.output[level], 0
        for offset in range(steps):
            open_steps += room[start + offset].cranes > level
        if short > gain * (open_steps - 1):
            for offset in range(steps):
                gangs[offset] += room[start + offset].cranes > level
            short -= gain * open_steps
            level += 1
            continue
        _price_steps(search, stage, insertion)
        while short > 0:
            best = -1
            for offset in range(steps):
                open_step = gangs[offset] == level and room[start + offset].cranes > level
                if open_step and (
                    best < 0 or room[start + offset].next_price < room[start + best].next_price
                ):
                    best = offset
            gangs[best] += 1
            short -= gain
    _shift_cranes(search, stage, insertion, -short)


@kernel
def _shift_cranes(search: Search, stage: int, insertion: Record, surplus: float) -> None:
    """Spend the surplus work on moving cranes from expensive steps to cheap ones."""
    terms, slot, room = search.terms, search.scratch.slot[0], search.scratch.room
    gangs, fewest = (
        search.gangs[stage, insertion.vessel],
        terms.vessels[insertion.vessel].min_cranes,
    )
    start, steps = slot.start, slot.end - slot.start
    _price_steps(search, stage, insertion)
    for _ in range(steps):
        costly, cheap, saving, price = -1, -1, -math.inf, math.inf
        for offset in range(steps):
            step = room[start + offset]
            if fewest < gangs[offset] <= step.cranes and step.last_price > saving:
                costly, saving = offset, step.last_price
            if gangs[offset] < step.cranes and step.next_price < price:
                cheap, price = offset, step.next_price
        if costly < 0 or cheap < 0 or costly == cheap or saving - price < 1e-4 * terms.unit:
            return
        gain = terms.output[gangs[cheap] + 1] - terms.output[gangs[cheap]]
        loss = terms.output[gangs[costly]] - terms.output[gangs[costly] - 1]
        surplus += gain * pacing.pace(terms, insertion.vessel, start + cheap)
        surplus -= loss * pacing.pace(terms, insertion.vessel, start + costly)
        if surplus < 0:
            return
        gangs[costly] -= 1
        gangs[cheap] += 1
        price_step(search, stage, insertion, start + costly)
        price_step(search, stage, insertion, start + cheap)


@kernel
def _price_steps(search: Search, stage: int, insertion: Record) -> None:
    for step in range(search.scratch.slot[0].start, search.scratch.slot[0].end):
        price_step(search, stage, insertion, step)


@inline
def price_step(search: Search, stage: int, insertion: Record, step: int) -> None:
    """What the step's last crane, and one more, would cost beyond their wages."""
    terms, vessel, room = search.terms, insertion.vessel, search.scratch.room[step]
    offset, folded = step - search.calls[stage, vessel].start, terms.steps[step].folded
    gang = search.gangs[stage, vessel, offset]
    last = insertion.step_price * offset
    if insertion.dual_share:
        last += insertion.dual_share * (
            search.duals.cranes[stage, step + 1] - search.duals.cranes[stage, step]
        )
    following = last
    if insertion.yields:
        # Leave the vessels that are still to be put back the cranes that they had.
        free = room.spare - search.scratch.pending[folded]
        last += terms.unit * (gang > free)
        following += terms.unit * (gang >= free)
    if terms.coupled and stage > 0:
        last += terms.setup_cost * (gang > search.forecasts[vessel, step].cover)
        following += terms.setup_cost * (gang >= search.forecasts[vessel, step].cover)
    elif terms.coupled:
        ship, demand = terms.vessels[vessel], search.demand[vessel]
        spare = room.spare - gang
        # A crane at work saves the scenarios a setup. If buffer cranes are to be had, those save
        # the first few anyway, so what counts is the demand above them.
        top = gang + (min(ship.min_cranes, spare // 2) if terms.buffers else 0)
        last -= terms.setup_cost * demand[step, min(top - 1, ship.max_cranes)]
        following -= terms.setup_cost * demand[step, min(top, ship.max_cranes)]
    room.last_price, room.next_price = last, following
