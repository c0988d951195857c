"""The compiled search's one way in."""

import math

from quayplan.plugins.methods.compiled import entry, kernel
from quayplan.plugins.methods.pointer import by_reference
from quayplan.plugins.methods.search import buffers, merge, moves, slots
from quayplan.plugins.methods.search.chance import below
from quayplan.plugins.methods.search.layout import Calls, Search, Task

ADOPT, CONSTRUCT, ANNEAL, ABSORB = range(4)


@entry
def perform(search: Search, donor: Calls, task: Task) -> float:
    """Do one task for the vessels in focus, and return the schedule's total.

    With a single entry, the kernels are compiled and loaded once.
    """
    search, donor = by_reference(search), by_reference(donor)
    if task.kind == ABSORB:
        return merge.absorb(search, donor, task.vessels)
    if task.kind == ADOPT:
        merge.adopt(search, donor, task.vessels)
    elif task.kind == CONSTRUCT:
        _construct(search, task)
    else:
        _anneal(search, task)
    return merge.total_cost(search)


@kernel
def _construct(search: Search, task: Task) -> None:
    """First come, first served: each unplaced vessel in focus gets its cheapest slot."""
    wish = search.scratch.wishes[0]
    for stage in range(search.terms.first_stage, len(search.calls)):
        if stage == 1:
            buffers.update_forecasts(search, task.vessels)
            buffers.update_cover(search, task.vessels)
        for index in range(task.vessels):
            if not search.calls[stage, search.focus[index]].placed and not search.halt[0]:
                moves.plain_wish(search, wish, search.focus[index])
                slots.insert(search, stage, wish, math.inf)
    buffers.update_forecasts(search, task.vessels)


@kernel
def _anneal(search: Search, task: Task) -> None:
    """Cool from `hot` to `cold`, in sweeps that visit the baseline and then each scenario."""
    for sweep in range(task.sweeps):
        progress = sweep / max(task.sweeps - 1, 1)
        for stage in range(search.terms.first_stage, len(search.calls)):
            if stage == 1:
                buffers.update_cover(search, task.vessels)
            hot = task.hot if stage else task.hot_baseline
            temperature = (
                search.terms.unit * hot * (task.cold / hot) ** (progress ** search.tuning[12])
            )
            for _ in range(task.vessels * (task.scenario_moves if stage else task.baseline_moves)):
                if search.halt[0]:
                    break
                moves.move(search, stage, search.focus[below(search, task.vessels)], temperature)
        buffers.update_forecasts(search, task.vessels)
        if search.halt[0]:
            return
