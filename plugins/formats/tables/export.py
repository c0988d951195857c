"""One of a terminal's successive exports of its schedule: every row, and no horizon."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import attrs

from quayplan.extension.config import Config
from quayplan.files import disk
from quayplan.files.sources import as_source
from quayplan.plugins.formats.tables.cells import fields_of_rules
from quayplan.plugins.formats.tables.columns import ACTUAL
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.oddities import far_from_the_rest, name_odd_calls
from quayplan.plugins.formats.tables.rows import ExportRow, check_size, read_rows
from quayplan.plugins.formats.tables.settings import TableConfig, with_guesses
from quayplan.plugins.formats.tables.source import Input
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import as_text, key
from quayplan.plugins.formats.tables.vessels import terminal_of


@attrs.frozen(kw_only=True)
class BadRow(ExportRow):
    """Without its bad cells."""

    reason: str


@attrs.frozen(kw_only=True)
class Export:
    source: str
    rows: tuple[ExportRow, ...]
    bad: tuple[BadRow, ...] = ()
    notes: tuple[str, ...] = ()
    cut_short: str = ""
    """Why the file seems to break off; empty if it does not."""
    tells_berthings: bool = True
    """Whether it would show that a ship has berthed."""
    ahead: tuple[datetime, ...] = ()
    """The actual arrivals that lay after `now` and so were not taken, one for each such row."""
    decided: Mapping[str, Any] = attrs.field(factory=dict, hash=False)
    """What was guessed, and for which columns, as plain data for the next `read_export`."""


def read_export(
    source: disk.StrPath | Any,
    config: Config,
    now: datetime | None = None,
    decided: Mapping[str, Any] | None = None,
) -> Export:
    """Every row that `[table.keep]` and `[table.drop]` leave, whatever its date.

    `now` settles dates that have no year, and nothing has happened after it. `decided` is that
    of the export before. An export without one readable row is refused.
    """
    given, of_rules, decided = Input(as_source(source)), fields_of_rules(config), decided or {}
    setup = TableConfig.of(config)
    terminal_of(str(given.source), setup)
    table = given.table(setup, of_rules)
    if table.week_start:
        raise table.error("has weekdays for dates; name it under [windows], and give an export")
    headers = [key(column.header) for column in table.columns]
    settings = decided["settings"] if decided.get("columns") == headers else {}
    if settings:
        setup = TableConfig.of(with_guesses(config, settings))
        table = given.table(setup, of_rules)
    last = table.open_ended
    if last and decided.get("ends_its_lines"):
        _blank_cut_cell(table, last)
    _, calls, _, ahead = read_rows(table, setup, of_rules, now)
    stays = {row: (call.eta or call.came, call.etd, call.moves) for row, call in calls.items()}
    name_odd_calls(table, stays, far_from_the_rest({row: stays[row][0] for row in stays}))
    for row, call in calls.items():
        check_size(table, row, call, setup)
        if call.status in ("sailed", "cancelled") and call.name:
            table.forgive(row, table.columns)
    bad = {row: table.why_bad(row) for row in calls if table.is_faulty(row)}
    if len(bad) == len(calls):
        table.raise_faults()
    table.skip(bad)
    unread = [BadRow(**attrs.asdict(calls[row], recurse=False), reason=bad[row]) for row in bad]
    tells = any(table.found[field] for field in (*ACTUAL, "remaining_moves"))
    return Export(
        source=table.source,
        rows=tuple(calls[row] for row in table.rows),
        bad=tuple(unread),
        notes=(*table.notes, table.summary(len(table.rows))),
        cut_short=f"its last line, {last.label}, breaks off" if last and last in bad else "",
        tells_berthings=tells or any(c.status in ("alongside", "sailed") for c in calls.values()),
        ahead=ahead,
        decided={
            "columns": headers,
            "settings": settings | {name: guess.value for name, guess in table.guesses.items()},
            "ends_its_lines": not table.grid.ends_mid_line,
        },
    )


def _blank_cut_cell(table: Table, last: Row) -> None:
    """The export before ended its last line. If this one does not, a short last cell is cut."""
    place = len(last.cells) - 1
    if 0 < len(as_text(last.at(place))) < max(len(as_text(row.at(place))) for row in table.rows):
        table.doubt(f"{last.label} breaks off, so its last cell is not read")
        last.put({place: ""})
