"""What a scenario or the news says of one vessel, in steps or in a planner's units."""

import math

import attrs

from quayplan import fields
from quayplan.domain.instance import Vessel
from quayplan.domain.words import joined
from quayplan.errors import InputError
from quayplan.units import Offset, StepUp


def at_most_one(item: object, *names: str) -> None:
    if len(given := [name for name in names if getattr(item, name) is not None]) > 1:
        raise InputError(f"{joined(given)} say the same thing; keep one")


@attrs.frozen(kw_only=True)
class Update:
    arrival: StepUp | None = None
    delay: Offset | None = None
    workload: float | None = fields.number(default=None)
    moves: float | None = fields.number(default=None)

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "arrival", "delay")
        at_most_one(self, "workload", "moves")

    def arrival_of(self, vessel: Vessel) -> int | None:
        if self.delay is None:
            return self.arrival
        return vessel.expected_start + math.ceil(round(self.delay, 9))
