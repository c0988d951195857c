"""How much of a ship's delay the terminal causes, and how much its line does."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from quayplan.domain.choices import Choices
from quayplan.domain.instance import Vessel
from quayplan.domain.past import whole_call
from quayplan.domain.plan import Call, Plan
from quayplan.domain.work import TOLERANCE, end_with, steps_for


class Delay(NamedTuple):
    """Of one ship, in steps. No step counts twice."""

    waiting: int
    longer_stay: int
    """How much later it leaves than its waiting and its line's own delay explain."""
    lines_own: int
    """How late it would leave even if it were served on arrival with its most cranes."""

    @classmethod
    def of(cls, choices: Choices, vessel: Vessel, call: Call, arrival: int) -> "Delay":
        """`call` is the whole call, with its past."""
        needed = min(call.departure - call.start, _least_stay(choices, vessel, call, arrival))
        waiting, late = max(0, call.start - arrival), max(0, call.departure - vessel.expected_end)
        own = min(late, max(0, arrival + needed - vessel.expected_end))
        return cls(waiting, max(0, late - own - waiting), own)


def _least_stay(choices: Choices, vessel: Vessel, call: Call, arrival: int) -> int:
    """From its arrival, with its most cranes, its idle times and the stoppages on the way."""
    terminal, number = choices.instance.terminal, choices.instance.index.get(vessel.id)
    most, idle = min(vessel.max_cranes, terminal.cranes), call.departure - call.end
    # Without a workload, a rule gives the handling time.
    if not (work := vessel.workload + (vessel.work_done or 0)):
        return call.departure - call.start
    if number is None or number in choices.begun or not 0 <= arrival < choices.sizes["step"]:
        # The rules say nothing of the past, so its own pauses stand for them.
        bay = 0 if number is None else math.ceil(choices.longest_bay[number] - TOLERANCE)
        return max(steps_for(terminal, work, most), bay) + call.cranes.count(0) + idle
    return (
        end_with(choices, number, arrival, work, most) + int(choices.after_work[number]) - arrival
    )


class Punctuality(NamedTuple):
    """Of several ships. The delays are sums, in steps."""

    calls: int
    on_time: int
    """The ships that berth on arrival and leave by their ETD."""
    waiting: int
    longer_stays: int
    lines_own: int

    @classmethod
    def of(cls, delays: Iterable[Delay]) -> "Punctuality":
        each = list(delays)
        sums = (sum(delay[part] for delay in each) for part in range(3))
        return cls(len(each), sum(not any(delay) for delay in each), *sums)

    @property
    def terminals(self) -> int:
        """The delay that the terminal causes."""
        return self.waiting + self.longer_stays


def punctuality(choices: Choices, plan: Plan) -> Punctuality:
    """Of the baseline's ships: those alongside and those to come."""
    return Punctuality.of(
        Delay.of(choices, v, whole_call(v, plan.baseline[v.id]), v.expected_start)
        for v in choices.instance.vessels
        if v.id in plan.baseline
    )
