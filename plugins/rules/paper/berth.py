"""Two vessels that share a section never share a step."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from quayplan import Choices, Declaration, Instance, Obstacle, Violation, hookimpl
from quayplan.domain.plan import Schedule
from quayplan.domain.words import extent
from quayplan.formulation import CallVariables, StageVariables
from quayplan.milp import Model, total
from quayplan.milp.expression import Block


@hookimpl
def declare() -> Declaration:
    return Declaration(enforces=("exclusive", "gap", "closed"))


@hookimpl
def restrict(choices: Choices) -> None:
    choices.exclusive = True


@hookimpl
def add_rows(choices: Choices, model: Model, stages: Sequence[StageVariables]) -> None:
    closed = choices.uses("closed")
    blocking = cache(partial(_blocking, gap=choices.gap))
    for stage in stages:
        for one, two in stage.pairs():
            _keep_apart(model, stage, one, two, choices.gap, blocking)
        # Implied by the pairs, but it makes the relaxation far tighter.
        for present in stage.holding():
            taken = total(call.vessel.length * call.holds(step) for call, step in present)
            room = choices.instance.terminal.sections
            if closed:
                room -= int(choices.closed[[step for _, step in present]].all(axis=0).sum())
            if model.bounds(taken)[1] > room:
                model.add(taken <= room, f"quay_length[{stage.id},{present[0][1]}]")
        for call in stage.calls if closed else ():
            if not call.fixed:
                _avoid_closed(model, choices, call)


def _blocking(call: CallVariables, gap: int) -> Block:
    """Whether it keeps others off its sections, for each step from the first that it may hold."""
    steps = range(call.held_steps.start, call.held_steps.stop + gap)
    return Block.of([call.started_by(step) - call.released_by(step - gap) for step in steps])


def _keep_apart(
    model: Model,
    stage: StageVariables,
    one: CallVariables,
    two: CallVariables,
    gap: int,
    blocking: Callable[[CallVariables], Block],
) -> None:
    first = max(one.held_steps.start, two.held_steps.start)
    last = min(one.held_steps.stop, two.held_steps.stop) + gap
    if first >= last:
        return
    apart = stage.apart(one, two)
    if model.bounds(apart)[0] >= 1:
        return
    name = f"{one.label},{two.vessel.id}"
    # Two stays meet, if at all, at the step where the later one starts.
    steps = np.arange(first, min(last, max(one.steps.stop, two.steps.stop)))
    both = blocking(one)[steps - one.held_steps.start] + blocking(two)[steps - two.held_steps.start]
    unless_apart = Block.repeated(-apart, len(steps))
    model.add_block(both + unless_apart, 1, f"apart[{name}]", first)
    model.add(apart <= 1, f"one_side[{name}]")
    wanted_one, wanted_two = one.vessel.preferred_position, two.vessel.preferred_position
    if wanted_one is not None and wanted_two is not None:
        # To lie side by side, the two must together give way by as much as they would overlap.
        way = max(0, wanted_one + one.vessel.length - wanted_two) * stage.left_of(one, two)
        way += max(0, wanted_two + two.vessel.length - wanted_one) * stage.left_of(two, one)
        model.add(one.deviation + two.deviation >= way, f"give_way[{name}]")


def _avoid_closed(model: Model, choices: Choices, call: CallVariables) -> None:
    for step in call.held_steps:
        if choices.closed[step].any():
            barred = np.flatnonzero(choices.touching(call.index, choices.closed[step]))
            there = total(call.at_position(int(position)) for position in barred)
            model.add(call.holds(step) + there <= 1, f"closed[{call.label},{step}]")


@hookimpl
def check(instance: Instance, schedule: Schedule) -> Iterator[Violation]:
    sections = instance.terminal.sections
    for stage, calls in zip(instance.stages, schedule, strict=True):
        by_start = sorted(zip(instance.vessels, calls, strict=True), key=lambda item: item[1].start)
        for place, (vessel, call) in enumerate(by_start):
            left, right = call.position, call.position + vessel.length
            if left < 0 or right > sections:
                message = f"lies on sections {left}-{right}, off the quay of {sections}"
                yield Violation(message, stage, (vessel.id,), call.start)
            for other, later in by_start[place + 1 :]:
                if later.start >= call.release:
                    break
                low, high = max(left, later.position), min(right, later.position + other.length)
                if low < high:
                    message = f"overlap on sections {low}-{high}"
                    if later.start >= call.departure:
                        message += f", in the buffer of {vessel.id}"
                    yield Violation(message, stage, (vessel.id, other.id), later.start)


@hookimpl(trylast=True)
def describe(instance: Instance, vessels: Sequence[int]) -> Iterator[Obstacle]:
    if len(vessels) > 1:
        lengths = " + ".join(extent(instance, instance.vessels[index].length) for index in vessels)
        quay = extent(instance, instance.terminal.sections)
        fact = f"they share a quay of {quay} and may not overlap"
        fact += f" (they need {lengths})" if len(vessels) <= 12 else ""
        yield Obstacle(fact, "move one of the calls to another time or quay")
