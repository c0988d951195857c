"""A header and its rows, with the faults and notes that reading them gathers."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime

import attrs

from quayplan.domain.gaps import skipped_notes
from quayplan.domain.instance import SkippedRow
from quayplan.domain.words import counted
from quayplan.errors import InputError, located
from quayplan.plugins.formats.tables import headers
from quayplan.plugins.formats.tables.faults import Fault, NoRows, grouped
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Ambiguous, Column, Columns, Vocabulary
from quayplan.plugins.formats.tables.settings import Dialect
from quayplan.plugins.formats.tables.text import (
    UNCALCULATED,
    as_text,
    clean,
    has_value,
    is_placeholder,
    key,
    some,
)

_VACANT = re.compile("|vacant|empty|free|nil|idle|novessel|noship|vago|livre|libre|frei|leer")


class Unsettled(InputError):
    """The file can be read in several ways. A setting must choose, and these are its values."""

    def __init__(self, message: str, setting: str = "", choices: Sequence[object] = ()) -> None:
        super().__init__(message)
        self.setting, self.choices = setting, choices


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
    names: list[Column] = attrs.Factory(list)
    """The column that names the ships, once it is known."""
    sharing_day: Column | None = None
    """A column of times that goes with the days of another field."""
    skipped: list[SkippedRow] = attrs.Factory(list)
    settled: list[Fault] = attrs.Factory(list)
    """The faults for which rows were skipped."""
    merged: dict[str, set[int]] = attrs.Factory(dict)
    """By a row's label, the columns in which it shares the cell of the row above."""
    unselected: list[SkippedRow] = attrs.Factory(list)
    doubts: list[str] = attrs.Factory(list)
    """The notes on what made no sense, which a refusal shows too."""
    possible_orders: Sequence[str] = ()
    """If only sense chose the order of dates: that order, and then the others."""
    losing_column: Column | None = None
    date_example: str = ""
    hidden: Collection[int] = ()
    """The numbers of the rows that the spreadsheet hides."""
    unwanted: Collection[str] = ()
    """The labels of the rows that the planner has struck out."""
    counts_from_1904: bool = False
    open_ended: Row | None = None
    """The file's last row, if no line break follows it."""
    weekly: Columns = attrs.Factory(dict)
    """If its times were weekdays and hours: their columns, which now hold dates."""
    week_start: datetime | None = None
    _faults: dict[str, dict[int, Fault]] = attrs.field(factory=dict, init=False)

    def copy(self) -> "Table":
        """For a trial whose notes and faults are not to count."""
        return attrs.evolve(self, notes=[], doubts=[], skipped=[], unselected=[])

    def find(self, field: str, dated: bool = False) -> list[Column]:
        """The field's columns, if it has any. If `dated`, a day's and a time's may pair up."""
        try:
            found = self.vocabulary.find(field, self.columns, dated)
        except InputError as error:
            setting = f"[{self.section}.columns]"
            if field in self.vocabulary.mapped:
                raise self.error(f"{setting} {field}: {error}") from None
            rivals = error.columns if isinstance(error, Ambiguous) else ()
            raise Unsettled(
                f"{self.source}: {field} {error}; choose by setting {field} under {setting}",
                f"{self.section}.columns.{field}",
                [f"column {column.letter}" for column in rivals],
            ) from None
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
        names = [self.name_of(row) for row in rows] if self.names else []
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
        return some([as_text(row.at(column.place)) for column in self.names])

    def leave_out_continuations(self, columns: Iterable[Column]) -> None:
        """A call that takes several rows has its name and its arrival merged over them."""
        places = {column.place for column in columns}
        rows = [row for row in self.rows if places <= self.merged.get(row.label, set())]
        self.leave_out(rows, "that continue the call above")

    def leave_out_empty_berths(self, columns: Columns) -> None:
        """A list by berths has a row for each, whether a ship lies there or not."""
        places = [*columns["berth"], *columns["position"]]
        others = [column for column in self.used if column not in (*places, *self.names)]
        empty = [
            row
            for row in (self.rows if places else ())
            if all(_VACANT.fullmatch(key(row.at(column.place))) for column in self.names)
            and not any(has_value(row.at(column.place)) for column in others)
            and not self.is_faulty(row)
        ]
        self.leave_out(empty, "with a berth but no ship")

    def blank_placeholders(self, columns: Iterable[Column]) -> None:
        for column in dict.fromkeys(columns):
            found = {row for row in self.rows if is_placeholder(row.at(column.place))}
            if rows := [row for row in self.rows if row in found]:
                words = some(list(dict.fromkeys(repr(row.at(column.place)) for row in rows)))
                where = some([row.label for row in rows])
                self.note(f"{column}: {words} is taken for a blank, in {where}")
                self.rows = [
                    row.with_cells({column.place: ""}) if row in found else row for row in self.rows
                ]

    def summary(self, calls: int) -> str:
        rows = counted(calls + len(self.skipped) + len(self.unselected), "row")
        told = f"{calls:,} of {rows} became {'a call' if calls == 1 else 'calls'}"
        return located(self.source, "; ".join(filter(None, (told, self.date_example))))

    def correct(self, cells: Mapping[str, Mapping[str, str]]) -> None:
        """Put in new text, by row and letter. Whoever does so has seen how the row is split."""
        places = {column.letter: column.place for column in self.columns}
        for number, row in enumerate(self.rows if cells else ()):
            if new := {
                places[k]: clean(v) for k, v in cells.get(row.label, {}).items() if k in places
            }:
                self.rows[number] = row.with_cells(dict(new))
                self._faults.pop(row.label, None)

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
        self._faults.setdefault(row.label, {}).setdefault(place, Fault(row, column, message))

    def forgive(self, row: Row, columns: Iterable[Column]) -> None:
        """Forget the faults of cells that turn out not to be needed."""
        for column in columns:
            self._faults.get(row.label, {}).pop(column.place, None)

    def is_faulty(self, row: Row, column: Column | None = None) -> bool:
        found = self._faults.get(row.label, {})
        return bool(found) if column is None else column.place in found

    def faults_in(self, row: Row) -> list[Fault]:
        found = self._faults.get(row.label, {})
        # A row that is out of shape makes all its cells look bad.
        return [found[place] for place in ([-1] if -1 in found else sorted(found))]

    def open_faults(self) -> list[Fault]:
        """Those of the rows that are still in."""
        return [fault for row in self.rows for fault in self.faults_in(row)]

    def raise_faults(self, last_line: str = "") -> None:
        if faults := self.open_faults():
            lines = [f"{self.source}: {line}" for line in grouped(faults, self.lettered)]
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
        return " / ".join(located(f.place(self.lettered), f.message) for f in self.faults_in(row))
