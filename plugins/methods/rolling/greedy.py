"""A window's warm start: each vessel in turn takes its cheapest free slot, with one gang size.

It reads the common rules only. The solver or the checker has the last word on what it suggests.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from quayplan.choices import Amounts, Choices, Counts, Flags
from quayplan.formulation import Domain, open_domain
from quayplan.plan import Call
from quayplan.problem import Problem
from quayplan.relaxation import useful_window
from quayplan.work import TOLERANCE, deviations, work_needed

_FIRST_SPAN = 48


def place_in_turn(
    problem: Problem,
    stage: int,
    vessels: Iterable[int],
    placed: Mapping[int, Call],
    level: float | None = None,
) -> dict[int, Call] | None:
    """A call for each of the vessels beside those `placed`, or None if one finds no slot."""
    calls: dict[int, Call] = {}
    for vessel in vessels:
        if (call := _first_fit(problem, stage, vessel, {**placed, **calls}, level)) is None:
            return None
        calls[vessel] = call
    return calls


def shortfalls(choices: Choices, vessel: int, domain: Domain) -> Amounts:
    """For each stay, 1 less its service level."""
    ship = choices.instance.vessels[vessel]
    waiting = np.maximum(domain.starts - ship.expected_start, 0)
    late = np.maximum(choices.departures[vessel, domain.ends] - ship.expected_end, 0)
    return np.asarray((waiting + late) / (ship.expected_end - ship.expected_start))


def _first_fit(
    problem: Problem, stage: int, vessel: int, others: Mapping[int, Call], level: float | None
) -> Call | None:
    choices, span = problem.choices, _FIRST_SPAN
    if choices.given_steps(vessel):
        return None
    window = useful_window(problem, stage, vessel, priced=False)
    first = max(choices.earliest_start[stage, vessel], 0)
    while True:
        last = max(first, problem.instance.stages[stage].arrivals[vessel]) + span
        domain = open_domain(choices, stage, vessel, window._replace(last_leave=last))
        if len(domain.starts) and len(domain.positions):
            call = _cheapest(choices, stage, vessel, domain, others, level)
            if call is not None:
                return call
        if last >= min(problem.instance.horizon.total_steps, choices.latest_end[stage, vessel]):
            return None
        span *= 3


def _cheapest(
    choices: Choices,
    stage: int,
    vessel: int,
    domain: Domain,
    others: Mapping[int, Call],
    level: float | None,
) -> Call | None:
    ship, durations = choices.instance.vessels[vessel], domain.ends - domain.starts
    leaves = choices.departures[vessel, domain.ends]
    free = _free_quay(choices, vessel, domain, others)
    free &= _in_order(choices, vessel, leaves, others)[:, None]
    spare = _spare_cranes(choices, others.values())
    by_stay = choices.time_cost(stage, vessel, domain.starts, leaves)
    if level is not None:
        missed = np.maximum(shortfalls(choices, vessel, domain) - (1 - level) - 1e-9, 0)
        by_stay = by_stay + missed * 1e6 * (1 + by_stay.max() + choices.crane_cost)
    by_position = choices.position_cost[vessel, domain.positions]
    by_position = by_position + 1e-3 * deviations(choices.instance, vessel, domain.positions)
    best, call = np.inf, None
    for gang in range(ship.min_cranes, min(ship.max_cranes, int(spare.max())) + 1):
        short = np.concatenate([[0], np.cumsum(spare < gang)])
        fits = free & (short[domain.ends] == short[domain.starts])[:, None]
        fits &= _does_the_work(choices, stage, vessel, domain, gang)
        costs = (by_stay + choices.crane_cost * gang * durations)[:, None] + by_position
        costs = np.where(fits, costs, np.inf)
        stay, place = np.unravel_index(costs.argmin(), costs.shape)
        if costs[stay, place] < best:
            best = costs[stay, place]
            call = Call(
                position=int(domain.positions[place]),
                start=int(domain.starts[stay]),
                cranes=(gang,) * int(durations[stay]),
                leave=int(leaves[stay]) if leaves[stay] > domain.ends[stay] else None,
            )
    return call


def _does_the_work(choices: Choices, stage: int, vessel: int, domain: Domain, gang: int) -> Flags:
    instance, durations = choices.instance, (domain.ends - domain.starts)[:, None]
    if choices.handling[stage, vessel].any():
        return np.asarray(durations == choices.handling[stage, vessel, gang])
    needed = work_needed(instance, vessel, choices.workload[stage, vessel], domain.positions)
    return np.asarray(durations * gang**instance.terminal.interference >= needed - TOLERANCE / 2)


def _free_quay(choices: Choices, vessel: int, domain: Domain, others: Mapping[int, Call]) -> Flags:
    """By stay and position: whether no other call, closure or next cycle is in the way."""
    vessels, span = choices.instance.vessels, choices.period - choices.gap
    starts, leaves = domain.starts, choices.departures[vessel, domain.ends]
    lefts, rights = domain.positions, domain.positions + vessels[vessel].length
    free = np.repeat((leaves - starts <= span)[:, None], len(lefts), axis=1)
    first, last = int(starts.min()) - choices.gap, int(leaves.max()) + choices.gap
    for other, call in others.items() if choices.exclusive else ():
        near = call.start < last and first < call.release
        if near or max(last, call.release) - min(first, call.start) > span:
            meets = (starts < call.release + choices.gap) & (call.start < leaves + choices.gap)
            meets |= np.maximum(leaves, call.release) - np.minimum(starts, call.start) > span
            shares = (lefts < call.position + vessels[other].length) & (call.position < rights)
            free &= ~np.outer(meets, shares)
    if choices.uses("closed"):
        cells = np.pad(choices.closed.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        along = cells[:, rights] - cells[:, lefts]
        free &= along[leaves] == along[starts]
    return free


def _in_order(choices: Choices, vessel: int, leaves: Counts, others: Mapping[int, Call]) -> Flags:
    allowed = np.ones(len(leaves), bool)
    for first, then, steps in choices.precedence:
        if then == vessel and first in others:
            allowed &= leaves >= others[first].departure + steps
        if first == vessel and then in others:
            allowed &= leaves + steps <= others[then].departure
    return allowed


def _spare_cranes(choices: Choices, calls: Iterable[Call]) -> Counts:
    used = np.zeros_like(choices.capacity)
    for call in calls:
        for counts in (call.cranes, call.buffer_cranes or ()):
            used[call.start : call.start + len(counts)] += np.array(counts, int)
    moments = np.arange(len(used)) % choices.period
    return choices.capacity - np.bincount(moments, used).astype(np.int64)[moments]
