"""Every state that the board has been in. SQLite keeps it whole if the server is killed."""

import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from quayplan import InputError
from quayplan.plugins.board import salvage
from quayplan.plugins.board.state import State, packed, unpacked

_VERSION = 1
_OF_THE_DISK = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_PERM")


class History:
    """A row of states, one of which is shown. Threads hold `lock` for all but `state`."""

    def __init__(self, path: Path) -> None:
        self._path, self._loaded, self._facts = path, dict[int, State](), dict[str, Any]()
        self.lock = threading.RLock()
        self.damage = ""
        """What was lost, if the file had to be mended."""
        try:
            self._open()
        except salvage.Damaged:
            self._mend()

    def _open(self) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(self._path, timeout=1, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            fault = f"cannot be made ({error}); give another --folder"
            raise InputError(f"{self._path}: {fault}") from None
        try:
            self._prepare()
        except InputError:
            self._db.close()
            raise

    def _prepare(self) -> None:
        with self._transaction():
            # The lock lasts as long as the process, which keeps a second board out.
            self._db.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
            if (version := self._db.execute("PRAGMA user_version").fetchone()[0]) > _VERSION:
                raise InputError(f"{self._path}: is from a later release; upgrade quayplan")
            if version < _VERSION:
                self._db.executescript(f"{salvage.SCHEMA} PRAGMA user_version = {_VERSION}")
            self._facts = dict(self._db.execute("SELECT name, value FROM facts"))
            last = self._db.execute("SELECT max(number) FROM states").fetchone()[0] or 0
        sound = all(salvage.is_sound(*fact) for fact in self._facts.items())
        if not sound or not min(1, last) <= self.place <= last or (last and not self.state()):
            raise salvage.Damaged(f"{self._path}: is damaged")

    def inspect(self) -> None:
        """Read all of the file, and mend it if need be. Opening it reads only what is shown."""
        try:
            with self._transaction():
                whole = self._db.execute("PRAGMA integrity_check").fetchone()[0] == "ok"
                rows = self._db.execute("SELECT number, label, state FROM states")
                whole &= all(
                    (number, label) == (place, salvage.label_of(state))
                    for place, (number, label, state) in enumerate(rows, 1)
                )
                rows.close()
        except salvage.Damaged:
            whole = False
        if not whole:
            self._db.close()
            self._mend()

    def _mend(self) -> None:
        self.damage, self._loaded = salvage.mend(self._path), {}
        self._open()

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._db:
                yield
        except (sqlite3.Error, UnicodeError) as error:
            code = getattr(error, "sqlite_errorname", "")
            if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                fault = "is open in another board; close that, or give another --folder"
            elif code.startswith(_OF_THE_DISK):
                fault = f"cannot be used ({error}); make room on the disk, or give another --folder"
            elif isinstance(error, sqlite3.ProgrammingError):
                fault = "is closed"
            else:
                raise self._damaged() from None
            raise InputError(f"{self._path}: {fault}") from None

    def _damaged(self) -> InputError:
        return salvage.Damaged(f"{self._path}: is damaged; start the board again to mend it")

    def recall(self, name: str) -> Any:
        return self._facts.get(name)

    def remember(self, **facts: int | str | bytes | None) -> None:
        with self._transaction():
            self._note(facts)
        self._facts |= facts

    def _note(self, facts: Mapping[str, object]) -> None:
        self._db.executemany("REPLACE INTO facts VALUES (?, ?)", facts.items())

    @property
    def revision(self) -> int:
        """Rises with each edit, undo and redo, but not as a solve improves the plan."""
        return self.recall("revision") or 0

    @property
    def place(self) -> int:
        """The number of the state that is shown, from 1."""
        return self.recall("place") or 0

    def label(self, offset: int) -> str | None:
        query = "SELECT label FROM states WHERE number = ?"
        with self._transaction():
            row = self._db.execute(query, (self.place + offset,)).fetchone()
        return str(row[0]) if row else None

    def state(self, offset: int = 0) -> State | None:
        with self.lock:
            return self._state(offset)

    def _state(self, offset: int) -> State | None:
        place = self.place
        if (number := place + offset) not in self._loaded:
            query = "SELECT state FROM states WHERE number = ?"
            with self._transaction():
                row = self._db.execute(query, (number,)).fetchone()
            if row is None:
                return None
            if salvage.label_of(row[0]) is None:
                raise self._damaged()
            self._loaded[number] = unpacked(row[0])
        found = self._loaded[number]
        self._loaded = {n: state for n, state in self._loaded.items() if abs(n - place) <= 2}
        return found

    def push(self, state: State, instead: bool = False, /, **facts: str | bytes | None) -> None:
        """Show a new state, after the present one or `instead` of it. Undone ones are gone."""
        number = self.place + (not instead)
        noted = {"place": number, "revision": self.revision + 1, **facts}
        with self._transaction():
            self._db.execute("DELETE FROM states WHERE number >= ?", (number,))
            self._write(number, state)
            self._note(noted)
        self._facts |= noted
        self._loaded = {n: s for n, s in self._loaded.items() if n < number} | {number: state}

    def amend(self, state: State) -> None:
        with self._transaction():
            self._write(self.place, state)
        self._loaded[self.place] = state

    def go(self, offset: int) -> None:
        self.remember(place=self.place + offset, revision=self.revision + 1)

    def _write(self, number: int, state: State) -> None:
        row = (number, state.label, packed(state))
        self._db.execute("REPLACE INTO states VALUES (?, ?, ?)", row)
