"""A step: vessels berth one by one, the cranes are shared out, and those that are done leave."""

from quayplan.plugins.methods.arrays.layout import Array, Record
from quayplan.plugins.methods.beam import selection, stays, trail
from quayplan.plugins.methods.beam.layout import Beam
from quayplan.plugins.methods.beam.selection import mix
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.jit.private import trailing_zeros

_MOST_TRIES = 400
"""For one state. On a long quay there are too many ways to share the cranes."""
_MOST_CHOICES = 2**50


@kernel
def offer_berthings(beam: Beam, step: int, parent: int, arrived: int) -> None:
    """Vessels berth in the order of their numbers, so that each set of them arises once."""
    stretch, side, head = beam.stretch, step & 1, beam.berthings.head[0]
    state, spare = beam.states[side, parent], stretch.steps[step].capacity
    if state.rank >= head.cut:
        return
    for slot in range(state.count):
        stay = beam.stays[side, beam.alongside[side, parent, slot]]
        if stays.is_working(beam, stay, step):
            ship = stretch.ships[stay.vessel]
            spare -= stay.gang if ship.steady else ship.fewest
    gaps, rank = _list_gaps(beam, side, parent), state.rank
    for word in range((arrived + 31) >> 5 if gaps else 0):
        bits = int(beam.waiting[side, parent, word])
        while bits and rank < head.cut:
            vessel, bits = 32 * word + trailing_zeros(bits), bits & (bits - 1)
            if not state.last < vessel < arrived:
                continue
            others = rank - beam.least[vessel, step]
            if others + beam.cheapest[vessel, step] < head.cut and (
                state.freed or stretch.starts[vessel, step].worthwhile
            ):
                _offer_places(beam, step, parent, vessel, (gaps, spare), others)
            rank = others + beam.least[vessel, step + 1]


@inline
def _list_gaps(beam: Beam, side: int, parent: int) -> int:
    """List the free parts of the quay, each with the cranes that can stand there."""
    stretch, count, between = (
        beam.stretch,
        beam.states[side, parent].count,
        beam.between[side, parent],
    )
    gaps, left, taken = 0, 0, 0
    for slot in range(count + 1):
        gap, right, beyond, gang = beam.gaps[gaps], stretch.places.shape[1], 0, 0
        if slot < count:
            stay = beam.stays[side, beam.alongside[side, parent, slot]]
            right, gang = stay.position, _least_gang(beam, stay)
            beyond = right + stretch.ships[stay.vessel].length
        gap.left, gap.right, gap.cranes = left, right, len(stretch.output)
        if stretch.rail:
            gap.cranes = stretch.rail - taken - gang - between[slot + 1, count + 1]
            taken = between[0, slot + 1] + gang
        gaps, left = gaps + (right > left), beyond
    return gaps


@inline
def _least_gang(beam: Beam, stay: Record) -> int:
    ship = beam.stretch.ships[stay.vessel]
    return int(stay.gang if ship.steady else ship.fewest)


