"""The hooks. The readers themselves are imported only when a table is read."""

from pathlib import Path
from typing import Any

from quayplan.domain.instance import Instance
from quayplan.extension.config import Config
from quayplan.extension.hooks import Declaration, hookimpl
from quayplan.extension.readers import Reader
from quayplan.files.sources import Records
from quayplan.plugins.formats.tables.kinds import SUFFIXES, is_dcsa
from quayplan.plugins.formats.tables.settings import SECTIONS


@hookimpl
def declare() -> Declaration:
    summary = "Tables of calls: CSV, workbooks, web pages, data frames and DCSA schedules"
    return Declaration(summary, sections={n: k for n, k in SECTIONS.items() if n != "windows"})


@hookimpl
def readers() -> list[Reader]:
    tables = Reader((*SUFFIXES, Records.suffix), _read, _read_entries)
    return [tables, Reader((".json",), _read_dcsa)]


def _read(source: Path | Records, config: Config) -> Instance:
    from quayplan.plugins.formats.tables.assembly import read_calls

    return read_calls(source, config)


def _read_entries(section: str, given: Any, kind: type, config: Config) -> Any:
    from quayplan.plugins.formats.tables.entries import read_entries

    return read_entries(section, given, kind, config)


def _read_dcsa(path: Path, config: Config) -> Instance | None:
    return _read(path, config) if is_dcsa(path) else None
