"""A copy as pictures of A4 on its side: the chart, and then the tables."""

import textwrap
from collections.abc import Iterator, Sequence

from quayplan.plugins.formats.report.chart import poster
from quayplan.plugins.formats.report.chart.labels import ems, one_line, shortened
from quayplan.plugins.formats.report.chart.shapes import LEFT, Group, Line, Mark, Picture, Text
from quayplan.plugins.running.published import chart
from quayplan.plugins.running.published.contents import Copy, Section

_WIDTH, _HEIGHT, _MARGIN, _TOP = 1123, 794, 36, 88
_SIZE, _LINE, _GAP = 10.5, 14, 20
_ROOM = _WIDTH - 2 * _MARGIN


def charts(copy: Copy) -> list[Picture]:
    width = _ROOM - LEFT
    return [
        _page(copy, poster.framed(panel, _MARGIN, _TOP - 12, width, chart.meanings(copy, [panel])))
        for panel in chart.panels(copy)
    ]


def tables(copy: Copy) -> list[Picture]:
    pages: list[list[Mark]] = [[]]
    y = float(_TOP)
    for section in copy.sections():
        widths = _widths(section)
        head = [("tick", [name]) for name in section.table.heads]
        for number, cells in enumerate(_rows(section, widths)):
            height = _height(cells)
            if turns := y + height + (0 if number else 4 * _LINE) > _HEIGHT - _MARGIN:
                pages.append([])
                y = _TOP
            if turns or not number:
                pages[-1].append(Text("name", _MARGIN, y + 10, section.title, 14, "start"))
                y += 24
                if section.table.rows:
                    pages[-1] += _row(head, widths, y)
                    y += _height(head)
            pages[-1] += _row(cells, widths, y)
            y += height
        y += _LINE
    return [_page(copy, [Group(marks)]) for marks in pages]


Cells = Sequence[tuple[str, list[str]]]
"""Each cell's style and lines."""


def _widths(section: Section) -> list[float]:
    """The columns that need the most give way, and their text is wrapped."""
    columns = zip(section.table.heads, *section.table.rows, strict=True)
    widths = [max(ems(str(cell)) for cell in column) * _SIZE + _GAP for column in columns]
    most = float(_ROOM)
    while sum(min(width, most) for width in widths) > _ROOM:
        most -= 5
    return [min(width, most) for width in widths]


def _rows(section: Section, widths: list[float]) -> Iterator[Cells]:
    for row in section.table.rows:
        cells = enumerate(zip(row, widths, strict=True))
        yield [("note" if n else "name", _wrapped(str(cell), room)) for n, (cell, room) in cells]
    if section.note:
        yield [("tick", [section.note])]


def _wrapped(text: str, width: float) -> list[str]:
    text, room = one_line(text), (width - _GAP) / _SIZE + 1e-9
    letters = max(1, round(len(text) * room / max(ems(text), room)))
    while letters > 1 and any(ems(line) > room for line in textwrap.wrap(text, letters)):
        letters -= 1
    return textwrap.wrap(text, letters)


def _height(cells: Cells) -> float:
    return _LINE * max(len(lines) for _, lines in cells) + 6


def _row(cells: Cells, widths: list[float], y: float) -> list[Mark]:
    bottom = y + _height(cells)
    marks: list[Mark] = [Line("day", _MARGIN, bottom, _WIDTH - _MARGIN, bottom)] * (len(cells) > 1)
    for column, (style, lines) in enumerate(cells):
        x = _MARGIN + sum(widths[:column])
        marks += [
            Text(style, x, y + 10 + _LINE * n, line, _SIZE, "start") for n, line in enumerate(lines)
        ]
    return marks


def _page(copy: Copy, groups: Sequence[Group]) -> Picture:
    head = [
        Text("name", _MARGIN, 42, shortened(one_line(copy.title), 0.62 * _ROOM / 17), 17, "start"),
        Text("name", _WIDTH - _MARGIN, 42, copy.edition.stamp, 13, "end"),
        Text("tick", _MARGIN, 64, copy.scope, 11, "start"),
    ]
    return Picture(_WIDTH, _HEIGHT, [Group(head), *groups])
