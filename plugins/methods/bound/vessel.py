"""One vessel's cheapest calls in all stages together, and the choices that come near them."""

import math

from quayplan.plugins.methods.bound import calls
from quayplan.plugins.methods.bound.layout import Marks, Relaxation
from quayplan.plugins.methods.compiled import inline, kernel
from quayplan.plugins.methods.search.layout import Record

_NO_SLACK = -1.0


@kernel
def choose(relaxed: Relaxation, marks: Marks, vessel: int) -> float:
    """Fill `chosen` with the vessel's best calls, and return what they pay."""
    terms, first = relaxed.terms, relaxed.terms.visits[0, vessel].earliest_start
    priced = range(first, min(first + relaxed.trial.setups.shape[2], terms.total_steps))
    for step in range(relaxed.spans[0, 0], relaxed.spans[0, 1]):
        relaxed.credit[step] = 0.0
    relaxed.spans[0, 0] = relaxed.spans[0, 1] = min(first, terms.total_steps)
    least = 0.0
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
    _enumerate(relaxed, marks, 0, vessel, _NO_SLACK)
    for stage in range(1, len(terms.weights) if best.cost < math.inf else 0):
        leave = _best_recovery(relaxed, stage, vessel, best.leave, best.release)[1]
        relaxed.chosen[stage] = relaxed.by_leave[stage, leave]
    return float(best.cost)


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
def _to_beat(relaxed: Relaxation, stage: int, leave: int) -> float:
    """Recovery never gains by leaving later, so a later call has to be cheaper by itself."""
    if stage == 0:
        return float(relaxed.chosen[0].cost)
    return float(relaxed.cheapest[stage, min(leave, relaxed.spans[stage, 1])])


@kernel
def _enumerate(relaxed: Relaxation, marks: Marks, stage: int, vessel: int, slack: float) -> None:
    """Go through the stays until costs that only rise rule out the rest."""
    terms, ship, visit = (
        relaxed.terms,
        relaxed.terms.vessels[vessel],
        relaxed.terms.visits[stage, vessel],
    )
    margin = slack if slack >= 0 else -1e-9
    floor, horizon = _baseline_floor(relaxed, vessel) if stage == 0 else (0.0, 0)
    for start in range(
        visit.earliest_start, min(visit.latest_start, visit.latest_end - visit.shortest) + 1
    ):
        soonest = start + visit.shortest
        least = calls.rising_cost(relaxed, stage, vessel, start, soonest) + calls.least_wages(
            relaxed, stage, vessel, visit.shortest
        )
        if least + floor > _to_beat(relaxed, stage, soonest) + margin or relaxed.halt[0]:
            return
        for gang in range(ship.min_cranes, ship.max_cranes + 1) if ship.steady else range(1):
            base, units, last = 0.0, 0, min(visit.latest_end, start + terms.period)
            if ship.tabled:
                last = min(last, start + terms.handling[stage, vessel, gang])
            for end in range(start + 1, last + 1):
                price, units = calls.add_step(relaxed, stage, vessel, end - 1, gang, units)
                base, leave = base + price, terms.moments[vessel, end].departure
                delay = max(start - ship.expected_start, 0) + max(leave - ship.expected_end, 0)
                if (
                    base == math.inf
                    or leave > min(visit.latest_end, start + terms.period)
                    or (stage == 0 and delay > ship.max_delay)
                ):
                    break
                if end < soonest or (
                    ship.tabled and end - start != terms.handling[stage, vessel, gang]
                ):
                    continue
                least = calls.rising_cost(relaxed, stage, vessel, start, leave) + calls.least_wages(
                    relaxed, stage, vessel, end - start
                )
                if least + floor > _to_beat(relaxed, stage, leave) + margin:
                    break
                cost = base + calls.time_cost(relaxed, stage, vessel, start, leave)
                if cost < math.inf:
                    _try_positions(
                        relaxed,
                        marks,
                        (stage, vessel, gang, units),
                        (start, end, leave, horizon),
                        cost,
                        slack,
                    )


