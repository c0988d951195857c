"""The edits of a record. They are in dates and metres, so they mean the same on any later day."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import attrs

from quayplan.domain.instance import Vessel
from quayplan.plugins.formats.tables.rows import ExportRow
from quayplan.plugins.record.record import CallRecord, Corrections, Past, Record, Remark, Setting


@attrs.frozen
class Correct:
    """Set some of a call's values."""

    call: str
    values: Corrections

    def applied(self, record: Record) -> Record:
        call = record.calls[self.call]
        values = attrs.evolve(call.set, **self.values.given)
        overdue = call.overdue and self.values.eta is None
        return record.with_call(attrs.evolve(call, set=values, overdue=overdue))


@attrs.frozen
class Add:
    row: ExportRow
    vessel: Vessel
    """The same call for a record that still rests on its week."""

    def applied(self, record: Record) -> Record:
        name = self.vessel.id
        if week := record.week:
            others = [vessel for vessel in week.vessels if vessel.id != name]
            record = attrs.evolve(record, week=attrs.evolve(week, vessels=[*others, self.vessel]))
        listed = record.now or self.row.eta
        assert listed is not None
        return record.with_call(CallRecord(id=name, told=self.row, listed=listed, added=True))


@attrs.frozen
class Cancel:
    call: str

    def applied(self, record: Record) -> Record:
        return record.with_call(attrs.evolve(record.calls[self.call], withdrawn="set"))


@attrs.frozen
class Restate:
    """Say what has happened of a call. None says that it has not berthed."""

    call: str
    past: Past | None

    def applied(self, record: Record) -> Record:
        call = attrs.evolve(record.calls[self.call], past=self.past, overdue=False)
        return record.with_call(call)


@attrs.frozen
class Annotate:
    """Give a call a remark, or take it away."""

    call: str
    remark: Remark | None

    def applied(self, record: Record) -> Record:
        return record.with_call(attrs.evolve(record.calls[self.call], remark=self.remark))


@attrs.frozen
class Adjust:
    """Change some of the terminal's settings."""

    settings: tuple[Setting, ...]

    def applied(self, record: Record) -> Record:
        latest = {(each.table, each.key): each for each in (*record.settings, *self.settings)}
        return attrs.evolve(record, settings=tuple(latest.values()))


@attrs.frozen
class MoveOn:
    now: datetime

    def applied(self, record: Record) -> Record:
        return attrs.evolve(record, now=self.now)


@attrs.frozen
class Enter:
    """Add an entry to a rule, such as a closure or a lock."""

    rule: str
    entry: Mapping[str, Any]

    def applied(self, record: Record) -> Record:
        entries = [*record.rules.get(self.rule, ()), self.entry]
        return record.with_rules({self.rule: entries})


@attrs.frozen
class Remove:
    """Take an entry out of a rule, whether the planner or the config gave it."""

    rule: str
    entry: Mapping[str, Any]

    def applied(self, record: Record) -> Record:
        entries = list(record.rules.get(self.rule, ()))
        if self.entry in entries:
            entries.remove(self.entry)
        record = attrs.evolve(record, removed=(*record.removed, (self.rule, self.entry)))
        return record.with_rules({self.rule: entries})


@attrs.frozen
class Replace:
    """Give rules new data, in place of all that the record had for them."""

    rules: Mapping[str, Any]

    def applied(self, record: Record) -> Record:
        return record.with_rules(self.rules)


Edit = Correct | Add | Cancel | Restate | Annotate | Adjust | MoveOn | Enter | Remove | Replace
