"""The journal as people read it: who did what, when and why."""

from collections.abc import Iterator
from datetime import datetime

from quayplan import InputError
from quayplan.plugins.board import replies, settings, showing
from quayplan.plugins.board.board import Board
from quayplan.plugins.record import edits
from quayplan.plugins.running.history import AUTHOR, History, Noted

_VALUES = {
    "eta": "ETA {:%a %d %b %H:%M}",
    "etd": "ETD {:%a %d %b %H:%M}",
    "loa": "length {:g} m",
    "moves": "{:,.0f} moves",
    "min_cranes": "fewest cranes {}",
    "max_cranes": "most cranes {}",
}


def journal(history: History, last: int | None) -> replies.Journal:
    rows, seen = history.noted(), _last_seen(history)
    entries = [
        replies.JournalEntry(
            number=row.number,
            at=row.at,
            by=row.by,
            kind=row.kind,
            text=_text(history, row),
            is_new=row.number > seen and row.by != AUTHOR.get(),
        )
        for row in (rows[-last:] if last else rows)
    ]
    return replies.Journal(entries=entries)


def unseen(history: History) -> int:
    return sum(row.by != AUTHOR.get() for row in history.noted(_last_seen(history)))


def _last_seen(history: History) -> int:
    return int(history.recall(f"seen by {AUTHOR.get()}") or 0)


def mark_seen(history: History, number: int) -> None:
    history.remember(**{f"seen by {AUTHOR.get()}": number})


def write(board: Board, text: str, about: int | None) -> None:
    """A note for the next shift, or the reason for an entry."""
    with board.history.changing():
        if about is not None:
            if (link := board.history.link(about)) is None:
                raise InputError(f"Entry {about} is no edit or update.")
            text = f'Reason for "{link.label}": {text}'
        board.history.note("note", text)
        board.touch()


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
                yield f"from {datetime.fromisoformat(pin['start']):%a %d %b %H:%M}"
        case edits.Restate(past=past) if past:
            if past.berthed.source == "set":
                yield f"berthed {past.berthed.value:%a %d %b %H:%M}"
            if past.lies and past.lies.source == "set":
                yield f"lies at {past.lies.value:g} m"
            if past.count and past.count.source == "set":
                yield f"{past.count.value.moves:,.0f} moves left"
            if past.left and past.left.source == "set":
                yield f"left {past.left.value:%a %d %b %H:%M}"


def changes(board: Board, number: int) -> replies.Changes:
    """What an update or an edit changed."""
    link, step = board.history.link(number), board.history.step(number)
    if link is None or step is None:
        raise InputError(f"Entry {number} is no edit or update.")
    before = board.history.step(link.parent)
    change = showing.last_change(board, before, step, provisional=False) if before else None
    return replies.Changes(
        news=[f"{each.name} {each.text}" for each in step.changes.news] if step.changes else [],
        plan=change.changes if change else [],
        warnings=list(step.warnings),
    )
