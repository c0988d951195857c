"""Reads an export for a running plan, and finds the time at which it was made."""

import hashlib
import json
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import attrs

from quayplan import fields
from quayplan.domain.horizon import Horizon
from quayplan.errors import InputError, about
from quayplan.files import disk
from quayplan.files.plain_data import unstructure
from quayplan.plugins.formats.tables.export import Export, read_export
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import NoRows
from quayplan.plugins.formats.tables.vessels import terminal_of
from quayplan.plugins.running import packing
from quayplan.plugins.running.doubts import Doubtful
from quayplan.plugins.running.matching import Exported
from quayplan.plugins.running.steps import NextStep, Step

_TIME_IN_A_NAME = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[T_ -]?(\d\d)[:.h-]?(\d\d)")


@attrs.frozen(kw_only=True)
class Request:
    export: disk.StrPath | Any = None
    """None for the last one again, with other `matches`."""
    now: datetime | str | None = None
    matches: Mapping[str, str] = attrs.Factory(dict)
    force: bool = False

    @property
    def stated_time(self) -> datetime | str | None:
        return self.now or time_in_name(self.export)


def time_in_name(export: object) -> datetime | None:
    name = export if isinstance(export, str | Path) else getattr(export, "name", "")
    found = _TIME_IN_A_NAME.search(Path(name).name) if isinstance(name, str | Path) else None
    try:
        return datetime.fromisoformat("{}-{}-{}T{}:{}".format(*found.groups())) if found else None
    except ValueError:
        return None


def read(request: Request, next_step: NextStep) -> Exported:
    config, last = next_step.config, next_step.last
    if last and not (last.instance.horizon.start and last.instance.terminal.section_metres):
        raise InputError(
            "this folder's plan has no dates or metres for an export to fit; give another folder"
        )
    clock = Horizon(steps=1, timezone=TableConfig.of(config).horizon.timezone)
    with about("now", mark=" "):
        now = clock.local(fields.as_moment(request.stated_time or datetime.now().astimezone()))
    now = now.replace(microsecond=0)
    export = _export(request, next_step, now)
    rows = (attrs.evolve(row, row="") for row in (*export.rows, *export.bad))
    lines = sorted(json.dumps(unstructure(row), default=str) for row in rows)
    entry = Exported(
        export=export,
        now=_on_the_clock_of(export, now, last),
        digest=hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16],
        matches=request.matches,
    )
    # As it will be read back, which gives each time a plain offset.
    return packing.unpacked(packing.packed(entry), Exported)


def _export(request: Request, next_step: NextStep, now: datetime) -> Export:
    config, decided = next_step.config, next_step.record.decided
    try:
        return read_export(request.export, config, now, decided)
    except NoRows as error:
        if next_step.last is None:
            raise
        if not request.force:
            raise Doubtful(str(error)) from None
    source = getattr(request.export, "name", str(request.export))
    terminal = terminal_of(source, TableConfig.of(config))
    return Export(
        source=source, terminal=terminal, rows=(), bad=(), notes=(), cut_short="", decided=decided
    )


def _on_the_clock_of(export: Export, now: datetime, last: Step | None) -> datetime:
    """Without a zone in the config, times have an offset only if the export's do."""
    times = [time for row in export.rows if (time := row.eta or row.ata)]
    known = last.instance.horizon.moment(0) if last else None
    if times and known and (known.tzinfo is None) != (times[0].tzinfo is None):
        raise InputError(
            f"{export.source}: its times have {'a' if times[0].tzinfo else 'no'} zone, unlike the "
            "plan's; keep the export's times and the config's timezone as they were, "
            "or begin a new folder"
        )
    models = times or ([known] if known else [])
    if not models or models[0].tzinfo is None:
        return now.replace(tzinfo=None)
    if now.tzinfo:
        return now
    nearest = min(models, key=lambda time: abs(time.replace(tzinfo=None) - now))
    return now.replace(tzinfo=nearest.tzinfo)
