"""What one call pays at the trial prices."""

import math

from quayplan.plugins.methods.arrays import pacing
from quayplan.plugins.methods.arrays.duals import area
from quayplan.plugins.methods.bound.layout import CLIQUE_STEPS, Relaxation
from quayplan.plugins.methods.bound.row_prices import BUFFER_CRANE
from quayplan.plugins.methods.jit.compiler import inline, kernel

# A hair outside the rule's 1e-6, since a bound may leave out no call that keeps it.
WORK_TOLERANCE = 1e-6 + 1e-9


@inline
def rising_cost(relaxed: Relaxation, stage: int, vessel: int, start: int, leave: int) -> float:
    """The part of a call's cost that only grows when it starts or leaves later."""
    terms, ship = relaxed.terms, relaxed.terms.vessels[vessel]
    cost = ship.waiting_rate * max(start - terms.visits[stage, vessel].arrival, 0)
    return float(
        terms.weights[stage] * (cost + ship.lateness_rate * max(leave - ship.expected_end, 0))
    )


@inline
def time_cost(relaxed: Relaxation, stage: int, vessel: int, start: int, leave: int) -> float:
    terms = relaxed.terms
    if terms.moments[vessel, start].start_cost == math.inf:
        return math.inf
    cost = terms.vessels[vessel].earliness_rate * max(
        terms.visits[stage, vessel].arrival - start, 0
    )
    cost += terms.moments[vessel, start].start_cost + terms.moments[vessel, leave].leave_cost
    if stage == 0:
        cost += terms.moments[vessel, start].baseline_start_cost
        cost += terms.moments[vessel, leave].baseline_leave_cost
    return float(rising_cost(relaxed, stage, vessel, start, leave) + terms.weights[stage] * cost)


@inline
def least_wages(relaxed: Relaxation, stage: int, vessel: int, steps: int) -> float:
    terms, fewest = relaxed.terms, relaxed.terms.vessels[vessel].min_cranes
    work = (terms.visits[stage, vessel].workload - WORK_TOLERANCE) / terms.output[fewest]
    return float(terms.weights[stage] * terms.crane_cost * fewest * max(work, steps))


@inline
def cells_cost(
    relaxed: Relaxation, stage: int, left: int, right: int, first: int, last: int
) -> float:
    steps, sections = (first, last), (left, right)
    if len(relaxed.closed_sums) and area(relaxed.closed_sums, 0, steps, sections) > 0:
        return math.inf
    return area(relaxed.cell_sums, stage, steps, sections)


@kernel
def cliques_cost(
    relaxed: Relaxation, stage: int, vessel: int, left: int, steps: tuple[int, int], use: int
) -> float:
    """The prices of the cliques that a call is in, to each of which it adds `use`."""
    (start, release), index, cost = steps, relaxed.clique_index[stage], 0.0
    right = left + relaxed.terms.vessels[vessel].length
    for number in range(index[start], index[release + CLIQUE_STEPS - 1]):
        clique = relaxed.cliques[number]
        if vessel == clique.meets_steps:
            inside = release > clique.first
        else:
            inside = (start <= clique.first) & (release >= clique.last)
        if vessel == clique.meets_sections:
            inside &= (left < clique.right) & (right > clique.left)
        else:
            inside &= (left <= clique.left) & (right >= clique.right)
        if inside:
            cost += clique.price
            clique.use += use
    return cost


