"""The first half of a step: one more vessel berths."""

from quayplan.plugins.methods.arrays.layout import Array, Record
from quayplan.plugins.methods.beam import selection, stays, trail
from quayplan.plugins.methods.beam.layout import Beam
from quayplan.plugins.methods.beam.selection import mix
from quayplan.plugins.methods.jit.compiler import inline, kernel
from quayplan.plugins.methods.jit.private import trailing_zeros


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
