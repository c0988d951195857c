"""The plan in force as it is published: what was told to the minute, and what is assumed marked."""

from collections.abc import Iterator
from datetime import datetime

import attrs

from quayplan.domain import display
from quayplan.plugins.formats.report.view import View, Visit, rectangles
from quayplan.plugins.formats.tables.register import Registers
from quayplan.plugins.formats.tables.settings import USUAL_LOA, TableConfig
from quayplan.plugins.record import blocks
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.record.record import CallRecord, title
from quayplan.plugins.running.forecasting import likely_times
from quayplan.plugins.running.published.edition import Edition, Listed, Notice, State
from quayplan.plugins.running.steps import Step


def schedule_of(step: Step, view: View) -> Edition:
    """As a first version, issued at this moment."""
    schedule = _Schedule(step, view)
    start = view.instance.horizon.moment(0)
    return Edition(
        issued=datetime.now().astimezone(start.tzinfo if start else None).replace(microsecond=0),
        now=schedule.now,
        calls={call.id: call for call in schedule.calls()},
        notices=tuple(schedule.notices()),
    )


class _Schedule:
    def __init__(self, step: Step, view: View) -> None:
        config = view.problem.config
        self._record, self._instance, self._view = step.record, step.instance, view
        self._grid, self._setup = Grid.of(step.instance, config), TableConfig.of(config)
        self._registers = Registers(self._setup)
        self._likely = likely_times(step.record, step.instance, step.plan)
        self.now = self._local(step.record.now) or self._grid.moment(self._grid.now)

    def _local(self, moment: datetime | None) -> datetime | None:
        """On the terminal's clock, with a plain offset."""
        return moment and datetime.fromisoformat(self._grid.horizon.local(moment).isoformat())

    def calls(self) -> Iterator[Listed]:
        """In order of berthing, and then those that have no berth."""
        visits = {visit.vessel.id: visit for visit in self._view.week}
        for name, visit in visits.items():
            yield self._planned(self._record.calls[name], visit)
        for name, call in self._record.calls.items():
            if name not in visits and call.standing in ("expected", "alongside"):
                why = "has no berth yet" if name in self._instance.index else "is not planned yet"
                yield attrs.evolve(self._told(call), state="left_out", why=why)
        yield from self._unread()

    def _unread(self) -> Iterator[Listed]:
        rows, taken = {row.row: row for row in self._record.unread}, set(self._record.calls)
        for skipped in self._instance.skipped:
            row = rows.get(skipped.row)
            voyages = row.voyages if row else ()
            label = title(skipped.vessel, voyages) or skipped.row
            name = f"{label} ({skipped.row})" if label in taken else label
            taken.add(name)
            yield Listed(
                id=name,
                name=skipped.vessel,
                voyage="/".join(voyages),
                label=label,
                state="left_out",
                eta=self._local(row.eta if row else None),
                why="is not planned, as its row in the schedule is cancelled or cannot be read",
            )

    def _told(self, call: CallRecord) -> Listed:
        row = call.row
        return Listed(
            id=call.id,
            name=row.name,
            voyage="/".join(row.voyages),
            label=self._instance.label(call.id) if self._record.week else call.title,
            eta=self._local(row.eta),
            etd=self._local(row.etd),
            remark=call.remark.text if call.remark and call.remark.published else "",
        )

    def _planned(self, call: CallRecord, visit: Visit) -> Listed:
        grid, stay, state = self._grid, visit.call, self._state(call, visit)
        past = call.past if visit.status else None
        first = grid.metres(stay.position)
        if past and past.lies and grid.section(past.lies.value) == stay.position:
            first = past.lies.value
        last = first + self._hull(call, visit)
        berth = self._instance.terminal.berth_at((first + last) / 2)
        assumed = {*visit.vessel.assumed, *(["moves"] if call.row.moves is None else [])}
        if past and past.berthed.source == "assumed":
            assumed.add("berths")
        if past and past.lies and past.lies.source == "assumed" and berth != call.told.berth:
            assumed.add("position")
        advised = self._view.advised_arrival(visit)
        done = max(grid.now - stay.start, 0)
        steps = range(stay.start + done, stay.departure)
        return attrs.evolve(
            self._told(call),
            state=state,
            berth=berth,
            from_metres=first,
            to_metres=round(last, 2),
            berths=self._local(past.berthed.value) if past else grid.moment(stay.start),
            leaves=self._local(call.left) or grid.moment(stay.departure),
            likely=self._likely.get(call.id),
            assumed=tuple(sorted(assumed)),
            advised=None if advised is None else grid.moment(advised),
            gangs=tuple(map(stay.cranes_at, steps)),
            first_cranes=(stay.first_crane or ())[done:],
        )

    def _state(self, call: CallRecord, visit: Visit) -> State:
        if visit.sailed:
            return "alongside" if visit.call.departure > self._grid.now else "sailed"
        if call.missing:
            return "missing"
        return "alongside" if visit.vessel.alongside else "overdue" if call.overdue else "expected"

    def _hull(self, call: CallRecord, visit: Visit) -> float:
        """In metres. A week without a table says only how much quay the ship takes."""
        taken = self._grid.metres(visit.vessel.length)
        if self._record.week and not (call.told.row or call.set.loa or call.added):
            return taken
        row, _ = self._registers.completed(call.row)
        return min(float(row.loa or self._setup.defaults.loa or USUAL_LOA), taken)

    def notices(self) -> Iterator[Notice]:
        instance, grid = self._instance, self._grid
        for rule, entry in blocks.blocks_of(instance):
            block = blocks.read_block(instance, rule, entry)
            if block.every or block.end > grid.now:
                end = None if block.every else grid.moment(block.end)
                yield Notice(blocks.in_words(instance, rule, entry), grid.moment(block.start), end)
        # A terminal's own rule may close the quay too.
        for rule, part in self._view.problem.parts.items():
            is_own = rule not in (*blocks.BLOCKS, "history") and part.uses("closed")
            for start, stop, *ends in rectangles(part.closed) if is_own else ():
                where = " to ".join(display.place(instance, each) for each in ends)
                times = " to ".join(display.instant(instance, each) for each in (start, stop))
                text = f"quay closed from {where}, {times}"
                yield Notice(text, grid.moment(start), grid.moment(stop))
