"""Only so many cranes can be manned in each shift. Buffer cranes need a gang too."""

from collections.abc import Iterator

import attrs
import numpy as np

from quayplan import (
    Choices,
    Declaration,
    Instance,
    Obstacle,
    Quantity,
    StageVariables,
    fields,
    hookimpl,
)
from quayplan.domain.words import counted
from quayplan.milp import total
from quayplan.plugins.rules.terminal.spans import Period


@attrs.frozen(kw_only=True)
class Shift(Period):
    gangs: int = fields.whole()


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("cranes",), data=list[Shift], entries_restrict=True)


@hookimpl
def restrict(choices: Choices, data: list[Shift]) -> None:
    for shift in data:
        np.minimum(
            choices.crane_limit, shift.gangs, out=choices.crane_limit, where=shift.mask(choices)
        )


@hookimpl
def report(stage: StageVariables, choices: Choices) -> Iterator[Quantity]:
    manned = [
        total(call.cranes(t) + call.buffer_cranes(t) for call in stage.calls for t in steps)
        for steps in stage.moments()[: choices.sizes["step"]]
    ]
    limits = np.minimum(choices.capacity, choices.sizes["crane"])
    yield Quantity("Gangs in use", by_step=manned, limit=limits[: len(manned)])


@hookimpl
def describe(instance: Instance, data: list[Shift]) -> Iterator[Obstacle]:
    for shift in data:
        fact = f"at most {counted(shift.gangs, 'gang')} can work {shift.words(instance)}"
        if shift.gangs == 0:
            yield Obstacle(fact, "put that time under stoppages, so that ships can stay through it")
        else:
            yield Obstacle(fact, "add a gang to the shift")
