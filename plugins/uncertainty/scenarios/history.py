"""Delays as they have been, from a table of planned and actual arrivals."""

from datetime import datetime, timedelta
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import attrs

from quayplan import fields
from quayplan.domain.instance import Instance
from quayplan.extension.config import Config
from quayplan.plugins.formats.tables.settings import Selection
from quayplan.plugins.uncertainty.scenarios.distributions import Delay
from quayplan.units import Duration, Offset

if TYPE_CHECKING:
    from quayplan.plugins.formats.tables.grid import Row
    from quayplan.plugins.formats.tables.table import Table

_USUAL = {
    "planned": (
        *("planned", "eta", "planned arrival", "arrival planned", "expected arrival"),
        *("estimated arrival", "scheduled arrival", "planned berthing", "etb"),
    ),
    "actual": (
        *("actual", "ata", "actual arrival", "arrival actual", "arrival realized"),
        *("arrival realised", "actual berthing", "atb"),
    ),
}
_FEW = 20


@attrs.frozen(kw_only=True)
class History(Selection):
    file: str = fields.identifier()
    ignore_beyond: Duration | None = None
    """Rows that are off by more than this, either way, are taken for mistakes."""


def read_delays(history: History, instance: Instance, config: Config, notes: list[str]) -> Delay:
    """Each row's delay as one of equally likely values."""
    from quayplan.plugins.formats.tables.layout import read_table

    table = read_table(config.path(history.file), history, _USUAL, "scenarios.history")
    step = timedelta(minutes=instance.horizon.step_minutes)
    delays = _delays(table, history, instance.horizon.timezone)
    if history.ignore_beyond is not None:
        limit = history.ignore_beyond * step
        far = [row for row, delay in delays.items() if abs(delay) > limit]
        table.leave_out(far, f"off by more than {limit / timedelta(hours=1):g} h")
    table.require_rows()
    if len(table.rows) < _FEW:
        table.note(f"only {len(table.rows)} rows give a delay, so rare delays are likely missing")
    notes += table.notes
    return Delay(values=tuple(sorted(Offset(delays[row] / step) for row in table.rows)))


def _delays(table: "Table", history: History, timezone: str | None) -> "dict[Row, timedelta]":
    from quayplan.plugins.formats.tables.columns import add_hours
    from quayplan.plugins.formats.tables.dates import read_dates
    from quayplan.plugins.formats.tables.layout import select_by_dates, select_by_values

    table.found |= {field: table.require(field, dated=True) for field in _USUAL}
    for field in _USUAL:
        add_hours(table, field, needed=True)
    select_by_values(table, history)
    dates = read_dates(table, list(table.found.values()), history.arrives_from)
    moments = dict(zip(table.rows, zip(*dates, strict=True), strict=True))
    zone, delays = ZoneInfo(timezone) if timezone else None, {}
    select_by_dates(table, {row: planned for row, (planned, _) in moments.items()}, history, zone)
    for row in table.rows:
        planned, actual = (_placed(moment, zone) for moment in moments[row])
        if planned and actual and (planned.tzinfo is None) != (actual.tzinfo is None):
            fault = "only one of its times has a time zone; give both one, or set horizon.timezone"
            table.fault(row, None, fault)
        elif planned and actual:
            delays[row] = actual - planned
    table.raise_faults()
    blank = [row for row in table.rows if row not in delays]
    table.leave_out(blank, "without both a planned and an actual arrival")
    return delays


def _placed(moment: datetime | None, zone: ZoneInfo | None) -> datetime | None:
    """In UTC where the zone is known, so that a clock change does not count as a delay."""
    if moment is None or not (moment.tzinfo or zone):
        return moment
    return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(ZoneInfo("UTC"))
