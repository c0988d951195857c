"""One move: take a few nearby vessels out of a stage, and put them back with some noise."""

import math

from quayplan.plugins.methods.compiled import inline, kernel
from quayplan.plugins.methods.search import buffers, names, prices, quay, slots
from quayplan.plugins.methods.search.chance import below, spread, tolerance, uniform
from quayplan.plugins.methods.search.layout import MOST_REMOVED, NEVER, Record, Search


@kernel
def move(search: Search, stage: int, seed: int, temperature: float) -> None:
    terms, scratch = search.terms, search.scratch
    count = _choose(search, stage, seed)
    with_buffers = stage == 0 and terms.coupled
    budget, least, buffer_costs = tolerance(search, temperature), 0.0, 0.0
    for index in range(count):
        vessel = scratch.wishes[index].vessel
        budget += prices.call_cost(search, stage, vessel)
        least += terms.visits[stage, vessel].least_cost
        if with_buffers:
            # Buffers are priced last, so until then allow for what they might give back.
            buffer_costs += prices.overrun_cost(search, vessel, search.prospects[vessel].release)
            buffer_costs += (
                terms.setup_cost * search.prospects[vessel].setups + search.tuning[10] * terms.unit
            )
        quay.set_aside(search, stage, vessel)
        _reserve(search, vessel, 1)
    _make_wishes(search, stage, count)
    # Minding the cranes' names at each insertion is slow, and most moves fail for other reasons.
    hasty = terms.names_bind and uniform(search) < (
        search.tuning[15] if terms.plain_cranes else 0.3
    )
    for index in range(count):
        wish = scratch.wishes[index]
        least -= terms.visits[stage, wish.vessel].least_cost
        _reserve(search, wish.vessel, -1)
        wish.named = wish.named and not hasty
        if budget + buffer_costs >= least:
            slots.insert(search, stage, wish, budget + buffer_costs - least + 1e-6)
            budget -= prices.call_cost(search, stage, wish.vessel)
        else:
            budget = -math.inf
    if hasty and budget + buffer_costs >= 0 and not _can_be_named(search, stage, count):
        budget = -math.inf
    if with_buffers and budget + buffer_costs >= 0:
        budget = _settle_buffers(search, count, budget)
    if budget < 0:
        for index in range(count):
            quay.remove(search, stage, scratch.wishes[index].vessel)
        for index in range(count):
            quay.put_back(search, stage, scratch.wishes[index].vessel)
    if not search.calls[stage, seed].placed:
        search.grudges[stage, seed] += 0.05


@kernel
def _can_be_named(search: Search, stage: int, count: int) -> bool:
    scratch, first, last = search.scratch, NEVER, 0
    for index in range(count):
        vessel = scratch.wishes[index].vessel
        call = search.calls[stage, vessel]
        if call.placed and not quay.same_call(
            scratch.old_calls, scratch.old_gangs, search.calls[stage], search.gangs[stage], vessel
        ):
            first, last = min(first, call.start), max(last, call.end)
    return first > last or names.push_gangs(search, stage, first, last, False)


@kernel
def _settle_buffers(search: Search, count: int, budget: float) -> float:
    """Take the change in the buffers' costs off the budget, and keep them if it suffices."""
    scratch = search.scratch
    for index in range(count):
        vessel = scratch.wishes[index].vessel
        old, new, prospect = (
            scratch.old_calls[vessel],
            search.calls[0, vessel],
            search.prospects[vessel],
        )
        scratch.wishes[index].not_before = prospect.release
        if not quay.same_call(
            scratch.old_calls, scratch.old_gangs, search.calls[0], search.gangs[0], vessel
        ):
            if old.placed:
                buffers.touch(search, old.start, prospect.release)
            if new.placed:
                buffers.touch(search, new.start, new.leave)
            budget += prices.overrun_cost(search, vessel, prospect.release)
            prospect.release = NEVER
    budget -= buffers.try_buffers(search)
    buffers.conclude(search, budget >= 0)
    for index in range(count if budget < 0 else 0):
        search.prospects[scratch.wishes[index].vessel].release = scratch.wishes[index].not_before
    return budget


