"""How many gangs each shift needs."""

from collections import Counter
from itertools import groupby
from typing import NamedTuple

from quayplan.domain import gaps
from quayplan.domain.table import BAR, Column, Units
from quayplan.plugins.formats.report.view import View

_HOURS, _FIRST_HOUR = 8, 6


class Shift(NamedTuple):
    start: int
    end: int
    gangs: int
    """The most cranes at work in any of its steps."""
    work: int
    """In crane-steps."""
    by_vessel: str

    @property
    def use(self) -> float:
        """The share of the gangs' time that they work."""
        return self.work / max(self.gangs * (self.end - self.start), 1)


def shifts(view: View) -> list[Shift]:
    """From the first shift with work to the last. A cyclic plan's are those of one cycle."""
    cycle, total = view.choices.period, view.instance.horizon.total_steps
    at_work: list[Counter[str]] = [Counter() for _ in range(min(total, cycle))]
    for visit in view.visits[0]:
        call = view.schedule[0][visit.number]
        for step, count in enumerate(call.cranes, call.start):
            at_work[step % cycle][gaps.marked(visit.vessel)] += count
    planned = range(view.instance.now, len(at_work))
    groups = [list(g) for _, g in groupby(planned, lambda step: _number(view, step))]
    if groups[1:] and _number(view, view.instance.now) == _number(view, groups[-1][0]):
        # One shift runs across the end of the cycle.
        across = [step + cycle for step in groups.pop(0)]
        groups[-1] += across
    found = []
    for steps in groups:
        most = Counter[str]()
        for step in steps:
            most |= at_work[step % cycle]
        used = [at_work[step % cycle].total() for step in steps]
        by_vessel = ", ".join(f"{name}: {count}" for name, count in most.items() if count)
        found.append(Shift(steps[0], steps[-1] + 1, max(used), sum(used), by_vessel))
    busy = [number for number, shift in enumerate(found) if shift.gangs]
    return found[busy[0] : busy[-1] + 1] if busy else []


def shift_columns(view: View) -> list[Column]:
    units = Units.of(view.instance)
    return [
        Column("Shift starts", lambda shift: shift.start, units.time),
        Column("Ends", lambda shift: shift.end, units.time),
        Column("Gangs", lambda shift: shift.gangs),
        Column("Crane time", lambda shift: shift.work, units.span),
        Column("At work", lambda shift: shift.use, BAR),
        Column("Most gangs on each vessel", lambda shift: shift.by_vessel or None),
    ]


def _number(view: View, step: int) -> int:
    """The shifts of the rule `labour`, or else eight hours each, from 06:00 or from step 0."""
    labour = next((rule.data for rule in view.problem.rules if rule.name == "labour"), None)
    # A terminal's own plugin may have taken the name.
    if shift_of := getattr(labour, "shift_of", None):
        return int(shift_of(step, view.instance.horizon))
    if (clock := view.wall_clock(step) if view.dated else None) is not None:
        return (24 * clock.toordinal() + clock.hour - _FIRST_HOUR) // _HOURS
    return step * view.instance.horizon.step_minutes // (60 * _HOURS)
