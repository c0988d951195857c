"""One vessel's cheapest calls in all stages together, and the choices that come near them."""

import math

from quayplan.plugins.methods.arrays import own_rows, pacing
from quayplan.plugins.methods.arrays.layout import Record
from quayplan.plugins.methods.bound import calls, row_prices
from quayplan.plugins.methods.bound.layout import Marks, Relaxation
from quayplan.plugins.methods.jit.compiler import inline, kernel

_NO_SLACK = -1.0


@kernel
def choose(relaxed: Relaxation, marks: Marks, vessel: int) -> float:
    """Fill `chosen` with the vessel's best calls, and return what they pay."""
    terms, first = relaxed.terms, relaxed.terms.visits[0, vessel].earliest_start
    priced = range(first, min(first + relaxed.trial.setups.shape[2], terms.total_steps))
    for step in range(relaxed.spans[0, 0], relaxed.spans[0, 1]):
        relaxed.credit[step] = 0.0
    relaxed.spans[0, 0] = relaxed.spans[0, 1] = min(first, terms.total_steps)
    least, in_rows = 0.0, 0.0
    for stage in range(len(terms.weights) if terms.has_rows else 0):
        in_rows += row_prices.tabulate(relaxed, stage, vessel)
    in_rows += _price_moves(relaxed, vessel)
    for stage in range(1, len(terms.weights)):
        least += _scenario(relaxed, marks, stage, vessel)
        for step in priced:
            price = relaxed.trial.setups[vessel, stage, step - first]
            if price > 0:
                relaxed.credit[step] += price
                relaxed.spans[0, 1] = max(relaxed.spans[0, 1], step + 1)
    best = relaxed.chosen[0]
    best.cost = math.inf
    if least == math.inf:
        return math.inf
    for row in range(len(relaxed.recoveries)):
        relaxed.recoveries[row, -1] = 0
    if terms.first_stage:
        relaxed.chosen[0] = relaxed.given[vessel]
        for stage in range(1, len(terms.weights)):
            best.cost += _best_recovery(relaxed, stage, vessel, best.leave, best.release)[0]
    else:
        _enumerate(relaxed, marks, 0, vessel, _NO_SLACK)
    for stage in range(1, len(terms.weights) if best.cost < math.inf else 0):
        leave = _best_recovery(relaxed, stage, vessel, best.leave, best.release)[1]
        relaxed.chosen[stage] = relaxed.by_leave[stage, leave]
    return float(best.cost + in_rows)


@kernel
def _price_moves(relaxed: Relaxation, vessel: int) -> float:
    """Add the prices of moves to `place_prices`. Returns the least, which is taken off them."""
    moves, constant = relaxed.trial.moves[vessel], 0.0
    for stage in range(len(moves) if moves.shape[1] else 0):
        places, least = relaxed.place_prices[stage], math.inf
        for position in range(len(places)):
            price = places[position] if relaxed.terms.has_rows else 0.0
            for scenario in range(stage, stage + 1) if stage else range(1, len(moves)):
                price += moves[scenario, position] if stage else -moves[scenario, position]
            places[position], least = price, min(least, price)
        for position in range(len(places)):
            places[position] -= least
        constant += least
    return constant


@kernel
def mark(relaxed: Relaxation, marks: Marks, vessel: int, slack: float) -> None:
    """After `choose`: mark each choice with which the vessel pays at most `slack` more."""
    terms = relaxed.terms
    _enumerate(relaxed, marks, 0, vessel, slack)
    for stage in range(1, len(terms.weights)):
        for leave in range(len(marks.rest)):
            marks.rest[leave] = math.inf
        for planned in range(len(marks.excess)):
            for release in range(planned, len(marks.excess)):
                if marks.excess[planned, release] <= slack:
                    others = (
                        marks.excess[planned, release]
                        - _best_recovery(relaxed, stage, vessel, planned, release)[0]
                    )
                    for leave in range(len(marks.rest)):
                        cost = others + _recovery(relaxed, stage, vessel, leave, planned, release)
                        marks.rest[leave] = min(marks.rest[leave], cost)
        _enumerate(relaxed, marks, stage, vessel, slack)


@kernel
def _scenario(relaxed: Relaxation, marks: Marks, stage: int, vessel: int) -> float:
    """List the scenario's calls that are cheaper than any that leave earlier; returns the least."""
    span, cheapest = relaxed.spans[stage], relaxed.cheapest[stage]
    span[0] = span[1] = min(
        relaxed.terms.visits[stage, vessel].earliest_start, relaxed.terms.total_steps
    )
    cheapest[span[0]] = math.inf
    _enumerate(relaxed, marks, stage, vessel, _NO_SLACK)
    count = 0
    for leave in range(span[0] + 1, span[1] + 1):
        if cheapest[leave] < cheapest[leave - 1]:
            relaxed.options[stage, count] = leave
            count += 1
    relaxed.options[stage, count] = -1
    return float(cheapest[span[1]])


