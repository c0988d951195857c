"""Cells as text, and the loose comparison of headers and names."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, time

Cell = str | float | datetime | time
"""A blank cell is the empty string."""

_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\u2060\ufeff\xad"))
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NOT_ALPHANUMERIC = re.compile("[^a-z0-9]+")
_DASHES = "-\u2013\u2014"


def clean(text: str) -> str:
    """Without stray or invisible spaces, and with accents composed."""
    if not text.isascii() or "\0" in text:
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell if isinstance(cell, str) else str(cell)


def plain(cell: Cell) -> str:
    """In lower case, with full-width digits and signs as ASCII."""
    return unicodedata.normalize("NFKC", as_text(cell)).casefold()


def key(cell: Cell) -> str:
    """What is left to compare when case, spaces, punctuation and Latin accents don't count."""
    if (text := plain(cell)).isascii():
        return _NOT_ALPHANUMERIC.sub("", text)
    letters = unicodedata.normalize("NFD", text)
    kept = (
        c for c in letters if c.isalnum() or (c > "\u036f" and unicodedata.category(c)[0] == "M")
    )
    return unicodedata.normalize("NFC", "".join(kept))


def split_brackets(cell: Cell) -> tuple[str, str]:
    """("loa", "m") for "LOA (m)"."""
    text = plain(cell)
    return _BRACKETS.sub("", text).strip(), " ".join(_BRACKETS.findall(text)).strip()


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip(_DASHES)


def some(items: Sequence[str], most: int = 5) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(item if len(item) <= 60 else item[:57] + "..." for item in items[:most]) + more
