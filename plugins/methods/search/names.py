"""Keeps named cranes feasible where reach, outages or steady gangs make them bind.

No names are stored. With every gang pushed as far left as it will go, and again as far right,
a new call fits exactly if its gang fits between its left neighbours' lowest cranes and its right
neighbours' highest. Cranes count from 0 here.
"""

from quayplan.plugins.methods.arrays import pacing
from quayplan.plugins.methods.arrays.layout import NEVER
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search.layout import Search


@inline
def _usable(search: Search, crane: int, vessel: int, left: int, first: int, last: int) -> bool:
    """Whether the crane can serve the vessel there, in all the steps."""
    terms = search.terms
    right = left + terms.vessels[vessel].length
    out = terms.reach[crane, right] == terms.reach[crane, left] or not terms.may_use[vessel, crane]
    for step in range(first, last):
        given = terms.moments[vessel, step]
        out |= terms.crane_out[step, crane] and pacing.pace(terms, vessel, step) > 0
        out |= given.given_first > 0 and not 0 <= crane + 1 - given.given_first < given.given_gang
    return not out


@kernel
def nearest_block(
    search: Search, vessel: int, position: int, steps: tuple[int, int], edge: int, gang: int
) -> int:
    """The first block of `gang` usable cranes from `edge`, as the edge on its far side.

    A negative `gang` looks leftwards. The result is off the crane rail if there is none.
    """
    terms = search.terms
    if terms.plain_cranes:
        return edge + gang
    run = 0
    while run < abs(gang):
        crane = edge if gang > 0 else edge - 1
        edge += 1 if gang > 0 else -1
        if not 0 <= crane < terms.cranes:
            break
        run = run + 1 if _usable(search, crane, vessel, position, steps[0], steps[1]) else 0
    return edge


@kernel
def longest_block(search: Search, vessel: int, position: int, step: int) -> int:
    """The largest gang that fits between the floor and the ceiling of a step's room."""
    room = search.scratch.room[step]
    if search.terms.plain_cranes:
        return max(0, int(room.ceiling - room.floor))
    run, longest = 0, 0
    for crane in range(max(room.floor, 0), min(room.ceiling, search.terms.cranes)):
        run = run + 1 if _usable(search, crane, vessel, position, step, step + 1) else 0
        longest = max(longest, run)
    return longest


@kernel
def push_gangs(search: Search, stage: int, first: int, last: int, both_ways: bool) -> bool:
    """Work out `lowest`, and `highest`, for the calls near these steps; False if none fit."""
    terms, order = search.terms, search.scratch.by_position[stage]
    for index in range(1, len(order)):
        vessel, slot = order[index], index
        while (
            slot
            and search.calls[stage, order[slot - 1]].position > search.calls[stage, vessel].position
        ):
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = vessel
    if terms.period < NEVER or (terms.any_steady and terms.paced):
        first, last = 0, terms.total_steps
    elif terms.any_steady:
        # A steady gang carries a push along in time, until a step in which no crane works.
        while first > 0 and search.used[stage, first]:
            first -= 1
        while last < terms.total_steps and search.used[stage, last - 1]:
            last += 1
    return _push(search, stage, first, last, 1) and (
        not both_ways or _push(search, stage, first, last, -1)
    )


@kernel
def _push(search: Search, stage: int, first: int, last: int, direction: int) -> bool:
    """Going right, note each gang's lowest end; going left, its highest start."""
    terms, scratch = search.terms, search.scratch
    frontier, order, steps = scratch.frontier, scratch.by_position[stage], terms.steps
    edges = scratch.lowest if direction > 0 else scratch.highest
    # Mirrored, a push from the right is one from the left.
    for step in range(first, last):
        frontier[steps[step].folded] = 0 if direction > 0 else -terms.cranes
    for index in range(len(order)):
        vessel = order[index if direction > 0 else len(order) - 1 - index]
        call = search.calls[stage, vessel]
        if not call.placed:
            continue
        step, end = max(call.start, first), min(call.end, last)
        gangs, unbound = search.gangs[stage, vessel], 0 if direction > 0 else terms.cranes
        while step < end:
            if not gangs[step - call.start]:
                edges[vessel, step - call.start] = unbound
                step += 1
                continue
            until = end if terms.vessels[vessel].steady else step + 1
            edge = -NEVER
            for moment in range(step, until):
                if gangs[moment - call.start]:
                    edge = max(edge, frontier[steps[moment].folded])
            gang = direction * gangs[step - call.start]
            if terms.plain_cranes:
                edge = direction * edge + gang
            else:
                edge = nearest_block(
                    search, vessel, call.position, (step, until), direction * edge, gang
                )
            if not 0 <= edge <= terms.cranes:
                return False
            for moment in range(step, until):
                edges[vessel, moment - call.start] = edge if gangs[moment - call.start] else unbound
                if gangs[moment - call.start]:
                    frontier[steps[moment].folded] = direction * edge
            step = until
    return True


@kernel
def bound_room(
    search: Search, position: int, obstacles: int, stage: int, first: int, last: int
) -> None:
    """Set the floor and ceiling of each step's room, for a vessel at `position`."""
    terms, scratch = search.terms, search.scratch
    room = scratch.room
    for step in range(first, last):
        room[step].floor, room[step].ceiling = 0, terms.cranes
    for index in range(obstacles):
        block = scratch.obstacles[index]
        if block.vessel < 0:
            continue
        vessel, start, end = block.vessel, block.start, search.calls[stage, block.vessel].end
        # The shift by whole cycles that brings it to the first of these steps.
        shift = 0 if terms.period == NEVER else -((end - first - 1) // terms.period) * terms.period
        while start + shift < last:
            steps = range(max(start + shift, first), min(end + shift, last))
            if block.left <= position:
                for step in steps:
                    room[step].floor = max(
                        room[step].floor, scratch.lowest[vessel, step - shift - start]
                    )
            else:
                for step in steps:
                    room[step].ceiling = min(
                        room[step].ceiling, scratch.highest[vessel, step - shift - start]
                    )
            shift += terms.period


@kernel
def block_fits(search: Search, vessel: int, position: int, start: int, end: int, gang: int) -> bool:
    """Whether one block of cranes can serve the whole stay."""
    floor, ceiling = 0, NEVER
    for step in range(start, end):
        if pacing.pace(search.terms, vessel, step) > 0:
            floor = max(floor, search.scratch.room[step].floor)
            ceiling = min(ceiling, search.scratch.room[step].ceiling)
    return nearest_block(search, vessel, position, (start, end), floor, gang) <= ceiling
