"""Takes the entries about vessels that an instance lacks out of any plugin's data."""

from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

import attrs

from quayplan.domain.instance import Instance, Vessel
from quayplan.errors import InputError
from quayplan.extension.registry import Registry
from quayplan.files.plain_data import structure, unstructure
from quayplan.files.quantities import converter_for
from quayplan.units import VesselId

_GONE: Any = object()


def for_its_vessels(
    instance: Instance, registry: Registry
) -> tuple[Instance, dict[str, list[str]]]:
    """Without the rules' entries about vessels that it lacks. Also gives those rules, by vessel."""
    rules, vessels, absent = dict(instance.rules), list(instance.vessels), dict[str, list[str]]()
    for name, plugin in registry.plugins.items():
        pruner = _Pruner(instance)
        if name in rules:
            rules[name] = pruner.pruned(unstructure(rules[name]), plugin.declaration.data)
        if kind := plugin.declaration.vessel_fields:
            vessels = [pruner.vessel(vessel, kind) for vessel in vessels]
        for vessel_id in pruner.absent:
            absent.setdefault(vessel_id, []).append(name)
    rules = {name: data for name, data in rules.items() if data is not _GONE}
    return attrs.evolve(instance, vessels=vessels, rules=rules), absent


@attrs.frozen
class _Pruner:
    instance: Instance
    absent: set[str] = attrs.Factory(set)

    def vessel(self, vessel: Vessel, kind: Any) -> Vessel:
        values = self.fields(unstructure(vessel.extra), kind) if vessel.extra else {}
        kept = {key: value for key, value in values.items() if value is not _GONE}
        return vessel if kept == vessel.extra else attrs.evolve(vessel, extra=kept)

    def pruned(self, data: Any, kind: Any) -> Any:
        inner = [part for part in get_args(kind) if part not in (NoneType, Ellipsis)]
        if kind is VesselId:
            if not isinstance(data, str) or data in self.instance.index:
                return data
            self.absent.add(data)
            return _GONE
        if get_origin(kind) in (Union, UnionType):
            return self.pruned(data, inner[0]) if len(inner) == 1 else data
        if isinstance(data, Mapping) and attrs.has(kind):
            entry = self.fields(data, kind)
            whole = all(value is not _GONE for value in entry.values())
            return entry if whole and (entry == data or self._is_valid(entry, kind)) else _GONE
        if isinstance(data, Mapping) and len(inner) == 2:
            pairs = ((self.pruned(k, inner[0]), self.pruned(v, inner[1])) for k, v in data.items())
            return {key: value for key, value in pairs if key is not _GONE and value is not _GONE}
        if isinstance(data, list | tuple) and inner:
            kept = [kept for item in data if (kept := self.pruned(item, inner[0])) is not _GONE]
            # A pair is no pair without one of its vessels.
            return _GONE if len(inner) > 1 and len(kept) < len(data) else kept
        return data

    def fields(self, data: Mapping[str, Any], kind: Any) -> dict[str, Any]:
        kinds = {field.name: field.type for field in attrs.fields(attrs.resolve_types(kind))}
        return {key: self.pruned(value, kinds.get(key)) for key, value in data.items()}

    def _is_valid(self, entry: Mapping[str, Any], kind: Any) -> bool:
        """An entry may need more vessels than it has left."""
        try:
            structure(entry, kind, converter=converter_for(self.instance))
        except InputError:
            return False
        return True
