"""A cost for each section between a vessel and its preferred position."""

from collections.abc import Sequence

import attrs
import numpy as np

from quayplan import Choices, Declaration, Instance, fields, hookimpl
from quayplan.domain.work import deviations
from quayplan.plugins.rules.costs.rates import rates


@attrs.frozen
class Rates:
    position_cost: float | None = fields.number(default=None)


@hookimpl
def declare() -> Declaration:
    return Declaration(data=Rates, vessel_fields=Rates)


@hookimpl
def restrict(
    instance: Instance, choices: Choices, data: Rates | None, vessel_fields: Sequence[Rates]
) -> None:
    positions = np.arange(instance.terminal.sections)
    for index, rate in enumerate(rates("position_cost", data, vessel_fields)):
        choices.position_cost[index] = rate * deviations(instance, index, positions)
