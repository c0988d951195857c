"""Columns for the fields of a vessel that rules read, such as a draft."""

import re
from collections.abc import Sequence
from types import UnionType
from typing import Any, Union, get_args, get_origin

import attrs

from quayplan import fields, units
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.extension.registry import Registry
from quayplan.plugins.formats.tables.numbers import COUNT, METRES, MONEY, Quantity
from quayplan.plugins.formats.tables.text import FLAGS, Cell, as_text, key

DATES = (units.StepDown, units.StepUp)
_TIMES = dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "h")
_TIMES |= dict.fromkeys(("min", "mins", "minutes"), "min")
_PLACES = (units.SectionDown, units.SectionUp)


def rule_fields(config: Config) -> dict[str, Any]:
    """The type of each field that an active plugin reads."""
    plugins = [plugin for plugin in Registry(config).plugins.values() if not plugin.inactive]
    plugins = [p for p in plugins if p.name in config.rules or not p.declaration.needs_data]
    classes: list[Any] = [plugin.declaration.vessel_fields for plugin in plugins]
    return {
        field.name: _as_read(field.type)
        for kind in filter(None, classes)
        for field in attrs.fields(attrs.resolve_types(kind))
        # Many exports have a column Pilotage that means something else.
        if field.name != "pilotage" or "port_stay" in config.rules
    }


def _as_read(kind: Any) -> Any:
    if get_origin(kind) in (Union, UnionType):
        kind = next(part for part in get_args(kind) if part is not type(None))
    return float if kind is units.Rate else kind


def quantity_of(name: str, kind: Any) -> Quantity | None:
    """How to read the field, if it is a number. Its rule checks the range."""
    if kind in _PLACES:
        return METRES
    if name == "longest_bay":
        return COUNT
    if kind not in (float, int, units.Crane):
        return None
    known = MONEY.units if "cost" in name else METRES.units
    return Quantity(known, low=-MONEY.high, whole=kind is not float)


def from_number(value: float, kind: Any) -> Any:
    if kind in _PLACES:
        return f"{value:f} m"
    return value if kind in (float, units.Offset) else int(value)


def from_text(cell: Cell, kind: Any, unit: str = "") -> Any:
    """`unit` is what the column's header states."""
    text = as_text(cell)
    if kind in (units.Duration, units.Offset) and re.fullmatch(r"\d{1,9}([.,]\d{1,2})?", text):
        if unit.lower() in _TIMES:
            return f"{text.replace(',', '.')} {_TIMES[unit.lower()]}"
        if kind is units.Offset:
            return float(text.replace(",", "."))
    if kind is bool:
        if key(text) not in FLAGS:
            raise InputError(f"{fields.shown(text)} is neither yes nor no; correct it")
        return FLAGS[key(text)]
    if get_origin(kind) in (list, tuple, Sequence):
        item = get_args(kind)[0]
        parts = re.split(r"[,;/ ]+" if item in (int, units.Crane) else "[,;]", text)
        return [from_text(part.strip(), item) for part in parts if part.strip()]
    if kind in (int, float, units.Crane, units.Duration, units.Interval) and re.fullmatch(
        r"\d{1,9}", text
    ):
        return int(text)
    if kind is float and re.fullmatch(r"\d{1,9}\.\d+", text):
        return float(text)
    return text
