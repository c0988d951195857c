"""Takes an export's rows into the record: which calls are new, changed, alongside or gone."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from itertools import count
from typing import Any

import attrs

from quayplan.plugins.formats.tables.export import BadRow
from quayplan.plugins.formats.tables.rows import ExportRow
from quayplan.plugins.formats.tables.text import identity
from quayplan.plugins.record.record import (
    PATIENCE,
    TO_COME,
    CallRecord,
    Count,
    DatedCall,
    Known,
    Past,
    Record,
    title,
)
from quayplan.plugins.running.changes import News, differences, place, worded
from quayplan.plugins.running.matching import Exported, Match, ship_of, with_last_known

_EDITABLE = {
    "eta": "ETA",
    "etd": "ETD",
    "loa": "length",
    "moves": "moves",
    "min_cranes": "fewest cranes",
    "max_cranes": "most cranes",
}
_GONE = "is no longer listed, so it is taken to have sailed"
_AS_PLANNED = "is taken to have sailed as planned"
_HOUR = timedelta(hours=1)
_FIRST_HISTORY = 100


class Intake:
    """`planned` has the calls of the plan in force.

    `finishes` says of each ship alongside whose moves are known when it can have done them.
    """

    def __init__(
        self,
        record: Record,
        entry: Exported,
        planned: Mapping[str, DatedCall],
        finishes: Mapping[str, datetime],
    ) -> None:
        self.record, self.entry, self.finishes, self.now = record, entry, finishes, entry.now
        self.tells_berthings = entry.export.tells_berthings or record.tells_berthings
        self.calls = {name: _as_planned(c, planned.get(name)) for name, c in record.calls.items()}
        self.news: list[News] = []
        self.unread: list[BadRow] = []

    def take_in(self, matches: Mapping[str, Match]) -> Record:
        """The record after the export."""
        record, export, now = self.record, self.entry.export, self.now
        known = [(row, matches[row.row].call.told) for row in export.rows if row.row in matches]
        revises = record.revises or any(_is_revised(*pair) for pair in known)
        self._rows([_as_it_happened(row, now) if revises else row for row in export.rows], matches)
        lying = [call.time for call in self.calls.values() if call.standing == "alongside"]
        earlier = [digest for digest in record.exports if digest != self.entry.digest]
        return attrs.evolve(
            record,
            name="",
            now=now,
            calls=self.calls,
            exported=now,
            since=max(min([now, *lying]), now - PATIENCE.behind),
            exports=(*earlier, self.entry.digest)[-PATIENCE.exports :],
            tells_berthings=self.tells_berthings,
            revises=revises,
            decided=export.decided,
            unread=tuple(self.unread),
        )

    def _rows(self, rows: Sequence[ExportRow], matches: Mapping[str, Match]) -> None:
        seen: dict[object, str] = {}
        unlisted = self.calls.keys() - {match.call.id for match in matches.values()}
        history = [] if self.calls else _latest_sailed(rows)
        # Of two rows that say the same, the one that was matched counts.
        for row in sorted(rows, key=lambda row: row.row not in matches):
            key = identity(row.name), tuple(map(identity, row.voyages)), row.eta, row.call_id
            if row.row in matches:
                seen[key] = self._known(row, matches[row.row])
            elif key in seen:
                text = f"is listed twice; {row.row} was left out"
                self._say(self.calls[seen[key]], "duplicate", text, row=row.row)
            elif is_current(row, self.tells_berthings, self.now) or row.row in history:
                seen[key] = self._new(row)
        for each in self.entry.export.bad:
            self._unreadable(each, matches.get(each.row))
        for name in sorted(unlisted):
            self.calls[name] = self._unlisted(self.calls[name])
        self.calls = {name: call for name, call in self.calls.items() if self._matters(call)}

    def _say(self, call: CallRecord, kind: str, text: str, **more: Any) -> None:
        self.news.append(attrs.evolve(News.of(call, kind, text), **more))

    def _matters(self, call: CallRecord) -> bool:
        """One that is long over is forgotten, even if the exports go on listing it."""
        if call.standing in ("expected", "alongside") or call.planned:
            return True
        if call.missing:
            return self.now - max(call.listed, call.left or call.listed) <= PATIENCE.memory
        if is_current(call.told, self.tells_berthings, self.now):
            return True
        return self.now - max(call.left or call.time, call.first_listed) <= PATIENCE.memory

    # Calls that are listed

    def _new(self, row: ExportRow) -> str:
        first = title(row.name, row.voyages)
        if not row.voyages and (time := row.eta or row.ata):
            first = f"{first} {time.day} {time:%b}"
        names = (first if n == 1 else f"{first} ({n})" for n in count(1))
        name = next(name for name in names if name not in self.calls)
        call, said = CallRecord(id=name, told=row, listed=self.now), len(self.news)
        due = f", expected {worded(row.eta)}" if row.status in TO_COME and row.eta else ""
        self._say(call, "new", f"is a new call{due}")
        self.calls[name] = self._listed(call, None)
        if self.calls[name].standing == "sailed":
            # It is only for the log. Before the first plan, not even its sailing is news.
            has_plan = any(other.planned for other in self.calls.values())
            del self.news[said : -1 if has_plan else None]
        return name

    def _known(self, row: ExportRow, match: Match) -> str:
        old = self.calls[match.call.id]
        other_ship = ship_of(row, old.told) == "other"
        row = with_last_known(row, old.told, other_ship)
        call = attrs.evolve(old, told=row, listed=self.now, missing=False, added=False)
        if old.missing and old.standing != "sailed":
            self._say(call, "returned", "is listed again")
        elif old.withdrawn == "told" and row.status != "cancelled":
            self._say(call, "returned", "is no longer cancelled")
        self._say_if_renamed(old.told, call, other_ship, match.assumed)
        if row.status in (*TO_COME, "alongside") and old.standing != "sailed":
            for kind, text in differences(old.told, row):
                self._say(call, kind, text)
        if old.withdrawn == "set" and row.status in TO_COME and row.eta != old.told.eta:
            text = f"was cancelled by you, but the export now expects it {worded(row.eta)}"
            self._say(call, "conflict", text)
        self.calls[call.id] = self._listed(self._overruled(old.told, call), old)
        return call.id

    def _say_if_renamed(self, old: ExportRow, call: CallRecord, other: bool, assumed: bool) -> None:
        row = call.told
        if other:
            text = f"takes over the call of {title(old.name, old.voyages)}"
            self._say(call, "renamed", text, assumed=assumed)
        elif old.voyages and row.voyages != old.voyages:
            listed = f"{old.name} {'/'.join(old.voyages)}"
            text = f"has the voyage {'/'.join(row.voyages)}, and was listed as {listed}"
            self._say(call, "renamed", text, assumed=assumed)
        elif row.name != old.name:
            self._say(call, "renamed", f"was listed as {old.name}", assumed=True)

    def _overruled(self, old: ExportRow, call: CallRecord) -> CallRecord:
        """Without what the planner had set, where the export has a new value for it."""
        mine, row = call.set.given, call.told
        changed = [name for name in mine if getattr(row, name) not in (None, getattr(old, name))]
        stay = old.etd - old.eta if old.eta and old.etd else None
        if "eta" in changed and "etd" in mine and mine["etd"] - mine["eta"] == stay:
            # An ETD that only moved with its ETA is not the planner's own.
            call = attrs.evolve(call, set=attrs.evolve(call.set, etd=None))
            changed = [name for name in changed if name != "etd"]
        for name in changed:
            if (theirs := getattr(row, name)) != mine[name]:
                told = f"has {_EDITABLE[name]} {worded(theirs)} in the export"
                self._say(call, "conflict", f"{told}, which replaces your {worded(mine[name])}")
        return attrs.evolve(call, set=attrs.evolve(call.set, **dict.fromkeys(changed)))

    def _listed(self, call: CallRecord, old: CallRecord | None) -> CallRecord:
        row, estimates = call.told, call.estimates
        if row.eta and row.status == "expected" and not (estimates and estimates[-1][1] == row.eta):
            call = attrs.evolve(call, estimates=(*estimates, (self.now, row.eta)))
        if row.status == "cancelled":
            if call.standing != "withdrawn":
                self._say(call, "cancelled", "is cancelled")
            return attrs.evolve(call, withdrawn="told", past=None)
        if row.status not in TO_COME:
            return attrs.evolve(call, past=self._berthed(call, old), withdrawn=None, overdue=False)
        if call.withdrawn == "set":
            return call
        past = self._unconfirmed(call)
        if call.past and not past:
            text = f"has not berthed after all, and is expected {worded(row.eta)}"
            self._say(call, "retimed", text)
        call = attrs.evolve(call, past=past, withdrawn=None)
        return attrs.evolve(call, overdue=self._is_overdue(call, old))

    def _is_overdue(self, call: CallRecord, old: CallRecord | None) -> bool:
        """A ship that the plan keeps waiting is taken to be here. Any other has not come."""
        if call.past or call.told.status == "waiting" or call.told.arrived or call.time >= self.now:
            return False
        if not (self.tells_berthings or call.added):
            return False
        kept_waiting = call.planned and call.planned.berths >= max(self.now, call.time + _HOUR)
        return not (kept_waiting and old and old.time == call.time and not old.overdue)

    def _unconfirmed(self, call: CallRecord) -> Past | None:
        """Where no export says what happened, it is what the plan said, if the ship was there."""
        past, now, planned = call.past, self.now, call.planned
        if past and past.berthed.source == "set" and not self.tells_berthings:
            berthed = past.berthed
        elif self.tells_berthings or call.time > now or (call.row.eta or now) > now:
            return None
        elif past:
            berthed = past.berthed
        else:
            berthed = Known(max(planned.berths, call.time) if planned else call.time, "assumed")
            if berthed.value >= now:
                return None
            self._say(call, "berthed", f"is taken to have berthed {worded(berthed.value)}")
        if past and past.left and past.left.value <= now:
            return past
        leaves = call.row.etd or berthed.value + PATIENCE.overdue
        if planned:
            by_plan = planned.leaves + max(berthed.value - planned.berths, timedelta()) * (not past)
            leaves = max(by_plan, call.row.etd or by_plan)
        past = attrs.evolve(past or Past(berthed=berthed), left=None)
        if leaves > now:
            return _lying(past, call)
        self._say(call, "sailed", _AS_PLANNED)
        return attrs.evolve(_lying(past, call), left=Known(max(leaves, berthed.value), "assumed"))

    def _berthed(self, call: CallRecord, old: CallRecord | None) -> Past:
        """Of a row that has its ship alongside, or sailed."""
        row, was = call.told, call.past
        berthed = self._berthing(call, old)
        text = f"berthed {worded(berthed.value)}"
        if was is None:
            taken = "is taken to have " if berthed.source == "assumed" else ""
            self._say(call, "berthed", taken + text)
        elif was.berthed.value != berthed.value:
            self._say(call, "retimed", f"{text}, and not {worded(was.berthed.value)}")
        past = attrs.evolve(was, berthed=berthed) if was else Past(berthed=berthed)
        is_news = not old or old.told.status in TO_COME or place(old.told) != place(row)
        if is_news and row.position is not None:
            past = attrs.evolve(past, lies=Known(row.position, "told"))
        elif is_news and row.berth and past.lies:
            past = attrs.evolve(past, lies=Known(past.lies.value, "assumed"))
        has_other_moves = old and old.row.moves != call.row.moves
        if row.remaining_moves is not None:
            past = attrs.evolve(past, count=Known(Count(row.remaining_moves, self.now), "told"))
        elif past.count and (past.count.source == "assumed" or has_other_moves):
            past = attrs.evolve(past, count=None)
        if row.status == "alongside":
            if past.left:
                self._say(call, "returned", "is still alongside")
            return attrs.evolve(past, left=None)
        left = Known(max(row.atd, berthed.value), "told") if row.atd else past.left
        if left is None or left.value > self.now:
            left = Known(max(self._departure(call, old), berthed.value), "assumed")
        if call.standing != "sailed":
            self._say(call, "sailed", f"sailed {worded(left.value)}" if row.atd else _AS_PLANNED)
        return attrs.evolve(_lying(past, call), left=left)

    def _berthing(self, call: CallRecord, old: CallRecord | None) -> Known[datetime]:
        """Without an actual time, the row's own is a better guess than the plan's."""
        row, was = call.told, call.past and call.past.berthed
        if was and was.source == "set" and old and old.told.ata == row.ata:
            return was
        if row.ata:
            return Known(row.ata, "told")
        was_awaited = old is not None and old.told.status in TO_COME
        is_new = not old or old.told.eta != row.eta
        if was and not (is_new or was_awaited):
            return was
        # An export that still expected it after that time shows that it came later.
        first = old.listed if old and was_awaited and not is_new else None
        if row.eta and row.eta <= self.now and not (first and row.eta < first):
            return Known(row.eta, "assumed")
        guess = was.value if was else call.planned.berths if call.planned else self.now
        return Known(min(max(guess, first or guess), self.now), "assumed")

    def _departure(self, call: CallRecord, old: CallRecord | None) -> datetime:
        """A guess, for a ship that left since it was last listed."""
        due = call.row.etd or (call.planned.leaves if call.planned else self.now)
        seen = old.listed if old and call.missing else due
        return min(max(due, seen), self.now)

    def _unreadable(self, bad: BadRow, match: Match | None) -> None:
        if match:
            old = self.calls[match.call.id]
            call = attrs.evolve(old, listed=self.now, missing=False)
            self.calls[call.id] = attrs.evolve(call, overdue=self._is_overdue(call, old))
        else:
            row = attrs.evolve(bad, name=bad.name or bad.row)
            call = CallRecord(id=title(row.name, row.voyages), told=row, listed=self.now)
            self.unread.append(bad)
        fate = "keeps its last known values" if match else "is not planned"
        text = f"{fate}, since {bad.row} cannot be read: {bad.reason}"
        self._say(call, "unreadable", text, row=bad.row)

    # Calls that are not

    def _unlisted(self, old: CallRecord) -> CallRecord:
        call = attrs.evolve(old, missing=not old.added)
        if call.past and call.past.berthed.value > self.now:
            call = attrs.evolve(call, past=None)  # setting now had gone further than this export
        if old.added and call.past and call.past.berthed.source == "assumed":
            call = attrs.evolve(call, past=None)
        if call.standing == "alongside":
            return self._missing_at_the_quay(call, old)
        if call.standing != "expected":
            return call
        if old.added and self.now - call.time > PATIENCE.memory:
            text = "was added by you, but no export has had it; it leaves the plan"
            self._say(call, "missing", text)
            return attrs.evolve(call, withdrawn="assumed")
        if old.added:
            return attrs.evolve(call, overdue=call.time < self.now)
        return self._missing_at_sea(call, old)

    def _missing_at_the_quay(self, call: CallRecord, old: CallRecord) -> CallRecord:
        """It stays until it can have finished, or another ship is listed at its berth."""
        assert call.past is not None
        berthed, due = call.past.berthed.value, call.row.etd
        # Without its moves, a ship is taken to need at least half of its stay.
        half_way = berthed + (due - berthed) / 2 if due else self.now
        finish = self.finishes.get(call.id, half_way)
        finish = min(finish, due or finish)
        berthed_now = (o for o in self.calls.values() if o.listed == self.now and o.past)
        successors = (other for other in berthed_now if other.time > old.listed)
        replaced = call.told.berth and any(o.told.berth == call.told.berth for o in successors)
        if finish > self.now and not replaced:
            if call.missing != old.missing:
                text = "is no longer listed, but cannot have finished; it stays for now"
                self._say(call, "missing", text)
            return call
        self._say(call, "sailed", _GONE)
        left = Known(max(self._departure(call, old), berthed), "assumed")
        return attrs.evolve(call, past=attrs.evolve(call.past, left=left))

    def _missing_at_sea(self, call: CallRecord, old: CallRecord) -> CallRecord:
        now, planned, due = self.now, call.planned, call.row.etd
        start = planned.berths if planned else call.time
        ends = [time for time in (planned and planned.leaves, due) if time]
        over = min(ends, default=start) if self.tells_berthings else start
        # It was not long overdue when it was last listed, and has had the time for its stay.
        if not old.missing and old.listed - old.time <= PATIENCE.doubt and old.listed < over <= now:
            berthed = min(start, now)
            left = Known(max(self._departure(call, old), berthed), "assumed")
            self._say(call, "sailed", _GONE)
            past = _lying(Past(berthed=Known(berthed, "assumed"), left=left), call)
            return attrs.evolve(call, past=past)
        if call.time <= now or now - old.listed > PATIENCE.missing:
            self._say(call, "missing", "is not listed, so it leaves the plan until it is")
            return attrs.evolve(call, withdrawn="assumed")
        if not old.missing:
            self._say(call, "missing", "is no longer listed; it keeps its place for now")
        return call


def is_current(row: ExportRow, tells_berthings: bool, now: datetime) -> bool:
    """Some exports list months of calls that are over, with or without saying so."""
    if row.status in TO_COME and not tells_berthings:
        came = row.eta or now
        return now - max(row.etd or came + PATIENCE.missing, came) < PATIENCE.missing
    left = row.atd or (row.etd if row.status == "sailed" else None)
    return row.status in (*TO_COME, "alongside") or bool(left and now - left < PATIENCE.missing)


def _latest_sailed(rows: Sequence[ExportRow]) -> list[str]:
    """The rows of a first export that are kept to be learnt from."""
    sailed = {
        row.row: end for row in rows if row.status == "sailed" and (end := row.atd or row.etd)
    }
    return sorted(sailed, key=sailed.__getitem__)[-_FIRST_HISTORY:]


def _lying(past: Past, call: CallRecord) -> Past:
    """Where the plan had it, if the ship is over or is only taken to have berthed."""
    if past.lies or not call.planned:
        return past
    return attrs.evolve(past, lies=Known(call.planned.metres, "assumed"))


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


def _as_planned(call: CallRecord, planned: DatedCall | None) -> CallRecord:
    past = call.past and attrs.evolve(call.past, worked=None)
    return attrs.evolve(call, planned=planned, past=past)
