"""The hooks. The readers themselves are imported only when a table is read."""

import os
import re
from pathlib import Path

import attrs

from quayplan.domain.instance import Instance
from quayplan.domain.words import joined
from quayplan.extension.config import Config
from quayplan.extension.hooks import Declaration, hookimpl
from quayplan.extension.readers import Reader
from quayplan.files import disk
from quayplan.plugins.formats.tables.settings import SECTIONS, TableConfig

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_DCSA_KEY = re.compile(rb'"(?:vesselSchedules|carrierServiceCode)"\s*:')


@hookimpl
def declare() -> Declaration:
    return Declaration("Tables of calls: CSV, TSV, xlsx and DCSA schedules", sections=SECTIONS)


@hookimpl
def readers() -> list[Reader]:
    return [Reader(SUFFIXES, _read_table, _other_files), Reader((".json",), _read_dcsa)]


@hookimpl
def amend(instance: Instance, config: Config) -> Instance:
    """One config serves a table and the instance made from it, but only shapes the first."""
    unused, path = [f"[{name}]" for name in SECTIONS if name in config.sections], instance.source
    if not unused or Path(path).suffix.lower() in SUFFIXES or _is_dcsa(Path(path)):
        return instance
    note = (
        f"{path} has its own terminal, horizon and vessels, "
        f"so the config's {joined(unused)} {'do' if unused[1:] else 'does'} not apply to them"
    )
    return attrs.evolve(instance, notes=(*instance.notes, note))


def _read_table(path: Path, config: Config) -> Instance:
    from quayplan.plugins.formats.tables.assembly import assemble
    from quayplan.plugins.formats.tables.layout import read_table

    return assemble(
        path, config, lambda setup, usual: read_table(path, setup.table, usual, "table", ["eta"])
    )


def _read_dcsa(path: Path, config: Config) -> Instance | None:
    if not _is_dcsa(path):
        return None
    from quayplan.plugins.formats.tables.assembly import assemble
    from quayplan.plugins.formats.tables.dcsa import read_schedules

    return assemble(path, config, lambda setup, usual: read_schedules(path, setup, usual))


def _is_dcsa(path: Path) -> bool:
    # A pipe can be read only once, so it is left to the reader of instances.
    if path.suffix.lower() != ".json" or not os.path.isfile(path):  # noqa: PTH113 (never raises)
        return False
    content = disk.read_bytes(path).replace(b"\0", b"")
    return b'"quayplan-' not in content and _DCSA_KEY.search(content) is not None


def _other_files(config: Config) -> list[Path]:
    lengths = TableConfig.of(config).lengths
    return [config.path(lengths.file)] if lengths else []
