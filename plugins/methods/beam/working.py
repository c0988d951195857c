"""The second half of a step: the cranes are shared out, and vessels that are done leave."""

from quayplan.plugins.methods.arrays.layout import Record
from quayplan.plugins.methods.beam import selection, stays, trail
from quayplan.plugins.methods.beam.layout import Beam
from quayplan.plugins.methods.beam.selection import mix
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.jit.private import trailing_zeros

_MOST_TRIES = 400
"""For one state. On a long quay there are too many ways to share the cranes."""
_MOST_CHOICES = 2**50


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
