"""Gives a finished schedule its buffers, where traced rows limit them or charge for them."""

from quayplan.plugins.methods.arrays import activity
from quayplan.plugins.methods.arrays.layout import NEVER
from quayplan.plugins.methods.jit.compiler import kernel
from quayplan.plugins.methods.search import prices, quay, row_costs
from quayplan.plugins.methods.search.layout import Search

_ROUNDS = 20


@kernel
def grant(search: Search) -> None:
    """Lengthen each `hold`, and write the buffer cranes to `old_gangs`; the most useful first."""
    for vessel in range(len(search.terms.vessels)):
        search.calls[0, vessel].last_release = NEVER
        for offset in range(search.scratch.old_gangs.shape[1]):
            search.scratch.old_gangs[vessel, offset] = 0
    _lengthen(search, True)
    for left in range(_ROUNDS if search.terms.coupled else 0, 0, -1):
        for vessel in range(len(search.terms.vessels)):
            _add_cranes(search, vessel, max((left - 1) / _ROUNDS, 1e-9))
    _lengthen(search, False)
    for vessel in range(len(search.terms.vessels)):
        call = search.calls[0, vessel]
        for step in range(call.start, call.hold):
            _hold_cranes(
                search, vessel, step, 0 - search.scratch.old_gangs[vessel, step - call.start]
            )


@kernel
def _lengthen(search: Search, only_useful: bool) -> None:
    """A step at a time for each vessel in turn, while it saves what the rows charge."""
    limits, vessels = search.scratch.releases, len(search.terms.vessels)
    for vessel in range(vessels):
        last = search.prospects[vessel].last if only_useful else search.terms.total_steps
        limits[vessel] = quay.latest_release(search, 0, vessel, last)
    growing = True
    while growing:
        growing = False
        for vessel in range(vessels):
            hold = search.calls[0, vessel].hold
            if hold < limits[vessel]:
                saving = prices.overrun_cost(search, vessel, hold)
                saving -= prices.overrun_cost(search, vessel, hold + 1)
                if row_costs.hold_longer(search, vessel, 1) <= saving + 1e-9:
                    growing = True
                else:
                    row_costs.hold_longer(search, vessel, -1)
                    limits[vessel] = hold


@kernel
def _add_cranes(search: Search, vessel: int, least_demand: float) -> None:
    terms, call, ship = search.terms, search.calls[0, vessel], search.terms.vessels[vessel]
    held = search.scratch.old_gangs[vessel]
    for step in range(call.start, min(call.hold, search.prospects[vessel].last)):
        offset, folded = step - call.start, terms.steps[step].folded
        gang = search.gangs[0, vessel, offset] if step < call.end else 0
        while held[offset] < min(ship.min_cranes, ship.max_cranes - gang):
            demand = search.demand[vessel, step, gang + held[offset]]
            if demand < least_demand or search.used[0, folded] >= terms.steps[step].capacity:
                break
            if _hold_cranes(search, vessel, step, 1) > terms.setup_cost * demand:
                _hold_cranes(search, vessel, step, -1)
                break
            held[offset] += 1


@kernel
def _hold_cranes(search: Search, vessel: int, step: int, count: int) -> float:
    search.used[0, search.terms.steps[step].folded] += count
    change = activity.add_buffer_cranes(search.rows, vessel, step, count)
    return change + activity.settle(search.rows, search.terms.weights, 0)
