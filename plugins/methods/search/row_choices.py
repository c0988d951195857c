"""Chooses the gangs and the buffer of a slot under the traced rows, and prices the slot."""

import math

from quayplan.plugins.methods.arrays import pacing
from quayplan.plugins.methods.arrays.layout import NEVER, Record
from quayplan.plugins.methods.arrays.rows import BUFFER, GANGS, STAY
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search import gangs, prices, row_costs
from quayplan.plugins.methods.search.layout import Search

_LOOK_AHEAD = 4


@inline
def prices_gangs(search: Search, stage: int, insertion: Record) -> bool:
    """Whether each slot's price depends on how its cranes are spread."""
    if search.terms.gang_runs:
        return True
    return search.terms.has_rows and (
        row_costs.traits(search, stage, insertion.vessel).priced_gangs
        or (not insertion.limited and row_costs.has_layer(search, stage, insertion.vessel, GANGS))
    )


@kernel
def price_stay(
    search: Search, stage: int, insertion: Record, closing: int, crane_steps: int, allowed: float
) -> float:
    """What the rows add to a call whose position and start are entered, if at most `allowed`."""
    vessel = insertion.vessel
    cost = row_costs.enter_layer(search, stage, vessel, STAY, 1)
    spread = cost <= allowed and prices_gangs(search, stage, insertion)
    # Runs cannot be kept through steps in which a ship is short of cranes.
    ship = search.terms.vessels[vessel]
    if spread and search.terms.gang_runs and ship.given_until <= ship.given_end:
        cost += _spread_in_runs(search, stage, insertion, crane_steps, allowed - cost)
    elif spread:
        cost += _spread(search, stage, insertion, crane_steps, allowed - cost)
    if cost <= allowed and row_costs.has_layer(search, stage, vessel, BUFFER):
        cost += _choose_hold(search, vessel, closing)
    if spread:
        row_costs.enter_layer(search, stage, vessel, GANGS, -1)
    row_costs.enter_layer(search, stage, vessel, STAY, -1)
    return cost


