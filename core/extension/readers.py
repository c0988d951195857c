"""Inputs, through the readers that plugins offer."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import attrs

from quayplan.domain import gaps
from quayplan.domain.instance import Instance
from quayplan.domain.words import joined
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.extension.plugin import Plugin, blamed_on
from quayplan.extension.registry import Registry
from quayplan.files import disk
from quayplan.files.sources import Records, as_source


@attrs.frozen
class Reader:
    """Reads instances from files whose names end in one of `suffixes`."""

    suffixes: tuple[str, ...]
    read: Callable[[Any, Config], Instance | None]
    """Returns None if the content is another reader's. `disk` also reads an open file's path.

    With `Records.suffix` among its suffixes, it is given tables that are in memory too."""
    read_entries: Callable[[str, Any, type, Config], tuple[list[Any], list[str]]] | None = None
    """Gives a rule's entries and notes on them, from its section of the config and their class."""


def read_source(given: object, registry: Registry) -> Instance:
    """The instance in a file, an open file or a frame, with notes on all that it lacks."""
    source = as_source(given)
    name = str(given if isinstance(given, str) else source)
    offers: list[tuple[Plugin, Reader]] = registry.offers("readers")
    plugin, instance = _first_to_read(source, offers, registry.config)
    others = (other for other, _ in offers if other is not plugin)
    idle = _idle_settings(name, dict.fromkeys(others), registry.config)
    return with_lacks(attrs.evolve(instance, notes=(*instance.notes, *idle)), name)


def with_lacks(instance: Instance, name: str) -> Instance:
    lacks = (*gaps.skipped_notes(instance.skipped), *gaps.assumed_notes(instance))
    notes = (*instance.notes, *(f"{name}: {note}" for note in lacks))
    return attrs.evolve(instance, source=name, notes=notes)


def _first_to_read(
    source: Path | Records, offers: list[tuple[Plugin, Reader]], config: Config
) -> tuple[Plugin, Instance]:
    known = sorted({end for _, reader in offers for end in reader.suffixes if end.startswith(".")})
    suffix = source.suffix.lower()
    if isinstance(source, disk.HeldFile) and suffix not in known:
        suffix = ".json" if source.looks_like_json else ".csv"
    for plugin, reader in offers:
        with blamed_on(plugin.name, f"to read {source}"):
            instance = reader.read(source, config) if suffix in reader.suffixes else None
        if instance is not None:
            return plugin, instance
    if isinstance(source, Path):
        disk.read_bytes(source)
    raise InputError(f"{source}: unknown kind of input; give a file of {', '.join(known)}")


def _idle_settings(name: str, others: Iterable[Plugin], config: Config) -> Iterator[str]:
    """One config serves a table and the instance made from it, but only shapes the first."""
    sections = (section for plugin in others for section in plugin.declaration.sections)
    if idle := [f"[{section}]" for section in sections if section in config.sections]:
        yield (
            f"{name} has its own terminal, horizon and vessels, "
            f"so the config's {joined(idle)} {'do' if idle[1:] else 'does'} not apply to them"
        )
