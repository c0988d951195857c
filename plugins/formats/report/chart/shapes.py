"""Shapes and their styles.

In a panel, x is a share of the width, so that a page can stretch it; y is in pixels, downwards.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

Anchor = Literal["start", "middle", "end"]
INK, MUTED, PAPER = "#16283a", "#566573", "#ffffff"


class Style(NamedTuple):
    fill: str | None = None
    edge: str | None = None
    weight: float = 1
    dash: tuple[float, ...] = ()
    hatch: Literal["", "/", "x", "."] = ""
    hatch_colour: str = INK
    opacity: float = 1
    """Of the fill."""
    bold: bool = False


# From back to front. No two meanings differ by hue alone.
STYLES = {
    "spare": Style("#dce9f5", opacity=0.4),
    "past": Style(INK, opacity=0.06),
    "slow": Style(INK, opacity=0.09),
    "grid": Style(edge="#e3e8ed", weight=0.6),
    "day": Style(edge="#b4bfca", weight=0.8),
    "closed": Style("#e4e4e4", "#6b6b6b", 0.8, hatch="x", hatch_colour="#9a9a9a"),
    "buffer": Style("#eef5fb", hatch="/", hatch_colour="#8fb4d6"),
    "amount": Style("#2b6496", opacity=0.45),
    "limit": Style(edge="#b3261e", weight=1.4, dash=(4, 2)),
    "frame": Style(edge="#8795a3"),
    "tide": Style(PAPER, "#2b6496", hatch=".", hatch_colour="#2b6496"),
    "ship": Style("#bcd9f2", "#2b6496"),
    "late": Style("#ffd894", "#7a4300", 2.2),
    "history": Style("#e3e6ea", "#8d97a2"),
    "planned": Style("#dcdfe3", "#8d97a2"),
    "idle": Style(PAPER, "#8795a3", 0.4, opacity=0.65),
    "gang": Style(INK, opacity=0.2),
    "recovery": Style("#e9d8f7", "#54278f", 1.6, (5, 2.5), opacity=0.62),
    "window": Style(edge="#1b7a43", weight=1.6, dash=(2, 2)),
    "move": Style(edge="#54278f", weight=0.9, dash=(1.5, 2.5)),
    "likely": Style("#0b7285", "#0b7285", 1.2),
    "wait": Style(INK, INK, 1.1),
    "wrap": Style(edge=INK, weight=2.5, dash=(6, 4)),
    "now": Style("#b3261e", "#b3261e", 2),
    "curve": Style(edge="#2b6496", weight=1.5),
    "point": Style(PAPER, "#2b6496", 1.8),
    "chosen": Style(INK, INK),
    "name": Style(INK, bold=True),
    "now-text": Style("#b3261e", bold=True),
    "note": Style(INK),
    "tick": Style(MUTED),
}


class Box(NamedTuple):
    style: str
    x: float
    y: float
    width: float
    height: float


class Line(NamedTuple):
    style: str
    x: float
    y: float
    to_x: float
    to_y: float


class Dot(NamedTuple):
    style: str
    x: float
    y: float
    radius: float


class Text(NamedTuple):
    style: str
    x: float
    y: float
    text: str
    size: float = 11
    anchor: Anchor = "middle"
    turned: bool = False
    """It reads upwards."""
    shift: float = 0
    """Pixels from (x, y) to the middle of the line, towards the letters' feet."""

    @property
    def drop(self) -> float:
        """The same to the letters' baseline."""
        return self.shift + 0.35 * self.size


class Label(NamedTuple):
    """Text to be fitted into a box, once the width is known."""

    box: Box
    name: str
    notes: Sequence[str] = ()
    """Ways to say more, the fullest first."""


class Ruler(NamedTuple):
    """The texts of evenly spaced ticks, of which as many show as the width allows."""

    texts: Sequence[Text]


Mark = Box | Line | Dot | Text
Shape = Mark | Label | Ruler


class Group(NamedTuple):
    shapes: Sequence[Shape]
    vessel: int | None = None
    """The vessel that they stand for."""
    summary: str = ""


class Panel(NamedTuple):
    height: float
    top: Sequence[Shape]
    """The axis above the plot, `TOP` high."""
    left: Sequence[Shape]
    """The axis beside it, `LEFT` wide."""
    groups: Sequence[Group]


class Picture(NamedTuple):
    """Marks in pixels, ready to paint."""

    width: float
    height: float
    groups: Sequence[Group]


TOP, LEFT = 30, 54


def placed(mark: Mark, x: float, y: float, width: float) -> Mark:
    """The mark, stretched to `width` and moved by (x, y)."""
    if isinstance(mark, Box):
        mark = mark._replace(width=mark.width * width)
    elif isinstance(mark, Line):
        mark = mark._replace(to_x=x + mark.to_x * width, to_y=y + mark.to_y)
    return mark._replace(x=x + mark.x * width, y=y + mark.y)
