"""Takes cancelled vessels out of the rules that name them, whichever plugin a rule is from."""

from collections.abc import Collection, Mapping
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

import attrs

from quayplan.units import VesselId

_GONE: Any = object()


def without_vessels(data: Any, kind: Any, names: Collection[str]) -> Any:
    """A rule's plain data, less the entries that are about `names`; None if it all is."""
    kept = _pruned(data, kind, names)
    return None if kept is _GONE else kept


def _pruned(data: Any, kind: Any, names: Collection[str]) -> Any:
    inner = [part for part in get_args(kind) if part not in (NoneType, Ellipsis)]
    if kind is VesselId:
        return _GONE if data in names else data
    if get_origin(kind) in (Union, UnionType):
        return _pruned(data, inner[0], names) if len(inner) == 1 else data
    if isinstance(data, Mapping) and attrs.has(kind):
        kinds = {field.name: field.type for field in attrs.fields(attrs.resolve_types(kind))}
        entry = {key: _pruned(value, kinds.get(key), names) for key, value in data.items()}
        return _GONE if any(value is _GONE for value in entry.values()) else entry
    if isinstance(data, Mapping) and len(inner) == 2:
        pairs = (
            (_pruned(k, inner[0], names), _pruned(v, inner[1], names)) for k, v in data.items()
        )
        return {key: value for key, value in pairs if key is not _GONE and value is not _GONE}
    if isinstance(data, list | tuple) and len(inner) == 1:
        return [kept for item in data if (kept := _pruned(item, inner[0], names)) is not _GONE]
    return data
