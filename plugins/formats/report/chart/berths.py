"""The berth chart: the quay from left to right, and time downwards."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import attrs

from quayplan.domain import display, gaps
from quayplan.plugins.formats.report import wording
from quayplan.plugins.formats.report.chart.axes import Window, low_end, round_numbers
from quayplan.plugins.formats.report.chart.shapes import (
    TOP,
    Anchor,
    Box,
    Dot,
    Group,
    Label,
    Line,
    Panel,
    Ruler,
    Shape,
    Text,
)
from quayplan.plugins.formats.report.view import View, Visit, runs

_SHORT_SHIP = 26
_LIKELY_MINUTES = 48 * 60
"""Further ahead, the ranges of successive ships would run into each other."""
LIKELY = "Likely berthing (left) and departure (right)"
LEGEND = {
    "ship": "On time",
    "late": "Waits or leaves late",
    "history": "Past",
    "gang": "Cranes at work (wider is more)",
    "wait": "Waiting",
    "likely": LIKELY,
    "tide": "Alongside after work",
    "idle": "Alongside without cranes",
    "slow": "Work stops or slows",
    "buffer": "Buffer that a scenario uses",
    "spare": "Spare buffer",
    "closed": "Closed",
    "window": "Berth window",
    "wrap": "Goes on in the next cycle",
}
OVERLAY = {"planned": "As planned", "recovery": "In this scenario", "move": "Moved along the quay"}


def least_width(view: View) -> int:
    """The width at which short ships can still show a name."""
    sections = view.instance.terminal.sections
    length = low_end([visit.vessel.length for visit in view.week], sections)
    width = round(_SHORT_SHIP * sections / length)
    # A little crowding is better than a little scrolling on a phone.
    return 280 if width < 400 else min(width, 2400)


def legend(panels: list[Panel], meanings: dict[str, str] = LEGEND) -> dict[str, str]:
    """The meaning of each style that the panels use."""
    shapes = (shape for panel in panels for group in panel.groups for shape in group.shapes)
    used = {shape.style for shape in shapes if isinstance(shape, Box | Line)}
    return {style: meaning for style, meaning in meanings.items() if style in used}


@attrs.frozen
class BerthChart:
    view: View
    window: Window
    likely: Mapping[str, Sequence[Sequence[float]]] = attrs.field(factory=dict, kw_only=True)
    """By ship, for its berthing and its departure: the 10th, 50th and 90th percentile in steps."""

    def panel(self) -> Panel:
        left, rules = self.window.axis()
        top, lines = self._quay_axis()
        visits = self._visits(0)
        behind: list[Shape] = [
            *(box for visit in visits for box in self._spare(visit) if self.view.buffered),
            *lines,
            *rules,
            *self.window.barred(self.view.slowed[:, None], "slow"),
            *self._closures(),
            Box("frame", 0, 0, 1, self.window.height),
        ]
        ships = [
            Group(shapes, visit.number, wording.summary(self.view, visit))
            for visit in visits
            if (shapes := self._ship(visit))
        ]
        waits = [shape for visit in visits for shape in self._waiting(visit)]
        sold = [box for visit in self.view.week for box in self._berth_window(visit)]
        in_front = Group([*sold, *waits, *self._ranges(), *self.window.now()])
        return Panel(self.window.height, top, left, [Group(behind), *ships, in_front])

    def recovery(self, stage: int) -> list[Group]:
        """What a scenario lays over the baseline."""
        groups = []
        for visit in self._visits(stage):
            if hulls := self._boxes("recovery", visit, visit.call.start, visit.call.departure):
                shapes: list[Shape] = [*hulls, *self._move(visit), *self._wraps(visit)]
                groups.append(Group([*shapes, *self._labels(visit, hulls)], visit.number))
        return groups

    def _visits(self, stage: int) -> list[Visit]:
        """Those of which anything shows in this window."""
        pieces, visits = self.window.pieces, self.view.visits[stage] if stage else self.view.week
        return [v for v in visits if any(pieces(min(v.arrival, v.call.start), v.call.release))]

    def _quay_axis(self) -> tuple[list[Shape], list[Shape]]:
        terminal = self.view.instance.terminal
        length = terminal.sections * (terminal.section_metres or 1)
        unit = " m" if terminal.section_metres else ""
        top: list[Shape] = [Box("chosen", 0, TOP - 3, 1, 2.5)]
        grid: list[Shape] = []
        texts = []
        for name in terminal.berths:
            stretch = terminal.stretch_of(name)
            x, width = stretch.start / terminal.sections, len(stretch) / terminal.sections
            band = Box("history", x, 0, width, 14)
            top += [band, Label(band, name)]
            grid.append(Line("day", x, 0, x, self.window.height))
        # The metres make room for the berths' names above them.
        y, mark = (TOP - 9, 1) if terminal.berths else (TOP - 16, 5)
        for place in round_numbers(0, length, min(18, terminal.sections)):
            x = place / length
            anchor: Anchor = "start" if x == 0 else "end" if x > 0.95 else "middle"
            texts.append(Text("tick", x, y, f"{place:g}{unit}", 10.5, anchor))
            top.append(Line("frame", x, TOP - 3 - mark, x, TOP - 3))
            grid.append(Line("grid", x, 0, x, self.window.height))
        return [*top, Ruler(texts)], grid

    def _ranges(self) -> Iterator[Shape]:
        window, instance = self.window, self.view.instance
        last = min(instance.now + _LIKELY_MINUTES / instance.horizon.step_minutes, window.last)
        for visit in (visit for visit in self.view.week if visit.vessel.id in self.likely):
            left, width = self._across(visit)
            ranges = self.likely[visit.vessel.id]
            for side, (low, middle, high) in zip((0.1, 0.86), ranges, strict=True):
                if middle > last:
                    continue
                x, low, high = left + side * width, max(low, window.first), min(high, window.last)
                if low < high:
                    yield Line("likely", x, window.y(low), x, window.y(high))
                if low < high and low <= middle <= high:
                    yield Dot("likely", x, window.y(middle), 1.8)

    def _closures(self) -> Iterator[Shape]:
        for box in self.window.barred(self.view.closed):
            yield from (box, Label(box, "Closed"))

    def _berth_window(self, visit: Visit) -> list[Box]:
        found = self.view.berth_windows.get(visit.vessel.id)
        return self._boxes("window", visit, max(found.opens, 0), found.closes) if found else []

    def _across(self, visit: Visit) -> tuple[float, float]:
        sections = self.view.instance.terminal.sections
        return visit.call.position / sections, visit.vessel.length / sections

    def _boxes(self, style: str, visit: Visit, start: int, end: int) -> list[Box]:
        return self.window.boxes(style, *self._across(visit), start, end)

    def _spare(self, visit: Visit) -> list[Box]:
        boxes = self._boxes("spare", visit, self.view.needed_until(visit), visit.call.release)
        # A slit keeps the buffers of neighbours apart.
        slit = min(0.001, self._across(visit)[1] / 4)
        return [box._replace(x=box.x + slit, width=box.width - 2 * slit) for box in boxes]

    def _ship(self, visit: Visit) -> list[Shape]:
        call = visit.call
        style = "history" if visit.sailed else "late" if visit.service_level < 1 else "ship"
        hulls = self._boxes(style, visit, call.start, call.end)
        past = visit.vessel.berthed
        return [
            *self._boxes("buffer", visit, call.departure, self.view.needed_until(visit)),
            *self._boxes("tide", visit, call.end, call.departure),
            *hulls,
            *(self._boxes("history", visit, past.start, past.end) if past else ()),
            *self._gangs(visit),
            *self._wraps(visit),
            *self._labels(visit, hulls),
        ]

    @cached_property
    def _crane_width(self) -> float:
        """One crane in the profile along a ship's left edge; the same for all ships."""
        room = (self._across(v)[1] / max(*v.call.cranes, 1) for v in self.view.week)
        return min(0.006, 0.3 * min(room))

    def _gangs(self, visit: Visit) -> Iterator[Box]:
        x = self._across(visit)[0]
        for start, end, count in runs(visit.call.cranes, visit.call.start):
            if count:
                yield from self.window.boxes("gang", x, count * self._crane_width, start, end)
            else:
                yield from self._boxes("idle", visit, start, end)

    def _labels(self, visit: Visit, hulls: list[Box]) -> Iterator[Label]:
        cranes = display.gang_sizes(visit.call)
        notes = [f"{cranes} crane{'s' * (cranes != '1')}", cranes]
        return (Label(hull, gaps.marked(visit.vessel), notes) for hull in hulls)

    def _wraps(self, visit: Visit) -> Iterator[Line]:
        """Both edges at which the end of the cycle cuts a call."""
        if not self.view.choices.cyclic:
            return
        x, width = self._across(visit)
        call, cycle = visit.call, self.view.choices.period
        for start, end, fold in self.window.pieces(call.start, call.departure):
            for step in (start, end):
                if step % cycle == 0 and call.start < step + fold * cycle < call.departure:
                    yield Line("wrap", x, self.window.y(step), x + width, self.window.y(step))

    def _waiting(self, visit: Visit) -> Iterator[Shape]:
        x, y = self._across(visit)[0] + self._across(visit)[1] * 0.95, self.window.y
        cycle = self.view.choices.period
        for start, end, fold in self.window.pieces(visit.arrival, visit.call.start):
            yield Line("wait", x, y(start), x, y(end))
            if start + fold * cycle == visit.arrival:
                yield Dot("wait", x, y(start), 2)

    def _move(self, visit: Visit) -> Iterator[Line]:
        """From the planned berth to the new one, where they share no section."""
        if abs(visit.moved) < visit.vessel.length:
            return
        planned = visit._replace(call=visit.planned)
        ends = [self._boxes("move", v, v.call.start, v.call.departure) for v in (planned, visit)]
        if all(ends):
            old, new = ends[0][0], ends[1][0]
            old_x = old.x + old.width if visit.moved > 0 else old.x
            new_x = new.x if visit.moved > 0 else new.x + new.width
            if abs(old.y - new.y) < self.window.height / 2:
                yield Line("move", old_x, old.y + old.height / 2, new_x, new.y + new.height / 2)
