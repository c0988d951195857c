"""What ties the baseline to the scenarios: forecasts one way, buffers and cover the other.

While the baseline moves, the scenarios stand still and are summed up as a forecast for each
vessel. While a scenario moves, the baseline stands still, and its buffers are known.
"""

from quayplan.plugins.methods.arrays import activity
from quayplan.plugins.methods.arrays.layout import NEVER
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search import prices, quay, row_costs
from quayplan.plugins.methods.search.layout import Search
from quayplan.plugins.methods.search.prices import overrun_cost

_DIRTY, _FIRST, _LAST, _NEAR = range(4)
_LOOK_AHEAD = 24
_TIE = 1e-6
_ROUNDS = 20


@kernel
def forecast(search: Search, vessel: int) -> None:
    """Sum up the vessel's scenario calls."""
    terms, prospect, ship = search.terms, search.prospects[vessel], search.terms.vessels[vessel]
    table, demand = search.forecasts[vessel], search.demand[vessel]
    for step in range(prospect.first, prospect.last + 1):
        table[step].longer = table[step].overrun = 0.0
        for level in range(ship.max_cranes):
            demand[step, level] = 0.0
    first, last, beyond = min(terms.visits[0, vessel].earliest_start, terms.total_steps), 0, 0.0
    for stage in range(1, len(terms.weights)):
        call, weight = search.calls[stage, vessel], terms.weights[stage]
        if call.placed:
            # The baseline's leave at which this stay would be no longer than planned.
            matched = call.leave - terms.visits[stage, vessel].arrival + ship.expected_start
            beyond += weight * max(matched - terms.total_steps - 1, 0)
            matched = min(max(matched, 0), terms.total_steps + 1)
            first, last = min(first, call.start, matched), max(last, call.leave, matched)
            table[matched].longer += weight
            table[call.leave].overrun += weight
            for step in range(call.start, call.end):
                for level in range(search.gangs[stage, vessel, step - call.start]):
                    demand[step, level] += weight
    prospect.first, prospect.last = first, last
    _accumulate(search, vessel, beyond)


@kernel
def _accumulate(search: Search, vessel: int, beyond: float) -> None:
    """Turn the weights at each step into expected steps past it, and demands into running sums."""
    prospect, ship = search.prospects[vessel], search.terms.vessels[vessel]
    table, demand = search.forecasts[vessel], search.demand[vessel]
    longer, overrun, later_stays, later_leaves = beyond, 0.0, 0.0, 0.0
    for step in range(prospect.last, prospect.first - 1, -1):
        longer, overrun = longer + later_stays, overrun + later_leaves
        later_stays, later_leaves = (
            later_stays + table[step].longer,
            later_leaves + table[step].overrun,
        )
        table[step].longer, table[step].overrun = longer, overrun
    whole, above_min = 0.0, 0.0
    for step in range(prospect.first, prospect.last + 1):
        table[step].demand, table[step].demand_above_min = whole, above_min
        for level in range(ship.max_cranes):
            whole += demand[step, level]
            above_min += demand[step, level] if level >= ship.min_cranes else 0.0
    prospect.setups = whole


@inline
def uncovered(search: Search, vessel: int, start: int, end: int, release: int) -> float:
    """A quick estimate of the setups that such a baseline call leaves to its scenarios."""
    prospect, table = search.prospects[vessel], search.forecasts[vessel]
    if start >= prospect.last:
        return float(prospect.setups)
    end, release = min(end, prospect.last), min(release, prospect.last)
    in_buffer = table[release].demand_above_min - table[end].demand_above_min
    return float(table[start].demand + in_buffer + prospect.setups - table[release].demand)


@kernel
def touch(search: Search, first: int, last: int) -> None:
    """Note that the baseline, or what is asked of it, changes in these steps."""
    counts = search.scratch.counts
    if counts[_DIRTY] == 0:
        counts[_FIRST], counts[_LAST] = NEVER, 0
    counts[_FIRST], counts[_LAST] = min(counts[_FIRST], first), max(counts[_LAST], last)
    for step in range(first, last):
        folded = search.terms.steps[step].folded
        if not search.sharing[folded].dirty:
            search.sharing[folded].dirty = 1
            search.scratch.dirty[counts[_DIRTY]] = folded
            counts[_DIRTY] += 1


@kernel
def try_buffers(search: Search) -> float:
    """Work out the buffers near the touched steps afresh; returns the change in cost."""
    terms, scratch = search.terms, search.scratch
    counts = scratch.counts
    counts[_NEAR] = 0
    if counts[_DIRTY] == 0:
        return 0.0
    counts[_NEAR] = quay.gather(
        search, 0, counts[_FIRST] - terms.gap, counts[_LAST] + terms.gap, scratch.near
    )
    change = 0.0
    for index in range(counts[_NEAR]):
        vessel = scratch.near[index]
        leave, prospect = search.calls[0, vessel].leave, search.prospects[vessel]
        release = leave
        if terms.buffers and prospect.last > leave:
            release = quay.latest_release(search, 0, vessel, prospect.last)
        scratch.releases[vessel] = release
        if release != prospect.release:
            change += overrun_cost(search, vessel, release) - overrun_cost(
                search, vessel, prospect.release
            )
            if prospect.release < NEVER:
                touch(search, min(release, prospect.release), max(release, prospect.release))
            else:
                touch(search, leave, release)
    return change - (terms.setup_cost * _try_sharing(search) if terms.setup_cost > 0 else 0.0)


