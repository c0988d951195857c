"""One vessel's cheapest free slot among fixed calls, under the common rules."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from quayplan.checking.fit import Occupancy
from quayplan.domain.choices import Amounts, Choices, Counts, Flags
from quayplan.domain.plan import Call
from quayplan.domain.work import TOLERANCE, deviations, work_ends, work_needed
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
    delays = ship.delay(domain.starts, choices.departures[vessel, domain.ends])
    return np.asarray(delays / (ship.expected_end - ship.expected_start))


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
    order, quay = np.argsort(least, kind="stable"), Occupancy(choices, stage, others)
    best, call = np.inf, None
    for batch in np.split(order, [48, 240, *range(1200, len(order), 2000)]):
        if not len(batch) or least[batch[0]] >= best:
            break
        stays = Domain(domain.starts[batch], domain.ends[batch], domain.positions)
        for cost, found in _slots(quay, vessel, stays, penalties[batch]):
            watch()
            if cost < best:
                best, call = cost, found
    return call


def _slots(
    quay: Occupancy, vessel: int, domain: Domain, penalties: Amounts
) -> Iterator[tuple[float, Call | None]]:
    """For each cap on the gang, the cheapest call that fits, if any, with its cost."""
    choices, stage, spare = quay.choices, quay.stage, np.maximum(quay.spare, 0)
    ship, leaves = choices.instance.vessels[vessel], choices.departures[vessel, domain.ends]
    free = quay.free(vessel, domain.starts, leaves, domain.positions)
    by_stay = choices.time_cost(stage, vessel, domain.starts, leaves) + penalties
    by_position = choices.place_cost(stage, vessel, domain.positions)
    by_position = by_position + 1e-3 * deviations(choices.instance, vessel, domain.positions)
    before, worked = int(choices.before_work[vessel]), choices.paces[vessel] > 0
    work = Domain(domain.starts + before, domain.ends, domain.positions)
    for gang in range(ship.min_cranes, min(ship.max_cranes, int(spare.max())) + 1):
        gangs = np.minimum(spare, gang) * worked
        least = worked * (gang if choices.steady[vessel] else ship.min_cranes)
        fits = free & (_over_stays(gangs < least, work) == 0)[:, None]
        if handling := choices.handling[stage, vessel, gang]:
            fits &= (domain.ends == work_ends(choices, vessel, domain.starts, handling))[:, None]
        else:
            fits &= _does_the_work(choices, stage, vessel, work, gangs)
        if not fits.any():
            yield np.inf, None
            continue
        costs = (by_stay + choices.crane_cost * _over_stays(gangs, work))[:, None] + by_position
        stay, place = np.unravel_index(np.where(fits, costs, np.inf).argmin(), costs.shape)
        start, end, leave = int(domain.starts[stay]), int(domain.ends[stay]), int(leaves[stay])
        call = Call(
            position=int(domain.positions[place]),
            start=start,
            cranes=(0,) * before + tuple(gangs[start + before : end].tolist()),
            leave=leave if leave > end else None,
        )
        yield float(costs[stay, place]), call


def _over_stays(by_step: Amounts | Counts | Flags, domain: Domain) -> Amounts:
    sums = np.concatenate([[0.0], np.cumsum(by_step)])
    return np.asarray(sums[domain.ends] - sums[domain.starts])


def _does_the_work(
    choices: Choices, stage: int, vessel: int, domain: Domain, gangs: Counts
) -> Flags:
    needed = work_needed(choices, vessel, choices.required_work[stage, vessel], domain.positions)
    done = _over_stays(choices.instance.terminal.output(gangs) * choices.paces[vessel], domain)
    return np.asarray(done[:, None] >= needed - TOLERANCE / 2)
