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
    selection,
    slots,
)
from quayplan.plugins.methods.search.chance import happens, tolerance
from quayplan.plugins.methods.search.layout import Search


@kernel
def move(search: Search, stage: int, seed: int, temperature: float) -> None:
    terms, chosen = search.terms, search.scratch.insertions
    gentle = happens(search, search.parameters.gentle_share)
    count = selection.choose(search, stage, seed, gentle)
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
