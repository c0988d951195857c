"""One move: take a few nearby vessels out of a stage, put them back, and keep or undo it."""

import math

from quayplan.plugins.methods.arrays.layout import NEVER
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search import (
    buffers,
    insertions,
    names,
    prices,
    quay,
    row_costs,
    slots,
)
from quayplan.plugins.methods.search.chance import below, happens, tolerance, uniform
from quayplan.plugins.methods.search.layout import MOST_REMOVED, Search

_GENTLE_EXTRA = 8


@kernel
def move(search: Search, stage: int, seed: int, temperature: float) -> None:
    terms, chosen = search.terms, search.scratch.insertions
    gentle = happens(search, search.parameters.gentle_share)
    count = choose(search, stage, seed, gentle)
    with_buffers = stage == 0 and terms.coupled
    # What the new calls may cost. Buffers are priced last, so allow for what they may give back.
    budget, allowance = tolerance(search, temperature), 0.0
    search.scratch.row_change[0] = 0.0
    for index in range(count):
        vessel = chosen[index].vessel
        budget += prices.call_cost(search, stage, vessel)
        if with_buffers:
            prospect = search.prospects[vessel]
            allowance += prices.overrun_cost(search, vessel, prospect.release)
            allowance += terms.setup_cost * prospect.setups + 0.5 * terms.unit
        quay.set_aside(search, stage, vessel)
        _reserve(search, vessel, 1)
    budget -= search.scratch.row_change[0]
    insertions.draw(search, stage, count, gentle)
    budget = _reinsert(search, stage, count, budget + allowance) - allowance
    if with_buffers and budget + allowance >= 0:
        budget = _settle_buffers(search, count, budget)
    if budget < 0:
        for index in range(count):
            quay.remove(search, stage, chosen[index].vessel)
        for index in range(count):
            quay.put_back(search, stage, chosen[index].vessel)
    if not search.calls[stage, seed].placed:
        search.rejections[stage, seed] += 0.05


@kernel
def _reinsert(search: Search, stage: int, count: int, budget: float) -> float:
    """Put the vessels back in order, giving up once the budget cannot do; returns what is left."""
    terms, chosen, least = search.terms, search.scratch.insertions, 0.0
    # Minding the cranes' names at each insertion is slow, and most moves fail for other reasons.
    unnamed = terms.names_bind and happens(search, 0.75 if terms.plain_cranes else 0.3)
    for index in range(count):
        least += terms.visits[stage, chosen[index].vessel].least_cost
    for index in range(count):
        insertion = chosen[index]
        least -= terms.visits[stage, insertion.vessel].least_cost
        _reserve(search, insertion.vessel, -1)
        insertion.named = insertion.named and not unnamed
        if budget >= least:
            search.scratch.row_change[0] = 0.0
            slots.insert(search, stage, insertion, budget - least + 1e-6)
            budget -= prices.call_cost(search, stage, insertion.vessel)
            budget -= search.scratch.row_change[0]
        else:
            budget = -math.inf
    if unnamed and budget >= 0 and not _can_be_named(search, stage, count):
        return -math.inf
    return budget


@kernel
def _is_changed(search: Search, stage: int, vessel: int) -> bool:
    old_calls, old_gangs = search.scratch.old_calls, search.scratch.old_gangs
    calls, gangs = search.calls[stage], search.gangs[stage]
    return not quay.same_call(old_calls, old_gangs, calls, gangs, vessel)


@kernel
def _can_be_named(search: Search, stage: int, count: int) -> bool:
    first, last = NEVER, 0
    for index in range(count):
        vessel = search.scratch.insertions[index].vessel
        call = search.calls[stage, vessel]
        if call.placed and _is_changed(search, stage, vessel):
            first, last = min(first, call.start), max(last, call.end)
    return first > last or names.push_gangs(search, stage, first, last, False)


@kernel
def _settle_buffers(search: Search, count: int, budget: float) -> float:
    """Take the change in the buffers' costs off the budget, and keep them if it suffices."""
    chosen = search.scratch.insertions
    for index in range(count):
        vessel = chosen[index].vessel
        old, new = search.scratch.old_calls[vessel], search.calls[0, vessel]
        prospect = search.prospects[vessel]
        chosen[index].old_release = prospect.release
        if _is_changed(search, 0, vessel):
            if old.placed:
                buffers.touch(search, old.start, prospect.release)
            if new.placed:
                buffers.touch(search, new.start, new.leave)
            budget += prices.overrun_cost(search, vessel, prospect.release)
            prospect.release = NEVER
    budget -= buffers.try_buffers(search)
    buffers.conclude(search, budget >= 0)
    for index in range(count if budget < 0 else 0):
        search.prospects[chosen[index].vessel].release = chosen[index].old_release
    return budget


