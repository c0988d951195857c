"""A header and its rows, with the faults and notes that reading them gathers."""

from collections.abc import Sequence

import attrs

from quayplan.domain.words import counted
from quayplan.errors import InputError
from quayplan.plugins.formats.tables import headers
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column, Vocabulary
from quayplan.plugins.formats.tables.settings import Dialect
from quayplan.plugins.formats.tables.text import some

_MOST_FAULTS = 200


@attrs.define(kw_only=True)
class Table:
    source: str
    """The file, and the sheet if there are several."""
    section: str
    """The config table that holds its dialect."""
    dialect: Dialect
    vocabulary: Vocabulary
    columns: list[Column]
    rows: list[Row]
    separator: str | None = None
    lettered: bool = True
    """Whether the user sees its columns side by side, as A, B, C."""
    notes: list[str] = attrs.Factory(list)
    used: set[Column] = attrs.Factory(set)
    _faults: dict[Row, dict[int, str]] = attrs.field(factory=dict, init=False)

    def find(self, field: str, dated: bool = False) -> list[Column]:
        """The field's columns, if it has any. If `dated`, a day's and a time's may pair up."""
        try:
            found = self.vocabulary.find(field, self.columns, dated)
        except InputError as error:
            setting = f"[{self.section}.columns]"
            if field in self.vocabulary.mapped:
                raise self.error(f"{setting} {field}: {error}") from None
            raise self.error(
                f"{field} {error}; choose by setting {field} under {setting}"
            ) from None
        if dated and len(found) > 2:
            raise self.error(f"[{self.section}.columns] {field} takes a date and a time at most")
        self.used.update(found)
        return found

    def find_one(self, field: str) -> Column | None:
        if len(found := self.find(field)) > 1:
            raise self.error(f"[{self.section}.columns] {field} takes one column, not a list")
        return found[0] if found else None

    def require(self, field: str, dated: bool = False) -> list[Column]:
        if not (found := self.find(field, dated)):
            raise self.lacks([field])
        return found

    def lacks(self, fields: Sequence[str], other_way: str = "") -> InputError:
        free = [column for column in self.columns if column not in self.used]
        names = [name for field in fields for name in self.vocabulary.usual.get(field, ())]
        hint = f" ({headers.nearest(names, free)})" if any(c.header for c in free) else ""
        return self.error(
            f"no column for {', '.join(fields)}{hint}; add it, or give its header under "
            f'[{self.section}.columns], as in {fields[0]} = "My header"{other_way}'
        )

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")

    def note(self, message: str) -> None:
        self.notes.append(f"{self.source}: {message}")

    def leave_out(self, rows: Sequence[Row], why: str) -> None:
        """The only way in which a row goes, so that none goes in silence."""
        if rows:
            gone = set(rows)
            self.rows = [row for row in self.rows if row not in gone]
            noun = rows[0].label.split()[0]
            numbers = some([row.label.split()[1] for row in rows])
            which = f"{noun}{'s' * (len(rows) > 1)} {numbers}"
            self.note(f"left out {counted(len(rows), noun)} {why} ({which})")

    def require_rows(self) -> None:
        if not self.rows:
            fault = "nothing is left to read" if self.notes else "has no rows of data; add some"
            raise InputError("\n".join([f"{self.source}: {fault}", *self.notes]))

    def fault(self, row: Row, column: Column | None, message: str) -> None:
        """Record a bad cell. Only its first fault counts, since others follow from it."""
        place = (
            f"{row.label}, {column if self.lettered else column.header}" if column else row.label
        )
        self._faults.setdefault(row, {}).setdefault(
            column.place if column else -1, f"{self.source}: {place}: {message}"
        )

    def is_faulty(self, row: Row, column: Column | None = None) -> bool:
        return row in self._faults and (column is None or column.place in self._faults[row])

    def faults(self) -> list[str]:
        """Those of the rows that are still in, in the file's order."""
        found = (self._faults[row] for row in self.rows if row in self._faults)
        # A row that is out of shape makes all its cells look bad.
        return [row[place] for row in found for place in ([-1] if -1 in row else sorted(row))]

    def raise_faults(self, *others: "Table") -> None:
        if faults := [fault for table in (self, *others) for fault in table.faults()]:
            more = len(faults) - _MOST_FAULTS
            rest = [f"... and {more:,} more"] if more > 0 else []
            raise InputError("\n".join(faults[:_MOST_FAULTS] + rest))
