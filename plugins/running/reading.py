"""Reads an export, finds when it was made, and refuses one that cannot be the plan's next."""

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
from quayplan.plugins.record.record import PATIENCE, TO_COME, Record
from quayplan.plugins.running import packing
from quayplan.plugins.running.intake import is_current
from quayplan.plugins.running.matching import Exported, Match
from quayplan.plugins.running.steps import NextStep, Step

_TIME_IN_A_NAME = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[T_ -]?(\d\d)[:.h-]?(\d\d)")
_FEW = 4
"""Fewer calls than this prove nothing."""
_MANY = 6
"""So many calls do not vanish at once by chance, unless they are a small share of all."""
_GIVE_THE_TIME = "give the time at which it was exported"


class Doubtful(InputError):
    """The export is refused, but would be taken in if the planner insisted."""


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
    return Export(source=source, rows=(), decided=decided)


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


def refuse_if_doubtful(
    entry: Exported, matches: Mapping[str, Match], record: Record, stated: bool
) -> None:
    """`stated` says whether a user or the file's name gave its time, and not the clock."""
    export = entry.export
    fault = (
        (export.cut_short and f"is cut short: {export.cut_short}; export it again")
        or _too_old(entry, record, matches)
        or _against_its_time(export, entry.now, stated)
        or _against_the_record(entry, record, matches)
    )
    if fault:
        raise Doubtful(f"{export.source}: {fault}")


def _too_old(entry: Exported, record: Record, matches: Mapping[str, Match]) -> str:
    if record.exported and entry.now < record.exported:
        return (
            f"is dated {entry.now:%a %d %b %Y %H:%M}, which is before the last update, "
            f"{record.exported:%a %d %b %Y %H:%M}; give a later export, or correct the time"
        )
    known = [(row, matches[row.row].call) for row in entry.export.rows if row.row in matches]
    # One call may well change back, or vanish and return.
    changed = sum(
        (row.eta, row.etd, row.ata, row.moves) != (old.eta, old.etd, old.ata, old.moves)
        for row, old in ((row, call.told) for row, call in known)
    )
    if changed > 1 and entry.digest in record.exports[:-1]:
        return "is older than the last export, and was taken in before; give the latest"
    order = {"expected": 0, "waiting": 0, "alongside": 1, "sailed": 2}
    undone = [
        row
        for row, call in known
        if call.told.ata and order.get(row.status, 2) < order.get(call.standing, 0)
    ]
    # One ship may vanish and return, or have its berthing struck out.
    if len(undone) >= _FEW - 1 and any(row.status in TO_COME for row in undone):
        names = ", ".join(row.name for row in undone[:3])
        return (
            f"seems older than the last export: {names} have berthed or sailed since; "
            "give the latest"
        )
    return ""


def _against_its_time(export: Export, now: datetime, stated: bool) -> str:
    shown = f"{now:%a %d %b %Y %H:%M}"
    coming = [row for row in export.rows if row.status in (*TO_COME, "alongside")]
    times = [time for row in coming if (time := row.etd or row.eta or row.ata)]
    if times and not any(-PATIENCE.missing < time - now < PATIENCE.ahead for time in times):
        return (
            f"has calls from {min(times):%d %b %Y} to {max(times):%d %b %Y}, and none near "
            f"{now:%d %b %Y}; {_GIVE_THE_TIME}"
        )
    # One such time may be mistyped, unless now is itself only a guess.
    if len(export.ahead) > stated:
        last = f"{max(export.ahead):%a %d %b %Y %H:%M}"
        return f"has actual times until {last}, so it cannot be of {shown}; {_GIVE_THE_TIME}"
    late = now - PATIENCE.doubt
    due_out = [row.etd < late for row in coming if row.status == "alongside" and row.etd]
    overdue = [row for row in coming if row.status == "expected" and (row.eta or now) < late]
    if not stated and due_out and all(due_out) and len(due_out) + len(overdue) > 1:
        return (
            f"seems older than {shown}, as every ship that it has alongside was due out "
            f"long before; {_GIVE_THE_TIME}"
        )
    return ""


def _against_the_record(entry: Exported, record: Record, matches: Mapping[str, Match]) -> str:
    now, tells = entry.now, entry.export.tells_berthings or record.tells_berthings
    due = [c.id for c in record.having("expected") if c.time > now and not (c.missing or c.added)]
    found = len({match.call.id for match in matches.values()}.intersection(due))
    strangers = sum(
        row.row not in matches and is_current(row, tells, now) for row in entry.export.rows
    )
    lost = f"it has only {found} of the {len(due)} calls that are still to come"
    enough = len(due) >= _FEW or (len(due) > 1 and strangers >= _FEW and not matches)
    if enough and strangers > len(matches) and 4 * found < len(due):
        return f"seems to be another terminal's: {lost}; give this terminal's export"
    gone = len(due) - found
    # An export of a fixed period loses the calls that slip out of it, and still reaches as far.
    reach = max((row.came for row in entry.export.rows if row.came), default=now)
    is_shorter = any(record.calls[name].time > reach for name in due)
    many = is_shorter and gone >= max(_MANY, 0.3 * len(due))
    if enough and strangers < gone and (gone >= found or many):
        return f"seems to be cut short: {lost}; export it again"
    return ""
