"""The config's rules as an instance holds them: with their tables read, and ships by their ids."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, get_args, get_origin

import attrs

from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.words import joined
from quayplan.errors import InputError, located, suggest
from quayplan.extension.config import Config
from quayplan.extension.registry import Registry
from quayplan.extension.walking import converted, for_its_vessels, kinds_of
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

    def waiting(self, absent: Mapping[str, Sequence[str]]) -> Iterator[str]:
        """A note for each of these names that is no call's id, with the rules that use it."""
        coming = [ship.id for ship in self._ships.values() if not ship.sailed]
        for name in (name for name in absent if name not in self._ships):
            if len(found := self._by_key.get(_key(name), [])) > 1:
                calls = joined([ship.id for ship in found])
                told = f"{name!r} may be {calls}, so its entry waits; give its voyage"
            else:
                told = f"no call is named {name!r} yet, so its entry waits; {suggest(name, coming)}"
            yield f"{joined(absent[name])}: {told}"


def _key(text: str) -> str:
    """A spreadsheet drops the zeros before a voyage's number."""
    return re.sub(r"\b0+|[\W_]", "", text.casefold())


def with_config_rules(instance: Instance, config: Config, registry: Registry) -> Instance:
    """A config and its tables may name ships of other weeks, so such entries only get a note."""
    wanted = config.rules.keys() - set(instance.tabled)
    if not wanted or config.is_held_by(instance):
        return instance
    sailed = (Ship.of(gone.vessel)._replace(sailed=True) for gone in instance.sailed)
    ships, notes = ShipNames([*sailed, *map(Ship.of, instance.vessels)]), list[str]()
    written = config_rules(registry, ships, wanted, notes)
    added, absent = for_its_vessels(attrs.evolve(instance, rules=written), registry)
    for key, data in added.rules.items():
        own = unstructure(instance.rules.get(key, data))
        if own != data and own != _before_they_came(instance, key, data, registry):
            raise InputError(
                f"the rule {key!r} stands both in {instance.source or 'the instance'} and, "
                f"differently, in {config.source or 'the config'}; keep one"
            )
    notes += ships.waiting(absent)
    return attrs.evolve(
        instance,
        rules={**instance.rules, **added.rules},
        tabled=(*instance.tabled, *(name for name in written if _tables_of(registry, name))),
        notes=(*instance.notes, *(note for note in notes if note not in instance.notes)),
    )


def _before_they_came(instance: Instance, rule: str, data: Any, registry: Registry) -> Any:
    """The data without the entries about vessels that the instance's own data does not name."""
    own = attrs.evolve(instance.without(instance.index), rules={rule: instance.rules[rule]})
    _, named = for_its_vessels(own, registry)
    earlier = attrs.evolve(instance.without(instance.index.keys() - named), rules={rule: data})
    return for_its_vessels(earlier, registry)[0].rules.get(rule)


def with_vessels(instance: Instance, added: Iterable[Vessel], config: Config) -> Instance:
    """With further vessels, and with the config's entries that have waited for them."""
    fuller = attrs.evolve(instance, vessels=[*instance.vessels, *added], tabled=())
    return with_config_rules(fuller, config, Registry(config))


def rules_about(instance: Instance, vessel: Vessel, config: Config) -> Sequence[str]:
    """The config's rules that name the vessel."""
    registry = Registry(config)
    written = config_rules(registry, ShipNames([Ship.of(vessel)]), config.rules)
    nobody = attrs.evolve(instance.without(instance.index), rules=written)
    return for_its_vessels(nobody, registry)[1].get(vessel.id, ())


def config_rules(
    registry: Registry, ships: ShipNames, wanted: Collection[str], notes: list[str] | None = None
) -> dict[str, Any]:
    """The data of these rules of the config. A name that means no single call stays as it is.

    `notes` gets what the reader says of their tables.
    """
    config, rules = registry.config, dict[str, Any]()
    for name in (name for name in config.rules if name in wanted):
        data, kind = unstructure(config.rules[name]), registry.data_type(name)
        if not (tables := _tables_of(registry, name)):
            rules[name] = _with_ids(data, kind, ships, fresh=False)
            continue
        readers = [r.read_entries for _, r in registry.offers("readers") if r.read_entries]
        if not readers:
            raise InputError(located(config.source, f"rules.{name}: switch on a reader of tables"))
        rules[name] = []
        for part in data if isinstance(data, list) else [data]:
            entries = [part]
            if part in tables:
                entries, said = readers[0](f"rules.{name}", part, get_args(kind)[0], config)
                if notes is not None:
                    notes += said
            rules[name] += _with_ids(entries, kind, ships, fresh=part in tables)
    return rules


def _tables_of(registry: Registry, rule: str) -> list[Any]:
    """Each `file` that the config gives in place of the rule's list, or of one of its entries."""
    kind = registry.data_type(rule)
    if get_origin(kind) not in (list, tuple, Sequence) or not attrs.has(get_args(kind)[0]):
        return []
    if "file" in kinds_of(get_args(kind)[0]):
        return []
    data = unstructure(registry.config.rules[rule])
    parts = data if isinstance(data, list) else [data]
    return [part for part in parts if isinstance(part, dict) and isinstance(part.get("file"), str)]


def _with_ids(data: Any, kind: Any, ships: ShipNames, fresh: bool) -> Any:
    def named(part: Any, kind: Any, _: str) -> Any:
        if isinstance(part, dict) and attrs.has(kind) and (field := ship_field(kind)):
            voyage = str(part.pop("voyage", ""))
            if isinstance(part.get(field), str):
                part[field] = part[field], voyage
        elif kind is VesselId and isinstance(part, str | tuple):
            name, voyage = (part, "") if isinstance(part, str) else part
            return ships.id_of(name, voyage, fresh)
        return part

    return converted(data, kind, named)


def ship_field(kind: type) -> str | None:
    """That of an entry which names one ship, so that a `voyage` can stand beside it."""
    ships = [name for name, own in kinds_of(kind).items() if own is VesselId]
    return ships[0] if len(ships) == 1 and "voyage" not in kinds_of(kind) else None
