"""Delays as they have been, from a table of planned and actual arrivals."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import attrs

from quayplan import Config, Instance, fields
from quayplan.plugins.formats.tables.settings import Selection
from quayplan.plugins.uncertainty.scenarios.distributions import Delay
from quayplan.units import Duration, Offset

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
    from quayplan.plugins.formats.tables import layout
    from quayplan.plugins.formats.tables.dates import put_in_zone, read_dates
    from quayplan.plugins.formats.tables.time_columns import add_hours

    table = layout.read_table(config.path(history.file), history, _USUAL, "scenarios.history")
    table.found |= {field: table.require(field, dated=True) for field in _USUAL}
    for field in _USUAL:
        add_hours(table, field, needed=True)
    layout.select_by_values(table, history)
    read_dates(table, _USUAL, history.arrives_from)
    zone = ZoneInfo(instance.horizon.timezone) if instance.horizon.timezone else None
    planned = {row: row.values.get("planned") for row in table.rows}
    layout.select_by_dates(table, planned, history, zone)
    if zone:  # a change of the clocks must not count as a delay
        put_in_zone(table, _USUAL, zone, lenient=True)
    for row in table.rows:
        if len({moment.tzinfo is None for moment in row.values.values()}) > 1:
            fault = "only one of its times has a time zone; give both one, or set horizon.timezone"
            table.fault(row, None, fault)
    table.raise_faults()
    blank = [row for row in table.rows if row.values.keys() != _USUAL.keys()]
    table.leave_out(blank, "without both a planned and an actual arrival")
    delays = {row: row.values["actual"] - row.values["planned"] for row in table.rows}
    step = timedelta(minutes=instance.horizon.step_minutes)
    if history.ignore_beyond is not None:
        limit = history.ignore_beyond * step
        far = [row for row, delay in delays.items() if abs(delay) > limit]
        table.leave_out(far, f"off by more than {limit / timedelta(hours=1):g} h")
    table.require_rows()
    if len(table.rows) < _FEW:
        table.note(f"only {len(table.rows)} rows give a delay, so rare delays are likely missing")
    notes += table.notes
    return Delay(values=tuple(sorted(Offset(delays[row] / step) for row in table.rows)))
