"""What an update changed: what the lines did, and what the plan did about it."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import attrs

from quayplan.domain.words import counted, dated, lasting, printable
from quayplan.files.plain_data import unstructure
from quayplan.plugins.formats.tables.rows import ExportRow
from quayplan.plugins.record.record import TO_COME, CallRecord, DatedCall

FORMAT = "quayplan-changes/1"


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

    @classmethod
    def of(cls, call: CallRecord, kind: str, text: str) -> "News":
        row = "" if call.missing else call.told.row
        return cls(vessel=call.id, kind=kind, text=text, name=call.title, row=row)


def place(row: ExportRow) -> str:
    if row.position is not None:
        return f"the berth at {row.position:g} m"
    return row.berth and f"the berth {row.berth}"


def differences(old: ExportRow, new: ExportRow) -> Iterator[tuple[str, str]]:
    """The kind and the text of each piece of news in a row."""
    to_come = new.status in TO_COME
    due = f"due out {dated(new.etd)}" if new.etd and new.etd != old.etd else ""
    if to_come and new.arrived and new.arrived != old.arrived:
        yield "retimed", f"arrived {dated(new.arrived)}, and waits for its berth"
    if to_come and new.eta and old.eta and new.eta != old.eta:
        way = "later" if new.eta > old.eta else "earlier"
        text = f"is expected {lasting(new.eta - old.eta)} {way}, {dated(new.eta)}"
        yield "retimed", f"{text}, and is {due}" if due else text
    elif due:
        yield "retimed", f"is now {due}"
    if _differ(old.moves, new.moves):
        yield "moves", f"has {worded(new.moves)} moves in place of {worded(old.moves)}"
    if _differ(old.loa, new.loa):
        yield "length", f"is {worded(new.loa)} m long in place of {worded(old.loa)} m"
    if place(old) and place(old) != place(new) and bool(old.berth) == bool(new.berth):
        yield "place", f"is listed for {place(new)} in place of {place(old)}"


def _differ(old: float | None, new: float | None) -> bool:
    return old is not None and new is not None and abs(old - new) >= 1


def worded(value: datetime | float | None) -> str:
    if isinstance(value, datetime):
        return dated(value)
    return f"{round(value, 1):,g}" if isinstance(value, float) else str(value)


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
