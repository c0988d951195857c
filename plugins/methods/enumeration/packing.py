"""The least that a timing can cost, over all ways to share the quay and the cranes.

Each vessel is granted the fewest crane-steps that could do its work, however unevenly they come.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayplan.domain.choices import Amounts, Counts
from quayplan.plugins.methods.jit import compiler
from quayplan.plugins.methods.jit.compiler import entry, inline, kernel
from quayplan.plugins.methods.jit.pointer import by_reference
from quayplan.solving.run import Run

_MOST_TRIES = 5000
"""Past this, a timing passes at its least cost, so that no single one holds up the clock."""

STAY = np.dtype(
    [
        *((name, np.int64) for name in ("vessel", "start", "end", "leave", "length")),
        *(
            (name, np.int64)
            for name in ("min_cranes", "max_cranes", "least_extra", "last_position")
        ),
        ("least_cost", np.float64),
    ]
)


class Stays(NamedTuple):
    """The stays of all the vessels of one stage, and what they share."""

    table: NDArray[Any]
    costs: Amounts
    """By stay and position: what the call costs by itself; inf where it cannot lie."""
    extras: Counts
    """By stay and position: the crane-steps that it needs beyond `min_cranes` in each step."""
    capacity: Counts
    period: int
    gap: int
    exclusive: bool


class Scratch(NamedTuple):
    """A set of vessels is a bit mask. Depth d is for the vessel that is placed after d others."""

    clashes: Counts
    """By vessel: those with which it cannot share a section."""
    working: Counts
    free_cranes: Counts
    flexible: Counts
    """By set: how many cranes it can take in one step, beyond `min_cranes`."""
    slack: Counts
    """By depth and set: the crane-steps within its reach that it does not need."""
    slack_rows: Counts
    """By depth: the row of `slack` that holds, since most choices leave it as it is."""
    edges: Counts
    """By depth and vessel: the leftmost position that those placed leave to it."""
    vessels: Counts
    positions: Counts
    spent: Amounts


def new_scratch(vessels: int, steps: int) -> Scratch:
    def counts(*shape: int) -> Counts:
        return np.zeros(shape, np.int64)

    depths, sets = vessels + 1, 1 << vessels
    return Scratch(
        clashes=counts(vessels),
        working=counts(steps),
        free_cranes=counts(steps),
        flexible=counts(sets),
        slack=counts(depths, sets),
        slack_rows=counts(depths),
        edges=counts(depths, vessels),
        vessels=counts(depths),
        positions=counts(depths),
        spent=np.zeros(depths),
    )


def load(run: Run) -> None:
    counts, amounts = np.zeros((0, 0), np.int64), np.zeros((0, 0))
    stays = Stays(np.zeros(0, STAY), amounts, counts, counts.ravel(), 1, 0, True)
    arguments = stays, new_scratch(0, 0), counts, counts, 0.0, amounts.ravel()
    compiler.load(price_timings, arguments, "the enumeration's packing", run)


@entry
def price_timings(
    stays: Stays, scratch: Scratch, timings: Counts, releases: Counts, limit: float, costs: Amounts
) -> None:
    """Each row of `timings` indexes `stays`. Its cost is inf unless it is below `limit`."""
    all_stays, work = by_reference(stays), by_reference(scratch)
    for row in range(len(timings)):
        costs[row] = math.inf
        if _cranes_suffice(all_stays, work, timings[row]):
            _find_clashes(all_stays, work, timings[row], releases[row])
            costs[row] = _cheapest_packing(all_stays, work, timings[row], limit)


@kernel
def _cranes_suffice(stays: Stays, work: Scratch, timing: Counts) -> bool:
    """Cranes can be shared out if and only if no set of vessels needs more than it can reach."""
    slack, first, last = work.slack[0], len(work.working), 0
    for stay in timing:
        first, last = min(first, stays.table[stay].start), max(last, stays.table[stay].end)
    moments = min(last - first, stays.period)
    for moment in range(moments):
        work.working[moment], work.free_cranes[moment] = 0, stays.capacity[first + moment]
    slack[0] = 0
    for vessel in range(len(timing)):
        stay, bit = stays.table[timing[vessel]], 1 << vessel
        for step in range(stay.start - first, stay.end - first):
            moment = step if step < moments else step % stays.period
            work.working[moment] |= bit
            work.free_cranes[moment] -= stay.min_cranes
            if work.free_cranes[moment] < 0:
                return False
        for others in range(bit):
            work.flexible[bit | others] = work.flexible[others] + stay.max_cranes - stay.min_cranes
            slack[bit | others] = slack[others] - stay.least_extra
    for group in range((1 << len(timing)) - 1, 0, -1):
        for moment in range(moments):
            usable = work.flexible[group & work.working[moment]]
            slack[group] += min(usable, work.free_cranes[moment])
        if slack[group] < 0:
            return False
    return True


@kernel
def _find_clashes(stays: Stays, work: Scratch, timing: Counts, releases: Counts) -> None:
    for vessel in range(len(timing)):
        one, work.clashes[vessel] = stays.table[timing[vessel]], 0
        for other in range(vessel if stays.exclusive else 0):
            two = stays.table[timing[other]]
            meet = max(one.start, two.start) < min(releases[vessel], releases[other]) + stays.gap
            span = max(releases[vessel], releases[other]) - min(one.start, two.start)
            if meet or span + stays.gap > stays.period:
                work.clashes[vessel] |= 1 << other
                work.clashes[other] |= 1 << vessel


@kernel
def _cheapest_packing(stays: Stays, work: Scratch, timing: Counts, limit: float) -> float:
    """Place the vessels from left to right, in every order, each as far left as is of any use."""
    count, least = len(timing), 0.0
    for vessel in range(count):
        least += stays.table[timing[vessel]].least_cost
        work.edges[0, vessel] = 0
    best, depth, placed = limit, 0, 0
    work.spent[0], work.vessels[0], work.positions[0] = least, 0, -1
    for _ in range(_MOST_TRIES):
        if _advance(stays, work, timing, depth, placed):
            if _place(stays, work, timing, depth, placed, best):
                if depth + 1 < count:
                    placed |= 1 << work.vessels[depth]
                    depth += 1
                    work.vessels[depth], work.positions[depth] = 0, -1
                else:
                    best = float(work.spent[count])
                    if best <= least:
                        return best
        elif depth == 0:
            return best if best < limit else math.inf
        else:
            depth -= 1
            placed ^= 1 << work.vessels[depth]
    return least if least < limit else math.inf


@inline
def _advance(stays: Stays, work: Scratch, timing: Counts, depth: int, placed: int) -> bool:
    """Go on to the next vessel and position to try at this depth, if there is one."""
    before, tried = work.vessels[depth - 1] if depth else -1, work.positions[depth]
    for vessel in range(work.vessels[depth], len(timing)):
        # Two that do not clash lie the same in either order.
        in_order = vessel > before or work.clashes[before] >> vessel & 1
        if in_order and not placed >> vessel & 1:
            position = _next_position(stays, timing[vessel], work.edges[depth, vessel], tried)
            if position >= 0:
                work.vessels[depth], work.positions[depth] = vessel, position
                return True
        tried = -1
    return False


@inline
def _next_position(stays: Stays, stay: int, edge: int, tried: int) -> int:
    """Further right is in more vessels' way, so it must save cost or cranes. -1 if none does."""
    cost = stays.costs[stay, tried] if tried >= 0 else math.inf
    extra = stays.extras[stay, tried] if tried >= 0 else 0
    if cost > stays.table[stay].least_cost or extra > stays.table[stay].least_extra:
        for position in range(max(edge, tried + 1), stays.costs.shape[1]):
            if stays.costs[stay, position] < cost or stays.extras[stay, position] < extra:
                return position
    return -1


@inline
def _place(
    stays: Stays, work: Scratch, timing: Counts, depth: int, placed: int, best: float
) -> bool:
    """Fill in the next depth; False if the choice at this one leads to nothing below `best`."""
    vessel, position = work.vessels[depth], work.positions[depth]
    index, bit = timing[vessel], 1 << vessel
    stay = stays.table[index]
    work.spent[depth + 1] = work.spent[depth] + (stays.costs[index, position] - stay.least_cost)
    if work.spent[depth + 1] >= best:
        return False
    for other in range(len(timing)):
        edge = work.edges[depth, other]
        if (work.clashes[vessel] & ~placed) >> other & 1:
            edge = max(edge, position + stay.length)
            if edge > stays.table[timing[other]].last_position:
                return False
        work.edges[depth + 1, other] = edge
    more, source = stays.extras[index, position] - stay.least_extra, work.slack_rows[depth]
    work.slack_rows[depth + 1] = depth + 1 if more else source
    for group in range((1 << len(timing)) - 1 if more else 0, 0, -1):
        work.slack[depth + 1, group] = work.slack[source, group] - (more if group & bit else 0)
        if work.slack[depth + 1, group] < 0:
            return False
    return True
