"""JSON Schemas of the saved files, derived from the classes that read them."""

import types
import typing
from collections.abc import Mapping
from datetime import date
from typing import Any, get_args, get_origin

import attrs

from quayplan import units
from quayplan.domain.instance import Instance, SkippedRow, Vessel
from quayplan.domain.plan import Plan
from quayplan.errors import InputError, suggest
from quayplan.extension import config
from quayplan.extension.registry import Registry
from quayplan.files import forms
from quayplan.files.plain_data import is_literal, saved_fields

Schema = dict[str, Any]
KINDS = ("instance", "plan", "config")
_SIMPLE = {int: "integer", float: "number", str: "string", bool: "boolean", type(None): "null"}


def schema(kind: str, registry: Registry) -> Schema:
    """The schema of one kind of file, with the keys that the active plugins read."""
    if kind not in KINDS:
        raise InputError(f"no file is of the kind {kind!r}; {suggest(kind, KINDS)}")
    declared = {name: plugin.declaration for name, plugin in sorted(registry.plugins.items())}
    rules = _table({name: _of(d.data) for name, d in declared.items() if d.data is not None})
    if kind == "config":
        rules["properties"] = {name: _or_file(data) for name, data in rules["properties"].items()}
        form, body = config.FORMAT, _table({"solve": _of(config.Settings), "rules": rules})
        body["properties"]["extends"] = _of(str)
        own = {name: _of(d.settings) for name, d in declared.items() if d.settings}
        names = _of(list[str])
        body["properties"]["plugins"] = _of(dict[str, dict[str, Any]]) | {
            "properties": {"load": names, "disable": names, **own}
        }
        body["properties"]["solver_options"] = _of(dict[str, dict[str, Any]])
        for declaration in declared.values():
            body["properties"] |= {name: _of(table) for name, table in declaration.sections.items()}
    else:
        form, body = (forms.PLAN, _of(Plan)) if kind == "plan" else (forms.INSTANCE, _of(Instance))
        body["required"].append("format")
        body["properties"]["$schema"] = _of(str)
    if kind == "plan":
        body["properties"] |= dict.fromkeys(forms.NOT_PLANNED, _of(list[SkippedRow]))
    if kind == "instance":
        body["properties"]["rules"] = rules
        vessel = body["properties"]["vessels"]["items"]
        for own_fields in filter(None, (each.vessel_fields for each in declared.values())):
            vessel["properties"] |= _of(own_fields)["properties"]
    body["properties"]["format"] = {"const": form}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": form, **body}


def _or_file(data: Schema) -> Schema:
    """A config may name a table in place of a rule's list, or of one of its entries."""
    if data.get("items", {}).get("type") != "object":
        return data
    table = {"type": "object", "properties": {"file": _of(str)}, "required": ["file"]}
    return {"anyOf": [data | {"items": {"anyOf": [data["items"], table]}}, table]}


def _table(properties: Schema, required: tuple[str, ...] = ()) -> Schema:
    return {
        "type": "object",
        "properties": properties,
        "required": list(required),
        "additionalProperties": False,
    }


def _of(kind: Any) -> Schema:
    origin, arguments = get_origin(kind), get_args(kind)
    if isinstance(kind, typing.NewType):
        # Steps, lengths and the like may be given as dates or with a unit.
        plain = _of(kind.__supertype__)
        has_units = plain and kind not in (units.Crane, units.VesselId)
        return {"type": ["number", "string"]} if has_units else plain
    if kind in _SIMPLE:
        return {"type": _SIMPLE[kind]}
    if is_literal(kind):
        return {"enum": list(arguments)}
    if origin in (types.UnionType, typing.Union):
        return {"anyOf": [_of(option) for option in arguments]}
    if origin in (list, tuple):
        return {"type": "array", "items": _of(arguments[0])}
    if origin in (dict, Mapping):
        return {"type": "object", "additionalProperties": _of(arguments[1])}
    if isinstance(kind, type) and issubclass(kind, date):
        return _of(str)
    if attrs.has(kind):
        attrs.resolve_types(kind)
        fields = [f for f in saved_fields(kind) if not (kind is Vessel and f.name == "extra")]
        properties = {f.name: _of(f.type) | f.metadata.get("schema", {}) for f in fields}
        return _table(properties, tuple(f.name for f in fields if f.default is attrs.NOTHING))
    return {}
