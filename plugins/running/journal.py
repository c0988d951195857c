"""What can happen to a running plan. The record is these entries, folded in their order."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

import attrs

from quayplan.plugins.formats.tables.export import BadRow, ExportRow
from quayplan.plugins.record.edits import Edit
from quayplan.plugins.record.record import PATIENCE, CallRecord, DatedCall, Record, Setting
from quayplan.plugins.running.intake import Intake
from quayplan.plugins.running.matching import Match, match
from quayplan.plugins.running.news import News


@attrs.frozen
class Begin:
    """Turn to another input, or to what an earlier release had kept."""

    record: Record

    def applied(self, record: Record) -> Record:
        return self.record


@attrs.frozen
class LeaveWeek:
    """From now on the calls come from their rows, and the terminal from the config."""

    start: datetime

    def applied(self, record: Record) -> Record:
        return attrs.evolve(record, week=None, from_rows=False, since=self.start)


@attrs.frozen(kw_only=True)
class Configure:
    """What the record keeps about the config."""

    anchors: Mapping[str, datetime]
    removed: tuple[tuple[str, Any], ...]
    settings: tuple[Setting, ...]

    def applied(self, record: Record) -> Record:
        return attrs.evolve(record, **attrs.asdict(self, recurse=False))


@attrs.frozen(kw_only=True)
class Exported:
    """An export's rows, with what the plan in force said when they came."""

    source: str
    now: datetime
    rows: tuple[ExportRow, ...]
    bad: tuple[BadRow, ...]
    digest: str
    tells_berthings: bool
    decided: Mapping[str, Any]
    matches: Mapping[str, str]
    """The planner's: for a row such as "row 7", the id of its call or "new"."""
    planned: Mapping[str, DatedCall] = attrs.Factory(dict)
    finishes: Mapping[str, datetime] = attrs.Factory(dict)
    """For each ship alongside whose moves are known: when it can have done them."""

    def applied(self, record: Record) -> Record:
        return self.taken_in(record)[0]

    def matched(self, record: Record) -> dict[str, Match]:
        calls = [self._as_planned(call) for call in record.calls.values()]
        return match([*self.rows, *self.bad], calls, self.now, self.matches)

    def _as_planned(self, call: CallRecord) -> CallRecord:
        past = call.past and attrs.evolve(call.past, worked=None)
        return attrs.evolve(call, planned=self.planned.get(call.id), past=past)

    def taken_in(self, record: Record) -> tuple[Record, list[News]]:
        tells = self.tells_berthings or record.tells_berthings
        intake = Intake(
            calls={name: self._as_planned(call) for name, call in record.calls.items()},
            now=self.now,
            tells_berthings=tells,
            finishes=self.finishes,
        )
        intake.take_in(self.rows, self.bad, self.matched(record))
        lying = [call.time for call in intake.calls.values() if call.standing == "alongside"]
        earlier = [digest for digest in record.exports if digest != self.digest]
        record = attrs.evolve(
            record,
            name="",
            now=self.now,
            calls=intake.calls,
            exported=self.now,
            since=max(min([self.now, *lying]), self.now - PATIENCE.behind),
            exports=(*earlier, self.digest)[-PATIENCE.exports :],
            tells_berthings=tells,
            decided=self.decided,
            unread=tuple(intake.unread),
        )
        return record, intake.news


@attrs.frozen(kw_only=True)
class Foresee:
    """What an update's plan is later to be judged by."""

    ranges: tuple[tuple[str, str, tuple[datetime, datetime]], ...]
    """A call, a lead, and the range of arrivals that was drawn for it. The first one counts."""
    broken: Mapping[str, tuple[bool, bool]]
    """By call: whether the promise of its berth was broken, and that of its time."""

    def applied(self, record: Record) -> Record:
        calls = dict(record.calls)
        for name, lead, times in self.ranges:
            calls[name] = attrs.evolve(calls[name], ranges={lead: times, **calls[name].ranges})
        for name, (berth, time) in self.broken.items():
            call = calls[name]
            calls[name] = attrs.evolve(
                call,
                berths_broken=call.berths_broken + berth,
                times_broken=call.times_broken + time,
            )
        return attrs.evolve(record, calls=calls)


Entry = Begin | LeaveWeek | Configure | Exported | Foresee | Edit


def folded(entries: Iterable[Entry], record: Record = Record()) -> Record:  # noqa: B008
    for entry in entries:
        record = entry.applied(record)
    return record
