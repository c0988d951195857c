"""How the plans came true: by lead, what was said of each call against what happened."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from statistics import fmean
from typing import NamedTuple

import attrs

from quayplan.domain.table import Table
from quayplan.plugins.formats.report.chart import svg
from quayplan.plugins.formats.report.chart.shapes import Box, Group, Mark, Picture, Text
from quayplan.plugins.record.record import Forecast

_HOUR = timedelta(hours=1)
_BARS = {"export": ("history", "Export"), "plan": ("ship", "Plan"), "likely": ("chosen", "Likely")}
_SIDES = {"berths": "Berthings", "leaves": "Departures"}
_ROW, _BAR, _MARGIN, _PANEL, _TOP = 52, 13, 64, 330, 40
"""In pixels."""


class Said(NamedTuple):
    """Of one berthing or departure."""

    actual: datetime
    export: datetime
    plan: datetime
    likely: tuple[datetime, datetime, datetime]


@attrs.frozen(kw_only=True)
class Errors:
    """Mean absolute hours, over the calls with an actual time. Without any, they are None."""

    calls: int = 0
    plan: float | None = None
    likely: float | None = None
    export: float | None = None
    in_range: int = 0
    """How many lay between the 10th and the 90th percentile."""

    @classmethod
    def of(cls, said: Sequence[Said]) -> "Errors":
        def error(times: Iterator[datetime]) -> float:
            pairs = zip(times, said, strict=True)
            return round(fmean(abs(time - each.actual) / _HOUR for time, each in pairs), 2)

        if not said:
            return cls()
        return cls(
            calls=len(said),
            plan=error(each.plan for each in said),
            likely=error(each.likely[1] for each in said),
            export=error(each.export for each in said),
            in_range=sum(each.likely[0] <= each.actual <= each.likely[2] for each in said),
        )


@attrs.frozen(kw_only=True)
class Score:
    """Of the forecasts that were made at one lead."""

    calls: int
    berths: Errors
    leaves: Errors

    @classmethod
    def of(cls, calls: Sequence[tuple[Forecast, datetime | None, datetime | None]]) -> "Score":
        """Each forecast comes with the actual berthing and departure, as far as they are known."""
        berths = [Said(at, f.eta, f.planned.berths, f.likely.berths) for f, at, _ in calls if at]
        leaves = [
            Said(at, f.etd, f.planned.leaves, f.likely.leaves) for f, _, at in calls if at and f.etd
        ]
        return cls(calls=len(calls), berths=Errors.of(berths), leaves=Errors.of(leaves))


def table(scores: Mapping[int, Score]) -> Table:
    rows = []
    for side, title in _SIDES.items():
        for hours, score in scores.items():
            if (errors := getattr(score, side)).calls:
                means = [f"{getattr(errors, name):.1f}" for name in _BARS]
                held = f"{errors.in_range / errors.calls:.0%}"
                rows.append([title, f"{hours} h", errors.calls, *means, held])
    heads = ("Hours off", "Ahead", "Calls", "Export", "Plan", "Likely", "Range held")
    return Table.plain(heads, rows)


def plot(scores: Mapping[int, Score]) -> str:
    """As SVG: a bar for each error, with berthings and departures side by side."""
    every = [getattr(score, side) for score in scores.values() for side in _SIDES]
    longest = max([1, *(getattr(each, name) or 0 for each in every for name in _BARS)])
    marks: list[Mark] = []
    for row, hours in enumerate(scores):
        marks.append(Text("note", 4, _TOP + row * _ROW + 1.5 * _BAR, f"{hours} h", anchor="start"))
    for column, (side, title) in enumerate(_SIDES.items()):
        left = _MARGIN + column * _PANEL
        marks.append(Text("name", left, 18, f"{title}: hours off, by lead", 13, "start"))
        for row, score in enumerate(scores.values()):
            for place, (name, (style, label)) in enumerate(_BARS.items()):
                if (error := getattr(getattr(score, side), name)) is None:
                    continue
                top, width = _TOP + row * _ROW + place * _BAR, 0.65 * _PANEL * error / longest
                text = f"{error:.1f} {label.lower()}"
                marks.append(Box(style, left, top, width, _BAR - 2))
                marks.append(Text("tick", left + width + 4, top + _BAR / 2 - 1, text, 11, "start"))
    picture = Picture(_MARGIN + 2 * _PANEL, _TOP + len(scores) * _ROW, [Group(marks)])
    return svg.document(picture, "How the plans came true")
