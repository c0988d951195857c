"""Spreads a call's cranes in few runs, where a change of gang costs money or must last.

It tries one gang size throughout, and each size with one run of another at any place in the stay.
Where none of those does the work, it takes the runs that do the most.
"""

import math

from quayplan.plugins.methods.arrays.layout import Record
from quayplan.plugins.methods.arrays.rows import GANGS
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search import gangs, row_costs
from quayplan.plugins.methods.search.layout import Search


@kernel
def spread(
    search: Search, stage: int, insertion: Record, crane_steps: int, allowed: float
) -> float:
    """Enter the cheapest such gangs that do the work.

    Returns the cost of their changes, their rows and any crane-steps beyond `crane_steps`, or inf
    if that is sure to be more than `allowed`.
    """
    terms, probe, vessel = search.terms, search.scratch.probe[0], insertion.vessel
    call, counts = search.calls[stage, vessel], search.gangs[stage, vessel]
    first, work = max(call.start, terms.vessels[vessel].given_end), probe.work
    for step in range(call.start, call.end):
        counts[step - call.start] = max(terms.moments[vessel, step].given_gang, probe.fewest)
        work -= terms.output[counts[step - call.start]] if step < first else 0.0
    cost = row_costs.enter_layer(search, stage, vessel, GANGS, 1)
    # A stay that is no whole number of gangs pays for a change, or for idle cranes.
    idle = -crane_steps % (call.end - call.start)
    if min(terms.gang_change_cost, terms.crane_cost * idle) > allowed and first == call.start:
        return math.inf
    if first < call.end and (
        work > (call.end - first) * terms.output[probe.fewest]
        or terms.has_rows
        or first > call.start
    ):
        cost += _tabulate(search, stage, insertion, first)
        usual, other, begin, end = _best_runs(search, stage, vessel, first, work)
        if not usual:
            cost += _enter_most_work(search, stage, vessel) if first == call.start else math.inf
            if cost == math.inf:
                return math.inf
        for step in range(first, call.end if usual else 0):
            gang = other if begin <= step < end else usual
            cost += row_costs.set_gang(search, stage, vessel, step, gang)
    run = 0
    for offset in range(call.end - call.start):
        cost += terms.crane_cost * counts[offset]
        if offset and counts[offset] != counts[offset - 1]:
            cost += terms.gang_change_cost * abs(0 + counts[offset] - counts[offset - 1])
            cost, run = math.inf if run < terms.min_gang_steps else cost, 0
        run += 1
    if run < min(terms.min_gang_steps, call.end - call.start):
        return math.inf
    return float(cost - terms.crane_cost * crane_steps)


@kernel
def _tabulate(search: Search, stage: int, insertion: Record, first: int) -> float:
    """By gang size and step: the running sum of its prices, and the next step that lacks room.

    Returns what it adds to the rows, in which it leaves the largest gangs.
    """
    terms, probe, vessel = search.terms, search.scratch.probe[0], insertion.vessel
    table, room, end = search.scratch.runs, search.scratch.room, search.calls[stage, vessel].end
    change = 0.0
    for gang in range(probe.fewest, probe.most + 1):
        table[gang, end].price, table[gang, end].until = 0.0, end
        for step in range(end - 1, first - 1, -1):
            cell, price = table[gang, step], 0.0
            fits = gang <= room[step].cranes
            if fits and gang > probe.fewest:
                gangs.price_step(search, stage, insertion, step)
                in_rows = row_costs.set_gang(search, stage, vessel, step, gang)
                price = table[gang - 1, step].price - table[gang - 1, step + 1].price
                price += terms.crane_cost + room[step].next_price + in_rows
                change += in_rows
            cell.price = table[gang, step + 1].price + price
            cell.until = table[gang, step + 1].until if fits else step
    return change


