"""Ties the steps in rules' data to dates, and puts the config's rules beside the record's."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, get_args

import attrs

from quayplan.extension.config_rules import Ship, ShipNames, config_rules
from quayplan.extension.registry import Registry
from quayplan.extension.walking import Convert, converted
from quayplan.files.plain_data import unstructure
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.record.record import Record
from quayplan.units import Instant, SectionDown, SectionUp, StepDown, StepUp

_TIMES, _PLACES = (StepDown, StepUp, Instant), (SectionDown, SectionUp)


def dated(data: Any, kind: Any, grid: Grid) -> Any:
    """A rule's data with dates for its steps and metres for its sections."""

    def convert(number: float, unit: Any, _: str) -> str:
        if unit in _TIMES:
            return grid.moment(number).isoformat()
        return f"{grid.metres(int(number)):.10g} m"

    return _converted(data, kind, convert)


def all_dated(rules: Mapping[str, Any], grid: Grid, registry: Registry) -> dict[str, Any]:
    return {name: dated(data, registry.data_type(name), grid) for name, data in rules.items()}


def ship_names(record: Record) -> ShipNames:
    return ShipNames(
        Ship(call.id, call.told.name, call.told.voyages, call.standing in ("sailed", "withdrawn"))
        for call in record.calls.values()
    )


def written_rules(
    record: Record, registry: Registry, notes: list[str] | None = None
) -> dict[str, Any]:
    """The config's rules, with their tables as they are now."""
    return config_rules(registry, ship_names(record), registry.config.rules, notes)


def renewed(record: Record, grid: Grid, registry: Registry) -> Record:
    """With what it keeps about the config's rules, as they are now.

    An entry that has steps keeps its step 0, and a new one counts from the grid's. An entry is
    known again by any one of its times, so that the others can be edited. A removed entry is
    forgotten once the config lacks it, so one that is written anew holds again.
    """
    rules, start = written_rules(record, registry), grid.moment(0)
    anchors: dict[str, datetime] = {}
    for name, data in rules.items():
        for entry, kind in _entries(data, registry.data_type(name)):
            keys = _keys(name, entry, kind)
            anchor = next((record.anchors[key] for key in keys if key in record.anchors), start)
            anchors |= dict.fromkeys(keys, anchor)
    record = attrs.evolve(record, anchors=anchors)
    removed = tuple(
        (name, written)
        for name, data in rules.items()
        for written, tied in _tied(name, data, record, grid, registry)
        if (name, written) in record.removed or (name, tied) in record.removed
    )
    return attrs.evolve(record, removed=removed)


def rules_of(record: Record, grid: Grid, registry: Registry, notes: list[str]) -> dict[str, Any]:
    """The config's rules, less the entries that the planner removed, and the record's own."""
    rules = dict(record.rules)
    for name, data in written_rules(record, registry, notes).items():
        own = rules.get(name, [])
        gone = [*own, *(entry for rule, entry in record.removed if rule == name)]
        forms = _tied(name, data, record, grid, registry)
        if isinstance(data, list):
            kept = [tied for written, tied in forms if written not in gone and tied not in gone]
            rules[name] = [*kept, *own]
        else:
            rules[name] = next(forms)[1]
    return rules


def apart_from_config(record: Record, config_rules: Mapping[str, Any]) -> Record:
    """For a record whose rules came from an instance that had the config's in it."""
    rules, removed = dict(record.rules), []
    for name, data in unstructure(config_rules).items():
        held = rules.pop(name, [])
        if isinstance(data, list):
            removed += [(name, entry) for entry in data if entry not in held]
            own = [entry for entry in held if entry not in data]
            rules |= {name: own} if own else {}
    return attrs.evolve(record, rules=rules, removed=tuple(removed))


def _tied(
    rule: str, data: Any, record: Record, grid: Grid, registry: Registry
) -> Iterator[tuple[Any, Any]]:
    """Each entry of the config as it is written, and with the dates that its steps stand for."""
    for entry, kind in _entries(data, registry.data_type(rule)):
        starts = [record.anchors[key] for key in _keys(rule, entry, kind) if key in record.anchors]
        if starts:
            horizon = attrs.evolve(grid.horizon, start=starts[0])
            yield entry, dated(entry, kind, attrs.evolve(grid, horizon=horizon))
        else:
            yield entry, entry


def _entries(data: Any, kind: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(data, list):
        yield from ((entry, next(iter(get_args(kind)), None)) for entry in data)
    else:
        yield data, kind


def _keys(rule: str, entry: Any, kind: Any) -> list[str]:
    keys = []

    def note(number: float, unit: Any, field: str) -> float:
        if unit in _TIMES:
            keys.append(f"{rule} {field} {number:g}")
        return number

    _converted(entry, kind, note)
    return keys


def _converted(data: Any, kind: Any, convert: Convert) -> Any:
    """With its bare steps and sections passed through `convert`."""

    def numbers(part: Any, kind: Any, field: str) -> Any:
        if isinstance(part, Mapping) and attrs.has(kind):
            fields = attrs.fields(attrs.resolve_types(kind))
            # A step that is left to its default counts from step 0 too.
            usual = {
                f.name: f.default for f in fields if f.type in _TIMES and type(f.default) is int
            }
            return {**usual, **part}
        is_number = type(part) is int or (type(part) is float and kind is Instant)
        return convert(part, kind, field) if is_number and kind in (*_TIMES, *_PLACES) else part

    return converted(data, kind, numbers)
