"""The statistics of a plan, and of the difference between two, over fresh scenarios."""

from collections.abc import Mapping

import attrs

from quayplan import fields
from quayplan.errors import InputError

PERCENTILES = (5, 25, 50, 75, 90, 95, 99)
_HUGE = 1e30


@attrs.frozen(kw_only=True)
class Estimate:
    """A mean, and its confidence interval. One scenario gives no interval."""

    mean: float = fields.number(-_HUGE, _HUGE)
    low: float | None = fields.number(-_HUGE, _HUGE, default=None)
    high: float | None = fields.number(-_HUGE, _HUGE, default=None)


@attrs.frozen(kw_only=True)
class VesselRisk:
    late: float = fields.number(0, 1)
    """The chance of leaving after `expected_end`."""
    lateness: float = fields.number()
    """The mean number of steps past `expected_end`, with 0 for leaving on time."""
    waiting: float = fields.number()
    """The mean number of steps from arrival to berthing."""


@attrs.frozen(kw_only=True)
class Appraisal:
    """One plan. The statistics are over the recovered scenarios, and None or empty without any."""

    name: str = fields.text()
    baseline: float = fields.number(-_HUGE, _HUGE)
    """The baseline's own cost, which is part of every total."""
    total: Estimate | None = None
    scenarios: Estimate | None = None
    recovery: Estimate | None = None
    percentiles: Mapping[str, float] = attrs.field(
        factory=dict, converter=fields.frozen, hash=False
    )
    """Of the total, under keys such as "95"."""
    vessels: Mapping[str, VesselRisk] = attrs.field(
        factory=dict, converter=fields.frozen, hash=False
    )
    impossible: tuple[int, ...] = fields.wholes(default=())
    """Scenarios, as places in `totals`, that are proven to have no recovery."""
    unrecovered: tuple[int, ...] = fields.wholes(default=())
    """Those in which the method found none, though one may exist."""
    unfinished: tuple[int, ...] = fields.wholes(default=())
    """Those for which the time ran out. They say nothing about the plan."""
    totals: tuple[float | None, ...] = ()
    """The total in each scenario; None where it was not recovered."""

    def __attrs_post_init__(self) -> None:
        if any(abs(total) > _HUGE for total in self.recovered):
            raise InputError(f"totals must be at most {_HUGE:g}; evaluate the plan again")

    @property
    def recovered(self) -> tuple[float, ...]:
        return tuple(total for total in self.totals if total is not None)


@attrs.frozen(kw_only=True)
class Difference:
    """The first plan's total less the second's, scenario by scenario: below 0, the first wins."""

    total: Estimate
    share: Estimate | None = None
    """The same as a share of the second plan's mean total, unless that is 0."""
    pairs: int = fields.whole(1)
    """The scenarios in which both plans were recovered."""
    first_cheaper: int = fields.whole()
    second_cheaper: int = fields.whole()
