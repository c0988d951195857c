"""Plain data (JSON, TOML) to and from attrs classes, strictly, with errors that name the place."""

import difflib
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from datetime import date, datetime, time
from functools import cache, partial
from types import UnionType
from typing import Any, Literal, TypeVar, get_args, get_origin

import attrs
import cattrs
from cattrs.cols import is_mapping, is_sequence
from cattrs.errors import ClassValidationError, IterableValidationError
from cattrs.gen import make_dict_structure_fn

from quayplan import fields
from quayplan.domain.instance import Instance
from quayplan.errors import InputError, listed, located, suggest
from quayplan.files.quantities import READERS

T = TypeVar("T")
Hook = Callable[[Any, Any], Any]
_PLAIN: dict[Any, Callable[[Any], Any]] = {
    int: fields.as_whole,
    float: fields.as_number,
    str: fields.as_text,
    bool: fields.as_flag,
    datetime: fields.as_moment,
}
_instance: ContextVar[Instance | None] = ContextVar("instance")


def structure(data: object, kind: type[T] | Any, where: str = "", on: Instance | None = None) -> T:
    """Build `kind` from plain data. The InputError lists every fault, each after `where`.

    The types of `quayplan.units` are read `on` an instance's steps, sections and vessels.
    """
    token = _instance.set(on)
    try:
        result: T = _converter().structure(data, kind)
    except (cattrs.BaseValidationError, ValueError) as error:
        raise InputError(listed([located(where, f) for f in _faults(error, data, [])])) from None
    finally:
        _instance.reset(token)
    return result


