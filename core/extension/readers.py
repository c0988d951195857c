"""Input files, through the readers that plugins offer."""

from collections.abc import Callable, Iterable
from pathlib import Path

import attrs

from quayplan.domain.instance import Instance
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.extension.plugin import Plugin, blamed_on
from quayplan.extension.registry import Registry
from quayplan.files import disk


@attrs.frozen
class Reader:
    """Reads instances from files whose names end in one of `suffixes`."""

    suffixes: tuple[str, ...]
    read: Callable[[Path, Config], Instance | None]
    """Returns None if the content is another reader's."""
    other_files: Callable[[Config], Iterable[Path]] = lambda config: ()
    """Further files that it reads, which must not be overwritten."""


def read_file(path: Path, registry: Registry) -> Instance:
    offers: list[tuple[Plugin, Reader]] = registry.offers("readers")
    known = sorted({suffix for _, reader in offers for suffix in reader.suffixes if suffix})
    for plugin, reader in offers:
        if path.suffix.lower() in reader.suffixes:
            with blamed_on(plugin.name, f"to read {path}"):
                if (instance := reader.read(path, registry.config)) is not None:
                    return instance
    disk.read_bytes(path)
    raise InputError(f"{path}: unknown kind of input; give a file of {', '.join(known)}")


def input_files(config: Config) -> list[Path]:
    """The config itself, and the files that it makes quayplan read."""
    named = [config.path(name) for name in config.load if name.endswith(".py")]
    for _, reader in Registry(config).offers("readers"):
        named += reader.other_files(config)
    return [Path(config.source), *named] if config.source else named
