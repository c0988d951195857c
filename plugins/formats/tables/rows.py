"""A table's rows as it tells them. Every command reads them here, and only here."""

import math
import re
from collections.abc import Collection, Mapping
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

import attrs

from quayplan import fields
from quayplan.plugins.formats.tables.cells import read_cells
from quayplan.plugins.formats.tables.columns import ACTUAL, dated_fields, find_columns
from quayplan.plugins.formats.tables.dates import put_in_zone, read_dates
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import LABELS
from quayplan.plugins.formats.tables.layout import is_before, select_by_values, select_visible
from quayplan.plugins.formats.tables.oddities import ask_about_places
from quayplan.plugins.formats.tables.settings import Status, TableConfig
from quayplan.plugins.formats.tables.status import read_statuses
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import (
    has_value,
    identity,
    is_placeholder,
    key,
    plain,
    split_brackets,
)

_LONGEST_NAME = 500
_SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!")
_VACANT = re.compile("|vacant|empty|free|nil|idle|novessel|noship|vago|livre|libre|frei|leer")
_BEFORE_NAME = re.compile(
    r"(?:[(\[]([^()\[\]]{1,12})[)\]] ?|(\w{1,12}(?: \d\d?)?)( ?[-\u2013:|/] ?| ))(\S.*)"
)


@attrs.frozen(kw_only=True)
class ExportRow:
    """A call as its file tells it, in metres, moves and the terminal's time.

    What the file does not say is None or empty. No register and no default is mixed in.
    """

    row: str
    name: str = ""
    imo: str = ""
    call_sign: str = ""
    call_id: str = ""
    voyages: tuple[str, ...] = ()
    eta: datetime | None = None
    """The estimate. Only a ship that has come may lack one."""
    service: str = ""
    line: str = ""
    status: Status = "expected"
    arrived: datetime | None = None
    """When it came to the roads."""
    ata: datetime | None = None
    """When it berthed."""
    etd: datetime | None = None
    atd: datetime | None = None
    loa: float | None = None
    moves: float | None = None
    remaining_moves: float | None = None
    berth: str = ""
    """Its name, without a side. One of `[berths]` is spelled as it is there."""
    position: float | None = None
    """Only metres that the file itself gives."""
    min_cranes: float | None = None
    max_cranes: float | None = None
    delay_cost: float | None = None
    earliest_start: datetime | None = None
    latest_end: datetime | None = None
    rule_fields: Mapping[str, Any] = fields.table()

    @property
    def came(self) -> datetime | None:
        """When it berthed, or else when it is or was due to."""
        return self.ata or self.eta or self.arrived


class Reading(NamedTuple):
    table: Table
    calls: dict[Row, ExportRow]
    """Also those of the bad rows, without their bad cells. The table has the faults."""
    is_live: bool
    """Whether it says that a ship lies alongside, and so tells of the moment when it was made."""
    ahead: tuple[datetime, ...]
    """The actual arrivals that lay after now."""


def read_rows(
    table: Table, setup: TableConfig, of_rules: Mapping[str, Any], now: datetime | None = None
) -> Reading:
    """Every row that `[table.keep]` and `[table.drop]` leave. Nothing has happened after `now`."""
    find_columns(table, of_rules, now)
    if missing := [field for field in ("name", "eta") if not table.found[field]]:
        raise table.lacks(missing)
    _leave_out_non_calls(table)
    select_by_values(table, setup.table)
    select_visible(table, setup.table.hidden_rows)
    table.require_rows()
    now = _read_times(table, dated_fields(of_rules), setup, now)
    read_cells(table, of_rules, setup.horizon.step_minutes)
    for row in table.rows:
        _name_berth(row.values, setup.berths)
    ask_about_places(table, setup)
    is_live = read_statuses(table, setup, now)
    calls = {row: _call(row, of_rules) for row in table.rows}
    for row, call in calls.items():
        _check(table, row, call)
    later = (row.values["later"] for row in table.rows)
    ahead = (times.get("atb") or times.get("ata") for times in later)
    return Reading(table, calls, is_live, tuple(filter(None, ahead)))


def _leave_out_non_calls(table: Table) -> None:
    found = table.found
    # A list by berths has a row for each, whether a ship lies there or not.
    places = [*found["berth"], *found["position"]]
    others = table.used - {*places, *found["name"]}
    empty = [
        row
        for row in (table.rows if places else ())
        if all(_VACANT.fullmatch(key(row.at(column.place))) for column in found["name"])
        and not any(has_value(row.at(column.place)) for column in others)
        and not table.is_faulty(row)
    ]
    table.leave_out(empty, "with a berth but no ship")
    # A call that takes several rows has its name and its arrival merged over them.
    own = {column.place for column in (*found["name"], *found["eta"])}
    further = [row for row in table.rows if own <= row.merged]
    table.leave_out(further, "that continue the call above")