def unstructure(value: Any) -> Any:
    """Plain data for `value`. Fields that are None are left out, and `extra` is laid flat.

    So are empty fields that are marked `sparse`, which few files have a use for.
    """
    if attrs.has(type(value)):
        plain = {
            field.name: unstructure(item)
            for field in saved_fields(type(value))
            if (item := getattr(value, field.name)) is not None
            and (item or not field.metadata.get("sparse"))
        }
        extra = plain.pop("extra", {})
        return plain | extra
    if isinstance(value, Mapping):
        return {key: unstructure(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [item if type(item) is int else unstructure(item) for item in value]
    return value.isoformat() if isinstance(value, date | time) else value


def saved_fields(kind: Any) -> "list[attrs.Attribute[Any]]":
    return [field for field in attrs.fields(kind) if field.metadata.get("saved", True)]


@cache
def _converter() -> cattrs.Converter:
    """One that never coerces."""
    converter = cattrs.Converter()
    converter.register_structure_hook_factory(attrs.has, _class_hook)
    converter.register_structure_hook_factory(_is_list, _list_hook)
    converter.register_structure_hook_factory(is_mapping, _table_hook)
    converter.register_structure_hook_func(is_literal, _literal)
    converter.register_structure_hook_func(_is_one_or_list, _one_or_list)
    for kind in (*_PLAIN, *READERS):
        converter.register_structure_hook(kind, partial(_scalar, kind))
    return converter


def _scalar(kind: Any, value: Any, _: Any) -> Any:
    if kind in _PLAIN:
        return _PLAIN[kind](value)
    instance = _instance.get()
    # Without an instance, as in a plugin's settings, a step is a plain number.
    return READERS[kind](instance, value) if instance else _PLAIN[kind.__supertype__](value)


def _is_list(kind: Any) -> bool:
    is_uniform = get_origin(kind) is tuple and len(set(get_args(kind))) == 1
    return is_sequence(kind) or (is_uniform and len(get_args(kind)) > 1)


def _is_one_or_list(kind: Any) -> bool:
    """Such as `Table | list[Table]`."""
    return isinstance(kind, UnionType) and get_origin(get_args(kind)[-1]) is list


def _one_or_list(value: object, kind: Any) -> Any:
    return _converter().structure(value, get_args(kind)[isinstance(value, list | tuple)])


def is_literal(kind: Any) -> bool:
    return get_origin(kind) is get_origin(Literal[0])


def _literal(value: object, kind: Any) -> object:
    if value not in (known := get_args(kind)):
        raise InputError(f"cannot be {fields.shown(value)}; {suggest(str(value), map(str, known))}")
    return value


def _list_hook(kind: Any, converter: cattrs.Converter) -> Hook:
    """cattrs would take a string for a list of its letters."""
    items = cattrs.cols.list_structure_factory(list[get_args(kind)[0]], converter)  # type: ignore[misc, arg-type]
    container = tuple if get_origin(kind) is tuple else list
    return lambda value, _: container(items(_shaped(value, list | tuple, "list"), kind))


def _table_hook(kind: Any, converter: cattrs.Converter) -> Hook:
    items = cattrs.cols.mapping_structure_factory(kind, converter)
    return lambda value, _: items(_shaped(value, Mapping, "table"), kind)


def _shaped(value: Any, shape: Any, name: str) -> Any:
    if not isinstance(value, shape):
        raise InputError(f"must be a {name}, not {fields.shown(value)}")
    return value


def _class_hook(kind: Any, converter: cattrs.Converter) -> Hook:
    attrs.resolve_types(kind)
    known = {field.name: field for field in saved_fields(kind)}
    takes_extra = known.pop("extra", None) is not None
    labels = {name for name, field in known.items() if field.metadata.get("label")}
    required = [name for name, field in known.items() if field.default is attrs.NOTHING]
    inner, table = make_dict_structure_fn(kind, converter), f"table with {', '.join(known)}"

    def hook(value: Any, _: Any) -> Any:
        unknown = [key for key in _shaped(value, Mapping, table) if key not in known]
        missing = [name for name in required if name not in value]
        if missing or (unknown and not takes_extra):
            raise _KeyFaults(_key_faults(unknown, missing, list(known), takes_extra))
        if takes_extra:
            # A label that is no text can only be a plugin's field of the same name.
            unknown += [key for key in value if key in labels and not isinstance(value[key], str)]
            extra = {key: value[key] for key in unknown}
            value = {key: value[key] for key in value if key not in extra} | {"extra": extra}
        return inner(value, kind)

    return hook


class _KeyFaults(ValueError):
    """args[0] holds one message for each key that is unknown or missing."""


def _key_faults(
    unknown: list[str], missing: list[str], known: list[str], lenient: bool
) -> list[str]:
    faults = []
    for key in map(str, unknown):
        meant = difflib.get_close_matches(key.lower(), missing, n=1)
        missing = [name for name in missing if name not in meant]
        if meant or not lenient:
            faults.append(f"unknown key {fields.shown(key)}; {suggest(key, meant or known)}")
    return faults + [f"{name} is missing; add it" for name in missing]


def _faults(error: BaseException, data: Any, path: list[str]) -> Iterator[str]:
    place = ": ".join(path)
    if isinstance(error, ClassValidationError | IterableValidationError):
        noted, plain = error.group_exceptions()
        for inner, note in noted:
            key = note.name if isinstance(error, ClassValidationError) else note.index  # type: ignore[union-attr]
            yield from _faults(inner, _child(data, key), _descend(path, key, _child(data, key)))
        for inner in plain:
            yield located(place, str(inner))
    elif isinstance(error, _KeyFaults):
        yield from (located(place, fault) for fault in error.args[0])
    else:
        yield f"{place} {error}".strip()


def _child(data: Any, key: Any) -> Any:
    try:
        return data[key]
    except (LookupError, TypeError):
        return None


def _descend(path: list[str], key: object, child: object) -> list[str]:
    """Name list items as people do: "vessel V03" for the one with that id, else by number."""
    if not isinstance(key, int):
        return [*path, str(key)]
    parent = path[-1] if path else ""
    if isinstance(child, Mapping) and isinstance(child.get("id"), str) and child["id"].strip():
        return [*path[:-1], f"{parent.removesuffix('s')} {child['id']}"]
    return [*path[:-1], f"{parent} entry {key + 1}".strip()]
