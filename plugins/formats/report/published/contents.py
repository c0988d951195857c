"""What a copy says about its period, whatever its file type."""

import math
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import NamedTuple

import attrs

from quayplan.domain import display
from quayplan.domain.choices import UNLIMITED
from quayplan.domain.table import Column, Table
from quayplan.domain.words import counted
from quayplan.plugins.formats.report import calls, wording
from quayplan.plugins.formats.report.published.edition import Amendment, Edition, minutes
from quayplan.plugins.formats.report.shifts import Shift, shift_columns, shifts
from quayplan.plugins.formats.report.view import View, Visit

_DAY = 24 * 60
ADVICE = "A ship that arrives at the advised time goes straight to its berth."


class Section(NamedTuple):
    title: str
    table: Table
    note: str


@attrs.frozen(eq=False)
class Copy:
    view: View
    edition: Edition
    period: range
    """In steps."""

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
        parts = [" to ".join(ends), f"now is {display.instant(instance, self.now)}"]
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
    def amendments(self) -> list[Amendment]:
        """Those that bear on the period."""
        low, high = (minutes(self.view, step) for step in (self.period.start, self.period.stop))
        listed = {visit.vessel.id for visit in self.visits}
        found = (
            amendment
            for amendment in self.edition.amendments
            if amendment.vessel in listed
            or any(start < high and end > low for start, end in amendment.times)
        )
        return sorted(found, key=lambda amendment: (not amendment.moves, amendment.times[-1]))

    def changed(self, visit: Visit) -> bool:
        return any(each.moves and each.vessel == visit.vessel.id for each in self.amendments)

    def advised(self, visit: Visit) -> float | None:
        """The arrival to advise; None for a ship that has berthed."""
        return self.view.advised_arrival(visit)

    def remark(self, visit: Visit) -> str:
        if self.advised(visit) is None:
            return "sailed" if visit.sailed else "alongside"
        # An ETA is for the berth, so under pilotage it is the berthing that compares with it.
        berths = "berths " * bool(self.view.choices.pilotage[visit.number])
        if not (shift := visit.call.start - visit.arrival):
            return "berths at its ETA" if berths else "as its ETA"
        way = "after" if shift > 0 else "before"
        return f"{berths}{wording.length(self.view, abs(shift))} {way} its ETA"

    @cached_property
    def tomorrow(self) -> tuple[str, range]:
        """The day after now, in words and in steps."""
        horizon = self.view.instance.horizon
        if (clock := self.view.wall_clock(self.now)) is None:
            day = max(1, round(_DAY / horizon.step_minutes))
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
        return f"Changes since version {self.edition.version - 1}"

    @property
    def changes_note(self) -> str:
        if not (others := len(self.edition.amendments) - len(self.amendments)):
            return ""
        changes = counted(others, "more change" if self.amendments else "change")
        return f"{changes} {'lies' if others == 1 else 'lie'} outside this period."

    def sections(self) -> list[Section]:
        changes, gangs = self.changes(), self.gangs()
        return [
            Section("Calls", self.calls(), ADVICE if self.visits else "No ship calls then."),
            *[Section(self.changes_title, changes, self.changes_note)] * (self.edition.version > 1),
            Section(
                f"Gangs for tomorrow, {self.tomorrow[0]}",
                gangs,
                "" if gangs.rows else "No work is planned for that day.",
            ),
        ]

    def changes(self) -> Table:
        rows = [(amendment.name, amendment.text) for amendment in self.amendments]
        return Table.plain(("Ship", "Change"), rows, "Changes")

    def calls(self, as_sheet: bool = False) -> Table:
        """A sheet has a number in each cell, where a page has a range."""
        numbers = {visit.number: number for number, visit in enumerate(self.visits, 1)}
        if as_sheet:
            heads = ["From", "To", "Berths", "Leaves", "Most cranes", "ETA", "Advised arrival"]
            ship = [
                Column("Ship", lambda v: v.vessel.label),
                Column("No.", lambda v: numbers[v.number]),
            ]
            columns = [*ship, *calls.columns(self.view, heads), *calls.mooring(self.view)]
        else:
            heads = ["Quay", "Berths", "Leaves", "Cranes", "Crane nos.", "ETA", "Advised arrival"]
            ship = [Column("Ship", lambda v: f"{numbers[v.number]}. {v.vessel.label}")]
            columns = [*ship, *calls.columns(self.view, heads)]
        columns.append(Column("Remark", lambda v: self.remark(v) + "; changed" * self.changed(v)))
        waiting = ({"Ship": v.label, "Remark": "has no berth yet"} for v in self.view.left_out)
        return Table.of(self.visits, columns, "Calls").with_rows(waiting)

    def gangs(self) -> Table:
        def by_ship(shift: Shift) -> str | None:
            """Without the star of an assumed value, which the copy does not explain."""
            return shift.by_vessel.replace(" *: ", ": ") or None

        own = [Column("Ordered", self.ordered), Column("Most gangs on each ship", by_ship)]
        return Table.of(self.shifts, [*shift_columns(self.view)[:3], *own], "Gangs tomorrow")
