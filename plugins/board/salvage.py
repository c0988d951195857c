"""Makes a new history of all that can still be read in a damaged one."""

import json
import sqlite3
import time
import zlib
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from quayplan import InputError
from quayplan.domain.words import counted
from quayplan.files import disk

SCHEMA = (
    "CREATE TABLE IF NOT EXISTS states (number INTEGER PRIMARY KEY, label, state);"
    "CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value);"
)
_KINDS = {"place": int, "revision": int, "upload": bytes, "upload_name": str, "corrections": str}
_PAGE, _MOST_MISSES = 4096, 2000


class Damaged(InputError):
    """The history's file is not as it was written."""


def label_of(packed: Any) -> str | None:
    """None if the state is damaged, which its checksum shows."""
    try:
        return str(json.loads(zlib.decompress(packed))["label"])
    except (zlib.error, TypeError, ValueError, KeyError):
        return None


def is_sound(name: object, value: object) -> bool:
    if not isinstance(name, str) or value is None:
        return isinstance(name, str)
    if name in ("published", "export_facts"):
        with suppress(ValueError):
            return isinstance(value, str) and isinstance(json.loads(value), dict)
        return False
    return (
        label_of(value) is not None
        if name == "saved"
        else isinstance(value, _KINDS.get(name, object))
    )


def mend(path: Path) -> str:
    """Keep the damaged file beside the new one, and say what was lost."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    with closing(sqlite3.connect(":memory:")) as new:
        new.executescript(SCHEMA)
        blank = new.serialize()
        # If the first page is lost, that of any other history says where the tables are.
        found = (_read(whole) for whole in (content, blank[:_PAGE] + content[_PAGE:]))
        states, facts = max(found, key=lambda parts: (len(parts[0]), len(parts[1])))
        if not (states or facts or content.startswith(blank[:16])):
            raise InputError(
                f"{path}: is damaged, or no board's; move it, or give another --folder"
            )
        told = _renumber(states, facts)
        rows = [(n, label_of(state), state) for n, state in enumerate(states.values(), 1)]
        with new:
            new.executemany("INSERT INTO states VALUES (?, ?, ?)", rows)
            new.executemany("INSERT INTO facts VALUES (?, ?)", facts.items())
        copy = path.with_stem(f"{path.stem}-damaged-{time.strftime('%Y%m%d-%H%M%S')}")
        disk.write_files({copy: content, path: new.serialize()})
    return f"{path} was damaged, and is kept as {copy.name}. {told}"


def _renumber(states: dict[int, bytes], facts: dict[str, Any]) -> str:
    """Set the place to the last state that can be read, and say which that is."""
    shown = facts.get("place")
    if not states and facts.get("saved"):
        states[0] = facts["saved"]
    facts["revision"] = (facts.get("revision") or 0) % 2**40 + 1
    if not facts.get("upload_name"):
        facts["upload"] = None
    if not states:
        facts |= {"place": 0, "origin": None}
        return "None of its steps can be read. Any files that you saved there are untouched."
    earlier = [number for number in states if not shown or number <= shown] or [min(states)]
    facts["place"] = len(earlier)
    which = "the step that you left" if shown in states else "the last step that can be read"
    lost = max(*states, shown if shown and shown < max(states) + _MOST_MISSES else 0) - len(
        states.keys() - {0}
    )
    losses = f"{counted(lost, 'step')} could not be read" if lost else "No step is known to be lost"
    return f'The board shows {which}, "{label_of(states[earlier[-1]])}". {losses}.'


def _read(content: bytes) -> tuple[dict[int, bytes], dict[str, Any]]:
    """Row by row, since one bad page ends a query."""
    # With no count of pages in its header, a file that was cut short is as long as it is.
    content = content[:28] + bytes(4) + content[32:] + bytes(-len(content) % _PAGE)
    states, facts = {}, {}
    with closing(sqlite3.connect(":memory:")) as old, suppress(sqlite3.Error, MemoryError):
        old.deserialize(content)
        for table, columns in (("states", "number, state"), ("facts", "name, value")):
            for key, value in _rows(old, table, columns):
                if table == "states" and label_of(value) is not None:
                    states[key] = value
                elif table == "facts" and is_sound(key, value):
                    facts[key] = value
    return dict(sorted(states.items())), facts


def _rows(old: sqlite3.Connection, table: str, columns: str) -> list[Any]:
    rows, after, misses = list[Any](), 0, 0
    while misses < _MOST_MISSES:
        try:
            query = f"SELECT rowid FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT 1"
            if (following := old.execute(query, (after,)).fetchone()) is None:
                break
            after = max(after + 1, following[0]) - 1
            rows += old.execute(f"SELECT {columns} FROM {table} WHERE rowid = ?", (after + 1,))
        except (sqlite3.Error, UnicodeError, OverflowError):
            misses += 1
        after += 1
    return rows
