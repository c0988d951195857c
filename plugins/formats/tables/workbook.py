"""Excel workbooks. They are streamed: a dense reader would allocate up to the farthest cell."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import MOST_CELLS, Grid, collect, too_large
from quayplan.plugins.formats.tables.text import Cell, clean, key, some

MOST_XML_MEGABYTES = 32
_LAST_ROW = 2**20
_NO_VALUE = re.compile(rb"(?:</f>|<f[^<>]{0,200}/>)\s*+(?:<v\s*/>|<v></v>)?\s*</c>")
_UNCALCULATED = "a formula with no saved value"


def read_workbook(content: bytes, sheet: str | None, section: str) -> list[Grid]:
    """The named sheet, or else all of them."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _grids(content, sheet, section)
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged file can fail anywhere in zipfile, expat or openpyxl
        raise InputError(
            "not a readable xlsx workbook; it may be damaged or cut short, so save it again"
        ) from None


def _grids(content: bytes, sheet: str | None, section: str) -> list[Grid]:
    from openpyxl import load_workbook

    lacks_values = _inspect(content)
    options = {"read_only": True, "keep_links": False}
    values = load_workbook(io.BytesIO(content), data_only=True, **options)
    formulas = load_workbook(io.BytesIO(content), **options) if lacks_values else None
    names = [page.title for page in values.worksheets]
    chosen = [name for name in names if name == sheet] or [
        name for name in names if sheet is None or key(name) == key(sheet)
    ]
    if not chosen:
        raise InputError(
            f"no sheet is named {sheet!r}; set sheet under [{section}] to one of {some(names, 20)}"
        )
    grids: list[Grid] = []
    for name in chosen:
        try:
            rows = collect(_lines(values[name], formulas[name] if formulas else None))
        except InputError as error:
            raise InputError(f"sheet {name}: {error}") from None
        grids.append(Grid(rows, name, hidden=values[name].sheet_state != "visible"))
        if sum(len(row.cells) for grid in grids for row in grid.rows) > MOST_CELLS:
            raise too_large(f"more than {MOST_CELLS:,} cells")
    return grids


def _inspect(content: bytes) -> bool:
    """Refuse what would unpack without end. Tell whether some formula may lack its value."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        pictures = (".png", ".jpg", ".jpeg")
        parts = archive.infolist()
        # zipfile never unpacks more than the size that a part states.
        sizes = (
            part.file_size - (part.compress_size if part.filename.endswith(pictures) else 0)
            for part in parts
        )
        if sum(max(size, 0) for size in sizes) > MOST_XML_MEGABYTES * 2**20:
            raise too_large(f"more than {MOST_XML_MEGABYTES} MB when unpacked")
        lacks_values = False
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
    return lacks_values


def _lines(values: Any, formulas: Any) -> Iterator[list[Cell]]:
    # The size that a sheet states may be wrong, and rows past it would be lost.
    values.reset_dimensions()
    if formulas is None:
        rows = values.iter_rows(values_only=True)
        lines = ([_cell(value) for value in row] for row in rows)
    else:
        formulas.reset_dimensions()
        pairs = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
        lines = ([_result(*cells) for cells in zip(*pair, strict=True)] for pair in pairs)
    yield from islice(lines, _LAST_ROW)
    if next(lines, None) is not None:
        raise too_large(f"more than {_LAST_ROW:,} rows")


def _result(cell: Any, formula: Any) -> Cell:
    # A formula that gave the empty text has the type of a text.
    if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
        return _UNCALCULATED
    return _cell(cell.value)


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, datetime):
        # Days are stored as fractions, so 06:00 may come back as 06:00:00.001.
        return (value + timedelta(seconds=0.5)).replace(microsecond=0)
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, time):
        return value
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return clean(re.sub(r"_x00[01][0-9A-F]_", " ", str(value)))
