"""Finds installed fonts for names in any script."""

import logging
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from matplotlib import font_manager
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.ft2font import FT2Font

_DEFAULT = "DejaVu Sans"
"""It comes with matplotlib."""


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
