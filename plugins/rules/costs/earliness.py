"""A cost for each step by which the baseline berths a vessel before its expected start."""

from collections.abc import Sequence

import attrs

from quayplan import Choices, Declaration, hookimpl
from quayplan.plugins.rules.costs.rates import rates
from quayplan.units import Rate


@attrs.frozen
class Rates:
    earliness_cost: Rate | None = None


@hookimpl
def declare() -> Declaration:
    return Declaration(data=Rates, vessel_fields=Rates)


@hookimpl
def restrict(choices: Choices, data: Rates | None, vessel_fields: Sequence[Rates]) -> None:
    choices.earliness_rate = rates("earliness_cost", data, vessel_fields)
