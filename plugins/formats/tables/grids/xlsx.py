"""Excel workbooks. They are streamed: a dense reader would allocate up to the farthest cell."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import time
from itertools import islice
from typing import Any

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import (
    MOST_CELLS,
    MOST_MEGABYTES,
    Choose,
    Grid,
    Merge,
    add_sheet,
    too_large,
)
from quayplan.plugins.formats.tables.text import UNCALCULATED, Cell, to_cell

_LAST_ROW = 2**20
_NO_VALUE = re.compile(
    rb"(?:</(\w+:)?f>|<(\w+:)?f\b[^<>]{0,200}/>)\s*+"
    rb"(?:<(\w+:)?v\s*/>|<(\w+:)?v>0?</(\w+:)?v>)?\s*</(\w+:)?c>"
)
_STALE = re.compile(rb"fullCalcOnLoad=.(1|true)")
_ROW = re.compile(rb"<(?:\w+:)?row\b([^<>]{0,1000})>")
_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})")


def read_xlsx(content: bytes, choose: Choose) -> list[Grid]:
    from openpyxl import load_workbook

    lacks_values, stale = _inspect(content)
    options = {"read_only": True, "keep_links": False}
    values = load_workbook(io.BytesIO(content), data_only=True, **options)
    formulas = load_workbook(io.BytesIO(content), **options) if lacks_values else None
    grids: list[Grid] = []
    for name in choose([page.title for page in values.worksheets]):
        sheet = values[name]
        # openpyxl gives neither merged cells nor hidden rows for a sheet that it streams.
        with sheet._get_source() as file:
            xml = file.read()
        lines = _lines(sheet, formulas[name] if formulas else None, stale)
        hidden = sheet.sheet_state != "visible"
        add_sheet(
            grids, name, lines, _merges(xml), hidden, _hidden_rows(xml), values.epoch.year == 1904
        )
    return grids


def _merges(xml: bytes) -> list[Merge]:
    from openpyxl.utils import column_index_from_string

    return [
        Merge(int(found[2]), int(found[3]), column_index_from_string(found[1].decode()) - 1)
        for found in _MERGE.finditer(xml)
    ]


def _hidden_rows(xml: bytes) -> set[int]:
    hidden, number = set(), 0
    for row in _ROW.finditer(xml) if b"hidden=" in xml else ():
        stated = re.search(rb"\br=.(\d{1,7})", row[1])
        number = int(stated[1]) if stated else number + 1
        if re.search(rb"\bhidden=.(1|true)", row[1]):
            hidden.add(number)
    return hidden


def _inspect(content: bytes) -> tuple[bool, bool]:
    """Refuse what would unpack without end.

    Tell whether some formula may lack its value, and whether the workbook awaits calculation.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        pictures = (".png", ".jpg", ".jpeg")
        parts = archive.infolist()
        # zipfile never unpacks more than the size that a part states.
        sizes = (
            part.file_size - (part.compress_size if part.filename.endswith(pictures) else 0)
            for part in parts
        )
        if sum(max(size, 0) for size in sizes) > MOST_MEGABYTES * 2**20:
            raise too_large(f"more than {MOST_MEGABYTES} MB when unpacked")
        lacks_values = stale = False
        for part in parts:
            with archive.open(part) as file:
                xml = file.read(part.file_size)
            if b"<!ENTITY" in xml.replace(b"\0", b""):
                raise InputError("defines XML entities, as no spreadsheet does; save it again")
            # One row is parsed whole, so its size must be known beforehand.
            cells = sum(map(xml.count, (b"<c ", b"<c/", b"<c>")))
            if cells > MOST_CELLS or xml.count(b"<") - xml.count(b"</") > 3 * MOST_CELLS:
                raise too_large(f"more than {MOST_CELLS:,} cells")
            lacks_values = lacks_values or _NO_VALUE.search(xml) is not None
            stale = stale or _STALE.search(xml) is not None
    return lacks_values, stale


def _lines(values: Any, formulas: Any, stale: bool) -> Iterator[list[Cell]]:
    # The size that a sheet states may be wrong, and rows past it would be lost.
    values.reset_dimensions()
    if formulas is None:
        rows = values.iter_rows(values_only=True)
        lines = ([to_cell(value) for value in row] for row in rows)
    else:
        formulas.reset_dimensions()
        pairs = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
        lines = (
            [_result(cell, formula, stale) for cell, formula in zip(*pair, strict=True)]
            for pair in pairs
        )
    yield from islice(lines, _LAST_ROW)
    if next(lines, None) is not None:
        raise too_large(f"more than {_LAST_ROW:,} rows")


def _result(cell: Any, formula: Any, stale: bool) -> Cell:
    # A formula that gave the empty text has the type of a text.
    unsaved = cell.value is None and cell.data_type == "n"
    # A program that cannot calculate saves 0, which a date's format shows as midnight.
    if formula.data_type == "f" and (unsaved or (stale and cell.value in (0, time(), None))):
        return UNCALCULATED
    return to_cell(cell.value)