@kernel
def sum_least_cells(relaxed: Relaxation, stage: int, vessel: int, first: int, last: int) -> None:
    """Carry `least_cells` and `least_cranes` on from `first` to `last`."""
    ship, sums = relaxed.terms.vessels[vessel], relaxed.cell_sums[stage]
    length = ship.length
    for step in range(first, last):
        least, before, after = math.inf, sums[step], sums[step + 1]
        for left in range(relaxed.terms.sections - length + 1):
            least = min(
                least, after[left + length] - after[left] - before[left + length] + before[left]
            )
            if least < 1e-6:
                least = 0.0
                break
        relaxed.least_cells[step + 1] = relaxed.least_cells[step] + least * (1 - 1e-9)
        price = relaxed.trial.cranes[stage, relaxed.terms.steps[step].folded]
        price = max(price - (0.0 if stage else relaxed.credit[step]), 0.0) * ship.min_cranes
        if relaxed.terms.has_rows:
            price += _least_gang_price(relaxed, stage, vessel, step)
        price = price if pacing.pace(relaxed.terms, vessel, step) > 0 else 0.0
        relaxed.least_cranes[step + 1] = relaxed.least_cranes[step] + price * (1 - 1e-9)


@inline
def _least_gang_price(relaxed: Relaxation, stage: int, vessel: int, step: int) -> float:
    """What the rows charge at least for any of its gangs. `gang_floors` has what they give back."""
    ship, least = relaxed.terms.vessels[vessel], math.inf
    for size in range(ship.min_cranes, ship.max_cranes + 1):
        least = min(least, relaxed.gang_prices[stage, step, size])
    return float(max(least, 0.0))


@inline
def setup_price(relaxed: Relaxation, stage: int, vessel: int, step: int) -> float:
    offset = step - relaxed.terms.visits[0, vessel].earliest_start
    return (
        float(relaxed.trial.setups[vessel, stage, offset])
        if 0 <= offset < relaxed.trial.setups.shape[2]
        else 0.0
    )


@inline
def buffer_crane_price(relaxed: Relaxation, step: int) -> float:
    """What a buffer crane adds to the baseline's payment: nothing, or a gain."""
    price = relaxed.trial.cranes[0, relaxed.terms.steps[step].folded] - relaxed.credit[step]
    if relaxed.terms.has_rows:
        price += relaxed.event_prices[0, step, BUFFER_CRANE]
    return float(min(price, 0.0)) if relaxed.terms.buffers else 0.0


@inline
def idle_step(relaxed: Relaxation, stage: int, vessel: int, step: int) -> float:
    """The price of a step before the end in which the call has no cranes."""
    price = relaxed.gang_prices[stage, step, 0] if relaxed.terms.has_rows else 0.0
    spare = 0.0 if stage else buffer_crane_price(relaxed, step)
    return float(price + spare * relaxed.terms.vessels[vessel].most_held)


@kernel
def add_step(
    relaxed: Relaxation, stage: int, vessel: int, step: int, gang: int, units: int
) -> tuple[float, int]:
    """Lengthen the work by a step: the price of its least gang, and the new number of `units`.

    `units` lists the further cranes that the call could take, cheapest first.
    """
    terms, ship, listed = relaxed.terms, relaxed.terms.vessels[vessel], relaxed.units
    fewest, most = (gang, gang) if gang else (ship.min_cranes, ship.max_cranes)
    most = min(most, terms.steps[step].largest)
    if most < fewest:
        return math.inf, units
    price = (
        terms.weights[stage] * terms.crane_cost
        + relaxed.trial.cranes[stage, terms.steps[step].folded]
    )
    price += setup_price(relaxed, stage, vessel, step) if stage else -relaxed.credit[step]
    spare = 0.0 if stage else buffer_crane_price(relaxed, step)
    # Against a given baseline, setups need no multipliers.
    setup = terms.weights[stage] * terms.setup_cost if terms.first_stage else 0.0
    cover = relaxed.cover[vessel, step] if terms.first_stage else 0
    for size in range(fewest, most):
        # Near max_cranes, each working crane takes the place of a buffer crane.
        unit, slot = price - (spare if size + ship.most_held >= ship.max_cranes else 0.0), units
        unit += setup if size >= cover else 0.0
        if terms.has_rows:
            unit += (
                relaxed.gang_prices[stage, step, size + 1] - relaxed.gang_prices[stage, step, size]
            )
        while slot and listed[slot - 1].price > unit:
            listed[slot].price, listed[slot].step = listed[slot - 1].price, listed[slot - 1].step
            slot -= 1
        listed[slot].price, listed[slot].step = unit, step
        units += 1
    in_rows = relaxed.gang_prices[stage, step, fewest] if terms.has_rows else 0.0
    price = price * fewest + setup * max(fewest - cover, 0) + in_rows
    return price + spare * min(ship.most_held, ship.max_cranes - fewest), units


