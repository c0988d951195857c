"""The plain reasons why a ship cannot lie where it was dropped. They need no solver to prove."""

from functools import lru_cache

import numpy as np

from quayplan.domain import display
from quayplan.domain.work import TOLERANCE, work_needed
from quayplan.plugins.board.locks import Locked, locks_of, with_locks
from quayplan.plugins.formats.report.view import View
from quayplan.revising.causes import Causes
from quayplan.solving.problem import Problem


@lru_cache(maxsize=3)
def without_locks(view: View) -> Problem:
    """A drag replaces the ship's lock, so that is no limit to it."""
    if not locks_of(view.instance):
        return view.problem
    return Problem.build(with_locks(view.instance, {}), view.problem.config)


def shortest_stays(problem: Problem, stage: int, vessel: int) -> list[int]:
    """By position, the steps of work with all the cranes that the vessel can have."""
    choices, terminal = problem.choices, problem.instance.terminal
    if (tabled := choices.handling[stage, vessel]).any():
        return [int(tabled[tabled > 0].min())] * terminal.sections
    most = min(problem.instance.vessels[vessel].max_cranes, terminal.cranes)
    positions = np.arange(terminal.sections)
    work = work_needed(choices, vessel, choices.required_work[stage, vessel], positions)
    steps = np.ceil((work - TOLERANCE) / most**terminal.interference)
    return [max(1, int(count)) for count in steps.tolist()]


def obstacle(view: View, name: str, position: int, start: int) -> str:
    """Empty if only a solve can tell."""
    instance = view.instance
    if (vessel := instance.index.get(name)) is None:
        return ""
    right, sections = position + instance.vessels[vessel].length, instance.terminal.sections
    if position < 0 or right > sections:
        return f"{name} must lie on the quay, which ends at {display.place(instance, sections)}."
    choices, causes = without_locks(view).choices, Causes(view.problem, view.schedule)
    if start < (earliest := max(0, int(choices.earliest_start[causes.stage.index, vessel]))):
        return f"{name} cannot berth before {display.instant(instance, earliest)}."
    end = start + causes.shortest(vessel, position)
    if choices.uses("closed") and choices.closed[start:end, position:right].any():
        return f"The quay there is closed before {name} could be done, even with its most cranes."
    for other, lock in locks_of(instance).items() if choices.exclusive else ():
        if other != name and _takes(causes, other, lock, range(position, right), range(start, end)):
            return f"{other} is locked there; unlock it, or put {name} elsewhere."
    return ""


def _takes(causes: Causes, name: str, lock: Locked, sections: range, steps: range) -> bool:
    """Whether even its shortest call would."""
    if lock.position is None or lock.start is None:
        return False
    vessel = causes.instance.index[name]
    right = lock.position + causes.instance.vessels[vessel].length
    end = lock.start + causes.shortest(vessel, lock.position)
    along = lock.position < sections.stop and sections.start < right
    return along and lock.start < steps.stop and steps.start < end
