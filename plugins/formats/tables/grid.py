"""The cells of a file or sheet, before anything is known of their meaning."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import attrs

from quayplan import limits
from quayplan.errors import InputError
from quayplan.plugins.formats.tables.text import Cell, key, some

MOST_ROWS = limits.TABLE_ROWS
MOST_COLUMNS = 1_000
MOST_CELLS = 1_000_000
MOST_MEGABYTES = 32
_MOST_SHEETS = 2_000
Choose = Callable[[list[str]], list[str]]
"""Picks the sheets to read, by their names."""


class Row(NamedTuple):
    label: str
    """Such as "row 7", counted as a spreadsheet would."""
    cells: tuple[Cell, ...]

    def at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def number(self) -> int:
        return int(self.label.split()[1])

    def with_cells(self, changed: dict[int, Cell]) -> "Row":
        places = range(max(len(self.cells), max(changed, default=0) + 1))
        return Row(self.label, tuple(changed.get(place, self.at(place)) for place in places))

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
    cells_so_far: int = 0
    """In this sheet and those before it."""


def collect(lines: Iterable[Iterable[Cell]], first: int = 1) -> list[Row]:
    """The rows that hold anything, within the limits."""
    rows, total = [], 0
    for number, line in enumerate(lines, first):
        if not (cells := tuple(line)):
            continue
        total += len(cells)
        if total > MOST_CELLS:
            raise too_large(f"more than {MOST_CELLS:,} cells")
        if cells.count("") == len(cells):
            continue
        if number - min(first, 0) > MOST_ROWS:
            raise too_large(f"a cell in row {number:,}, past the limit of {MOST_ROWS:,} rows")
        if any(cell != "" for cell in cells[MOST_COLUMNS:]):
            raise too_large(f"a cell in row {number:,} past the limit of {MOST_COLUMNS:,} columns")
        rows.append(Row(f"row {number}", cells[:MOST_COLUMNS]))
    return rows


def add_sheet(
    grids: list[Grid],
    name: str,
    lines: Iterable[Iterable[Cell]],
    merges: Iterable[Merge] = (),
    hidden: bool = False,
    hidden_rows: Collection[int] = (),
    counts_from_1904: bool = False,
) -> None:
    """The limit on cells holds for all sheets together."""
    try:
        rows = collect(lines)
    except InputError as error:
        raise InputError(f"sheet {name}: {error}") from None
    size = sum(len(row.cells) for row in rows) + (grids[-1].cells_so_far if grids else 0)
    if size > MOST_CELLS or len(grids) >= _MOST_SHEETS:
        raise too_large(f"more than {MOST_CELLS:,} cells or {_MOST_SHEETS:,} sheets")
    grid = Grid(rows, name, hidden, merges=merges, hidden_rows=hidden_rows, cells_so_far=size)
    grids.append(attrs.evolve(grid, counts_from_1904=counts_from_1904))


def chosen_sheets(names: list[str], sheet: str | None, section: str) -> list[str]:
    """The named sheet, or else all of them."""
    chosen = [name for name in names if name == sheet] or [
        name for name in names if sheet is None or key(name) == key(sheet)
    ]
    if sheet is not None and not chosen:
        raise InputError(
            f"no sheet is named {sheet!r}; set sheet under [{section}] to one of {some(names, 20)}"
        )
    return chosen


def too_large(what: str) -> InputError:
    return InputError(f"too large: it has {what}; copy the rows that you need to a new file")
