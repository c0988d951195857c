"""What a vessel alongside has yet to pay at the bound's prices, and what it can do in a step."""

import math

from quayplan.plugins.methods.arrays import own_rows
from quayplan.plugins.methods.arrays.duals import area
from quayplan.plugins.methods.arrays.layout import Record
from quayplan.plugins.methods.beam.layout import Beam
from quayplan.plugins.methods.beam.selection import mix
from quayplan.plugins.methods.jit.compiler import inline, kernel

_LONGEST_WAIT = 12
"""The steps past its work for which a vessel may stay on, to keep a row of its own."""


@kernel
def price_openings(beam: Beam, vessel: int) -> None:
    """Fill in the vessel's `openings`, `cheapest` and `least`."""
    stretch, ship, stays = beam.stretch, beam.stretch.ships[vessel], beam.stays[0]
    for step in range(ship.last, ship.first - 1, -1):
        if not own_rows.may_start(stretch.own, ship.call, stretch.first_step + step):
            stretch.starts[vessel, step].cost = math.inf
        for extra in range(ship.most - ship.fewest + 1 if ship.steady else 1):
            openings, count = beam.openings[vessel, step, extra], 0
            for position in range(len(openings)):
                openings[position] = math.inf
                count += begin(beam, stays[count], vessel, step, position, extra) < math.inf
            appraise(beam, 0, 0, count, step)
            for number in range(count):
                position = stays[number].position
                cost = stretch.starts[vessel, step].cost + stretch.places[vessel, position].cost
                openings[position] = cost + stays[number].value
                beam.opening_ends[vessel, step, extra, position] = stays[number].end
                beam.cheapest[vessel, step] = min(beam.cheapest[vessel, step], openings[position])
        beam.least[vessel, step] = min(beam.least[vessel, step + 1], beam.cheapest[vessel, step])
    for step in range(ship.first):
        beam.least[vessel, step] = beam.least[vessel, ship.first]


@inline
def begin(beam: Beam, stay: Record, vessel: int, step: int, position: int, extra: int) -> float:
    """Write the stay of a vessel that berths, but for its value; returns what berthing costs.

    A steady vessel has `extra` cranes above its fewest.
    """
    stretch, ship = beam.stretch, beam.stretch.ships[vessel]
    stay.vessel, stay.position, stay.start = vessel, position, step
    stay.gang = ship.fewest + extra if ship.steady else 0
    stay.cranes = stay.run = stay.owed = stay.options = 0
    place, tabled = stretch.places[vessel, position], stretch.handling[vessel, stay.gang]
    stay.left = tabled if tabled else place.work
    if stay.gang > place.most or stay.left == math.inf:
        return math.inf
    return float(stretch.starts[vessel, step].cost + place.cost)


@kernel
def appraise(beam: Beam, side: int, first: int, last: int, step: int) -> None:
    """Give a value, an end and a key to these stays of one vessel, from `step` on.

    For each end in turn, the work beyond the smallest gang's is done by the cranes that cost least
    for what they do. A steady gang ends as soon as its work is done.
    """
    if first == last:
        return
    stretch, stays, units = beam.stretch, beam.stays[side], beam.units
    vessel, least_left = stays[first].vessel, math.inf
    ship, working_from = stretch.ships[vessel], stays[first].start + stretch.ships[vessel].before
    fewest, most = (
        (stays[first].gang, stays[first].gang) if ship.steady else (ship.fewest, ship.most)
    )
    for number in range(first, last):
        stays[number].value, stays[number].end = math.inf, 0
        least_left = min(least_left, stays[number].left)
    cost, work, most_work, count, worked = 0.0, 0.0, 0.0, 0, 0
    for end in range(step, len(stretch.steps)):
        if most_work >= least_left:
            for unit in range(count):
                units[unit + 1].total_cost = units[unit].total_cost + units[unit].cost
                units[unit + 1].total_work = units[unit].total_work + units[unit].work
            if not _try_end(beam, (side, first, last), (step, end, worked), count, cost, work):
                break
        pace = stretch.paces[vessel, end] if end >= working_from else 0.0
        if pace == 0:
            continue
        costs, price = stretch.gang_costs[vessel, end], stretch.steps[end].price
        top = min(most, stretch.steps[end].largest)
        if top < fewest:
            break
        cost, worked = cost + costs[fewest] + price * fewest, worked + 1
        work += pace * stretch.output[fewest]
        most_work += pace * stretch.output[top]
        for gang in range(fewest, top):
            gain = pace * (stretch.output[gang + 1] - stretch.output[gang])
            extra, unit = costs[gang + 1] - costs[gang] + price, count
            while unit and units[unit - 1].ratio * gain > extra:
                one, two = units[unit - 1], units[unit]
                two.ratio, two.cost, two.work = one.ratio, one.cost, one.work
                unit -= 1
            units[unit].ratio, units[unit].cost, units[unit].work = extra / gain, extra, gain
            count += 1


