"""The plain reasons why a ship cannot lie where it was dropped. They need no solver to prove."""

from functools import lru_cache

import numpy as np

from quayplan import Call
from quayplan.checking.fit import Occupancy
from quayplan.domain import display
from quayplan.domain.work import shortest_stay, steps_for, work_needed
from quayplan.plugins.formats.report.view import View
from quayplan.plugins.record.blocks import Locked, locks_of
from quayplan.solving.problem import Problem


@lru_cache(maxsize=3)
def without_locks(view: View) -> Problem:
    """A drag replaces the ship's lock, so that is no limit to it."""
    return view.problem.without("pins")


def shortest_stays(problem: Problem, vessel: int) -> list[int]:
    """`shortest_stay` at each position."""
    choices, terminal = problem.choices, problem.instance.terminal
    if choices.handling[0, vessel].any():
        return [shortest_stay(choices, 0, vessel, 0)] * terminal.sections
    most = min(problem.instance.vessels[vessel].max_cranes, terminal.cranes)
    positions = np.arange(terminal.sections)
    work = work_needed(choices, vessel, choices.required_work[0, vessel], positions)
    return [steps_for(terminal, needed, most) for needed in work.tolist()]


def obstacle(view: View, name: str, position: int, start: int) -> str:
    """Empty if only a solve can tell."""
    instance = view.instance
    if (vessel := instance.index.get(name)) is None:
        return ""
    label = instance.label(name)
    right, sections = position + instance.vessels[vessel].length, instance.terminal.sections
    if position < 0 or right > sections:
        return f"{label} must lie on the quay, which ends at {display.place(instance, sections)}."
    choices = without_locks(view).choices

    def shortest(vessel: int, position: int, start: int) -> Call:
        steps = shortest_stay(choices, 0, vessel, position)
        return Call(position=position, start=start, cranes=(1,) * steps)

    if start < (earliest := max(instance.now, int(choices.earliest_start[0, vessel]))):
        return f"{label} cannot berth before {display.instant(instance, earliest)}."
    call = shortest(vessel, position, start)
    if view.closed[start : call.end, position:right].any():
        return f"The quay there is closed before {label} could be done, even with its most cranes."
    locks, fixed = locks_of(instance), {}
    for other, (ship, now) in enumerate(zip(instance.vessels, view.schedule[0], strict=True)):
        if ship.alongside or locks.get(ship.id) == Locked(now.position, now.start):
            fixed[other] = shortest(other, now.position, now.start)
    for other in Occupancy(choices, 0, fixed).in_the_way(vessel, call):
        if (ship := instance.vessels[other]).alongside:
            until = display.instant(instance, fixed[other].end)
            return f"{ship.label} lies there until {until} at the earliest."
        return f"{ship.label} is locked there; unlock it, or put {label} elsewhere."
    return ""
