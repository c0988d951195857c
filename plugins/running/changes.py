"""What an update changed: what the lines did, and what the plan did about it."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from enum import Enum
from typing import Any

import attrs

from quayplan.domain.words import counted, dated, lasting, printable
from quayplan.files.plain_data import unstructure
from quayplan.plugins.formats.tables.rows import ExportRow
from quayplan.plugins.record.record import TO_COME, CallRecord, DatedCall

FORMAT = "quayplan-changes/1"


class Said(Enum):
    """Each piece of news, with its `News.kind` and its words."""

    NEW = "new", "is a new call, expected {eta}"
    NEW_ALONGSIDE = "new", "is a new call"
    RETURNED = "returned", "is listed again"
    STILL_THERE = "returned", "is still alongside"
    REINSTATED = "returned", "is no longer cancelled"
    RETIMED = "retimed", "is expected {span} {way}, {eta}"
    RETIMED_WITH_ETD = "retimed", "is expected {span} {way}, {eta}, and is due out {etd}"
    DUE = "retimed", "is now due out {etd}"
    WORK = "moves", "has {new} moves in place of {old}"
    LENGTH = "length", "is {new} m long in place of {old} m"
    PLACE = "place", "is listed for {new} in place of {old}"
    ARRIVED = "retimed", "arrived {at}, and waits for its berth"
    BERTHED = "berthed", "berthed {at}"
    BERTHED_AS_PLANNED = "berthed", "is taken to have berthed {at}"
    BERTHING_REVISED = "retimed", "berthed {at}, and not {was}"
    NOT_BERTHED = "retimed", "has not berthed after all, and is expected {eta}"
    SAILED = "sailed", "sailed {at}"
    GONE = "sailed", "is no longer listed, so it is taken to have sailed"
    SAILED_AS_PLANNED = "sailed", "is taken to have sailed as planned"
    MISSING = "missing", "is no longer listed; it keeps its place for now"
    MISSING_ALONGSIDE = "missing", "is no longer listed, but cannot have finished; it stays for now"
    WITHDRAWN = "missing", "is not listed, so it leaves the plan until it is"
    CANCELLED = "cancelled", "is cancelled"
    RENAMED = "renamed", "has the voyage {new}, and was listed as {old}"
    RESPELLED = "renamed", "was listed as {old}"
    SWAPPED = "renamed", "takes over the call of {old}"
    OVERDUE = "overdue", "was expected {eta} and has not berthed, so it is expected from {at}"
    TOO_FAR = "later", "is expected {eta}, which is too far ahead to plan yet"
    UNREADABLE = "unreadable", "keeps its last known values, since {row} cannot be read: {new}"
    UNKNOWN = "unreadable", "is not planned, since {row} cannot be read: {new}"
    TWICE = "duplicate", "is listed twice; {row} was left out"
    NEVER_LISTED = "missing", "was added by you, but no export has had it; it leaves the plan"
    OVERRULED = "conflict", "has {field} {new} in the export, which replaces your {old}"
    STILL_CANCELLED = "conflict", "was cancelled by you, but the export now expects it {eta}"


@attrs.frozen(kw_only=True)
class News:
    """One thing that an export said of a call."""

    vessel: str
    kind: str
    text: str
    """It follows the ship's name."""
    name: str
    """The ship and its voyage."""
    row: str = ""
    assumed: bool = False
    """Whether the row was matched to the call on evidence that a planner may want to correct."""


def news(said: Said, call: CallRecord, assumed: bool = False, **values: Any) -> News:
    kind, template = said.value
    row = call.told
    values = {"eta": row.eta, "etd": row.etd, "row": row.row} | values
    words = {name: _in_words(value) for name, value in values.items()}
    return News(
        vessel=call.id,
        kind=kind,
        text=template.format(**words),
        name=call.title,
        row="" if call.missing else values["row"],
        assumed=assumed,
    )