@kernel
def _offer_places(
    beam: Beam, step: int, parent: int, vessel: int, room: tuple[int, int], others: float
) -> None:
    """Offer the best position of each grain."""
    stretch, ship, (gaps, spare) = beam.stretch, beam.stretch.ships[vessel], room
    state, head = beam.states[step & 1, parent], beam.berthings.head[0]
    if ship.before or not stretch.paces[vessel, step]:
        spare = ship.most
    for index in range(gaps):
        gap = beam.gaps[index]
        last = gap.right - ship.length
        most = min(ship.most if ship.steady else ship.fewest, spare, gap.cranes)
        for extra in range(most - ship.fewest + 1 if gap.left <= last else 0):
            openings, position = beam.openings[vessel, step, extra], int(gap.left)
            while position <= last:
                best, least = -1, head.cut - others
                until = min(last + 1, (position // ship.grain + 1) * ship.grain)
                for candidate in range(position, until):
                    if openings[candidate] < least:
                        best, least = candidate, openings[candidate]
                position = until
                if best >= 0:
                    number = _stay(beam, step, vessel, extra, best)
                    key = state.key ^ mix(mix(vessel, 0), 0) ^ beam.stays[step & 1, number].key
                    rank = others + least + stretch.tie_break * (key & 1023)
                    selection.offer(beam.berthings, rank, key, parent, number)


@inline
def _stay(beam: Beam, step: int, vessel: int, extra: int, position: int) -> int:
    """The number of the stay that begins so, which is made when it is first needed."""
    side, begun = step & 1, beam.begun[vessel, extra, position]
    if begun.step != step + 1:
        begun.step, begun.stay = step + 1, beam.counts[side]
        beam.counts[side] += 1
        stay = beam.stays[side, begun.stay]
        stay.paid = stays.begin(beam, stay, vessel, step, position, extra)
        stay.value = beam.openings[vessel, step, extra, position] - stay.paid
        stay.end = beam.opening_ends[vessel, step, extra, position]
        stays.give_key(beam, stay, step)
    return int(begun.stay)


@kernel
def berth(beam: Beam, step: int, child: Record, number: int) -> None:
    """Make the child the state of this number."""
    side, parent = step & 1, child.parent
    beam.states[side, number] = beam.states[side, parent]
    state, stay = beam.states[side, number], beam.stays[side, child.choice]
    vessel, old, place = stay.vessel, beam.alongside[side, parent], 0
    for slot in range(state.count):
        further = beam.stays[side, old[slot]].position > stay.position
        beam.alongside[side, number, slot + further] = old[slot]
        place += not further
    beam.alongside[side, number, place] = child.choice
    for word in range(beam.waiting.shape[2]):
        beam.waiting[side, number, word] = beam.waiting[side, parent, word]
    beam.waiting[side, number, vessel >> 5] ^= 1 << (vessel & 31)
    state.count, state.last, state.unserved = state.count + 1, vessel, state.unserved - 1
    state.cost, state.rank, state.key = state.cost + stay.paid, child.rank, child.key
    state.served ^= mix(mix(vessel, 0), 0)
    trail.add(beam, state, vessel, step, stay.position, 0)
    if beam.stretch.rail:
        _order_cranes(beam, side, beam.between[side, parent], number, place + 1)


@inline
def _order_cranes(beam: Beam, side: int, old: Array, number: int, new: int) -> None:
    """Add the `new` row and column to `between`: these are longest paths from left to right."""
    count, between = beam.states[side, number].count, beam.between[side, number]
    alongside, every = beam.alongside[side, number], beam.stays[side]
    for one in range(new):
        between[one, new] = 0
        if one < new - 1:
            between[one, new] = old[one, new - 1] + _least_gang(beam, every[alongside[new - 2]])
    for two in range(new + 1, count + 2):
        between[new, two] = 0
        if two > new + 1:
            between[new, two] = old[new, two - 1] + _least_gang(beam, every[alongside[new]])
    gang = _least_gang(beam, every[alongside[new - 1]])
    for one in range(count + 2):
        for two in range(one + 1, count + 2 if one != new else 0):
            if two != new:
                through = between[one, new] + gang + between[new, two] if one < new < two else 0
                between[one, two] = max(old[one - (one > new), two - (two > new)], through)


@kernel
def list_options(beam: Beam, step: int, first: int, last: int) -> None:
    """See that the stays of these states have their options."""
    side = step & 1
    for number in range(first, last):
        for slot in range(beam.states[side, number].count):
            index = beam.alongside[side, number, slot]
            stay = beam.stays[side, index]
            if not stay.options:
                stay.options, stay.link, beam.heads[stay.vessel] = 1, beam.heads[stay.vessel], index
    for vessel in range(len(beam.heads)):
        if beam.heads[vessel] >= 0:
            stays.give_options(beam, vessel, step)


@kernel
def offer_gangs(beam: Beam, step: int, parent: int, arrived: int, rest: float) -> None:
    """Offer each way to share the cranes that can rank well enough, by a depth-first search.

    `rest` is what the vessels yet to arrive pay, less the worth of all later cells and cranes.
    """
    side, levels, head = step & 1, beam.levels, beam.next_step.head[0]
    state, following = beam.states[side, parent], beam.stays[1 - side]
    if state.rank >= head.cut:
        return
    stretch, top, depth, radix = beam.stretch, levels[0], 0, 1
    price, capacity = stretch.steps[step].price, stretch.steps[step].capacity
    top.paid, top.used, top.choice, top.edge = state.cost + rest, 0, 0, 0
    top.key = state.served ^ _rail_key(beam, side, parent)
    for word in range((arrived + 31) >> 5):
        bits = int(beam.waiting[side, parent, word])
        while bits:
            vessel, bits = 32 * word + trailing_zeros(bits), bits & (bits - 1)
            top.paid += beam.least[vessel, step + 1] if vessel < arrived else 0.0
    for slot in range(state.count):
        stay = beam.stays[side, beam.alongside[side, parent, slot]]
        count = stay.count if radix < _MOST_CHOICES else 1
        if count > 1 or stretch.named:
            level, place = levels[depth], stretch.places[stay.vessel, stay.position]
            level.first, level.count, level.radix = stay.options, count, radix
            level.usable = place.usable & ~stretch.steps[step].out
            depth, radix = depth + 1, radix * count
        else:
            only = following[stay.options]
            top.paid, top.used = top.paid + stays.priced(only, price), top.used + only.cranes
            top.key ^= only.key
    levels[depth].rest, levels[depth].fewest, levels[depth].most = 0.0, 0, 0
    for index in range(depth - 1, -1, -1):
        level, below, fewest, most = levels[index], levels[index + 1], capacity, 0
        for option in range(level.first, level.first + level.count):
            cranes = following[option].cranes
            fewest, most = min(fewest, cranes), max(most, cranes)
        level.rest = below.rest + stays.priced(following[level.first], price)
        level.fewest, level.most = below.fewest + fewest, below.most + most
    index, top.option = 0, 0
    for _ in range(_MOST_TRIES):
        level = levels[index]
        rank = level.paid + level.rest - price * min(capacity, level.used + level.most)
        hopeful = rank < head.cut and level.used + level.fewest <= capacity
        if hopeful and index == depth:
            rank += stretch.tie_break * (level.key & 1023)
            selection.offer(beam.next_step, rank, level.key, parent, level.choice)
        if hopeful and index < depth and level.option < level.count:
            chosen, below = following[level.first + level.option], levels[index + 1]
            below.paid = level.paid + stays.priced(chosen, price)
            below.choice = level.choice + level.radix * level.option
            below.key, below.used = level.key ^ chosen.key, level.used + chosen.cranes
            if stretch.named and not _takes_cranes(level, below, chosen.cranes):
                below.used = capacity + 1
            level.option, below.option, index = level.option + 1, 0, index + 1
        elif index == 0:
            return
        else:
            index -= 1


@inline
def _takes_cranes(level: Record, below: Record, cranes: int) -> bool:
    """Whether so many usable cranes stand side by side beyond the level's edge."""
    firsts = -1 << level.edge
    for offset in range(cranes):
        firsts &= level.usable >> offset
    below.edge = trailing_zeros(firsts) + cranes if firsts else 0
    return bool(firsts)


@inline
def _rail_key(beam: Beam, side: int, number: int) -> int:
    """States in which other cranes are within reach are not alike."""
    key, count, between = 0, beam.states[side, number].count, beam.between[side, number]
    for one in range(1, count + 1 if beam.stretch.rail else 0):
        key = mix(key, 256 * between[0, one] + between[one, count + 1])
    return key


@kernel
def advance(beam: Beam, step: int, child: Record, number: int) -> None:
    """Make the child the state of this number in the next step."""
    side, parent, choice, radix = step & 1, child.parent, child.choice, 1
    beam.states[1 - side, number] = beam.states[side, parent]
    state, count, kept = beam.states[1 - side, number], 0, beam.levels
    state.rank, state.key, state.last, state.freed = child.rank, child.key, -1, 0
    for slot in range(state.count):
        stay = beam.stays[side, beam.alongside[side, parent, slot]]
        index = stay.options
        if stay.count > 1 and radix < _MOST_CHOICES:
            index, radix = index + choice // radix % stay.count, radix * stay.count
        new = beam.stays[1 - side, index]
        state.cost += new.paid
        if new.cranes != stay.cranes and step < new.end:
            trail.add(beam, state, new.vessel, step, -1, new.cranes)
        if new.end == step + 1:
            trail.add(beam, state, new.vessel, new.end, -1, -1)
        gone = stays.is_gone(beam, new, step + 1)
        state.freed |= gone or new.end == step + 1
        if not gone:
            beam.alongside[1 - side, number, count], kept[count + 1].first = index, slot + 1
            count += 1
    for word in range(beam.waiting.shape[2]):
        beam.waiting[1 - side, number, word] = beam.waiting[side, parent, word]
    old, between = beam.between[side, parent], beam.between[1 - side, number]
    kept[0].first, kept[count + 1].first, state.count = 0, state.count + 1, count
    for one in range(count + 2 if beam.stretch.rail else 0):
        for two in range(one + 1, count + 2):
            between[one, two] = old[kept[one].first, kept[two].first] if count else 0
