"""The tables of a web page, and Excel 2003's XML. Port sites serve both under the name .xls."""

import html
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial

from lxml import etree

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import (
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_MEGABYTES,
    MOST_ROWS,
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
from quayplan.plugins.formats.tables.text import UNCALCULATED, Cell

_START = re.compile(
    r"[\s\ufeff]*<(?:[!?]|(?:html|head|meta|body|table|div|style|script|link|workbook|form|title"
    r"|center|span|font|br|p|h\d)[\s>/])",
    re.IGNORECASE,
)
_ROWS, _CELLS, _BREAKS = ("tr", "row"), ("td", "th", "cell"), ("br", "p", "div", "li")
_UNSEEN = ("script", "style", "comment", "select", "sup", "table")
_STRUCK = ("s", "del", "strike")
_HIDING = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden|vertical-align\s*:\s*super")
_STRIKING = re.compile(r"line-through|strikethrough=.1")
_CSS_RULE = re.compile(r"([^{}]{1,500})\{([^{}]{0,2000})\}")
_EXCEL_STYLE = re.compile(
    r"<style [^<>]{0,200}?id=.([\w-]+)[^<>]{0,200}(?<!/)>(.{0,3000}?)</style>", re.S
)
Element = etree._Element
Styles = Mapping[str, str]
"""What each class of a page, or each style of a workbook, says."""


def is_markup(text: str) -> bool:
    return _START.match(text[:2000]) is not None


def read_markup(text: str) -> Sheets:
    if len(text) > MOST_MEGABYTES * 2**20:
        raise too_large(f"more than {MOST_MEGABYTES} MB")
    if text.count("<") - text.count("</") > 3 * MOST_CELLS:
        raise too_large(f"more than {MOST_CELLS:,} cells")
    # A parser of HTML drops CDATA, and takes Excel's styles for a style sheet that never ends.
    first, *others = re.sub("(?<=[< /])ss:(?=[A-Z])", "", text).split("<![CDATA[")
    parts = (part.partition("]]>") for part in others)
    text = first + "".join(html.escape(inside) + rest for inside, _, rest in parts)
    head, found, rest = text.partition("</Styles>")
    styles = dict(_EXCEL_STYLE.findall(head.lower())) if found else {}
    # It mends any page, so only a mark at the end shows whether the tables were closed.
    parser = etree.HTMLParser(encoding="utf-8", remove_comments=True, remove_pis=True)
    marked = re.sub(r"(?i)</(html|body)>", "", rest or text) + "<the-end>"
    root = etree.fromstring(marked.encode(errors="replace"), parser)
    if root is None or not root.xpath("//the-end[not(ancestor::table)]"):
        raise InputError("ends inside a table or a tag; the file seems cut off, so save it again")
    for sheet in root.iter("style"):
        on_screen = re.sub(r"@media[^{}]*\{([^{}]*\{[^{}]*\})*", "", (sheet.text or "").lower())
        for selectors, said in _CSS_RULE.findall(on_screen):
            for name in re.findall(r"(?:^|,|<!--)\s*\w*\.([\w-]+)\s*(?=,|$)", selectors):
                styles[name] = styles.get(name, "") + said
    if not (tables := _tables(root)):
        raise InputError(
            "is a web page with no table; export the schedule again, "
            "or open it in a spreadsheet and save it as xlsx"
        )
    return {name: partial(_sheet, name, rows, styles) for name, rows in tables.items()}


def _tables(root: Element) -> dict[str, list[Element]]:
    """Their rows. A page may have a table for each day, or keep its header in one of its own."""
    own_rows: dict[Element, list[Element]] = {}
    for row in root.iter(*_ROWS):
        own_rows.setdefault(next(row.iterancestors("table"), root), []).append(row)

    def texts(row: Element) -> list[list[str]]:
        return ["".join(cell.itertext()).split() for cell in row.iterchildren(*_CELLS)]

    tables: dict[str, list[Element]] = {}
    above: list[Element] = []
    for table, rows in own_rows.items():
        name = next((sheet.get("name") for sheet in table.iterancestors("worksheet")), None)
        header, first = texts(above[0]) if above and not name else None, texts(rows[0])
        if header and (header == first or (len(above) == 1 and len(header) == len(first))):
            above += rows
        else:
            above = tables[name or str(len(tables) + 1)] = rows
    return tables


def _sheet(name: str, rows: list[Element], styles: Styles) -> Grid:
    merges, hidden = list[Merge](), set[int]()
    covered: dict[int, int] = {}  # by column, the last row that a cell from above covers

    def line(row: Element, number: int) -> Line:
        cells: list[Cell | Struck] = []
        usual: Look = "struck" if _look(row, "plain", styles) == "struck" else "plain"
        own = (child for child in row.iter(*_CELLS) if next(child.iterancestors(*_ROWS)) is row)
        for element in own:
            if (look := _look(element, usual, styles)) == "unseen":
                continue
            place = max(len(cells), _count(element, "index") - 1)
            while covered.get(place, 0) >= number:
                place += 1
            if place >= MOST_COLUMNS:
                raise too_large(f"a cell past the limit of {MOST_COLUMNS:,} columns")
            across = max(_count(element, "colspan"), _count(element, "mergeacross") + 1)
            down = max(_count(element, "rowspan") - 1, _count(element, "mergedown"))
            end = min(place + across, MOST_COLUMNS)
            cells += [""] * (end - len(cells))
            cells[place] = _cell(element, look, styles)
            if down:
                covered.update(dict.fromkeys(range(place, end), number + down))
                merges.append(Merge(number, number + down, place))
        return cells

    def lines() -> Iterator[Line]:
        number = 0
        for row in rows:
            skipped = min(max(_count(row, "index") - number - 1, 0), max(MOST_ROWS - number, 0))
            yield from [()] * skipped
            number += skipped + 1
            if _look(row, "plain", styles) == "unseen":
                hidden.add(number)
            yield line(row, number)

    return Grid(collect(lines()), name, merges=merges, hidden_rows=hidden)


def _count(element: Element, name: str) -> int:
    return int(text) if re.fullmatch("[0-9]{1,9}", text := element.get(name, "")) else 0


def _look(element: Element, outer: Look, styles: Styles) -> Look:
    names = f"{element.get('class', '')} {element.get('styleid', '')}".lower().split()
    style = " ".join([element.get("style", "").lower(), *(styles.get(name, "") for name in names)])
    if element.tag in _UNSEEN or element.get("hidden", "0") != "0" or _HIDING.search(style):
        return "unseen"
    return "struck" if element.tag in _STRUCK or _STRIKING.search(style) else outer


def _cell(element: Element, look: Look, styles: Styles) -> Cell | Struck:
    cell = as_seen(_runs(element, look, styles))
    kind = next((data.get("type") for data in element.iterchildren("data")), None)
    if kind == "Number" and isinstance(cell, str):
        with suppress(ValueError):
            return float(cell)
    # A formula may give the empty text.
    return UNCALCULATED if not cell and element.get("formula") and kind != "String" else cell


def _runs(element: Element, look: Look, styles: Styles) -> Iterator[tuple[str, Look]]:
    yield element.text or "", look
    for child in element:
        if child.tag in _BREAKS:
            yield " ", look
        if child.tag not in _CELLS and (own := _look(child, look, styles)) != "unseen":
            yield from _runs(child, own, styles)
        yield child.tail or "", look
