"""The crane chart: a column for each crane, on the berth chart's time axis."""

from collections import Counter
from collections.abc import Iterator

from quayplan.domain import gaps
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
from quayplan.plugins.formats.report.view import Stint, View, runs

LEGEND = {
    "ship": "Vessel on time",
    "late": "Vessel waits or leaves late",
    "history": "Past",
    "closed": "Crane out",
}


def least_width(view: View) -> int:
    return max(280, 25 * view.instance.terminal.cranes)


def panel(view: View, window: Window) -> Panel:
    count = view.instance.terminal.cranes
    left, behind = window.axis()
    behind += [Line("grid", n / count, 0, n / count, window.height) for n in range(1, count)]
    if view.choices.uses("crane_out"):
        for box in window.barred(view.choices.crane_out):
            behind += [box, Label(box, "Out")]
    behind.append(Box("frame", 0, 0, 1, window.height))
    work: dict[int, list[Shape]] = {}
    for (_, start, end, visit), cranes in _teams(view):
        to_come = "late" if visit.service_level < 1 else "ship"
        style = "history" if end <= view.instance.now else to_come
        x, width = (cranes.start - 0.97) / count, (len(cranes) - 0.06) / count
        for box in window.boxes(style, x, width, start, end):
            work.setdefault(visit.number, []).extend([box, Label(box, gaps.marked(visit.vessel))])
    groups = [Group(shapes, vessel) for vessel, shapes in work.items()]
    return Panel(window.height, _heads(view), left, [Group(behind), *groups, Group(window.now())])


def _teams(view: View) -> Iterator[tuple[Stint, range]]:
    """Neighbours that work the same stint share a box, which leaves room for the name."""
    teams: dict[tuple[int, int, int], list[Stint]] = {}
    for stint in (*view.past_stints, *view.roster):
        teams.setdefault((stint.visit.number, stint.start, stint.end), []).append(stint)
    for team in teams.values():
        for first, end, _ in runs([stint.crane - place for place, stint in enumerate(team)]):
            yield team[first], range(team[first].crane, team[end - 1].crane + 1)


def _heads(view: View) -> list[Shape]:
    count = view.instance.terminal.cranes
    worked: Counter[int] = Counter()
    for stint in view.roster:
        worked[stint.crane] += stint.end - stint.start
    heads: list[Shape] = []
    for crane in range(1, count + 1):
        steps = len(view.period)
        if view.choices.uses("crane_out"):
            steps -= int(view.choices.crane_out[view.period, crane - 1].sum())
        x = (crane - 0.5) / count
        heads.append(Text("name", x, TOP - 21, str(crane)))
        heads.append(Text("tick", x, TOP - 8, f"{worked[crane] / max(steps, 1):.0%}", 9.5))
    return heads
