"""What one call costs."""

from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search.layout import Search


@inline
def rising_cost(search: Search, stage: int, vessel: int, start: int, leave: int) -> float:
    """The part of a call's cost that only grows when it starts or leaves later."""
    terms = search.terms
    ship, arrival = terms.vessels[vessel], terms.visits[stage, vessel].arrival
    cost: float = ship.waiting_rate * max(start - arrival, 0) + ship.lateness_rate * max(
        leave - ship.expected_end, 0
    )
    if stage > 0 and terms.coupled and search.calls[0, vessel].placed:
        longer = leave - arrival - (search.calls[0, vessel].leave - ship.expected_start)
        overrun = leave - search.prospects[vessel].buffer_end
        cost += ship.recovery_rate * (max(longer, 0) + max(overrun, 0))
    return cost


@inline
def start_cost(search: Search, stage: int, vessel: int, start: int) -> float:
    terms = search.terms
    early = max(terms.visits[stage, vessel].arrival - start, 0)
    cost: float = terms.moments[vessel, start].start_cost
    if stage == 0:
        cost += terms.moments[vessel, start].baseline_start_cost
    return float(cost + terms.vessels[vessel].earliness_rate * early)


@inline
def leave_cost(search: Search, stage: int, vessel: int, leave: int) -> float:
    cost: float = search.terms.moments[vessel, leave].leave_cost
    if stage == 0:
        cost += search.terms.moments[vessel, leave].baseline_leave_cost
    if stage == 0 and leave < search.prospects[vessel].last:
        cost += search.terms.vessels[vessel].recovery_rate * search.forecasts[vessel, leave].longer
    return cost


@inline
def overrun_cost(search: Search, vessel: int, release: int) -> float:
    """The expected cost of overruns if the baseline call's buffer ends at `release`."""
    if release >= search.prospects[vessel].last:
        return 0.0
    return float(
        search.terms.vessels[vessel].recovery_rate * search.forecasts[vessel, release].overrun
    )


@kernel
def position_cost(search: Search, stage: int, vessel: int, position: int) -> float:
    """The position's own cost, and that of moving between the baseline and the scenarios."""
    terms, ship = search.terms, search.terms.vessels[vessel]
    cost: float = terms.places[vessel, position].cost
    if stage == 0:
        cost += terms.places[vessel, position].baseline_cost
    if ship.move_cost > 0 or ship.move_rate > 0:
        for other in range(1, len(terms.weights)) if stage == 0 else range(1):
            call = search.calls[other, vessel]
            if call.placed and call.position != position:
                moving = ship.move_cost + ship.move_rate * abs(call.position - position)
                cost += search.tie[0] * terms.weights[other] * moving
    return cost


@kernel
def call_cost(search: Search, stage: int, vessel: int) -> float:
    """All that depends on this call alone, with the other stages as they are.

    For a baseline call that leaves out its buffer and the setups; a scenario's setups are those
    against `cover`.
    """
    terms, call = search.terms, search.calls[stage, vessel]
    if not call.placed:
        return float(terms.penalty * (1 + search.rejections[stage, vessel]))
    cost = rising_cost(search, stage, vessel, call.start, call.leave) + start_cost(
        search, stage, vessel, call.start
    )
    cost += leave_cost(search, stage, vessel, call.leave) + position_cost(
        search, stage, vessel, call.position
    )
    crane_steps, setups = 0, 0
    for step in range(call.start, call.end):
        gang = search.gangs[stage, vessel, step - call.start]
        crane_steps += gang
        if stage > 0 and terms.coupled:
            setups += max(gang - search.forecasts[vessel, step].cover, 0)
    cost += _changes_cost(search, stage, vessel)
    return cost + terms.crane_cost * crane_steps + terms.setup_cost * setups


@kernel
def own_cost(search: Search, stage: int, vessel: int) -> float:
    """What a placed call costs by itself, with no recovery."""
    terms, call, ship = search.terms, search.calls[stage, vessel], search.terms.vessels[vessel]
    cost: float = (
        start_cost(search, stage, vessel, call.start) + terms.moments[vessel, call.leave].leave_cost
    )
    cost += ship.waiting_rate * max(call.start - terms.visits[stage, vessel].arrival, 0)
    cost += ship.lateness_rate * max(call.leave - ship.expected_end, 0)
    for offset in range(call.end - call.start):
        cost += terms.crane_cost * search.gangs[stage, vessel, offset]
    return float(
        cost + _changes_cost(search, stage, vessel) + terms.places[vessel, call.position].cost
    )


@inline
def _changes_cost(search: Search, stage: int, vessel: int) -> float:
    call, before, changes = search.calls[stage, vessel], 0, 0
    for offset in range(call.end - call.start if search.terms.gang_runs else 0):
        gang = 0 + search.gangs[stage, vessel, offset]
        if gang:
            changes, before = changes + (abs(gang - before) if before else 0), gang
    return float(search.terms.gang_change_cost * changes)
