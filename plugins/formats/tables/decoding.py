"""Bytes to text. Statistics misjudge short files, so only what is near certain is detected."""

import re

from quayplan import files
from quayplan.errors import InputError

_HANGUL_WORD = re.compile("[가-힣]{2}")
# Hanja and kana mean that some other code page merely happens to decode as Korean.
_NOT_KOREAN = re.compile("[\u3041-\u30ff\u4e00-\u9fff\uf900-\ufaff]")
# Another script, read as Western, comes out as runs of accented letters and stray signs.
_NOT_WESTERN = re.compile("[^\x00-\x7f\xa0]{4}|[ƒ†‡ˆ‰\u02dc]")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|[\xe2-\xed][\x80-\xbf]{2}")


def decode(content: bytes, encoding: str | None, section: str) -> tuple[str, str | None]:
    """The text, and a note if its code page was assumed. Unicode wins over `encoding`."""
    marked = files.marked_encoding(content)
    if (text := _decoded(content, marked or "utf-8")) is not None:
        return text, None
    if marked:
        raise InputError(
            f"line {_bad_line(content, marked)}: not valid {marked.removesuffix('-sig').upper()}; "
            "the file is damaged or cut short, so save it again"
        )
    remedy = f"save the file as UTF-8, or set encoding under [{section}]"
    if encoding:
        if (text := _decoded(content, encoding)) is None:
            raise InputError(f"line {_bad_line(content, encoding)}: not {encoding} text; {remedy}")
        return text, None
    assumed = f"if names look wrong, set encoding under [{section}]"
    if (text := _korean(content)) is not None:
        return text, f"read as Korean text (cp949); {assumed}"
    text = _decoded(content, "cp1252")
    if text is None or _NOT_WESTERN.search(text) or _UTF8_LETTER.search(content):
        raise InputError(
            f"line {_bad_line(content, 'utf-8')}: not UTF-8, and its encoding cannot be told; "
            f'{remedy}, such as "cp1251", "cp932" or "gbk"'
        )
    return text, f"read as Western text (cp1252); {assumed}"


def _korean(content: bytes) -> str | None:
    text = _decoded(content, "cp949")
    if text is None or _NOT_KOREAN.search(text) or not _HANGUL_WORD.search(text):
        return None
    # Everyday syllables have two high bytes. Nearly any pair of bytes is some rare one.
    letters = [letter.encode("cp949") for letter in set(text) if not letter.isascii()]
    return text if sum(min(pair) < 0xA1 for pair in letters) * 10 <= len(letters) else None


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return None


def _bad_line(content: bytes, encoding: str) -> int:
    return content.decode(encoding, "replace").partition("\ufffd")[0].count("\n") + 1
