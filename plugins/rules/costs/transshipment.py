"""Two ships that exchange containers pay for each section between their left edges."""

from collections.abc import Sequence

import attrs

from quayplan import Declaration, InputError, StageVariables, fields, hookimpl
from quayplan.formulation import Formulation
from quayplan.units import VesselId


@attrs.frozen(kw_only=True)
class Exchange:
    vessels: tuple[VesselId, VesselId]
    cost_per_section: float = fields.number()

    def __attrs_post_init__(self) -> None:
        if len(self.vessels) != 2 or self.vessels[0] == self.vessels[1]:
            raise InputError("vessels must name two different vessels; give each pair an entry")


@hookimpl
def declare() -> Declaration:
    return Declaration(data=list[Exchange])


@hookimpl
def add_rows(
    formulation: Formulation, stages: Sequence[StageVariables], data: list[Exchange]
) -> None:
    for stage in stages:
        for exchange in data:
            one, two = (stage.by_vessel[name].position for name in exchange.vessels)
            distance = formulation.positive_part(one - two) + formulation.positive_part(two - one)
            stage.add_cost(exchange.cost_per_section * distance)
