"""A second table, of ships, which gives a call what its own row lacks."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import attrs

from quayplan.errors import InputError, suggest
from quayplan.plugins.formats.tables.cells import fields_of_rules, read_cells
from quayplan.plugins.formats.tables.columns import undated_columns
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import IDENTITIES, LABELS, usual_headers
from quayplan.plugins.formats.tables.layout import read_table
from quayplan.plugins.formats.tables.rows import ExportRow, berths_meant
from quayplan.plugins.formats.tables.settings import ShipsTable, TableConfig
from quayplan.plugins.formats.tables.text import as_text, identity, some

_OF_ONE_CALL = ("name", "call_id", "voyage", "voyage_in", "voyage_out")
_PREFIX = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[^\W\d]{0,8} ?\d\d?[-:. ]+|\w{1,8}(?: - |:)")


class Registers:
    """All of `[ships]`. The first that has a value gives it."""

    def __init__(self, setup: TableConfig) -> None:
        of_rules = fields_of_rules(setup.config) if setup.registers else {}
        self._registers = [_Register(each, setup, of_rules) for each in setup.registers]
        self._berths, self._of_rules = setup.berths, of_rules
        self.tables = [register.table for register in self._registers]

    def completed(self, call: ExportRow) -> tuple[ExportRow, dict[str, str]]:
        """With their values where it is blank; and by field, why a value cannot be had."""
        found: dict[str, Any] = {}
        for register in reversed(self._registers):
            for field in register.table.found.keys() - _OF_ONE_CALL - call.rule_fields.keys():
                is_blank = getattr(call, field, None) in (None, "")
                if is_blank and (value := register.value(call, field)) is not None:
                    found[field] = value
        if berths_meant(call.berth, self._berths):
            found.pop("position", None)
        faults = {name: str(each) for name, each in found.items() if isinstance(each, InputError)}
        found = {name: value for name, value in found.items() if name not in faults}
        # The register's limit on cranes gives way to the call's own.
        if "min_cranes" in found and call.max_cranes:
            found["min_cranes"] = min(found["min_cranes"], call.max_cranes)
        if "max_cranes" in found and call.min_cranes:
            found["max_cranes"] = max(found["max_cranes"], call.min_cranes)
        own = {name: found[name] for name in attrs.fields_dict(ExportRow) if name in found}
        of_rules = {name: found[name] for name in self._of_rules if name in found}
        return attrs.evolve(call, **own, rule_fields={**of_rules, **call.rule_fields}), faults


class _Register:
    """Only the cells that are looked up need to be sound."""

    def __init__(
        self, dialect: ShipsTable, setup: TableConfig, of_rules: Mapping[str, Any]
    ) -> None:
        usual = usual_headers(of_rules)
        for field in set(dialect.only or ()) - usual.keys():
            raise setup.error("ships", f"only: unknown field {field!r}; {suggest(field, usual)}")
        unwanted = usual.keys() - {*IDENTITIES, *dialect.only} if dialect.only else ()
        dialect = attrs.evolve(dialect, columns=dict.fromkeys(unwanted, "") | dict(dialect.columns))
        path = setup.config.path(dialect.file)
        self.table = table = read_table(path, dialect, usual, "ships", dialect.only or ())
        table.found |= undated_columns(table, of_rules)
        if missing := [field for field in dialect.only or () if not table.found.get(field)]:
            raise table.lacks(missing)
        if not any(table.found[field] for field in IDENTITIES):
            raise table.lacks(["name"])
        read_cells(table, of_rules, setup.horizon.step_minutes)
        self._indexes: dict[str, dict[str, list[Row]]] = {field: {} for field in IDENTITIES}
        for field, index in self._indexes.items():
            for row in table.rows:
                index.setdefault(identity(row.values.get(field, "")), []).append(row)

    def value(self, call: ExportRow, field: str) -> Any:
        """Its value, or the fault in it. None if the ship is not listed, or listed without it."""
        table = self.table
        for rows in self._listings(call) if table.found[field] else ():
            for row, column, message in chain(*map(table.faults_in, rows)):
                if column in (None, *table.found[field]) and field not in LABELS:
                    place = f"{row.label}, {column}" if column else row.label
                    return InputError(f"has a bad row in {table.source}: {place}: {message}")
            given = {row: row.values[field] for row in rows if field in row.values}
            if len(set(map(repr, given.values()))) > 1:
                what, unit = ("lengths", " m") if field == "loa" else (f"values of {field}", "")
                told = some([f"{r.label}: {as_text(value)}{unit}" for r, value in given.items()])
                fault = InputError(f"has several {what} in {table.source} ({told}); keep one")
                return None if field in LABELS else fault
            if given:
                return given.popitem()[1]
        return None

    def _listings(self, call: ExportRow) -> Iterator[list[Row]]:
        for field, index in self._indexes.items():
            written = getattr(call, field) or call.name  # calls may be named by number or call sign
            # A berth before the name is not always plain to see, as in "B2 Amber Tern".
            if identity(written) not in index and (prefix := _PREFIX.match(written)):
                written = written[prefix.end() :]
            if (name := identity(written)) and name in index:
                yield index[name]
