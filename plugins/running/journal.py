"""What can happen to a running plan. The record is these entries, folded in their order."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

import attrs

from quayplan.plugins.formats.tables.export import BadRow, ExportRow
from quayplan.plugins.record.edits import Edit
from quayplan.plugins.record.record import (
    PATIENCE,
    CallRecord,
    DatedCall,
    Forecast,
    Learnt,
    Record,
    Setting,
)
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
        matched = self.matched(record)
        revises = record.revises or any(
            _is_revised(row, matched[row.row].call.told) for row in self.rows if row.row in matched
        )
        rows = tuple(_as_it_happened(row, self.now) for row in self.rows) if revises else self.rows
        intake.take_in(rows, self.bad, matched)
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
            revises=revises,
            decided=self.decided,
            unread=tuple(intake.unread),
        )
        return record, intake.news


def _is_revised(row: ExportRow, old: ExportRow) -> bool:
    has_sailed = row.status == "sailed" and old.status != "sailed"
    return has_sailed and not row.atd and row.etd not in (None, old.etd)


def _as_it_happened(row: ExportRow, now: datetime) -> ExportRow:
    """With the times of what is over as actual ones. Its ETA is then the last that was listed."""
    if row.status in ("alongside", "sailed") and not row.ata and row.eta and row.eta <= now:
        row = attrs.evolve(row, ata=row.eta, eta=None)
    if row.status == "sailed" and not row.atd and row.etd and row.etd <= now:
        row = attrs.evolve(row, atd=row.etd)
    return row


@attrs.frozen
class Learn:
    learnt: Learnt

    def applied(self, record: Record) -> Record:
        return attrs.evolve(record, learnt=self.learnt)


@attrs.frozen(kw_only=True)
class Foresee:
    """What an update's plan is later to be judged by."""

    forecasts: Mapping[str, Forecast]
    broken: Mapping[str, tuple[bool, bool]]
    """By call: whether the promise of its berth was broken, and that of its time."""

    def applied(self, record: Record) -> Record:
        calls = dict(record.calls)
        for name, forecast in self.forecasts.items():
            calls[name] = attrs.evolve(calls[name], forecasts=(*calls[name].forecasts, forecast))
        for name, (berth, time) in self.broken.items():
            call = calls[name]
            calls[name] = attrs.evolve(
                call,
                berths_broken=call.berths_broken + berth,
                times_broken=call.times_broken + time,
            )
        return attrs.evolve(record, calls=calls)


Entry = Begin | LeaveWeek | Configure | Exported | Learn | Foresee | Edit


def folded(entries: Iterable[Entry], record: Record = Record()) -> Record:  # noqa: B008
    for entry in entries:
        record = entry.applied(record)
    return record
