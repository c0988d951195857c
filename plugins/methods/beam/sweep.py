"""The compiled beam's one way in."""

import math

from quayplan.plugins.methods.beam import selection, stays, stepping, trail
from quayplan.plugins.methods.beam.layout import EVENTS, Beam
from quayplan.plugins.methods.jit.compiler import entry, kernel
from quayplan.plugins.methods.jit.pointer import by_reference


@entry
def sweep(beam: Beam) -> float:
    """Go through the steps, and return the cost of the best calls; inf if none were found."""
    beam = by_reference(beam)
    ships, best, states, arrived = beam.stretch.ships, math.inf, 1, 0
    for vessel in range(len(ships)):
        if beam.halt[0]:
            return best
        stays.price_openings(beam, vessel)
        beam.waiting[0, 0, vessel >> 5] |= 1 << (vessel & 31)
    root = beam.states[0, 0]
    root.unserved, root.last, root.rank = len(ships), -1, -beam.stretch.steps[0].worth
    beam.counts[0] = beam.counts[EVENTS] = 1
    for vessel in range(len(ships)):
        root.rank += beam.least[vessel, 0]
    for step in range(len(beam.stretch.steps) - 1):
        if not states or beam.halt[0] or not trail.make_room(beam, step & 1, states):
            break
        while arrived < len(ships) and ships[arrived].first <= step:
            arrived += 1
        selection.clear(beam.next_step, best)
        _take_step(beam, step, states, arrived)
        states = 0
        for index in range(beam.next_step.head[0].count):
            stepping.advance(beam, step, beam.next_step.children[index], states)
            state = beam.states[1 - (step & 1), states]
            if state.count or state.unserved:
                states += 1
            elif state.cost < best:
                best = state.cost
                trail.write_calls(beam, state.trail)
    return best


@kernel
def _take_step(beam: Beam, step: int, states: int, arrived: int) -> None:
    """Fill `next_step`: from the states as they are, then with one more berthing, and so on."""
    first, rest, berthings = 0, -beam.stretch.steps[step + 1].worth, beam.berthings
    beam.counts[1 - (step & 1)] = 1
    for vessel in range(arrived, len(beam.stretch.ships)):
        rest += beam.least[vessel, step + 1]
    while first < states:
        stepping.list_options(beam, step, first, states)
        for number in range(first, states):
            stepping.offer_gangs(beam, step, number, arrived, rest)
        selection.trim(beam.next_step)
        # Ranks only rise, so a berthing beyond the next step's cut is of no use.
        selection.clear(berthings, beam.next_step.head[0].cut)
        for number in range(first, states):
            stepping.offer_berthings(beam, step, number, arrived)
        selection.trim(berthings)
        first, states = states, states + berthings.head[0].count
        for number in range(first, states):
            stepping.berth(beam, step, berthings.children[number - first], number)
