"""A cost for berthing a ship elsewhere in a scenario than in the baseline."""

from collections.abc import Sequence

import attrs

from quayplan import Choices, Declaration, fields, hookimpl
from quayplan.plugins.rules.costs.rates import rates


@attrs.frozen
class Rates:
    move_cost: float | None = fields.number(default=None)
    move_cost_per_section: float | None = fields.number(default=None)


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("recovery",), data=Rates, vessel_fields=Rates)


@hookimpl
def restrict(choices: Choices, data: Rates | None, vessel_fields: Sequence[Rates]) -> None:
    choices.move_cost = rates("move_cost", data, vessel_fields)
    choices.move_rate = rates("move_cost_per_section", data, vessel_fields)
