"""A table's rows as port calls, still in dates, metres and moves."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

import attrs

from quayplan import fields
from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Columns
from quayplan.plugins.formats.tables.register import Register
from quayplan.plugins.formats.tables.sense.oddities import name_losing_column
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import key, plain, some, split_brackets
from quayplan.plugins.formats.tables.values import Values

LONGEST_NAME = 500
_SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!")


@attrs.frozen(kw_only=True)
class PortCall:
    row: Row
    name: str
    eta: datetime
    loa: float
    voyage: str = ""
    service: str = ""
    line: str = ""
    etd: datetime | None = None
    moves: float | None = None
    position: float | None = None
    min_cranes: float | None = None
    max_cranes: float | None = None
    delay_cost: float | None = None
    earliest_start: datetime | None = None
    latest_end: datetime | None = None
    alongside: bool = False
    """It lies at `position` from `eta`, the horizon's start, and `moves` are those that remain."""
    assumed: Mapping[str, str] = attrs.field(factory=dict)
    """What `[defaults]` gave it."""
    extra: Mapping[str, Any] = attrs.field(factory=dict)


def read_calls(
    table: Table, columns: Columns, setup: TableConfig, of_rules: Mapping[str, Any]
) -> list[PortCall]:
    """The selected calls. All bad cells are reported at once, or their rows are skipped."""
    values = Values(table, columns, setup, of_rules)
    values.read_for_plan()
    registers = [Register(section, setup, table, of_rules) for section in setup.registers]
    for row in table.rows:
        if "remaining_moves" in values[row]:
            values[row]["moves"] = values[row].pop("remaining_moves")
        complete(values, row, registers, setup)
        _check_presence(values, row, setup)
        _check_order(values, row)
        check_size(values, row, setup)
    _check_neighbours(values, [row for row in table.rows if not table.is_faulty(row)])
    name_losing_column(table)
    table.settle_faults(skip=setup.table.bad_rows == "skip")
    table.notes += [note for register in registers for note in register.table.notes]
    if values.columns["berth"] and not setup.berths:
        table.note(f"{values.columns['berth'][0]} is not used; give positions under [berths]")
    calls = []
    for row in table.rows:
        known = values[row]
        labels: dict[str, Any] = {name: label(known, name) for name in ("service", "line")}
        labels["voyage"] = "/".join(voyages(known))
        extra = {name: known[name] for name in (*of_rules, "alongside") if name in known}
        own = {name: known[name] for name in attrs.fields_dict(PortCall) if name in known}
        calls.append(PortCall(row=row, extra=extra, **own | labels))
    return calls


def label(known: Mapping[str, Any], field: str) -> str:
    """A rule may read the same column as something other than text."""
    return value if isinstance(value := known.get(field), str) else ""


def voyages(known: Mapping[str, Any]) -> tuple[str, ...]:
    """Inbound first. One cell may hold both, as in "2610S/2611N"."""
    cells = (label(known, field) for field in ("voyage_in", "voyage", "voyage_out"))
    parts = (part.strip() for cell in cells for part in cell.split("/"))
    return tuple(dict.fromkeys(filter(key, parts)))


def complete(values: Values, row: Row, registers: Sequence[Register], setup: TableConfig) -> None:
    """Add what the registers, the default length and the berths give."""
    known = values[row]
    name = fields.shown(known.get("name", ""))
    has_berth = "berth" in known and bool(setup.berths)
    for register in registers:
        for field in register.columns:
            if field in known or values.is_bad(row, field) or (field == "position" and has_berth):
                continue
            try:
                value = register.value(row, field)
            except InputError as error:
                values.fault(row, field, f"{name} {error}")
                continue
            # The register's limit on cranes gives way to the call's own.
            if value is not None and field == "min_cranes":
                value = min(value, known.get("max_cranes", value))
            elif value is not None and field == "max_cranes":
                value = max(value, known.get("min_cranes", value))
            known |= {} if value is None else {field: value}
    _place(values, row, setup)
    if "loa" in known or values.is_bad(row, "loa"):
        return
    if setup.defaults.loa:
        known |= {"loa": setup.defaults.loa, "assumed": {"loa": f"{setup.defaults.loa:g} m"}}
    elif not registers:
        values.fault(row, "loa", "is blank; fill it in, or set loa under [defaults]")
    elif "name" in known:
        where, remedy = registers[0].table.source, "add it there, or set loa under [defaults]"
        values.fault(row, "loa", f"{name} has no length in {where}; {remedy}")


def check_name(values: Values, row: Row) -> None:
    if (name := values[row].get("name")) is None:
        values.fault(row, "name", "is blank; fill it in")
    elif name in _SPREADSHEET_ERRORS:
        values.fault(row, "name", f"{name} is a formula's error; correct it")
    elif len(name) > LONGEST_NAME:
        values.fault(row, "name", f"has {len(name):,} characters, which is no name; shorten it")


def _place(values: Values, row: Row, setup: TableConfig) -> None:
    """A berth's name stands for a position. "T2(S)" is berth T2, unless it is listed itself."""
    berth = values[row].pop("berth", None)
    if berth is None or not setup.berths or "position" in values[row]:
        return
    names = berths_meant(berth, setup.berths)
    if len({setup.berths[name] for name in names}) == 1:
        values[row]["position"] = setup.berths[names[0]]
    elif names or setup.table.other_berths == "error":
        fault = "could be any of" if names else "is not among"
        listed = some(names or list(setup.berths), 10)
        values.fault(row, "berth", f"{some([berth])!r} {fault} {listed}; add it to [berths]")