@inline
def _best_runs(
    search: Search, stage: int, vessel: int, first: int, work: float
) -> tuple[int, int, int, int]:
    """The usual size, or 0 if none will do, and another size with the steps of its run."""
    terms, probe, table = search.terms, search.scratch.probe[0], search.scratch.runs
    last, least, best, found = (
        search.calls[stage, vessel].end,
        terms.min_gang_steps,
        math.inf,
        (0, 0, 0, 0),
    )
    before, lasted = _run_before(search, stage, vessel, first)
    for usual in range(probe.fewest, probe.most + 1):
        short, whole = work - (last - first) * terms.output[usual], table[usual, first].price
        free_from = last
        while free_from > first and table[usual, free_from - 1].until >= free_from:
            free_from -= 1
        opening = terms.gang_change_cost * abs(usual - before) if before else 0.0
        follows = not before or usual == before or min(lasted, last - first) >= least
        if short <= 0 and free_from == first and follows and whole + opening < best:
            best, found = whole + opening, (usual, usual, first, first)
        for other in range(probe.fewest, probe.most + 1):
            gain = terms.output[other] - terms.output[usual]
            # A smaller gang is of use only where there is no room for the usual one.
            if (
                other == usual
                or ((short > 0) != (gain > 0) and free_from == first)
                or (short > 0 > gain)
            ):
                continue
            steps = math.ceil(short / gain) if gain > 0 else 0
            for begin in range(first, min(table[usual, first].until, last - 1) + 1):
                leading = other if begin == first else usual
                carried = lasted if leading == before else 0
                end = max(
                    begin + max(least - (carried if begin == first else 0), steps, 1), free_from
                )
                end = last if last - least < end < last else end
                if end > table[other, begin].until or (end - begin) * gain < short:
                    continue
                if (begin > first and begin - first + carried < least) or (
                    before and not carried and lasted < least
                ):
                    continue
                changes = abs(other - usual) * (int(begin > first) + int(end < last))
                price = terms.gang_change_cost * (
                    changes + (abs(leading - before) if before else 0)
                )
                price += whole - table[usual, begin].price + table[usual, end].price
                price += table[other, begin].price - table[other, end].price
                if price < best:
                    best, found = price, (usual, other, begin, end)
    return found


@kernel
def _enter_most_work(search: Search, stage: int, vessel: int) -> float:
    """Enter the runs, of any sizes, that do the most work. Returns their rows' cost, or inf.

    A cell's `work` is the most up to its step with its size last, and `begin` that run's start.
    Size 0 stands for the best of them, and its `begin` says which size that is.
    """
    terms, probe, table = search.terms, search.scratch.probe[0], search.scratch.runs
    first, last = search.calls[stage, vessel].start, search.calls[stage, vessel].end
    least, best = max(terms.min_gang_steps, 1), table[0]
    for step in range(first, last + 1):
        best[step].work = 0.0 if step == first else -math.inf
        for gang in range(probe.fewest, probe.most + 1):
            cell, begin = table[gang, step], step - least
            cell.work = -math.inf
            if begin >= first and table[gang, begin].until >= step:
                cell.work, cell.begin = best[begin].work + least * terms.output[gang], begin
                longer = table[gang, step - 1].work + terms.output[gang]
                if longer >= cell.work - 1e-9:
                    cell.work, cell.begin = longer, table[gang, step - 1].begin
            if cell.work > best[step].work:
                best[step].work, best[step].begin = cell.work, gang
    if best[last].work < probe.work:
        return math.inf
    cost = 0.0
    while last > first:
        gang = best[last].begin
        begin = table[gang, last].begin
        for step in range(begin, last):
            cost += row_costs.set_gang(search, stage, vessel, step, gang)
        last = begin
    return cost


@inline
def _run_before(search: Search, stage: int, vessel: int, first: int) -> tuple[int, int]:
    """The size and the length of the run that the given steps end with, or zeros."""
    counts, given = search.gangs[stage, vessel], first - search.calls[stage, vessel].start
    lasted = 0
    while lasted < given and counts[given - 1 - lasted] == counts[given - 1]:
        lasted += 1
    return 0 + counts[given - 1] if given else 0, lasted
