"""The arithmetic of work that formulations and methods share. The checker has its own."""

from typing import Any

import numpy as np

from quayplan.domain.choices import UNLIMITED, Choices, Counts
from quayplan.domain.instance import Instance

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


def least_crane_steps(
    work: float, durations: Counts, fewest: int, most: int, interference: float
) -> Counts:
    """The fewest crane-steps that do `work` in each duration, or UNLIMITED.

    Cranes hinder each other, so an even spread does the most: a gang of one size, and of the
    next size in some steps.
    """
    steps = np.full(len(durations), UNLIMITED)
    for gang in range(most, fewest - 1, -1):
        short = work - TOLERANCE - durations * gang**interference
        if gang < most:
            gain = (gang + 1) ** interference - gang**interference
            raised = np.ceil(np.clip(short / max(gain, 1e-18), 0, UNLIMITED) - 1e-9).astype(
                np.int64
            )
            steps = np.where(raised <= durations, gang * durations + raised, steps)
        else:
            steps = np.where(short <= 1e-12, gang * durations, steps)
    return steps
