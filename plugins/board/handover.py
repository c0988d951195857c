"""The journal as people read it: who did what, when and why."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query

from quayplan import InputError
from quayplan.domain.words import dated
from quayplan.plugins.board import replies, requests, settings, showing
from quayplan.plugins.board.board import Board
from quayplan.plugins.board.replies import Answer
from quayplan.plugins.board.routing import Shared, done
from quayplan.plugins.record import edits
from quayplan.plugins.running.history import AUTHOR, History, Link, Noted

api = APIRouter()
_VALUES = {
    "eta": "ETA {:%a %d %b %H:%M}",
    "etd": "ETD {:%a %d %b %H:%M}",
    "loa": "length {:g} m",
    "moves": "{:,.0f} moves",
    "min_cranes": "fewest cranes {}",
    "max_cranes": "most cranes {}",
}


@api.get("/journal")
def journal(board: Shared, last: Annotated[int | None, Query(ge=1)] = None) -> replies.Journal:
    """Who did what, and when. With `last`, only so many of the latest entries."""
    rows, seen = board.history.noted(), _last_seen(board.history)
    entries = [
        replies.JournalEntry(
            **row._replace(text=_text(board.history, row))._asdict(),
            is_new=row.number > seen and row.by != AUTHOR.get(),
        )
        for row in (rows[-last:] if last else rows)
    ]
    return replies.Journal(entries=entries)


def unseen(history: History) -> int:
    return sum(row.by != AUTHOR.get() for row in history.noted(_last_seen(history)))


def _last_seen(history: History) -> int:
    return int(history.recall(f"seen by {AUTHOR.get()}") or 0)


@api.post("/journal/seen")
def seen(board: Shared, sent: requests.Seen) -> Answer:
    """Entries up to this one are no longer new to the sender."""
    board.history.remember(**{f"seen by {AUTHOR.get()}": sent.number})
    return done(board)


@api.post("/journal")
def write(board: Shared, sent: requests.Note) -> Answer:
    """Adds a note for the next shift, or the reason for an edit."""
    about = "" if sent.about is None else f'Reason for "{_link(board, sent.about).label}": '
    with board.history.changing():
        board.history.note("note", about + sent.text)
    return done(board)


def _link(board: Board, number: int) -> Link:
    if (link := board.history.link(number)) is None:
        raise InputError(f"Entry {number} is no edit or update.")
    return link


def _text(history: History, row: Noted) -> str:
    if row.kind != "edit":
        return row.text
    values = [text for entry in history.entries(row.number) for text in _values(entry)]
    return ": ".join(filter(None, (row.text, ", ".join(values))))


def _values(entry: object) -> Iterator[str]:
    """Those that the planner gave, and that the entry's label leaves out."""
    match entry:
        case edits.Correct():
            yield from (_VALUES[name].format(v) for name, v in entry.values.given.items())
        case edits.Annotate(remark=remark) if remark:
            yield f'"{remark.text}" ({"published" if remark.published else "internal"})'
        case edits.Adjust():
            yield from map(settings.in_words, entry.settings)
        case edits.Enter(rule="pins", entry=pin):
            if isinstance(pin.get("position"), str):
                yield f"at {pin['position']}"
            if isinstance(pin.get("start"), str):
                yield f"from {dated(datetime.fromisoformat(pin['start']))}"
        case edits.Restate(past=past) if past:
            if past.berthed.source == "set":
                yield f"berthed {dated(past.berthed.value)}"
            if past.lies and past.lies.source == "set":
                yield f"lies at {past.lies.value:g} m"
            if past.count and past.count.source == "set":
                yield f"{past.count.value.moves:,.0f} moves left"
            if past.left and past.left.source == "set":
                yield f"left {dated(past.left.value)}"


@api.get("/journal/changes")
def changes(
    board: Shared, number: Annotated[int, Query(ge=0, lt=2**63)]
) -> replies.Changes | Answer:
    """What an update or an edit changed."""
    before, step = map(board.history.step, (_link(board, number).parent, number))
    assert step is not None
    change = showing.last_change(board, before, step, provisional=False) if before else None
    return replies.Changes(
        news=[f"{each.name} {each.text}" for each in step.changes.news] if step.changes else [],
        plan=change.changes if change else [],
        warnings=list(step.warnings),
    )
