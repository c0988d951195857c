"""Carries the rules' data over to a horizon that begins later, in the same dates and metres."""

from collections.abc import Mapping
from types import NoneType
from typing import Any, get_args

import attrs

from quayplan.extension.registry import Registry
from quayplan.files.plain_data import unstructure
from quayplan.units import StepDown, StepUp


def on_later_steps(rules: Mapping[str, Any], steps: int, registry: Registry) -> dict[str, Any]:
    """The same rules, where step 0 comes `steps` later."""
    kinds = {name: plugin.declaration.data for name, plugin in registry.plugins.items()}
    return {
        name: _shifted(data, kinds.get(name), steps) for name, data in unstructure(rules).items()
    }


def _shifted(data: Any, kind: Any, steps: int) -> Any:
    inner = [part for part in get_args(kind) if part not in (NoneType, Ellipsis)]
    if kind in (StepDown, StepUp):
        return data - steps if type(data) is int else data
    if isinstance(data, Mapping) and attrs.has(kind):
        fields = attrs.fields_dict(attrs.resolve_types(kind))
        # A step that is left to its default counts from step 0 too.
        usual = {
            n: f.default
            for n, f in fields.items()
            if f.type in (StepDown, StepUp) and type(f.default) is int
        }
        return {
            key: _shifted(value, fields[key].type if key in fields else None, steps)
            for key, value in {**usual, **data}.items()
        }
    if isinstance(data, Mapping) and len(inner) == 2:
        return {key: _shifted(value, inner[1], steps) for key, value in data.items()}
    if len(inner) == 1 and NoneType in get_args(kind):
        return _shifted(data, inner[0], steps)
    if isinstance(data, list) and inner:
        kinds = inner if len(inner) == len(data) > 1 else inner[:1] * len(data)
        return [_shifted(item, part, steps) for item, part in zip(data, kinds, strict=True)]
    return data


def with_config_changes(
    rules: Mapping[str, Any],
    carried: Mapping[str, Any],
    old: Mapping[str, Any],
    new: Mapping[str, Any],
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The rules with those of the `new` config in place of the `old` one's, which are `carried`.

    What the planner has added or removed stays so. Also returns the new config's as carried.
    """
    rules, kept = dict(rules), {}
    for name in old.keys() | new.keys():
        was, now = old.get(name), new.get(name)
        if was == now:
            kept[name] = carried[name]
        elif isinstance(was or now, list) and isinstance(now or [], list):
            pairs = list(zip(was or [], carried.get(name, []), strict=True))
            gone = [entry for written, entry in pairs if written not in (now or [])]
            kept[name] = [next((e for w, e in pairs if w == entry), entry) for entry in now or []]
            added = [
                entry for entry in now or [] if entry not in [*(was or []), *rules.get(name, [])]
            ]
            rules[name] = [entry for entry in rules.get(name, []) if entry not in gone] + added
        else:
            rules[name] = kept[name] = now
    return {n: d for n, d in rules.items() if d is not None}, {n: kept[n] for n in new}
