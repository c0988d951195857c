"""Workbooks of Excel 2003 and before."""

import io
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import (
    MOST_MEGABYTES,
    Choose,
    Grid,
    Merge,
    add_sheet,
    too_large,
)
from quayplan.plugins.formats.tables.text import Cell, to_cell

_CONTAINER = b"\xd0\xcf\x11\xe0"
SIGNATURES = (_CONTAINER, b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00")
_LOCKED = "is protected by a password; save it again without one"


def read_xls(content: bytes, choose: Choose, encoding: str | None) -> list[Grid]:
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
            formatting_info=True,  # for the merged cells
            on_demand=True,
            ragged_rows=True,
        )
    except xlrd.XLRDError as error:
        raise (InputError(_LOCKED) if "encrypted" in str(error) else error) from None
    grids: list[Grid] = []
    for name in choose(book.sheet_names()):
        sheet = book.sheet_by_name(name)
        merges = [Merge(top + 1, end, left) for top, end, left, _ in sheet.merged_cells]
        hidden = {place + 1 for place, row in sheet.rowinfo_map.items() if row.hidden}
        lines = _lines(sheet, book.datemode)
        add_sheet(grids, name, lines, merges, bool(sheet.visibility), hidden, bool(book.datemode))
        book.unload_sheet(name)
    return grids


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


def _lines(sheet: Any, date_mode: int) -> Iterator[list[Cell]]:
    import xlrd

    def cell(kind: int, value: Any) -> Cell:
        if kind == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(value, "#VALUE!"))
        if kind == xlrd.XL_CELL_DATE and 0 <= value < 100_000:
            moment = xlrd.xldate_as_datetime(value, date_mode)
            if 1 <= value < 60:  # a time of 24:00 or more, not a day in 1900
                return to_cell(timedelta(days=value))
            return to_cell(moment.time() if value < 1 else moment)
        return to_cell(bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value) if kind else ""

    for row in range(sheet.nrows):
        yield list(map(cell, sheet.row_types(row), sheet.row_values(row)))
