"""Sheets as CSV and xlsx, in which a name never becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from rich.cells import cell_len

from quayplan.domain.table import Cell, Table
from quayplan.domain.words import printable
from quayplan.errors import InputError

_MOST_ROWS, _MOST_CHARACTERS, _FIRST_YEAR = 1_048_575, 32_767, 1901
# In many countries Excel splits a line at semicolons, so a cell may begin inside a name.
_BEFORE_FORMULA = re.compile(r'(?:^|(?<=[;\n]))(?=(?:[^\S\n]|")*[=+\-@])')


def to_csv(sheet: Table) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    cells = sheet.cells()
    writer.writerow(cells)
    writer.writerows(map(_csv_cell, row) for row in zip(*cells.values(), strict=True))
    # Without the byte-order mark, Excel reads the file in the local code page.
    return text.getvalue().encode("utf-8-sig")


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return _BEFORE_FORMULA.sub("'", printable(cell))
    return _plain(cell)


def _plain(cell: Cell) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds" if cell.second else "minutes")
    return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def to_xlsx(
    sheets: Iterable[Table],
    path: Path,
    headings: Mapping[str, Sequence[str]] | None = None,
    chart: bytes = b"",
) -> bytes:
    """`headings` are lines above a sheet's table, by its name. `chart` is a PNG to add."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for sheet in sheets:
            texts = (c for column in sheet.cells().values() for c in column if isinstance(c, str))
            if len(sheet.values) > _MOST_ROWS or any(len(t) > _MOST_CHARACTERS for t in texts):
                raise InputError(f"{path}: the {sheet.name.lower()} is too large; save it as .csv")
            _add_sheet(book, sheet, (headings or {}).get(sheet.name, ()))
        if chart:
            page = book.add_worksheet("Chart")
            page.insert_image(0, 0, "chart.png", {"image_data": io.BytesIO(chart)})
            page.set_landscape()
            page.fit_to_pages(1, 0)
    return content.getvalue()


def _add_sheet(book: Any, sheet: Table, heading: Sequence[str]) -> None:
    page, top = book.add_worksheet(sheet.name), len(heading)
    for y, line in enumerate(heading):
        page.set_row(y, None, book.add_format({"bold": y == 0}))
        _write(page, y, 0, line, None)
    head = book.add_format({"bold": True, "bg_color": "#dce9f5", "bottom": 1})
    for x, (title, cells) in enumerate(sheet.cells().items()):
        form = book.add_format({"num_format": sheet.columns[x].kind.number_format})
        if heading:
            form.set_align("left")
        widest = max((cell_len(_plain(cell)) for cell in cells[:500]), default=0)
        # The head needs room for its filter button, and a number for its separators.
        page.set_column(x, x, min(max(len(title), widest) + 4, 100 if heading else 44))
        page.write_string(top, x, title, head)
        for y, cell in enumerate(cells, top + 1):
            _write(page, y, x, cell, form)
    page.freeze_panes(top + 1, 0 if heading else 1)
    page.autofilter(top, 0, top + len(sheet.values), len(sheet.columns) - 1)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.repeat_rows(0, top)


def _write(page: Any, y: int, x: int, cell: Cell, form: Any) -> None:
    if isinstance(cell, int | float):
        page.write_number(y, x, cell, form)
    elif isinstance(cell, datetime) and cell.year >= _FIRST_YEAR:
        page.write_datetime(y, x, cell, form)
    elif isinstance(cell, str) and cell.startswith("<r>") and cell.endswith("</r>"):
        # XlsxWriter would take such a string for its own markup, and store it unescaped.
        page.write_rich_string(y, x, cell[:1], cell[1:2], cell[2:])
    elif cell is not None:
        page.write_string(y, x, _plain(cell))