@inline
def _try_end(
    beam: Beam,
    which: tuple[int, int, int],
    times: tuple[int, int, int],
    count: int,
    cost: float,
    work: float,
) -> bool:
    """The smallest gang does `work` for `cost`. Returns whether a later end may yet be better."""
    (side, first, last), (step, end, worked) = which, times
    stretch, units, vessel = beam.stretch, beam.units, beam.stays[side, first].vessel
    ship, ending, taken, free, hope = stretch.ships[vessel], stretch.ends[vessel, end], 0, 0, False
    while free < count and units[free].cost < 0:
        free += 1
    for number in range(first, last):
        stay = beam.stays[side, number]
        start = stretch.starts[vessel, stay.start]
        if end > start.last_end or (ship.steady and stay.end):
            continue
        if (
            stay.left > work + units[count].total_work
            or end < start.first_end
            or worked < stay.owed
        ):
            hope = True
            continue
        sections = (stay.position, stay.position + ship.length)
        if area(stretch.closed, 0, (step, ending.leave), sections) > 0:
            continue
        rent = cost + area(stretch.cells, 0, (step, ending.leave), sections)
        if rent + ending.floor + units[free].total_cost > stay.value:
            continue
        while taken < count and work + units[taken].total_work < stay.left:
            taken += 1
        while taken and work + units[taken - 1].total_work >= stay.left:
            taken -= 1
        value = rent + ending.cost + units[max(taken, free)].total_cost
        in_rows = _in_own_rows(beam, stay, end) if value < stay.value else 0.0
        if in_rows == math.inf:
            # The row may let it leave later.
            hope |= work - stay.left < _LONGEST_WAIT * stretch.output[ship.fewest]
            continue
        if value + in_rows < stay.value or ship.steady:
            stay.value, stay.end = value + in_rows, end
        hope |= not ship.steady
    return hope


@inline
def _in_own_rows(beam: Beam, stay: Record, end: int) -> float:
    stretch, call = beam.stretch, beam.stretch.ships[stay.vessel].call
    if not own_rows.has_any(stretch.own, call):
        return 0.0
    first, leave = stretch.first_step, stretch.first_step + stretch.ends[stay.vessel, end].leave
    times = first + stay.start, first + end, leave, leave
    return own_rows.cost(stretch.own, call, stay.position, times)


