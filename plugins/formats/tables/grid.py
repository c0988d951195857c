"""The cells of a file or sheet, before anything is known of their meaning."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, Literal, NamedTuple

import attrs

from quayplan import limits
from quayplan.errors import InputError
from quayplan.plugins.formats.tables.text import Cell, clean

MOST_ROWS = limits.TABLE_ROWS
MOST_COLUMNS = 1_000
MOST_CELLS = 1_000_000
MOST_MEGABYTES = 32
_MOST_SHEETS = 2_000
Look = Literal["plain", "struck", "unseen"]
"""Of a piece of text. What is hidden or raised is unseen."""


class Struck(NamedTuple):
    """A cell that is struck through as a whole."""

    cell: Cell


Line = Iterable[Cell | Struck]


def as_seen(runs: Iterable[tuple[str, Look]]) -> str | Struck:
    """The cell that these pieces of text make."""
    texts = {"plain": "", "struck": "", "unseen": ""}
    for text, look in runs:
        texts[look] += text
    plain, struck = clean(texts["plain"]), clean(texts["struck"])
    return Struck(struck) if struck and not plain else plain


@attrs.define(eq=False)
class Row:
    label: str
    """Such as "row 7", counted as a spreadsheet would."""
    cells: tuple[Cell, ...]
    struck: frozenset[int] = frozenset()
    """The places of the cells that are struck through."""
    merged: frozenset[int] = frozenset()
    """Those in which it shares the cell of the row above."""
    values: dict[str, Any] = attrs.field(factory=dict, init=False)
    """What has been read of it, by field. Blank and bad cells are absent."""

    def at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def number(self) -> int:
        return int(self.label.split()[1])

    def put(self, changed: Mapping[int, Cell]) -> None:
        places = range(max(len(self.cells), max(changed, default=0) + 1))
        self.cells = tuple(changed.get(place, self.at(place)) for place in places)

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


class Merge(NamedTuple):
    """A cell that spans the rows from `top` to `last`, counted as in their labels."""

    top: int
    last: int
    place: int


@attrs.frozen
class Grid:
    rows: list[Row]
    """Without the blank ones."""
    sheet: str | None = None
    hidden: bool = False
    separator: str | None = None
    ends_mid_line: bool = False
    merges: Iterable[Merge] = ()
    unclosed: Iterable[int] = ()
    """The rows with a quote that does not close."""
    hidden_rows: Collection[int] = ()
    counts_from_1904: bool = False
    """Whether its serial numbers do, as on old Macs."""


Sheets = Mapping[str, Callable[[], Grid]]
"""By name. A sheet is read only if it is wanted."""


def collect(lines: Iterable[Line], first: int = 1) -> list[Row]:
    """The rows that hold anything, within the limits."""
    rows, total = [], 0
    for number, line in enumerate(lines, first):
        marked = tuple(line)
        cells = tuple(each.cell if isinstance(each, Struck) else each for each in marked)
        total += len(cells)
        if total > MOST_CELLS:
            raise too_large(f"more than {MOST_CELLS:,} cells")
        if cells.count("") == len(cells):
            continue
        if number - min(first, 0) > MOST_ROWS:
            raise too_large(f"a cell in row {number:,}, past the limit of {MOST_ROWS:,} rows")
        if any(cell != "" for cell in cells[MOST_COLUMNS:]):
            raise too_large(f"a cell in row {number:,} past the limit of {MOST_COLUMNS:,} columns")
        struck = frozenset(place for place, each in enumerate(marked) if isinstance(each, Struck))
        rows.append(Row(f"row {number}", cells[:MOST_COLUMNS], struck))
    return rows


def within_limits(sheets: Iterable[Grid]) -> list[Grid]:
    """The limit on cells holds for all sheets together."""
    grids, size = list[Grid](), 0
    for grid in sheets:
        size += sum(len(row.cells) for row in grid.rows)
        if size > MOST_CELLS or len(grids) >= _MOST_SHEETS:
            raise too_large(f"more than {MOST_CELLS:,} cells or {_MOST_SHEETS:,} sheets")
        grids.append(grid)
    return grids


def too_large(what: str) -> InputError:
    return InputError(f"too large: it has {what}; copy the rows that you need to a new file")