@inline
def _reserve(search: Search, vessel: int, sign: int) -> None:
    """Count the old call's cranes into, or out of, `pending`."""
    scratch, call = search.scratch, search.scratch.old_calls[vessel]
    for step in range(call.start, call.end if call.placed else 0):
        gang = scratch.old_gangs[vessel, step - call.start]
        scratch.pending[search.terms.steps[step].folded] += sign * gang


@kernel
def draw_seed(search: Search, stage: int, vessels: int) -> int:
    """A vessel in focus; more often one that is late, left out or in a broken row."""
    seed, other = search.focus[below(search, vessels)], search.focus[below(search, vessels)]
    if happens(search, 0.5) and _trouble(search, stage, other) > _trouble(search, stage, seed):
        return int(other)
    return int(seed)


@kernel
def _trouble(search: Search, stage: int, vessel: int) -> float:
    call = search.calls[stage, vessel]
    if not call.placed or (
        search.terms.has_rows and row_costs.is_in_broken_row(search, stage, vessel)
    ):
        return math.inf
    return prices.rising_cost(search, stage, vessel, call.start, call.leave)


@kernel
def choose(search: Search, stage: int, seed: int, gentle: bool) -> int:
    """Put the seed and some of the vessels that are most in its way into `insertions`."""
    scratch = search.scratch
    scratch.insertions[0].vessel = seed
    wanted = 2 + below(search, _GENTLE_EXTRA) if gentle else 1
    while wanted < MOST_REMOVED and happens(
        search, 0.85 if wanted < 3 else search.parameters.one_more_vessel
    ):
        wanted += 1
    found = _rank_neighbours(search, stage, seed) if wanted > 1 else 0
    count = 1
    while count < wanted and found:
        nearest = 0
        for index in range(1, found):
            nearest = index if scratch.closeness[index] < scratch.closeness[nearest] else nearest
        if scratch.closeness[nearest] == math.inf:
            break
        scratch.closeness[nearest] = math.inf
        scratch.insertions[count].vessel = scratch.found[nearest]
        count += 1
    return _add_partners(search, seed, count) if search.terms.vessels[seed].linked else count


@kernel
def _rank_neighbours(search: Search, stage: int, seed: int) -> int:
    """Fill `found` and `closeness`, around where the seed lies or some place where it might."""
    terms, scratch, call = search.terms, search.scratch, search.calls[stage, seed]
    ship, visit = terms.vessels[seed], terms.visits[stage, seed]
    start, end, left, stay = call.start, call.leave, call.position, visit.shortest
    if not call.placed or happens(search, 0.4):
        latest = call.start if call.placed else min(visit.latest_end - stay, visit.latest_start)
        choice = max(latest + 1 - visit.earliest_start, 0)
        start = visit.earliest_start + int(uniform(search) ** 2 * choice)
        end = start + stay
        left = ship.home if happens(search, 0.6) else below(search, terms.sections)
    found = quay.gather(search, stage, start - stay - 4, end + stay + 4, scratch.found)
    sideways = uniform(search) * stay / ship.length
    for index in range(found):
        vessel = scratch.found[index]
        other, apart = search.calls[stage, vessel], math.inf
        # A vessel that waits is in the way of the seed as much as the seed is in its way.
        since = min(terms.visits[stage, vessel].arrival, other.start) if index & 1 else other.start
        if search.in_focus[vessel] and vessel != seed:
            for shift in (0, -terms.period, terms.period):
                apart = min(apart, max(since + shift - end, start - other.leave - shift, 0))
        right = other.position + terms.vessels[vessel].length
        apart += sideways * max(other.position - left - ship.length, left - right, 0)
        # Those that have left already are seldom moved by what the seed does.
        apart += 0.5 * stay * (other.leave <= start)
        scratch.closeness[index] = apart + uniform(search) * (stay + 4)
    return found


@kernel
def _add_partners(search: Search, seed: int, count: int) -> int:
    """A vessel that has a partner can often move only with it, however far off that is."""
    links, insertions = search.terms.partners, search.scratch.insertions
    for index in range(len(links)):
        if seed in (links[index, 0], links[index, 1]) and count < MOST_REMOVED:
            partner = links[index, 0] + links[index, 1] - seed
            new = search.in_focus[partner]
            for other in range(count):
                new &= insertions[other].vessel != partner
            if new and happens(search, 0.5):
                insertions[count].vessel = partner
                count += 1
    return count
