"""Tells what kind of file this is by its content, since port sites give anything Excel's name."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from quayplan.errors import InputError
from quayplan.files import disk
from quayplan.files.encodings import decode
from quayplan.plugins.formats.tables.grid import Grid, Row, chosen_sheets
from quayplan.plugins.formats.tables.grids import markup, ods, xls, xlsx
from quayplan.plugins.formats.tables.grids.delimited import read_delimited
from quayplan.plugins.formats.tables.settings import Dialect

_CODE_PAGES = {"gb18030": "Chinese", "cp932": "Japanese", "cp950": "Chinese", "cp1251": "Cyrillic"}
_CHARSET = re.compile(rb"<(?:meta|\?xml)[^<>]{0,200}(?:charset|encoding)=[\"']?([\w-]{2,30})", re.I)
_WIDER = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc-kr": "cp949"}
_WIDER |= {"iso-8859-1": "cp1252", "big5": "cp950"}
Score = Callable[[Row], int]


def read_grids(
    path: Path, dialect: Dialect, section: str, score: Score
) -> tuple[list[Grid], str | None]:
    """The sheets, and the code page if that had to be assumed. `score` counts known headers."""
    content = disk.read_bytes(path)

    def choose(names: list[str]) -> list[str]:
        return chosen_sheets(names, dialect.sheet, section)

    try:
        if content.startswith(xls.SIGNATURES):
            with _unless_damaged("xls"):
                return xls.read_xls(content, choose, dialect.encoding), None
        suffix = path.suffix.lower()
        promised = suffix in (".xlsx", ".ods") and content
        is_page = markup.is_markup(content[:2000].decode(errors="replace"))
        if content.startswith(b"PK\x03\x04") or (promised and not is_page):
            with _unless_damaged("ods" if suffix == ".ods" else "xlsx"):
                archive = zipfile.ZipFile(io.BytesIO(content))
                if "content.xml" in archive.namelist():
                    return ods.read_ods(archive, choose), None
                return xlsx.read_xlsx(content, choose), None
        text, assumed = _decoded(content, dialect.encoding, section, score)
        if markup.is_markup(text):
            return markup.read_markup(text, choose), assumed
        if text.startswith("MIME-Version:"):
            raise InputError("is a web archive; open it in a spreadsheet, and save it as xlsx")
        return [read_delimited(text, score)], assumed
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def _unless_damaged(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged file can fail anywhere in zipfile, expat, openpyxl or xlrd
        raise InputError(
            f"not a readable {kind} workbook; it may be damaged or cut short, so save it again"
        ) from None


def _decoded(
    content: bytes, encoding: str | None, section: str, score: Score
) -> tuple[str, str | None]:
    """As `decode`, but a page may state its code page, and known headers may give it away."""
    remedy = f', or set encoding under [{section}], such as "cp1251", "cp932", "cp949" or "gbk"'
    if encoding or (encoding := _stated_encoding(content)):
        return decode(content, encoding, remedy)
    with suppress(InputError):
        if (found := decode(content))[1] is None:
            return found

    def known_headers(code: str) -> int:
        lines = re.split(r"<tr|[\r\n](?!\s*<)", content[:50_000].decode(code, "replace"))[:60]
        cells = (re.split('[,;\t|<>"]', line)[:400] for line in lines)
        return max(score(Row("", tuple(c for c in row if not c.isascii()))) for row in cells)

    if known_headers(code := max(_CODE_PAGES, key=known_headers)) > 1:
        return decode(content, code, remedy)[0], f"{_CODE_PAGES[code]} text ({code})"
    return decode(content, None, remedy)


def _stated_encoding(content: bytes) -> str | None:
    if not (stated := _CHARSET.search(content[:4000])):
        return None
    name = stated[1].decode().lower()
    try:
        return Dialect(encoding=_WIDER.get(name, name)).encoding if "utf" not in name else None
    except InputError:
        return None
