"""Takes from another schedule the parts in which it is better.

Where two schedules differ, the calls fall into groups that are apart in time. Each group can be
swapped by itself, so the result is at least as good as either schedule, and often better.
"""

import math

from quayplan.plugins.methods.arrays.layout import NEVER, Array
from quayplan.plugins.methods.jit.compiler import kernel
from quayplan.plugins.methods.search import buffers, names, prices, quay, row_costs
from quayplan.plugins.methods.search.layout import Calls, Search


@kernel
def total_cost(search: Search, vessels: int) -> float:
    """The weighted cost of the whole schedule, of which only the `vessels` in focus changed."""
    terms, cost = search.terms, 0.0
    for index in range(vessels):
        search.vessel_costs[search.focus[index]] = _vessel_cost(search, search.focus[index])
    for vessel in range(len(terms.vessels)):
        cost += search.vessel_costs[vessel]
        if terms.first_stage == 0 and search.calls[0, vessel].placed:
            cost += prices.overrun_cost(search, vessel, search.prospects[vessel].release)
    for step in range(len(search.sharing) if terms.coupled else 0):
        cost -= terms.setup_cost * search.sharing[step].saved
    return cost + row_costs.total(search)


@kernel
def _vessel_cost(search: Search, vessel: int) -> float:
    terms, cost = search.terms, 0.0
    for stage in range(terms.first_stage, len(terms.weights)):
        if not search.calls[stage, vessel].placed:
            cost += terms.penalty
        elif terms.first_stage:
            cost += terms.weights[stage] * prices.call_cost(search, stage, vessel)
        elif stage > 0:
            cost += terms.weights[stage] * prices.own_cost(search, stage, vessel)
        else:
            cost += prices.call_cost(search, 0, vessel)
            cost += terms.setup_cost * search.prospects[vessel].setups
    return cost


@kernel
def adopt(search: Search, donor: Calls, vessels: int) -> None:
    """Make the calls of the first `vessels` in focus the donor's, which must fit."""
    for stage in range(search.terms.first_stage, len(search.calls)):
        for index in range(vessels):
            _take_off(search, stage, search.focus[index])
        for index in range(vessels):
            _put_on(search, donor, stage, search.focus[index])
    buffers.update_forecasts(search, vessels)


@kernel
def enter(search: Search, donor: Calls, stage: int, vessels: int) -> None:
    """Give the vessels in focus the donor's calls in one stage, each if it fits."""
    for index in range(vessels):
        _take_off(search, stage, search.focus[index])
    for index in range(vessels):
        _put_on(search, donor, stage, search.focus[index])
        if not _fits(search, stage, search.focus[index]):
            quay.remove(search, stage, search.focus[index])


@kernel
def _take_off(search: Search, stage: int, vessel: int) -> None:
    call = search.calls[stage, vessel]
    if stage == 0 and call.placed and search.terms.coupled:
        buffers.touch(search, call.start, min(call.listed_until, search.terms.total_steps))
    quay.set_aside(search, stage, vessel)


@kernel
def _put_on(search: Search, donor: Calls, stage: int, vessel: int) -> None:
    quay.copy_call(
        donor.calls[stage], donor.gangs[stage], search.calls[stage], search.gangs[stage], vessel
    )
    if donor.calls[stage, vessel].placed:
        quay.place(search, stage, vessel)


@kernel
def absorb(search: Search, donor: Calls, vessels: int) -> None:
    """Take what is better in the donor's calls for the vessels in focus."""
    best = _keep_if_better(search, donor, vessels, total_cost(search, vessels), 0, 0)
    group = search.scratch.group[0]
    count = _list_differences(search, donor, 0, vessels, group)
    first = 0
    while first < count:
        last = _group_end(search, donor, 0, group, first, count)
        best = _keep_if_better(search, donor, vessels, best, first, last)
        first = last
    # Groups of the baseline may be linked through the scenarios.
    count = _list_differences(search, donor, 0, vessels, group)
    best = _keep_if_better(search, donor, vessels, best, 0, count)
    _keep_if_better(search, donor, vessels, best, 0, -1)


