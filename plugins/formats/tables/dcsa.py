"""DCSA Operational Vessel Schedules 3.0.0 to 3.0.2, as a table of calls."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from quayplan import fields, limits
from quayplan.errors import InputError, about
from quayplan.files import disk
from quayplan.plugins.formats.tables.grid import Row, too_large
from quayplan.plugins.formats.tables.headers import Column, Usual, Vocabulary
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import Table, Unsettled
from quayplan.plugins.formats.tables.text import as_text, clean, key, some

HEADERS = (
    *("Vessel", "IMO", "Call sign", "ETA", "ETD"),
    *("Port", "Terminal", "Status", "Service", "Operator", "Voyage", "MMSI", "Dummy"),
    *("Call id", "ATB", "ATD"),
)
_PORT, _TERMINAL, _STATUS, _MMSI = map(HEADERS.index, ("Port", "Terminal", "Status", "MMSI"))
_CALL_ID = HEADERS.index("Call id")
_NOT_CALLING = {"OMIT", "BLNK"}
_NO_CARGO = {"DRYD": "dry dock", "BUNK": "bunkering", "OOSV": "out of service"}
_USUAL_CODES = {"ADHO", "PHOT", "PHIN", "SLID", "ROTC", "CUTR"}
_EVENTS = {"ARRI": "arrival", "DEPA": "departure"}
_PLACES, _KINDS = ("BRTH", "PBPL"), ("EST", "PLN", "ACT")  # the best for an estimate first
_NO_VOYAGE = "9999R"
Json = Mapping[str, Any]


class _Call(NamedTuple):
    row: Row
    remarks: list[str]
    """Each begins a note, which the ships' names end."""
    fault: str = ""


def read_schedules(path: Path, setup: TableConfig, usual: Usual) -> Table:
    data = disk.read_json(path)
    with about(path, "not a DCSA schedule"):
        calls = list(_calls(data if isinstance(data, list) else [data]))
    if len(calls) > limits.TABLE_ROWS:
        raise InputError(f"{path}: {too_large(f'more than {limits.TABLE_ROWS:,} calls')}")
    has_actual = any(any(call.row.cells[-2:]) for call in calls)
    headers = HEADERS if has_actual else HEADERS[:-2]
    columns = [Column(place, header) for place, header in enumerate(headers)]
    table = Table(
        source=str(path),
        section="table",
        dialect=setup.table,
        vocabulary=Vocabulary(usual, {}),
        columns=columns,
        rows=[call.row for call in calls],
        used=set(columns) - {columns[_TERMINAL]},
        found={"name": columns[:1]},
        lettered=False,
    )
    _select(table, _PORT, "port", setup.dcsa.port)
    _select(table, _TERMINAL, "terminal", setup.dcsa.terminal)
    if len(ports := _found(table, _PORT)) > 1:
        fault = f"{path}: has calls at {some(ports, 20)}; set port under [dcsa]"
        busiest = sorted(ports, key=lambda p: -sum(row.at(_PORT) == p for row in table.rows))
        raise Unsettled(fault, "dcsa.port", busiest, "it has the most calls")
    omitted = [row for row in table.rows if _NOT_CALLING & set(as_text(row.at(_STATUS)).split())]
    _leave_out_repeats(table, set(omitted))
    kept = set(table.rows)
    if len(_found(table, _TERMINAL)) < 2:  # else the reader asks whether they share a quay
        table.used.update(columns)
    remarks: dict[str, list[str]] = {}
    for call in (call for call in calls if call.row in kept):
        if call.fault:
            table.fault(call.row, None, call.fault)
        for remark in call.remarks:
            remarks.setdefault(remark, []).append(table.name_of(call.row))
    for remark, names in remarks.items():
        table.note(f"{remark} {some(names)}")
    return table


def _leave_out_repeats(table: Table, omitted: set[Row]) -> None:
    """Partners who share a vessel each list its call: under its reference, or at its times."""
    seen: dict[object, Row] = {}
    repeats = []
    for row in (row for row in table.rows if row not in omitted):
        call = _ship(row), row.at(_PORT), row.at(_TERMINAL)
        marks = [(call, _times(row)), *[(call, row.at(_CALL_ID))] * bool(row.at(_CALL_ID))]
        first = next((seen[mark] for mark in marks if mark in seen), None)
        # A carrier may use a reference again for the ship's next voyage.
        if first is None or _far_apart(_times(first)[0], _times(row)[0]):
            seen |= dict.fromkeys(marks, row)
            continue
        repeats.append(row)
        if _times(first) != _times(row):
            told = f"{table.name_of(row)} has other times in {row.label}"
            table.doubt(f"{told}, which is the same call; those of {first.label} are used")
    table.leave_out(repeats, "listed twice")


def _times(row: Row) -> tuple[object, ...]:
    """Equal for the same instants, whatever their offsets."""
    try:
        return tuple(
            cell and datetime.fromisoformat(as_text(cell).upper()) for cell in row.cells[3:5]
        )
    except ValueError:
        return row.cells[3:5]


def _far_apart(one: object, other: object) -> bool:
    if isinstance(one, datetime) and isinstance(other, datetime):
        return abs(one.date() - other.date()).days > 3
    return False


def _ship(row: Row) -> object:
    return row.at(1) or row.at(_MMSI) or row.at(0)


def _found(table: Table, place: int) -> list[str]:
    return sorted({as_text(row.at(place)) for row in table.rows} - {""})


