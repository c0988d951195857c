"""A header and its rows, with the faults and notes that reading them gathers."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any, NamedTuple

import attrs

from quayplan.domain.gaps import skipped_notes
from quayplan.domain.instance import SkippedRow
from quayplan.domain.words import counted
from quayplan.errors import InputError, located
from quayplan.plugins.formats.tables import headers
from quayplan.plugins.formats.tables.grid import Grid, Row
from quayplan.plugins.formats.tables.headers import Ambiguous, Column, Columns, Vocabulary
from quayplan.plugins.formats.tables.settings import Dialect
from quayplan.plugins.formats.tables.text import UNCALCULATED, Cell, as_text, has_value, some

_MOST_KINDS, _MOST_ROWS = 50, 40
_VALUE = re.compile(r"""^(?:'.*?['.]|".*?[".])(?= (?:is|has|could) )""")
_SAMPLE = 300


class NoRows(InputError):
    """The table is empty, or has only a header."""


@attrs.frozen
class Guess:
    """A setting that the config lacked."""

    setting: str
    """Its tables and key, with points between them: "table.columns.eta"."""
    value: Any
    reason: str
    choices: tuple[Any, ...] = ()
    """The values that the file allows, where they are few."""


class Unsettled(InputError):
    """A question: the file can be read in several ways, and one of these values must choose.

    With a `reason`, the first is likely enough for a survey to put it down as a guess.
    """

    def __init__(self, message: str, setting: str, choices: Sequence[Any], reason: str) -> None:
        super().__init__(message)
        self.question = Guess(setting, None, message, tuple(choices))
        self.likely = Guess(setting, choices[0], reason, tuple(choices)) if reason else None


class Fault(NamedTuple):
    row: Row
    column: Column | None
    """None if the row as a whole is at fault."""
    message: str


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
    grid: Grid = Grid([])
    """What the rows were taken from."""
    lettered: bool = True
    """Whether the user sees its columns side by side, as A, B, C."""
    notes: list[str] = attrs.Factory(list)
    used: set[Column] = attrs.Factory(set)
    found: Columns = attrs.Factory(dict)
    """The columns of each field, once they are known."""
    guesses: dict[str, Guess] = attrs.Factory(dict)
    sharing_day: Column | None = None
    """A column of times that goes with the days of another field."""
    skipped: list[SkippedRow] = attrs.Factory(list)
    settled: list[Fault] = attrs.Factory(list)
    """The faults for which rows were skipped."""
    unselected: list[SkippedRow] = attrs.Factory(list)
    doubts: list[str] = attrs.Factory(list)
    """The notes on what made no sense, which a refusal shows too."""
    date_example: str = ""
    unwanted: Collection[str] = ()
    """The labels of the rows that the planner has struck out."""
    sheets: Sequence[str] = ()
    week_start: datetime | None = None
    """If its times were weekdays and hours: the first of the dates that now stand for them."""
    _faults: dict[Row, dict[int, Fault]] = attrs.field(factory=dict, init=False)

    @property
    def sample(self) -> list[Row]:
        """Enough rows to tell what a column holds."""
        return self.rows[:: len(self.rows) // _SAMPLE + 1]

    @property
    def unread(self) -> list[Column]:
        return [column for column in self.columns if column not in self.used]

    @property
    def open_ended(self) -> Row | None:
        """The last row, if the file ends with it and no line break follows."""
        last = self.rows[-1] if self.rows and self.grid.ends_mid_line else None
        return last if last and last.label == self.grid.rows[-1].label else None

    def values(self, column: Column) -> list[Cell]:
        return [cell for row in self.sample if has_value(cell := row.at(column.place))]

    def mostly(self, column: Column, test: Callable[[Cell], object]) -> bool:
        cells = self.values(column)
        return sum(bool(test(cell)) for cell in cells) > 0.6 * len(cells)

    def decide(self, name: str, value: Any, reason: str, choices: Iterable[Any] = ()) -> None:
        """Record a guess at a setting, so that `init` can write it and a running plan keep it."""
        setting = f"{self.section}.{name}"
        self.guesses[setting] = Guess(setting, value, reason, tuple(choices))

    def is_open(self, field: str) -> bool:
        """Whether the config leaves its columns to be guessed."""
        return field not in self.vocabulary.mapped

    def take(self, field: str, columns: list[Column], why: str) -> None:
        self.used = self.used - set(self.found[field]) | set(columns)
        self.found[field] = columns
        self.decide(f"columns.{field}", headers.setting_for(columns, self.columns), why)
        self.doubt(f"{why}; to choose otherwise, set {field} under [{self.section}.columns]")

    def ask(self, name: str, doubt: str, choices: Sequence[Any], reason: str = "") -> Unsettled:
        """The question of this setting in the table's own section."""
        return Unsettled(f"{self.source}: {doubt}", f"{self.section}.{name}", choices, reason)

    def which(self, field: str, doubt: str, readings: Iterable[Sequence[Column]]) -> Unsettled:
        """The question of which columns hold a field. The first reading is the likeliest."""
        choices = [headers.setting_for(columns, self.columns) for columns in readings]
        settings = " or ".join(
            f"{field} = {json.dumps(c, ensure_ascii=False)}" for c in choices[:5]
        )
        remedy = f"under [{self.section}.columns], set {settings}"
        return self.ask(f"columns.{field}", f"{doubt}; {remedy}", choices, doubt)

    def find(self, field: str, dated: bool = False) -> list[Column]:
        """The field's columns, if it has any. If `dated`, a day's and a time's may pair up."""
        try:
            found = self.vocabulary.find(field, self.columns, dated)
        except Ambiguous as error:
            raise self.which(field, f"{field} {error}", ([c] for c in error.columns)) from None
        except InputError as error:
            raise self.error(f"[{self.section}.columns] {field}: {error}") from None
        if dated and len(found) > 2:
            raise self.error(f"[{self.section}.columns] {field} takes a date and a time at most")
        self.used.update(found)
        return found

    def find_all(self, field: str) -> list[Column]:
        if field in self.vocabulary.mapped:
            return self.find(field)
        self.used.update(found := self.vocabulary.find_all(field, self.columns))
        return found

    def find_likeliest(self, field: str) -> list[Column]:
        """The first of several that fit, for a field that is not worth a refusal."""
        try:
            return self.find(field)[:1]
        except Unsettled:
            return self.find_all(field)[:1]

    def find_one(self, field: str) -> Column | None:
        if len(found := self.find(field)) > 1:
            raise self.error(f"[{self.section}.columns] {field} takes one column, not a list")
        return found[0] if found else None

    def require(self, field: str, dated: bool = False) -> list[Column]:
        if not (found := self.find(field, dated)):
            raise self.lacks([field])
        return found

    def lacks(self, fields: Sequence[str], other_way: str = "") -> InputError:
        free = self.unread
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

    def note_unread(self) -> None:
        if unread := [column.header for column in self.unread if column.header]:
            self.note(f"{counted(len(unread), 'column')} not read: {some(unread, 25)}")

    def doubt(self, message: str) -> None:
        if (note := f"{self.source}: {message}") not in self.doubts:
            self.doubts.append(note)
            self.notes.append(note)

    def leave_out(self, rows: Sequence[Row], why: str, named: str = "") -> None:
        """A row goes only through this or `skip`, so that none goes in silence."""
        if rows:
            gone = set(rows)
            self.rows = [row for row in self.rows if row not in gone]
            noun = rows[0].label.split()[0]
            numbers = some([row.label.split()[1] for row in rows])
            which = f"{noun}{'s' * (len(rows) > 1)} {numbers}"
            self.note(f"left out {counted(len(rows), noun)} {why} ({which}){named}")

    def unselect(self, rows: Sequence[Row], why: str) -> None:
        """Leave out rows as the config asks. If they are calls, the instance lists each."""
        names = [self.name_of(row) for row in rows] if self.found.get("name") else []
        self.unselected += [
            SkippedRow(row=row.label, vessel=name, reason=f"one of those {why}")
            for row, name in zip(rows, names, strict=False)
        ]
        self.leave_out(rows, why, f": {some(list(filter(None, names)), 25)}" if any(names) else "")

    def skip(self, reasons: Mapping[Row, str]) -> None:
        """Leave out calls that the user did not ask to leave out. The instance lists each."""
        self.skipped += [
            SkippedRow(row=row.label, vessel=self.name_of(row), reason=reason)
            for row, reason in reasons.items()
        ]
        self.rows = [row for row in self.rows if row not in reasons]

    def name_of(self, row: Row) -> str:
        return some([as_text(row.at(column.place)) for column in self.found.get("name", ())])

    def summary(self, calls: int) -> str:
        rows = counted(calls + len(self.skipped) + len(self.unselected), "row")
        told = f"{calls:,} of {rows} became {'a call' if calls == 1 else 'calls'}"
        return located(self.source, "; ".join(filter(None, (told, self.date_example))))

    def require_rows(self) -> None:
        if not self.rows:
            notes = [*self.notes, *(f"{self.source}: {n}" for n in skipped_notes(self.skipped))]
            fault = "nothing is left to read" if notes else "has no rows of data; add some"
            raise NoRows("\n".join([f"{self.source}: {fault}", *notes]))

    def fault(self, row: Row, column: Column | None, message: str) -> None:
        """Record a bad cell. Only its first fault counts, since others follow from it."""
        place = column.place if column else -1
        if column and row.at(place) == UNCALCULATED:
            message = f"is {UNCALCULATED}; open the file in Excel or LibreOffice, and save it"
        self._faults.setdefault(row, {}).setdefault(place, Fault(row, column, message))

    @contextmanager
    def blaming(self, row: Row, column: Column) -> Iterator[None]:
        """Record an InputError as a fault of this cell."""
        try:
            yield
        except InputError as error:
            self.fault(row, column, str(error))

    def fault_in(self, row: Row, field: str, message: str) -> None:
        """In the field's cell, or else in the ship's name."""
        self.fault(row, (self.found[field] or self.found["name"])[0], message)

    def forgive(self, row: Row, columns: Iterable[Column | None]) -> None:
        """Forget the faults of cells that turn out not to be needed."""
        for column in columns:
            self._faults.get(row, {}).pop(column.place if column else -1, None)

    def is_faulty(self, row: Row, field: str | None = None) -> bool:
        found = self._faults.get(row, {})
        return any(c.place in found for c in self.found[field]) if field else bool(found)

    def faults_in(self, row: Row) -> list[Fault]:
        found = self._faults.get(row, {})
        # A row that is out of shape makes all its cells look bad.
        return [found[place] for place in ([-1] if -1 in found else sorted(found))]

    def open_faults(self) -> list[Fault]:
        """Those of the rows that are still in."""
        return [fault for row in self.rows for fault in self.faults_in(row)]

    def raise_faults(self, last_line: str = "") -> None:
        if faults := self.open_faults():
            lines = [f"{self.source}: {line}" for line in self._grouped(faults)]
            raise InputError("\n".join([*lines, *self.doubts, *filter(None, [last_line])]))

    def settle_faults(self, skip: bool) -> None:
        """Skip the bad rows, or refuse the table."""
        bad = [row for row in self.rows if self.is_faulty(row)]
        if not skip:
            self.raise_faults(
                f"to plan without {counted(len(bad), 'bad row')}, "
                'set bad_rows = "skip" under [table], or add --skip-bad-rows'
            )
        self.settled += self.open_faults()
        self.skip({row: self.why_bad(row) for row in bad})
        self.require_rows()

    def why_bad(self, row: Row) -> str:
        return " / ".join(located(self._place(f), f.message) for f in self.faults_in(row))

    def _place(self, fault: Fault) -> str:
        column = fault.column
        return "" if not column else str(column) if self.lettered else column.header

    def _grouped(self, faults: Iterable[Fault]) -> Iterator[str]:
        """A line for each kind of fault in a column: its first row in full, then the others."""
        kinds: dict[object, list[Fault]] = {}
        for fault in faults:
            kind = re.sub(r"\d+", "", _VALUE.sub("", fault.message))
            kinds.setdefault((fault.column, kind), []).append(fault)
        for first, *others in list(kinds.values())[:_MOST_KINDS]:
            place = ", ".join(filter(None, (first.row.label, self._place(first))))
            alike = ", ".join(map(_briefly, others[:_MOST_ROWS]))
            alike += f" and {len(others) - _MOST_ROWS:,} more" if others[_MOST_ROWS:] else ""
            yield f"{place}: {first.message}" + (f"; likewise {alike}" if others else "")
        if len(kinds) > _MOST_KINDS:
            yield f"... and {len(kinds) - _MOST_KINDS:,} more kinds of fault"


def _briefly(fault: Fault) -> str:
    value = _VALUE.match(fault.message)
    return f"{fault.row.label} ({value[0]})" if value else fault.row.label