@inline
def _reserve(search: Search, vessel: int, sign: int) -> None:
    scratch, call = search.scratch, search.scratch.old_calls[vessel]
    for step in range(call.start, call.end if call.placed else 0):
        scratch.pending[search.terms.steps[step].folded] += (
            sign * scratch.old_gangs[vessel, step - call.start]
        )


@kernel
def _choose(search: Search, stage: int, seed: int) -> int:
    """Put the seed and some of the vessels that are most in its way into `wishes`."""
    terms, scratch, call = search.terms, search.scratch, search.calls[stage, seed]
    ship, visit = terms.vessels[seed], terms.visits[stage, seed]
    scratch.wishes[0].vessel = seed
    wanted = 1
    while wanted < MOST_REMOVED and uniform(search) < (
        search.tuning[0] if wanted < 3 else search.tuning[1]
    ):
        wanted += 1
    if wanted == 1 and call.placed:
        return 1
    # Look around where it lies, or around some step at which it might lie.
    start, end, left = call.start, call.leave, call.position
    if not call.placed or uniform(search) < 0.4:
        until = call.start + 1 if call.placed else visit.latest_end - visit.shortest + 1
        start = visit.earliest_start + int(
            uniform(search) ** 2 * max(until - visit.earliest_start, 0)
        )
        end = start + visit.shortest
        left = ship.home if uniform(search) < 0.6 else below(search, terms.sections)
    found = quay.gather(
        search, stage, start - visit.shortest - 4, end + visit.shortest + 4, scratch.found
    )
    sideways = uniform(search) * search.tuning[2] * visit.shortest / ship.length
    for index in range(found):
        vessel = scratch.found[index]
        other = search.calls[stage, vessel]
        arrival = (
            min(terms.visits[stage, vessel].arrival, other.start) if index & 1 else other.start
        )
        apart = NEVER
        for shift in (0, -terms.period, terms.period):
            apart = min(apart, max(arrival + shift - end, start - other.leave - shift, 0))
        beside = max(
            other.position - left - ship.length,
            left - other.position - terms.vessels[vessel].length,
            0,
        )
        noise = uniform(search) * search.tuning[3] * (visit.shortest + 4)
        scratch.closeness[index] = (
            apart + sideways * beside + noise
            if search.in_focus[vessel] and vessel != seed
            else NEVER
        )
    count = 1
    while count < wanted and found:
        nearest = 0
        for index in range(1, found):
            nearest = index if scratch.closeness[index] < scratch.closeness[nearest] else nearest
        if scratch.closeness[nearest] >= NEVER:
            break
        scratch.closeness[nearest] = NEVER
        scratch.wishes[count].vessel = scratch.found[nearest]
        count += 1
    return _add_partner(search, seed, count) if ship.linked else count


@kernel
def _add_partner(search: Search, seed: int, count: int) -> int:
    """A vessel with a precedence can often move only with its partner, however far off that is."""
    links, wishes = search.terms.precedence, search.scratch.wishes
    for index in range(len(links)):
        partner = links[index, 0] + links[index, 1] - seed
        if (
            seed in (links[index, 0], links[index, 1])
            and count < MOST_REMOVED
            and search.in_focus[partner]
        ):
            known = False
            for other in range(count):
                known |= wishes[other].vessel == partner
            if not known and uniform(search) < 0.5:
                wishes[count].vessel = partner
                count += 1
    return count


