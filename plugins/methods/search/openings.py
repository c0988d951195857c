"""Where and when there is room for one vessel among the calls that stand."""

import math

import numpy as np

from quayplan.plugins.methods.arrays import activity, pacing
from quayplan.plugins.methods.arrays.layout import NEVER, Record
from quayplan.plugins.methods.arrays.rows import BUFFER, GANGS
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.jit.private import trailing_zeros
from quayplan.plugins.methods.search import names, quay, row_costs
from quayplan.plugins.methods.search.layout import Search


@kernel
def list_positions(search: Search, stage: int, insertion: Record, obstacles: int) -> int:
    """The position aimed at, the vessel's anchors, and each place flush against an obstacle."""
    terms, scratch, vessel = search.terms, search.scratch, insertion.vessel
    places, ship = terms.places[vessel], terms.vessels[vessel]
    centre = insertion.aim if insertion.pull > 1e-3 * terms.unit else ship.home
    aimed = places[insertion.aim]
    _mark(search, centre, aimed.leftward if aimed.leftward >= 0 else aimed.rightward)
    if stage > 0 and (ship.move_cost > 0 or ship.move_rate > 0) and search.calls[0, vessel].placed:
        # A given baseline may lie where the vessel no longer may.
        _mark(search, centre, places[search.calls[0, vessel].position].leftward)
    for index in range(terms.anchors.shape[1]):
        anchor = terms.anchors[vessel, index]
        if anchor < 0 or places[anchor].leftward != anchor:
            break
        _mark(search, centre, anchor)
    # As a rule, there is nothing to gain by touching an obstacle's far side.
    anywhere = stage == 0 or insertion.jitter > 0 or insertion.named
    leftmost, rightmost = min(ship.home, insertion.aim), max(ship.home, insertion.aim) + ship.length
    for index in range(obstacles):
        block = scratch.obstacles[index]
        if block.left >= ship.length and (anywhere or block.left < rightmost):
            _mark(search, centre, places[block.left - ship.length].leftward)
        if block.right < terms.sections and (anywhere or leftmost < block.right):
            _mark(search, centre, places[block.right].rightward)
    if terms.has_rows and row_costs.traits(search, stage, vessel).placed_by_rows:
        _mark_for_rows(search, stage, insertion, centre)
    return _list_marked(search, centre)


@kernel
def _mark_for_rows(search: Search, stage: int, insertion: Record, centre: int) -> None:
    """Every position, or else each at which a row is just kept, or begins to cost."""
    rows, places = search.rows, search.terms.places[insertion.vessel]
    if insertion.scans:
        for position in range(len(places)):
            _mark(search, centre, places[position].leftward)
        return
    layers = rows.layers[row_costs.number(search, stage, insertion.vessel)]
    for index in range(layers[0], layers[BUFFER + 1]):
        run = rows.runs[index]
        if run.value == activity.AT_POSITION:
            _mark(search, centre, places[max(run.first - 1, 0)].leftward)
            _mark(search, centre, places[min(run.first + run.count, len(places) - 1)].rightward)
        first, last = activity.between(rows, run, 0, int(run.value == activity.POSITION))
        for place in range(first, last):
            entry = rows.entries[place]
            row = rows.rows[entry.row]
            free = rows.variables[row.defines].value / row.slope if row.defines >= 0 else 0.0
            edge = entry.size + (free + row.tolerance - row.excess) / entry.factor
            if 0 <= edge < len(places) - 1:
                left, right = places[int(edge)].leftward, places[math.ceil(edge)].rightward
                _mark(search, centre, left if entry.factor > 0 else right)


@inline
def _mark(search: Search, centre: int, position: int) -> None:
    """The marks run outwards from `centre`, left and right in turn."""
    if position >= 0:
        rank = 2 * abs(position - centre) + (position > centre)
        search.scratch.position_marks[rank >> 6] |= np.uint64(1) << np.uint64(rank & 63)


@inline
def _list_marked(search: Search, centre: int) -> int:
    """Nearest first, so that the far ones are ruled out at a glance."""
    marks, count = search.scratch.position_marks, 0
    for word in range(len(marks)):
        bits, marks[word] = marks[word], 0
        while bits:
            rank = 64 * word + np.int64(trailing_zeros(bits))
            search.scratch.candidates[count] = centre + (rank >> 1) * (2 * (rank & 1) - 1)
            bits &= bits - np.uint64(1)
            count += 1
    return count


@inline
def list_blocks(search: Search, left: int, right: int, obstacles: int) -> int:
    """Pick out the obstacles on these sections."""
    scratch, count = search.scratch, 0
    for index in range(obstacles):
        scratch.in_the_way[count] = index
        count += (scratch.obstacles[index].left < right) & (left < scratch.obstacles[index].right)
    return count


@kernel
def next_opening(search: Search, blocks: int, start: int, steps: int, last: int) -> tuple[int, int]:
    """The first start at which the sections are free for `steps`, and how long they stay so."""
    terms, scratch = search.terms, search.scratch
    while start + steps <= last:
        opening, closing = start, min(start + terms.period - terms.gap, terms.total_steps)
        for index in range(blocks):
            block = scratch.obstacles[scratch.in_the_way[index]]
            opening = max(opening, quay.free_from(search, block, start))
            until = quay.free_until(search, block, start)
            closing = min(closing, until)
            if until < start + steps:
                opening = max(opening, block.end if block.start > start else NEVER)
        if opening == start:
            return (start, closing) if closing >= start + steps else (NEVER, 0)
        start = opening
    return NEVER, 0


@kernel
def measure_room(
    search: Search, stage: int, insertion: Record, position: int, window: tuple[int, int]
) -> None:
    """For each step: the cranes to be had, the running sums of work and cover, the next stall."""
    terms, room, vessel = search.terms, search.scratch.room, insertion.vessel
    first, last = window
    fewest, most = terms.vessels[vessel].min_cranes, insertion.most_cranes
    counts_cover = stage > 0 and terms.coupled
    limited = insertion.limited and row_costs.has_layer(search, stage, vessel, GANGS)
    number = row_costs.number(search, stage, vessel)
    done, covered, stall = 0.0, 0, last
    room[last].done, room[last].covered = 0.0, 0
    # Summed from the end, so the work in [start, end) is room[start].done - room[end].done.
    for step in range(last - 1, first - 1, -1):
        spare = terms.steps[step].capacity - search.used[stage, terms.steps[step].folded]
        if limited:
            spare = min(spare, activity.crane_limit(search.rows, number, GANGS, step))
        cranes, room[step].spare = min(most, spare), spare
        if insertion.named:
            cranes = min(cranes, names.longest_block(search, vessel, position, step))
        least, pace = fewest, pacing.pace(terms, vessel, step)
        if pace == 0:
            least = cranes = 0
        if step < terms.vessels[vessel].given_until and terms.moments[vessel, step].given_gang:
            least = terms.moments[vessel, step].given_gang
            cranes = min(cranes, least)
        stall = step if cranes < least else stall
        done += terms.output[cranes] * pace
        covered += min(cranes, search.forecasts[vessel, step].cover) if counts_cover else 0
        room[step].cranes, room[step].stall = cranes, stall
        room[step].done, room[step].covered = done, covered
