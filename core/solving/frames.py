"""Columns as a data frame, by whichever library the caller has."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any

from quayplan.errors import InputError, suggest

Columns = Mapping[str, Sequence[object]]
_LIBRARIES = ("pandas", "polars")


def as_frame(columns: Columns, library: str | None) -> Any:
    if library not in (None, *_LIBRARIES):
        raise InputError(f"unknown library {library!r}; {suggest(str(library), _LIBRARIES)}")
    names = [library] if library else _LIBRARIES
    for name in names:
        try:
            module = importlib.import_module(name)
        except ImportError:
            continue
        # Polars would refuse a column of both whole numbers and fractions.
        return module.DataFrame(dict(columns), **({"strict": False} if name == "polars" else {}))
    raise InputError(f"a frame needs {' or '.join(names)}; install it, or use to_dicts instead")
