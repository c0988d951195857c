"""The arithmetic of work that formulations and methods share. The checker has its own."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from quayplan.domain.choices import UNLIMITED, Amounts, Choices, Counts
from quayplan.domain.instance import Instance, Terminal
from quayplan.domain.plan import Call

TOLERANCE = 1e-6


def deviations(instance: Instance, vessel: int, positions: Counts) -> Counts:
    preferred = instance.vessels[vessel].preferred_position
    return np.zeros_like(positions) if preferred is None else np.abs(positions - preferred)


def work_needed(choices: Choices, vessel: int, work: float, positions: Counts) -> Any:
    """What this much of `Choices.required_work` comes to at each position, which is no less."""
    distances = deviations(choices.instance, vessel, positions)
    needed = work * (1 + choices.instance.terminal.deviation_factor * distances)
    if "work_factor" not in choices.given:
        return needed
    return needed * choices.work_factor[vessel, positions] / choices.work_factor[vessel].min()


def work_at(choices: Choices, stage: int, vessel: int, position: int) -> float:
    """The crane-steps that the vessel needs there; 0 if a table gives its handling times."""
    workload = choices.required_work[stage, vessel]
    return float(work_needed(choices, vessel, workload, np.array(position)))


def effort_at(choices: Choices, vessel: int, position: int) -> float:
    """How many times its workload the vessel needs there."""
    lowest = choices.work_factor[vessel].min()
    return float(work_needed(choices, vessel, lowest, np.array(position)))


def work_of(choices: Choices, vessel: int, call: Call) -> float:
    """The crane-steps that the call does, at the pace of each step."""
    output = choices.instance.terminal.output
    steps = enumerate(call.cranes, call.start)
    return float(sum(output(gang) * choices.pace_at(vessel, step) for step, gang in steps))


def work_times(choices: Choices, vessel: int, starts: Counts, ends: Counts) -> Amounts | Counts:
    """For each stay: its time for work, in steps at full pace."""
    if not choices.paced:
        return ends - starts
    clock = choices.work_clock[vessel]
    return np.asarray(clock[ends] - clock[np.minimum(starts + choices.before_work[vessel], ends)])


def work_ends(choices: Choices, vessel: int, starts: Any, time: float) -> Any:
    """For each start: the first end that gives this time for work and for the longest bay.

    It lies past T if there is none.
    """
    time = max(time, choices.least_work_time[vessel]) - TOLERANCE
    clock, begins = choices.work_clock[vessel], starts + choices.before_work[vessel]
    return np.maximum(np.searchsorted(clock, clock.take(begins, mode="clip") + time), begins + 1)


def longest_span(choices: Choices, vessel: int, time: int) -> int:
    """The most steps from a start to the end of this much time for work."""
    if not choices.paced:
        return time
    starts = np.arange(choices.sizes["step"])
    return int((np.minimum(work_ends(choices, vessel, starts, time), len(starts)) - starts).max())


def with_pauses(choices: Choices, vessel: int, start: int, gangs: Iterable[int]) -> tuple[int, ...]:
    """The cranes of a call that has these gangs in turn, and none where it must lie idle."""
    if not choices.paced:
        return tuple(gangs)
    cranes = [0] * int(choices.before_work[vessel])
    for gang in filter(None, gangs):
        while not choices.pace_at(vessel, start + len(cranes)):
            cranes.append(0)
        cranes.append(gang)
    return tuple(cranes)


def even_gang(choices: Choices, vessel: int, start: int, end: int, gang: int) -> tuple[int, ...]:
    """The cranes of a call that has this gang whenever it can be worked."""
    return tuple(0 if choices.is_idle(vessel, start, step) else gang for step in range(start, end))


def end_with(choices: Choices, vessel: int, start: int, work: float, gang: int) -> int:
    """When this gang has done the work, if the vessel berths at `start`."""
    terminal = choices.instance.terminal
    if not choices.paced:
        return start + steps_for(terminal, work, gang)
    # `work_ends` allows for rounding in the time; here it is allowed for in the work.
    time = (work - TOLERANCE / 2) / terminal.output(gang) + TOLERANCE
    return int(work_ends(choices, vessel, start, time))


def steps_for(terminal: Terminal, work: float, gang: int) -> int:
    """How long this gang takes."""
    return max(1, math.ceil((work - TOLERANCE) / terminal.output(gang)))


def shortest_stay(choices: Choices, stage: int, vessel: int, position: int) -> int:
    """The steps of work there with all the cranes that it can have."""
    bay = math.ceil(choices.least_work_time[vessel] - TOLERANCE)
    if (tabled := choices.handling[stage, vessel]).any():
        return max(int(tabled[tabled > 0].min()), bay)
    terminal = choices.instance.terminal
    most = min(choices.instance.vessels[vessel].max_cranes, terminal.cranes)
    return max(steps_for(terminal, work_at(choices, stage, vessel, position), most), bay)


def quickest_call(choices: Choices, stage: int, vessel: int, position: int, start: int) -> Call:
    """With all the cranes that it can have. It may end past T, and waits for no tide."""
    most = min(choices.instance.vessels[vessel].max_cranes, choices.instance.terminal.cranes)
    end = start + shortest_stay(choices, stage, vessel, position)
    if choices.paced and choices.handling[stage, vessel].any():
        end = int(work_ends(choices, vessel, start, end - start))
    elif choices.paced:
        work = work_at(choices, stage, vessel, position)
        end = max(end, end_with(choices, vessel, start, work, most))
    after = int(choices.after_work[vessel])
    cranes = even_gang(choices, vessel, start, end, most)
    return Call(position=position, start=start, cranes=cranes, leave=end + after if after else None)


def least_crane_steps(
    work: float, durations: Counts, fewest: int, most: int, terminal: Terminal
) -> Counts:
    """The fewest crane-steps that do `work` in each duration, or UNLIMITED.

    Cranes hinder each other, so an even spread does the most: a gang of one size, and of the
    next size in some steps.
    """
    steps = np.full(len(durations), UNLIMITED)
    for gang in range(most, fewest - 1, -1):
        short = work - TOLERANCE - durations * terminal.output(gang)
        if gang < most:
            gain = terminal.output(gang + 1) - terminal.output(gang)
            needed = np.clip(short / max(gain, 1e-18), 0, UNLIMITED)
            raised = np.ceil(needed - 1e-9).astype(np.int64)
            steps = np.where(raised <= durations, gang * durations + raised, steps)
        else:
            steps = np.where(short <= 1e-12, gang * durations, steps)
    return steps
