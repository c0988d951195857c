"""Paints shapes as SVG: at a fixed size for a file, or stretching with a page."""

from collections.abc import Iterable
from functools import cache
from html import escape

from quayplan.plugins.formats.report.chart.labels import fitted, marks, one_line
from quayplan.plugins.formats.report.chart.shapes import (
    PAPER,
    STYLES,
    Box,
    Dot,
    Group,
    Label,
    Line,
    Mark,
    Picture,
    Ruler,
    Shape,
    Text,
)

FONTS = "system-ui, -apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"
TIERS = (0, 600, 1000)
"""A page holds labels for plots of at least these widths, and shows those that fit."""
_HATCHES = {"/": "M-1 1l2-2M0 6l6-6M5 7l2-2", "x": "M0 6l6-6M0 0l6 6", ".": "M2.4 3h1.2"}


def document(picture: Picture, title: str) -> str:
    width, height = _number(picture.width), _number(picture.height)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="{FONTS}" style="max-width:100%;height:auto">',
        f"<title>{escape(one_line(title))}</title>{patterns()}",
        f'<rect width="{width}" height="{height}" fill="{PAPER}"/>',
    ]
    for group in picture.groups:
        tip = f"<title>{escape(one_line(group.summary))}</title>" if group.summary else ""
        lines.append(f"<g>{tip}{fixed(marks(group.shapes, 1))}</g>")
    return "\n".join([*lines, "</svg>\n"])


def fixed(shapes: Iterable[Mark]) -> str:
    """Marks in pixels. They carry their own styles, since not every viewer reads CSS."""
    return "".join(_element(mark, _attributes(mark.style), False) for mark in shapes)


def fluid(groups: Iterable[Group], least_width: int, stops: bool = False) -> str:
    """Groups that fill any width. With `stops`, the keyboard reaches each vessel."""
    parts = []
    for group in groups:
        opening = "<g>"
        if group.vessel is not None:
            label = f' aria-label="{escape(one_line(group.summary))}"' if group.summary else ""
            stop = f' tabindex="0" role="img"{label}' if stops else ""
            opening = f'<g data-vessel="{group.vessel}"{stop}>'
        parts += [opening, *(_fluid(shape, least_width) for shape in group.shapes), "</g>"]
    return "".join(parts)


def _fluid(shape: Shape, least_width: int) -> str:
    if not isinstance(shape, Label | Ruler):
        return _element(shape, f'class="{shape.style}"', True)
    tiers: dict[Text, str] = {}
    for tier, width in enumerate(TIERS):
        for text in fitted(shape, max(width, least_width)):
            tiers[text] = f"{tiers.get(text, 'fit')} t{tier}"
    return "".join(_element(t, f'class="{t.style} {names}"', True) for t, names in tiers.items())


def patterns() -> str:
    hatched = (
        f'<pattern id="quayplan-{name}" width="6" height="6" patternUnits="userSpaceOnUse">'
        f'<rect width="6" height="6" fill="{style.fill}"/>'
        f'<path d="{_HATCHES[style.hatch]}" stroke="{style.hatch_colour}" stroke-width="0.9"/>'
        "</pattern>"
        for name, style in STYLES.items()
        if style.hatch
    )
    return f"<defs>{''.join(hatched)}</defs>"


def style_sheet() -> str:
    """The rules for the classes that `fluid` uses."""
    rules = [f":root{{font-family:{FONTS}}}"]
    rules += [
        f"svg .{name}{{{';'.join(f'{key}:{value}' for key, value in _paint(name).items())}}}"
        for name in STYLES
    ]
    for tier, (low, high) in enumerate(zip(TIERS, (*TIERS[1:], 10**6), strict=True)):
        rules.append(
            f"@container ({low}px <= width < {high}px){{.fit:not(.t{tier}){{display:none}}}}"
        )
    return "\n".join(rules)


def _paint(name: str) -> dict[str, object]:
    style = STYLES[name]
    paint = {
        "fill": f"url(#quayplan-{name})" if style.hatch else style.fill or "none",
        "fill-opacity": style.opacity < 1 and style.opacity,
        "stroke": style.edge,
        "stroke-width": style.edge and style.weight,
        "stroke-dasharray": " ".join(map(str, style.dash)),
        "font-weight": style.bold and 600,
    }
    return {key: value for key, value in paint.items() if value}


@cache
def _attributes(name: str) -> str:
    return " ".join(f'{key}="{value}"' for key, value in _paint(name).items())


def _number(value: float) -> str:
    return f"{round(value, 2):.8g}"


def _share(value: float) -> str:
    return f"{100 * value:.5g}%"


def _element(mark: Mark, paint: str, stretches: bool) -> str:
    across = _share if stretches else _number
    x, y = across(mark.x), _number(mark.y)
    if isinstance(mark, Box):
        size = f'width="{across(mark.width)}" height="{_number(mark.height)}"'
        return f'<rect {paint} x="{x}" y="{y}" {size}/>'
    if isinstance(mark, Line):
        end = f'x2="{across(mark.to_x)}" y2="{_number(mark.to_y)}"'
        return f'<line {paint} x1="{x}" y1="{y}" {end}/>'
    if isinstance(mark, Dot):
        return f'<circle {paint} cx="{x}" cy="{y}" r="{mark.radius}"/>'
    rest = f'font-size="{mark.size}" text-anchor="{mark.anchor}">{escape(mark.text)}</text>'
    if not mark.turned:
        return f'<text {paint} x="{x}" y="{_number(mark.y + mark.drop)}" {rest}'
    # A transform cannot take a percentage, but an inner viewport can.
    text = f'<text {paint} transform="rotate(-90)" y="{_number(mark.drop)}" {rest}'
    return f'<svg x="{x}" y="{y}" overflow="visible">{text}</svg>'