def name_berth(values: Values, row: Row, setup: TableConfig) -> None:
    if berth := values[row].get("berth"):
        names = berths_meant(berth, setup.berths) or [berth.partition("(")[0].strip() or berth]
        values[row]["berth"] = names[0]


def berths_meant(berth: str, listed: Collection[str]) -> list[str]:
    """Punctuation counts where it tells two apart, such as "1-2" and "12"."""
    for written in (berth, split_brackets(berth)[0]):
        for form in (plain, key):
            if names := [name for name in listed if form(name) == form(written)]:
                return names
    return []


def _check_presence(values: Values, row: Row, setup: TableConfig) -> None:
    known = values[row]

    def lacks(*names: str) -> bool:
        return not any(field in known or values.is_bad(row, field) for field in names)

    check_name(values, row)
    if lacks("eta"):
        values.fault(row, "eta", "is blank; fill it in")
    if "alongside" in known:
        if lacks("position", "berth"):
            fault = "a ship that is alongside needs its place"
            remedy = "give its position, or a berth that is listed under [berths]"
            values.fault(row, _placed_by(values), f"{fault}; {remedy}")
        if "moves" not in known and "etd" in known and known["etd"] <= known["eta"]:
            fault = "is past, though the ship is alongside; give its remaining moves"
            values.fault(row, "etd", fault)
    if lacks("moves", "etd") and (stay := setup.defaults.stay):
        known["assumed"] = known.get("assumed", {}) | {"stay": setup.horizon.in_hours(stay)}
    elif lacks("moves", "etd"):
        field = "moves" if values.columns["moves"] else "etd"
        values.fault(row, field, "is blank; give the moves or an ETD, or set stay under [defaults]")


def _placed_by(values: Values) -> str:
    return "position" if values.columns["position"] else "berth"


def _check_neighbours(values: Values, rows: Sequence[Row]) -> None:
    berthed = [row for row in rows if "alongside" in values[row]]
    for left, right in pairwise(sorted(berthed, key=lambda row: values[row]["position"])):
        if (end := values[left]["position"] + values[left]["loa"]) > values[right]["position"]:
            fault = f"is alongside where {values[left]['name']} lies, up to {end:g} m"
            values.fault(right, _placed_by(values), f"{fault}; correct one's place or length")


def _check_order(values: Values, row: Row) -> None:
    known = values[row]
    for first, second in (("eta", "etd"), ("eta", "latest_end"), ("earliest_start", "latest_end")):
        overdue = "alongside" in known and second == "etd"
        if first in known and second in known and known[second] <= known[first] and not overdue:
            values.fault(
                row,
                second,
                f"{known[second]:%Y-%m-%d %H:%M} is not after the {values.columns[first][0].header}"
                f" of {known[first]:%Y-%m-%d %H:%M}; correct one of them",
            )


def check_size(values: Values, row: Row, setup: TableConfig) -> None:
    known, quay = values[row], setup.terminal
    assert quay.quay_metres is not None
    assert quay.cranes is not None
    if "alongside" in known and known.get("position", 0) + known.get("loa", 0) > quay.quay_metres:
        fault = f"is alongside, but would reach past the quay's end at {quay.quay_metres:g} m"
        values.fault(row, _placed_by(values), f"{fault}; correct its place")
    needed = known.get("loa", -math.inf) + quay.clearance_metres
    if quay.sections(needed) > math.floor(quay.sections(quay.quay_metres)):
        values.fault(
            row,
            "loa",
            f"{known['loa']:g} m and a clearance of {quay.clearance_metres:g} m do not fit the "
            f"quay of {quay.quay_metres:g} m; correct it",
        )
    if known.get("min_cranes", 0) > known.get("max_cranes", math.inf):
        fault = f"{known['min_cranes']:g} is above the maximum of {known['max_cranes']:g}"
        values.fault(row, "min_cranes", f"{fault}; correct one of them")
    if known.get("min_cranes", 0) > quay.cranes:
        fault = f"{known['min_cranes']:g} is more than the terminal's {quay.cranes}; lower it"
        values.fault(row, "min_cranes", fault)


def named_apart(table: Table, calls: Sequence[PortCall], setup: TableConfig) -> list[PortCall]:
    """A ship that calls twice gets the day after its name; if need be, the time or the row."""
    how = "planned; [rules.same_ship] would keep them apart"
    how = "planned, one after the other" if "same_ship" in setup.config.rules else how
    by_ship = sorted(calls, key=lambda call: (call.name, call.eta))
    for first, second in pairwise(by_ship):
        if first.name == second.name and (
            second.eta == first.eta or second.eta < (first.etd or first.eta)
        ):
            table.note(
                f"{first.name} is in port twice at once ({first.row.label} and "
                f"{second.row.label}); both calls are {how}"
            )
    names = [call.name for call in calls]
    for detail in ("{day}", "{day} {eta:%H:%M}", "{day}, {label}"):
        counts = Counter(names)
        for place, call in enumerate(calls):
            if counts[names[place]] > 1:
                day = f"{call.eta.day} {call.eta:%b}"
                told = detail.format(day=day, eta=call.eta, label=call.row.label)
                names[place] = f"{call.name} ({told})"
    if renamed := [name for name, call in zip(names, calls, strict=True) if name != call.name]:
        table.note(f"ships that call more than once are named by the day: {some(renamed, 4)}")
    return [attrs.evolve(call, name=name) for name, call in zip(names, calls, strict=True)]
