"""The time axis, which runs downwards, and the ticks of any axis."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

import attrs

from quayplan.domain.choices import Flags
from quayplan.plugins.formats.report.chart.shapes import Box, Line, Shape, Text
from quayplan.plugins.formats.report.view import View, rectangles

_DAY = 24 * 60
_MINUTES = (5, 15, 30, 60, 120, 180, 360, 720, _DAY, 2 * _DAY, 7 * _DAY)
_TICK_ROOM, _SHORT_STAY = 27, 29
_LEAST_HEIGHT, _PANEL_HEIGHT, _MOST_HEIGHT = 560, 1300, 30_000


class Tick(NamedTuple):
    step: float
    lines: tuple[str, ...]
    major: bool


@attrs.frozen
class Window:
    """The steps that one panel shows."""

    view: View
    first: int
    last: int
    scale: float
    """Pixels for a step."""

    @property
    def height(self) -> float:
        return self.y(self.last)

    def y(self, step: float) -> float:
        return (step - self.first) * self.scale

    def pieces(self, start: int, end: int) -> Iterator[tuple[int, int, int]]:
        """What shows of these steps, as (start, end, cycles that it is folded back by)."""
        if not self.view.choices.cyclic:
            folds, cycle = range(1), 0
        else:
            cycle = self.view.choices.period
            folds = range(max(start, 0) // cycle, (end - 1) // cycle + 1)
        for fold in folds:
            low, high = max(start - fold * cycle, self.first), min(end - fold * cycle, self.last)
            if low < high:
                yield low, high, fold

    def boxes(self, style: str, x: float, width: float, start: int, end: int) -> list[Box]:
        return [
            Box(style, x, self.y(low), width, (high - low) * self.scale)
            for low, high, _ in self.pieces(start, end)
        ]

    def barred(self, mask: Flags, style: str = "closed") -> Iterator[Box]:
        """Boxes over the marked cells of a table by step and column."""
        columns = mask.shape[1]
        for start, end, low, high in rectangles(mask[self.first : self.last], self.first):
            yield from self.boxes(style, low / columns, (high - low) / columns, start, end)

    def now(self, step: int | None = None) -> list[Shape]:
        """The line for now, to lie over the calls. `step` serves a plan that has no now."""
        now = step if self.view.now is None else self.view.now
        if now is None or not self.first <= now <= self.last:
            return []
        y = self.y(now)
        text = Text("now-text", 0.995, y - 9 if y > 18 else y + 10, "NOW", 11, "end")
        return [Line("now", 0, y, 1, y), text]

    def axis(self) -> tuple[list[Shape], list[Shape]]:
        """The texts beside the plot, and the rules across it."""
        texts: list[Shape] = []
        rules: list[Shape] = [*self.boxes("past", 0, 1, 0, min(self.view.now or 0, self.last))]
        free_from = 0.0
        for tick in self._dates() if self.view.dated else self._steps():
            y = self.y(tick.step)
            rules.append(Line("day" if tick.major else "grid", 0, y, 1, y))
            # Ticks draw closer where the clocks go forward.
            if free_from <= y <= self.height + 2 - 12 * len(tick.lines):
                free_from = y + 12 * len(tick.lines)
                style = "name" if tick.major else "tick"
                texts += [
                    Text(style, 0.9, y + 6 + 12 * row, line, 10.5, "end")
                    for row, line in enumerate(tick.lines)
                ]
        return texts, rules

    def _interval(self) -> int:
        """The minutes from one tick to the next."""
        least = _TICK_ROOM / self.scale * self.view.instance.horizon.step_minutes
        week = _MINUTES[-1]
        return next((m for m in _MINUTES if m >= least), math.ceil(least / week) * week)

    def _dates(self) -> Iterator[Tick]:
        horizon, interval = self.view.instance.horizon, timedelta(minutes=self._interval())
        first, last = self.view.wall_clock(self.first), self.view.wall_clock(self.last)
        assert first is not None
        assert last is not None
        midnight, opening = datetime.combine(first, time()), True
        for count in range((last - midnight) // interval + 1):
            moment = midnight + count * interval
            step = horizon.steps_until(moment)
            # An hour that a clock change skips has no place on the axis.
            exists = horizon.steps_until(moment + timedelta(hours=1)) != step
            if self.first <= step < self.last and exists:
                major = moment.time() == time()
                forms = ("%a", "%d %b") if major else ("%d %b", "%H:%M") if opening else ("%H:%M",)
                yield Tick(step, tuple(map(moment.strftime, forms)), major)
                opening = False

    def _steps(self) -> Iterator[Tick]:
        minutes = self.view.instance.horizon.step_minutes
        every, day = math.ceil(self._interval() / minutes), self.view.day
        for step in range(-(-self.first // every) * every, self.last, every):
            yield Tick(step, (str(step),), step % day == 0)


def windows(view: View) -> list[Window]:
    """One window, or for a long plan one for each page."""
    first, last = _extent(view)
    stays = [visit.call.departure - visit.call.start for visit in view.week]
    scale = max(_SHORT_STAY / low_end(stays, last - first), _LEAST_HEIGHT / (last - first))
    day = view.day
    # A week fits one panel however short its calls are.
    scale = min(scale, _PANEL_HEIGHT / min(7 * day, last - first), _MOST_HEIGHT / (last - first))
    length = last - first
    if length * scale > _PANEL_HEIGHT + 1:
        length = 7 * day * max(1, int(_PANEL_HEIGHT / (7 * day * scale)))
    return [Window(view, s, min(s + length, last), scale) for s in range(first, last, length)]


def _extent(view: View) -> tuple[int, int]:
    """The cycle; or else the whole days in which any stage has a call."""
    horizon, day = view.instance.horizon, view.day
    if view.choices.cyclic or not view.week:
        return 0, horizon.steps
    visits = [visit for stage in (view.week, *view.visits[1:]) for visit in stage]
    first = max(0, min(min(visit.call.start, visit.arrival) for visit in visits))
    last = max(1, *(visit.call.departure for visit in visits))
    return first // day * day, min(-(-last // day) * day, horizon.total_steps)


def low_end(values: Sequence[int], default: int) -> int:
    """A small value but no outlier: the scale is chosen for it."""
    return sorted(values)[len(values) // 8] if values else default


def round_numbers(low: float, high: float, most: float) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten, with at most `most` intervals in the range."""
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    interval = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    counts = range(math.ceil(low / interval - 1e-9), math.floor(high / interval + 1e-9) + 1)
    return [round(count * interval, 12) for count in counts]
