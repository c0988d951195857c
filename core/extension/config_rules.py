"""The config's rules as an instance holds them: with their tables read, and ships by their ids."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from types import NoneType
from typing import Any, NamedTuple, get_args, get_origin

import attrs

from quayplan.domain.instance import Vessel
from quayplan.domain.words import joined
from quayplan.errors import InputError, located, suggest
from quayplan.extension.registry import Registry
from quayplan.files.plain_data import unstructure
from quayplan.units import VesselId


class Ship(NamedTuple):
    """A call as an entry may name it."""

    id: str
    name: str
    voyages: Sequence[str]
    sailed: bool = False

    @classmethod
    def of(cls, vessel: Vessel) -> "Ship":
        return cls(vessel.id, vessel.ship_name, [v for v in vessel.voyage.split("/") if v])


class ShipNames:
    """Finds the calls that a name may mean, whatever its case, spaces and punctuation."""

    def __init__(self, ships: Iterable[Ship]) -> None:
        self._ships = {ship.id: ship for ship in ships}
        self._by_key: dict[str, list[Ship]] = {}
        for ship in self._ships.values():
            names = [ship.id, ship.name, *(f"{ship.name} {voyage}" for voyage in ship.voyages)]
            for key in set(map(_key, names)):
                self._by_key.setdefault(key, []).append(ship)

    def id_of(self, name: str, voyage: str, fresh: bool) -> str:
        """The name as it was written, unless it means one call.

        A `fresh` entry, from today's table, is about a call that has not sailed, if there is one.
        """
        if name in self._ships and not (voyage or fresh):
            return name
        found = self._by_key.get(_key(name), [])
        if voyage:
            wanted = set(map(_key, voyage.split("/")))
            found = [s for s in found if not s.voyages or wanted & set(map(_key, s.voyages))]
        if fresh:
            found = [ship for ship in found if not ship.sailed] or found[-1:]
        return found[0].id if len(found) == 1 else f"{name} {voyage}".strip()

    def waiting(self, name: str, rules: Sequence[str]) -> str:
        """The note on entries for a name that is no id."""
        if len(found := self._by_key.get(_key(name), [])) > 1:
            calls = joined([ship.id for ship in found])
            return f"{joined(rules)}: {name!r} may be {calls}, so its entry waits; give its voyage"
        near = suggest(name, [ship.id for ship in self._ships.values() if not ship.sailed])
        return f"{joined(rules)}: no call is named {name!r} yet, so its entry waits; {near}"


def _key(text: str) -> str:
    """A spreadsheet drops the zeros before a voyage's number."""
    return re.sub(r"\b0+|[\W_]", "", text.casefold())


def config_rules(registry: Registry, ships: ShipNames, wanted: Collection[str]) -> dict[str, Any]:
    """The data of these rules of the config. A name that means no single call stays as it is."""
    rules = {}
    for name, data in unstructure(registry.config.rules).items():
        if name not in wanted:
            continue
        plugin = registry.plugins.get(name)
        kind = plugin.declaration.data if plugin else None
        if has_table(registry, name):
            parts = data if isinstance(data, list) else [data]
            rules[name] = list(_entries(registry, name, parts, ships))
        else:
            rules[name] = _with_ids(data, kind, ships)
    return rules


def has_table(registry: Registry, rule: str) -> bool:
    """Whether the config gives a `file` in place of the rule's list, or of one of its entries."""
    plugin = registry.plugins.get(rule)
    kind = plugin.declaration.data if plugin else None
    if get_origin(kind) not in (list, tuple, Sequence) or not attrs.has(get_args(kind)[0]):
        return False
    has_own_file = "file" in attrs.fields_dict(get_args(kind)[0])
    return not has_own_file and any(registry.config.tables_of(rule))


def _entries(registry: Registry, rule: str, parts: list[Any], ships: ShipNames) -> Iterator[Any]:
    kind, config = get_args(registry.plugins[rule].declaration.data)[0], registry.config
    readers = [r.read_entries for _, r in registry.offers("readers") if r.read_entries]
    if not readers:
        raise InputError(located(config.source, f"rules.{rule}: switch on a reader of tables"))
    for part in parts:
        if part in unstructure(config.tables_of(rule)):
            rows = readers[0](f"rules.{rule}", part, kind, config)
            yield from (_with_ids(row, kind, ships, fresh=True) for row in rows)
        else:
            yield _with_ids(part, kind, ships)


def _with_ids(data: Any, kind: Any, ships: ShipNames, voyage: str = "", fresh: bool = False) -> Any:
    """Data that does not fit its type is left as it is, for its rule to refuse."""
    inner = [part for part in get_args(kind) if part not in (NoneType, Ellipsis)]
    if kind is VesselId:
        return ships.id_of(data, voyage, fresh) if isinstance(data, str) else data
    if len(inner) == 1 and NoneType in get_args(kind):
        return _with_ids(data, inner[0], ships, voyage, fresh)
    if isinstance(data, Mapping) and attrs.has(kind):
        kinds = {field.name: field.type for field in attrs.fields(attrs.resolve_types(kind))}
        entry = dict(data)
        voyage = str(entry.pop("voyage", "")) if takes_voyage(kind) else ""
        return {k: _with_ids(v, kinds.get(k), ships, voyage, fresh) for k, v in entry.items()}
    if isinstance(data, Mapping) and len(inner) == 2:
        keys = (_with_ids(key, inner[0], ships) for key in data)
        values = (_with_ids(value, inner[1], ships) for value in data.values())
        return dict(zip(keys, values, strict=True))
    if isinstance(data, list) and inner:
        return [_with_ids(item, inner[0], ships, fresh=fresh) for item in data]
    return data


def takes_voyage(kind: Any) -> bool:
    """Whether an entry of this class names one ship, so that a `voyage` can stand beside it."""
    kinds = {field.name: field.type for field in attrs.fields(attrs.resolve_types(kind))}
    return list(kinds.values()).count(VesselId) == 1 and "voyage" not in kinds
