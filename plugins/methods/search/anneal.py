"""The compiled search's one way in."""

import math

from quayplan.plugins.methods.jit.compiler import entry, kernel
from quayplan.plugins.methods.jit.pointer import by_reference
from quayplan.plugins.methods.search import buffers, insertions, merge, moves, row_costs, slots
from quayplan.plugins.methods.search.layout import Calls, Search, Task

ADOPT, CONSTRUCT, ANNEAL, ABSORB, GRANT_BUFFERS, ENTER = range(6)
_TIED_FROM = 0.7
"""From this share of a loose episode on, a move to another berth has its full cost."""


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
    elif task.kind in (CONSTRUCT, ENTER):
        if task.kind == ENTER:
            merge.enter(search, donor, task.stage, task.vessels)
        _construct(search, task)
    elif task.kind == GRANT_BUFFERS:
        buffers.grant(search)
    else:
        _anneal(search, task)
        search.tie[0] = 1.0
        row_costs.weigh(search, 1.0, False)
    for vessel in range(len(search.offenders) if search.terms.has_rows else 0):
        search.offenders[vessel] = False
        for stage in range(search.terms.first_stage, len(search.calls)):
            search.offenders[vessel] |= row_costs.is_in_broken_row(search, stage, vessel)
    return merge.total_cost(search, task.vessels)


@kernel
def _construct(search: Search, task: Task) -> None:
    """Each unplaced vessel in focus, in their order, gets its cheapest slot."""
    insertion = search.scratch.insertions[0]
    for stage in range(search.terms.first_stage, len(search.calls)):
        if stage == 1:
            buffers.update_forecasts(search, task.vessels)
            buffers.update_cover(search, task.vessels)
        for index in range(task.vessels):
            if not (search.calls[stage, search.focus[index]].placed or search.halt[0]):
                insertions.plain(search, insertion, search.focus[index])
                slots.insert(search, stage, insertion, math.inf)
    buffers.update_forecasts(search, task.vessels)


@kernel
def _anneal(search: Search, task: Task) -> None:
    """Cool from `hot` to `cold`, in sweeps that visit the baseline and then each scenario."""
    for sweep in range(task.sweeps):
        progress = sweep / max(task.sweeps - 1, 1)
        temperature = search.terms.unit * task.hot * (task.cold / task.hot) ** progress
        search.tie[0] = 1 - task.looseness * max(1 - progress / _TIED_FROM, 0)
        if task.looseness or search.rows.totals[0].broken:
            row_costs.weigh(search, 1 - task.looseness * (1 - progress), True)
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
                moves.move(search, stage, moves.draw_seed(search, stage, task.vessels), heat)
        buffers.update_forecasts(search, task.vessels)
        if search.halt[0]:
            return
