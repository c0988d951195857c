"""Takes vessels out of an instance, and out of the rules that name them, whichever the plugin."""

from collections.abc import Collection, Mapping
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin

import attrs

from quayplan.errors import InputError
from quayplan.extension.rule_set import RuleSet
from quayplan.files.plain_data import structure, unstructure
from quayplan.files.quantities import converter_for
from quayplan.units import VesselId

R = TypeVar("R", bound=RuleSet)
_GONE: Any = object()


def leave_out(rule_set: R, names: Collection[str]) -> R:
    """The same rules for the other vessels."""
    instance = rule_set.instance
    if not (names := instance.index.keys() & names):
        return rule_set
    vessels = {vessel.id: vessel for vessel in instance.vessels if vessel.id not in names}
    pruner = _Pruner(rule_set, names)
    for rule in rule_set.rules:
        if kind := rule.plugin.declaration.vessel_fields:
            for name, vessel in vessels.items():
                extra = pruner.fields(vessel.extra, kind)
                kept = {key: value for key, value in extra.items() if value is not _GONE}
                vessels[name] = attrs.evolve(vessel, extra=kept)
    scenarios = [
        attrs.evolve(scenario, vessels={n: r for n, r in scenario.vessels.items() if n in vessels})
        for scenario in instance.scenarios
    ]
    rules = rules_without(rule_set, names)
    rest = attrs.evolve(instance, vessels=vessels.values(), scenarios=scenarios, rules=rules)
    # The config's rules are in the instance by now.
    built = RuleSet.build(rest, attrs.evolve(rule_set.config, rules={}))
    return attrs.evolve(rule_set, **attrs.asdict(built, recurse=False))


def rules_without(rule_set: RuleSet, names: Collection[str]) -> dict[str, Any]:
    """The rules' plain data, less the entries that are about `names`."""
    rules, pruner = dict(rule_set.instance.rules), _Pruner(rule_set, names)
    for rule in rule_set.rules if names else ():
        if rule.name in rules:
            kind = rule.plugin.declaration.data
            rules[rule.name] = pruner.pruned(unstructure(rules[rule.name]), kind)
    return {name: data for name, data in rules.items() if data is not _GONE}


@attrs.frozen
class _Pruner:
    rule_set: RuleSet
    names: Collection[str]

    def pruned(self, data: Any, kind: Any) -> Any:
        inner = [part for part in get_args(kind) if part not in (NoneType, Ellipsis)]
        if kind is VesselId:
            return _GONE if data in self.names else data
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
            structure(entry, kind, converter=converter_for(self.rule_set.instance))
        except InputError:
            return False
        return True
