"""When the plan starts, and how long it must run to hold every call."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quayplan import limits
from quayplan.domain.horizon import Horizon
from quayplan.domain.instance import Instance, Terminal, Vessel
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.files.plain_data import structure
from quayplan.plugins.formats.tables.settings import Period
from quayplan.units import Duration, Instant

_SPARE, _SLOWEST = "48 h", 0.1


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
    config: Config,
    clock: Horizon,
) -> int:
    """As set; else two days more than it takes to serve the queue in order of arrival.

    It allows for the config's port stay and stoppages, which are read by `clock`.
    """
    if period.extension is not None:
        return period.in_steps(period.extension)
    idle = {}
    for vessel in vessels:
        own = {**vessel.extra, "before_work": 0} if vessel.alongside else vessel.extra
        idle[vessel.id] = idle_steps(config, own, terminal, clock)
    pace, lost = slowing(config, terminal, clock, steps)
    last = _queue_end(terminal, vessels, idle, pace) + math.ceil(lost)
    last = max(last, *(vessel.expected_end for vessel in vessels))
    return min(max(0, last - steps) + period.in_steps(_SPARE), limits.STEPS)


def _queue_end(
    terminal: Terminal, vessels: Sequence[Vessel], idle: Mapping[str, int], pace: float
) -> int:
    """The end of a simple plan. As that plan exists, a horizon that holds it is long enough."""
    quay_free, cranes_free = np.zeros(terminal.sections), np.zeros(terminal.cranes)
    for vessel in sorted(vessels, key=lambda v: (not v.alongside, v.earliest_start)):
        gangs = np.arange(vessel.min_cranes, min(vessel.max_cranes, terminal.cranes) + 1)
        free = sliding_window_view(quay_free, vessel.length).max(axis=1)
        start = np.maximum.outer(free, cranes_free[gangs - 1]).clip(vessel.earliest_start)
        preferred = vessel.berthed.position if vessel.berthed else vessel.preferred_position
        away = 0 * free if preferred is None else abs(np.arange(len(free)) - preferred)
        work = vessel.workload * (1 + terminal.deviation_factor * away)
        time = (work[:, None] / terminal.output(gangs)).clip(vessel.extra.get("longest_bay", 0))
        end = start + np.ceil(time / pace).clip(1) + idle.get(vessel.id, 0)
        if vessel.alongside:
            end[away != away.min()] = np.inf
        position, gang = divmod(int(end.argmin()), len(gangs))
        quay_free[position : position + vessel.length] = cranes_free[: gangs[gang]] = end.min()
        cranes_free.sort()
    return int(quay_free.max())


def _read(value: Any, kind: Any, terminal: Terminal, clock: Horizon) -> float:
    blank = Instance(terminal=terminal, horizon=clock, vessels=())
    with suppress(InputError):  # the rule itself reports bad data
        return float(structure(value, kind, on=blank))
    return 0


def idle_steps(config: Config, own: Mapping[str, Any], terminal: Terminal, clock: Horizon) -> int:
    """Before and after the work of a vessel with these fields of its own."""
    usual = config.rules.get("port_stay")
    given = {**(usual if isinstance(usual, Mapping) else {}), **own}
    sides = {"before_work", "after_work"} & given.keys()
    return int(sum(_read(given[side], Duration, terminal, clock) for side in sides))


def slowing(config: Config, terminal: Terminal, clock: Horizon, last: int) -> tuple[float, float]:
    """The least mean pace under repeated stoppages, and the length of the others up to `last`."""
    entries, share, lost = config.rules.get("stoppages"), 0.0, 0.0
    for entry in entries if isinstance(entries, list | tuple) else ():
        if not isinstance(entry, Mapping):
            continue
        start, end = (_read(entry.get(key), Instant, terminal, clock) for key in ("start", "end"))
        if every := _read(entry.get("every"), Duration, terminal, clock):
            loss = 1 - _read(entry.get("rate"), float, terminal, clock)
            share += max(loss * (end - start) / every, 0)
        elif start < last:
            lost += max(end - max(start, 0), 0)
    return max(1 - share, _SLOWEST), lost
