"""Reads each field's column, in the rows that the config selects."""

from collections.abc import Mapping
from datetime import datetime, time, timedelta
from typing import Any

from quayplan import limits
from quayplan.errors import InputError
from quayplan.plugins.formats.tables import rule_fields
from quayplan.plugins.formats.tables.alongside import find_alongside
from quayplan.plugins.formats.tables.cells import read_cells
from quayplan.plugins.formats.tables.columns import ACTUAL, DATES, require_columns
from quayplan.plugins.formats.tables.dates import at_clock_change, in_zone, read_dates
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Columns
from quayplan.plugins.formats.tables.selection import (
    is_before,
    select_by_dates,
    select_by_values,
    select_visible,
)
from quayplan.plugins.formats.tables.sense import oddities
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.status import leave_out_cancelled
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import UNCALCULATED, is_placeholder, some
from quayplan.plugins.formats.tables.vocabulary import LABELS


class Values:
    """`values[row]` holds the row's fields. Blank and bad cells are absent from it."""

    def __init__(
        self, table: Table, columns: Columns, setup: TableConfig, of_rules: Mapping[str, Any]
    ) -> None:
        self._table, self.columns, self._setup, self._of_rules = table, columns, setup, of_rules
        require_columns(table, columns, setup)
        table.leave_out_empty_berths(columns)
        select_by_values(table, setup.table)
        select_visible(table, setup.table.hidden_rows)
        table.leave_out_continuations([*columns["name"], *columns["eta"]])
        self._blank_placeholders(of_rules)
        self._rows: dict[Row, dict[str, Any]] = {row: {} for row in table.rows}
        dated = [name for name, kind in of_rules.items() if kind in rule_fields.DATES]
        self._dated = [field for field in (*DATES, *ACTUAL, *dated) if columns.get(field)]
        self._read_dates(self._dated)

    def read_for_plan(self) -> None:
        """The calls of the chosen period that take place, each with one arrival and departure."""
        table, columns, setup = self._table, self.columns, self._setup
        find_alongside(table, columns, self._rows, setup)
        arrivals = {r: None if "alongside" in self[r] else self._arrival(r) for r in table.rows}
        far = oddities.far_from_the_rest(arrivals)
        select_by_dates(table, arrivals, setup.table, setup.horizon.zone)
        oddities.name_strays_left_out(table, arrivals, far)
        leave_out_cancelled(table, columns)
        self._require_rows()
        self._place_dates(list(dict.fromkeys(["eta", *self._dated])))
        self._prefer_actual_times()
        self._read_cells(columns | {"remaining_moves": []})
        period = setup.table.arrives_from, setup.table.arrives_before, setup.horizon.steps
        oddities.name_odd_calls(table, columns, self._rows, far, meant=any(period))

    def read_as_written(self) -> None:
        """Every row, with its expected and actual times apart."""
        self._table.require_rows()
        self._settle_clock_changes()
        self._place_dates(self._dated)
        self._read_cells(self.columns)
        far = oddities.far_from_the_rest({row: self._arrival(row) for row in self._table.rows})
        oddities.name_odd_calls(self._table, self.columns, self._rows, far, meant=False)

    def _read_cells(self, columns: Columns) -> None:
        minutes = self._setup.horizon.step_minutes
        read_cells(self._table, columns, self._rows, self._of_rules, minutes)
        needed = (c for field, found in self.columns.items() if field not in LABELS for c in found)
        for column in needed:
            for row in (row for row in self._table.rows if row.at(column.place) == UNCALCULATED):
                self._table.fault(row, column, UNCALCULATED)

    def __getitem__(self, row: Row) -> dict[str, Any]:
        return self._rows[row]

    def fault(self, row: Row, field: str, message: str) -> None:
        self._table.fault(row, (self.columns[field] or self.columns["name"])[0], message)

    def is_bad(self, row: Row, field: str) -> bool:
        return any(self._table.is_faulty(row, column) for column in self.columns.get(field, ()))

    def _blank_placeholders(self, of_rules: Mapping[str, Any]) -> None:
        """Such as "n/a". Where a value is needed, or any text will do, they stay as they are."""
        setup = self._setup
        kept = {"name", "eta", "status", *(f for f, kind in of_rules.items() if kind is str)}
        kept |= set(LABELS) - of_rules.keys()
        kept |= set() if setup.registers or setup.defaults.loa else {"loa"}
        kept |= {"berth"} if not setup.berths or any(map(is_placeholder, setup.berths)) else set()
        optional = (c for field, found in self.columns.items() if field not in kept for c in found)
        self._table.blank_placeholders(optional)

    def _require_rows(self) -> None:
        table = self._table
        table.require_rows()
        if len(table.rows) > limits.VESSELS:
            raise table.error(
                f"too large: it has {len(table.rows):,} calls and the limit is {limits.VESSELS:,}; "
                "choose a period with arrives_from and arrives_before under [table]"
            )

    def _read_dates(self, dated: list[str]) -> None:
        table, setup = self._table, self._setup
        near = setup.horizon.start or setup.table.arrives_from or setup.table.arrives_before
        columns = read_dates(table, [self.columns[field] for field in dated], near)
        for field, moments in zip(dated, columns, strict=True):
            for row, moment in zip(table.rows, moments, strict=True):
                if moment:
                    self[row][field] = moment
            if {moment.time() for moment in moments if moment} == {time()}:
                table.doubt(f"{self.columns[field][0]} has no times of day, so 00:00 is assumed")
        for known in self._rows.values() if table.sharing_day else ():
            if "eta" in known and "etd" in known and is_before(known["etd"], known["eta"], None):
                known["etd"] += timedelta(days=1)

    def _arrival_field(self, row: Row) -> str:
        """`columns` has the better of the actual arrivals first."""
        actual = (field for field in self.columns if field in ("ata", "atb") and field in self[row])
        return "eta" if "alongside" in self[row] else next(actual, "eta")

    def _arrival(self, row: Row) -> datetime | None:
        return self[row].get(self._arrival_field(row))

    def _place_dates(self, dated: list[str]) -> None:
        cells = [(row, field) for row in self._table.rows for field in dated if field in self[row]]
        # The arrival of a ship alongside is the horizon's start, which need not have a zone.
        written = [(row, f) for row, f in cells if f != "eta" or "alongside" not in self[row]]
        zone = next(filter(None, (self[row][field].tzinfo for row, field in written)), None)
        period = self._setup.horizon
        for row, field in set(cells) - set(written):
            if not period.zone:
                self[row][field] = self[row][field].replace(tzinfo=self[row][field].tzinfo or zone)
            if not (zone or period.zone or period.start):
                self[row][field] = self[row][field].replace(tzinfo=None)
        for row, field in cells:
            try:
                self[row][field] = self._placed(self[row].pop(field), zone is not None)
            except InputError as error:
                self.fault(row, field, str(error))

    def _settle_clock_changes(self) -> None:
        """Nobody can add an offset to a system's export, and an hour is not worth the call."""
        zone = self._setup.horizon.zone
        for row, field in ((row, field) for row in self._table.rows for field in self._dated):
            moment = self[row].get(field)
            if zone and moment and not moment.tzinfo and (both := at_clock_change(moment, zone)):
                self[row][field] = first = both[0]
                self._table.note(
                    f"{row.label}: the clocks change at {moment:%d %b %H:%M}, "
                    f"which is read as before the change, with the offset {first:%z}"
                )

    def _placed(self, moment: datetime, zoned: bool) -> datetime:
        """Afterwards all moments have an offset, or none has."""
        period = self._setup.horizon
        if zone := period.zone or (period.start and period.start.tzinfo):
            return in_zone(moment, zone)
        if zoned and moment.tzinfo is None:
            raise InputError("has no time zone, but others have; set timezone under [horizon]")
        return moment

    def _prefer_actual_times(self) -> None:
        used, moved = [], []
        for row in self._table.rows:
            known, arrival = self[row], self._arrival(row)
            if (replaced := self._arrival_field(row) != "eta") or "atd" in known:
                used.append(self._table.name_of(row))
            if "atd" in known:
                known["etd"] = known["atd"]
            elif arrival and "etd" in known and known.get("eta", arrival) < known["etd"] <= arrival:
                known["etd"] += arrival - known["eta"]
                moved.append(self._table.name_of(row))
            known |= {"eta": arrival} if arrival else {}
            # An expected time that is not needed may be "TBA".
            needless = ["eta"] if replaced or "alongside" in known else []
            for field in (*needless, *(["etd"] if "atd" in known else [])):
                self._table.forgive(row, self.columns[field])
            for field in ACTUAL:
                known.pop(field, None)
        if used:
            self._table.note(f"actual times are used for {some(used)}")
        if moved:
            self._table.note(f"{some(moved)} came after the ETD, so that moves with the arrival")
