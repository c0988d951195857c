"""The steps that are planned, and the dates that they stand for."""

import math
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import attrs

from quayplan import fields, limits
from quayplan.errors import InputError

SOME_MONDAY = datetime(2024, 1, 1)
"""Stands in where a week has no dates."""


def _as_zone(value: object) -> str:

    name = fields.as_text(value)
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        fault = f"must be a zone such as Europe/Berlin, not {fields.shown(name)}"
        raise InputError(fault) from None
    return name


@attrs.frozen(kw_only=True)
class Horizon:
    """The steps that are planned, and the dates that they stand for."""

    steps: int = fields.whole(1, limits.STEPS)
    extension: int = fields.whole(0, limits.STEPS, default=0)
    cyclic: bool = fields.flag(False)
    step_minutes: int = fields.whole(1, 7 * 24 * 60, default=60)
    start: datetime | None = fields.checked(fields.as_moment, None)
    timezone: str | None = fields.checked(_as_zone, None)
    now: int | None = fields.whole(0, limits.STEPS, default=None)
    """In a week that has begun: the first step that is still to be planned."""

    @property
    def total_steps(self) -> int:
        """T: every call ends by this step."""
        return self.steps + self.extension

    def moment(self, step: float) -> datetime | None:
        """When `step` begins, in the terminal's time; None if the horizon has no start."""
        if self.start is None:
            return None
        start, elapsed = self.local(self.start), timedelta(minutes=step * self.step_minutes)
        if start.tzinfo is None:
            return start + elapsed
        # Steps count elapsed time, which a clock change must not bend.
        return (start.astimezone(UTC) + elapsed).astimezone(start.tzinfo)

    def clock(self, step: float) -> datetime:
        """As `moment`. Without a start, step 0 is the midnight that begins some Monday."""
        return self.moment(step) or SOME_MONDAY + timedelta(minutes=step * self.step_minutes)

    def steps_until(self, moment: datetime) -> float:
        """The steps from the start to `moment`, unrounded."""
        if self.start is None:
            raise InputError(
                "is a date, but the horizon has no start; give a step, or set horizon.start"
            )
        start, moment = self.local(self.start), self.local(moment)
        if start.tzinfo is None:
            if moment.tzinfo is not None:
                raise InputError("has a time zone, but the horizon has none; set horizon.timezone")
            elapsed = moment - start
        else:
            elapsed = moment.replace(tzinfo=moment.tzinfo or start.tzinfo) - start.astimezone(UTC)
        return elapsed / timedelta(minutes=self.step_minutes)

    def step_up(self, moment: datetime) -> int:
        return math.ceil(round(self.steps_until(moment), 9))

    def step_down(self, moment: datetime) -> int:
        return math.floor(round(self.steps_until(moment), 9))

    def on_the_clock(self, step: int) -> int:
        """The steps since step 0 as the terminal's clock shows them, across any change of it."""
        if self.start is None or self.timezone is None or self.cyclic:
            return step
        # A rule's period may lie beyond all dates.
        near = min(max(step, -limits.STEPS), limits.STEPS)
        first, moment = (self.moment(at) or self.start for at in (0, near))
        shown = moment.replace(tzinfo=None) - first.replace(tzinfo=None)
        return step - near + shown // timedelta(minutes=self.step_minutes)

    def keeps_to_the_clock(self, every: int) -> bool:
        """Whether what repeats after these steps does so at the same times of each day."""
        minutes, day = every * self.step_minutes, 24 * 60
        return minutes % day == 0 or day % minutes == 0

    def local(self, moment: datetime) -> datetime:
        if self.timezone is None:
            return moment

        zone = ZoneInfo(self.timezone)
        return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
