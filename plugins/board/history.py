"""Every state that the board has been in. SQLite keeps it whole if the server is killed."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from quayplan import InputError
from quayplan.plugins.board.state import State, packed, unpacked

_VERSION = 1


class History:
    """A row of states, one of which is shown. One thread at a time may use it."""

    def __init__(self, path: Path) -> None:
        self._path, self._loaded = path, dict[int, State]()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=1, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{path}: cannot be made ({error}); give another --folder") from None
        try:
            self._prepare()
        except InputError:
            self._db.close()
            raise

    def _prepare(self) -> None:
        with self._transaction():
            # The lock lasts as long as the process, which keeps a second board out.
            self._db.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
            if self._db.execute("PRAGMA user_version").fetchone()[0] > _VERSION:
                raise InputError(f"{self._path}: is from a later release; upgrade quayplan")
            self._db.executescript(
                "CREATE TABLE IF NOT EXISTS states (number INTEGER PRIMARY KEY, label, state);"
                "CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value);"
                f"PRAGMA user_version = {_VERSION}"
            )

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._db:
                yield
        except sqlite3.Error as error:
            fault = f"cannot be used ({error}); make room on the disk, or give another --folder"
            if "locked" in str(error):
                fault = "is open in another board; close that, or give another --folder"
            raise InputError(f"{self._path}: {fault}") from None

    def recall(self, name: str) -> Any:
        row = self._db.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return row and row[0]

    def remember(self, **facts: int | str | bytes | None) -> None:
        with self._transaction():
            self._note(facts)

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
        row = self._db.execute(query, (self.place + offset,)).fetchone()
        return str(row[0]) if row else None

    def state(self, offset: int = 0) -> State | None:
        place = self.place
        if (number := place + offset) not in self._loaded:
            query = "SELECT state FROM states WHERE number = ?"
            if (row := self._db.execute(query, (number,)).fetchone()) is None:
                return None
            self._loaded[number] = unpacked(row[0])
        found = self._loaded[number]
        self._loaded = {n: state for n, state in self._loaded.items() if abs(n - place) <= 2}
        return found

    def push(self, state: State, **facts: str | bytes | None) -> None:
        """Show a new state. Those that were undone are gone."""
        number = self.place + 1
        with self._transaction():
            self._db.execute("DELETE FROM states WHERE number >= ?", (number,))
            self._write(number, state)
            self._note({"place": number, "revision": self.revision + 1, **facts})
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
