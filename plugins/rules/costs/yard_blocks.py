"""A ship pays for the distance between its middle and the blocks where its boxes stand."""

import attrs
import numpy as np

from quayplan import Choices, Declaration, Instance, fields, hookimpl
from quayplan.units import SectionDown, VesselId

_USUAL_SECTION_METRES = 10


@attrs.frozen(kw_only=True)
class Block:
    vessel: VesselId
    at: SectionDown
    """The place on the quay that is nearest to the block."""
    boxes: int = fields.whole(0)


@attrs.frozen(kw_only=True)
class Settings:
    cost_per_box_km: float = fields.number(default=10.0)


@hookimpl
def declare() -> Declaration:
    return Declaration(data=list[Block], settings=Settings)


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Block], settings: Settings) -> None:
    kilometres = (instance.terminal.section_metres or _USUAL_SECTION_METRES) / 1000
    lefts = np.arange(instance.terminal.sections)
    for block in data:
        index = instance.index[block.vessel]
        distance = kilometres * abs(lefts + instance.vessels[index].length / 2 - block.at)
        choices.position_cost[index] += settings.cost_per_box_km * block.boxes * distance
