"""The berth chart as a picture that stands alone, with its title and legend."""

import textwrap
from collections.abc import Iterable, Sequence

from quayplan.domain import gaps
from quayplan.plugins.formats.report import wording
from quayplan.plugins.formats.report.chart import berths, strips
from quayplan.plugins.formats.report.chart.axes import Window, windows
from quayplan.plugins.formats.report.chart.labels import ems, marks, one_line, shortened
from quayplan.plugins.formats.report.chart.shapes import (
    LEFT,
    TOP,
    Box,
    Dot,
    Group,
    Line,
    Mark,
    Panel,
    Picture,
    Shape,
    Text,
    placed,
)
from quayplan.plugins.formats.report.view import View

_MARGIN, _HEAD, _ROW = 18, 58, 20
SWATCH = 24, 14


def posters(view: View) -> list[Picture]:
    """A picture for each panel of the chart."""
    width = max(920, round(1.3 * berths.least_width(view)))
    return [_poster(view, window, width) for window in windows(view)]


def stacked(pictures: Sequence[Picture]) -> Picture:
    groups: list[Group] = []
    y = 0.0
    for picture in pictures:
        groups += [_moved(group, 0, y) for group in picture.groups]
        y += picture.height
    return Picture(pictures[0].width, y, groups)


def swatch(style: str) -> list[Mark]:
    """A sample of a style for a legend, in pixels."""
    width, height = SWATCH
    if style in ("wait", "likely"):
        middle, dot = width / 2, 3 if style == "wait" else height / 2 + 1
        return [Line(style, middle, 3, middle, height), Dot(style, middle, dot, 2)]
    if style in ("wrap", "move", "limit"):
        return [Line(style, 0, height / 2, width, height / 2)]
    if style == "gang":
        return [*swatch("ship"), Box(style, 1, 1, 10, 6), Box(style, 1, 7, 5, height - 8)]
    return [Box(style, 1, 1, width - 2, height - 2)]


def framed(panel: Panel, x: float, y: float, width: int, meanings: dict[str, str]) -> list[Group]:
    """In pixels, with its axes' corner at (x, y) and its legend below."""
    key = Group(_legend(meanings, width)[0])
    return [
        _moved(Group(panel.top), x + LEFT, y, width),
        _moved(Group(panel.left), x, y + TOP, LEFT),
        *(_moved(group, x + LEFT, y + TOP, width) for group in panel.groups),
        _moved(key, x + LEFT, y + TOP + panel.height + 14),
    ]


def _poster(view: View, window: Window, width: int) -> Picture:
    panel, beside = berths.BerthChart(view, window).panel(), strips.panel(view, window)
    x, y = _MARGIN + LEFT, _HEAD + TOP
    meanings, key = berths.legend([panel]) | strips.legend(view), list[Mark]()
    key_height = _legend(meanings, width)[1]
    head = [
        Text("name", x, 24, shortened(one_line(view.title), width / 17), 17, "start"),
        Text("tick", x, 46, wording.headline(view), 11, "start"),
    ]
    if remarks := [*gaps.summary(view.instance), *filter(None, [wording.left_out(view)])]:
        # The list may be long, so it goes under the legend.
        lines = [line for text in remarks for line in textwrap.wrap(one_line(text), width // 8)]
        key += [
            Text("name", 0, key_height + _ROW * (n + 0.5), line, 11, "start")
            for n, line in enumerate(lines)
        ]
        key_height += _ROW * len(lines)
    if not view.dated:
        head.append(Text("tick", x - 6, y - 10, "Step", 10.5, "end"))
    groups = [
        Group(head),
        *framed(panel, _MARGIN, _HEAD, width, meanings),
        _moved(Group(key), x, y + panel.height + 14),
    ]
    if more := strips.width(view):
        groups.append(_moved(Group(beside.top), x + width, _HEAD, more))
        groups += [_moved(group, x + width, y, more) for group in beside.groups]
    return Picture(x + width + more + 1.5 * _MARGIN, y + panel.height + key_height + 24, groups)


def _moved(group: Group, x: float, y: float, width: float = 1) -> Group:
    return group._replace(shapes=_placed(group.shapes, x, y, width))


def _placed(shapes: Iterable[Shape], x: float, y: float, width: float = 1) -> list[Mark]:
    return [placed(mark, x, y, width) for mark in marks(shapes, width)]


def _legend(meanings: dict[str, str], width: int) -> tuple[list[Mark], float]:
    key: list[Mark] = []
    x = y = 0.0
    for style, meaning in meanings.items():
        needed = SWATCH[0] + 14 + 9.6 * ems(meaning)
        if x + needed > width:
            x, y = 0, y + _ROW
        key += _placed(swatch(style), x, y)
        key.append(Text("note", x + SWATCH[0] + 5, y + SWATCH[1] / 2, meaning, 10.5, "start"))
        x += needed
    return key, y + _ROW
