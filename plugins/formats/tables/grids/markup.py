"""The tables of a web page, and Excel 2003's XML. Port sites serve both under the name .xls."""

import html
import re
from contextlib import suppress
from html.parser import HTMLParser

import attrs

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
from quayplan.plugins.formats.tables.text import UNCALCULATED, Cell, clean

_START = re.compile(
    r"[\s\ufeff]*<(?:[!?]|(?:html|head|meta|body|table|div|style|script|link|workbook|form|title"
    r"|center|span|font|br|p|h\d)[\s>/])",
    re.IGNORECASE,
)
_UNSEEN = ("script", "style", "comment", "select")
_UNDISPLAYED = re.compile(r"display\s*:\s*none", re.IGNORECASE)
_BREAKS = ("br", "p", "div", "li")
_CHUNK, _LONGEST_TAG, _MOST_TABLES = 2**17, 2**20, 2000


def is_markup(text: str) -> bool:
    return _START.match(text[:2000]) is not None


def read_markup(text: str, choose: Choose) -> list[Grid]:
    if len(text) > MOST_MEGABYTES * 2**20:
        raise too_large(f"more than {MOST_MEGABYTES} MB")
    if text.count("<") - text.count("</") > 3 * MOST_CELLS:
        raise too_large(f"more than {MOST_CELLS:,} cells")
    parser, text = _Parser(), _without_cdata(text)
    # It is never closed: the parser then takes quadratic time over tags that do not end.
    for start in range(0, len(text), _CHUNK):
        try:
            parser.feed(text[start : start + _CHUNK])
        except (AssertionError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError("is a damaged web page; save it again") from None
        if len(parser.rawdata) > _LONGEST_TAG:
            raise too_large("a tag or script of more than 1 MB")
    if parser.open:
        raise InputError("ends inside a table; the file seems cut off, so save it again")
    if not parser.tables:
        raise InputError(
            "is a web page with no table; export the schedule again, "
            "or open it in a spreadsheet and save it as xlsx"
        )
    tables = _joined(parser.tables)
    names = [table.name or str(number) for number, table in enumerate(tables, 1)]
    wanted, grids = choose(names), list[Grid]()
    for name, table in zip(names, tables, strict=True):
        if name in wanted:
            add_sheet(grids, name, table.lines, table.merges, hidden_rows=table.hidden)
    return grids


def _without_cdata(text: str) -> str:
    """As ordinary text, since HTML's parser drops such sections."""
    first, *others = text.split("<![CDATA[")
    parts = (part.partition("]]>") for part in others)
    return first + "".join(html.escape(inside) + rest for inside, _, rest in parts)


@attrs.define
class _Table:
    name: str = ""
    lines: list[list[Cell]] = attrs.Factory(list)
    merges: list[Merge] = attrs.Factory(list)
    hidden: set[int] = attrs.Factory(set)
    covered: dict[int, int] = attrs.Factory(dict)
    """By column, the last row that a cell from above covers."""
    text: list[str] | None = None
    """Of the open cell."""
    place: int = 0
    is_number: bool = False
    if_empty: str = ""
    """What the open cell holds if it has no text."""
    in_row: bool = False

    def end_cell(self) -> None:
        if self.text is not None:
            self.lines[-1][self.place] = text = clean("".join(self.text)) or self.if_empty
            if self.is_number:
                with suppress(ValueError):
                    self.lines[-1][self.place] = float(text)
        self.text, self.is_number = None, False

    def start_row(self, number: int = 0) -> None:
        self.end_cell()
        if (number := max(number, len(self.lines) + 1)) > MOST_ROWS:
            raise too_large(f"more than {MOST_ROWS:,} rows")
        self.lines += [[] for _ in range(number - len(self.lines))]
        self.in_row = True

    def start_cell(self, column: int, across: int, down: int) -> None:
        self.end_cell()
        if not self.in_row:
            self.start_row()
        line, row = self.lines[-1], len(self.lines)
        self.place = max(len(line), column - 1)
        while self.covered.get(self.place, 0) >= row:
            self.place += 1
        if self.place >= MOST_COLUMNS:
            raise too_large(f"a cell past the limit of {MOST_COLUMNS:,} columns")
        end = min(self.place + across, MOST_COLUMNS)
        line += [""] * (end - len(line))
        if down > 1:
            self.covered |= dict.fromkeys(range(self.place, end), row + down - 1)
            self.merges.append(Merge(row, row + down - 1, self.place))
        self.text = []


class _Parser(HTMLParser):
    """End tags of cells and rows may be left out, and tables may nest."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open: list[_Table] = []
        self._sheet, self._unseen, self._size = "", "", 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.removeprefix("ss:"), {k.removeprefix("ss:"): v or "" for k, v in attrs}

        def count(name: str) -> int:
            return int(text) if re.fullmatch("[0-9]{1,9}", text := given.get(name, "")) else 0

        if tag in _UNSEEN:
            self._unseen = tag
        elif tag == "worksheet":
            self._sheet = given.get("name", "")
        elif tag == "table":
            self.open.append(_Table(self._sheet))
            if len(self.tables) + len(self.open) > _MOST_TABLES:
                raise too_large(f"more than {_MOST_TABLES:,} tables")
        elif self.open and tag in ("tr", "row"):
            before = len(self.open[-1].lines)
            self.open[-1].start_row(count("index"))
            self._grow(len(self.open[-1].lines) - before - 1)
            if given.get("hidden", "0") != "0" or _UNDISPLAYED.search(given.get("style", "")):
                self.open[-1].hidden.add(len(self.open[-1].lines))
        elif self.open and tag in ("td", "th", "cell"):
            table = self.open[-1]
            before = len(table.lines[-1]) if table.in_row else 0
            across = max(count("colspan"), count("mergeacross") + 1)
            table.start_cell(count("index"), across, max(count("rowspan"), count("mergedown") + 1))
            table.if_empty = UNCALCULATED if "formula" in given else ""
            self._grow(len(table.lines[-1]) - before)
        elif self.open and tag == "data":
            self.open[-1].is_number = given.get("type") == "Number"
            if given.get("type") == "String":  # a formula may give the empty text
                self.open[-1].if_empty = ""
        elif tag in _BREAKS:
            self.handle_data(" ")

    def _grow(self, cells: int) -> None:
        self._size += cells
        if self._size > MOST_CELLS:
            raise too_large(f"more than {MOST_CELLS:,} cells")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag == self._unseen:
            self._unseen = ""
        elif self.open and tag in ("td", "th", "cell", "tr", "row", "table"):
            self.open[-1].end_cell()
            self.open[-1].in_row &= tag in ("td", "th", "cell")
            if tag == "table":
                self.tables.append(self.open.pop())

    def handle_data(self, data: str) -> None:
        if self.open and not self._unseen and (text := self.open[-1].text) is not None:
            text.append(data)


def _joined(tables: list[_Table]) -> list[_Table]:
    """A page may have a table for each day, or keep its header in a table of its own."""
    joined: list[_Table] = []
    for table in (table for table in tables if table.lines):
        above = joined[-1].lines if joined and not table.name else []
        first = table.lines[0]
        if above and (above[0] == first or (len(above) == 1 and len(above[0]) == len(first))):
            joined[-1].merges += [
                Merge(top + len(above), min(last, len(table.lines)) + len(above), place)
                for top, last, place in table.merges
            ]
            joined[-1].hidden |= {number + len(above) for number in table.hidden}
            above += table.lines
        else:
            joined.append(table)
    return joined
