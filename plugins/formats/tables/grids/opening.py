"""Tells what kind of file this is by its content, since port sites give anything Excel's name."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from quayplan.errors import InputError, about
from quayplan.files import disk
from quayplan.files.encodings import decode
from quayplan.files.sources import Records
from quayplan.plugins.formats.tables.grid import (
    MOST_CELLS,
    MOST_MEGABYTES,
    Grid,
    Line,
    Row,
    Sheets,
    collect,
    too_large,
    within_limits,
)
from quayplan.plugins.formats.tables.grids import excel, markup, ods
from quayplan.plugins.formats.tables.grids.delimited import read_delimited
from quayplan.plugins.formats.tables.settings import Dialect
from quayplan.plugins.formats.tables.text import Cell, as_text, key, some, to_cell

_CODE_PAGES = {"gb18030": "Chinese", "cp932": "Japanese", "cp950": "Chinese", "cp1251": "Cyrillic"}
_CHARSET = re.compile(rb"<(?:meta|\?xml)[^<>]{0,200}(?:charset|encoding)=[\"']?([\w-]{2,30})", re.I)
_WIDER = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc-kr": "cp949"}
_WIDER |= {"iso-8859-1": "cp1252", "big5": "cp950"}
_PICTURES = (".png", ".jpg", ".jpeg")
Score = Callable[[Row], int]


class Book(NamedTuple):
    grids: list[Grid]
    """The sheet that the config names, or else all."""
    sheets: tuple[str, ...] = ()
    code_page: str | None = None
    """If that had to be assumed."""


def read_book(source: Path | Records, dialect: Dialect, section: str, score: Score) -> Book:
    """`score` counts the known headers in a row."""
    content = disk.read_bytes(source) if isinstance(source, Path) else b""
    with about(source):
        if isinstance(source, Records):
            return Book([_read_records(source)])
        return _read_file(content, source.suffix.lower(), dialect, section, score)


def _read_file(content: bytes, suffix: str, dialect: Dialect, section: str, score: Score) -> Book:
    def book(sheets: Sheets, code_page: str | None = None) -> Book:
        chosen = _chosen(list(sheets), dialect.sheet, section)
        return Book(within_limits(sheets[name]() for name in chosen), tuple(sheets), code_page)

    if content.startswith(excel.XLS_SIGNATURES):
        with _unless_damaged("xls"):
            return book(excel.read_xls(content, dialect.encoding))
    promised = suffix in (".xlsx", ".ods") and content
    is_page = markup.is_markup(content[:2000].decode(errors="replace"))
    if content.startswith(b"PK\x03\x04") or (promised and not is_page):
        with _unless_damaged("ods" if suffix == ".ods" else "xlsx"):
            parts = _unpacked(content)
            is_ods = "content.xml" in parts
            return book(ods.read_ods(parts) if is_ods else excel.read_xlsx(content, parts))
    text, assumed = _decoded(content, dialect.encoding, section, score)
    if markup.is_markup(text):
        return book(markup.read_markup(text), assumed)
    if text.startswith("MIME-Version:"):
        raise InputError("is a web archive; open it in a spreadsheet, and save it as xlsx")
    return Book([read_delimited(text, score)], code_page=assumed)


def _chosen(names: list[str], sheet: str | None, section: str) -> list[str]:
    if sheet is None or sheet in names:
        return [sheet] if sheet else names
    if not (alike := [name for name in names if key(name) == key(sheet)]):
        remedy = f"set sheet under [{section}] to one of {some(names, 20)}"
        raise InputError(f"no sheet is named {sheet!r}; {remedy}")
    return alike


def _unpacked(content: bytes) -> dict[str, bytes]:
    """A workbook's parts but for its pictures. Refuses what would unpack without end."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never unpacks more than the size that a part states.
        pictures = [part for part in archive.infolist() if part.filename.endswith(_PICTURES)]
        size = sum(part.file_size for part in archive.infolist())
        if size - sum(min(p.compress_size, p.file_size) for p in pictures) > MOST_MEGABYTES * 2**20:
            raise too_large(f"more than {MOST_MEGABYTES} MB when unpacked")
        parts = {p.filename: archive.open(p).read(p.file_size) for p in archive.infolist()}
    for xml in parts.values():
        if b"<!ENTITY" in xml.replace(b"\0", b""):
            raise InputError("defines XML entities, as no spreadsheet does; save it again")
        # A row is parsed whole, so its size must be known beforehand.
        cells = sum(map(xml.count, (b"<c ", b"<c/", b"<c>")))
        if cells > MOST_CELLS or xml.count(b"<") - xml.count(b"</") > 3 * MOST_CELLS:
            raise too_large(f"more than {MOST_CELLS:,} cells")
    return parts


@contextmanager
def _unless_damaged(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged file can fail anywhere in zipfile, lxml, openpyxl or xlrd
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


def _read_records(records: Records) -> Grid:
    """Rows count from 0, as Python's do."""
    lines = chain[Line]([map(_header, records.header)], (map(_cell, row) for row in records.rows()))
    return Grid(collect(lines, first=-1))


def _header(name: object) -> str:
    """pandas has a tuple for a header of several rows, and a name of its own for a blank one."""
    parts = (as_text(_cell(part)) for part in (name if isinstance(name, tuple) else [name]))
    names = [part for part in parts if part and not part.startswith(("Unnamed: ", "__UNNAMED"))]
    first, *others = names or [""]
    return f"{first} ({' '.join(others)})" if others else first


def _cell(value: Any) -> Cell:
    if type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if type(value).__name__ == "Timestamp":
        value = value.to_pydatetime(warn=False)
    if type(value).__name__ == "datetime64":
        value = value.astype("datetime64[us]")
    if type(value).__module__ == "numpy" and getattr(value, "ndim", 1) == 0:
        value = value.item()
    if isinstance(value, Decimal):
        value = math.nan if value.is_nan() else float(value)
    if isinstance(value, float) and math.isnan(value):
        return ""
    if isinstance(value, list | tuple):
        return ", ".join(as_text(to_cell(item)) for item in value)
    return to_cell(value)