@kernel
def _try_sharing(search: Search) -> float:
    """Give each touched step's spare cranes to the largest demands; returns the setups saved."""
    scratch, counts = search.scratch, search.scratch.counts
    for index in range(counts[_DIRTY]):
        step = search.sharing[scratch.dirty[index]]
        step.offers, step.trial_saved, step.trial_threshold = 0, 0.0, 0.0
    for index in range(counts[_NEAR]):
        _offer(search, scratch.near[index], scratch.releases[scratch.near[index]])
    # Touching a buffer may have reached the steps of vessels that are further off.
    known = 0
    for index in range(quay.gather(search, 0, counts[_FIRST], counts[_LAST], scratch.found)):
        vessel = scratch.found[index]
        while known < counts[_NEAR] and scratch.near[known] < vessel:
            known += 1
        if known == counts[_NEAR] or scratch.near[known] != vessel:
            _offer(search, vessel, search.prospects[vessel].release)
    gain = 0.0
    for index in range(counts[_DIRTY]):
        step = search.sharing[scratch.dirty[index]]
        for rank in range(step.offers):
            step.trial_saved += scratch.offers[scratch.dirty[index], rank]
        gain += step.trial_saved - step.saved
    return gain


@kernel
def _offer(search: Search, vessel: int, release: int) -> None:
    """Count what the vessel's own cranes cover, and bid for spare ones, best bids first."""
    terms, call, ship = search.terms, search.calls[0, vessel], search.terms.vessels[vessel]
    demand, offers = search.demand[vessel], search.scratch.offers
    for step in range(call.start, min(release, search.prospects[vessel].last)):
        folded = terms.steps[step].folded
        sharing = search.sharing[folded]
        if not sharing.dirty:
            continue
        gang = search.gangs[0, vessel, step - call.start] if step < call.end else 0
        for level in range(gang):
            sharing.trial_saved += demand[step, level]
        spare = min(row_costs.spare_cranes(search, vessel, step), terms.cranes)
        for level in range(gang, min(gang + ship.min_cranes, ship.max_cranes)):
            bid, rank = demand[step, level], sharing.offers
            if bid <= 0:
                break
            while rank and offers[folded, rank - 1] < bid:
                offers[folded, rank] = offers[folded, rank - 1]
                rank -= 1
            offers[folded, rank] = bid
            if sharing.offers < spare:
                sharing.offers += 1
            else:
                sharing.trial_threshold = max(sharing.trial_threshold, offers[folded, spare])


@kernel
def conclude(search: Search, keep: bool) -> None:
    """Keep or drop what `try_buffers` worked out."""
    scratch = search.scratch
    for index in range(scratch.counts[_DIRTY]):
        step = search.sharing[scratch.dirty[index]]
        step.dirty = 0
        if keep:
            step.saved, step.threshold, step.granted = (
                step.trial_saved,
                step.trial_threshold,
                step.offers,
            )
    for index in range(scratch.counts[_NEAR] if keep else 0):
        search.prospects[scratch.near[index]].release = scratch.releases[scratch.near[index]]
    scratch.counts[_DIRTY] = scratch.counts[_NEAR] = 0


@kernel
def update_forecasts(search: Search, vessels: int) -> None:
    """After the scenarios, or the baseline, of the first `vessels` in focus have changed."""
    if not search.terms.coupled or search.terms.first_stage:
        return
    for index in range(vessels):
        vessel = search.focus[index]
        call = search.calls[0, vessel]
        placed, listed_until = call.placed, call.listed_until
        quay.remove(search, 0, vessel)
        forecast(search, vessel)
        search.prospects[vessel].release = NEVER
        if placed:
            quay.place(search, 0, vessel)
            touch(
                search,
                call.start,
                min(max(listed_until, call.listed_until), search.terms.total_steps),
            )
    try_buffers(search)
    conclude(search, True)


@kernel
def update_cover(search: Search, vessels: int) -> None:
    """Tell the scenarios of the first `vessels` in focus what buffers they can count on.

    A buffer crane counts if its bid would win; two vessels may thus count on the same one.
    """
    terms = search.terms
    for index in range(vessels if terms.coupled and not terms.first_stage else 0):
        vessel = search.focus[index]
        call, prospect, ship = (
            search.calls[0, vessel],
            search.prospects[vessel],
            terms.vessels[vessel],
        )
        table = search.forecasts[vessel]
        for step in range(
            min(terms.visits[0, vessel].earliest_start, prospect.buffer_end), prospect.buffer_end
        ):
            table[step].cover = 0
        if not call.placed:
            continue
        prospect.buffer_end = call.leave
        if terms.buffers:
            prospect.buffer_end = quay.latest_release(
                search, 0, vessel, call.listed_until + _LOOK_AHEAD
            )
        for step in range(call.start, prospect.buffer_end):
            folded = terms.steps[step].folded
            cover = search.gangs[0, vessel, step - call.start] if step < call.end else 0
            spare = row_costs.spare_cranes(search, vessel, step)
            most = min(cover + min(ship.min_cranes, spare), ship.max_cranes)
            least_bid = max(search.sharing[folded].threshold, 2 * _TIE) - _TIE
            while cover < most and search.demand[vessel, step, cover] >= least_bid:
                cover += 1
            table[step].cover = min(most, cover + max(spare - search.sharing[folded].granted, 0))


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
