"""Settled positions and starts. A start binds the baseline alone, since a ship may come late."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from quayplan import Choices, Declaration, InputError, Instance, Obstacle, hookimpl
from quayplan.domain import display
from quayplan.domain.words import when
from quayplan.units import SectionDown, StepUp, VesselId


@attrs.frozen(kw_only=True)
class Pin:
    vessel: VesselId
    position: SectionDown | None = None
    start: StepUp | None = None

    def __attrs_post_init__(self) -> None:
        if self.position is None and self.start is None:
            raise InputError("pins nothing; add position or start")


@hookimpl
def declare() -> Declaration:
    return Declaration("Pinned positions and starts", data=list[Pin], entries_restrict=True)


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Pin]) -> None:
    for pin in data:
        index = instance.index[pin.vessel]
        if pin.position is not None:
            choices.may_berth[index] &= np.arange(instance.terminal.sections) == pin.position
        if pin.start is not None:
            choices.earliest_start[0, index] = max(pin.start, choices.earliest_start[0, index])
            choices.latest_start[0, index] = min(pin.start, choices.latest_start[0, index])


@hookimpl
def describe(instance: Instance, vessels: Sequence[int], data: list[Pin]) -> Iterator[Obstacle]:
    for pin in (pin for pin in data if instance.index[pin.vessel] in vessels):
        place = "" if pin.position is None else f" at {display.place(instance, pin.position)}"
        time = "" if pin.start is None else f" from {when(instance, pin.start)}"
        yield Obstacle(f"{pin.vessel} is locked{place}{time}", f"unlock {pin.vessel}")
