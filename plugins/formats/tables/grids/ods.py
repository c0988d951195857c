"""OpenDocument spreadsheets."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from functools import partial
from itertools import repeat

from lxml import etree

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import (
    MOST_COLUMNS,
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
from quayplan.plugins.formats.tables.text import UNCALCULATED, Cell, to_cell

_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ASIDES = ("annotation", "frame", "custom-shape")
Element = etree._Element
Looks = Mapping[str, Look]
"""By the name of each style that says how its text looks."""


def read_ods(parts: dict[str, bytes]) -> Sheets:
    if b"encryption-data" in parts.get("META-INF/manifest.xml", b""):
        raise InputError("is protected by a password; save it without one")
    parser = etree.XMLParser(resolve_entities=False, remove_comments=True, remove_pis=True)
    root = etree.fromstring(parts["content.xml"], parser)
    looks: dict[str, Look] = {}
    for style in root.iter("{*}style"):
        given = {name: value for part in style for name, value in _given(part).items()}
        is_raised = re.match("super|[1-9]", given.get("text-position", ""))
        if is_raised or given.get("display") in ("false", "none"):
            looks[_given(style)["name"]] = "unseen"
        elif line := given.get("text-line-through-type", given.get("text-line-through-style")):
            looks[_given(style)["name"]] = "plain" if line == "none" else "struck"
    return {_given(t).get("name", ""): partial(_sheet, t, looks) for t in root.iter("{*}table")}


def _given(element: Element) -> dict[str, str]:
    """Its attributes, without their namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _count(given: dict[str, str], name: str) -> int:
    return max(1, int(given.get(name, 1)))


def _sheet(table: Element, looks: Looks) -> Grid:
    """A file may repeat a blank without end, so blanks are only counted until a value follows."""
    merges, hidden = list[Merge](), set[int]()

    def line(row: Element, number: int) -> Line:
        cells: list[Cell | Struck] = []
        column = 0
        for element in row.iterchildren("{*}table-cell", "{*}covered-table-cell"):
            given = _given(element)
            count = _count(given, "number-columns-repeated")
            if "covered" not in str(element.tag) and (cell := _cell(element, given, looks)) != "":
                if column + count > MOST_COLUMNS:
                    raise too_large(f"a cell past the limit of {MOST_COLUMNS:,} columns")
                cells += [""] * (column - len(cells)) + [cell] * count
                if (span := _count(given, "number-rows-spanned")) > 1:
                    merges.append(Merge(number, number + span - 1, column))
            column += count
        return cells

    def lines() -> Iterator[Line]:
        number = 1
        for row in table.iter("{*}table-row"):
            given = _given(row)
            count = min(_count(given, "number-rows-repeated"), max(MOST_ROWS + 2 - number, 1))
            if given.get("visibility", "visible") != "visible":
                hidden.update(range(number, number + count))
            yield from repeat(line(row, number), count)
            number += count

    own = _given(table)
    is_hidden = looks.get(own.get("style-name", "")) == "unseen"
    return Grid(collect(lines()), own.get("name", ""), is_hidden, merges=merges, hidden_rows=hidden)


def _cell(element: Element, given: dict[str, str], looks: Looks) -> Cell | Struck:
    look = looks.get(given.get("style-name", ""), "plain")
    if (value := _typed(given)) is not None:
        return Struck(value) if look == "struck" else value
    text = as_seen(_runs(element, look, looks))
    if not len(element) and "formula" in given and "value-type" not in given:
        return UNCALCULATED
    return text or to_cell(given.get("string-value", ""))


def _runs(element: Element, look: Look, looks: Looks) -> Iterator[tuple[str, Look]]:
    yield element.text or "", look
    for child in element:
        name = etree.QName(child).localname
        if name in ("p", "s", "tab", "line-break"):
            yield " ", look
        if name not in _ASIDES:
            yield from _runs(child, looks.get(_given(child).get("style-name", ""), look), looks)
        yield child.tail or "", look


def _typed(given: dict[str, str]) -> Cell | None:
    """None for a text."""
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
    return None
