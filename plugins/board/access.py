"""Who may reach a folder's board. Of each secret, only its hash is kept."""

import hashlib
import re
import secrets
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, Literal, NamedTuple

from quayplan.errors import InputError, suggest

NAME = "access.sqlite"
"""Apart from the history, so that restoring its backup brings back no withdrawn secret."""
Role = Literal["planner", "viewer", "feed"]
_SCHEMA = "CREATE TABLE IF NOT EXISTS people (name TEXT PRIMARY KEY COLLATE NOCASE, role, digest)"


class Person(NamedTuple):
    name: str
    role: Role


class Access:
    """Each question reads the file, so a withdrawal holds at once."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / NAME

    def people(self) -> list[Person]:
        return [Person(*row) for row in self._rows("SELECT name, role FROM people ORDER BY name")]

    def holder(self, secret: str) -> Person | None:
        rows = self._rows("SELECT name, role FROM people WHERE digest = ?", _digest(secret))
        return Person(*rows[0]) if rows else None

    def add(self, name: str, role: Role) -> str:
        """Returns the new secret."""
        if not re.fullmatch(r"\w[\w .@'-]{0,59}", name):
            raise InputError(f"{name!r} cannot be a name; use up to 60 letters, digits and spaces")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch(mode=0o600)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written ({error.strerror})") from None
        secret = secrets.token_hex(24)
        query = "INSERT OR IGNORE INTO people VALUES (?, ?, ?) RETURNING name"
        if not self._rows(query, name, role, _digest(secret)):
            raise InputError(f"{name} has access already; for a new secret or role, remove it")
        return secret

    def remove(self, name: str) -> None:
        if not self._rows("DELETE FROM people WHERE name = ? RETURNING name", name):
            names = [person.name for person in self.people()]
            raise InputError(f"{self.path.parent}: {name!r} has no access; {suggest(name, names)}")

    def _rows(self, query: str, *values: str) -> list[Any]:
        if not self.path.exists():
            return []
        try:
            with closing(sqlite3.connect(self.path)) as db, db:
                db.execute(_SCHEMA)
                return db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            remedy = "run this as the user who owns it, or delete it and add each person again"
            raise InputError(f"{self.path}: cannot be used ({error}); {remedy}") from None


def _digest(secret: str) -> str:
    """A secret is random and long, so it needs no salt and no slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