def place(row: ExportRow) -> str:
    if row.position is not None:
        return f"the berth at {row.position:g} m"
    return row.berth and f"the berth {row.berth}"


def differences(old: ExportRow, new: ExportRow) -> Iterator[tuple[Said, dict[str, object]]]:
    to_come = new.status in TO_COME
    shift = new.eta - old.eta if new.eta and old.eta and to_come else None
    due = bool(new.etd and new.etd != old.etd)
    if to_come and new.arrived and new.arrived != old.arrived:
        yield Said.ARRIVED, {"at": new.arrived}
    if shift:
        way = "later" if shift > timedelta() else "earlier"
        yield Said.RETIMED_WITH_ETD if due else Said.RETIMED, {"span": shift, "way": way}
    elif due:
        yield Said.DUE, {}
    for said, was, now in ((Said.WORK, old.moves, new.moves), (Said.LENGTH, old.loa, new.loa)):
        if was is not None and now is not None and abs(was - now) >= 1:
            yield said, {"old": was, "new": now}
    if place(old) and place(old) != place(new) and bool(old.berth) == bool(new.berth):
        yield Said.PLACE, {"old": place(old), "new": place(new)}


def _in_words(value: object) -> object:
    if isinstance(value, datetime):
        return dated(value)
    if isinstance(value, float):
        return f"{round(value, 1):,g}"
    return lasting(value) if isinstance(value, timedelta) else value


@attrs.frozen(kw_only=True)
class PlanChange:
    vessel: str
    name: str
    before: DatedCall | None = None
    after: DatedCall | None = None
    why: str
    """A clause that can follow "because"; empty if no reason was found to hold."""
    promise_broken: bool = False

    @property
    def text(self) -> str:
        old, new = self.before, self.after
        if new is None:
            return "leaves the plan"
        if old is None:
            return f"berths {dated(new.berths)} at {new.metres:g} m, and leaves {dated(new.leaves)}"
        parts = [
            f"{verb} {lasting(now - was)} {'later' if now > was else 'earlier'}, {dated(now)}"
            for verb, was, now in (
                ("berths", old.berths, new.berths),
                ("leaves", old.leaves, new.leaves),
            )
            if now != was
        ]
        moves = [f"moves from {old.metres:g} m to {new.metres:g} m"] * (old.metres != new.metres)
        return "; ".join([*moves, *parts]) + " (a promise is broken)" * self.promise_broken


@attrs.frozen(kw_only=True)
class Changes:
    """`print` gives both lists in a planner's words."""

    now: datetime | None = None
    news: tuple[News, ...] = ()
    plan: tuple[PlanChange, ...] = ()

    def to_data(self) -> dict[str, Any]:
        data: dict[str, Any] = {"format": FORMAT, **unstructure(self)}
        for entry in data["plan"]:
            entry |= {key: entry.get(key) for key in ("before", "after")}
            for call in filter(None, (entry["before"], entry["after"])):
                call["metres"] = int(call["metres"]) if call["metres"] % 1 == 0 else call["metres"]
        return data

    def __str__(self) -> str:
        lines = [f"What the lines did ({counted(len({n.vessel for n in self.news}), 'call')}):"]
        lines += [f"  {n.name} {n.text}{' (assumed)' * n.assumed}" for n in self.news]
        lines += [] if self.news else ["  Nothing."]
        if doubtful := next((each for each in self.news if each.assumed), None):
            remedy = f'repeat with --match "{doubtful.row}=new", or =ID.'
            lines.append(f"  If a match is wrong, {remedy}")
        lines += ["", f"What the plan did ({counted(len(self.plan), 'call')}):"]
        for change in self.plan:
            lines.append(f"  {change.name}: {change.text}")
            lines += [f"    because {change.why}"] if change.why else []
        lines += [] if self.plan else ["  Nothing."]
        return "\n".join(printable(line).replace("\n", "\\n") for line in lines)
