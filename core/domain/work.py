"""The arithmetic of work that formulations and methods share. The checker has its own."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from quayplan.domain.choices import UNLIMITED, Choices, Counts
from quayplan.domain.instance import Instance, Terminal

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


def work_done(terminal: Terminal, gangs: Iterable[int]) -> float:
    return float(sum(map(terminal.output, gangs)))


def steps_for(terminal: Terminal, work: float, gang: int) -> int:
    """How long this gang takes."""
    return max(1, math.ceil((work - TOLERANCE) / terminal.output(gang)))


def shortest_stay(choices: Choices, stage: int, vessel: int, position: int) -> int:
    """The steps of work there with all the cranes that it can have."""
    if (tabled := choices.handling[stage, vessel]).any():
        return int(tabled[tabled > 0].min())
    terminal = choices.instance.terminal
    most = min(choices.instance.vessels[vessel].max_cranes, terminal.cranes)
    return steps_for(terminal, work_at(choices, stage, vessel, position), most)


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
            raised = np.ceil(np.clip(short / max(gain, 1e-18), 0, UNLIMITED) - 1e-9).astype(
                np.int64
            )
            steps = np.where(raised <= durations, gang * durations + raised, steps)
        else:
            steps = np.where(short <= 1e-12, gang * durations, steps)
    return steps
