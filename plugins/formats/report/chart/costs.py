"""Charts of cost: the front, and how the totals of an evaluation or of lived weeks are spread."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from quayplan.domain.plan import Plan
from quayplan.plugins.formats.report.chart.axes import round_numbers
from quayplan.plugins.formats.report.chart.shapes import (
    TOP,
    Box,
    Dot,
    Group,
    Line,
    Panel,
    Shape,
    Text,
)

_HEIGHT, _STRIP = 260, 50
Mean = tuple[float, float | None, float | None]
"""With the ends of its interval."""


def front(plans: Sequence[Plan], shown: Plan) -> Panel:
    left_end, right_end = _padded([plan.service_level for plan in (*plans, shown)], 0.05)
    low, high = _padded([plan.cost.total for plan in (*plans, shown)], 1)

    def x(level: float) -> float:
        return (level - left_end) / (right_end - left_end)

    def y(cost: float) -> float:
        return (high - cost) / (high - low) * _HEIGHT

    top: list[Shape] = []
    left: list[Shape] = []
    plot: list[Shape] = [Box("frame", 0, 0, 1, _HEIGHT)]
    for level in round_numbers(left_end, right_end, 6):
        if level <= 1 and 0.05 < x(level) < 0.95:
            top.append(Text("tick", x(level), TOP - 10, f"{100 * level:.4g}%", 10.5))
            plot.append(Line("grid", x(level), 0, x(level), _HEIGHT))
    for cost in round_numbers(low, high, 6):
        if 6 < y(cost) < _HEIGHT - 6:
            left.append(Text("tick", 0.92, y(cost), _brief(cost), 10, "end"))
            plot.append(Line("grid", 0, y(cost), 1, y(cost)))
    points = [(x(plan.service_level), y(plan.cost.total)) for plan in plans]
    # Stairs, since no plan lies between two points: any higher level costs the next one's price.
    for (x0, y0), (x1, y1) in pairwise(sorted(points)):
        plot += [Line("curve", x0, y0, x0, y1), Line("curve", x0, y1, x1, y1)]
    for number, (across, down) in enumerate(points, 1):
        plot += [Dot("point", across, down, 5), Text("note", across, down, str(number), shift=13)]
    plot.append(Dot("chosen", x(shown.service_level), y(shown.cost.total), 5))
    return Panel(_HEIGHT, top, left, [Group(plot)])


def histogram(totals: Sequence[float], planned: float) -> Panel:
    low, high = _padded([*totals, planned], 1)
    bins = min(30, max(8, round(2 * len(totals) ** 0.5)))
    counts: list[int] = np.histogram(totals, bins, (low, high))[0].tolist()
    most = 1.15 * max(counts)

    def y(count: float) -> float:
        return (1 - count / most) * _HEIGHT

    top: list[Shape] = [
        Text("tick", x, TOP - 10, _brief(cost), 10.5)
        for cost in round_numbers(low, high, 5)
        if 0.05 < (x := (cost - low) / (high - low)) < 0.95
    ]
    ticks = round_numbers(0, most, min(5, most))[1:]
    left = [Text("tick", 0.92, y(n), f"{n:g}", 10, "end") for n in ticks if y(n) > 6]
    plot: list[Shape] = [Line("grid", 0, y(n), 1, y(n)) for n in ticks]
    plot += [
        Box("ship", k / bins, y(n), 1 / bins, _HEIGHT - y(n)) for k, n in enumerate(counts) if n
    ]
    x = (planned - low) / (high - low)
    plot += [Line("wrap", x, 20, x, _HEIGHT), Text("name", x, 11, "planned", 10.5)]
    return Panel(_HEIGHT, top, left, [Group([*plot, Box("frame", 0, 0, 1, _HEIGHT)])])


def strips(rows: Mapping[str, tuple[Sequence[float], Mean]]) -> Panel:
    """For each name: its values, and under them their mean with its interval."""
    ends = [end or 0 for _, mean in rows.values() for end in mean]
    low, high = _padded([0, *ends, *(v for values, _ in rows.values() for v in values)], 1)
    height = _STRIP * len(rows)

    def x(value: float) -> float:
        return (value - low) / (high - low)

    ticks = [value for value in round_numbers(low, high, 6) if 0.04 < x(value) < 0.96]
    top = [Text("tick", x(value), TOP - 10, _brief(value + 0), 10.5) for value in ticks]
    plot: list[Shape] = [Line("grid", x(value), 0, x(value), height) for value in ticks]
    plot += [Line("frame", x(0), 0, x(0), height), Box("frame", 0, 0, 1, height)]
    left = []
    for row, (name, (values, (mean, least, most))) in enumerate(rows.items()):
        y = _STRIP * row
        left.append(Text("note", 0.92, y + _STRIP / 2, name, 11, "end"))
        plot += [Dot("point", x(v), y + 11 + 4 * (n % 4), 3) for n, v in enumerate(values)]
        if least is not None and most is not None:
            plot.append(Box("chosen", x(least), y + 36, x(most) - x(least), 2))
        plot.append(Dot("chosen", x(mean), y + 37, 4))
    return Panel(height, top, left, [Group(plot)])


def _padded(values: Sequence[float], least: float) -> tuple[float, float]:
    margin = max(0.12 * (max(values) - min(values)), 1e-4 * abs(max(values)), least / 5)
    return min(values) - margin, max(values) + margin


def _brief(cost: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e5, "k")):
        if abs(cost) >= size:
            return f"{cost / (1e3 if suffix == 'k' else size):.6g}{suffix}"
    return f"{cost:,.6g}"
