"""Goes through any plugin's plain data by its declared type, such as to drop absent vessels."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

import attrs

from quayplan.domain.instance import Instance, Vessel
from quayplan.errors import InputError
from quayplan.extension.registry import Registry
from quayplan.files.plain_data import structure, unstructure
from quayplan.units import VesselId

GONE: Any = object()
"""In place of a part that is dropped. An entry goes with any of its fields."""
Convert = Callable[[Any, Any, str], Any]
"""Gets a part, its type and the name of its field, and gives what is to stand there."""


@cache
def kinds_of(entry: type) -> dict[str, Any]:
    """The type of each field of an attrs class."""
    return {field.name: field.type for field in attrs.fields(attrs.resolve_types(entry))}


def converted(
    data: Any, kind: Any, convert: Convert, holds: Callable[[Any, Any], bool] = lambda *_: True
) -> Any:
    """With each part passed through `convert`, an entry before its fields.

    An entry whose fields have changed is dropped unless it still `holds`. Data that does not fit
    its type is left as it is, for its rule to refuse.
    """

    def visit(data: Any, kind: Any, field: str) -> Any:
        inner = [part for part in get_args(kind) if part not in (NoneType, Ellipsis)]
        if get_origin(kind) in (Union, UnionType):
            return visit(data, inner[0], field) if len(inner) == 1 else data
        data = convert(data, kind, field)
        if isinstance(data, Mapping) and attrs.has(kind):
            entry = {key: visit(value, kinds_of(kind).get(key), key) for key, value in data.items()}
            is_whole = _is_whole(entry.values())
            return entry if is_whole and (entry == data or holds(entry, kind)) else GONE
        if isinstance(data, Mapping) and len(inner) == 2:
            pairs = ((visit(k, inner[0], field), visit(v, inner[1], k)) for k, v in data.items())
            return dict(filter(_is_whole, pairs))
        if isinstance(data, list) and inner:
            kinds = inner if len(inner) == len(data) else inner[:1] * len(data)
            items = [visit(item, own, field) for item, own in zip(data, kinds, strict=True)]
            if inner[1:] and not _is_whole(items):
                return GONE  # a pair is no pair without one of its items
            return [item for item in items if item is not GONE]
        return data

    return visit(unstructure(data), kind, "")


def _is_whole(parts: Iterable[Any]) -> bool:
    return all(part is not GONE for part in parts)


def for_its_vessels(
    instance: Instance, registry: Registry
) -> tuple[Instance, dict[str, list[str]]]:
    """Without the rules' entries about vessels that it lacks. Also gives those rules, by vessel."""
    absent: dict[str, list[str]] = {}

    def holds(entry: Mapping[str, Any], kind: Any) -> bool:
        """An entry may need more vessels than it has left."""
        try:
            structure(entry, kind, on=instance)
        except InputError:
            return False
        return True

    def pruned(rule: str, data: Any, kind: Any) -> Any:
        def present(name: Any, kind: Any, _: str) -> Any:
            if kind is not VesselId or not isinstance(name, str) or name in instance.index:
                return name
            absent.setdefault(name, []).append(rule)
            return GONE

        return converted(data, kind, present, holds)

    def with_own_fields(vessel: Vessel, rule: str, kinds: Mapping[str, Any]) -> Vessel:
        own = {key: pruned(rule, value, kinds.get(key)) for key, value in vessel.extra.items()}
        kept = {key: value for key, value in own.items() if value is not GONE}
        return vessel if kept == vessel.extra else attrs.evolve(vessel, extra=kept)

    rules, vessels = dict(instance.rules), list(instance.vessels)
    for name, plugin in registry.plugins.items():
        if name in rules:
            rules[name] = pruned(name, rules[name], plugin.declaration.data)
        if kind := plugin.declaration.vessel_fields:
            vessels = [with_own_fields(vessel, name, kinds_of(kind)) for vessel in vessels]
    rules = {name: data for name, data in rules.items() if data is not GONE}
    return attrs.evolve(instance, vessels=vessels, rules=rules), absent
