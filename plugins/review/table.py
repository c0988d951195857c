"""The planner's own plan, from a table such as our workbook edited by hand."""

import math
import re
from itertools import product
from pathlib import Path
from zoneinfo import ZoneInfo

from quayplan import Config, Instance, limits
from quayplan.domain.display import instant
from quayplan.domain.words import joined
from quayplan.errors import located, suggest
from quayplan.files import disk
from quayplan.files.plain_data import structure
from quayplan.plugins.formats.tables.dates import put_in_zone, read_dates
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import CALLS
from quayplan.plugins.formats.tables.layout import read_table, select_by_values
from quayplan.plugins.formats.tables.numbers import CRANES, METRES, Quantity, read_numbers
from quayplan.plugins.formats.tables.rows import berths_meant
from quayplan.plugins.formats.tables.settings import Dialect, Selection, TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import as_text, is_blank, key, some, split_brackets
from quayplan.plugins.formats.tables.time_columns import add_hours
from quayplan.plugins.review.own_plan import Booking, misplaced
from quayplan.plugins.review.plugin import SECTION

_USUAL = {
    "name": CALLS["name"],
    "start": ("berths", "berthing", "berthed", "etb", "atb", "start", *CALLS["eta"]),
    "departure": ("leaves", "departure", "unberthing", "atd", "end", *CALLS["etd"]),
    "position": ("position", "berth position", "quay position", "from"),
    "berth": tuple(name for name in CALLS["berth"] if name != "preferred berth"),
    "cranes": ("cranes by step", "cranes by hour", "gangs by step", "gangs by hour"),
    "most_cranes": ("cranes", "gangs", "qc", "qcs", "most cranes", "number of cranes"),
    # This only tells the berth plan in our workbook from the recovery plans.
    "service_level": ("service level",),
}
_WHOLE = Quantity(dict.fromkeys(("step", "steps", "section", "sections"), 1.0), whole=True)


def read_bookings(
    path: disk.StrPath, instance: Instance, config: Config | None = None
) -> tuple[dict[str, Booking], list[str]]:
    """The bookings in a table, by vessel, and notes on how it was read."""
    config = config or Config()
    setup = TableConfig.of(config)
    own = config.sections.get(SECTION, {})
    shared = {name: getattr(setup.table, name) for name in ("encoding", "decimal", "date_order")}
    given = {name: value for name, value in shared.items() if value is not None} | dict(own)
    dialect: Dialect = structure(given, Dialect, located(config.source, f"[{SECTION}]"))
    table = read_table(Path(path), dialect, _USUAL, SECTION, ["start", "service_level"])
    return _Reader(table, instance, setup).bookings(), table.notes