@kernel
def _try_positions(
    relaxed: Relaxation,
    marks: Marks,
    call: tuple[int, int, int, int],
    times: tuple[int, int, int, int],
    cost: float,
    slack: float,
) -> None:
    """Go outwards from the preferred position, taking more cranes as the work grows."""
    stage, vessel, gang, units = call
    start, end, leave, horizon = times
    terms, ship = relaxed.terms, relaxed.terms.vessels[vessel]
    steps, fewest = end - start, gang if gang else ship.min_cranes
    last = max(min(horizon, start + terms.period), leave) if stage == 0 and terms.buffers else leave
    rest = _fill_tails(relaxed, vessel, end, leave, last) if stage == 0 else 0.0
    limit = _to_beat(relaxed, stage, leave) + (slack if slack >= 0 else -1e-9)
    if stage and slack >= 0:
        limit = slack - marks.rest[leave]
    taken, enough = 0, -math.inf
    for position in relaxed.positions[vessel]:
        if position < 0:
            return
        place = terms.places[vessel, position]
        work = terms.visits[stage, vessel].workload * place.work_factor - calls.WORK_TOLERANCE
        if work > enough:
            taken, cost, enough = calls.take_units(
                relaxed, work, (steps, fewest, units), taken, cost
            )
        if cost + rest > limit or cost == math.inf:
            return
        right, release = position + ship.length, leave
        total = (
            cost
            + terms.weights[stage] * place.cost
            + calls.cells_cost(relaxed, stage, position, right, start, leave)
        )
        if total + rest > limit or total == math.inf:
            continue
        if stage == 0:
            total, release = _best_buffer(
                relaxed, marks, (position, right, leave, last, horizon), total, limit, slack >= 0
            )
            if total > limit:
                continue
        if slack >= 0:
            marks.stays[stage, start, end] = marks.positions[stage, position] = True
            continue
        limit = total - 1e-9
        choice = _keep(relaxed, stage, leave, total)
        choice.position, choice.start, choice.end, choice.leave = position, start, end, leave
        choice.release, choice.gang, choice.units, choice.cost = release, gang, taken, total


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
    """For each buffer end: its cranes plus the scenarios' bill, and the least from there on."""
    tails, memory = relaxed.tails, relaxed.recoveries
    row, cranes = leave - relaxed.terms.visits[0, vessel].earliest_start, 0.0
    for release in range(end, last + 1):
        column = release - leave
        if column >= 0:
            # Many starts share a leave, so remember the bills; the last column counts those known.
            remembered = row < len(memory) and column < memory.shape[1] - 1
            if remembered and column < memory[row, -1]:
                bill = memory[row, column]
            else:
                bill = 0.0
                for stage in range(1, len(relaxed.terms.weights)):
                    bill += _best_recovery(relaxed, stage, vessel, leave, release)[0]
                if remembered:
                    memory[row, column], memory[row, -1] = bill, column + 1
            tails[0, release] = cranes + bill
        if release < last:
            cranes += relaxed.terms.vessels[vessel].min_cranes * calls.buffer_crane_price(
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
    block: tuple[int, int, int, int, int],
    cost: float,
    limit: float,
    marking: bool,
) -> tuple[float, int]:
    left, right, leave, last, horizon = block
    best, best_release = math.inf, leave
    for release in range(leave, last + 1):
        held = cost + calls.cells_cost(relaxed, 0, left, right, leave, release)
        if held + relaxed.tails[1, release] > limit or held == math.inf:
            break
        total = held + relaxed.tails[0, release]
        if total < best:
            best, best_release = total, release
        if marking:
            # Past the horizon, a longer buffer helps only a scenario call that is not chosen.
            index = (
                len(marks.excess) - 1 if release >= horizon and relaxed.terms.buffers else release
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
    """The scenario's least bill under a baseline call, and the leave that gives it."""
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
