"""Berth windows: the hours of each week that a terminal has sold to a service."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import attrs

from quayplan import fields
from quayplan.domain.horizon import SOME_MONDAY
from quayplan.domain.instance import Instance
from quayplan.errors import InputError

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
WEEK, LONGEST = timedelta(days=7), timedelta(days=4)
_WEEK_TIME = re.compile(rf"({'|'.join(DAYS)}) ([01]?\d|2[0-3]):([0-5]\d)", re.IGNORECASE)


def since_monday(text: str) -> timedelta:
    if not (found := _WEEK_TIME.fullmatch(text.strip())):
        raise InputError(f'{text!r} is no time of the week; write it as "Mon 06:00"')
    return timedelta(DAYS.index(found[1].title()), hours=int(found[2]), minutes=int(found[3]))


def week_time(time: datetime) -> str:
    return f"{DAYS[time.weekday()]} {time:%H:%M}"


def monday_of(time: datetime) -> datetime:
    return (time - timedelta(time.weekday())).replace(hour=0, minute=0, second=0, microsecond=0)


def length_between(opens: timedelta, closes: timedelta) -> timedelta:
    """A window may run over the end of the week, but one that lasts for days is a slip."""
    if not timedelta(0) < (length := (closes - opens) % WEEK) <= LONGEST:
        raise InputError(
            f"the window ends before it begins, or lasts more than {LONGEST.days} days; "
            "correct its day or its time"
        )
    return length


def _key(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


@attrs.frozen(kw_only=True)
class BerthWindow:
    service: str = fields.identifier()
    opens: str
    closes: str

    def __attrs_post_init__(self) -> None:
        length_between(since_monday(self.opens), since_monday(self.closes))

    def near(self, time: datetime) -> tuple[datetime, datetime]:
        """When it opens and closes, in the week in which it opens nearest to `time`."""
        opens, closes = since_monday(self.opens), since_monday(self.closes)
        weeks = (monday_of(time) + opens + n * WEEK for n in (-1, 0, 1))
        first = min(weeks, key=lambda each: abs(each - time))
        return first, first + length_between(opens, closes)


def window_of(
    windows: Iterable[BerthWindow], service: str, ship: str, eta: datetime
) -> tuple[datetime, datetime] | None:
    """The nearest of the service's windows. A ship's name counts if the call names no service."""
    own = [window.near(eta) for window in windows if _key(window.service) == _key(service or ship)]
    return min(own, key=lambda times: abs(times[0] - eta), default=None)


class Booked(NamedTuple):
    """A call's window, in steps."""

    vessel: str
    opens: int
    closes: int


def booked(instance: Instance, windows: Sequence[BerthWindow]) -> Iterator[Booked]:
    """Without dates, step 0 is the midnight on which a Monday begins."""
    clock = instance.horizon
    clock = clock if clock.start else attrs.evolve(clock, start=SOME_MONDAY)
    for vessel in (*instance.vessels, *(gone.vessel for gone in instance.sailed)):
        eta = clock.moment(vessel.expected_start)
        if eta and (times := window_of(windows, vessel.service, vessel.ship_name, eta)):
            yield Booked(vessel.id, *map(clock.step_up, times))


def without_calls(instance: Instance, windows: Iterable[BerthWindow]) -> list[str]:
    """The services that no call names."""
    vessels = (*instance.vessels, *(gone.vessel for gone in instance.sailed))
    named = {_key(vessel.service or vessel.ship_name) for vessel in vessels}
    return list(dict.fromkeys(w.service for w in windows if _key(w.service) not in named))