@kernel
def _keep_if_better(
    search: Search, donor: Calls, vessels: int, best: float, first: int, last: int
) -> float:
    """Swap a group of the baseline, then each group of a scenario that gains; with -1, swap all."""
    spare, fits = search.spare, True
    for stage in range(len(search.calls)):
        for index in range(vessels):
            quay.copy_call(
                search.calls[stage],
                search.gangs[stage],
                spare.calls[stage],
                spare.gangs[stage],
                search.focus[index],
            )
    if last < 0:
        for stage in range(search.terms.first_stage, len(search.calls)):
            fits = fits and _swap(search, donor, stage, search.focus, 0, vessels, math.inf)
    else:
        fits = _swap(search, donor, 0, search.scratch.group[0], first, last, math.inf)
        buffers.update_forecasts(search, vessels)
        buffers.update_cover(search, vessels)
        for stage in range(1, len(search.calls) if fits else 0):
            _absorb_scenario(search, donor, stage, vessels)
    buffers.update_forecasts(search, vessels)
    cost = total_cost(search, vessels)
    if fits and cost <= best + 1e-9 * search.terms.unit:
        return cost
    adopt(search, spare, vessels)
    return best


@kernel
def _absorb_scenario(search: Search, donor: Calls, stage: int, vessels: int) -> None:
    group = search.scratch.group[1]
    count, first = _list_differences(search, donor, stage, vessels, group), 0
    while first < count:
        last = _group_end(search, donor, stage, group, first, count)
        _swap(search, donor, stage, group, first, last, 0.0)
        first = last


@kernel
def _list_differences(search: Search, donor: Calls, stage: int, vessels: int, group: Array) -> int:
    """List the vessels in focus whose two calls differ, by the earlier of their two starts."""
    count = 0
    for index in range(vessels):
        vessel = search.focus[index]
        if not quay.same_call(
            search.calls[stage], search.gangs[stage], donor.calls[stage], donor.gangs[stage], vessel
        ):
            start, slot = _span(search, donor, stage, vessel)[0], count
            while slot and _span(search, donor, stage, group[slot - 1])[0] > start:
                group[slot] = group[slot - 1]
                slot -= 1
            group[slot] = vessel
            count += 1
    return count


@kernel
def _span(search: Search, donor: Calls, stage: int, vessel: int) -> tuple[int, int]:
    own, other = search.calls[stage, vessel], donor.calls[stage, vessel]
    return min(own.start, other.start), max(own.hold, other.hold) + search.terms.gap


@kernel
def _group_end(
    search: Search, donor: Calls, stage: int, group: Array, first: int, count: int
) -> int:
    last, busy_until = first, NEVER
    while last < count:
        start, end = _span(search, donor, stage, group[last])
        if last > first and start >= busy_until:
            break
        busy_until = end if last == first else max(busy_until, end)
        last += 1
    return last


@kernel
def _swap(
    search: Search, donor: Calls, stage: int, group: Array, first: int, last: int, allowance: float
) -> bool:
    """Give these vessels the donor's calls, if they fit and cost at most `allowance` more."""
    search.scratch.row_change[0] = 0.0
    for index in range(first, last):
        allowance += prices.call_cost(search, stage, group[index])
        _take_off(search, stage, group[index])
    for index in range(first, last):
        _put_on(search, donor, stage, group[index])
        allowance -= prices.call_cost(search, stage, group[index])
    fits = bool(allowance >= search.scratch.row_change[0])
    for index in range(first, last):
        fits = fits and _fits(search, stage, group[index])
    if not fits:
        for index in range(first, last):
            quay.remove(search, stage, group[index])
        for index in range(first, last):
            quay.put_back(search, stage, group[index])
    return fits


@kernel
def _fits(search: Search, stage: int, vessel: int) -> bool:
    """Whether a call that is on the quay keeps every rule towards the others."""
    terms, call = search.terms, search.calls[stage, vessel]
    if not call.placed:
        return True
    first_leave, last_leave = quay.leave_range(search, stage, vessel)
    fits = first_leave <= call.leave <= last_leave
    for step in range(call.start, call.end):
        fits &= search.used[stage, terms.steps[step].folded] <= terms.steps[step].capacity
    fits = fits and quay.latest_release(search, stage, vessel, call.hold) == call.hold
    return fits and (
        not terms.names_bind or names.push_gangs(search, stage, call.start, call.end, False)
    )
