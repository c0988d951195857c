"""Finds the table in a file: the sheet, the header under any titles, and the rows to read."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, tzinfo
from fnmatch import fnmatchcase
from pathlib import Path

import attrs

from quayplan.errors import InputError, suggest
from quayplan.plugins.formats.tables.grid import MOST_CELLS, Grid, Row, too_large
from quayplan.plugins.formats.tables.grids.delimited import UNCLOSED
from quayplan.plugins.formats.tables.grids.opening import Book, read_book
from quayplan.plugins.formats.tables.headers import Column, Usual, Vocabulary, named
from quayplan.plugins.formats.tables.settings import Dialect, Selection
from quayplan.plugins.formats.tables.table import NoRows, Table, Unsettled
from quayplan.plugins.formats.tables.text import Cell, as_text, clean, key, plain, some

_TITLE_ROWS = 50
_SUBHEADING = re.compile(
    r"m|metres|meters|ft|feet|h|hours|utc|lt|local|moves|boxes|teu|pcs|cranes|no|usd|eur|krw|"
    r"(usd|eur|krw)?(per)?(h|hour)|date|time|datetime|min|max|disch|discharge|load|restows?|"
    r"data|h?ora|datum|tijd|日期|时间|日付|時刻|時間|total|[dmy]{4,8}(hhmm)?|hhmm|"
)
_TOTAL = re.compile(
    r"(grand|sub)?totals?\d*(ships|vessels|calls)?|sum|summe|gesamt|합계|총계|소계|合计|合計|"
    r"totale|totaal|totais|totalgeral|总计|總計|小计|小計"
)
_REMARK = re.compile(
    r"```|[#*※]|(notes?|remarks?|source|printed|generated|exported|updated|page)\b|.*https?://"
)
_DATE_LIKE = re.compile(r"\d[-/.:]\d+[-/.]\d|\d:\d\d")


def read_table(
    path: Path, dialect: Dialect, usual: Usual, section: str, telling: Collection[str] = ()
) -> Table:
    """Read a table from a file. Of several sheets, take the one with the `telling` fields."""
    vocabulary = vocabulary_for(usual, dialect, section)
    book = read_book(path, dialect, section, vocabulary.score)
    table = find_table(str(path), book, dialect, vocabulary, section, telling)
    table.leave_out([row for row in table.rows if row.struck], "struck through")
    return table


def find_table(
    path: str,
    book: Book,
    dialect: Dialect,
    vocabulary: Vocabulary,
    section: str,
    telling: Collection[str],
) -> Table:
    grid = _choose(path, book.grids, vocabulary, set(telling), section)
    top = _header_place(grid, vocabulary)
    # A book may be read again with other settings, so its own rows stay as they are.
    header, *rows = (attrs.evolve(row) for row in grid.rows[top:])
    below = rows.pop(0) if rows and _is_subheading(rows[0]) else None
    table = Table(
        source=f"{path}, sheet {grid.sheet}" if len(book.grids) > 1 else path,
        section=section,
        dialect=dialect,
        vocabulary=vocabulary,
        columns=_columns(header, below, max(len(row.cells) for row in grid.rows)),
        rows=rows,
        sheets=book.sheets,
        grid=grid,
    )
    if book.code_page:
        table.note(f"read as {book.code_page}; if names look wrong, set encoding under [{section}]")
    for row in (row for row in (*grid.rows[: top + 1], *rows) if row.number in grid.unclosed):
        if row.number <= header.number:
            raise table.error(f"{row.label}: {UNCLOSED}")
        table.fault(row, None, UNCLOSED)
    table.leave_out(grid.rows[:top], "above the header")
    table.leave_out([row for row in rows if _repeats(row, header)], "with the header again")
    table.leave_out([row for row in table.rows if _is_aside(row)], "of totals or remarks")
    _blank_struck(table)
    _fill_merged(table, grid)
    if grid.separator:
        _check_widths(table, grid, max(len(row.cells) for row in (header, below or header)))
    return table


def vocabulary_for(usual: Usual, dialect: Dialect, section: str) -> Vocabulary:
    for field in dialect.columns:
        if field not in usual:
            raise InputError(
                f"[{section}.columns]: unknown field {field!r}; {suggest(field, usual)} "
                '(write field = "Header")'
            )
    return Vocabulary(usual, dialect.columns)


def _choose(
    path: str, grids: list[Grid], vocabulary: Vocabulary, telling: set[str], section: str
) -> Grid:
    if not (filled := [grid for grid in grids if grid.rows]):
        raise NoRows(f"{path}: is empty; it needs a header, and rows below it")

    def merit(grid: Grid) -> tuple[int, bool, bool]:
        found = vocabulary.fields_in(grid.rows[_header_place(grid, vocabulary)])
        return len(found & telling if telling else found), len(found) > 1, not grid.hidden

    merits = [merit(grid) for grid in filled]
    top = max(merits)
    best = [grid for grid, own in zip(filled, merits, strict=True) if own == top]
    if len(best) > 1:
        names = [str(grid.sheet) for grid in best]
        fault = f"the table could be on any of {some(names, 20)}; set sheet under [{section}]"
        raise Unsettled(f"{path}: {fault}", f"{section}.sheet", names, "several sheets fit")
    return best[0]


def _header_place(grid: Grid, vocabulary: Vocabulary) -> int:
    """The row with the most known headers; if none has two, the first of the widest."""
    rows = grid.rows[:_TITLE_ROWS]
    merits = [vocabulary.score(row) for row in rows]
    if max(merits) < 2:
        merits = [len(row.filled) for row in rows]
    return merits.index(max(merits))


def _is_subheading(row: Row) -> bool:
    return all(isinstance(c, str) and _SUBHEADING.fullmatch(key(c)) for c in row.filled)


def _columns(header: Row, below: Row | None, width: int) -> list[Column]:
    columns, group = [], ""
    for place in range(width):
        name, part = as_text(header.at(place)), as_text(below.at(place)) if below else ""
        group = name or group  # a merged cell has its text on the left
        columns.append(Column(place, f"{group} ({part.strip('()[]')})" if part else name))
    return columns


def _repeats(row: Row, header: Row) -> bool:
    pairs = zip(row.filled, header.filled, strict=False)
    return len(row.filled) > 1 and all(plain(cell) == plain(name) for cell, name in pairs)


def _is_aside(row: Row) -> bool:
    first, *others = row.filled
    if not others and _REMARK.match(plain(first)):
        return True
    # A ship may be named Total, but then it has a date.
    return _TOTAL.fullmatch(key(first)) is not None and not any(
        isinstance(cell, datetime) or _DATE_LIKE.search(as_text(cell)) for cell in others
    )


def _blank_struck(table: Table) -> None:
    """A row is struck if its ship's name is, or most of it. Any other struck cell is blank."""
    names = {c.place for c in table.columns if table.vocabulary.field_of(c.header) == "name"}
    for row in table.rows:
        if row.struck and not (row.struck & names or 2 * len(row.struck) > len(row.filled)):
            row.put(dict.fromkeys(row.struck, ""))
            row.struck = frozenset()