@inline
def give_key(beam: Beam, stay: Record, step: int) -> None:
    """Once the end is settled, it no longer matters which vessel it is."""
    ship = beam.stretch.ships[stay.vessel]
    key = mix(mix(stay.position // ship.grain, 0), ship.length)
    if ship.steady or stay.end <= step:
        key = mix(mix(key, stay.end), stay.gang if stay.end > step else 0)
        stay.key = mix(key, beam.stretch.ends[stay.vessel, stay.end].leave)
    else:
        key, runs = mix(mix(key, -1 - stay.vessel), stay.end), beam.stretch.min_gang_steps
        if runs > 1 or beam.stretch.gang_change_cost:
            key = mix(mix(mix(key, stay.gang), min(stay.run, runs)), stay.owed)
        stay.key = mix(key, int(stay.left / ship.work_grain))


@inline
def is_working(beam: Beam, stay: Record, step: int) -> bool:
    begin = stay.start + beam.stretch.ships[stay.vessel].before
    return bool(begin <= step < stay.end and beam.stretch.paces[stay.vessel, step] > 0)


@kernel
def give_options(beam: Beam, vessel: int, step: int) -> None:
    """For each listed stay of the vessel, write what it can be in the next step, the best first."""
    stretch, side, ship = beam.stretch, step & 1, beam.stretch.ships[vessel]
    following, price = beam.stays[1 - side], stretch.steps[step].price
    # Those with a choice come first, so that they can be appraised together.
    for choosing in (True, False):
        first, number = beam.counts[1 - side], beam.heads[vessel]
        while number >= 0:
            stay = beam.stays[side, number]
            if choosing == (is_working(beam, stay, step) and not ship.steady):
                _branch(beam, stay, step, choosing)
            number = stay.link
        if choosing:
            appraise(beam, 1 - side, first, beam.counts[1 - side], step + 1)
    number, beam.heads[vessel] = beam.heads[vessel], -1
    while number >= 0:
        stay = beam.stays[side, number]
        for option in range(stay.options, stay.options + stay.count):
            new = following[option]
            give_key(beam, new, step + 1)
            if new.end == step + 1:
                due = stretch.ends[vessel, new.end].cost + _in_own_rows(beam, new, new.end)
                new.paid, new.value = new.paid + due, new.value - due
            if is_gone(beam, new, step + 1):
                new.key = 0
            following[0], place = new, option
            while place > stay.options and priced(following[place - 1], price) > priced(
                following[0], price
            ):
                following[place] = following[place - 1]
                place -= 1
            following[place] = following[0]
        number = stay.link


@inline
def priced(option: Record, price: float) -> float:
    return float(option.paid + option.value + price * option.cranes)


@inline
def is_gone(beam: Beam, stay: Record, step: int) -> bool:
    free = beam.stretch.ends[stay.vessel, stay.end].leave + beam.stretch.gap
    return bool(step >= min(free, len(beam.stretch.steps) - 1))


@kernel
def _branch(beam: Beam, stay: Record, step: int, choosing: bool) -> None:
    stretch, vessel, side = beam.stretch, stay.vessel, 1 - (step & 1)
    ship, stay.options = stretch.ships[vessel], beam.counts[side]
    fewest = most = stay.gang if is_working(beam, stay, step) else 0
    if choosing and not 0 < stay.run < stretch.min_gang_steps:
        fewest, most = ship.fewest, stretch.places[vessel, stay.position].most
    stay.count = most - fewest + 1
    for cranes in range(fewest, most + 1):
        beam.stays[side, beam.counts[side]] = stay
        new = beam.stays[side, beam.counts[side]]
        beam.counts[side] += 1
        new.cranes, new.options = cranes, 0
        new.paid = stretch.gang_costs[vessel, step, cranes]
        if choosing:
            new.left -= stretch.paces[vessel, step] * stretch.output[cranes]
            if stay.gang and stay.gang != cranes:
                new.paid += stretch.gang_change_cost * abs(cranes - stay.gang)
                new.run, new.owed = 0, stretch.min_gang_steps
            new.gang, new.run, new.owed = cranes, new.run + 1, max(new.owed - 1, 0)
        elif step < stretch.ends[vessel, stay.end].leave:
            sections = (stay.position, stay.position + ship.length)
            new.value -= new.paid + stretch.steps[step].price * cranes
            new.value -= area(stretch.cells, 0, (step, step + 1), sections)
