"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import MOST_CELLS, Grid, Row, collect, too_large
from quayplan.plugins.formats.tables.text import clean

_SEPARATORS = ",;\t|"
_STATED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE = 50_000
_MOST_LINES = 1_100_000  # a spreadsheet may export all its empty rows


def read_delimited(text: str, score: Callable[[Row], int]) -> Grid:
    """Split at the separator that gives the best header, as `score` judges a row."""
    text = text.replace("\0", "").lstrip("\ufeff")
    if stated := _STATED.match(text):
        text = text[stated.end() :]
    if stated and stated[1] in _SEPARATORS:
        separator = stated[1]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _merit(text[:_SAMPLE], mark, score))
    if text.count(separator) > MOST_CELLS:
        raise too_large(f"more than {MOST_CELLS:,} cells")
    if max(text.count("\n"), text.count("\r")) > _MOST_LINES:
        raise too_large(f"more than {_MOST_LINES:,} lines")
    # Spaces after a closing quote are harmless; any other stray quote may swallow rows.
    text = re.sub(rf'" +(?=[{separator}\r\n]|\Z)', '"', text)
    rows = collect(_lines(text, separator, strict=True))
    return Grid(rows, separator=separator, ends_mid_line=not text.endswith(("\n", "\r")))


def _merit(sample: str, separator: str, score: Callable[[Row], int]) -> tuple[int, int]:
    lines = islice(_lines(sample, separator, strict=False), 60)
    rows = [Row("", tuple(line[:200])) for line in lines]
    return max(map(score, rows), default=0), sum(len(row.cells) for row in rows)


def _lines(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    stream = io.StringIO(text, newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            yield [clean(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'line {line}: a quote (") does not close at the end of its cell, or a cell is '
            "far too long; mend that cell, or save the file again if it was cut short"
        ) from None
