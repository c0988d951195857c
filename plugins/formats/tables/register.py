"""A second table, of ships, which gives a call what its own row lacks."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.cells import read_cells
from quayplan.plugins.formats.tables.columns import undated_columns
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column
from quayplan.plugins.formats.tables.layout import read_table
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import Cell, as_text, key, some
from quayplan.plugins.formats.tables.vocabulary import CALLS, IDENTITIES, LABELS, usual_headers

_OF_ONE_CALL = ("name", "call_id", "voyage", "voyage_in", "voyage_out")
_PREFIX = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[^\W\d]{0,8} ?\d\d?[-:. ]+|\w{1,8}(?: - |:)")


class Register:
    """`[ships]` or `[lengths]`. Only the cells that are looked up need to be sound."""

    def __init__(
        self, section: str, setup: TableConfig, calls: Table | None, of_rules: Mapping[str, Any]
    ) -> None:
        dialect = setup.registers[section]
        path = setup.config.path(dialect.file)
        if section == "lengths":
            usual = {field: CALLS[field] for field in (*IDENTITIES, "loa")}
            self.table = table = read_table(path, dialect, usual, section, telling=["loa"])
            table.find_one("loa")  # refuses a list of columns
            self.columns = {"loa": table.require("loa")}
        else:
            self.table = table = read_table(path, dialect, usual_headers(of_rules), section)
            found = undated_columns(table, of_rules).items()
            self.columns = {field: cs for field, cs in found if cs and field not in _OF_ONE_CALL}
        texts = {"berth", *LABELS, *(field for field, kind in of_rules.items() if kind is str)}
        table.blank_placeholders(c for f, cs in self.columns.items() if f not in texts for c in cs)
        self._known: dict[Row, dict[str, Any]] = {row: {} for row in table.rows}
        read_cells(table, self.columns, self._known, of_rules, setup.horizon.step_minutes)
        self._indexes: list[tuple[Column, Mapping[str, list[Row]]]] = []
        self._by: dict[str, Mapping[str, list[Row]]] = {}
        for field in IDENTITIES:
            # Calls may be named by their IMO number or call sign.
            own = table.find_one(field)
            index: dict[str, list[Row]] = {}
            for row in table.rows if own else ():
                index.setdefault(identity(row.at(own.place if own else 0)), []).append(row)
            self._by[field] = index
            if own and calls and (theirs := calls.find_one(field) or calls.find_one("name")):
                self._indexes.append((theirs, index))
        if calls and not self._indexes:
            raise table.lacks(["name"], f", so that it matches {calls.source}")

    def of_ship(self, imo: str, call_sign: str, name: str) -> dict[str, Any]:
        """Without what is bad or listed in two ways."""
        self._indexes = [(Column(n, ""), self._by[field]) for n, field in enumerate(IDENTITIES)]
        ship, found = Row("", (imo or name, call_sign or name, name)), {}
        for field in self.columns:
            with suppress(InputError):
                found[field] = self.value(ship, field)
        return {field: value for field, value in found.items() if value is not None}

    def value(self, call: Row, field: str) -> Any:
        """None if the ship is not listed, or listed without it."""
        source = self.table.source
        for rows in self._listings(call):
            for fault in (fault for row in rows for fault in self.table.faults_in(row)):
                if fault.column in (None, *self.columns[field]) and field not in LABELS:
                    place = ", ".join(filter(None, (fault.row.label, fault.place(True))))
                    raise InputError(f"has a bad row in {source}: {place}: {fault.message}")
            given = {row: self._known[row][field] for row in rows if field in self._known[row]}
            if len(set(map(repr, given.values()))) > 1:
                if field in LABELS:
                    return None
                what, unit = ("lengths", " m") if field == "loa" else (f"values of {field}", "")
                told = some([f"{r.label}: {as_text(value)}{unit}" for r, value in given.items()])
                raise InputError(f"has several {what} in {source} ({told}); keep one")
            if given:
                return given.popitem()[1]
        return None

    def _listings(self, call: Row) -> Iterator[list[Row]]:
        for column, index in self._indexes:
            written = as_text(call.at(column.place))
            # Some terminals put the berth before the name, as in "(B2) Amber Tern".
            if identity(written) not in index and (prefix := _PREFIX.match(written)):
                written = written[prefix.end() :]
            if (name := identity(written)) and name in index:
                yield index[name]


def identity(cell: Cell) -> str:
    """Such that "IMO 9321483" is 9321483, and "HMM Raon" is HMMRAON."""
    name = key(cell)
    return name[3:] if name.startswith("imo") and name[3:].isdecimal() else name
