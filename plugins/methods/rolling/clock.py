"""Shares the time out among stages and windows."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from quayplan.solving.run import Run

T = TypeVar("T")
_LEAST_SECONDS = 0.5
"""Less is of no use to a MILP, so when time is short the last windows go without."""


def turn(run: Run, left: int) -> Run:
    """The time of the next of `left` windows. What it does not use passes on."""
    return run.share(at_most=max(2 * run.remaining / (left + 1), _LEAST_SECONDS))


def each_stage(
    work: Callable[[int, Run], T], stages: Sequence[int], threads: int, run: Run
) -> list[T]:
    """Work on the stages side by side, each with its share of the time."""

    def timed(place: int) -> T:
        return work(stages[place], run.share(1 / math.ceil((len(stages) - place) / threads)))

    with ThreadPoolExecutor(threads) as pool:
        try:
            return list(pool.map(timed, range(len(stages))))
        except KeyboardInterrupt:
            run.stop.set()
            raise
