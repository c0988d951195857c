"""How much of a ship's delay the terminal causes, and how much its line does."""

import math
from collections.abc import Iterable
from itertools import takewhile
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
    """How late it would leave even if it were served at its given ETA with its most cranes."""
    unattributed: int
    """By how much it came after its given ETA, and the lateness that stoppages alone cause."""

    @classmethod
    def of(cls, choices: Choices, vessel: Vessel, call: Call, arrival: int) -> "Delay":
        """`call` is the whole call, with its past."""
        waiting, late = max(0, call.start - arrival), max(0, call.departure - vessel.expected_end)
        overdue = (
            0 if vessel.announced is None else max(0, vessel.expected_start - vessel.announced)
        )

        def late_after(start: int, stay: int) -> int:
            leaves = start + min(stay, call.departure - call.start)
            return min(late, max(0, leaves - vessel.expected_end))

        unbroken, with_stoppages = _least_stays(choices, vessel, call, arrival)
        unavoidable = late_after(arrival, with_stoppages)
        stopped = unavoidable - late_after(arrival, unbroken)
        own = late_after(arrival - overdue, unbroken)
        return cls(waiting, max(0, late - unavoidable - waiting), own, overdue + stopped)


def _least_stays(choices: Choices, vessel: Vessel, call: Call, arrival: int) -> tuple[int, int]:
    """With its most cranes and its idle times: without the stoppages on the way, and with them."""
    terminal, number = choices.instance.terminal, choices.instance.index.get(vessel.id)
    most = min(vessel.max_cranes, terminal.cranes)
    # Without a workload, a rule gives the handling time.
    if not (work := vessel.workload + (vessel.work_done or 0)):
        return call.departure - call.start, call.departure - call.start
    bay = 0 if number is None else math.ceil(choices.longest_bay[number] - TOLERANCE)
    working = max(steps_for(terminal, work, most), bay)
    if number is None or number in choices.begun or not 0 <= arrival < choices.sizes["step"]:
        # The rules say nothing of the past, so its own pauses stand for them.
        before = len(list(takewhile(lambda gang: not gang, call.cranes)))
        after = call.departure - call.end
        return before + working + after, call.cranes.count(0) + working + after
    before, after = int(choices.before_work[number]), int(choices.after_work[number])
    with_stoppages = end_with(choices, number, arrival, work, most) + after - arrival
    return min(before + working + after, with_stoppages), with_stoppages


class Punctuality(NamedTuple):
    """Of several ships. The delays are sums, in steps."""

    calls: int
    on_time: int
    """The ships that berth on arrival and leave by their ETD."""
    waiting: int
    longer_stays: int
    lines_own: int
    unattributed: int

    @classmethod
    def of(cls, delays: Iterable[Delay]) -> "Punctuality":
        each = list(delays)
        sums = (sum(delay[part] for delay in each) for part in range(len(Delay._fields)))
        return cls(len(each), sum(not any(delay) for delay in each), *sums)

    @property
    def terminals(self) -> int:
        """The delay that the terminal causes."""
        return self.waiting + self.longer_stays

    def parts(self) -> list[tuple[str, int, str]]:
        """The delays that every output shows, each with its steps and what it is."""
        parts = [
            ("Waiting", self.waiting, ""),
            ("Terminal's delay", self.terminals, "waiting + longer stays"),
            ("Lines' own delay", self.lines_own, "ETD too early for the work"),
        ]
        if self.unattributed:
            parts.append(("Not attributed", self.unattributed, "overdue ships, and stoppages"))
        return parts


def punctuality(choices: Choices, plan: Plan) -> Punctuality:
    """Of the baseline's ships: those alongside and those to come."""
    return Punctuality.of(
        Delay.of(choices, v, whole_call(v, plan.baseline[v.id]), v.expected_start)
        for v in choices.instance.vessels
        if v.id in plan.baseline
    )
