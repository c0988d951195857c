"""Among positions that cost the same, takes the one that a planner expects.

A search leaves ships wherever they happen to be when a move is free. This brings each baseline
call back to its preferred position, and each recovery back to the baseline's, where that is free.
"""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from quayplan import Call, Choices, hookimpl
from quayplan.domain.plan import Schedule
from quayplan.domain.work import TOLERANCE, work_at, work_of


# First, since buffers and names follow from positions.
@hookimpl(tryfirst=True)
def finish(choices: Choices, schedule: Schedule) -> Iterator[Schedule]:
    if choices.names_bind:
        return  # A move might leave a gang without cranes that it can use.
    baseline, scenarios = schedule[0], schedule[1:]
    # A baseline whose cranes have names is a finished one, which people may have seen.
    is_fresh = not choices.announced and all(call.first_crane is None for call in baseline)
    if is_fresh and not (choices.uses("move_cost") or choices.uses("move_rate")):
        preferred = [vessel.preferred_position for vessel in choices.instance.vessels]
        # Each keeps clear of all the buffer that any other could use.
        needed = [max(call.departure for call in calls) for calls in zip(*schedule, strict=True)]
        baseline = _moved(choices, 0, baseline, preferred, needed)
    planned = [call.position for call in baseline]
    tidied = [baseline]
    for stage, calls in enumerate(scenarios, 1):
        tidied.append(_moved(choices, stage, calls, planned, [call.departure for call in calls]))
    yield tidied


def _moved(
    choices: Choices,
    stage: int,
    calls: Sequence[Call],
    targets: Sequence[int | None],
    until: Sequence[int],
) -> list[Call]:
    lengths = np.array([vessel.length for vessel in choices.instance.vessels])
    lefts = np.array([call.position for call in calls])
    starts = np.array([call.start for call in calls])
    ends = np.maximum(until, [call.release for call in calls]) + choices.gap
    wanted = [
        (v, t)
        for v, t in enumerate(targets)
        if t is not None and _is_no_worse(choices, stage, v, calls[v], t, until[v])
    ]
    result = list(calls)
    # One move may clear the way for another.
    for vessel, target in wanted * 2:
        if lefts[vessel] != target:
            meets = (starts < ends[vessel]) & (starts[vessel] < ends)
            meets |= np.maximum(ends - starts[vessel], ends[vessel] - starts) > choices.period
            meets[vessel] = False
            if not np.any(meets & (lefts < target + lengths[vessel]) & (target < lefts + lengths)):
                lefts[vessel], result[vessel] = target, attrs.evolve(calls[vessel], position=target)
    return result


def _is_no_worse(
    choices: Choices, stage: int, vessel: int, call: Call, target: int, until: int
) -> bool:
    """Whether the call, with the cranes that it has, could lie at `target` if it were alone."""
    instance = choices.instance
    right = target + instance.vessels[vessel].length
    if target == call.position or target < 0 or right > instance.terminal.sections:
        return False
    here, there = choices.place_cost(stage, vessel, [call.position, target])
    return bool(
        work_of(choices, vessel, call) >= work_at(choices, stage, vessel, target) - TOLERANCE / 2
        and choices.may_berth[vessel, target]
        and there <= here
        and not choices.closed[call.start : max(until, call.release), target:right].any()
    )
