"""Bytes to text. Statistics misjudge short files, so only what is near certain is detected."""

import codecs
import re

from quayplan.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Another script, read as Western, comes out as runs of accented letters and stray signs.
_NOT_WESTERN = re.compile("[^\x00-\x7f\xa0]{4}|[ƒ†‡‰\u02c6\u02dc]")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|[\xe2-\xed][\x80-\xbf]{2}")
# Hanja and kana mean that some other code page merely happens to decode as Korean.
_NOT_KOREAN = re.compile("[\u3041-\u30ff\u4e00-\u9fff\uf900-\ufaff]")
_EVERYDAY_SYLLABLES = frozenset(
    "가각간강개거건경계고골공과관광교구국군그글금기길나남내네노누뉴니다단달당대더데도독동두드"
    "디라락란람랑래러럭런레려로록롱루룡류르리린림마만망매머메명모목무문물미민바박반발방배백버"
    "번베벨별보복본봉부북분브블비빅빛사산삼상새샤서석선설성세션소속송수순스시식신실아안알야양"
    "어언업에엔엘엠여연영예오온올와완요용우운울웅원월위유은을의이익인일임입자작장재저적전정제"
    "조종주중즈지진차착창천청체초총최추출치카캐커컨케코크클키타탄태터테토통투트특티파팬퍼페평"
    "포표푸프플피하학한함합항해행향허헤현호홍화황회효후흥희히"
)


def decode(content: bytes, encoding: str | None = None, remedy: str = "") -> tuple[str, str | None]:
    """The text, and its code page if that had to be assumed. Unicode wins over `encoding`."""
    marked = _marked_encoding(content)
    if (text := _decoded(content, marked or "utf-8")) is not None:
        return text, None
    if marked:
        raise InputError(
            f"line {_bad_line(content, marked)}: not valid {marked.removesuffix('-sig').upper()}; "
            "the file is damaged or cut short, so save it again"
        )
    remedy = f"save the file as UTF-8{remedy}"
    if encoding:
        if (text := _decoded(content, encoding)) is None:
            raise InputError(f"line {_bad_line(content, encoding)}: not {encoding} text; {remedy}")
        return text, None
    if (text := _decoded(content, "cp949")) is not None and _is_korean(text):
        return text, "Korean text (cp949)"
    text = _decoded(content, "cp1252")
    if text is None or _NOT_WESTERN.search(text) or _UTF8_LETTER.search(content):
        line = _bad_line(content, "utf-8")
        raise InputError(f"line {line}: not UTF-8, and its encoding cannot be told; {remedy}")
    return text, "Western text (cp1252)"


def _marked_encoding(content: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if abs(even - odd) * 4 > len(content[:400]):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_korean(text: str) -> bool:
    """Most pairs of bytes are some syllable, but few are an everyday one."""
    if _NOT_KOREAN.search(text) or not re.search("[가-힣]{2}", text):
        return False
    syllables = {letter for letter in set(text) if "가" <= letter <= "힣"}
    many = len(syllables) >= 15  # as many Chinese characters would have given some hanja
    return many or len(syllables & _EVERYDAY_SYLLABLES) >= 0.6 * len(syllables)


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return None


def _bad_line(content: bytes, encoding: str) -> int:
    return content.decode(encoding, "replace").partition("\ufffd")[0].count("\n") + 1
