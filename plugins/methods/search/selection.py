"""Chooses the vessels that a move takes out."""

import math

from quayplan.plugins.methods.jit.compiler import kernel
from quayplan.plugins.methods.search import prices, quay, row_costs
from quayplan.plugins.methods.search.chance import below, happens, uniform
from quayplan.plugins.methods.search.layout import MOST_REMOVED, Search

_GENTLE_EXTRA = 8


@kernel
def draw_seed(search: Search, stage: int, vessels: int) -> int:
    """A vessel in focus; more often one that is late, left out or in a broken row."""
    seed, other = search.focus[below(search, vessels)], search.focus[below(search, vessels)]
    if happens(search, 0.5) and _trouble(search, stage, other) > _trouble(search, stage, seed):
        return int(other)
    return int(seed)


@kernel
def _trouble(search: Search, stage: int, vessel: int) -> float:
    call = search.calls[stage, vessel]
    if not call.placed or (
        search.terms.has_rows and row_costs.is_in_broken_row(search, stage, vessel)
    ):
        return math.inf
    return prices.rising_cost(search, stage, vessel, call.start, call.leave)


@kernel
def choose(search: Search, stage: int, seed: int, gentle: bool) -> int:
    """Put the seed and some of the vessels that are most in its way into `insertions`."""
    scratch = search.scratch
    scratch.insertions[0].vessel = seed
    wanted = 2 + below(search, _GENTLE_EXTRA) if gentle else 1
    while wanted < MOST_REMOVED and happens(
        search, 0.85 if wanted < 3 else search.parameters.one_more_vessel
    ):
        wanted += 1
    found = _rank_neighbours(search, stage, seed) if wanted > 1 else 0
    count = 1
    while count < wanted and found:
        nearest = 0
        for index in range(1, found):
            nearest = index if scratch.closeness[index] < scratch.closeness[nearest] else nearest
        if scratch.closeness[nearest] == math.inf:
            break
        scratch.closeness[nearest] = math.inf
        scratch.insertions[count].vessel = scratch.found[nearest]
        count += 1
    return _add_partners(search, seed, count) if search.terms.vessels[seed].linked else count


@kernel
def _rank_neighbours(search: Search, stage: int, seed: int) -> int:
    """Fill `found` and `closeness`, around where the seed lies or some place where it might."""
    terms, scratch, call = search.terms, search.scratch, search.calls[stage, seed]
    ship, visit = terms.vessels[seed], terms.visits[stage, seed]
    start, end, left, stay = call.start, call.leave, call.position, visit.shortest
    if not call.placed or happens(search, 0.4):
        latest = call.start if call.placed else min(visit.latest_end - stay, visit.latest_start)
        choice = max(latest + 1 - visit.earliest_start, 0)
        start = visit.earliest_start + int(uniform(search) ** 2 * choice)
        end = start + stay
        left = ship.home if happens(search, 0.6) else below(search, terms.sections)
    found = quay.gather(search, stage, start - stay - 4, end + stay + 4, scratch.found)
    sideways = uniform(search) * stay / ship.length
    for index in range(found):
        vessel = scratch.found[index]
        other, apart = search.calls[stage, vessel], math.inf
        # A vessel that waits is in the way of the seed as much as the seed is in its way.
        since = min(terms.visits[stage, vessel].arrival, other.start) if index & 1 else other.start
        if search.in_focus[vessel] and vessel != seed:
            for shift in (0, -terms.period, terms.period):
                apart = min(apart, max(since + shift - end, start - other.leave - shift, 0))
        right = other.position + terms.vessels[vessel].length
        apart += sideways * max(other.position - left - ship.length, left - right, 0)
        # Those that have left already are seldom moved by what the seed does.
        apart += 0.5 * stay * (other.leave <= start)
        scratch.closeness[index] = apart + uniform(search) * (stay + 4)
    return found


@kernel
def _add_partners(search: Search, seed: int, count: int) -> int:
    """A vessel that has a partner can often move only with it, however far off that is."""
    links, insertions = search.terms.partners, search.scratch.insertions
    for index in range(len(links)):
        if seed in (links[index, 0], links[index, 1]) and count < MOST_REMOVED:
            partner = links[index, 0] + links[index, 1] - seed
            new = search.in_focus[partner]
            for other in range(count):
                new &= insertions[other].vessel != partner
            if new and happens(search, 0.5):
                insertions[count].vessel = partner
                count += 1
    return count
