"""The compiled search's one way in."""

import math

from quayplan.plugins.methods.arrays.layout import NEVER
from quayplan.plugins.methods.jit.compiler import entry, kernel
from quayplan.plugins.methods.jit.pointer import by_reference
from quayplan.plugins.methods.search import (
    buffers,
    insertions,
    merge,
    moves,
    quay,
    row_buffers,
    row_costs,
    selection,
    slots,
)
from quayplan.plugins.methods.search.chance import below
from quayplan.plugins.methods.search.layout import Calls, Search, Task

ADOPT, CONSTRUCT, ANNEAL, SPREAD, ABSORB, GRANT_BUFFERS, REBUILD = range(7)


@entry
def perform(search: Search, donor: Calls, task: Task) -> float:
    """Do one task for the vessels in focus, and return the schedule's total.

    With a single entry, the kernels are compiled and loaded once.
    """
    search, donor = by_reference(search), by_reference(donor)
    if task.kind == ABSORB:
        merge.absorb(search, donor, task.vessels)
    elif task.kind == ADOPT:
        merge.adopt(search, donor, task.vessels)
    elif task.kind in (CONSTRUCT, REBUILD):
        _construct(search, task)
    elif task.kind == SPREAD:
        _spread(search, task)
    elif task.kind == GRANT_BUFFERS:
        row_buffers.grant(search)
    else:
        _anneal(search, task)
        row_costs.weigh(search, 1.0, False)
    for vessel in range(len(search.offenders) if search.terms.has_rows else 0):
        search.offenders[vessel] = False
        for stage in range(search.terms.first_stage, len(search.calls)):
            search.offenders[vessel] |= row_costs.is_in_broken_row(search, stage, vessel)
    return merge.total_cost(search, task.vessels)


@kernel
def _construct(search: Search, task: Task) -> None:
    """Each unplaced vessel in focus, in their order, gets its cheapest slot.

    To rebuild, all of them are first taken out.
    """
    insertion, rebuilding = search.scratch.insertions[0], task.kind == REBUILD
    merge.take_all_off(search, task.vessels if rebuilding else 0)
    for stage in range(search.terms.first_stage, len(search.calls)):
        if stage == 1:
            buffers.update_forecasts(search, task.vessels)
            buffers.update_cover(search, task.vessels)
        front = NEVER
        for index in range(task.vessels):
            front = min(front, search.calls[stage, search.focus[index]].start)
        for index in range(task.vessels):
            vessel, call = search.focus[index], search.calls[stage, search.focus[index]]
            if call.placed or search.halt[0]:
                continue
            insertions.plain(search, insertion, vessel)
            if rebuilding:
                # The quay is full up to the front of the queue, so looking there is wasted.
                insertion.not_before = front - 2 * search.terms.visits[stage, vessel].shortest
                insertion.horizon, insertion.dual_share = front, task.dual_share
                insertion.aim, insertion.scans = call.position, 0
                insertion.pull = task.pull if index >= task.free else 0.0
            slots.insert(search, stage, insertion, math.inf)
            front = (3 * front + call.start) // 4 if call.placed else front
    buffers.update_forecasts(search, task.vessels)


@kernel
def _spread(search: Search, task: Task) -> None:
    """Rebuild each frozen scenario in the order and positions of one that is not."""
    insertion, order, stages = (
        search.scratch.insertions[0],
        search.scratch.group[0],
        len(search.calls),
    )
    buffers.update_cover(search, task.vessels)
    for stage in range(1, stages):
        if not search.frozen[stage]:
            continue
        guide = below(search, stages)
        while search.frozen[guide] or guide == 0:
            guide = (guide + 1) % stages
        models = search.calls[guide]
        for index in range(task.vessels):
            vessel, slot = search.focus[index], index
            quay.remove(search, stage, vessel)
            while slot and models[order[slot - 1]].start > models[vessel].start:
                order[slot] = order[slot - 1]
                slot -= 1
            order[slot] = vessel
        for index in range(task.vessels):
            insertions.plain(search, insertion, order[index])
            insertion.aim, insertion.pull = models[order[index]].position, search.terms.unit
            insertion.tilt = 1e-3 * search.terms.unit
            slots.insert(search, stage, insertion, math.inf)


@kernel
def _anneal(search: Search, task: Task) -> None:
    """Cool from `hot` to `cold`, in sweeps that visit the baseline and then each scenario."""
    for sweep in range(task.sweeps):
        progress = sweep / max(task.sweeps - 1, 1)
        temperature = search.terms.unit * task.hot * (task.cold / task.hot) ** progress
        if task.softness or search.rows.totals[0].broken:
            row_costs.weigh(search, 1 - task.softness * (1 - progress), True)
        for stage in range(search.terms.first_stage, len(search.calls)):
            if stage == 1:
                buffers.update_cover(search, task.vessels)
            if search.frozen[stage]:
                continue
            # The baseline drags the scenarios along, so it takes more heat to stir.
            heat = temperature if stage else temperature * 1.4 ** (1 - progress)
            for _ in range(task.vessels * (task.scenario_moves if stage else task.baseline_moves)):
                if search.halt[0]:
                    break
                moves.move(search, stage, selection.draw_seed(search, stage, task.vessels), heat)
        buffers.update_forecasts(search, task.vessels)
        if search.halt[0]:
            return
