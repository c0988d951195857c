"""The berths and departures that the terminal's own schedule lists. An update writes them down."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from quayplan import Choices, Declaration, Instance, Obstacle, fields, hookimpl
from quayplan.domain.words import when
from quayplan.units import SectionDown, StepDown, VesselId

RULE = "listed"
_OTHER_BERTH, _BEYOND_ITS_ENDS, _OTHER_DEPARTURE = 6.0, 0.5, 0.25
"""In hours of the ship's own delay. The first outweighs what drawn scenarios could save."""


@attrs.frozen(kw_only=True)
class Listed:
    vessel: VesselId
    from_section: SectionDown | None = None
    to_section: SectionDown | None = None
    """Its berth. Another one has a price in the plan, but none in a scenario."""
    leaves: StepDown | None = None
    stays: bool = fields.flag(False)
    """Whether it stays until then, since that time says more than an assumed pace does."""
    work: float = fields.number(0, 1, above=True, default=1.0)
    """The share of its work at the assumed pace that fits into its stay."""


@hookimpl
def declare() -> Declaration:
    return Declaration(
        "The berths and departures of the terminal's own schedule", data=list[Listed]
    )


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Listed]) -> None:
    lefts, instants = (np.arange(choices.sizes[axis]) for axis in ("section", "instant"))
    for entry in data:
        vessel = instance.index[entry.vessel]
        ship = instance.vessels[vessel]
        hour = ship.delay_cost * 60 / instance.horizon.step_minutes
        if entry.from_section is not None and entry.to_section is not None:
            middles, rights = lefts + ship.length / 2, lefts + ship.length
            elsewhere = (middles <= entry.from_section + 1) | (middles >= entry.to_section)
            beyond = (lefts < entry.from_section) | (rights > entry.to_section)
            beyond &= ship.length <= entry.to_section - entry.from_section
            prices = np.where(elsewhere, _OTHER_BERTH, _BEYOND_ITS_ENDS * beyond)
            choices.baseline_position_cost[vessel] += hour * (prices - prices.min())
        if entry.leaves is not None and entry.stays:
            choices.may_leave[vessel, : max(entry.leaves, 0)] = False
        elif entry.leaves is not None:
            choices.baseline_leave_cost[vessel] += (
                _OTHER_DEPARTURE * hour * (instants < entry.leaves)
            )
        # Fixed handling times assume no pace, so there is nothing to fit.
        if entry.work < 1 and "handling_steps" not in ship.extra:
            choices.work_factor[vessel] *= entry.work


@hookimpl
def describe(instance: Instance, vessels: Sequence[int], data: list[Listed]) -> Iterator[Obstacle]:
    for entry in data:
        if entry.stays and entry.leaves is not None and instance.index[entry.vessel] in vessels:
            name = instance.label(entry.vessel)
            fact = f"{name} stays until its ETD, {when(instance, entry.leaves)}"
            yield Obstacle(fact, f"give {name} an earlier ETD")
