"""Berths and berthing times that have been promised. `commitments` writes them down."""

import attrs
import numpy as np

from quayplan import Choices, Declaration, Instance, fields, hookimpl
from quayplan.units import SectionDown, StepUp, VesselId


@attrs.frozen(kw_only=True)
class Promise:
    vessel: VesselId
    position: SectionDown | None = None
    position_cost: float = fields.number(default=0.0)
    start: StepUp | None = None
    start_cost: float = fields.number(default=0.0)

    def kept_start(self, instance: Instance) -> int | None:
        """The promised time, or else the first that the ship's own lateness leaves."""
        vessel = instance.vessels[instance.index[self.vessel]]
        return None if self.start is None else max(self.start, vessel.earliest_start, instance.now)


@hookimpl
def declare() -> Declaration:
    return Declaration(data=list[Promise])


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Promise]) -> None:
    sections, steps = (np.arange(choices.sizes[axis]) for axis in ("section", "step"))
    for promise in data:
        vessel, start = instance.index[promise.vessel], promise.kept_start(instance)
        if promise.position is not None:
            elsewhere = sections != promise.position
            choices.baseline_position_cost[vessel] += promise.position_cost * elsewhere
        if start is not None:
            choices.baseline_start_cost[vessel] += promise.start_cost * (steps != start)
