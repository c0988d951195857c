"""DCSA Operational Vessel Schedules 3.0, as a table of calls."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from quayplan import fields
from quayplan.errors import InputError
from quayplan.files import disk
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column, Usual, Vocabulary
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import as_text, clean, key, some

HEADERS = (
    *("Vessel", "IMO", "Call sign", "ETA", "ETD"),
    *("Port", "Terminal", "Status", "Service", "Operator", "Voyage"),
)
_PORT, _TERMINAL, _STATUS = (HEADERS.index(name) for name in ("Port", "Terminal", "Status"))
_NOT_CALLING = {"OMIT", "BLNK"}
_SUREST_FIRST = ("ACT", "EST", "PLN")
Json = Mapping[str, Any]


def read_schedules(path: Path, setup: TableConfig, usual: Usual) -> Table:
    data = disk.read_json(path)
    try:
        rows = list(_rows(data if isinstance(data, list) else [data]))
    except InputError as error:
        raise InputError(f"{path}: not a DCSA schedule: {error}") from None
    columns = [Column(place, header) for place, header in enumerate(HEADERS)]
    table = Table(
        source=str(path),
        section="table",
        dialect=setup.table,
        vocabulary=Vocabulary(usual, {}),
        columns=columns,
        rows=rows,
        used=set(columns),
        lettered=False,
    )
    _select(table, _PORT, "port", setup.dcsa.port)
    _select(table, _TERMINAL, "terminal", setup.dcsa.terminal)
    if len(ports := _found(table, _PORT)) > 1:
        raise table.error(f"has calls at {some(ports, 20)}; set port under [dcsa]")
    omitted = [row for row in table.rows if _NOT_CALLING & set(as_text(row.at(_STATUS)).split())]
    table.leave_out(omitted, "omitted or blanked by the carrier")
    # Partners who share a vessel each list its call.
    first = {(row.at(1) or row.at(0), *row.cells[3:_STATUS]): row for row in reversed(table.rows)}
    kept = set(first.values())
    table.leave_out([row for row in table.rows if row not in kept], "listed twice")
    if len(terminals := _found(table, _TERMINAL)) > 1:
        table.note(f"calls at {some(terminals)} share one quay; set terminal under [dcsa] for one")
    table.require_rows()
    if setup.lengths is None:
        raise table.error("a DCSA schedule has no lengths; name a table of them under [lengths]")
    return table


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


def _rows(services: list[Any]) -> Iterator[Row]:
    calls = (
        (service, vessel, call)
        for service in _objects({"the file": services}, "the file")
        for vessel in _objects(service, "vesselSchedules")
        for call in _objects(vessel, "transportCalls")
    )
    for number, (service, vessel, call) in enumerate(calls, 1):
        label = f"call {number}"
        try:
            label += f" {_text(call, 'transportCallReference')}"
            yield Row(label.strip(), _cells(service, vessel, call))
        except InputError as error:
            raise InputError(f"{label}: {error}") from None


def _cells(service: Json, vessel: Json, call: Json) -> tuple[str, ...]:
    location = call.get("location") or {}
    if not isinstance(location, dict):
        raise InputError(f"location must be an object, not {fields.shown(location)}")
    codes = call.get("statusCodes") or [_text(call, "statusCode")]
    if not isinstance(codes, list) or not all(isinstance(code, str) for code in codes):
        raise InputError(f"statusCodes must be a list of codes, not {fields.shown(codes)}")
    imo = _text(vessel, "vesselIMONumber")
    return (
        _text(vessel, "vesselName") or imo or _text(vessel, "MMSINumber"),
        imo if imo.strip("0") else "",  # zeros stand for a vessel that has none
        _text(vessel, "vesselCallSign"),
        _time(call, "ARRI"),
        _time(call, "DEPA"),
        _text(location, "UNLocationCode") or _text(location, "locationName"),
        _text(location, "facilitySMDGCode"),
        " ".join(codes).upper(),
        _text(service, "carrierServiceCode"),
        _text(vessel, "vesselOperatorSMDGLinerCode"),
        _text(call, "carrierImportVoyageNumber"),
    )


def _time(call: Json, event: str) -> str:
    times = {}
    for stamp in _objects(call, "timestamps"):
        if _text(stamp, "eventTypeCode").upper() == event:
            if (kind := _text(stamp, "eventClassifierCode").upper()) not in _SUREST_FIRST:
                raise InputError(f"eventClassifierCode must be ACT, EST or PLN, not {kind!r}")
            times[kind] = _text(stamp, "eventDateTime")
    return next((times[kind] for kind in _SUREST_FIRST if times.get(kind)), "")


def _objects(parent: Json, name: str) -> list[Json]:
    items = parent.get(name) or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{name} must be a list of objects, not {fields.shown(items)}")
    return items


def _text(parent: Json, name: str) -> str:
    value = parent.get(name)
    try:
        return (
            ""
            if value is None
            else clean(fields.as_text(str(value) if type(value) is int else value))
        )
    except InputError as error:
        raise InputError(f"{name} {error}") from None