@inline
def _limit(relaxed: Relaxation, leave: int) -> float:
    """Recovery never gains by leaving later, so a later call has to be cheaper by itself."""
    stage, slack = relaxed.probe[0].stage, relaxed.probe[0].slack
    best = relaxed.chosen[0].cost
    if stage > 0:
        best = relaxed.cheapest[stage, min(leave, relaxed.spans[stage, 1])]
    return float(best + (slack if slack >= 0 else -1e-9))


@kernel
def _enumerate(relaxed: Relaxation, marks: Marks, stage: int, vessel: int, slack: float) -> None:
    """Go through the starts until costs that only rise rule out the rest."""
    terms, probe, cells = relaxed.terms, relaxed.probe[0], relaxed.least_cells
    ship, visit = terms.vessels[vessel], terms.visits[stage, vessel]
    probe.stage, probe.vessel, probe.slack = stage, vessel, slack
    probe.floor, probe.horizon = _baseline_floor(relaxed, vessel) if stage == 0 else (0.0, 0)
    probe.floor += relaxed.gang_floors[stage]
    probe.summed = min(visit.earliest_start, terms.total_steps)
    cells[probe.summed] = relaxed.least_cranes[probe.summed] = 0.0
    wages = calls.least_wages(relaxed, stage, vessel, visit.busy)
    call = row_prices.number(relaxed, stage, vessel)
    last_start = min(visit.latest_start, visit.latest_end - visit.shortest - ship.after)
    for start in range(visit.earliest_start, last_start + 1):
        soonest = start + visit.shortest + ship.after
        least = calls.rising_cost(relaxed, stage, vessel, start, soonest) + wages + probe.floor
        if least > _limit(relaxed, soonest) or relaxed.halt[0]:
            return
        least += _least_cells(relaxed, start, soonest)
        least += (
            relaxed.least_cranes[soonest - ship.after] - relaxed.least_cranes[start + ship.before]
        )
        if least <= _limit(relaxed, soonest) and own_rows.may_start(relaxed.own, call, start):
            for gang in range(ship.min_cranes, ship.max_cranes + 1) if ship.steady else range(1):
                probe.start, probe.gang = start, gang
                _try_ends(relaxed, marks)


@inline
def _least_cells(relaxed: Relaxation, start: int, leave: int) -> float:
    probe = relaxed.probe[0]
    if leave > probe.summed:
        calls.sum_least_cells(relaxed, probe.stage, probe.vessel, probe.summed, leave)
        probe.summed = leave
    return float(relaxed.least_cells[leave] - relaxed.least_cells[start])


@inline
def _try_ends(relaxed: Relaxation, marks: Marks) -> None:
    """Lengthen the stay until costs that only rise rule out the rest."""
    terms, probe = relaxed.terms, relaxed.probe[0]
    stage, vessel, start, gang = probe.stage, probe.vessel, probe.start, probe.gang
    ship, visit = terms.vessels[vessel], terms.visits[stage, vessel]
    latest = min(visit.latest_end, start + terms.period)
    first, last = start + visit.shortest, latest
    time = terms.handling[stage, vessel, gang] if ship.tabled else 0
    handled = pacing.work_end(terms, vessel, start, float(time)) if terms.paced else start + time
    first, last = max(first, handled), min(last, handled) if ship.tabled else last
    wages = terms.weights[stage] * terms.crane_cost * (gang if gang else ship.min_cranes)
    base, probe.units, worked, spread = 0.0, 0, 0, relaxed.spread[0]
    spread.full, spread.slow, spread.time, spread.slow_pace = 0, 0, 0.0, 0.0
    for end in range(start + 1, last + 1):
        if pacing.is_idle(terms, vessel, start, end - 1):
            price = calls.idle_step(relaxed, stage, vessel, end - 1)
        else:
            price, probe.units = calls.add_step(relaxed, stage, vessel, end - 1, gang, probe.units)
            worked += 1
            if terms.paced:
                _count_pace(spread, terms.paces[vessel, end - 1].pace)
        base, leave = base + price, terms.moments[vessel, end].departure
        delay = max(start - ship.expected_start, 0) + max(leave - ship.expected_end, 0)
        if base == math.inf or leave > latest or (stage == 0 and delay > ship.max_delay):
            return
        if end < first:
            continue
        least = calls.rising_cost(relaxed, stage, vessel, start, leave) + probe.floor
        least += calls.least_wages(relaxed, stage, vessel, worked)
        # In a scenario, the prices of the least gang only add up; in the baseline, credits count.
        least += base - wages * worked if stage else 0.0
        least += _least_cells(relaxed, start, leave)
        least += (
            0.0 if stage else relaxed.least_cranes[end] - relaxed.least_cranes[start + ship.before]
        )
        if least > _limit(relaxed, leave):
            return
        cost = base + calls.time_cost(relaxed, stage, vessel, start, leave)
        if terms.has_rows:
            cost += row_prices.stay_price(relaxed, stage, start, end, leave)
        if cost < math.inf:
            _try_positions(relaxed, marks, end, leave, cost)


