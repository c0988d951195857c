"""A strip for each quantity that a rule reports by step, on the berth chart's time axis."""

from collections.abc import Iterator

from quayplan.domain import display
from quayplan.domain.quantity import Quantity
from quayplan.plugins.formats.report.chart.axes import Window
from quayplan.plugins.formats.report.chart.labels import one_line, shortened
from quayplan.plugins.formats.report.chart.shapes import TOP, Box, Group, Line, Panel, Shape, Text
from quayplan.plugins.formats.report.view import View, runs

_WIDTH, _GAP, _MOST = 100, 10, 4
"""In pixels, and in strips. Any further quantities are in the tables alone."""


def _shown(view: View) -> list[Quantity]:
    return [each for each in view.quantities if each.by_step][:_MOST]


def width(view: View) -> int:
    return _WIDTH * len(_shown(view))


def legend(view: View) -> dict[str, str]:
    limited = any(each.limit is not None for each in _shown(view))
    return {"limit": "Limit of a quantity"} if limited else {}


def panel(view: View, window: Window) -> Panel:
    """All strips side by side. It is empty if there are none."""
    heads: list[Shape] = []
    groups, rules = [], [line for line in window.axis()[1] if isinstance(line, Line)]
    for place, each in enumerate(_shown(view)):
        x, room = (_WIDTH * place + _GAP) / width(view), (_WIDTH - _GAP) / width(view)
        numbers = [0, *each.values.values(), *filter(None, map(each.limit_at, each.values))]
        low, high = min(numbers), max(numbers)
        scale = f"{display.amount(low)} to {display.amount(high)} {each.unit}"
        for style, y, text in (("name", TOP - 21, each.name), ("tick", TOP - 8, scale)):
            heads.append(Text(style, x + room / 2, y, shortened(one_line(text), 9.6), 9.5))
        # The largest value stops short of the frame, where a limit could not be seen.
        factor = 0.94 * room / (high - low or 1)
        shapes: list[Shape] = [line._replace(x=x, to_x=x + room) for line in rules]
        shapes += [*_marks(each, window, x - low * factor, factor)]
        groups.append(Group([*shapes, Box("frame", x, 0, room, window.height)]))
    return Panel(window.height, heads, [], groups)


def _marks(quantity: Quantity, window: Window, zero: float, factor: float) -> Iterator[Shape]:
    steps = range(max(quantity.values) + 1)
    for start, end, value in runs([quantity.values.get(step) for step in steps]):
        if value:
            x = zero + min(value, 0) * factor
            yield from window.boxes("amount", x, abs(value) * factor, start, end)
    for start, end, limit in runs([quantity.limit_at(step) for step in steps]):
        if limit is not None:
            for box in window.boxes("limit", zero + limit * factor, 0, start, end):
                yield Line("limit", box.x, box.y, box.x, box.y + box.height)
