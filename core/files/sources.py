"""Inputs that have no path: open files, data frames and lists of rows."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, ClassVar

import attrs

from quayplan import limits
from quayplan.errors import InputError
from quayplan.files.disk import HeldFile, check_size

_JSON_KEYS = {"format", "vesselSchedules", "carrierServiceCode"}
_FRAME = "<table>"


@attrs.frozen
class Records:
    """A table that is in memory. Its cells are whatever the caller's library holds."""

    header: Sequence[object]
    rows: Callable[[], Iterable[Iterable[object]]]
    """Goes through them afresh at each call, and copies none."""
    suffix: ClassVar[str] = _FRAME

    def __str__(self) -> str:
        return _FRAME


def as_source(given: object) -> Path | Records:
    """Frames are known by their methods, so that neither pandas nor Polars is imported."""
    if isinstance(given, Path | Records):
        return given
    if isinstance(given, str | os.PathLike):
        return Path(given)
    frame: Any = given
    if hasattr(type(given), "collect_schema") and hasattr(type(given), "lazy"):
        frame = frame.lazy().head(limits.TABLE_ROWS + 1).collect()
        return Records(frame.columns, frame.iter_rows)
    if hasattr(type(given), "itertuples"):
        # An index that has a name is a column, such as the ships' names.
        named = any(name is not None and name not in frame.columns for name in frame.index.names)
        frame = frame.reset_index(allow_duplicates=True) if named else frame
        return Records(list(frame.columns), lambda: frame.itertuples(index=False, name=None))
    if hasattr(type(given), "read") or hasattr(given, "readline"):
        return _held(frame)
    if isinstance(given, Mapping):
        return _json([given], given) or _by_column(given)
    if isinstance(given, Iterable) and not isinstance(given, bytes | bytearray):
        items = list(islice(given, limits.TABLE_ROWS + 2))
        return _json(items, items) or _by_row(items)
    raise InputError(
        f"cannot read a value of the type {type(given).__name__}; give a path, an open file "
        "(io.BytesIO makes one of bytes), a pandas or Polars frame, or a list of dicts"
    )


def _held(file: Any) -> HeldFile:
    name = getattr(file, "name", None)
    name = os.fspath(name) if isinstance(name, str | Path) and name else "<file>"
    parts, size = [], 0
    try:
        # A pipe or a socket may give less than it is asked for.
        while size <= limits.FILE_BYTES and (part := file.read(2**20)):
            parts.append(part.encode() if isinstance(part, str) else bytes(part))
            size += len(parts[-1])
    except UnicodeError:
        raise InputError(f'{name}: is not in the encoding it was opened with; use "rb"') from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read ({error}); open it for reading") from None
    check_size(name, size)
    if not size:
        raise InputError(f"{name}: is empty, or was read already; call seek(0) on it first")
    return HeldFile.of(name, b"".join(parts))


def _json(items: Sequence[object], whole: object) -> HeldFile | None:
    """An instance or a DCSA schedule, as `json.load` gives it."""
    keys = {key for item in items[:1] if isinstance(item, Mapping) for key in item} & _JSON_KEYS
    if not keys or (keys == {"format"} and items is whole):
        return None
    try:
        return HeldFile.of("<data>", json.dumps(whole, default=str).encode())
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"<data>: is not plain JSON data ({error})") from None


def _by_column(columns: Mapping[Any, Any]) -> Records:
    lists = [c for c in columns.values() if hasattr(c, "__len__") and not isinstance(c, str | dict)]
    if len(lists) < len(columns) or len(set(map(len, lists))) > 1:
        raise InputError(f"{_FRAME}: a dict must hold lists of one length; or give a list of dicts")
    return Records(list(columns), lambda: zip(*lists, strict=True))


def _by_row(rows: Sequence[Any]) -> Records:
    rows = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
    if rows and all(isinstance(row, list | tuple) for row in rows):
        return Records(rows[0], lambda: rows[1:])
    for number, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise InputError(
                f"{_FRAME}: row {number} is of the type {type(row).__name__}; "
                "give a dict for each call, or lists under a list of headers"
            )
    header = list(dict.fromkeys(name for row in rows for name in row))
    return Records(header, lambda: ([row.get(name) for name in header] for row in rows))
