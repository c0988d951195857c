"""One of a terminal's successive exports of its schedule: every row, and no horizon."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any, Literal

import attrs

from quayplan import fields
from quayplan.domain.instance import Horizon, Terminal, Vessel
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.files import disk
from quayplan.files.sources import as_source
from quayplan.plugins.formats.tables import calls, status
from quayplan.plugins.formats.tables.alongside import flags_alongside
from quayplan.plugins.formats.tables.assembly import Input, fields_of_rules, terminal_of
from quayplan.plugins.formats.tables.columns import ACTUAL, find_columns
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Columns
from quayplan.plugins.formats.tables.register import Register, identity
from quayplan.plugins.formats.tables.selection import is_before
from quayplan.plugins.formats.tables.settings import USUAL_LOA, USUAL_STAY, Defaults, TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import as_text
from quayplan.plugins.formats.tables.values import Values
from quayplan.plugins.formats.tables.vessels import to_vessel

Status = Literal["expected", "waiting", "alongside", "sailed", "cancelled"]


@attrs.frozen(kw_only=True)
class Listing:
    """What a call is known by. A text that the export lacks is empty."""

    row: str
    name: str = ""
    imo: str = ""
    call_sign: str = ""
    call_id: str = ""
    voyages: tuple[str, ...] = ()
    eta: datetime | None = None
    """The estimate. An expected call always has one."""


@attrs.frozen(kw_only=True)
class BadRow(Listing):
    reason: str


@attrs.frozen(kw_only=True)
class ExportRow(Listing):
    """A call as its file tells it, in metres, moves and the terminal's time.

    What the file does not say is None or empty. No register and no default is mixed in.
    """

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
    rule_fields: Mapping[str, Any] = attrs.field(factory=dict, converter=fields.frozen, hash=False)


@attrs.frozen(kw_only=True)
class Export:
    source: str
    terminal: Terminal
    rows: tuple[ExportRow, ...]
    bad: tuple[BadRow, ...]
    notes: tuple[str, ...]
    cut_short: str
    """Why the file seems to break off; empty if it does not."""
    tells_berthings: bool = True
    """Whether it would show that a ship has berthed."""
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
    given, of_rules = Input(as_source(source)), fields_of_rules(config)
    setup = _setup_for(TableConfig.of(config), now)
    terminal = terminal_of(str(given.source), setup)
    table = given.table(setup, of_rules, whole=True)
    if table.weekly:
        raise table.error("has weekdays for dates; name it under [windows], and give an export")
    headers = [column.header for column in table.columns]
    earlier = decided if decided and decided["columns"] == headers else {}
    _doubt_last_cell(table, earlier.get("ends_its_lines", False))
    columns = find_columns(table, setup, of_rules)
    columns |= {field: table.find(field, dated=True) for field in ACTUAL}
    values = Values(table, columns, setup, of_rules)
    cancelled = set(status.find_cancelled(table, columns))
    values.read_as_written()
    for row in table.rows if now else ():
        for field in ACTUAL:
            if now and field in values[row] and is_before(now, values[row][field], None):
                del values[row][field]
    states = _states(table, columns, values, cancelled, now)
    rows, bad = [], []
    for row in table.rows:
        _check(table, values, row, states[row], setup)
        if table.is_faulty(row):
            bad.append(BadRow(**_listing(row, values[row]), reason=table.why_bad(row)))
        else:
            calls.name_berth(values, row, setup)
            rows.append(_row(row, values[row], states[row], of_rules))
    if not rows:
        table.raise_faults()
    table.skip({row: table.why_bad(row) for row in table.rows if table.is_faulty(row)})
    broken = [r for r in bad if table.open_ended and r.row == table.open_ended.label]
    return Export(
        source=table.source,
        terminal=terminal,
        rows=tuple(rows),
        bad=tuple(bad),
        notes=(*table.notes, table.summary(len(rows))),
        cut_short=f"its last line, {broken[0].row}, breaks off" if broken else "",
        tells_berthings=any(columns[field] for field in (*ACTUAL, "remaining_moves"))
        or any(state in ("alongside", "sailed") for state in states.values()),
        decided={"columns": headers, "ends_its_lines": table.open_ended is None},
    )


def registered(config: Config) -> Callable[[ExportRow], Mapping[str, Any]]:
    """What the register of ships says for a row, by the names of the row's fields."""
    setup, of_rules = TableConfig.of(config), fields_of_rules(config)
    registers = [Register(section, setup, None, of_rules) for section in setup.registers]

    def lookup(row: ExportRow) -> Mapping[str, Any]:
        found: dict[str, Any] = {}
        for register in reversed(registers):
            found |= register.of_ship(row.imo, row.call_sign, row.name)
        own = {name: found[name] for name in attrs.fields_dict(ExportRow) if name in found}
        return own | {"rule_fields": {name: found[name] for name in of_rules if name in found}}

    return lookup


def _doubt_last_cell(table: Table, ends_its_lines: bool) -> None:
    last = table.open_ended
    if ends_its_lines and last and table.rows[-1:] == [last]:
        place = len(last.cells) - 1
        if 0 < len(as_text(last.at(place))) < max(len(as_text(r.at(place))) for r in table.rows):
            table.doubt(f"{last.label} breaks off, so its last cell is not read")
            table.open_ended = table.rows[-1] = last.with_cells({place: ""})


