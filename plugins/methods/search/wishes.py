"""Draws the order in which a move puts its vessels back, and the noise on each one's choice.

The shares and sizes come from regressions over random settings, on generated instances.
"""

from quayplan.plugins.methods.compiled import inline, kernel
from quayplan.plugins.methods.search.chance import below, happens, spread, uniform
from quayplan.plugins.methods.search.layout import MOST_REMOVED, Record, Search

_GUIDED = 0.3
"""The share of moves that copy the order and positions of another stage."""
_TOLLED = 0.65
"""The share of moves in which vessels pay the bound's prices."""


@inline
def plain(search: Search, wish: Record, vessel: int) -> None:
    """The wish for the cheapest slot, with no noise."""
    ship = search.terms.vessels[vessel]
    wish.vessel, wish.aim, wish.most_cranes = vessel, ship.home, ship.max_cranes
    wish.not_before = wish.stretch = wish.yields = 0
    wish.named, wish.horizon = search.terms.names_bind, 0
    wish.pull = wish.tilt = wish.toll = wish.jitter = wish.haste = 0.0


@kernel
def draw(search: Search, stage: int, count: int, gentle: bool) -> None:
    """A `gentle` move upsets only the seed, and lets the others close up or make way in order."""
    unit, wishes, stages = search.terms.unit, search.scratch.wishes, len(search.calls)
    guide = below(search, stages) if happens(search, _GUIDED) else stage
    guide = stage if search.resting[guide] else guide
    style, noise, loyalty = uniform(search), 0.65 * uniform(search), 0.15 * uniform(search) ** 2
    jitter = unit * uniform(search) ** 2 if happens(search, 0.2) else 0.0
    haste = 0.5 * unit * uniform(search) ** 2 if happens(search, 0.15) else 0.0
    tolled = len(search.tolls.cells) > 0 and happens(search, _TOLLED)
    toll = 0.1 + 1.1 * uniform(search) if tolled else 0.0
    for index in range(count):
        wish = wishes[index]
        plain(search, wish, wish.vessel)
        model, other = search.calls[guide, wish.vessel], wishes[below(search, count)].vessel
        wish.yields, wish.tilt = happens(search, 0.85), 2e-3 * unit * spread(search)
        wish.jitter, wish.haste, wish.toll = jitter, haste, toll
        old = search.scratch.old_calls[wish.vessel]
        wish.horizon = max(old.leave, model.leave) if old.placed else 0
        wish.order, wish.aim = model.start + uniform(search), model.position
        if guide != stage and model.placed:
            wish.pull = unit * uniform(search)
        elif not gentle or not old.placed:
            _shuffle(search, stage, wish, style, index == 0)
            if happens(search, noise):
                _disturb(search, wish, other)
        elif index > 0 and happens(search, 0.85):
            wish.pull, wish.jitter = unit * loyalty, 0.0
        else:
            if style < 0.7:
                wish.order = search.calls[stage, other].start + 2 * spread(search)
            if style > 0.5:
                _disturb(search, wish, other)
    sort(search, count)
    # Tolls and haste are for the sake of those that come after.
    wishes[count - 1].toll = wishes[count - 1].haste = 0.0


@inline
def _shuffle(search: Search, stage: int, wish: Record, style: float, is_seed: bool) -> None:
    """Order at random, by the old starts, by arrival, or the dearest and longest first."""
    terms = search.terms
    ship, visit = terms.vessels[wish.vessel], terms.visits[stage, wish.vessel]
    if style < 0.4 or not search.scratch.old_calls[wish.vessel].placed:
        wish.order = uniform(search) - (is_seed and style < 0.2)
    elif style < 0.7:
        wish.order += spread(search) * visit.shortest
    elif style < 0.85:
        wish.order = visit.arrival + spread(search) * visit.shortest
    else:
        wish.order = -ship.lateness_rate * ship.length * (1 + spread(search))
    # A faint pull lets it drift among positions of equal cost.
    wish.pull = 1e-5 * terms.unit
    if happens(search, 0.5):
        wish.aim = below(search, terms.sections)


@kernel
def _disturb(search: Search, wish: Record, other: int) -> None:
    """Make the vessel give way: in place, in cranes or in time."""
    terms, ship, kind = search.terms, search.terms.vessels[wish.vessel], uniform(search)
    if kind < 0.75:
        wish.aim = max(min(_draw_aim(search, wish.vessel, other), terms.sections - ship.length), 0)
        wish.pull = 0.3 * terms.unit * uniform(search)
    elif kind < 0.85:
        wish.most_cranes = ship.min_cranes + below(search, ship.max_cranes - ship.min_cranes)
    elif kind < 0.925:
        wish.stretch = 1 + below(search, 2)
    else:
        wish.not_before = search.scratch.old_calls[wish.vessel].start + below(search, 4) - 1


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
def sort(search: Search, count: int) -> None:
    wishes = search.scratch.wishes
    for index in range(1, count):
        wishes[MOST_REMOVED], slot = wishes[index], index
        while slot and wishes[slot - 1].order > wishes[MOST_REMOVED].order:
            wishes[slot] = wishes[slot - 1]
            slot -= 1
        wishes[slot] = wishes[MOST_REMOVED]
