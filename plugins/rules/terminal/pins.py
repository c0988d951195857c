"""Settled positions and starts. A start binds the baseline alone, since a ship may come late."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from quayplan import Choices, Declaration, InputError, Instance, Obstacle, hookimpl
from quayplan.domain import display
from quayplan.domain.words import when
from quayplan.units import Offset, SectionDown, StepUp, VesselId


@attrs.frozen(kw_only=True)
class Pin:
    vessel: VesselId
    position: SectionDown | None = None
    start: StepUp | None = None
    within: Offset | None = None
    """A guarantee: the longest that it waits after its arrival, whenever that is."""

    def __attrs_post_init__(self) -> None:
        if (self.position, self.start, self.within) == (None, None, None):
            raise InputError("pins nothing; add position, start or within")
        if (self.within or 0) < 0:
            raise InputError("within must not be negative")
        if self.within is not None and (self.position, self.start) != (None, None):
            raise InputError("give within in an entry of its own")

    def deadline(self, instance: Instance) -> int | None:
        """The last start that its guarantee allows."""
        vessel = instance.vessels[instance.index[self.vessel]]
        if self.within is None or vessel.alongside:
            return None
        return vessel.expected_start + int(self.within)


@hookimpl
def declare() -> Declaration:
    return Declaration(data=list[Pin], entries_restrict=True)


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Pin]) -> None:
    for pin in data:
        index = instance.index[pin.vessel]
        if pin.position is not None:
            choices.may_berth[index] &= np.arange(instance.terminal.sections) == pin.position
        if pin.start is not None:
            choices.earliest_start[0, index] = max(pin.start, choices.earliest_start[0, index])
            choices.latest_start[0, index] = min(pin.start, choices.latest_start[0, index])
        if (deadline := pin.deadline(instance)) is not None:
            choices.latest_start[0, index] = min(deadline, choices.latest_start[0, index])


@hookimpl
def describe(instance: Instance, vessels: Sequence[int], data: list[Pin]) -> Iterator[Obstacle]:
    for pin in (pin for pin in data if instance.index[pin.vessel] in vessels):
        if pin.within is not None:
            fact = f"{pin.vessel} is guaranteed a berth within {display.span(instance, pin.within)}"
            yield Obstacle(fact, f"withdraw the guarantee of {pin.vessel}")
            continue
        place = "" if pin.position is None else f" at {display.place(instance, pin.position)}"
        time = "" if pin.start is None else f" from {when(instance, pin.start)}"
        yield Obstacle(f"{pin.vessel} is locked{place}{time}", f"unlock {pin.vessel}")
