"""Puts calls on the quay, takes them off, and finds who is there when."""

import numpy as np

from quayplan.plugins.methods.arrays.layout import NEVER, Array, Record
from quayplan.plugins.methods.arrays.rows import BUFFER, POSITION
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.jit.private import trailing_zeros
from quayplan.plugins.methods.search import row_costs
from quayplan.plugins.methods.search.layout import BUCKET_SHIFT, Search


@kernel
def place(search: Search, stage: int, vessel: int) -> None:
    """Enter the call that stands in `calls` and `gangs`."""
    call = search.calls[stage, vessel]
    call.placed = 1
    # A baseline call is listed for as long as its buffer can matter.
    call.listed_until = max(call.hold, search.prospects[vessel].last if stage == 0 else 0)
    _tally(search, stage, vessel, 1)


@kernel
def remove(search: Search, stage: int, vessel: int) -> None:
    call = search.calls[stage, vessel]
    if call.placed:
        call.placed = 0
        _tally(search, stage, vessel, -1)


@inline
def _tally(search: Search, stage: int, vessel: int, sign: int) -> None:
    call, steps, used, gangs = (
        search.calls[stage, vessel],
        search.terms.steps,
        search.used,
        search.gangs,
    )
    start = call.start
    for step in range(start, call.end):
        used[stage, steps[step].folded] += sign * gangs[stage, vessel, step - start]
    bit = np.uint64(1) << np.uint64(vessel & 63)
    for bucket in range(start >> BUCKET_SHIFT, ((call.listed_until - 1) >> BUCKET_SHIFT) + 1):
        search.alongside[stage, bucket, vessel >> 6] ^= bit
    if search.terms.has_rows:
        change = row_costs.enter(search, stage, vessel, (POSITION, BUFFER + 1), sign)
        search.scratch.row_change[0] += change


@inline
def copy_call(calls: Array, gangs: Array, to_calls: Array, to_gangs: Array, vessel: int) -> None:
    """Copy between the arrays of two stages."""
    to_calls[vessel] = calls[vessel]
    for offset in range(calls[vessel].end - calls[vessel].start):
        to_gangs[vessel, offset] = gangs[vessel, offset]


@inline
def same_call(
    calls: Array, gangs: Array, other_calls: Array, other_gangs: Array, vessel: int
) -> bool:
    one, two = calls[vessel], other_calls[vessel]
    if not one.placed or not two.placed:
        return bool(one.placed == two.placed)
    if one.position != two.position or one.start != two.start or one.end != two.end:
        return False
    differences = int(one.hold != two.hold or one.last_release != two.last_release)
    for offset in range(one.end - one.start):
        differences += gangs[vessel, offset] != other_gangs[vessel, offset]
    return differences == 0


@kernel
def set_aside(search: Search, stage: int, vessel: int) -> None:
    """Remove a call, and keep it for `put_back`."""
    scratch = search.scratch
    copy_call(
        search.calls[stage], search.gangs[stage], scratch.old_calls, scratch.old_gangs, vessel
    )
    remove(search, stage, vessel)


@kernel
def put_back(search: Search, stage: int, vessel: int) -> None:
    scratch = search.scratch
    remove(search, stage, vessel)
    copy_call(
        scratch.old_calls, scratch.old_gangs, search.calls[stage], search.gangs[stage], vessel
    )
    if scratch.old_calls[vessel].placed:
        place(search, stage, vessel)


@kernel
def gather(search: Search, stage: int, first: int, last: int, found: Array) -> int:
    """List the vessels that may matter from `first` to `last`, across the cycle too."""
    terms, marks = search.terms, search.scratch.marks
    for word in range(len(marks)):
        marks[word] = 0
    _mark(search, stage, first, last)
    if terms.period < NEVER:
        _mark(search, stage, 0, last - terms.period)
        _mark(search, stage, first + terms.period, terms.total_steps)
    count = 0
    for word in range(len(marks)):
        bits = marks[word]
        while bits:
            found[count] = 64 * word + np.int64(trailing_zeros(bits))
            bits &= bits - np.uint64(1)
            count += 1
    return count


@inline
def _mark(search: Search, stage: int, first: int, last: int) -> None:
    marks, alongside = search.scratch.marks, search.alongside
    first, last = max(first, 0), min(last, search.terms.total_steps)
    if first < last:
        for word in range(len(marks)):
            bits = marks[word]
            for bucket in range(first >> BUCKET_SHIFT, ((last - 1) >> BUCKET_SHIFT) + 1):
                bits |= alongside[stage, bucket, word]
            marks[word] = bits


@kernel
def list_obstacles(search: Search, stage: int, first: int, last: int) -> int:
    """Fill `obstacles` with what may stand in the way of a call from `first` to `last`."""
    terms, scratch = search.terms, search.scratch
    count = (
        gather(search, stage, first - terms.gap, last + terms.gap, scratch.found)
        if terms.exclusive
        else 0
    )
    for index in range(count):
        vessel = scratch.found[index]
        call, block = search.calls[stage, vessel], scratch.obstacles[index]
        block.left, block.right = call.position, call.position + terms.vessels[vessel].length
        block.start, block.end, block.vessel = call.start, call.hold, vessel
    for index in range(len(terms.closures)):
        if terms.closures[index].start < last and terms.closures[index].end > first:
            scratch.obstacles[count] = terms.closures[index]
            count += 1
    return count


@inline
def free_from(search: Search, block: Record, start: int) -> int:
    """The first step, from `start`, at which `block` lets a call on its sections begin."""
    if block.vessel < 0:
        return int(block.end) if block.start <= start < block.end else start
    end: int = block.end + search.terms.gap
    return (
        end
        if block.start - search.terms.gap <= start < end
        else max(start, end - search.terms.period)
    )


@inline
def free_until(search: Search, block: Record, start: int) -> int:
    """The step by which a call that `block` lets begin at `start` must release its sections."""
    if block.vessel < 0:
        return int(block.start if block.start > start else NEVER)
    return int(block.start - search.terms.gap + (0 if block.start > start else search.terms.period))


@kernel
def latest_release(search: Search, stage: int, vessel: int, horizon: int) -> int:
    """How long, up to `horizon`, the call in `calls` could hold its sections; -1 if not at all."""
    terms, call = search.terms, search.calls[stage, vessel]
    release = min(
        horizon, terms.total_steps, call.start + terms.period - terms.gap, call.last_release
    )
    right = call.position + terms.vessels[vessel].length
    for index in range(list_obstacles(search, stage, call.start, release)):
        block = search.scratch.obstacles[index]
        if block.left < right and call.position < block.right:
            if block.vessel != vessel and free_from(search, block, call.start) > call.start:
                return -1
            release = min(release, free_until(search, block, call.start))
    return int(release)


@kernel
def leave_range(search: Search, stage: int, vessel: int) -> tuple[int, int]:
    """The first and last step at which the vessel may leave, given the others' calls."""
    terms = search.terms
    first, last = 0, int(terms.visits[stage, vessel].latest_end)
    if terms.vessels[vessel].linked:
        for index in range(len(terms.precedence)):
            before, after = terms.precedence[index, 0], terms.precedence[index, 1]
            if after == vessel and search.calls[stage, before].placed:
                first = max(first, search.calls[stage, before].leave + terms.precedence[index, 2])
            if before == vessel and search.calls[stage, after].placed:
                last = min(last, search.calls[stage, after].leave - terms.precedence[index, 2])
    return first, last
