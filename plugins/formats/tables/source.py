"""A file or frame of calls as a table."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from quayplan.files.disk import HeldFile
from quayplan.files.sources import Records
from quayplan.plugins.formats.tables import weekly
from quayplan.plugins.formats.tables.dcsa import read_schedules
from quayplan.plugins.formats.tables.grids.opening import Book, read_book
from quayplan.plugins.formats.tables.headers import usual_headers
from quayplan.plugins.formats.tables.kinds import is_dcsa
from quayplan.plugins.formats.tables.layout import find_table, vocabulary_for
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import clean


class CorrectedFile(HeldFile):
    """A file in memory with a planner's corrections, which every reader of calls applies."""

    cells: Mapping[str, Mapping[str, str]]
    """New text, by row and letter."""
    left_out: Collection[str]
    """The labels of the rows not to read."""


class Input:
    """It is parsed once, however many configs it is read with."""

    def __init__(self, source: Path | Records) -> None:
        self.source = source
        self._books: dict[object, Book] = {}

    def table(
        self, setup: TableConfig, of_rules: Mapping[str, Any], corrected: bool = True
    ) -> Table:
        source, dialect, usual = self.source, setup.table, usual_headers(of_rules)
        if isinstance(source, Path) and is_dcsa(source):
            table = read_schedules(source, setup, usual)
        else:
            vocabulary = vocabulary_for(usual, dialect, "table")
            how = None if isinstance(source, Records) else (dialect.sheet, dialect.encoding)
            if how not in self._books:
                self._books[how] = read_book(source, dialect, "table", vocabulary.score)
            table = find_table(str(source), self._books[how], dialect, vocabulary, "table", ["eta"])
        if corrected and isinstance(source, CorrectedFile):
            _correct(table, source)
        weekly.give_dates(table, setup.horizon.start)
        return table


def _correct(table: Table, file: CorrectedFile) -> None:
    if not {*file.cells, *file.left_out} <= {row.label for row in table.rows}:
        raise table.error("has no such rows; correct the file, and upload it anew")
    table.unwanted = file.left_out
    for row in (row for row in table.rows if file.cells.get(row.label)):
        typed = file.cells[row.label]
        row.put({c.place: clean(typed[c.letter]) for c in table.columns if c.letter in typed})
        table.forgive(row, [None])  # whoever corrects a row has seen how it is split
