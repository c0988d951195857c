"""A data frame, or a list of rows."""

import math
from collections.abc import Iterable
from decimal import Decimal
from itertools import chain
from typing import Any

from quayplan.errors import InputError
from quayplan.files.sources import Records
from quayplan.plugins.formats.tables.grid import Grid, collect
from quayplan.plugins.formats.tables.text import Cell, as_text, to_cell


def read_records(records: Records) -> Grid:
    """Rows count from 0, as Python's do."""
    lines = chain[Iterable[Cell]](
        [map(_header, records.header)], (map(_cell, row) for row in records.rows())
    )
    try:
        return Grid(collect(lines, first=-1))
    except InputError as error:
        raise InputError(f"{records}: {error}") from None


def _header(name: object) -> str:
    """pandas has a tuple for a header of several rows, and a name of its own for a blank one."""
    parts = (as_text(_cell(part)) for part in (name if isinstance(name, tuple) else [name]))
    first, *others = [p for p in parts if p and not p.startswith(("Unnamed: ", "__UNNAMED"))] or [
        ""
    ]
    return f"{first} ({' '.join(others)})" if others else first


def _cell(value: Any) -> Cell:
    if type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if type(value).__name__ == "Timestamp":
        value = value.to_pydatetime(warn=False)
    if type(value).__name__ == "datetime64":
        value = value.astype("datetime64[us]")
    if type(value).__module__ == "numpy" and getattr(value, "ndim", 1) == 0:
        value = value.item()
    if isinstance(value, Decimal):
        value = math.nan if value.is_nan() else float(value)
    if isinstance(value, float) and math.isnan(value):
        return ""
    if isinstance(value, list | tuple):
        return ", ".join(as_text(to_cell(item)) for item in value)
    return to_cell(value)
