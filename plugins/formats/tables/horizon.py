"""When the plan starts, and how long it must run to hold every call."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quayplan import limits
from quayplan.domain.instance import Horizon, Terminal, Vessel
from quayplan.extension.config import Config
from quayplan.plugins.formats.tables.pauses import idle_steps, slowing
from quayplan.plugins.formats.tables.settings import Period

_SPARE = "48 h"


def clock_for(period: Period, first_arrival: datetime) -> Horizon:
    """A horizon that can turn dates into steps, but whose length is still open."""
    clock = Horizon(
        steps=1, cyclic=period.cyclic, step_minutes=period.step_minutes, timezone=period.timezone
    )
    midnight = clock.local(first_arrival).replace(hour=0, minute=0, second=0, fold=0)
    start = clock.local(period.start or midnight)
    start = start.replace(tzinfo=start.tzinfo or first_arrival.tzinfo)
    # With a plain offset, as a saved instance has it.
    return attrs.evolve(clock, start=datetime.fromisoformat(start.isoformat()))


def steps_for(period: Period, vessels: Sequence[Vessel]) -> int:
    """As set; else a week if the plan repeats; else whole days, up to the last departure."""
    if period.steps is not None or period.cyclic:
        return period.in_steps(period.steps or "7 d")
    minutes = max(1, *(vessel.expected_end for vessel in vessels)) * period.step_minutes
    return period.in_steps(f"{math.ceil(minutes / (24 * 60))} d")


def extension_for(
    period: Period,
    steps: int,
    terminal: Terminal,
    vessels: Sequence[Vessel],
    rules: tuple[Config, Horizon] | None = None,
) -> int:
    """As set; else two days more than it takes to serve the queue in order of arrival.

    `rules` are a config whose port stay and stoppages to allow for, and the clock to read them by.
    """
    if period.extension is not None:
        return period.in_steps(period.extension)
    idle, pace, lost = dict[str, int](), 1.0, 0.0
    if rules:
        config, clock = rules
        idle = {vessel.id: idle_steps(config, vessel.extra, terminal, clock) for vessel in vessels}
        pace, lost = slowing(config, terminal, clock, steps)
    last = _queue_end(terminal, vessels, idle, pace) + math.ceil(lost)
    last = max(last, *(vessel.expected_end for vessel in vessels))
    return min(max(0, last - steps) + period.in_steps(_SPARE), limits.STEPS)


def _queue_end(
    terminal: Terminal, vessels: Sequence[Vessel], idle: Mapping[str, int], pace: float
) -> int:
    """The end of a simple plan. As that plan exists, a horizon that holds it is long enough."""
    quay_free, cranes_free = np.zeros(terminal.sections), np.zeros(terminal.cranes)
    for vessel in sorted(vessels, key=lambda v: (not v.extra.get("alongside"), v.earliest_start)):
        gangs = np.arange(vessel.min_cranes, min(vessel.max_cranes, terminal.cranes) + 1)
        free = sliding_window_view(quay_free, vessel.length).max(axis=1)
        start = np.maximum.outer(free, cranes_free[gangs - 1]).clip(vessel.earliest_start)
        preferred = vessel.preferred_position
        away = 0 * free if preferred is None else abs(np.arange(len(free)) - preferred)
        work = vessel.workload * (1 + terminal.deviation_factor * away)
        time = (work[:, None] / terminal.output(gangs)).clip(vessel.extra.get("longest_bay", 0))
        end = start + np.ceil(time / pace).clip(1) + idle.get(vessel.id, 0)
        if vessel.extra.get("alongside"):
            end[away != away.min()] = np.inf
        position, gang = divmod(int(end.argmin()), len(gangs))
        quay_free[position : position + vessel.length] = cranes_free[: gangs[gang]] = end.min()
        cranes_free.sort()
    return int(quay_free.max())
