"""One vessel's cheapest free slot among fixed calls, under the common rules."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from quayplan.domain.choices import Amounts, Choices, Counts, Flags
from quayplan.domain.plan import Call
from quayplan.domain.work import TOLERANCE, deviations, work_needed
from quayplan.formulation import Domain, open_domain
from quayplan.formulation.domain import least_costs
from quayplan.solving.problem import Problem
from quayplan.solving.subproblems import Key, useful_window

_FIRST_SPAN = 48
_MISSED = 1e11
"""The price of falling short of a level, which no saving is meant to outweigh."""


def shortfalls(choices: Choices, vessel: int, domain: Domain) -> Amounts:
    """For each stay, 1 less its service level."""
    ship = choices.instance.vessels[vessel]
    waiting = np.maximum(domain.starts - ship.expected_start, 0)
    late = np.maximum(choices.departures[vessel, domain.ends] - ship.expected_end, 0)
    return np.asarray((waiting + late) / (ship.expected_end - ship.expected_start))


def first_fit(
    problem: Problem,
    key: Key,
    others: Mapping[int, Call],
    level: float | None,
    watch: Callable[[], None],
) -> Call | None:
    (stage, vessel), choices, span = key, problem.choices, _FIRST_SPAN
    if choices.given_steps(vessel):
        return None
    window = useful_window(problem, stage, vessel, priced=False)
    first = max(choices.earliest_start[stage, vessel], 0)
    while True:
        watch()
        last = max(first, problem.instance.stages[stage].arrivals[vessel]) + span
        domain = open_domain(choices, stage, vessel, window._replace(last_leave=last))
        if not domain.is_empty:
            call = _cheapest(choices, key, domain, others, level, watch)
            if call is not None:
                return call
        if last >= min(problem.instance.horizon.total_steps, choices.latest_end[stage, vessel]):
            return None
        span *= 3


def _cheapest(
    choices: Choices,
    key: Key,
    domain: Domain,
    others: Mapping[int, Call],
    level: float | None,
    watch: Callable[[], None],
) -> Call | None:
    """Try the stays in batches, from the most promising, until none that is left can win."""
    (stage, vessel), penalties = key, np.zeros(len(domain.starts))
    if level is not None:
        penalties = _MISSED * np.maximum(shortfalls(choices, vessel, domain) - 1 + level - 1e-9, 0)
    least = least_costs(choices, stage, vessel, domain) + penalties
    order, spare = np.argsort(least, kind="stable"), _spare_cranes(choices, others.values())
    best, call = np.inf, None
    for batch in np.split(order, [48, 240, *range(1200, len(order), 2000)]):
        if not len(batch) or least[batch[0]] >= best:
            break
        stays = Domain(domain.starts[batch], domain.ends[batch], domain.positions)
        for cost, found in _slots(choices, key, stays, others, spare, penalties[batch]):
            watch()
            if cost < best:
                best, call = cost, found
    return call


def _slots(
    choices: Choices,
    key: Key,
    domain: Domain,
    others: Mapping[int, Call],
    spare: Counts,
    penalties: Amounts,
) -> Iterator[tuple[float, Call | None]]:
    """For each cap on the gang, the cheapest call that fits, if any, with its cost."""
    stage, vessel = key
    ship, leaves = choices.instance.vessels[vessel], choices.departures[vessel, domain.ends]
    free = _free_quay(choices, vessel, domain, others)
    free &= _in_order(choices, vessel, leaves, others)[:, None]
    by_stay = choices.time_cost(stage, vessel, domain.starts, leaves) + penalties
    by_position = choices.position_cost[vessel, domain.positions]
    by_position = by_position + 1e-3 * deviations(choices.instance, vessel, domain.positions)
    for gang in range(ship.min_cranes, min(ship.max_cranes, int(spare.max())) + 1):
        gangs = np.minimum(spare, gang)
        short = _over_stays(gangs < (gang if choices.steady[vessel] else ship.min_cranes), domain)
        fits = free & (short == 0)[:, None] & _does_the_work(choices, stage, vessel, domain, gangs)
        if not fits.any():
            yield np.inf, None
            continue
        costs = (by_stay + choices.crane_cost * _over_stays(gangs, domain))[:, None] + by_position
        stay, place = np.unravel_index(np.where(fits, costs, np.inf).argmin(), costs.shape)
        start, end, leave = int(domain.starts[stay]), int(domain.ends[stay]), int(leaves[stay])
        call = Call(
            position=int(domain.positions[place]),
            start=start,
            cranes=tuple(gangs[start:end].tolist()),
            leave=leave if leave > end else None,
        )
        yield float(costs[stay, place]), call


def _over_stays(by_step: Amounts | Counts | Flags, domain: Domain) -> Amounts:
    sums = np.concatenate([[0.0], np.cumsum(by_step)])
    return np.asarray(sums[domain.ends] - sums[domain.starts])


def _does_the_work(
    choices: Choices, stage: int, vessel: int, domain: Domain, gangs: Counts
) -> Flags:
    instance, handling = choices.instance, choices.handling[stage, vessel]
    if handling.any():
        return np.asarray(domain.ends - domain.starts == handling[gangs[domain.starts]])[:, None]
    needed = work_needed(choices, vessel, choices.required_work[stage, vessel], domain.positions)
    done = _over_stays(np.asarray(gangs**instance.terminal.interference, float), domain)
    return np.asarray(done[:, None] >= needed - TOLERANCE / 2)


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
    spare = choices.capacity - np.bincount(moments, used)[moments]
    return np.asarray(np.maximum(spare, 0), np.int64)
