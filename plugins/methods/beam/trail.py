"""The decisions that led to each state, as a tree in which each event knows the one before."""

from quayplan.plugins.methods.arrays.layout import Record
from quayplan.plugins.methods.beam.layout import EVENTS, Beam
from quayplan.plugins.methods.jit.compiler import inline, kernel


@inline
def add(beam: Beam, state: Record, vessel: int, step: int, position: int, cranes: int) -> None:
    event = beam.trail[beam.counts[EVENTS]]
    event.before, event.vessel, event.step = state.trail, vessel, step
    event.position, event.cranes, state.trail = position, cranes, beam.counts[EVENTS]
    beam.counts[EVENTS] += 1


@kernel
def make_room(beam: Beam, side: int, states: int) -> bool:
    """Forget the events that no state comes from, if need be; False if a step may still not fit."""
    trail, marks, count = beam.trail, beam.marks, beam.counts[EVENTS]
    room = len(trail) - 3 * beam.states.shape[1]
    if count <= room:
        return True
    for index in range(count):
        marks[index] = 0
    for number in range(states):
        marks[beam.states[side, number].trail] = 1
    for index in range(count - 1, 0, -1):
        marks[trail[index].before] |= marks[index]
    marks[0], kept = 0, 1
    for index in range(1, count):
        if marks[index]:
            trail[kept], marks[index] = trail[index], kept
            trail[kept].before = marks[trail[kept].before]
            kept += 1
    for number in range(states):
        beam.states[side, number].trail = marks[beam.states[side, number].trail]
    beam.counts[EVENTS] = kept
    return bool(kept <= room)


@kernel
def write_calls(beam: Beam, index: int) -> None:
    """Fill `calls` and `gangs` from the last event back. `start` moves back as it goes."""
    while index:
        event = beam.trail[index]
        call = beam.calls[event.vessel]
        if event.cranes < 0:
            call.end = call.start = event.step
        for step in range(event.step, call.start):
            beam.gangs[event.vessel, step] = event.cranes
        call.start, call.position, index = event.step, event.position, event.before
