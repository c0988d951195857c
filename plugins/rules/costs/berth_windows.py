"""A ship that keeps its service's berth window has priority over one that has missed it."""

from collections.abc import Sequence

import attrs

from quayplan import Declaration, Instance, StageVariables, fields, hookimpl
from quayplan.domain.windows import BerthWindow, booked
from quayplan.formulation import Formulation
from quayplan.units import Duration


@attrs.frozen(kw_only=True)
class Windows:
    services: tuple[BerthWindow, ...]
    grace: Duration = Duration(0)
    priority: float = fields.number(default=10.0)
    """A step of such a ship's waiting also costs so many times the highest delay cost."""


@hookimpl
def declare() -> Declaration:
    return Declaration(data=Windows)


@hookimpl
def add_rows(
    instance: Instance, formulation: Formulation, stages: Sequence[StageVariables], data: Windows
) -> None:
    rate = data.priority * max((vessel.delay_cost for vessel in instance.vessels), default=0)
    for name, opens, _ in booked(instance, data.services):
        for stage in stages:
            call = stage.by_vessel.get(name)
            if call and not call.vessel.alongside and call.arrival <= opens + data.grace:
                due = max(call.arrival, opens, instance.now)
                stage.add_cost(rate * formulation.positive_part(call.start - due))
