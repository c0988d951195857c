"""Takes an export's rows into the ledger: which calls are new, changed, alongside or gone."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from itertools import count

import attrs

from quayplan import Terminal
from quayplan.plugins.formats.tables.export import BadRow, Export, ExportRow
from quayplan.plugins.formats.tables.text import identity
from quayplan.plugins.running.ledger import PATIENCE, Tracked
from quayplan.plugins.running.matching import Match, ship_of, without_prefix
from quayplan.plugins.running.news import News, Said, news, title

_OF_THE_SHIP = ("imo", "loa", "min_cranes", "max_cranes", "delay_cost")
_OF_THE_CALL = ("call_id", "voyages", "service", "line", "eta", "moves", "position")
Stay = tuple[datetime, datetime]


@attrs.define
class Intake:
    export: Export
    now: datetime
    planned: Mapping[str, Stay]
    """By id: when the plan in force has each call berth and leave."""
    calls: dict[str, Tracked]
    step: timedelta
    news: list[News] = attrs.Factory(list)

    def take_in(self, matches: Mapping[str, Match]) -> None:
        seen: dict[object, str] = {}
        unlisted = self.calls.keys() - {match.call.id for match in matches.values()}
        # Of two rows that say the same, the one that was matched counts.
        for row in sorted(self.export.rows, key=lambda row: row.row not in matches):
            key = identity(row.name), tuple(map(identity, row.voyages)), row.eta, row.call_id
            if row.row in matches:
                seen[key] = self._known(row, matches[row.row])
            elif key in seen:
                self._say(Said.TWICE, self.calls[seen[key]], row=row.row)
            elif is_current(row, self.export, self.now):
                seen[key] = self._new(row)
        for bad in self.export.bad:
            self._unreadable(bad, matches.get(bad.row))
        for name in sorted(unlisted):
            self._unlisted(self.calls[name])
        self.calls = {name: call for name, call in self.calls.items() if self._matters(call)}

    def _say(self, said: Said, call: Tracked, assumed: bool = False, **values: object) -> None:
        self.news.append(news(said, call, assumed, **values))

    def _matters(self, call: Tracked) -> bool:
        """One that is long over is forgotten, even if the exports go on listing it."""
        if call.missing or call.id in self.planned or is_current(call.row, self.export, self.now):
            return True
        return self.now - max(call.left or call.time, call.first_listed) <= PATIENCE.memory

    def _new(self, row: ExportRow) -> str:
        first = title(row.name, row.voyages)
        if not row.voyages and (time := row.eta or row.ata):
            first = f"{first} {time.day} {time:%b}"
        names = (first if n == 1 else f"{first} ({n})" for n in count(1))
        call = Tracked(
            id=next(n for n in names if n not in self.calls),
            row=row,
            listed=self.now,
            placed=row.position is not None,
        )
        said = len(self.news)
        self._say(Said.NEW if row.status == "expected" else Said.NEW_ALONGSIDE, call)
        self.calls[call.id] = self._with_standing(self._with_estimate(call))
        if self.calls[call.id].standing == "sailed":
            # It is only for the log. Before the first export, not even its sailing is news.
            del self.news[said : -1 if self.planned else None]
        return call.id

    def _known(self, row: ExportRow, match: Match) -> str:
        old, placed = match.call, row.position is not None
        other_ship = ship_of(row, old.row) == "other"
        kept = _OF_THE_CALL if other_ship else (*_OF_THE_CALL, *_OF_THE_SHIP)
        blank = {n: getattr(old.row, n) for n in kept if getattr(row, n) in (None, "", ())}
        fields = {**({} if other_ship else old.row.rule_fields), **row.rule_fields}
        row = attrs.evolve(row, **blank, rule_fields=fields)
        if without_prefix(row.name, identity(old.row.name)):
            row = attrs.evolve(row, name=old.row.name)  # a berth's name is no part of the ship's
        call = attrs.evolve(
            old, row=row, listed=self.now, missing=False, added=False, placed=placed
        )
        if old.missing and old.standing != "sailed":
            self._say(Said.RETURNED, call)
        elif old.row.status == "cancelled" != row.status and not old.cancelled_by_hand:
            self._say(Said.REINSTATED, call)
        was = title(old.row.name, old.row.voyages)
        if (row.name, row.voyages) != (old.row.name, old.row.voyages):
            # A label that the export did not give before is no news.
            listed = f"{old.row.name} {'/'.join(old.row.voyages)}".strip()
            if other_ship:
                self._say(Said.SWAPPED, call, match.assumed, old=was)
            elif row.voyages == old.row.voyages or not old.row.voyages:
                if row.name != old.row.name:
                    self._say(Said.RESPELLED, call, True, old=old.row.name)
            else:
                self._say(Said.RENAMED, call, match.assumed, old=listed, new="/".join(row.voyages))
        if row.status in ("expected", "alongside") and old.standing != "sailed":
            for said, values in _differences(old.row, row, self.export.terminal, self.step):
                self._say(said, call, False, **values)
        if old.cancelled_by_hand and row.status == "expected" and row.eta != old.row.eta:
            self._say(Said.STILL_CANCELLED, call)
        self.calls[call.id] = self._with_standing(self._with_estimate(call))
        return call.id

    def _with_estimate(self, call: Tracked) -> Tracked:
        eta, estimates = call.row.eta, call.estimates
        if eta and call.row.status == "expected" and not (estimates and estimates[-1][1] == eta):
            return attrs.evolve(call, estimates=(*estimates, (self.now, eta)))
        return call

    def _with_standing(self, call: Tracked) -> Tracked:
        row, now = call.row, self.now
        if row.status == "cancelled":
            if call.standing != "withdrawn":
                self._say(Said.CANCELLED, call)
            return attrs.evolve(call, standing="withdrawn", berthed=None, left=None)
        if row.status == "expected":
            if call.cancelled_by_hand:
                return attrs.evolve(call, standing="withdrawn")
            if not self.export.tells_berthings:
                return self._as_planned(call)
            if call.standing in ("alongside", "sailed"):
                self._say(Said.NOT_BERTHED, call)
            return attrs.evolve(call, standing="expected", berthed=None, left=None)
        start = self.planned.get(call.id, (row.eta or now,))[0]
        berthed = min(row.ata or call.berthed or start, now)
        if row.ata and row.ata > now:
            berthed = call.berthed or now
        if call.berthed is None:
            listed = Said.BERTHED if row.ata == berthed else Said.BERTHED_AFTER_NOW
            self._say(listed if row.ata else Said.BERTHED_AS_PLANNED, call, at=berthed)
        elif call.berthed != berthed:
            self._say(Said.BERTHING_REVISED, call, at=berthed, was=call.berthed)
        call = attrs.evolve(call, berthed=berthed, cancelled_by_hand=False)
        if row.status == "alongside":
            if call.standing == "sailed":
                self._say(Said.RETURNED, call)
            return attrs.evolve(call, standing="alongside", left=None)
        left = max(min(row.atd or call.left or self._departure(call), now), berthed)
        if call.standing != "sailed":
            self._say(Said.SAILED if row.atd else Said.SAILED_AS_PLANNED, call, at=left)
        return attrs.evolve(call, standing="sailed", left=left)

    def _departure(self, call: Tracked) -> datetime:
        """A guess, for a ship that left since it was last listed."""
        due = call.row.etd or self.planned.get(call.id, (self.now, self.now))[1]
        return min(max(due, call.listed if call.listed < self.now else due), self.now)

    def _as_planned(self, call: Tracked) -> Tracked:
        """Where no export says what happened, it is what the plan said, if the ship was there."""
        row, now = call.row, self.now
        eta = datetime.fromisoformat(call.edits["ETA"]) if "ETA" in call.edits else row.eta or now
        if eta > now:
            if call.berthed:
                self._say(Said.NOT_BERTHED, call)
            return attrs.evolve(call, standing="expected", berthed=None, left=None)
        if call.standing == "sailed":
            return call
        start, end = self.planned.get(call.id, (eta, row.etd or now + PATIENCE.overdue))
        if (berthed := call.berthed or max(start, eta)) >= now:
            return attrs.evolve(call, standing="expected")
        if call.berthed is None:
            self._say(Said.BERTHED_AS_PLANNED, call, at=berthed)
        end = max(end, berthed + (end - start)) if call.berthed is None else end
        if max(end, row.etd or end) > now:
            return attrs.evolve(call, standing="alongside", berthed=berthed)
        self._say(Said.SAILED_AS_PLANNED, call)
        return attrs.evolve(call, standing="sailed", berthed=berthed, left=max(end, berthed))

    def _unreadable(self, bad: BadRow, match: Match | None) -> None:
        if match:
            # The work has gone on since its moves left were last known.
            row = attrs.evolve(match.call.row, remaining_moves=None)
            call = attrs.evolve(match.call, row=row, listed=self.now, missing=False)
            self.calls[call.id] = call
        else:
            row = ExportRow(row=bad.row, name=bad.name or bad.row, voyages=bad.voyages)
            call = Tracked(id=title(row.name, row.voyages), row=row, listed=self.now)
        self._say(Said.UNREADABLE if match else Said.UNKNOWN, call, row=bad.row, new=bad.reason)

    def _unlisted(self, old: Tracked) -> None:
        now, call = self.now, attrs.evolve(old, missing=not old.added)
        if old.standing in ("sailed", "withdrawn"):
            if now - max(old.listed, old.left or old.listed) > PATIENCE.memory:
                del self.calls[old.id]
            else:
                self.calls[old.id] = call
            return
        start, end = self.planned.get(old.id, (old.time, old.row.etd or old.time))
        # It was not long overdue when it was last listed, and has had the time for its stay.
        over = min(end, old.row.etd or end) if self.export.tells_berthings else start
        between = old.listed - old.time <= PATIENCE.doubt and old.listed < over <= now
        if old.added:
            call = self._as_planned(attrs.evolve(call, listed=now))
        elif old.standing == "alongside" or (between and not old.missing):
            berthed = old.berthed or min(start, now)
            call = attrs.evolve(
                call, standing="sailed", berthed=berthed, left=max(self._departure(old), berthed)
            )
            self._say(Said.GONE, call)
        elif old.time <= now or now - old.listed > PATIENCE.missing:
            call = attrs.evolve(call, standing="withdrawn")
            self._say(Said.WITHDRAWN, call)
        elif not old.missing:
            self._say(Said.MISSING, call)
        self.calls[old.id] = call


def is_current(row: ExportRow, export: Export, now: datetime) -> bool:
    """Some exports list months of calls that are over, with or without saying so."""
    if row.status == "expected" and not export.tells_berthings:
        came = row.eta or now
        return now - max(row.etd or came + PATIENCE.missing, came) < PATIENCE.missing
    lately = row.atd and now - row.atd < PATIENCE.missing
    return row.status in ("expected", "alongside") or bool(lately)


def _differences(
    old: ExportRow, new: ExportRow, terminal: Terminal, step: timedelta
) -> Iterator[tuple[Said, dict[str, object]]]:
    shift = new.eta - old.eta if new.eta and old.eta and new.status == "expected" else None
    due = bool(new.etd and new.etd != old.etd)
    # A call that no export has had is known only in whole steps and sections.
    if not old.row:
        shift = shift and -(-shift // step) * step
        due = bool(new.etd and old.etd and (new.etd - old.etd) // step)
    if new.arrived and new.arrived != old.arrived and new.status == "expected":
        yield Said.ARRIVED, {"at": new.arrived}
    if shift:
        way = "later" if shift.total_seconds() > 0 else "earlier"
        yield Said.RETIMED_WITH_ETD if due else Said.RETIMED, {"span": shift, "way": way}
    elif due:
        yield Said.DUE, {}
    metres = 1 if old.row else terminal.section_metres or 1
    for said, was, now, least in (
        (Said.WORK, old.moves, new.moves, 1),
        (Said.LENGTH, old.loa, new.loa, metres),
        (Said.PLACE, old.position, new.position, metres),
    ):
        if was is not None and now is not None and abs(was - now) >= least:
            yield said, {"old": was, "new": now}
