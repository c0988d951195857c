"""Excel's workbooks, new and old."""

import io
import re
from collections.abc import Iterator
from datetime import time, timedelta
from functools import partial
from itertools import pairwise, repeat
from typing import Any

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import (
    MOST_MEGABYTES,
    Grid,
    Line,
    Look,
    Merge,
    Sheets,
    Struck,
    as_seen,
    collect,
    too_large,
)
from quayplan.plugins.formats.tables.text import UNCALCULATED, Cell, to_cell

_CONTAINER = b"\xd0\xcf\x11\xe0"
XLS_SIGNATURES = (_CONTAINER, b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00")
_LOCKED = "is protected by a password; save it again without one"
_STALE = re.compile(rb"fullCalcOnLoad=.(1|true)")
_LAST_ROW = 2**20


def _look(struck: object, raised: bool) -> Look:
    return "unseen" if raised else "struck" if struck else "plain"


def _marked(cell: Cell, struck: object) -> Cell | Struck:
    return Struck(cell) if struck and cell != "" else cell


def read_xlsx(content: bytes, parts: dict[str, bytes]) -> Sheets:
    from openpyxl import load_workbook

    options = {"read_only": True, "data_only": True, "keep_links": False, "rich_text": True}
    book = load_workbook(io.BytesIO(content), **options)
    stale = any(map(_STALE.search, parts.values()))
    return {sheet.title: partial(_xlsx_sheet, book, sheet, stale) for sheet in book.worksheets}


def _xlsx_sheet(book: Any, sheet: Any, stale: bool) -> Grid:
    """By openpyxl's parser, since its own sheets either fill in every blank or lack the marks."""
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):  # type: ignore[misc]
        def parse_cell(self, element: Any) -> tuple[int, Cell | Struck]:
            cell = super().parse_cell(element)
            style = book._cell_styles[cell["style_id"] or 0]
            value, font = cell["value"], book._fonts[style.fontId]
            # A formula that gave the empty text has the type of a text. A program that cannot
            # calculate saves 0, which a date's format shows as midnight.
            is_empty = value is None and cell["data_type"] == "n"
            is_zero = stale and value in (0, time(), None)
            if (is_empty or is_zero) and element.find(FORMULA_TAG) is not None:
                return cell["column"], UNCALCULATED
            if isinstance(value, list):
                runs = ((str(run), getattr(run, "font", font)) for run in value)
                looks = ((text, _look(f.strike, f.vertAlign == "superscript")) for text, f in runs)
                return cell["column"], as_seen(looks)
            return cell["column"], _marked(to_cell(value), font.strike)

    formats = book.epoch, book._date_formats, book._timedelta_formats
    parser = Parser(sheet._get_source(), sheet._shared_strings, True, *formats, rich_text=True)

    def lines() -> Iterator[Line]:
        done = 0
        for number, cells in parser.parse():
            yield from repeat((), min(number - done - 1, _LAST_ROW))
            filled = {column: cell for column, cell in cells if cell != ""}
            yield [filled.get(column, "") for column in range(1, max(filled, default=0) + 1)]
            done = max(number, done + 1)

    rows = collect(lines())
    merged = parser.merged_cells.mergeCell if parser.merged_cells else ()
    sizes = parser.row_dimensions.items()
    return Grid(
        rows,
        sheet.title,
        hidden=sheet.sheet_state != "visible",
        merges=[Merge(cells.min_row, cells.max_row, cells.min_col - 1) for cells in merged],
        hidden_rows={int(number) for number, row in sizes if row.get("hidden") in ("1", "true")},
        counts_from_1904=book.epoch.year == 1904,
    )


def read_xls(content: bytes, encoding: str | None) -> Sheets:
    import xlrd

    if len(content) > MOST_MEGABYTES * 2**20:
        raise too_large(f"more than {MOST_MEGABYTES} MB")
    if content.startswith(_CONTAINER):
        _inspect(xlrd.compdoc.CompDoc(content, logfile=io.StringIO()))
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            encoding_override=encoding,
            formatting_info=True,  # for merged cells and fonts
            on_demand=True,
            ragged_rows=True,
        )
    except xlrd.XLRDError as error:
        raise (InputError(_LOCKED) if "encrypted" in str(error) else error) from None
    return {name: partial(_xls_sheet, book, name) for name in book.sheet_names()}


def _inspect(container: Any) -> None:
    """xlrd follows a small stream's chain of sectors even if it runs in a circle."""
    for entry in container.dirlist:
        if entry.name == "EncryptedPackage":
            raise InputError(_LOCKED)
        small = entry.tot_size < container.min_size_std_stream
        if small and entry.name.lower() in ("workbook", "book"):
            sector, seen = entry.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("the sectors run in a circle")
                seen.add(sector)
                sector = container.SSAT[sector]


def _xls_sheet(book: Any, name: str) -> Grid:
    sheet = book.sheet_by_name(name)
    lines = (
        [_xls_cell(book, sheet, row, column) for column in range(sheet.row_len(row))]
        for row in range(sheet.nrows)
    )
    return Grid(
        collect(lines),
        name,
        hidden=bool(sheet.visibility),
        merges=[Merge(top + 1, end, left) for top, end, left, _ in sheet.merged_cells],
        hidden_rows={place + 1 for place, row in sheet.rowinfo_map.items() if row.hidden},
        counts_from_1904=bool(book.datemode),
    )


def _xls_cell(book: Any, sheet: Any, row: int, column: int) -> Cell | Struck:
    import xlrd

    kind, value = sheet.cell_type(row, column), sheet.cell_value(row, column)
    font = book.xf_list[sheet.cell_xf_index(row, column)].font_index
    if runs := sheet.rich_text_runlist_map.get((row, column)):
        spans = pairwise([(0, font), *runs, (len(value), font)])
        pieces = ((value[first:end], book.font_list[own]) for (first, own), (end, _) in spans)
        return as_seen((text, _look(f.struck_out, f.escapement == 1)) for text, f in pieces)
    if kind == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code.get(value, "#VALUE!")
    elif kind == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif kind == xlrd.XL_CELL_DATE and 1 <= value < 60:  # 24:00 or more, not a day in 1900
        value = timedelta(days=value)
    elif kind == xlrd.XL_CELL_DATE and 0 <= value < 100_000:
        moment = xlrd.xldate_as_datetime(value, book.datemode)
        value = moment.time() if value < 1 else moment
    return _marked(to_cell(value), font < len(book.font_list) and book.font_list[font].struck_out)