def vessel_of(row: ExportRow, config: Config, horizon: Horizon) -> Vessel:
    """With its whole work, from its ETA or else its ATA or step 0, and never marked alongside.

    An ETD that is not after the arrival counts as none. `latest_end` is not cut to the horizon.
    """
    setup = _setup_for(TableConfig.of(config))
    period = attrs.evolve(setup.horizon, step_minutes=horizon.step_minutes)
    eta, loa = row.eta or row.ata or horizon.moment(0), row.loa or setup.defaults.loa
    if eta is None or loa is None:
        raise InputError(f"{row.name} has no {'length' if eta else 'ETA'}; add it to the table")
    etd = row.etd if row.etd and horizon.steps_until(row.etd) > horizon.steps_until(eta) else None
    assumed = {} if row.loa else {"loa": f"{loa:g} m"}
    if row.moves is None and etd is None:
        assumed["stay"] = period.in_hours(setup.defaults.stay)
    names = attrs.fields_dict(calls.PortCall).keys() & attrs.fields_dict(ExportRow)
    own = {name: getattr(row, name) for name in names}
    own |= {"row": Row(row.row, ()), "eta": eta, "etd": etd, "loa": loa, "assumed": assumed}
    if row.position is None and (berths := calls.berths_meant(row.berth, setup.berths)):
        own["position"] = setup.berths[berths[0]]
    call = calls.PortCall(**own, voyage="/".join(row.voyages), extra=row.rule_fields)
    terminal = terminal_of(config.source, setup)
    vessel = to_vessel(call, attrs.evolve(setup, horizon=period), terminal, horizon)
    return attrs.evolve(vessel, name=row.name)


def _setup_for(setup: TableConfig, now: datetime | None = None) -> TableConfig:
    """An ETD may be blank on any day, so there is always a stay to assume."""
    near = now or setup.table.arrives_from
    return attrs.evolve(
        setup,
        table=attrs.evolve(setup.table, times="expected", arrives_from=near),
        horizon=attrs.evolve(setup.horizon, start=None if now else setup.horizon.start),
        defaults=Defaults(
            loa=setup.defaults.loa or USUAL_LOA, stay=setup.defaults.stay or USUAL_STAY
        ),
    )


def _states(
    table: Table, columns: Columns, values: Values, cancelled: set[Row], now: datetime | None
) -> dict[Row, Status]:
    """Also makes `ata` the time of berthing. Beside an ATB, the ATA is that at the roads."""
    flagged = flags_alongside(table, columns)
    for row in table.rows:
        known = values[row]
        at_roads = columns["atb"] or status.says(status.WAITING, row, columns)
        if at_roads and (arrived := known.pop("ata", None)):
            known |= {"arrived": arrived, "eta": known.get("eta", arrived)}
        known |= {"ata": known["atb"]} if "atb" in known else {}
    # Elsewhere, "Active" only means that a call is not cancelled.
    active = {row for row in table.rows if status.says(status.ACTIVE, row, columns)}
    registered = any(status.says(status.REGISTERED, row, columns) for row in table.rows)
    if not registered and 2 * sum("ata" in values[row] for row in active) <= len(active):
        active = set()

    def state(row: Row) -> Status:
        known = values[row]
        came = known.get("ata") or known.get("eta")
        to_come = now and came and is_before(now, came, None)
        if "atd" in known or (status.says(status.SAILED, row, columns) and not to_come):
            return "sailed"
        begun = known.get("remaining_moves", 0) < known.get("moves", 0) or "eta" not in known
        signs = "ata" in known or row in active or status.says_alongside(row, columns)
        signs = signs or ("remaining_moves" in known and begun)
        if flagged.get(row, signs):
            return "alongside"
        waits = "arrived" in known or status.says(status.WAITING, row, columns)
        return "waiting" if waits else "expected"

    return {row: "cancelled" if row in cancelled else state(row) for row in table.rows}


def _check(table: Table, values: Values, row: Row, state: Status, setup: TableConfig) -> None:
    if state in ("sailed", "cancelled"):
        table.forgive(row, table.columns)
    else:
        calls.check_size(values, row, setup)
    if state == "alongside":
        table.forgive(row, values.columns["eta"])
    elif (
        state in ("expected", "waiting")
        and "eta" not in values[row]
        and not values.is_bad(row, "eta")
    ):
        values.fault(row, "eta", "is blank; fill it in")
    calls.check_name(values, row)


def _listing(row: Row, known: Mapping[str, Any]) -> dict[str, Any]:
    imo = identity(calls.label(known, "imo"))
    return {
        "row": row.label,
        "name": known.get("name", ""),
        "imo": imo if imo.strip("0") else "",  # zeros stand for a ship that has none
        "call_id": calls.label(known, "call_id"),
        "voyages": calls.voyages(known),
        "eta": known.get("eta"),
    }


def _row(
    row: Row, known: Mapping[str, Any], state: Status, of_rules: Mapping[str, Any]
) -> ExportRow:
    own = {name: known[name] for name in attrs.fields_dict(ExportRow) if name in known}
    own |= {name: calls.label(known, name) for name in ("service", "line")}
    own |= {"status": state, "rule_fields": {n: known[n] for n in of_rules if n in known}}
    return ExportRow(**own | _listing(row, known))
