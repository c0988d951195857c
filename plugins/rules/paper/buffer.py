"""A baseline call may hold its sections, and spare cranes, beyond its own need."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from quayplan import Choices, Declaration, Instance, StageVariables, Violation, hookimpl
from quayplan.domain.plan import Call, Schedule
from quayplan.milp import Model, total


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("berth", "cranes"), enforces=("buffers",))


@hookimpl
def restrict(choices: Choices) -> None:
    choices.buffers = True


@hookimpl
def add_rows(choices: Choices, model: Model, stages: Sequence[StageVariables]) -> None:
    for call in stages[0].calls:
        fewest, most = call.vessel.min_cranes, call.vessel.max_cranes
        for step in () if call.fixed else call.held_steps:
            if model.bounds(call.buffer_cranes(step))[1] > 0:
                room = fewest * (call.holds(step) - call.worked(step))
                sizes = range(choices.least_gang(call.index, step), most)
                room += total(min(fewest, most - size) * call.gang(step, size) for size in sizes)
                model.add(call.buffer_cranes(step) <= room, f"buffer_cranes[{call.label},{step}]")


@hookimpl
def check(instance: Instance, schedule: Schedule) -> Iterator[Violation]:
    stage, total_steps = instance.stages[0], instance.horizon.total_steps
    for vessel, call in zip(instance.vessels, schedule[0], strict=True):
        steps = call.release - call.start
        if call.buffer_end is not None and not call.departure <= call.buffer_end <= total_steps:
            message = f"buffer_end must lie between its end, {call.departure}, and {total_steps}"
            yield Violation(message, stage, (vessel.id,), call.buffer_end)
        elif call.buffer_cranes is not None and len(call.buffer_cranes) != steps:
            message = f"buffer_cranes has {len(call.buffer_cranes)} entries for {steps} steps"
            yield Violation(message, stage, (vessel.id,), call.start)
        for step, held in enumerate(call.buffer_cranes or (), call.start):
            most = max(0, min(vessel.min_cranes, vessel.max_cranes - call.cranes_at(step)))
            if not 0 <= held <= most:
                message = f"holds {held} buffer cranes, and may hold 0 to {most}"
                yield Violation(message, stage, (vessel.id,), step)


@hookimpl
def finish(choices: Choices, schedule: Schedule) -> Iterator[Schedule]:
    """The longest buffers, then the buffer cranes that save the most setups."""
    baseline = list(schedule[0])
    for index, release in enumerate(latest_releases(choices, baseline)):
        call = baseline[index]
        held = tuple(call.buffer_cranes_at(step) for step in range(call.start, release))
        baseline[index] = attrs.evolve(call, buffer_end=release, buffer_cranes=held)
    yield [baseline, *schedule[1:]]
    yield [_share_spare_cranes(choices, [baseline, *schedule[1:]]), *schedule[1:]]


def latest_releases(choices: Choices, baseline: Sequence[Call]) -> Iterator[int]:
    instance = choices.instance
    starts = np.array([call.start for call in baseline])
    lefts = np.array([call.position for call in baseline])
    rights = lefts + [vessel.length for vessel in instance.vessels]
    for call, left, right in zip(baseline, lefts, rights, strict=True):
        sharing = starts[(lefts < right) & (left < rights)]
        following = np.append(sharing[sharing > call.start], sharing.min() + choices.period)
        release = min(int(following.min()) - choices.gap, instance.horizon.total_steps)
        if choices.uses("closed"):
            closed = choices.closed[call.departure : release, left:right].any(axis=1)
            release = call.departure + int(closed.argmax()) if closed.any() else release
        yield max(release, call.departure)


def _share_spare_cranes(choices: Choices, schedule: Schedule) -> list[Call]:
    """Each further crane of a vessel saves no more than the last, so the greedy is exact."""
    instance, baseline = choices.instance, schedule[0]
    spare = choices.capacity.tolist()
    savings: dict[tuple[int, int, int], float] = defaultdict(float)
    for index, (vessel, planned) in enumerate(zip(instance.vessels, baseline, strict=True)):
        for step, count in enumerate(planned.cranes, planned.start):
            spare[step % choices.period] -= count
        for stage, calls in zip(instance.stages[1:], schedule[1:], strict=True):
            for step, count in enumerate(calls[index].cranes, calls[index].start):
                if planned.start <= step < planned.release:
                    for extra in range(min(count - planned.cranes_at(step), vessel.min_cranes)):
                        savings[index, step, extra] += stage.probability
    held = [[0] * (call.release - call.start) for call in baseline]
    for index, step, _ in sorted(savings, key=lambda key: (-savings[key], key)):
        if spare[step % choices.period] > 0:
            spare[step % choices.period] -= 1
            held[index][step - baseline[index].start] += 1
    return [
        attrs.evolve(call, buffer_cranes=tuple(y)) for call, y in zip(baseline, held, strict=True)
    ]
