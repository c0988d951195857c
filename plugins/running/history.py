"""The journal and each step's plan, in SQLite. Commands and boards may share the file."""

import getpass
import json
import sqlite3
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import attrs
from cattrs import BaseValidationError

from quayplan.errors import InputError
from quayplan.files import disk
from quayplan.plugins.running.log import LoggedCall
from quayplan.plugins.running.packing import CONVERTER, packed, unpacked
from quayplan.plugins.running.steps import Entry, Step

NAME, BACKUP, VERSION = "history.sqlite", "history-backup.sqlite", 2
# Each row ends in a checksum, since SQLite itself does not notice a changed byte.
_SCHEMA = f"""
CREATE TABLE journal (number INTEGER PRIMARY KEY, at, by, kind, text, shows, redo, data, seal);
CREATE TABLE steps (number INTEGER PRIMARY KEY, parent, kind, label, logged, state, seal);
CREATE TABLE facts (name TEXT PRIMARY KEY, value, seal);
PRAGMA user_version = {VERSION};
"""
_OF_THE_DISK = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_PERM")
_WAIT_SECONDS, _MOST_TOLD = 30, 3
T = TypeVar("T")
_Page = dict[str, LoggedCall | None]


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # an account without a name
        return "unknown"


AUTHOR = ContextVar("author", default=_user())  # noqa: B039
"""Whom the journal names. A board sets it for each request."""


class Conflict(InputError):
    """The plan is no longer as the sender of a change saw it."""


class Damaged(InputError):
    """The history's file is not as it was written."""


class Head(NamedTuple):
    revision: int = 0
    """The number of the last entry that changed which step is in force."""
    step: int = 0
    redo: tuple[int, ...] = ()
    """The steps that were undone, the next one first."""


class Link(NamedTuple):
    number: int
    parent: int
    kind: str
    label: str


class Noted(NamedTuple):
    """A row of the journal."""

    number: int
    at: str
    by: str
    kind: str
    text: str
    shows: int | None
    """The step that it put in force, if any."""