def _read_times(
    table: Table, dated: list[str], setup: TableConfig, now: datetime | None
) -> datetime | None:
    """Afterwards all times have an offset, or none has. Gives `now` on the same clock."""
    period, selection = setup.horizon, setup.table
    near = now or period.start or selection.arrives_from or selection.arrives_before
    read_dates(table, dated, near)
    for values in (row.values for row in table.rows) if table.sharing_day else ():
        if {"eta", "etd"} <= values.keys() and is_before(values["etd"], values["eta"]):
            values["etd"] += timedelta(days=1)
    for field in dated:
        if {row.values[field].time() for row in table.rows if field in row.values} == {time()}:
            table.doubt(f"{table.found[field][0]} has no times of day, so 00:00 is assumed")
    zone = period.zone or (period.start.tzinfo if period.start else None)
    stated = put_in_zone(table, dated, zone, lenient=now is not None)
    if now:
        now = now.replace(tzinfo=(now.tzinfo or zone or stated) if zone or stated else None)
    for values in (row.values for row in table.rows):
        future = [field for field in ACTUAL if now and values.get(field, now) > now]
        values["later"] = {field: values.pop(field) for field in future}
        if table.found["atb"]:  # then the ATA is the arrival at the roads
            times = {"arrived": values.pop("ata", None), "ata": values.pop("atb", None)}
            values |= {field: moment for field, moment in times.items() if moment}
    return now


def _name_berth(values: dict[str, Any], listed: Collection[str]) -> None:
    """From its own cell or from before the ship's name, and as `[berths]` spells it."""
    if found := _BEFORE_NAME.fullmatch(values.get("name", "")[: _LONGEST_NAME + 1]):
        bracketed, bare, mark, name = found.groups("")
        prefix = bracketed or bare
        # "MSC - Anna", "North Star" and "K2 Trader" are names, unless [berths] says otherwise.
        signs = (
            bool(bracketed or (mark.endswith(" ") and mark != " ")),
            any(map(str.isdigit, prefix)),
            bool(berths_meant(prefix, listed)),
        )
        if sum(signs) >= 2:
            values["name"] = name
            values.setdefault("berth", prefix)
    if berth := values.get("berth"):
        names = berths_meant(berth, listed)
        values["berth"] = names[0] if len(names) == 1 else berth.partition("(")[0].strip() or berth


def berths_meant(berth: str, listed: Collection[str]) -> list[str]:
    """Punctuation counts where it tells two apart, such as "1-2" and "12". "T2(S)" is at T2."""
    for written in (berth, split_brackets(berth)[0]) if berth else ():
        for form in (plain, key):
            if names := [name for name in listed if form(name) == form(written)]:
                return names
    return []


def _call(row: Row, of_rules: Mapping[str, Any]) -> ExportRow:
    values = row.values
    # A rule may read the same column as something other than text.
    labels = {name: text if isinstance(text := values.get(name), str) else "" for name in LABELS}
    # Inbound first. One cell may hold both, as in "2610S/2611N".
    cells = (labels.pop(field) for field in ("voyage_in", "voyage", "voyage_out"))
    voyages = [part.strip() for cell in cells for part in cell.split("/")]
    imo = identity(labels["imo"])
    own = {name: values[name] for name in attrs.fields_dict(ExportRow) if name in values}
    own |= labels | {"row": row.label, "imo": imo if imo.strip("0") else ""}  # zeros mean none
    own["voyages"] = tuple(dict.fromkeys(v for v in voyages if key(v) and not is_placeholder(v)))
    own["rule_fields"] = {name: values[name] for name in of_rules if name in values}
    return ExportRow(**own)


def _check(table: Table, row: Row, call: ExportRow) -> None:
    if not call.name:
        table.fault_in(row, "name", "is blank; fill it in")
    elif call.name in _SPREADSHEET_ERRORS:
        table.fault_in(row, "name", f"{call.name} is a formula's error; correct it")
    elif len(call.name) > _LONGEST_NAME:
        fault = f"has {len(call.name):,} characters, which is no name; shorten it"
        table.fault_in(row, "name", fault)
    if call.status == "alongside":
        table.forgive(row, table.found["eta"])  # an estimate that is not needed may be "TBA"
    elif not call.came and not table.is_faulty(row, "eta"):
        table.fault_in(row, "eta", "is blank; fill it in")


def check_size(table: Table, row: Row, call: ExportRow, setup: TableConfig) -> None:
    quay, least = setup.terminal, call.min_cranes or 0
    metres = quay.quay_metres or 0
    sections = math.floor(quay.sections(metres))
    if call.loa and quay.sections(call.loa + quay.clearance_metres) > sections:
        fault = f"{call.loa:g} m and a clearance of {quay.clearance_metres:g} m do not fit the quay"
        table.fault_in(row, "loa", f"{fault} of {metres:g} m; correct it")
    if least > (call.max_cranes or math.inf):
        fault = f"{least:g} is above the maximum of {call.max_cranes:g}"
        table.fault_in(row, "min_cranes", f"{fault}; correct one of them")
    if least > (quay.cranes or 0):
        fault = f"{least:g} is more than the terminal's {quay.cranes}; lower it"
        table.fault_in(row, "min_cranes", fault)
