"""Separate rates for waiting and for leaving late, in place of `delay_cost`."""

from collections.abc import Sequence

import attrs

from quayplan import Choices, Declaration, Instance, hookimpl
from quayplan.plugins.rules.costs.rates import rates
from quayplan.units import Rate


@attrs.frozen
class Rates:
    waiting_cost: Rate | None = None
    lateness_cost: Rate | None = None


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("cost",), data=Rates, vessel_fields=Rates)


@hookimpl
def restrict(
    instance: Instance, choices: Choices, data: Rates | None, vessel_fields: Sequence[Rates]
) -> None:
    # Prices add up, and the plugin `cost` has charged delay_cost already.
    charged = [vessel.delay_cost for vessel in instance.vessels]
    choices.waiting_rate = rates("waiting_cost", data, vessel_fields, charged) - charged
    choices.lateness_rate = rates("lateness_cost", data, vessel_fields, charged) - charged