class History:
    """The journal only grows. Each of its rows says which step is in force after it."""

    def __init__(self, path: Path | None) -> None:
        """A file that is missing is made at the first change. Without a path, none ever is."""
        self.path, self.lock = path, threading.RLock()
        self._on_disk = bool(path and path.exists())
        self._step = lru_cache(6)(self._read_step)
        self._calls = lru_cache(1)(self._read_log)
        self._db = self._connected()
        if not self._on_disk:
            self._db.executescript(_SCHEMA)

    def _connected(self) -> sqlite3.Connection:
        with self._explained():
            place = self.path if self.path and self._on_disk else ":memory:"
            return sqlite3.connect(
                place, timeout=_WAIT_SECONDS, isolation_level=None, check_same_thread=False
            )

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeError, zlib.error) as error:
            code = getattr(error, "sqlite_errorname", "")
            if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                fault = "is held by another program; close that, and try again"
            elif code.startswith(_OF_THE_DISK):
                fault = f"cannot be used ({error}); make room on the disk, or give another --folder"
            elif isinstance(error, sqlite3.ProgrammingError):
                fault = "is closed"
            else:
                raise Damaged(f"{self.path}: is damaged") from None
            raise InputError(f"{self.path}: {fault}") from None

    def rows(self, query: str, *values: object) -> list[Any]:
        with self.lock, self._explained():
            if self.path and not self._on_disk and self.path.exists():
                self._create(self.path)  # another program has begun the plan
            return self._db.execute(query, values).fetchall()

    def _value(self, query: str, *values: object) -> Any:
        """The first that the query gives, or None."""
        return next((row[0] for row in self.rows(query, *values)), None)

    def _unpacked(self, kind: type[T], query: str, number: int) -> T:
        with self._explained():
            return unpacked(self._value(query, number), kind)

    def _put(self, table: str, *row: object) -> None:
        marks = ", ".join("?" * (len(row) + 1))
        self.rows(f"REPLACE INTO {table} VALUES ({marks})", *row, _seal(row))

    @property
    def version(self) -> int:
        return int(self._value("PRAGMA user_version"))

    @property
    def changes_by_others(self) -> int:
        """It differs once another program has changed the file."""
        return int(self._value("PRAGMA data_version"))

    @property
    def changes(self) -> str:
        """It differs after any change, by this program or another."""
        return f"{self._value('SELECT total_changes()')}-{self.changes_by_others}"

    def verify(self) -> None:
        with self.lock, self._explained():
            whole = self.rows("PRAGMA quick_check") == [("ok",)] and self.version == VERSION
            for table in ("journal", "steps", "facts") if whole else ():
                rows = self._db.execute(f"SELECT * FROM {table}")
                whole &= all(_seal(row) == seal for *row, seal in rows)
        if not whole:
            raise Damaged(f"{self.path}: is damaged")

    def content(self) -> bytes:
        """The whole file as it stands, for a backup."""
        with self.lock, self._explained():
            return self._db.serialize()

    @contextmanager
    def changing(self) -> Iterator[Callable[[], object]]:
        """One transaction. It gives a function that commits early, yet keeps other writers out."""
        with self.lock:
            if self.path and not self._on_disk:
                self._create(self.path)
            self.rows("BEGIN IMMEDIATE")
            try:
                yield self._commit_and_hold
                self.rows("COMMIT")
            finally:
                with self._explained():
                    self._db.rollback()
                self.rows("PRAGMA locking_mode = NORMAL")
                self.rows("PRAGMA user_version")  # the lock is let go at the next read

    def _commit_and_hold(self) -> None:
        self.rows("PRAGMA locking_mode = EXCLUSIVE")
        self.rows("COMMIT")
        self.rows("BEGIN IMMEDIATE")

    def _create(self, path: Path) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            fault = f"cannot be made ({error.strerror}); give another --folder"
            raise InputError(f"{path.parent}: {fault}") from None
        if not path.exists():
            disk.write_file(path, self.content())
        self._db.close()
        self._on_disk = True
        self._db = self._connected()

    # Facts that belong to no step

    def recall(self, name: str) -> Any:
        return self._value("SELECT value FROM facts WHERE name = ?", name)

    def remember(self, **facts: int | str | bytes | None) -> None:
        with self.lock, nullcontext() if self._db.in_transaction else self.changing():
            for name, value in facts.items():
                self._put("facts", name, value)

    # The journal. Each change is made within `changing`.

    @property
    def head(self) -> Head:
        query = "SELECT number, shows, redo FROM journal WHERE shows ORDER BY number DESC LIMIT 1"
        rows = self.rows(query)
        return next((Head(n, step, tuple(json.loads(redo))) for n, step, redo in rows), Head())

    def note(
        self, kind: str, text: str, data: bytes | None = None, head: Head | None = None
    ) -> int:
        """Add a row, after which `head` is in force if one is given."""
        number = self._value("SELECT coalesce(max(number), 0) + 1 FROM journal")
        at = datetime.now().astimezone().isoformat(timespec="seconds")
        shows, redo = (head.step or number, json.dumps(head.redo)) if head else (None, None)
        self._put("journal", number, at, AUTHOR.get(), kind, text, shows, redo, data)
        return int(number)

    def noted(self, after: int = 0) -> list[Noted]:
        """The later rows, but for a copy's number being reserved."""
        query = """
            SELECT number, at, by, kind, text, shows FROM journal
            WHERE number > ? AND kind != 'issue' ORDER BY number"""
        return [Noted(*row) for row in self.rows(query, after)]

    def refuse_if_changed(self, revision: int) -> None:
        if self.head.revision != revision:
            raise self.conflict(revision)

    def conflict(self, revision: int, fault: str = "") -> Conflict:
        """It says who has changed what since that revision."""
        rows = [row for row in self.noted(revision) if row.shows]
        lines = [f"{row.by}, at {row.at[11:16]}: {row.text}" for row in rows[-_MOST_TOLD:]]
        if len(rows) > _MOST_TOLD:
            lines.append("The journal has the earlier changes.")
        opening = "The plan was changed meanwhile in another tab or program, so this was not done."
        closing = fault or "Look at the plan as it is now, and try again."
        return Conflict("\n".join([opening, *lines, closing]))

    def last_noted(self, *kinds: str) -> bytes | None:
        marks = ", ".join("?" * len(kinds))
        query = f"SELECT data FROM journal WHERE kind IN ({marks}) ORDER BY number DESC LIMIT 1"
        return next((row[0] for row in self.rows(query, *kinds)), None)

    def push(self, step: Step, parent: int) -> int:
        kind = ("first update" if step.opens else "update") if step.changes else "edit"
        kind = "open" if step.opens and not step.changes else kind
        number = self.note(kind, step.label, packed(step.entries, list[Entry]), Head())
        logged = packed(step.logged, _Page) if step.logged else None
        self._put("steps", number, parent, kind, step.label, logged, _state(step))
        return number

    def amend(self, number: int, step: Step) -> None:
        """Give a step a better plan."""
        query = "SELECT number, parent, kind, label, logged FROM steps WHERE number = ?"
        self._put("steps", *self.rows(query, number)[0], _state(step))

    def links(self, number: int) -> list[Link]:
        """This step and all that led to it, the latest first."""
        query = """
            WITH RECURSIVE line(number) AS (
                SELECT ? UNION ALL SELECT parent FROM steps JOIN line USING (number)
            )
            SELECT number, parent, kind, label FROM steps JOIN line USING (number)
            ORDER BY number DESC"""
        return [Link(*row) for row in self.rows(query, number)]

    def link(self, number: int) -> Link | None:
        query = "SELECT number, parent, kind, label FROM steps WHERE number = ?"
        return next((Link(*row) for row in self.rows(query, number)), None)

    def step(self, number: int) -> Step | None:
        """Without its entries and its part of the log."""
        with self.lock:
            seal = self._value("SELECT seal FROM steps WHERE number = ?", number)
            return None if seal is None else self._step(number, seal)

    def _read_step(self, number: int, seal: int) -> Step:
        """The seal tells the cache when the step has another plan."""
        return self._unpacked(Step, "SELECT state FROM steps WHERE number = ?", number)

    def entries(self, number: int) -> list[Entry]:
        """Those of the kinds that are known here. The step's record holds what all have led to."""
        known: list[Entry] = []
        for data in self._unpacked(list[Any], "SELECT data FROM journal WHERE number = ?", number):
            with suppress(BaseValidationError):
                known += CONVERTER.structure([data], list[Entry])
        return known

    def logged(self, number: int, most: int | None = None) -> dict[str, LoggedCall]:
        """The calls that had sailed by this step; with `most`, about so many of the latest."""
        pages = {row[0] for row in self.rows("SELECT number FROM steps WHERE logged NOT NULL")}
        line = []
        for link in self.links(number):
            line += [link.number] if link.number in pages else []
            if link.kind in ("open", "first update"):
                break
        return self._calls(tuple(line), most)

    def _read_log(self, pages: tuple[int, ...], most: int | None) -> dict[str, LoggedCall]:
        calls: _Page = {}
        for page in pages:
            if most is None or len(calls) < most:
                query = "SELECT logged FROM steps WHERE number = ?"
                calls = self._unpacked(_Page, query, page) | calls
        return {key: call for key, call in calls.items() if call}


def _state(step: Step) -> bytes:
    return packed(attrs.evolve(step, entries=(), logged={}))


def _seal(row: Sequence[object]) -> int:
    seal = 0
    for value in row:
        seal = zlib.crc32(value if isinstance(value, bytes) else ascii(value).encode(), seal)
    return seal
