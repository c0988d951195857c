"""The numbers and texts in a table's columns, by field. A rule's fields, such as a draft, too."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import product
from types import UnionType
from typing import Any, Union, get_args, get_origin

import attrs

from quayplan import fields, units
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.extension.registry import Registry
from quayplan.extension.walking import kinds_of
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import CALLS, LABELS, Column
from quayplan.plugins.formats.tables.numbers import (
    COUNT,
    CRANES,
    METRES,
    MONEY,
    Quantity,
    read_numbers,
)
from quayplan.plugins.formats.tables.settings import LONGEST_SHIP, SHORTEST_SHIP
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import (
    FLAGS,
    UNCALCULATED,
    Cell,
    as_text,
    has_value,
    is_blank,
    is_placeholder,
    key,
    some,
)

_QUANTITIES = {
    "loa": attrs.evolve(METRES, low=SHORTEST_SHIP, high=LONGEST_SHIP),
    "position": METRES,
    "min_cranes": CRANES,
    "max_cranes": CRANES,
    "delay_cost": MONEY,
    "moves": COUNT,
    "remaining_moves": COUNT,
}
RULE_DATES = (units.StepDown, units.StepUp)
_TIMES = dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "h")
_TIMES |= dict.fromkeys(("min", "mins", "minutes"), "min")
_PLACES = (units.SectionDown, units.SectionUp)


def fields_of_rules(config: Config) -> dict[str, Any]:
    """The type of each field that an active plugin reads."""
    # A rule may read the status and the other labels too.
    own = CALLS.keys() - {"status", *LABELS} | {"imo", "call_sign"}
    plugins = [plugin for plugin in Registry(config).plugins.values() if not plugin.inactive]
    plugins = [p for p in plugins if p.name in config.rules or not p.declaration.needs_data]
    classes: list[Any] = [plugin.declaration.vessel_fields for plugin in plugins]
    return {
        name: as_read(kind)
        for entry in filter(None, classes)
        for name, kind in kinds_of(entry).items()
        # Many exports have a column Pilotage that means something else.
        if name not in own and (name != "pilotage" or "port_stay" in config.rules)
    }


def as_read(kind: Any) -> Any:
    if get_origin(kind) in (Union, UnionType):
        kind = next(part for part in get_args(kind) if part is not type(None))
    return float if kind is units.Rate else kind


def read_cells(table: Table, of_rules: Mapping[str, Any], step_minutes: int) -> None:
    """Add to the rows, which have their dates already. A rule's field gets an instance's form."""
    quantities = {name: _quantity_of(name, kind) for name, kind in of_rules.items()}
    wanted = {
        field: attrs.evolve(kind, step_minutes=step_minutes) if "cost" in field else kind
        for field, kind in (quantities | _QUANTITIES).items()
        if kind
    }
    read_numbers(table, wanted)
    kinds = {**dict.fromkeys(("name", "berth", *LABELS), str), **of_rules}
    for field, kind in kinds.items():
        for column, row in product(table.found.get(field, [])[:1], table.rows):
            with table.blaming(row, column):
                _read_text(table, row, field, column, kind)
    _excuse_placeholders(table, [field for field in table.found if field not in ("name", "eta")])


def _read_text(table: Table, row: Row, field: str, column: Column, kind: Any) -> None:
    cell, values = row.at(column.place), row.values
    if isinstance(value := values.get(field), datetime):
        values[field] = value.isoformat()
    elif isinstance(value, float):
        values[field] = _from_number(value, kind)
    elif cell == UNCALCULATED:
        if field not in LABELS:
            raise InputError(UNCALCULATED)
    elif has_value(cell) or (field == "name" and not is_blank(cell)):
        values[field] = _from_text(cell, kind, column.unit)
        # As "Amber Tern (AX4)" stands under "Vessel (Service)".
        both = re.fullmatch(r"(.+?) ?\(([^()]*)\)", as_text(cell)[:500]) if kind is str else None
        if both and (inner := table.vocabulary.field_of(column.unit)) in LABELS:
            values[field] = both[1]
            values.setdefault(inner, both[2])


def _excuse_placeholders(table: Table, optional: Sequence[str]) -> None:
    """Such as "n/a", which is no number and no date, but says as much as a blank."""
    for column in dict.fromkeys(c for field in optional for c in table.found[field]):
        rows = [row for row in table.rows if is_placeholder(row.at(column.place))]
        if rows and column not in table.found.get("eta", ()):
            words = some(list(dict.fromkeys(repr(row.at(column.place)) for row in rows)))
            labels = some([row.label for row in rows])
            table.note(f"{column}: {words} is taken for a blank, in {labels}")
            for row in rows:
                table.forgive(row, [column])


def _quantity_of(name: str, kind: Any) -> Quantity | None:
    """How to read the field, if it is a number. Its rule checks the range."""
    if kind in _PLACES:
        return METRES
    if name == "longest_bay":
        return COUNT
    if kind not in (float, int, units.Crane):
        return None
    known = MONEY.units if "cost" in name else METRES.units
    is_whole = kind is not float
    return Quantity(known, low=-MONEY.high, counts=is_whole, whole=is_whole)


def _from_number(value: float, kind: Any) -> Any:
    if kind in _PLACES:
        return f"{value:f} m"
    return value if kind in (float, units.Offset) else int(value)


def _from_text(cell: Cell, kind: Any, unit: str = "") -> Any:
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
        return [_from_text(part.strip(), item) for part in parts if part.strip()]
    may_be_whole = kind in (int, float, units.Crane, units.Duration, units.Interval)
    if may_be_whole and re.fullmatch(r"\d{1,9}", text):
        return int(text)
    if kind is float and re.fullmatch(r"\d{1,9}\.\d+", text):
        return float(text)
    return text
