"""The crane chart: a column for each crane, on the berth chart's time axis."""

from collections import Counter

from quayplan.plugins.formats.report.chart.axes import Window
from quayplan.plugins.formats.report.chart.shapes import (
    TOP,
    Box,
    Group,
    Label,
    Line,
    Panel,
    Shape,
    Text,
)
from quayplan.plugins.formats.report.view import View

LEGEND = {"ship": "Vessel on time", "late": "Vessel waits or leaves late", "closed": "Crane out"}


def least_width(view: View) -> int:
    return max(270, 27 * view.instance.terminal.cranes)


def panel(view: View, window: Window) -> Panel:
    count = view.instance.terminal.cranes
    left, behind = window.axis()
    behind += [Line("grid", n / count, 0, n / count, window.height) for n in range(1, count)]
    if view.choices.uses("crane_out"):
        for box in window.barred(view.choices.crane_out):
            behind += [box, Label(box, "Out")]
    behind.append(Box("frame", 0, 0, 1, window.height))
    work: dict[int, list[Shape]] = {}
    for crane, start, end, visit in view.roster:
        style = "late" if visit.service_level < 1 else "ship"
        for box in window.boxes(style, (crane - 0.96) / count, 0.92 / count, start, end):
            work.setdefault(visit.number, []).extend([box, Label(box, visit.vessel.id)])
    groups = [Group(shapes, vessel) for vessel, shapes in work.items()]
    return Panel(window.height, _heads(view), left, [Group(behind), *groups])


def _heads(view: View) -> list[Shape]:
    count = view.instance.terminal.cranes
    worked: Counter[int] = Counter()
    for shift in view.roster:
        worked[shift.crane] += shift.end - shift.start
    heads: list[Shape] = []
    for crane in range(1, count + 1):
        steps = len(view.period)
        if view.choices.uses("crane_out"):
            steps -= int(view.choices.crane_out[view.period, crane - 1].sum())
        x = (crane - 0.5) / count
        heads.append(Text("name", x, TOP - 21, str(crane)))
        heads.append(Text("tick", x, TOP - 8, f"{worked[crane] / max(steps, 1):.0%}", 9.5))
    return heads
