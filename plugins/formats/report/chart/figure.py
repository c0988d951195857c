"""Paints pictures as PNG and PDF, through matplotlib."""

import io
import logging
import math
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.transforms import Affine2D

from quayplan.plugins.formats.report.chart.labels import marks
from quayplan.plugins.formats.report.chart.shapes import (
    PAPER,
    STYLES,
    Box,
    Dot,
    Line,
    Mark,
    Picture,
    Style,
    Text,
)

_PER_INCH, _POINTS = 96, 0.75
_MOST_PIXELS = 16e6
_HATCHES = {"": None, "/": "//////", "x": "xxxxx", ".": "...."}
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}
_DEFAULT = "DejaVu Sans"
"""It comes with matplotlib."""


def to_png(picture: Picture, path: Path) -> bytes:
    content = io.BytesIO()
    zoom = min(2, math.sqrt(_MOST_PIXELS / (picture.width * picture.height)))
    with _settings([picture], path):
        _figure(picture).savefig(
            content, format="png", dpi=_PER_INCH * max(zoom, 1), pil_kwargs={"compress_level": 3}
        )
    return content.getvalue()


def to_pdf(pictures: Sequence[Picture], path: Path) -> bytes:
    from matplotlib.backends.backend_pdf import PdfPages

    content = io.BytesIO()
    with _settings(pictures, path), PdfPages(content, metadata={"CreationDate": None}) as pages:
        for picture in pictures:
            pages.savefig(_figure(picture))
    return content.getvalue()


def _marks(picture: Picture) -> Iterator[Mark]:
    return (mark for group in picture.groups for mark in marks(group.shapes, 1))


@contextmanager
def _settings(pictures: Sequence[Picture], path: Path) -> Iterator[None]:
    """Matplotlib's defaults, whatever the user's own are, with fonts for all the text."""
    texts = (m.text for picture in pictures for m in _marks(picture) if isinstance(m, Text))
    families, missing = covering("".join(texts))
    if missing:
        logging.getLogger("quayplan").warning(
            "warning: %s: no installed font has %s, so boxes stand in; install one for that "
            "script (such as Noto), or save the chart as .svg or .html",
            path,
            " ".join(sorted(missing)[:8]),
        )
    with matplotlib.rc_context(), warnings.catch_warnings(), quiet():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"font.family": families, "hatch.linewidth": 0.6})
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def _figure(picture: Picture) -> Figure:
    figure = Figure((picture.width / _PER_INCH, picture.height / _PER_INCH), facecolor=PAPER)
    downwards = Affine2D().scale(1 / picture.width, -1 / picture.height).translate(0, 1)
    pixels = downwards + figure.transFigure
    # One collection for each style is far quicker than one artist for each shape.
    batches: dict[tuple[str, bool], list[Any]] = defaultdict(list)
    for mark in _marks(picture):
        if isinstance(mark, Text):
            _write(figure, mark, pixels)
        else:
            batches[mark.style, isinstance(mark, Line)].append(_corners(mark))
    for (name, lines), outlines in batches.items():
        collection = _collection(STYLES[name], outlines, lines)
        collection.set(transform=pixels, zorder=list(STYLES).index(name))
        figure.add_artist(collection)
    return figure


def _corners(mark: Box | Line | Dot) -> list[tuple[float, float]]:
    x, y = mark.x, mark.y
    if isinstance(mark, Line):
        return [(x, y), (mark.to_x, mark.to_y)]
    if isinstance(mark, Dot):
        angles = (math.tau * n / 16 for n in range(16))
        return [(x + mark.radius * math.cos(a), y + mark.radius * math.sin(a)) for a in angles]
    return [(x, y), (x + mark.width, y), (x + mark.width, y + mark.height), (x, y + mark.height)]


def _collection(style: Style, outlines: list[Any], lines: bool) -> LineCollection | PolyCollection:
    dashes = (0, [length / style.weight for length in style.dash]) if style.dash else "solid"
    stroke: dict[str, Any] = {
        "edgecolors": style.edge or "none",
        "linewidths": style.weight * _POINTS if style.edge else 0,
        "linestyles": [dashes],
    }
    if lines:
        return LineCollection(outlines, **stroke)
    return PolyCollection(
        outlines,
        facecolors=to_rgba(style.fill, style.opacity) if style.fill else "none",
        hatch=_HATCHES[style.hatch],
        hatchcolor=style.hatch_colour,
        **stroke,
    )


def _write(figure: Figure, text: Text, pixels: Any) -> None:
    style = STYLES[text.style]
    x, y = (text.x + text.drop, text.y) if text.turned else (text.x, text.y + text.drop)
    figure.text(
        x,
        y,
        text.text,
        transform=pixels,
        parse_math=False,
        color=style.fill,
        fontsize=text.size * _POINTS,
        fontweight="bold" if style.bold else "normal",
        horizontalalignment=_ALIGNMENTS[text.anchor],
        verticalalignment="baseline",
        rotation=90 * text.turned,
        rotation_mode="anchor",
        zorder=len(STYLES),
    )


def covering(text: str) -> tuple[list[str], set[str]]:
    """Font families that together hold the text, and the characters that none holds."""
    missing = {c for c in text if not c.isascii() and unicodedata.category(c) not in ("Cf", "Zs")}
    families, tried = [_DEFAULT], set()
    for entry in _candidates() if missing else ():
        if entry.name not in tried:
            tried.add(entry.name)
            if held := _held(entry, missing):
                families += [entry.name] * (entry.name != _DEFAULT)
                missing -= held
        if not missing:
            break
    return families, missing


@contextmanager
def quiet() -> Iterator[None]:
    """Without matplotlib's remarks on fonts that have no bold."""
    log = logging.getLogger("matplotlib.font_manager")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


def _candidates() -> Iterator[FontEntry]:
    yield from _known()
    # Matplotlib's list is made once, and misses fonts that were installed later.
    for path in set(font_manager.findSystemFonts()) - {f.fname for f in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    yield from _known()


def _known() -> list[FontEntry]:
    # Last Resort has a box for every character.
    fonts = (f for f in fontManager.ttflist if "lastresort" not in f.name.lower().replace(" ", ""))
    return sorted(
        fonts,
        key=lambda f: (f.name != _DEFAULT, "Sans" not in f.name, "Mono" in f.name, f.name),
    )


def _held(entry: FontEntry, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(entry.fname)
    except (OSError, RuntimeError):
        return set()
    return {c for c in characters if font.scalable and font.get_char_index(ord(c))}
