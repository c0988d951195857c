"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import MOST_CELLS, Grid, Row, collect, too_large
from quayplan.plugins.formats.tables.text import clean

_SEPARATORS = ",;\t|"
_STATED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE = 50_000
_MOST_UNCLOSED = 100
UNCLOSED = (
    'a quote (") does not close at the end of its cell, or a cell is far too long; '
    "fix that cell, or save the file again if it was cut short"
)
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
    unclosed: list[int] = []
    rows = collect(_lines(text, separator, unclosed))
    cut = not text.endswith(("\n", "\r"))
    return Grid(rows, separator=separator, ends_mid_line=cut, unclosed=unclosed)


def _merit(sample: str, separator: str, score: Callable[[Row], int]) -> tuple[int, int]:
    lines = islice(_split(io.StringIO(sample, newline=""), separator), 60)
    rows = [Row("", tuple(line[:200])) for line in lines]
    return max(map(score, rows), default=0), sum(len(row.cells) for row in rows)


def _split(lines: Iterable[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _lines(text: str, separator: str, unclosed: list[int]) -> Iterator[list[str]]:
    """A row that cannot be split is taken to end with its line, and is listed in `unclosed`."""
    stream, start, done = io.StringIO(text, newline=""), 0, 0
    while start < len(text):
        try:
            for cells in _split(stream, separator):
                written = text[start : stream.tell()]
                # A stray quote is harmless within a line. Left open, it swallows the rows below.
                last = stream.tell() == len(text)
                if '"' in written and (last or re.search(r"[\r\n][^\r\n]", written)):
                    tidy = re.sub(r'" +', '"', written)
                    list(_split(io.StringIO(tidy, newline=""), separator, strict=True))
                yield [clean(cell) for cell in cells]
                start, done = stream.tell(), done + 1
        except csv.Error:
            unclosed.append(done := done + 1)
            if len(unclosed) > _MOST_UNCLOSED:
                raise InputError(f"row {unclosed[0]}: {UNCLOSED}") from None
            stream.seek(start)
            cells = stream.readline().split(separator)
            yield [clean(cell[:200]).strip('"') or '"' for cell in cells]
            start = stream.tell()