@kernel
def tally_units(relaxed: Relaxation, fewest: int, cost: float) -> None:
    """Prepare `take_paced_units` for a call that costs this much with its least gang."""
    terms, spread, probe = relaxed.terms, relaxed.spread[0], relaxed.probe[0]
    full, slow, output = relaxed.tallies[0], relaxed.tallies[1], terms.output
    in_full, in_slow, level, raised = 0, 0, fewest, 0
    spread.base, spread.least_full, spread.least_slow = cost, 0, 0
    for index in range(probe.units):
        unit = relaxed.units[index]
        if terms.paces[probe.vessel, unit.step].pace == 1:
            full[in_full + 1].cost = full[in_full].cost + unit.price
            full[in_full + 1].work = full[in_full].work + output[level + 1] - output[level]
            in_full, spread.least_full = in_full + 1, spread.least_full + (unit.price < 0)
            level, raised = (level + 1, 0) if raised + 1 == spread.full else (level, raised + 1)
        else:
            size = fewest + in_slow // spread.slow
            gain = spread.slow_pace * (output[size + 1] - output[size])
            slow[in_slow + 1].cost = slow[in_slow].cost + unit.price
            slow[in_slow + 1].work = slow[in_slow].work + gain
            in_slow, spread.least_slow = in_slow + 1, spread.least_slow + (unit.price < 0)
    spread.full_units, spread.slow_units = in_full, in_slow


@kernel
def take_paced_units(relaxed: Relaxation, work: float, fewest: int) -> tuple[int, float, float]:
    """As `take_units`, with the cheapest mix of units in full steps and in slow ones."""
    spread, output = relaxed.spread[0], relaxed.terms.output
    full, slow, least = relaxed.tallies[0], relaxed.tallies[1], spread.time * output[fewest]
    most = spread.time * output[relaxed.terms.vessels[relaxed.probe[0].vessel].max_cranes]
    taken, cost, done, in_full = 0, math.inf, 0.0, int(spread.full_units)
    for in_slow in range(spread.least_slow, spread.slow_units + 1 if work <= most else 0):
        rest = least + slow[in_slow].work
        while in_full > spread.least_full and rest + full[in_full - 1].work >= work:
            in_full -= 1
        price = spread.base + full[in_full].cost + slow[in_slow].cost
        if rest + full[in_full].work >= work and price < cost:
            taken, cost, spread.slow_taken = in_full + in_slow, price, in_slow
            done = min(rest + full[in_full].work, most)
    return taken, cost, done


@inline
def take_units(
    relaxed: Relaxation, work: float, shape: tuple[int, int, int], taken: int, cost: float
) -> tuple[int, float, float]:
    """Take the cheapest units until they would do the work if they were evenly spread.

    Returns how many are taken, the cost with them, and the most work that they can do.
    """
    steps, fewest, units = shape
    output = relaxed.terms.output
    level, raised = fewest + taken // steps, taken % steps
    while True:
        done = steps * output[level] + (
            raised * (output[level + 1] - output[level]) if raised else 0.0
        )
        if done >= work and (taken == units or relaxed.units[taken].price >= 0):
            return taken, cost, done
        if taken == units:
            return taken, math.inf, done
        cost += relaxed.units[taken].price
        taken += 1
        level, raised = (level + 1, 0) if raised + 1 == steps else (level, raised + 1)
