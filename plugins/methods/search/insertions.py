"""Draws the order in which a move puts its vessels back, and the noise on each one's choice.

The shares and sizes come from regressions over random settings, on generated instances.
"""

from quayplan.plugins.methods.arrays.layout import NEVER, Record
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.search.chance import below, happens, spread, uniform
from quayplan.plugins.methods.search.layout import MOST_REMOVED, Search


@inline
def plain(search: Search, insertion: Record, vessel: int) -> None:
    """An insertion at the cheapest slot, with no noise."""
    ship = search.terms.vessels[vessel]
    insertion.vessel, insertion.aim, insertion.most_cranes = vessel, ship.home, ship.max_cranes
    insertion.not_before = insertion.stretch = insertion.yields = 0
    insertion.limited = insertion.scans = insertion.uneven = 1
    insertion.named, insertion.horizon = search.terms.names_bind, 0
    insertion.pull = insertion.step_price = insertion.dual_share = insertion.jitter = (
        insertion.stay_price
    ) = 0.0


@kernel
def draw(search: Search, stage: int, count: int, gentle: bool) -> None:
    """A `gentle` move upsets only the seed, and lets the others close up or make way in order."""
    unit, insertions, stages = search.terms.unit, search.scratch.insertions, len(search.calls)
    guide = below(search, stages) if happens(search, search.parameters.copying_share) else stage
    guide = stage if search.frozen[guide] else guide
    style, noise, loyalty = uniform(search), 0.65 * uniform(search), 0.15 * uniform(search) ** 2
    jitter = unit * uniform(search) ** 2 if happens(search, 0.2) else 0.0
    stay_price = 0.5 * unit * uniform(search) ** 2 if happens(search, 0.15) else 0.0
    priced = len(search.duals.cells) > 0 and happens(search, search.parameters.priced_share)
    share = 0.1 + 1.1 * uniform(search) if priced else 0.0
    for index in range(count):
        insertion = insertions[index]
        plain(search, insertion, insertion.vessel)
        model, other = (
            search.calls[guide, insertion.vessel],
            insertions[below(search, count)].vessel,
        )
        insertion.yields, insertion.step_price = happens(search, 0.85), 2e-3 * unit * spread(search)
        insertion.jitter, insertion.stay_price, insertion.dual_share = jitter, stay_price, share
        old = search.scratch.old_calls[insertion.vessel]
        if search.terms.has_rows:
            insertion.scans = not old.placed or happens(search, search.parameters.scan_share)
            insertion.uneven = int(1.7 * uniform(search) ** 2 + 3 * happens(search, 0.05))
        insertion.horizon = max(old.leave, model.leave) if old.placed else 0
        insertion.order, insertion.aim = model.start + uniform(search), model.position
        if guide != stage and model.placed:
            insertion.pull = unit * uniform(search)
        elif not gentle or not old.placed:
            _shuffle(search, stage, insertion, style, index == 0)
            if happens(search, noise):
                _disturb(search, insertion, other)
        elif index > 0 and happens(search, 0.85):
            insertion.pull, insertion.jitter = unit * loyalty, 0.0
        else:
            if style < 0.7:
                insertion.order = search.calls[stage, other].start + 2 * spread(search)
            if style > 0.5:
                _disturb(search, insertion, other)
    _skip_the_past(search, stage, count)
    _sort(search, count)
    # Dual prices and stay_price are for the sake of those that come after.
    insertions[count - 1].dual_share = insertions[count - 1].stay_price = 0.0


@inline
def _skip_the_past(search: Search, stage: int, count: int) -> None:
    """A vessel deep in a queue seldom finds room long before the calls that were taken out."""
    insertions, first = search.scratch.insertions, NEVER
    for index in range(count):
        old = search.scratch.old_calls[insertions[index].vessel]
        first = min(first, old.start if old.placed else 0)
    for index in range(count):
        visit, insertion = search.terms.visits[stage, insertions[index].vessel], insertions[index]
        if first > visit.earliest_start + 2 * visit.shortest and happens(search, 0.9):
            insertion.not_before = max(insertion.not_before, first - visit.shortest)


@inline
def _shuffle(search: Search, stage: int, insertion: Record, style: float, is_seed: bool) -> None:
    """Order at random, by the old starts, by arrival, or the most expensive and longest first."""
    terms = search.terms
    ship, visit = terms.vessels[insertion.vessel], terms.visits[stage, insertion.vessel]
    if style < 0.4 or not search.scratch.old_calls[insertion.vessel].placed:
        insertion.order = uniform(search) - (is_seed and style < 0.2)
    elif style < 0.7:
        insertion.order += spread(search) * visit.shortest
    elif style < 0.85:
        insertion.order = visit.arrival + spread(search) * visit.shortest
    else:
        insertion.order = -ship.lateness_rate * ship.length * (1 + spread(search))
    # A faint pull lets it drift among positions of equal cost.
    insertion.pull = 1e-5 * terms.unit
    if happens(search, 0.5):
        insertion.aim = below(search, terms.sections)


@kernel
def _disturb(search: Search, insertion: Record, other: int) -> None:
    """Make the vessel give way: in place, in cranes or in time."""
    terms, ship, kind = search.terms, search.terms.vessels[insertion.vessel], uniform(search)
    if kind < 0.75:
        insertion.aim = max(
            min(_draw_aim(search, insertion.vessel, other), terms.sections - ship.length), 0
        )
        insertion.pull = 0.3 * terms.unit * uniform(search)
    elif kind < 0.85:
        insertion.most_cranes = ship.min_cranes + below(search, ship.max_cranes - ship.min_cranes)
    elif kind < 0.925:
        insertion.stretch = 1 + below(search, 2)
    else:
        insertion.not_before = (
            search.scratch.old_calls[insertion.vessel].start + below(search, 4) - 1
        )


@inline
def _draw_aim(search: Search, vessel: int, other: int) -> int:
    vessels, old_calls, kind = search.terms.vessels, search.scratch.old_calls, uniform(search)
    position, length = int(old_calls[vessel].position), int(vessels[vessel].length)
    if kind < 0.3:
        return position
    if kind < 0.55:
        return position + int(spread(search) * (2 + 0.5 * length * uniform(search)))
    if kind < 0.85 and other != vessel:
        # Flush against where another vessel was, or would like to be.
        left = vessels[other].home if happens(search, 0.5) else old_calls[other].position
        return int(left - length if happens(search, 0.5) else left + vessels[other].length)
    # Anywhere, and the ends of the quay more often.
    return below(search, search.terms.sections + 2 * length) - 3 * length // 2


@kernel
def _sort(search: Search, count: int) -> None:
    insertions = search.scratch.insertions
    for index in range(1, count):
        insertions[MOST_REMOVED], slot = insertions[index], index
        while slot and insertions[slot - 1].order > insertions[MOST_REMOVED].order:
            insertions[slot] = insertions[slot - 1]
            slot -= 1
        insertions[slot] = insertions[MOST_REMOVED]