@inline
def _count_pace(spread: Record, pace: float) -> None:
    spread.time += pace
    if pace == 1:
        spread.full += 1
    else:
        spread.slow, spread.slow_pace = spread.slow + 1, max(spread.slow_pace, pace)


@kernel
def _try_positions(relaxed: Relaxation, marks: Marks, end: int, leave: int, cost: float) -> None:
    """Go outwards from the preferred position, taking more cranes as the work grows."""
    terms, probe = relaxed.terms, relaxed.probe[0]
    stage, vessel, start, gang = probe.stage, probe.vessel, probe.start, probe.gang
    ship, marking, last = terms.vessels[vessel], probe.slack >= 0, leave
    if stage == 0 and terms.buffers:
        horizon = terms.total_steps if row_prices.wants_buffer(relaxed, vessel) else probe.horizon
        last = max(min(horizon, start + terms.period), leave)
    rest = _fill_tails(relaxed, vessel, end, leave, last) if stage == 0 else 0.0
    limit = probe.slack - marks.rest[leave] if stage and marking else _limit(relaxed, leave)
    shape = end - start, gang if gang else ship.min_cranes, probe.units
    taken, enough, cells = 0, -math.inf, _least_cells(relaxed, start, leave)
    if terms.paced:
        calls.tally_units(relaxed, shape[1], cost)
    for position in relaxed.positions[vessel]:
        if position < 0:
            return
        place = terms.places[vessel, position]
        work = terms.visits[stage, vessel].workload * place.work_factor - calls.WORK_TOLERANCE
        if work > enough:
            if terms.paced:
                taken, cost, enough = calls.take_paced_units(relaxed, work, shape[1])
            else:
                taken, cost, enough = calls.take_units(relaxed, work, shape, taken, cost)
            if cost + rest + cells > limit or cost == math.inf:
                return
        right, release = position + ship.length, leave
        total = cost + terms.weights[stage] * place.cost + relaxed.place_prices[stage, position]
        total += 0.0 if stage else terms.weights[0] * place.baseline_cost
        total += calls.cells_cost(relaxed, stage, position, right, start, leave)
        if total + rest > limit or total == math.inf:
            continue
        cliques = calls.cliques_cost(relaxed, stage, vessel, position, (start, leave), 0)
        if total + cliques + rest > limit:
            continue
        if stage == 0:
            block = position, end, leave, last
            total, release = _best_buffer(relaxed, marks, block, total, cliques, limit)
        else:
            total += cliques
            if row_prices.has_own_rows(relaxed, stage, vessel):
                total += row_prices.own_cost(relaxed, position, end, leave, leave)
        if total > limit or total == math.inf:
            continue
        if marking:
            marks.stays[stage, start, end] = marks.positions[stage, position] = True
            continue
        limit = total - 1e-9
        choice = _keep(relaxed, stage, leave, total)
        choice.position, choice.start, choice.end, choice.leave = position, start, end, leave
        choice.release, choice.gang, choice.units, choice.cost = release, gang, taken, total
        choice.slow_units = relaxed.spread[0].slow_taken
        if cost + rest + cells > limit:
            return


@inline
def _keep(relaxed: Relaxation, stage: int, leave: int, cost: float) -> Record:
    """Note a better call's cost, and return the record for it."""
    if stage == 0:
        return relaxed.chosen[0]
    span, cheapest = relaxed.spans[stage], relaxed.cheapest[stage]
    while span[1] < leave:
        span[1] += 1
        cheapest[span[1]] = cheapest[span[1] - 1]
    for later in range(leave, span[1] + 1):
        cheapest[later] = min(cheapest[later], cost)
    return relaxed.by_leave[stage, leave]


