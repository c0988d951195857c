"""Each vessel's cranes are consecutive, and cranes never cross."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import attrs
import numpy as np

from quayplan import Choices, Declaration, Instance, Obstacle, Violation, fields, hookimpl
from quayplan.domain.naming import name_cranes
from quayplan.domain.plan import Schedule
from quayplan.formulation import CallVariables, Formulation, StageVariables
from quayplan.formulation.free import FreeCall
from quayplan.milp import Linear, Model, dot


@attrs.frozen
class Settings:
    rows: bool = fields.flag(False)
    """Put the names in the model even where they could be given afterwards."""


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("berth", "cranes"), settings=Settings, enforces=("named",))


@hookimpl
def restrict(choices: Choices) -> None:
    choices.named = True


# Last, to see whether another rule has asked for a crane's name.
@hookimpl(trylast=True)
def add_rows(
    choices: Choices,
    model: Model,
    formulation: Formulation,
    stages: Sequence[StageVariables],
    settings: Settings,
) -> None:
    _keep_given_names(model, choices, formulation)
    if not (settings.rows or choices.names_bind or formulation.has_names):
        return
    for call in formulation.free.values():
        _keep_to_usable_cranes(model, choices, call)
    for stage in stages:
        for present in stage.holding():
            for one, two in combinations([item for item in present if item[1] in item[0].steps], 2):
                if one[0] is not two[0] and not (one[0].fixed and two[0].fixed):
                    _keep_in_order(model, choices, stage, one, two)


def _keep_in_order(
    model: Model,
    choices: Choices,
    stage: StageVariables,
    one: tuple[CallVariables, int],
    two: tuple[CallVariables, int],
) -> None:
    """If both calls are worked in their steps, the one on the left has the lower cranes."""
    terminal = choices.instance.terminal
    name = f"crane_order[{one[0].label},{two[0].vessel.id},{one[1]}]"
    idle = 2 - one[0].worked(one[1]) - two[0].worked(two[1])
    if choices.exclusive:
        sides = stage.left_of(one[0], two[0]), stage.left_of(two[0], one[0])
        # The rows of `berth` imply this, but those of a plugin in its place need not.
        model.add(sides[0] + sides[1] + idle >= 1, name)
    else:
        side = model.binary(name)
        sides, offset = (side, 1 - side), one[0].position - two[0].position
        model.add(offset <= terminal.sections * (1 - side), name)
        model.add(offset >= -terminal.sections * side, name)
    for (left, (right, step)), is_left in zip(((one, two), (two, one)), sides, strict=True):
        if model.bounds(excused := 1 - is_left + idle)[0] < 1:
            model.add(_beyond(*left) <= right.first_crane(step) + terminal.cranes * excused, name)


def _keep_given_names(model: Model, choices: Choices, formulation: Formulation) -> None:
    """Settled names matter to the model only in steps whose cranes the cycle shares with others."""
    shared = choices.sizes["step"] - choices.period
    for call in formulation.free.values() if choices.uses("first_cranes") else ():
        for step in range(call.steps.start, min(call.steps.stop, shared)):
            if first := int(choices.first_cranes[call.index, step]):
                model.add(call.first_crane(step) == first, f"given_name[{call.label},{step}]")


def _beyond(call: CallVariables, step: int) -> Linear:
    """The number of the first crane to the right of the call's."""
    return call.first_crane(step) + call.cranes(step)


def _keep_to_usable_cranes(model: Model, choices: Choices, call: FreeCall) -> None:
    cranes, positions = choices.instance.terminal.cranes, call.domain.positions.tolist()
    lowest: Linear = 1
    highest: Linear = cranes
    holes: dict[int, Linear] = {}
    if choices.uses("reach") or choices.uses("may_use"):
        serving = np.array([choices.serving(call.index, position) for position in positions])
        here = [call.at_position(position) for position in positions]
        first = serving.argmax(axis=1) + 1
        last = np.where(serving.any(axis=1), cranes - serving[:, ::-1].argmax(axis=1), 0)
        lowest, highest = dot(first, here), dot(last, here)
        for crane in range(1, cranes + 1):
            if (skipped := (first < crane) & (crane < last) & ~serving[:, crane - 1]).any():
                holes[crane] = dot(skipped, here)
    for step in call.steps:
        if model.bounds(call.cranes(step))[1] == 0:
            continue
        name = f"usable_cranes[{call.label},{step}]"
        model.add(call.first_crane(step) >= lowest, name)
        model.add(_beyond(call, step) <= highest + 1, name)
        out = {int(crane) + 1: 1 for crane in np.flatnonzero(choices.crane_out[step])}
        for crane, barred in (holes | out).items():
            passes = model.binary(f"right_of_crane[{call.label},{step},{crane}]")
            excused = 2 - barred - call.worked(step)
            model.add(_beyond(call, step) <= crane + cranes * (passes + excused), name)
            model.add(call.first_crane(step) >= crane + 1 - crane * (1 - passes + excused), name)


@hookimpl
def check(instance: Instance, choices: Choices, schedule: Schedule) -> Iterator[Violation]:
    cranes = instance.terminal.cranes
    for stage, calls in zip(instance.stages, schedule, strict=True):
        gangs = defaultdict(list)
        for vessel, call in zip(instance.vessels, calls, strict=True):
            if call.first_crane is None or len(call.first_crane) != len(call.cranes):
                message = f"first_crane must name a crane for each of its {len(call.cranes)} steps"
                yield Violation(message, stage, (vessel.id,), call.start)
                continue
            blocks = zip(call.first_crane, call.cranes, strict=True)
            for step, (first, count) in enumerate(blocks, call.start):
                if count == 0:
                    continue
                last = first + count - 1
                if first < 1 or last > cranes:
                    message = f"has cranes {first}-{last}, and the terminal has 1-{cranes}"
                    yield Violation(message, stage, (vessel.id,), step)
                moment = step % instance.horizon.steps if choices.cyclic else step
                gangs[moment].append((call.position, first, last, vessel.id))
        for step, present in gangs.items():
            present.sort()
            for (_, first, last, left), (_, next_first, next_last, right) in pairwise(present):
                if next_first <= last:
                    message = (
                        f"{left} lies further left with cranes {first}-{last}, "
                        f"so {right} cannot have {next_first}-{next_last}"
                    )
                    yield Violation(message, stage, (left, right), step)


@hookimpl(trylast=True)
def describe() -> Iterator[Obstacle]:
    yield Obstacle("a vessel's cranes stand side by side, and cranes cannot pass each other", "")


@hookimpl(trylast=True)
def finish(choices: Choices, schedule: Schedule) -> Iterator[Schedule]:
    named = (
        name_cranes(choices, dict(enumerate(calls)), {} if stage else choices.announced)
        for stage, calls in enumerate(schedule)
    )
    yield [list(new.values()) if new else old for new, old in zip(named, schedule, strict=True)]
