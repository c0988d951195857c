"""The entries of a rule, from a table with a column for each of their fields."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import attrs

from quayplan import units
from quayplan.errors import located
from quayplan.extension.config import Config
from quayplan.extension.config_rules import ship_field
from quayplan.files.plain_data import structure
from quayplan.plugins.formats.tables.cells import RULE_DATES, as_read, read_cells
from quayplan.plugins.formats.tables.dates import read_dates
from quayplan.plugins.formats.tables.headers import CALLS
from quayplan.plugins.formats.tables.layout import read_table
from quayplan.plugins.formats.tables.settings import Dialect, TableConfig


@attrs.frozen(kw_only=True)
class RuleTable(Dialect):
    file: str


def read_entries(
    section: str, given: Mapping[str, Any], kind: Any, config: Config
) -> tuple[list[dict[str, Any]], list[str]]:
    """Each row as the config would have it, in metres and dates; and notes on the table."""
    dialect: RuleTable = structure(given, RuleTable, located(config.source, f"[{section}]"))
    fields = attrs.fields(attrs.resolve_types(kind))
    kinds = {field.name: as_read(field.type) for field in fields}
    required = [field.name for field in fields if field.default is attrs.NOTHING]
    usual: dict[str, tuple[str, ...]] = {name: (name,) for name in kinds}
    if ship := ship_field(kind):
        usual |= {ship: (ship, *CALLS["name"]), "voyage": CALLS["voyage"]}
        kinds["voyage"] = str

    table = read_table(config.path(dialect.file), dialect, usual, section, required)
    dated = [name for name in kinds if kinds[name] in (*RULE_DATES, units.Instant)]
    table.found = {name: table.find(name, name in dated) for name in kinds}
    if missing := [name for name in required if not table.found[name]]:
        raise table.lacks(missing)

    setup = TableConfig.of(config)
    read_dates(table, dated, setup.horizon.start)
    read_cells(table, kinds, setup.horizon.step_minutes)
    for row, name in product(table.rows, required):
        if name not in row.values and not table.is_faulty(row, name):
            table.fault_in(row, name, "is blank; fill it in")
    table.raise_faults()
    table.note_unread()
    return [row.values for row in table.rows], table.notes
