"""The berth chart of a copy: ships with their numbers and times, and no buffers."""

import attrs

from quayplan.plugins.formats.report.chart.axes import Window
from quayplan.plugins.formats.report.chart.berths import LIKELY, BerthChart, legend
from quayplan.plugins.formats.report.chart.shapes import Box, Group, Label, Panel, Shape
from quayplan.plugins.formats.report.view import Visit
from quayplan.plugins.running.published.contents import Copy

HEIGHT = 600
"""Of a panel, which then fits a sheet of A4 on its side."""
_HOURS_A_PANEL, _HOURS_BEFORE_NOW = 96, 3


def panels(copy: Copy) -> list[Panel]:
    """One for every four days."""
    view, first, last = copy.view, copy.period.start, copy.period.stop
    an_hour = 60 / view.instance.horizon.step_minutes
    count = -(-len(copy.period) // max(1, round(_HOURS_A_PANEL * an_hour)))
    if first == copy.now:  # or the line for now would lie on the frame
        first = max(0, first - round(_HOURS_BEFORE_NOW * an_hour))
    steps = -(-(last - first) // count)
    windows = (
        Window(view, start, min(start + steps, last), HEIGHT / steps)
        for start in range(first, last, steps)
    )
    likely = {call.id: copy.words.in_steps(call.likely) for call in copy.listed if call.likely}
    return [_Chart(view, window, copy, likely=likely).panel() for window in windows]


def meanings(copy: Copy, drawn: list[Panel]) -> dict[str, str]:
    return legend(
        drawn,
        {
            "ship": "Planned",
            "late": f"Other berth or times than in version {copy.edition.since}",
            "history": "Past",
            "tide": "Alongside after work",
            "likely": LIKELY,
            "closed": "Closed",
            "wrap": "Goes on in the next cycle",
        },
    )


@attrs.frozen
class _Chart(BerthChart):
    copy: Copy

    def panel(self) -> Panel:
        left, rules = self.window.axis()
        top, lines = self._quay_axis()
        behind = [*lines, *rules, *self._closures(), Box("frame", 0, 0, 1, self.window.height)]
        ships = (self._numbered(*each) for each in enumerate(self.copy.visits, 1))
        groups = [Group(behind), *ships, Group([*self._ranges(), *self.window.now(self.copy.now)])]
        return Panel(self.window.height, top, left, groups)

    def _numbered(self, number: int, visit: Visit) -> Group:
        call, past = visit.call, visit.vessel.berthed
        to_come = "late" if self.copy.changed(visit.vessel.id) else "ship"
        style = "history" if visit.sailed else to_come
        hulls = self._boxes(style, visit, call.start, call.end)
        listed, words = self.copy.edition.calls[visit.vessel.id], self.copy.words
        ends = [
            words.time(end).removeprefix("step ") for end in (listed.berths, listed.leaves) if end
        ]
        times = " to ".join(f"{end[:3]} {end[-5:]}" if self.view.dated else end for end in ends)
        notes = [f"{times}, {words.place(listed)}", times]
        if (call.departure - call.start) * self.view.instance.horizon.step_minutes < 24 * 60:
            notes.append("-".join(end[-5:] for end in ends))
        pasts = self._boxes("history", visit, past.start, past.end) if past else []
        # The line for now would cross a name in the middle of a ship that is alongside.
        parts = [*pasts, *self._boxes(style, visit, past.end, call.end)] if past else []
        named = [max(parts, key=lambda box: box.height)] if parts else hulls
        shapes: list[Shape] = [
            *self._boxes("tide", visit, call.end, call.departure),
            *hulls,
            *pasts,
            *self._wraps(visit),
            *(Label(hull, f"{number}. {listed.label}", notes) for hull in named),
        ]
        return Group(shapes)
