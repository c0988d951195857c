"""Finds the table in a file: the sheet, the header under any titles, and the rows of data."""

import re
from collections.abc import Collection
from datetime import datetime
from pathlib import Path

from quayplan.errors import InputError, suggest
from quayplan.files import disk
from quayplan.files.encodings import decode
from quayplan.plugins.formats.tables.delimited import read_delimited
from quayplan.plugins.formats.tables.grid import Grid, Row
from quayplan.plugins.formats.tables.headers import Column, Usual, Vocabulary
from quayplan.plugins.formats.tables.settings import Dialect
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import as_text, key, plain, some
from quayplan.plugins.formats.tables.workbook import read_workbook

_TITLE_ROWS = 50
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_SUBHEADING = re.compile(
    r"m|metres|meters|ft|feet|h|hours|utc|lt|local|moves|boxes|teu|pcs|cranes|no|usd|eur|krw|"
    r"(usd|eur|krw)?(per)?(h|hour)|date|time|datetime|min|max|disch|discharge|load|restows?|"
    r"total|[dmy]{4,8}(hhmm)?|hhmm|"
)
_TOTAL = re.compile(
    r"(grand|sub)?totals?\d*(ships|vessels|calls)?|sum|summe|gesamt|합계|총계|소계|合计|合計"
)
_REMARK = re.compile(
    r"```|[#*※]|(notes?|remarks?|source|printed|generated|exported|updated|page)\b"
)
_DATE_LIKE = re.compile(r"\d[-/.:]\d+[-/.]\d|\d:\d\d")


def read_table(
    path: Path, dialect: Dialect, usual: Usual, section: str, telling: Collection[str] = ()
) -> Table:
    """Read a CSV, TSV or xlsx file. Of several sheets, take the one with the `telling` fields."""
    vocabulary = vocabulary_for(usual, dialect, section)
    setting = f"set encoding under [{section}]"
    content, assumed = disk.read_bytes(path), None
    try:
        if content.startswith(_OLD_WORKBOOK):
            raise InputError("is an old or password-protected workbook; save it as plain xlsx")
        if content.startswith(b"PK\x03\x04") or (path.suffix.lower() == ".xlsx" and content):
            grids = read_workbook(content, dialect.sheet, section)
        else:
            remedy = f', or {setting}, such as "cp1251", "cp932", "cp949" or "gbk"'
            text, assumed = decode(content, dialect.encoding, remedy)
            grids = [read_delimited(text, vocabulary.score)]
        grid = _choose(grids, vocabulary, set(telling), section)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    top = _header_place(grid, vocabulary)
    header, rows = grid.rows[top], grid.rows[top + 1 :]
    below = rows.pop(0) if rows and _is_subheading(rows[0]) else None
    table = Table(
        source=f"{path}, sheet {grid.sheet}" if len(grids) > 1 else str(path),
        section=section,
        dialect=dialect,
        vocabulary=vocabulary,
        columns=_columns(header, below, max(len(row.cells) for row in grid.rows)),
        rows=rows,
        separator=grid.separator,
    )
    if assumed:
        table.note(f"read as {assumed}; if names look wrong, {setting}")
    table.leave_out(grid.rows[:top], "above the header")
    table.leave_out([row for row in rows if _repeats(row, header)], "with the header again")
    table.leave_out([row for row in table.rows if _is_aside(row)], "of totals or remarks")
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


def _choose(grids: list[Grid], vocabulary: Vocabulary, telling: set[str], section: str) -> Grid:
    if not (filled := [grid for grid in grids if grid.rows]):
        raise InputError("is empty; it needs a header, and rows below it")

    def merit(grid: Grid) -> tuple[int, bool, bool]:
        found = vocabulary.fields_in(grid.rows[_header_place(grid, vocabulary)])
        return len(found & telling if telling else found), len(found) > 1, not grid.hidden

    merits = [merit(grid) for grid in filled]
    top = max(merits)
    best = [grid for grid, own in zip(filled, merits, strict=True) if own == top]
    if len(best) > 1:
        names = some([str(grid.sheet) for grid in best], 20)
        raise InputError(f"the table could be on any of {names}; set sheet under [{section}]")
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


def _check_widths(table: Table, grid: Grid, width: int) -> None:
    """A separator too many shifts the cells after it, and a cut leaves half a number."""
    widths = [len(row.cells) for row in table.rows]
    usual = max(width, min(widths, default=0))
    regular = widths.count(usual) * 2 > len(widths)
    for row in table.rows:
        if any(row.cells[width:]) or (len(row.cells) > usual and regular):
            table.fault(
                row,
                None,
                f"has {len(row.cells)} cells, but the header has {width}; "
                f"put quotes around any cell that holds a {grid.separator!r}",
            )
    last = grid.rows[-1]
    if grid.ends_mid_line and len(last.cells) < min([width, *widths[:-1]]):
        table.fault(last, None, "stops short; the file seems cut off, so save it again")
