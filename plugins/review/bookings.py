"""What a planner has decided for one ship."""

import attrs

from quayplan import fields, limits
from quayplan.domain.display import instant, place
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call

_FAR = int(limits.NUMBER)


@attrs.frozen(kw_only=True)
class Booking:
    """A call in the planner's own plan, in steps and sections. What is None is left open."""

    position: int | None = fields.whole(-_FAR, default=None)
    start: int | None = fields.whole(-_FAR, default=None)
    departure: int | None = fields.whole(-_FAR, default=None)
    cranes: tuple[int, ...] | None = fields.wholes(0, limits.CRANES, default=None)
    """For each step of its work."""
    most_cranes: int | None = fields.whole(1, limits.CRANES, default=None)

    @classmethod
    def of(cls, call: Call) -> "Booking":
        return cls(
            position=call.position, start=call.start, departure=call.departure, cranes=call.cranes
        )

    @property
    def slot(self) -> tuple[int | None, int | None, int | None]:
        return self.position, self.start, self.departure

    def allows(self, call: Call) -> bool:
        given = zip((*self.slot, self.cranes), (*call.slot, call.cranes), strict=True)
        within = max(call.cranes) <= (self.most_cranes or limits.CRANES)
        return within and all(wanted in (None, found) for wanted, found in given)


def misplaced(instance: Instance, name: str, booking: Booking) -> tuple[str, str] | None:
    """The field that puts the call where it cannot even be priced, and what is wrong with it."""
    farthest = instance.terminal.sections - instance.vessels[instance.index[name]].length
    last, start = instance.horizon.total_steps, booking.start or 0
    horizon = f"the horizon, from {instant(instance, 0)} to {instant(instance, last)}"
    if not 0 <= (booking.position or 0) <= farthest:
        return "position", f"puts {name} off the quay; give at most {place(instance, farthest)}"
    if not 0 <= start < last:
        return "start", f"lies outside {horizon}; correct it"
    if booking.departure is not None and booking.departure <= start:
        return "departure", "must come at least one step after the berthing; correct it"
    if (booking.departure or start + len(booking.cranes or ())) > last:
        return "departure", f"lies outside {horizon}; correct it, or lengthen the horizon"
    return None
