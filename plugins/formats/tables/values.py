"""Reads each field's column, in the rows that the config selects."""

from collections.abc import Mapping
from datetime import datetime, time
from typing import Any
from zoneinfo import ZoneInfo

import attrs

from quayplan import limits
from quayplan.errors import InputError
from quayplan.plugins.formats.tables import rule_fields
from quayplan.plugins.formats.tables.dates import in_zone, read_dates
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column
from quayplan.plugins.formats.tables.lengths import LOA
from quayplan.plugins.formats.tables.numbers import COUNT, CRANES, METRES, MONEY, read_numbers
from quayplan.plugins.formats.tables.selection import select_by_dates, select_by_values
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import is_blank

_DATES = ("eta", "etd", "earliest_start", "latest_end")
_QUANTITIES = {
    "loa": LOA,
    "position": METRES,
    "min_cranes": CRANES,
    "max_cranes": CRANES,
    "delay_cost": MONEY,
}


class Values:
    """`values[row]` holds the row's fields. Blank and bad cells are absent from it."""

    def __init__(self, table: Table, setup: TableConfig, of_rules: Mapping[str, Any]) -> None:
        self._table, self._setup = table, setup
        dated = [*_DATES, *(name for name, kind in of_rules.items() if kind in rule_fields.DATES)]
        single = ["name", "berth", *_QUANTITIES, *(name for name in of_rules if name not in dated)]
        self.columns = {field: table.find(field, dated=True) for field in dated}
        self.columns |= {field: list(filter(None, [table.find_one(field)])) for field in single}
        self.columns["name"] = self.columns["name"] or table.find("imo") or table.find("call_sign")
        self.columns["moves"] = table.find("moves") or self._parts_of_moves()
        self._require_columns()
        self._rows: dict[Row, dict[str, Any]] = {row: {} for row in table.rows}
        select_by_values(table, setup)
        self._read_dates([field for field in dated if self.columns[field]])
        self._require_rows()
        self._read_numbers(of_rules)
        self._read_rest(of_rules)

    def __getitem__(self, row: Row) -> dict[str, Any]:
        return self._rows[row]

    def fault(self, row: Row, field: str, message: str) -> None:
        self._table.fault(row, (self.columns[field] or self.columns["name"])[0], message)

    def is_bad(self, row: Row, field: str) -> bool:
        return any(self._table.is_faulty(row, column) for column in self.columns[field])

    def _parts_of_moves(self) -> list[Column]:
        parts = self._table.find("discharge") + self._table.find("load")
        if parts:
            parts += self._table.find("restows")
            self._table.note(f"moves are {' + '.join(column.header for column in parts)}")
        return parts

    def _require_columns(self) -> None:
        found = {field for field, columns in self.columns.items() if columns}
        found |= {"loa"} if self._setup.lengths else set()
        found |= {"moves"} if "etd" in found else set()
        if missing := [field for field in ("name", "eta", "loa", "moves") if field not in found]:
            ways = {
                "loa": "; lengths can also come from a second table, under [lengths]",
                "moves": "; an ETD can stand in for the moves",
            }
            raise self._table.lacks(missing, ways.get(missing[0], ""))

    def _require_rows(self) -> None:
        table = self._table
        table.require_rows()
        if len(table.rows) > limits.VESSELS:
            raise table.error(
                f"too large: it has {len(table.rows):,} calls and the limit is {limits.VESSELS:,}; "
                "choose a period with arrives_from and arrives_before under [table]"
            )

    def _read_dates(self, dated: list[str]) -> None:
        table = self._table
        columns = read_dates(table, [self.columns[field] for field in dated])
        for field, moments in zip(dated, columns, strict=True):
            for row, moment in zip(table.rows, moments, strict=True):
                if moment:
                    self[row][field] = moment
            if {moment.time() for moment in moments if moment} == {time()}:
                table.note(f"{self.columns[field][0]} has no times of day, so 00:00 is assumed")
        select_by_dates(table, {row: self[row].get("eta") for row in table.rows}, self._setup)
        cells = [(row, field) for row in table.rows for field in dated if field in self[row]]
        zoned = any(self[row][field].tzinfo for row, field in cells)
        for row, field in cells:
            try:
                self[row][field] = self._placed(self[row].pop(field), zoned)
            except InputError as error:
                self.fault(row, field, str(error))

    def _placed(self, moment: datetime, zoned: bool) -> datetime:
        """Afterwards all moments have an offset, or none has."""
        period = self._setup.horizon
        if period.timezone:
            return in_zone(moment, ZoneInfo(period.timezone))
        if period.start and period.start.tzinfo:
            return in_zone(moment, period.start.tzinfo)
        if zoned and moment.tzinfo is None:
            raise InputError("has no time zone, but others have; set timezone under [horizon]")
        return moment

    def _read_numbers(self, of_rules: Mapping[str, Any]) -> None:
        quantities = {name: rule_fields.quantity_of(name, kind) for name, kind in of_rules.items()}
        quantities |= _QUANTITIES | {"moves": COUNT}
        minutes = self._setup.horizon.step_minutes
        wanted = [
            (
                field,
                column,
                attrs.evolve(quantity, step_minutes=minutes) if "cost" in field else quantity,
            )
            for field, quantity in quantities.items()
            if quantity
            for column in self.columns[field]
        ]
        columns = read_numbers(self._table, [(column, kind) for _, column, kind in wanted])
        for (field, *_), numbers in zip(wanted, columns, strict=True):
            for row, number in zip(self._table.rows, numbers, strict=True):
                if number is not None:
                    self[row][field] = self[row].get(field, 0) + number

    def _read_rest(self, of_rules: Mapping[str, Any]) -> None:
        for field, kind in {"name": str, "berth": str, **of_rules}.items():
            for row in self._table.rows if self.columns[field] else ():
                known, cell = self[row], row.at(self.columns[field][0].place)
                if isinstance(value := known.get(field), datetime):
                    known[field] = value.isoformat()
                elif value is not None:
                    known[field] = rule_fields.from_number(value, kind)
                elif not is_blank(cell):
                    try:
                        known[field] = rule_fields.from_text(cell, kind)
                    except InputError as error:
                        self.fault(row, field, str(error))
