"""What a copy says about its period, whatever its file type."""

import math
from datetime import datetime, time, timedelta
from functools import cached_property, partial
from typing import NamedTuple

import attrs

from quayplan.domain import display
from quayplan.domain.choices import UNLIMITED
from quayplan.domain.table import Column, Kind, Table, Units
from quayplan.plugins.formats.report import calls
from quayplan.plugins.formats.report.shifts import Shift, shift_columns, shifts
from quayplan.plugins.formats.report.view import View, Visit
from quayplan.plugins.running.published.edition import Edition, Listed, Words

ADVICE = "A ship that arrives at the advised time goes straight to its berth."
_MARKS = {
    "sailed": "sailed",
    "alongside": "alongside",
    "overdue": "overdue",
    "missing": "no longer in the terminal's schedule",
}


class Section(NamedTuple):
    title: str
    table: Table
    note: str


@attrs.frozen(eq=False)
class Copy:
    view: View
    edition: Edition
    words: Words
    period: range
    """In steps."""
    is_chosen: bool
    """Whether the period was asked for. If not, the copy as data has the whole plan."""

    @property
    def now(self) -> int:
        return self.view.now or 0

    @property
    def title(self) -> str:
        name = self.view.title
        return name if name == "Berth plan" else f"{name}: berth plan"

    @property
    def scope(self) -> str:
        instance, first = self.view.instance, self.view.instance.horizon.moment(self.period.start)
        ends = (display.instant(instance, step) for step in (self.period.start, self.period.stop))
        now = self.words.time(self.edition.now or self.words.origin)
        parts = [" to ".join(ends), f"now is {now}"]
        if first and (zone := instance.horizon.timezone or first.tzname()):
            parts.append(f"times are in {zone}")
        return " · ".join(parts)

    @cached_property
    def visits(self) -> list[Visit]:
        """The ships that lie at the quay in the period, or wait for it, in order of berthing."""
        cycle = self.view.choices.period if self.view.choices.cyclic else 0
        return [
            visit
            for visit in self.view.week
            for start, end in [(min(visit.arrival, visit.call.start), visit.call.departure)]
            if any(
                start - by < self.period.stop and end - by > self.period.start for by in (0, cycle)
            )
        ]

    @cached_property
    def listed(self) -> list[Listed]:
        """Those ships, and the calls without a berth that may come by the period's end."""
        calls = self.edition.calls
        left_out = (call for call in calls.values() if call.state == "left_out")
        due = (call for call in left_out if self._begins_in_time(call.eta))
        return [*(calls[visit.vessel.id] for visit in self.visits), *due]

    def _begins_in_time(self, moment: datetime | None) -> bool:
        return moment is None or self.words.steps(moment) < self.period.stop

    def changed(self, name: str) -> bool:
        return any(each.moves and each.vessel == name for each in self.edition.amendments)

    def remark(self, call: Listed) -> str:
        parts = [call.why or _MARKS.get(call.state) or self._advice(call)]
        parts += ["is alongside"] * (call.state == "missing" and call.advised is None)
        parts += [f"assumed: {call.assumptions}"] * bool(call.assumed)
        parts += [call.remark, "changed" * self.changed(call.id)]
        return "; ".join(filter(None, parts))

    def _advice(self, call: Listed) -> str:
        if call.eta is None or call.berths is None:
            return ""
        # An ETA is for the berth, so under pilotage it is the berthing that compares with it.
        berths = "berths " * (call.advised != call.berths)
        if not (shift := (call.berths - call.eta) / self.words.step):
            return "berths at its ETA" if berths else "as its ETA"
        return f"{berths}{self.words.span(shift)} {'after' if shift > 0 else 'before'} its ETA"

    @cached_property
    def tomorrow(self) -> tuple[str, range]:
        """The day after now, in words and in steps."""
        horizon = self.view.instance.horizon
        if (clock := self.view.wall_clock(self.now)) is None:
            day = self.view.day
            first = (self.now // day + 1) * day
            return f"steps {first} to {first + day}", range(first, first + day)
        midnight = datetime.combine(clock, time()) + timedelta(days=1)
        begins, ends = (horizon.steps_until(midnight + timedelta(days=n)) for n in (0, 1))
        return f"{midnight:%a %d %b}", range(math.floor(begins), math.ceil(ends))

    @cached_property
    def shifts(self) -> list[Shift]:
        """Those of which a part lies in tomorrow."""
        day = self.tomorrow[1]
        return [s for s in shifts(self.view) if s.start < day.stop and s.end > day.start]

    def ordered(self, shift: Shift) -> int | None:
        """The most gangs that the rule `gang_limits` allows in the shift."""
        if (part := self.view.problem.parts.get("gang_limits")) is None:
            return None
        most = int(part.crane_limit[shift.start : shift.end].max())
        return None if most == UNLIMITED else most

    @property
    def changes_title(self) -> str:
        return f"Changes since version {self.edition.since}"

    def sections(self) -> list[Section]:
        changes, notices, gangs = self.changes(), self.notices(), self.gangs()
        unchanged = "" if changes.rows else "No call has changed."
        return [
            Section("Calls", self.calls(), ADVICE if self.visits else "No ship calls then."),
            *[Section(self.changes_title, changes, unchanged)] * bool(self.edition.since),
            *[Section("Closures, outages and stoppages", notices, "")] * bool(notices.rows),
            Section(
                f"Gangs for tomorrow, {self.tomorrow[0]}",
                gangs,
                "" if gangs.rows else "No work is planned for that day.",
            ),
        ]

    def changes(self) -> Table:
        """Outside the period too, since no later copy lists them."""
        amendments = sorted(self.edition.amendments, key=lambda amendment: not amendment.moves)
        return Table.plain(("Ship", "Change"), [(a.name, a.text) for a in amendments], "Changes")

    def notices(self) -> Table:
        notices = (each for each in self.edition.notices if self._begins_in_time(each.start))
        first = self.period.start
        texts = (n.text for n in notices if not n.end or self.words.steps(n.end) > first)
        return Table.plain(["Notice"], [[text[0].upper() + text[1:]] for text in texts], "Notices")

    def calls(self, as_sheet: bool = False) -> Table:
        """A sheet has a number in each cell, where a page has a range."""
        visits = {visit.vessel.id: visit for visit in self.visits}
        numbers = {name: number for number, name in enumerate(visits, 1)}
        words, quay = self.words, Kind(unit=Units.of(self.view.instance).quay.unit)
        time = Kind(words.time, lambda time: time.replace(tzinfo=None), "", "yyyy-mm-dd hh:mm")
        if not self.view.dated:
            time = Kind(lambda time: f"{words.steps(time):g}", words.steps, "step")

        def of_visit(column: Column) -> Column:
            return column._replace(value=lambda c: column.value(visits[c.id]) if c.berths else None)

        def numbered(call: Listed) -> str:
            return f"{numbers[call.id]}. {call.label}" if call.berths else call.label

        stay = [
            Column("Berths", lambda c: c.berths, time),
            Column("Leaves", lambda c: c.leaves, time),
        ]
        likely = [
            Column("Likely to berth", partial(self._likely, "berths", as_sheet)),
            Column("Likely to leave", partial(self._likely, "leaves", as_sheet)),
        ] * any(call.likely for call in self.listed)
        remark = [Column("Remark", self.remark)]
        arrival = [
            Column("ETA", lambda c: c.eta, time),
            Column("Advised arrival", lambda c: c.advised, time),
        ]
        if as_sheet:
            ship = [Column("Ship", lambda c: c.label), Column("No.", lambda c: numbers.get(c.id))]
            ship += [
                Column("From", lambda c: c.from_metres, quay),
                Column("To", lambda c: c.to_metres, quay),
            ]
            cranes = [Column("Most cranes", lambda c: max(c.gangs, default=None))]
            arrival += map(of_visit, calls.mooring(self.view))
            # What not every plan has comes last, so that formulas find the rest where it was.
            remark += [Column("Berth", lambda c: c.berth)] * any(c.berth for c in self.listed)
            remark += likely
        else:
            stay += likely
            ship = [
                Column("Ship", numbered),
                Column("Quay", lambda c: c.berths and self.words.place(c)),
            ]
            cranes = [Column("Cranes", _cranes)]
        return Table.of(self.listed, [*ship, *stay, *cranes, *arrival, *remark], "Calls")

    def _likely(self, event: str, in_full: bool, call: Listed) -> str | None:
        """From the 10th to the 90th percentile. A page has room only for hours about the plan."""
        times = getattr(call.likely, event)[::2] if call.likely else ()
        if len(set(times)) < 2:
            return None
        if in_full:
            return " to ".join(map(self.words.time, times))
        low, high = (round((time - getattr(call, event)) / timedelta(hours=1)) for time in times)
        return f"{low:+} to {high:+} h"

    def gangs(self) -> Table:
        def by_ship(shift: Shift) -> str | None:
            """Without the star of an assumed value, which the copy does not explain."""
            return shift.by_vessel.replace(" *: ", ": ") or None

        own = [Column("Ordered", self.ordered), Column("Most gangs on each ship", by_ship)]
        return Table.of(self.shifts, [*shift_columns(self.view)[:3], *own], "Gangs tomorrow")


def _cranes(call: Listed) -> str:
    """How many at a time, and from among which, such as "2-3 of nos. 1-7"."""
    blocks = zip(call.first_cranes, call.gangs, strict=False)
    used = {crane for first, count in blocks for crane in range(first, first + count)}
    sizes = calls.from_to(set(call.gangs) - {0})
    if len(used) > 1:
        return f"{sizes} of nos. {calls.from_to(used)}"
    return f"no. {calls.from_to(used)}" if used else sizes