@kernel
def _spread(
    search: Search, stage: int, insertion: Record, crane_steps: int, allowed: float
) -> float:
    """Enter gangs that do the work. From an even spread that falls short, add the cheapest cranes.

    Returns their cost in the rows, and that of any crane-steps beyond `crane_steps`.
    """
    terms, room, probe = search.terms, search.scratch.room, search.scratch.probe[0]
    vessel, call = insertion.vessel, search.calls[stage, insertion.vessel]
    counts = search.gangs[stage, vessel]
    steps = max(pacing.worked_steps(terms, vessel, call.start, call.end), 1)
    level = max(crane_steps // steps - insertion.uneven, probe.fewest)
    short, cost = probe.work, -terms.crane_cost * crane_steps
    for step in range(call.start, call.end):
        given = terms.moments[vessel, step].given_gang
        most = 0 if pacing.is_idle(terms, vessel, call.start, step) else room[step].cranes
        counts[step - call.start] = gang = given if given else min(level, most)
        room[step].most = gang if given or probe.gang else most
        short -= terms.output[gang] * pacing.pace(terms, vessel, step)
        cost += terms.crane_cost * gang
    cost += row_costs.enter_layer(search, stage, vessel, GANGS, 1)
    rising, stale = row_costs.traits(search, stage, vessel).rising_gangs, True
    # Along a chain a crane's price is slow to find, and only rises, so it is tried when chosen.
    lazy = rising and search.rows.totals[0].chained != 0
    while short > 0 or not rising:
        if rising and cost + terms.crane_cost * short > allowed:
            return math.inf
        for step in range(call.start, call.end if stale else 0):
            _price_crane(search, stage, insertion, step, lazy)
        step, stale = _cheapest_step(search, stage, vessel, short > 0), False
        if step < 0:
            break
        gang = int(counts[step - call.start])
        change = row_costs.set_gang(search, stage, vessel, step, gang + 1)
        if lazy and change > room[step].row_price + 1e-3 * terms.unit:
            room[step].row_price = change
            row_costs.set_gang(search, stage, vessel, step, gang)
            continue
        short -= (terms.output[gang + 1] - terms.output[gang]) * pacing.pace(terms, vessel, step)
        cost += change + terms.crane_cost
        # A crane that the rows charge for, such as a new peak, may make others free.
        stale = not rising or (change > 0 and len(search.rows.variables) > 0 and not lazy)
        _price_crane(search, stage, insertion, step, lazy)
        room[step].row_price += change if lazy else 0.0
    if short > 0:
        return math.inf
    return cost if rising else cost + _try_even_gang(search, stage, vessel)


@inline
def _cheapest_step(search: Search, stage: int, vessel: int, needed: bool) -> int:
    """Where one more crane does work cheapest; if none is needed, where it saves most; or -1."""
    terms, call, room = search.terms, search.calls[stage, vessel], search.scratch.room
    best, least = -1, math.inf if needed else -1e-9
    for step in range(call.start, call.end):
        gang = search.gangs[stage, vessel, step - call.start]
        if gang < room[step].most:
            price = terms.crane_cost + room[step].row_price
            if needed:
                price += room[step].next_price + 1e-3 * terms.unit
                price /= terms.output[gang + 1] - terms.output[gang]
                price /= pacing.pace(terms, vessel, step)
            if price < least:
                best, least = step, price
    return best


@kernel
def _price_crane(search: Search, stage: int, insertion: Record, step: int, lazy: bool) -> None:
    vessel, room = insertion.vessel, search.scratch.room[step]
    gang = int(search.gangs[stage, vessel, step - search.calls[stage, vessel].start])
    room.row_price = 0.0
    if gang < room.most:
        gangs.price_step(search, stage, insertion, step)
    if gang < room.most and not lazy:
        room.row_price = row_costs.set_gang(search, stage, vessel, step, gang + 1)
        row_costs.set_gang(search, stage, vessel, step, gang)


@kernel
def _try_even_gang(search: Search, stage: int, vessel: int) -> float:
    """Raise every step to the largest gang if that saves, which single cranes may not show."""
    call, room = search.calls[stage, vessel], search.scratch.room
    counts, top, change = search.gangs[stage, vessel], 0, 0.0
    for offset in range(call.end - call.start):
        top = max(top, counts[offset])
    for step in range(call.start, call.end):
        old, new = counts[step - call.start], min(top, room[step].most)
        room[step].most = old
        if new > old:
            change += row_costs.set_gang(search, stage, vessel, step, new)
            change += search.terms.crane_cost * (new - old)
    for step in range(call.start, call.end if change >= 0 else 0):
        if counts[step - call.start] != room[step].most:
            row_costs.set_gang(search, stage, vessel, step, room[step].most)
    return min(change, 0.0)


@kernel
def _choose_hold(search: Search, vessel: int, closing: int) -> float:
    """Set the shortest buffer that the rows favour, and how far it may run at no more cost.

    Returns the rows' cost, and that of the overruns beyond those of a buffer up to `closing`.
    """
    terms, call = search.terms, search.calls[0, vessel]
    last = max(search.prospects[vessel].last + _LOOK_AHEAD if terms.coupled else 0, call.leave)
    wanted = row_costs.traits(search, 0, vessel).wants_buffer
    cost = row_costs.enter_layer(search, 0, vessel, BUFFER, 1)
    best, since, hold, release = math.inf, call.hold, call.hold, call.hold
    while True:
        value = cost + prices.overrun_cost(search, vessel, min(call.hold, closing))
        if value < best - 1e-9 or since == hold:
            best, hold, release = value, since, call.hold
        # Past the steps that the scenarios use, only a buffer that the rows ask for is of use.
        if call.hold == terms.total_steps or (call.hold >= last and not (wanted and cost > 1e-9)):
            release = NEVER if since == hold else release
            break
        change = row_costs.hold_longer(search, vessel, 1)
        if change != 0:
            cost, since = cost + change, call.hold
            if since > closing or (cost > best and not wanted):
                break
    row_costs.enter_layer(search, 0, vessel, BUFFER, -1)
    call.hold, call.last_release = hold, release
    return best - prices.overrun_cost(search, vessel, closing)


@kernel
def _spread_in_runs(
    search: Search, stage: int, insertion: Record, crane_steps: int, allowed: float
) -> float:
    """Enter the cheapest gangs in few runs, where a change of gang costs money or must last.

    It tries one gang size throughout, and each size with one run of another at any place in the
    stay. Where none of those does the work, it takes the runs that do the most. A run goes on
    through a pause, so steps are counted here by their places in `scratch.worked`.

    Returns the cost of their changes, their rows and any crane-steps beyond `crane_steps`, or inf
    if that is sure to be more than `allowed`.
    """
    terms, probe, vessel = search.terms, search.scratch.probe[0], insertion.vessel
    call, counts = search.calls[stage, vessel], search.gangs[stage, vessel]
    # A stay that is no whole number of gangs pays for a change, or for idle cranes.
    idle = -crane_steps % max(pacing.worked_steps(terms, vessel, call.start, call.end), 1)
    too_dear = min(terms.gang_change_cost, terms.crane_cost * idle) > allowed
    too_dear &= terms.vessels[vessel].given_end <= call.start
    # The caller takes the gangs out of the rows, so where there are rows they must be entered.
    if too_dear and not terms.has_rows:
        return math.inf
    worked, first, last, work, clock = search.scratch.worked, 0, 0, probe.work, 0.0
    for step in range(call.start, call.end):
        counts[step - call.start] = 0
        if not pacing.is_idle(terms, vessel, call.start, step):
            counts[step - call.start] = max(terms.moments[vessel, step].given_gang, probe.fewest)
            worked[last].step, worked[last].clock = step, clock
            last, clock = last + 1, clock + pacing.pace(terms, vessel, step)
            if step < terms.vessels[vessel].given_end:
                work -= terms.output[counts[step - call.start]] * pacing.pace(terms, vessel, step)
                first = last
    worked[last].clock = clock
    cost = row_costs.enter_layer(search, stage, vessel, GANGS, 1)
    if too_dear:
        return math.inf
    if first < last and (
        work > _time(search, first, last) * terms.output[probe.fewest] or terms.has_rows or first
    ):
        cost += _tabulate(search, stage, insertion, first, last)
        usual, other, begin, end = _best_runs(search, stage, vessel, (first, last), work)
        if not usual:
            cost += _enter_most_work(search, stage, vessel, last) if first == 0 else math.inf
            if cost == math.inf:
                return math.inf
        for place in range(first, last if usual else 0):
            gang = other if begin <= place < end else usual
            cost += row_costs.set_gang(search, stage, vessel, worked[place].step, gang)
    run, before = 0, 0
    for place in range(last):
        gang = 0 + counts[worked[place].step - call.start]
        cost += terms.crane_cost * gang
        if place and gang != before:
            cost += terms.gang_change_cost * abs(gang - before)
            cost, run = math.inf if run < terms.min_gang_steps else cost, 0
        run, before = run + 1, gang
    if run < min(terms.min_gang_steps, last):
        return math.inf
    return float(cost - terms.crane_cost * crane_steps)


@inline
def _time(search: Search, first: int, last: int) -> float:
    return float(search.scratch.worked[last].clock - search.scratch.worked[first].clock)


@kernel
def _tabulate(search: Search, stage: int, insertion: Record, first: int, end: int) -> float:
    """By gang size and step: the running sum of its prices, and the next step that lacks room.

    Returns what it adds to the rows, in which it leaves the largest gangs.
    """
    terms, probe, vessel = search.terms, search.scratch.probe[0], insertion.vessel
    table, room, change = search.scratch.runs, search.scratch.room, 0.0
    for gang in range(probe.fewest, probe.most + 1):
        table[gang, end].price, table[gang, end].until = 0.0, end
        for place in range(end - 1, first - 1, -1):
            cell, price, step = table[gang, place], 0.0, search.scratch.worked[place].step
            fits = gang <= room[step].cranes
            if fits and gang > probe.fewest:
                gangs.price_step(search, stage, insertion, step)
                in_rows = row_costs.set_gang(search, stage, vessel, step, gang)
                price = table[gang - 1, place].price - table[gang - 1, place + 1].price
                price += terms.crane_cost + room[step].next_price + in_rows
                change += in_rows
            cell.price = table[gang, place + 1].price + price
            cell.until = table[gang, place + 1].until if fits else place
    return change


@inline
def _best_runs(
    search: Search, stage: int, vessel: int, places: tuple[int, int], work: float
) -> tuple[int, int, int, int]:
    """The usual size, or 0 if none will do, and another size with the steps of its run."""
    terms, probe, table = search.terms, search.scratch.probe[0], search.scratch.runs
    (first, last), least, best, found = places, terms.min_gang_steps, math.inf, (0, 0, 0, 0)
    before, lasted = _run_before(search, stage, vessel, first)
    for usual in range(probe.fewest, probe.most + 1):
        short = work - _time(search, first, last) * terms.output[usual]
        whole = table[usual, first].price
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
                while terms.paced and end < last and 0 < _time(search, begin, end) * gain < short:
                    end += 1
                end = last if last - least < end < last else end
                if end > table[other, begin].until or _time(search, begin, end) * gain < short:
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
def _enter_most_work(search: Search, stage: int, vessel: int, last: int) -> float:
    """Enter the runs, of any sizes, that do the most work. Returns their rows' cost, or inf.

    A cell's `work` is the most up to its step with its size last, and `begin` that run's start.
    Size 0 stands for the best of them, and its `begin` says which size that is.
    """
    terms, probe, table = search.terms, search.scratch.probe[0], search.scratch.runs
    least, best = max(terms.min_gang_steps, 1), table[0]
    for step in range(last + 1):
        best[step].work = 0.0 if step == 0 else -math.inf
        for gang in range(probe.fewest, probe.most + 1):
            cell, begin = table[gang, step], step - least
            cell.work = -math.inf
            if begin >= 0 and table[gang, begin].until >= step:
                output, cell.begin = terms.output[gang], begin
                cell.work = best[begin].work + _time(search, begin, step) * output
                longer = table[gang, step - 1].work + _time(search, step - 1, step) * output
                if longer >= cell.work - 1e-9:
                    cell.work, cell.begin = longer, table[gang, step - 1].begin
            if cell.work > best[step].work:
                best[step].work, best[step].begin = cell.work, gang
    if best[last].work < probe.work:
        return math.inf
    cost = 0.0
    while last:
        gang = best[last].begin
        begin = table[gang, last].begin
        for step in range(begin, last):
            cost += row_costs.set_gang(
                search, stage, vessel, search.scratch.worked[step].step, gang
            )
        last = begin
    return cost


@inline
def _run_before(search: Search, stage: int, vessel: int, first: int) -> tuple[int, int]:
    """The size and the length of the run that the given steps end with, or zeros."""
    counts, start = search.gangs[stage, vessel], search.calls[stage, vessel].start
    worked, lasted = search.scratch.worked, 0
    size = 0 + counts[worked[first - 1].step - start] if first else 0
    while lasted < first and counts[worked[first - 1 - lasted].step - start] == size:
        lasted += 1
    return size, lasted
