"""Gangs are hired for whole shifts, so each shift pays for the most cranes at work in it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs

from quayplan import (
    Declaration,
    Horizon,
    InputError,
    Instance,
    Quantity,
    StageVariables,
    fields,
    hookimpl,
)
from quayplan.milp import Linear, Model, total
from quayplan.units import Interval, StepDown


@attrs.frozen(kw_only=True)
class Labour:
    shift: Interval
    first: StepDown = StepDown(0)
    gang_cost: float = fields.number()

    def __attrs_post_init__(self) -> None:
        if self.shift < 1:
            raise InputError("shift must be at least 1 step; give the length of a shift")

    def shift_of(self, step: int, horizon: Horizon) -> int:
        """In a cycle of whole shifts, one may run across its end; else they begin anew in each."""
        since = step - self.first
        if horizon.keeps_to_the_clock(self.shift):
            since = horizon.on_the_clock(step) - horizon.on_the_clock(self.first)
        wraps = horizon.cyclic and horizon.steps % self.shift == 0
        return (since % horizon.steps if wraps else since) // self.shift


@hookimpl
def declare() -> Declaration:
    return Declaration(data=Labour)


@hookimpl
def add_rows(
    instance: Instance, model: Model, stages: Sequence[StageVariables], data: Labour
) -> None:
    most = sum(vessel.max_cranes for vessel in instance.vessels)
    for stage in stages:
        moment = {step: steps[0] for steps in stage.moments() for step in steps}
        at_work: dict[int, list[Linear]] = defaultdict(list)
        for call in stage.calls:
            for step in call.steps:
                at_work[moment[step]].append(call.cranes(step))
        hired: dict[int, Linear] = defaultdict(lambda: model.integer(0, most, "gangs hired"))
        for step, cranes in at_work.items():
            model.add(hired[data.shift_of(step, instance.horizon)] >= total(cranes), "gangs hired")
        stage.add_cost(data.gang_cost * total(hired.values()))


@hookimpl
def report(instance: Instance, stage: StageVariables, data: Labour) -> Iterator[Quantity]:
    moments, hired = stage.moments()[: instance.horizon.total_steps], defaultdict[int, float](float)
    shifts = [data.shift_of(steps[0], instance.horizon) for steps in moments]
    for shift, steps in zip(shifts, moments, strict=True):
        at_work = total(call.cranes(step) for call in stage.calls for step in steps)
        hired[shift] = max(hired[shift], at_work.constant)
    yield Quantity("Gangs hired", by_step=[hired[shift] for shift in shifts])