@kernel
def _baseline_floor(relaxed: Relaxation, vessel: int) -> tuple[float, int]:
    """The least that scenarios and credits add to a baseline, and the last useful buffer end."""
    terms, floor, horizon = relaxed.terms, 0.0, relaxed.spans[0, 1]
    for stage in range(1, len(terms.weights)):
        floor += relaxed.cheapest[stage, relaxed.spans[stage, 1]]
        horizon = max(horizon, relaxed.spans[stage, 1])
    for step in range(relaxed.spans[0, 0], relaxed.spans[0, 1]):
        gain = relaxed.credit[step] - relaxed.trial.cranes[0, terms.steps[step].folded]
        floor -= max(gain, 0.0) * terms.vessels[vessel].max_cranes
    return floor, horizon


@kernel
def _fill_tails(relaxed: Relaxation, vessel: int, end: int, leave: int, last: int) -> float:
    """For each buffer end: its cranes plus the scenarios' payment, and the least from there on."""
    tails, memory = relaxed.tails, relaxed.recoveries
    row, cranes, payment = leave - relaxed.terms.visits[0, vessel].earliest_start, 0.0, 0.0
    for release in range(end, last + 1):
        column = release - leave
        if column >= 0:
            # Many starts share a leave, so remember the costs; the last column counts those known.
            remembered = row < len(memory) and column < memory.shape[1] - 1
            if remembered and column < memory[row, -1]:
                payment = memory[row, column]
            elif column == 0 or release <= relaxed.probe[0].horizon:
                payment = 0.0
                for stage in range(1, len(relaxed.terms.weights)):
                    payment += _best_recovery(relaxed, stage, vessel, leave, release)[0]
                if remembered:
                    memory[row, column], memory[row, -1] = payment, column + 1
            tails[0, release] = cranes + payment
            if relaxed.terms.has_rows:
                tails[0, release] += row_prices.release_price(relaxed, leave, release)
        if release < last:
            cranes += relaxed.terms.vessels[vessel].most_held * calls.buffer_crane_price(
                relaxed, release
            )
    least = math.inf
    for release in range(last, leave - 1, -1):
        tails[1, release] = least = min(least, tails[0, release])
    return least


@inline
def _best_buffer(
    relaxed: Relaxation,
    marks: Marks,
    block: tuple[int, int, int, int],
    cost: float,
    cliques: float,
    limit: float,
) -> tuple[float, int]:
    """`cliques` is what they charge with no buffer, and a buffer can only add to that."""
    (left, end, leave, last), probe = block, relaxed.probe[0]
    right = left + relaxed.terms.vessels[probe.vessel].length
    has_own_rows = row_prices.has_own_rows(relaxed, 0, probe.vessel)
    best, best_release = math.inf, leave
    for release in range(leave, last + 1):
        held = cost + calls.cells_cost(relaxed, 0, left, right, leave, release)
        if held + cliques + relaxed.tails[1, release] > limit or held == math.inf:
            break
        total = held + relaxed.tails[0, release]
        if total + cliques > limit or (total + cliques >= best and probe.slack < 0):
            continue
        if release > leave:
            cliques = calls.cliques_cost(relaxed, 0, probe.vessel, left, (probe.start, release), 0)
        total += cliques
        if has_own_rows:
            total += row_prices.own_cost(relaxed, left, end, leave, release)
            if total == math.inf and not row_prices.wants_buffer(relaxed, probe.vessel):
                break
        if total < best:
            best, best_release = total, release
        if probe.slack >= 0:
            # Past the horizon, a longer buffer helps only a scenario call that is not chosen.
            index = (
                len(marks.excess) - 1
                if release >= probe.horizon and relaxed.terms.buffers
                else release
            )
            marks.excess[leave, index] = min(
                marks.excess[leave, index], total - relaxed.chosen[0].cost
            )
    return best, best_release


@inline
def _recovery(
    relaxed: Relaxation, stage: int, vessel: int, leave: int, planned: int, release: int
) -> float:
    terms, ship = relaxed.terms, relaxed.terms.vessels[vessel]
    longer = leave - terms.visits[stage, vessel].arrival - (planned - ship.expected_start)
    return float(
        terms.weights[stage] * ship.recovery_rate * (max(longer, 0) + max(leave - release, 0))
    )


@inline
def _best_recovery(
    relaxed: Relaxation, stage: int, vessel: int, planned: int, release: int
) -> tuple[float, int]:
    """The scenario's least payment under a baseline call, and the leave that gives it."""
    best, best_leave = math.inf, -1
    for leave in relaxed.options[stage]:
        if leave < 0:
            break
        cost = relaxed.cheapest[stage, leave] + _recovery(
            relaxed, stage, vessel, leave, planned, release
        )
        if cost < best:
            best, best_leave = cost, leave
    return best, best_leave
