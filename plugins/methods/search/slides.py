"""A move in which a vessel slides along the quay, pushing some neighbours and drawing others.

Vessels that lie bow to stern can often gain only together, and none of them would lead the way.
"""

from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search import insertions, quay
from quayplan.plugins.methods.search.chance import happens
from quayplan.plugins.methods.search.layout import MOST_REMOVED, Search


@kernel
def choose(search: Search, stage: int, seed: int) -> int:
    """Write the insertions of the vessels that slide, and count them; 0 if they cannot."""
    calls, ships, chosen = search.calls[stage], search.terms.vessels, search.scratch.insertions
    homeward = calls[seed].position != ships[seed].home and happens(search, 0.7)
    rightward = calls[seed].position < ships[seed].home if homeward else happens(search, 0.5)
    way, distance = 1 if rightward else -1, 1
    while happens(search, 0.55):
        distance += 1
    if not calls[seed].placed or not _add(search, stage, 0, seed, way * distance):
        return 0
    count, index = 1, 0
    while index < count:
        vessel, call = chosen[index].vessel, calls[chosen[index].vessel]
        distance = abs(chosen[index].aim - call.position)
        for near in range(quay.gather(search, stage, call.start, call.leave, search.scratch.found)):
            other = search.scratch.found[near]
            shift = _shift(search, stage, (vessel, other), way, distance)
            if shift > 0 and not _is_chosen(search, count, other):
                if not _add(search, stage, count, other, way * shift):
                    return 0
                count += 1
        index += 1
    insertions.sort(search, count)
    return count


@inline
def _shift(search: Search, stage: int, pair: tuple[int, int], way: int, distance: int) -> int:
    """How far the second vessel goes along when the first slides; not above 0 if it stays."""
    one, two = search.calls[stage, pair[0]], search.calls[stage, pair[1]]
    ship, other = search.terms.vessels[pair[0]], search.terms.vessels[pair[1]]
    if two.start >= one.leave or one.start >= two.leave:
        return 0
    space = max(
        two.position - one.position - ship.length, one.position - two.position - other.length
    )
    if way * (two.position - one.position) > 0:
        return int(distance - space)
    if space == 0 and search.in_focus[pair[1]] and happens(search, 0.9):
        return int(min(distance, way * (other.home - two.position)))
    return 0


@inline
def _is_chosen(search: Search, count: int, vessel: int) -> bool:
    chosen = False
    for index in range(count):
        chosen |= search.scratch.insertions[index].vessel == vessel
    return chosen


@kernel
def _add(search: Search, stage: int, count: int, vessel: int, shift: int) -> bool:
    terms, call, insertion = (
        search.terms,
        search.calls[stage, vessel],
        search.scratch.insertions[count],
    )
    room = terms.sections - terms.vessels[vessel].length
    if count == MOST_REMOVED or not search.in_focus[vessel]:
        return False
    insertions.plain(search, insertion, vessel)
    insertion.aim, insertion.pull, insertion.yields = call.position + shift, terms.unit, 1
    insertion.order, insertion.horizon, insertion.scans = call.start, call.leave, 0
    return bool(0 <= insertion.aim <= room)
