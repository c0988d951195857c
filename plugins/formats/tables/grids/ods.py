"""OpenDocument spreadsheets. They are streamed, since a file may repeat a cell without end."""

import re
import zipfile
from datetime import datetime, timedelta
from itertools import chain, repeat
from xml.parsers import expat

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import (
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_MEGABYTES,
    MOST_ROWS,
    Choose,
    Grid,
    Merge,
    add_sheet,
    too_large,
)
from quayplan.plugins.formats.tables.text import UNCALCULATED, Cell, to_cell

_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_CELLS = ("table-cell", "covered-table-cell")
_ASIDES = ("annotation", "frame", "custom-shape", "shapes")
_DEEPEST = 100


def read_ods(archive: zipfile.ZipFile, choose: Choose) -> list[Grid]:
    if archive.getinfo("content.xml").file_size > MOST_MEGABYTES * 2**20:
        raise too_large(f"more than {MOST_MEGABYTES} MB when unpacked")
    parser, reader = expat.ParserCreate(), _Reader()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = reader.text, _refuse_entity
    with archive.open("content.xml") as file:
        try:
            parser.Parse(file.read(MOST_MEGABYTES * 2**20), True)
        except expat.ExpatError:
            with archive.open("META-INF/manifest.xml") as manifest:
                if b"encryption-data" in manifest.read(2**20):
                    raise InputError("is protected by a password; save it without one") from None
            raise
    wanted = choose([str(grid.sheet) for grid in reader.grids])
    return [grid for grid in reader.grids if grid.sheet in wanted]


def _refuse_entity(*_: object) -> None:
    raise InputError("defines XML entities, as no spreadsheet does; save it again")


class _Reader:
    """Blank cells and rows are only counted, until something follows them."""

    def __init__(self) -> None:
        self.grids: list[Grid] = []
        self._hidden_styles: set[str] = set()
        self._open: list[dict[str, str]] = []
        self._runs: list[tuple[list[Cell], int]] = []
        self._merges: list[Merge] = []
        self._hidden: set[int] = set()
        self._cells: list[Cell] = []
        self._text: list[str] = []
        self._row = self._column = self._asides = self._elements = self._total = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name, self._elements = tag.rpartition(":")[2], self._elements + 1
        if self._elements > 3 * MOST_CELLS:
            raise too_large(f"more than {MOST_CELLS:,} cells")
        if len(self._open) > _DEEPEST:
            raise ValueError("nested too deep")
        given = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        if attributes.get("calcext:value-type") == "error":
            given["value-type"] = "error"
        self._asides += name in _ASIDES
        if name == "table-properties" and given.get("display") == "false":
            self._hidden_styles.add(self._open[-1].get("name", ""))
        elif name in ("p", "s", "tab", "line-break"):
            self.text(" ")
        elif name in _CELLS and not self._asides:
            self._text = []
        self._open.append(given)

    def text(self, text: str) -> None:
        if not self._asides:
            self._text.append(text)

    def end(self, tag: str) -> None:
        name, given = tag.rpartition(":")[2], self._open.pop()
        if self._asides:
            self._asides -= name in _ASIDES
        elif name in _CELLS:
            self._end_cell(given, covered=name != _CELLS[0])
        elif name == "table-row":
            self._end_row(_count(given, "number-rows-repeated"), given.get("visibility", "visible"))
        elif name == "table":
            while self._runs and not self._runs[-1][0]:
                self._runs.pop()
            lines = chain.from_iterable(repeat(*run) for run in self._runs)
            hidden = given.get("style-name") in self._hidden_styles
            add_sheet(self.grids, given.get("name", ""), lines, self._merges, hidden, self._hidden)
            self._runs, self._merges, self._hidden, self._row = [], [], set(), 0

    def _end_cell(self, given: dict[str, str], covered: bool) -> None:
        count = _count(given, "number-columns-repeated")
        if not covered and (value := _value(given, "".join(self._text))) != "":
            if self._column + count > MOST_COLUMNS:
                raise too_large(f"a cell past the limit of {MOST_COLUMNS:,} columns")
            self._cells += [""] * (self._column - len(self._cells)) + [value] * count
            last = self._row + _count(given, "number-rows-spanned")
            if last > self._row + 1:
                self._merges.append(Merge(self._row + 1, last, self._column))
        self._column += count

    def _end_row(self, count: int, visibility: str) -> None:
        self._row += count
        self._total += count * len(self._cells)
        if self._cells and self._row > MOST_ROWS:
            raise too_large(f"a cell past the limit of {MOST_ROWS:,} rows")
        if self._total > MOST_CELLS:
            raise too_large(f"more than {MOST_CELLS:,} cells")
        if self._cells and visibility != "visible":
            self._hidden.update(range(self._row - count + 1, self._row + 1))
        if self._cells or self._row <= MOST_ROWS:
            self._runs.append((self._cells, count))
        self._cells, self._column = [], 0


def _count(given: dict[str, str], name: str) -> int:
    return max(1, int(given.get(name, 1)))


def _value(given: dict[str, str], text: str) -> Cell:
    kind = given.get("value-type")
    if kind in ("float", "percentage", "currency"):
        return float(given["value"])
    if kind == "date":
        return to_cell(datetime.fromisoformat(given["date-value"]))
    if kind == "boolean":
        return to_cell(given["boolean-value"] == "true")
    if kind == "time" and (parts := _DURATION.fullmatch(given["time-value"])):
        days, hours, minutes, seconds = map(float, parts.groups(0))
        since = timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds))
        if since.days > 60:  # a whole date, of which only the time is shown
            return datetime(1899, 12, 30) + since
        return to_cell(since if since.days else (datetime.min + since).time())
    if kind is None and "formula" in given and not text:
        return UNCALCULATED
    return to_cell(text.strip() or given.get("string-value", ""))
