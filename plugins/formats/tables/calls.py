"""A table's rows as port calls, still in dates, metres and moves."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

import attrs

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.lengths import Register
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import key, plain, some, split_brackets
from quayplan.plugins.formats.tables.values import Values

_LEAVE_OUT = "or leave the call out under [table.drop]"
_SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!")


@attrs.frozen(kw_only=True)
class PortCall:
    row: Row
    name: str
    eta: datetime
    loa: float
    etd: datetime | None = None
    moves: float | None = None
    position: float | None = None
    min_cranes: float | None = None
    max_cranes: float | None = None
    delay_cost: float | None = None
    earliest_start: datetime | None = None
    latest_end: datetime | None = None
    extra: Mapping[str, Any] = attrs.field(factory=dict)


def read_calls(table: Table, setup: TableConfig, of_rules: Mapping[str, Any]) -> list[PortCall]:
    """The selected calls, each with a name of its own. All bad cells are reported at once."""
    values = Values(table, setup, of_rules)
    register = Register(setup, table) if setup.lengths else None
    for row in table.rows:
        if register and "loa" not in values[row]:
            _look_up(register, values, row)
        _place(values, row, setup)
        _check_presence(values, row, register is not None)
        _check_order(values, row)
        _check_fit(values, row, setup)
    table.raise_faults(*([register.asked()] if register else []))
    table.notes += register.table.notes if register else []
    if values.columns["berth"] and not setup.berths:
        table.note(f"{values.columns['berth'][0]} is not used; give positions under [berths]")
    calls = []
    for row in table.rows:
        extra = {name: values[row].pop(name) for name in of_rules if name in values[row]}
        calls.append(PortCall(row=row, extra=extra, **values[row]))
    return _named_apart(table, calls)


def _look_up(register: Register, values: Values, row: Row) -> None:
    try:
        if (length := register.length(row)) is not None:
            values[row]["loa"] = length
    except InputError as error:
        if "name" in values[row]:
            values.fault(row, "loa", f"{some([values[row]['name']])} {error}")


def _place(values: Values, row: Row, setup: TableConfig) -> None:
    """A berth's name stands for a position. "T2(S)" is berth T2, unless it is listed itself."""
    berth = values[row].pop("berth", None)
    if berth is None or not setup.berths or "position" in values[row]:
        return
    names = _berths_meant(berth, setup.berths)
    if len({setup.berths[name] for name in names}) == 1:
        values[row]["position"] = setup.berths[names[0]]
    else:
        fault = "could be any of" if names else "is not among"
        listed = some(names or list(setup.berths), 10)
        values.fault(row, "berth", f"{some([berth])!r} {fault} {listed}; add it to [berths]")


def _berths_meant(berth: str, listed: Collection[str]) -> list[str]:
    """Punctuation counts where it tells two apart, such as "1-2" and "12"."""
    for written in (berth, split_brackets(berth)[0]):
        for form in (plain, key):
            if names := [name for name in listed if form(name) == form(written)]:
                return names
    return []


def _check_presence(values: Values, row: Row, looked_up: bool) -> None:
    known = values[row]
    for field in ("name", "eta") if looked_up else ("name", "eta", "loa"):
        if field not in known and not values.is_bad(row, field):
            values.fault(row, field, f"is blank; fill it in, {_LEAVE_OUT}")
    if known.get("name") in _SPREADSHEET_ERRORS:
        values.fault(row, "name", f"{known['name']} is a formula's error; correct it")
    if not any(field in known or values.is_bad(row, field) for field in ("moves", "etd")):
        field = "moves" if values.columns["moves"] else "etd"
        values.fault(row, field, f"is blank; give the moves or an ETD, {_LEAVE_OUT}")


def _check_order(values: Values, row: Row) -> None:
    known = values[row]
    for first, second in (("eta", "etd"), ("eta", "latest_end"), ("earliest_start", "latest_end")):
        if first in known and second in known and known[second] <= known[first]:
            values.fault(
                row,
                second,
                f"{known[second]:%Y-%m-%d %H:%M} is not after the {values.columns[first][0].header}"
                f" of {known[first]:%Y-%m-%d %H:%M}; correct one of them",
            )
    if known.get("min_cranes", 0) > known.get("max_cranes", math.inf):
        fault = f"{known['min_cranes']:g} is above the maximum of {known['max_cranes']:g}"
        values.fault(row, "min_cranes", f"{fault}; correct one of them")


def _check_fit(values: Values, row: Row, setup: TableConfig) -> None:
    known, quay = values[row], setup.terminal
    assert quay.quay_metres is not None
    assert quay.cranes is not None
    needed = known.get("loa", -math.inf) + quay.clearance_metres
    if quay.sections(needed) > math.floor(quay.sections(quay.quay_metres)):
        values.fault(
            row,
            "loa",
            f"{known['loa']:g} m and a clearance of {quay.clearance_metres:g} m do not fit the "
            f"quay of {quay.quay_metres:g} m; correct it, {_LEAVE_OUT}",
        )
    if known.get("min_cranes", 0) > quay.cranes:
        fault = f"{known['min_cranes']:g} is more than the terminal's {quay.cranes}; lower it"
        values.fault(row, "min_cranes", fault)


def _named_apart(table: Table, calls: Sequence[PortCall]) -> list[PortCall]:
    """A ship that calls twice gets the day after its name; if need be, the time or the row."""
    by_ship = sorted(calls, key=lambda call: (call.name, call.eta))
    for first, second in pairwise(by_ship):
        if first.name == second.name and (
            second.eta == first.eta or second.eta < (first.etd or first.eta)
        ):
            table.note(
                f"{first.name} is in port twice at once ({first.row.label} and "
                f"{second.row.label}); both calls are planned"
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