@kernel
def _make_wishes(search: Search, stage: int, count: int) -> None:
    """Draw the order and the noise. Some moves copy the order and positions of another stage."""
    terms, wishes = search.terms, search.scratch.wishes
    stages, style = len(terms.weights), uniform(search)
    guide = below(search, stages) if stages > 1 and uniform(search) < search.tuning[4] else stage
    noise = uniform(search) * search.tuning[5]
    for index in range(count):
        wish = wishes[index]
        ship, visit = terms.vessels[wish.vessel], terms.visits[stage, wish.vessel]
        model = search.calls[guide, wish.vessel]
        plain_wish(search, wish, wish.vessel)
        wish.yields = uniform(search) < search.tuning[6]
        wish.tilt = spread(search) * 2e-3 * terms.unit
        wish.aim, wish.pull = (
            (model.position if uniform(search) < 0.5 else below(search, terms.sections)),
            1e-5 * terms.unit,
        )
        if guide != stage and model.placed:
            wish.order, wish.aim, wish.pull = (
                model.start + uniform(search),
                model.position,
                terms.unit * uniform(search),
            )
            continue
        if style < 0.4 or not search.scratch.old_calls[wish.vessel].placed:
            wish.order = uniform(search) - (index == 0 and style < 0.2)
        elif style < 0.7:
            wish.order = model.start + spread(search) * visit.shortest
        elif style < 0.85:
            wish.order = visit.arrival + spread(search) * visit.shortest
        else:
            wish.order = -ship.lateness_rate * ship.length * (1 + spread(search))
        if uniform(search) < noise:
            _disturb(search, stage, wish, wishes[below(search, count)].vessel)
    for index in range(1, count):
        wishes[MOST_REMOVED], slot = wishes[index], index
        while slot and wishes[slot - 1].order > wishes[MOST_REMOVED].order:
            wishes[slot] = wishes[slot - 1]
            slot -= 1
        wishes[slot] = wishes[MOST_REMOVED]
    if len(search.tolls) and uniform(search) < search.tuning[13]:
        # The bound's prices tell a vessel what its place is worth to those that come after it.
        toll = uniform(search) * search.tuning[14]
        for index in range(count - 1):
            wishes[index].toll = toll


@inline
def plain_wish(search: Search, wish: Record, vessel: int) -> None:
    ship = search.terms.vessels[vessel]
    wish.vessel, wish.aim, wish.most_cranes = vessel, ship.home, ship.max_cranes
    wish.not_before = wish.stretch = wish.yields = 0
    wish.named = search.terms.names_bind
    wish.pull = wish.tilt = wish.toll = 0.0


@kernel
def _disturb(search: Search, stage: int, wish: Record, other: int) -> None:
    """Make the vessel give way: in place, in time or in cranes."""
    terms, ship = search.terms, search.terms.vessels[wish.vessel]
    old, kind = search.scratch.old_calls[wish.vessel], uniform(search)
    if kind < search.tuning[7]:
        how = uniform(search)
        if how < 0.3:
            aim = old.position
        elif how < 0.55:
            aim = old.position + int(spread(search) * (2 + 0.5 * ship.length * uniform(search)))
        elif how < 0.85 and other != wish.vessel:
            # Flush against where another vessel was, or would like to be.
            left = (
                terms.vessels[other].home
                if uniform(search) < 0.5
                else search.scratch.old_calls[other].position
            )
            aim = (
                left - ship.length if uniform(search) < 0.5 else left + terms.vessels[other].length
            )
        else:
            aim = (
                below(search, terms.sections + 2 * ship.length) - 2 * ship.length + ship.length // 2
            )
        wish.aim = min(max(aim, 0), max(terms.sections - ship.length, 0))
        wish.pull = terms.unit * uniform(search) * search.tuning[11]
    elif kind < search.tuning[7] + (1 - search.tuning[7]) * search.tuning[8]:
        wish.most_cranes = ship.min_cranes + below(search, ship.max_cranes - ship.min_cranes)
    elif uniform(search) < search.tuning[9]:
        wish.stretch = 1 + below(search, 2)
    else:
        wish.not_before = old.start + below(search, 4) - 1
