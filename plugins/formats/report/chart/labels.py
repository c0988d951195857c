"""Fits names into boxes: wrapped, smaller, turned, and only then cut short."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from quayplan.domain.words import printable
from quayplan.plugins.formats.report.chart.shapes import Label, Mark, Ruler, Shape, Text

_SIZES = (12, 11, 10, 9, 8)
_LEADING = 1.15
Lines = tuple[tuple[str, str], ...]
"""Each line's style and text."""


def one_line(text: str) -> str:
    """Users' text as a chart can show it. XML forbids the last two code points of a plane."""
    shown = printable(text).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")
    return " ".join(shown.split())


@lru_cache(maxsize=8192)
def ems(text: str) -> float:
    """About how wide the text is, erring on the wide side: the reader's font is unknown."""
    return sum(map(_em, text))


def _em(character: str) -> float:
    if unicodedata.combining(character):
        return 0
    if unicodedata.east_asian_width(character) in "WF" or character in "MWmw%@…":
        return 1.02
    if character in " Iijl.,:;'|!()-·ftr":
        return 0.39
    return 0.76 if character.isupper() else 0.66


def shortened(text: str, room: float) -> str:
    """As much of the text as fits in `room` ems. The end is kept: it tells sister ships apart."""
    if ems(text) <= room:
        return text
    for count in range(min(len(text), int(room / 0.39)), 1, -1):
        tail = count // 3
        if ems(short := f"{text[: count - tail]}…{text[len(text) - tail :]}") <= room:
            return short
    return ""


def marks(shapes: Iterable[Shape], width: float) -> Iterator[Mark]:
    """The shapes, with each label fitted for a panel of this width."""
    for shape in shapes:
        yield from fitted(shape, width) if isinstance(shape, Label | Ruler) else (shape,)


def fitted(shape: Label | Ruler, width: float) -> list[Text]:
    return _label(shape, width) if isinstance(shape, Label) else _ruler(shape.texts, width)


def _ruler(texts: Sequence[Text], width: float) -> list[Text]:
    # The texts at the ends lean inwards, which takes half as much room again.
    needed = 1.5 * max(ems(text.text) * text.size for text in texts)
    apart = (texts[-1].x - texts[0].x) * width / max(len(texts) - 1, 1)
    return list(texts[:: next((n for n in (1, 2, 4, 5, 10) if n * apart >= needed), 20)])


def _label(label: Label, width: float) -> list[Text]:
    box = label.box
    room = int(box.width * width) - 2, int(box.height)
    lines, size, turned = _arranged(label.name, tuple(label.notes), *room)
    x, y, middle = box.x + box.width / 2, box.y + box.height / 2, (len(lines) - 1) / 2
    return [
        Text(style, x, y, text, size, "middle", turned, (row - middle) * size * _LEADING)
        for row, (style, text) in enumerate(lines)
    ]


@lru_cache(maxsize=8192)
def _arranged(
    name: str, notes: tuple[str, ...], width: int, height: int
) -> tuple[Lines, int, bool]:
    name = one_line(name)
    rooms = {False: (width, height), True: (height - 2, width + 2)}
    for options in (notes, ("",)):
        for turned, (along, across) in rooms.items():
            for size in _SIZES if options else ():
                rows = int(across / (size * _LEADING))
                for note in options:
                    if lines := _lines(name, note, along / size, rows):
                        return lines, size, turned
    size = _SIZES[-1]
    half = (len(name) + 1) // 2
    for turned, (along, across) in rooms.items():
        broken = f"{name[:half]}- {name[half:]}"
        lines = _lines(broken, "", along / size, int(across / (size * _LEADING)))
        if lines and half > 3 and " " not in name:
            return lines, size, turned
    turned = height > width >= size
    along, across = rooms[turned]
    short = shortened(name, along / size) if across >= size else ""
    return (("name", short),) if short else (), size, turned


def _lines(name: str, note: str, room: float, rows: int) -> Lines:
    lines = _wrapped(name.split(), room)
    if not 0 < len(lines) <= rows or any(ems(line) > room for line in lines):
        return ()
    named = tuple(("name", line) for line in lines)
    if not note:
        return named
    if len(lines) < rows and ems(note) <= room:
        return (*named, ("note", note))
    return (("name", both),) if ems(both := f"{name} · {note}") <= room else ()


def _wrapped(words: Sequence[str], room: float) -> list[str]:
    lines: list[str] = []
    for word in words:
        if lines and ems(longer := f"{lines[-1]} {word}") <= room:
            lines[-1] = longer
        else:
            lines.append(word)
    return lines
