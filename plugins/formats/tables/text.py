"""Cells as text, and the loose comparison of headers and names."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

Cell = str | float | datetime | time
"""A blank cell is the empty string."""

UNCALCULATED = "a formula with no saved value"
_YES, _NO = (
    "yes y true 1 x ja si sim oui 예 是 はい",
    "no n false 0 nein nee non nao 아니오 否 いいえ",
)
FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_NO_VALUE = (
    "na nan nat null none tba tbc tbd tbn unknown unk notavailable notapplicable tobeadvised "
    "tobeannounced tobeconfirmed pending nv ka unbekannt nd nc sd nb nvt onbekend inconnu "
    "aconfirmar adefinir porconfirmar dadefinire daconfermare 미정 없음 未定 待定 未知 不明 无 "
    "なし нд"
)
_PLACEHOLDERS = frozenset(_NO_VALUE.split())
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"  # they mark footnotes, and would else pass for digits
_INVISIBLE = dict.fromkeys(map(ord, f"\0\u200b\u200e\u200f\u2060\ufeff\xad{_RAISED}"))
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NOT_ALPHANUMERIC = re.compile("[^a-z0-9]+")
_DASHES = "-\u2013\u2014"


def clean(text: str) -> str:
    """Without stray or invisible spaces, and with accents composed."""
    if not text.isascii() or "\0" in text:
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def to_cell(value: object) -> Cell:
    """What a workbook or a frame holds, as a cell."""
    if value is None:
        return ""
    if isinstance(value, datetime):
        # Days are stored as fractions, so 06:00 may come back as 06:00:00.001.
        if value.microsecond and value.year < 9999:
            value = (value + timedelta(seconds=0.5)).replace(microsecond=0, fold=value.fold)
        return value.isoformat(" ") if value.tzinfo else value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, time):
        return value
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if isinstance(value, float) or abs(value) < 1e300 else float("inf")
    text = str(value).encode(errors="replace").decode()
    return clean(re.sub(r"_x00[01][0-9A-F]_", " ", text))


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


def is_placeholder(cell: Cell) -> bool:
    """Whether it says that there is no value, as "n/a", "#N/A", "TBA" and "?" do."""
    if not isinstance(cell, str) or not 0 < len(cell) < 20:
        return False
    return key(cell) in _PLACEHOLDERS or not plain(cell).strip("?")


def has_value(cell: Cell) -> bool:
    return not is_blank(cell) and not is_placeholder(cell)


def identity(cell: Cell) -> str:
    """Such that "IMO 9321483" is 9321483, and "HMM Raon" is HMMRAON."""
    name = key(cell)
    return name[3:] if name.startswith("imo") and name[3:].isdecimal() else name


def some(items: Sequence[str], most: int = 5) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(item if len(item) <= 60 else item[:57] + "..." for item in items[:most]) + more
