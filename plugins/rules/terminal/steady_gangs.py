"""One block of cranes for the whole stay, with handling times from the work rule or a table."""

import math
from collections.abc import Iterator, Sequence

import attrs

from quayplan import Choices, Declaration, InputError, Instance, Obstacle, fields, hookimpl, limits
from quayplan.domain.words import joined
from quayplan.plugins.rules.terminal.spans import chosen
from quayplan.units import VesselId


@attrs.frozen
class Steady:
    vessels: list[VesselId] | None = None


@attrs.frozen
class Table:
    handling_steps: tuple[int, ...] | None = fields.wholes(1, limits.STEPS, default=None)
    """The length of its stay with min_cranes, one more, and so on up to max_cranes."""


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("named_cranes",), data=Steady, vessel_fields=Table)


@hookimpl
def restrict(
    instance: Instance, choices: Choices, data: Steady | None, vessel_fields: Sequence[Table]
) -> None:
    if data is not None:
        choices.steady[chosen(instance, data.vessels)] = True
    for index, (vessel, table) in enumerate(zip(instance.vessels, vessel_fields, strict=True)):
        if table.handling_steps is None:
            continue
        gangs = slice(vessel.min_cranes, vessel.max_cranes + 1)
        if len(table.handling_steps) != gangs.stop - gangs.start:
            raise InputError(
                f"vessel {vessel.id}: handling_steps must have one entry for each gang "
                f"from {vessel.min_cranes} to {vessel.max_cranes} cranes"
            )
        past = len(vessel.berthed.gangs) if vessel.berthed else 0
        for stage in instance.stages:
            # A heavier scenario takes longer in proportion.
            scale = stage.workloads[index] / vessel.workload if vessel.workload else 1
            scaled = [min(steps * scale - past, 2 * limits.STEPS) for steps in table.handling_steps]
            choices.handling[stage.index, index, gangs] = [
                max(1, math.ceil(steps - 1e-9)) for steps in scaled
            ]


@hookimpl
def describe(
    instance: Instance, vessels: Sequence[int], data: Steady | None, vessel_fields: Sequence[Table]
) -> Iterator[Obstacle]:
    steady = chosen(instance, data.vessels) if data else []
    for index in vessels:
        name = instance.vessels[index].id
        fact = f"{name} keeps one block of cranes for its whole stay"
        if table := vessel_fields[index].handling_steps:
            steps = joined(map(str, table), "or")
            yield Obstacle(f"{fact}, with handling_steps of {steps}", "shorten a handling time")
        elif index in steady:
            yield Obstacle(fact, "let a gang change during a stay")