def _fill_merged(table: Table, grid: Grid) -> None:
    """A cell that is merged over several rows, such as one day for three ships, holds in each."""
    numbers = [row.number for row in table.rows]
    shared: dict[Row, dict[int, Cell]] = {}
    size = 0
    for top, last, place in grid.merges:
        first = bisect_left(numbers, top)
        if numbers[first : first + 1] != [top] or (cell := table.rows[first].at(place)) == "":
            continue
        below = table.rows[first + 1 : bisect_right(numbers, last)]
        if (size := size + len(below) * (1 + place // 10)) > MOST_CELLS:
            raise table.error(str(too_large(f"more than {MOST_CELLS:,} merged cells")))
        for row in (row for row in below if row.at(place) == ""):
            shared.setdefault(row, {})[place] = cell
    for row, cells in shared.items():
        row.put(cells)
        row.merged = frozenset(cells)
    if places := sorted({place for cells in shared.values() for place in cells}):
        columns = some([str(table.columns[place]) for place in places])
        table.note(f"a merged cell counts for each of its rows, in {columns}")


def _check_widths(table: Table, grid: Grid, width: int) -> None:
    """A separator too many shifts the cells after it, and a cut leaves half a number."""
    widths = [len(row.cells) for row in table.rows]
    usual = max(width, min(widths, default=0))
    regular = widths.count(usual) * 2 > len(widths)
    for row in table.rows:
        if any(row.cells[width:]) or (len(row.cells) > usual and regular):
            fault = f"has {len(row.cells)} cells, but the header has {width}"
            remedy = f"put quotes around any cell that holds a {grid.separator!r}"
            table.fault(row, None, f"{fault}; {remedy}")
    if (last := table.open_ended) and len(last.cells) < min([width, *widths[:-1]]):
        table.fault(last, None, "stops short; the file seems cut off, so save it again")


def select_by_values(table: Table, selection: Selection) -> None:
    everything = table.rows
    for setting, wanted in (("keep", selection.keep), ("drop", selection.drop)):
        for name, values in wanted.items():
            column = _column(table, name, setting)
            matching = _matching(table, everything, column, values, setting)
            gone = [row for row in table.rows if (row in matching) == (setting == "drop")]
            verb = "is" if setting == "drop" else "is not"
            listed = " or ".join(map(repr, values))
            table.unselect(gone, f"whose {column.header} {verb} {listed}")


def select_visible(table: Table, setting: str | None) -> None:
    table.unselect([r for r in table.rows if r.label in table.unwanted], "that you struck out")
    hidden = [row for row in table.rows if row.number in table.grid.hidden_rows]
    if setting == "skip":
        table.unselect(hidden, "that the spreadsheet hides")
    elif hidden and setting is None:
        names = some([f"{table.name_of(row)} ({row.label})" for row in hidden], 10)
        table.doubt(
            f"the spreadsheet hides {names}, but hidden rows are read; "
            'to leave them out, set hidden_rows = "skip" under [table]'
        )


def _column(table: Table, name: str, setting: str) -> Column:
    try:
        column = named(name, table.columns)
    except InputError as error:
        if name in table.vocabulary.usual and (found := table.find_one(name)):
            return found
        raise table.error(f"[{table.section}.{setting}]: {error}") from None
    table.used.add(column)
    return column


def _matching(
    table: Table, rows: Sequence[Row], column: Column, values: Sequence[str], setting: str
) -> set[Row]:
    cells = {row: plain(row.at(column.place)) for row in rows}
    matching: set[Row] = set()
    for value in values:
        pattern = plain(clean(value)).replace("[", "[[]").replace("?", "[?]")
        found = {row for row, cell in cells.items() if fnmatchcase(cell, pattern)}
        if not found:
            seen = some(list(dict.fromkeys(repr(as_text(row.at(column.place))) for row in rows)))
            where = f"[{table.section}.{setting}]"
            table.note(f"{where}: no {column.header} is {value!r}; the column holds {seen}")
        matching |= found
    return matching


def is_before(moment: datetime, limit: datetime, zone: tzinfo | None = None) -> bool:
    shared = zone or moment.tzinfo or limit.tzinfo
    first, second = (m.replace(tzinfo=m.tzinfo or shared) for m in (moment, limit))
    return first < second


def select_by_dates(
    table: Table, arrivals: Mapping[Row, datetime | None], selection: Selection, zone: tzinfo | None
) -> None:
    for limit, early, words in (
        (selection.arrives_from, True, "before"),
        (selection.arrives_before, False, "at or after"),
    ):
        if limit is not None:
            dated = ((row, arrivals[row]) for row in table.rows)
            gone = [row for row, eta in dated if eta and is_before(eta, limit, zone) == early]
            table.unselect(gone, f"with an arrival {words} {limit:%Y-%m-%d %H:%M}")