def _select(table: Table, place: int, setting: str, wanted: str | None) -> None:
    if wanted is None:
        return
    found = _found(table, place)
    if key(wanted) not in map(key, found):
        known = f"choose from {some(found, 20)}" if found else "remove it, as no call names one"
        raise table.error(f"no call is at the {setting} {wanted!r} of [dcsa]; {known}")
    table.leave_out([row for row in table.rows if not row.at(place)], f"with no {setting}")
    elsewhere = [row for row in table.rows if key(row.at(place)) != key(wanted)]
    table.leave_out(elsewhere, f"at another {setting} than {wanted}")


def _calls(services: list[Any]) -> Iterator[_Call]:
    calls = (
        (service, vessel, call)
        for service in _objects({"the file": services}, "the file")
        for vessel in _objects(service, "vesselSchedules")
        for call in _objects(vessel, "transportCalls")
    )
    for number, (service, vessel, call) in enumerate(calls, 1):
        label, remarks, fault = f"call {number}", list[str](), ""
        try:
            times = _event_times(call, remarks)
        except InputError as error:
            times, fault = [""] * 4, f"{error}; correct it"
        with about(label):
            label = f"{label} {_text(call, 'transportCallReference')}".strip()
        with about(label):
            cells = _cells(service, vessel, call, times, remarks)
        yield _Call(Row(label, cells), remarks, fault)


def _cells(
    service: Json, vessel: Json, call: Json, times: list[str], remarks: list[str]
) -> tuple[str, ...]:
    location = call.get("location") or {}
    if not isinstance(location, dict):
        raise InputError(f"location must be an object, not {fields.shown(location)}")
    imo, mmsi, sign = (
        _text(vessel, n) for n in ("vesselIMONumber", "MMSINumber", "vesselCallSign")
    )
    operator, name = _text(vessel, "vesselOperatorSMDGLinerCode"), _text(vessel, "vesselName")
    voyage = _text(call, "carrierImportVoyageNumber").replace(_NO_VOYAGE, "")
    imo = imo if imo.strip("0") else ""  # zeros stand for a vessel that has none
    if dummy := vessel.get("isDummyVessel") in (True, "true"):
        # Its name alone tells it apart: its numbers are made up, and may be those of a real ship.
        name = name or " ".join(filter(None, ("TBN", operator, voyage)))
        imo = mmsi = sign = ""
        remarks.append(
            'no ship is assigned yet (Dummy = "yes" under [table.drop] leaves it out) to'
        )
    return (
        name or imo or mmsi or sign,
        imo,
        sign,
        *times[:2],
        _text(location, "UNLocationCode") or _text(location, "locationName"),
        _text(location, "facilitySMDGCode"),
        _status(call, remarks),
        _text(service, "carrierServiceCode"),
        operator,
        voyage,
        mmsi,
        "yes" if dummy else "no",
        _text(call, "transportCallReference"),
        *times[2:],
    )


def _status(call: Json, remarks: list[str]) -> str:
    codes = call.get("statusCodes")
    codes = [_text(call, "statusCode")] if codes is None else codes  # even an empty list overrides
    if not isinstance(codes, list) or not all(isinstance(code, str) for code in codes):
        raise InputError(f"statusCodes must be a list of codes, not {fields.shown(codes)}")
    status = clean(fields.as_text(" ".join(codes))).upper()
    for code in (code for code in status.split() if code not in _NOT_CALLING | _USUAL_CODES):
        meaning = _NO_CARGO.get(code, "not a code of OVS 3.0.2")
        remarks.append(
            f"the status {code:.20} ({meaning}) may mean no cargo work; unless [table.drop] "
            f'has Status = "*{code:.20}*", a call is planned for'
        )
    return status


def _event_times(call: Json, remarks: list[str]) -> list[str]:
    """Its ETA, ETD, ATB and ATD. Timestamps have no date of issue, so the last listed counts."""
    stamps: dict[tuple[str, str, str], list[str]] = {}
    for stamp in _objects(call, "timestamps"):
        event = _code(stamp, "eventTypeCode", tuple(_EVENTS))
        kind = _code(stamp, "eventClassifierCode", _KINDS)
        if (place := _text(stamp, "facilityTypeCode").upper() or "BRTH") not in _PLACES:
            remarks.append(f"a time at {place:.20}, neither berth nor pilot, is not used for")
        elif written := _text(stamp, "eventDateTime"):
            # RFC 3339 allows fractions of a second without end.
            stamps.setdefault((event, place, kind), []).append(
                re.sub(r"(?<=:\d\d)\.\d+", "", written)
            )
    times = []
    for event, word in _EVENTS.items():
        best = next((mark for mark in product([event], _PLACES, _KINDS) if mark in stamps), None)
        if best and best[1] == "PBPL":
            remarks.append(f"with none at the berth, the {word} at the pilot station is used for")
        if best and len(set(stamps[best])) > 1:
            remarks.append(f"the last listed of several {best[2]} {word}s is used for")
        times.append(stamps[best][-1] if best else "")
    return times + [stamps.get((event, "BRTH", "ACT"), [""])[-1] for event in _EVENTS]


def _code(stamp: Json, name: str, known: tuple[str, ...]) -> str:
    if (code := _text(stamp, name).upper()) not in known:
        raise InputError(f"{name} must be {' or '.join(sorted(known))}, not {fields.shown(code)}")
    return code


def _objects(parent: Json, name: str) -> list[Json]:
    items = parent.get(name) or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{name} must be a list of objects, not {fields.shown(items)}")
    return items


def _text(parent: Json, name: str) -> str:
    if (value := parent.get(name)) is None:
        return ""
    with about(name, mark=" "):
        return clean(fields.as_text(str(value) if type(value) is int else value))