class _Reader:
    def __init__(self, table: Table, instance: Instance, setup: TableConfig) -> None:
        self.table, self.instance, self.setup = table, instance, setup
        dated = instance.horizon.start is not None
        self.columns = table.found
        self.columns |= {"name": table.require("name"), "start": table.require("start", dated)}
        self.columns["departure"] = table.find("departure", dated)
        self.columns |= {field: table.find(field) for field in ("position", "berth", "cranes")}
        self.columns["most_cranes"] = [] if self.columns["cranes"] else table.find("most_cranes")
        for field in ("start", "departure") if dated else ():
            add_hours(table, field, needed=field == "start")
        # A planner's plan may cover the other terminals too, as the table of calls does.
        headers = {key(column.header) for column in table.columns}
        keep, drop = (
            {name: values for name, values in chosen.items() if key(name) in headers}
            for chosen in (setup.table.keep, setup.table.drop)
        )
        select_by_values(table, Selection(keep=keep, drop=drop))

    def bookings(self) -> dict[str, Booking]:
        table = self.table
        table.require_rows()
        self._read_times()
        self._read_numbers()
        found: dict[str, Booking] = {}
        rows: dict[str, Row] = {}
        sailed, unknown = [], []
        for row in table.rows:
            self._read_berth(row)
            self._read_cranes(row)
            if (name := self._vessel(row)) is None:
                unknown.append(row)
                continue
            if table.is_faulty(row):
                continue
            if name not in self.instance.index:
                sailed.append(name)
                continue
            if rows.setdefault(name, row) != row:
                self.table.fault_in(row, "name", f"{name} is in {rows[name].label} too; keep one")
            self._cut_at_now(row, name)
            found[name] = Booking(**row.values)
            if fault := misplaced(self.instance, name, found[name]):
                self.table.fault_in(row, *fault)
        self._set_aside(unknown)
        table.raise_faults()
        read = (
            f"{field.replace('_', ' ')} from {columns[0]}"
            for field, columns in self.columns.items()
            if columns
        )
        table.note(f"read {joined(read)}")
        if sailed:
            table.note(f"set aside the calls that are over: {joined(sailed)}")
        return found

    def _set_aside(self, unknown: list[Row]) -> None:
        """The rows that name no call of the input. If all do, this is the plan of another week."""
        instance, table = self.instance, self.table
        are_all = len(unknown) == len(table.rows)
        gone = {key(row.vessel) for row in (*instance.skipped, *instance.unselected)}
        for row in unknown:
            written = self._text(row, "name")
            fault = f"{written!r} names no one vessel of the input" if written else "is blank"
            is_gone = key(written) in gone
            hint = "its row there is left out" if is_gone else suggest(written, instance.index)
            if are_all:
                self.table.fault_in(row, "name", f"{fault}; {hint}")
            else:
                table.leave_out([row], f"whose name {fault}", f"; {hint}")

    def _cut_at_now(self, row: Row, name: str) -> None:
        """A table has the whole call of a ship that has berthed, and a plan only the rest."""
        instance, values = self.instance, row.values
        if (past := instance.vessels[instance.index[name]].berthed) is None:
            return
        if (start := values.get("start", past.start)) not in (past.start, instance.now):
            berthed = f"{name} berthed at {instant(instance, past.start)}"
            self.table.fault_in(row, "start", f"{berthed}; give that, or leave it blank")
            return
        values["start"] = instance.now
        values["cranes"] = values.get("cranes", ())[instance.now - start :] or None

    def _text(self, row: Row, field: str) -> str:
        cells = [row.at(column.place) for column in self.columns[field][:1]]
        return "" if all(map(is_blank, cells)) else as_text(cells[0])

    def _read_times(self) -> None:
        table, horizon = self.table, self.instance.horizon
        times = [field for field in ("start", "departure") if self.columns[field]]
        if horizon.start is None or any(self.columns[f][0].unit.startswith("step") for f in times):
            read_numbers(table, dict.fromkeys(times, _WHOLE))
            return
        read_dates(table, times, near=horizon.start)
        if horizon.timezone:
            put_in_zone(table, times, ZoneInfo(horizon.timezone))
        # Berthing and departure both round up, so calls that follow each other still do.
        for row, field in product(table.rows, times):
            if moment := row.values.pop(field, None):
                with table.blaming(row, self.columns[field][0]):
                    row.values[field] = horizon.step_up(moment)

    def _read_numbers(self) -> None:
        metres = self.instance.terminal.section_metres
        for column in self.columns["position"][:1]:
            if not metres and column.unit in METRES.units:
                raise self.table.error(
                    f"{column} is in metres, and the terminal has no section_metres; give sections"
                )
            metres = None if column.unit.startswith("section") else metres
        read_numbers(self.table, {"position": METRES if metres else _WHOLE, "most_cranes": CRANES})
        scales = {"position": metres or 1, "most_cranes": 1}
        for row, field in product(self.table.rows, scales):
            if field in row.values:
                row.values[field] = math.floor(round(row.values[field] / scales[field], 9))

    def _read_berth(self, row: Row) -> None:
        if "position" in row.values or not (berth := self._text(row, "berth")):
            return
        berths = self.setup.berths
        places = {berths[name] for name in berths_meant(berth, berths)}
        if len(places) != 1:
            known = f"give one of {some(list(berths))}, or" if berths else "give"
            fault = f"{berth!r} is no one berth of the terminal; {known} its position in metres"
            self.table.fault_in(row, "berth", fault)
            return
        section = self.instance.terminal.section_metres or self.setup.terminal.section_metres
        row.values["position"] = math.floor(round(places.pop() / section, 9))

    def _read_cranes(self, row: Row) -> None:
        if not (text := self._text(row, "cranes")):
            return
        counts = re.split(r"\s*[|,;/ ]\s*", text)
        if all(re.fullmatch(r"[0-9]{1,4}", n) and int(n) <= limits.CRANES for n in counts):
            row.values["cranes"] = tuple(map(int, counts))
        else:
            fault = "must have a count for each step, as in 2 | 3 | 3, or be blank"
            self.table.fault_in(row, "cranes", fault)

    def _vessel(self, row: Row) -> str | None:
        """Of a ship that calls twice, the call that is expected nearest to the row's berthing."""
        written = self._text(row, "name")
        vessels = [*self.instance.vessels, *(gone.vessel for gone in self.instance.sailed)]
        if any(vessel.id == written for vessel in vessels):
            return written
        matches = [v for v in vessels if key(v.id) == key(written) != ""]
        if len(matches) == 1:
            return matches[0].id
        calls = [v for v in vessels if key(split_brackets(v.id)[0]) == key(written) != ""]
        if not matches and calls and (len(calls) == 1 or "start" in row.values):
            start = row.values.get("start", 0)
            return min(calls, key=lambda vessel: abs(vessel.expected_start - start)).id
        return None
