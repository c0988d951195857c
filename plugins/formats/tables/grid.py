"""The cells of a file or sheet, before anything is known of their meaning."""

from collections.abc import Iterable
from typing import NamedTuple

import attrs

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.text import Cell

MOST_ROWS = 100_000
MOST_COLUMNS = 1_000
MOST_CELLS = 1_000_000


class Row(NamedTuple):
    label: str
    """Such as "row 7", counted as a spreadsheet would."""
    cells: tuple[Cell, ...]

    def at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


@attrs.frozen
class Grid:
    rows: list[Row]
    """Without the blank ones."""
    sheet: str | None = None
    hidden: bool = False
    separator: str | None = None
    ends_mid_line: bool = False


def collect(lines: Iterable[Iterable[Cell]]) -> list[Row]:
    """The rows that hold anything, within the limits."""
    rows, total = [], 0
    for number, line in enumerate(lines, 1):
        if not (cells := tuple(line)):
            continue
        total += len(cells)
        if total > MOST_CELLS:
            raise too_large(f"more than {MOST_CELLS:,} cells")
        if cells.count("") == len(cells):
            continue
        if number > MOST_ROWS:
            raise too_large(f"a cell in row {number:,}, past the limit of {MOST_ROWS:,} rows")
        if any(cell != "" for cell in cells[MOST_COLUMNS:]):
            raise too_large(f"a cell in row {number:,} past the limit of {MOST_COLUMNS:,} columns")
        rows.append(Row(f"row {number}", cells[:MOST_COLUMNS]))
    return rows


def too_large(what: str) -> InputError:
    return InputError(f"too large: it has {what}; copy the rows that you need to a new file")
