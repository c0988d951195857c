"""The numbers and texts in a table's columns, by field."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import attrs

from quayplan.errors import InputError
from quayplan.plugins.formats.tables import rule_fields
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Columns
from quayplan.plugins.formats.tables.numbers import COUNT, CRANES, METRES, MONEY, read_numbers
from quayplan.plugins.formats.tables.settings import LONGEST_SHIP, SHORTEST_SHIP
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import UNCALCULATED, is_blank, is_placeholder
from quayplan.plugins.formats.tables.vocabulary import LABELS

Known = Mapping[Row, dict[str, Any]]
"""Each row's values, by field. Blank and bad cells are absent."""
_QUANTITIES = {
    "loa": attrs.evolve(METRES, low=SHORTEST_SHIP, high=LONGEST_SHIP),
    "position": METRES,
    "min_cranes": CRANES,
    "max_cranes": CRANES,
    "delay_cost": MONEY,
    "moves": COUNT,
    "remaining_moves": COUNT,
}


def read_cells(
    table: Table, columns: Columns, known: Known, of_rules: Mapping[str, Any], step_minutes: int
) -> None:
    """Add to `known`, which has the dates already. A rule's field gets the form of an instance."""
    quantities = {name: rule_fields.quantity_of(name, kind) for name, kind in of_rules.items()}
    wanted = [
        (field, column, attrs.evolve(kind, step_minutes=step_minutes) if "cost" in field else kind)
        for field, kind in (quantities | _QUANTITIES).items()
        if kind
        for column in columns.get(field, ())
    ]
    numbers = read_numbers(table, [(column, kind) for _, column, kind in wanted])
    for (field, *_), cells in zip(wanted, numbers, strict=True):
        for row, number in zip(table.rows, cells, strict=True):
            if number is not None:
                known[row][field] = known[row].get(field, 0) + number
    for field, kind in {**dict.fromkeys(("name", "berth", *LABELS), str), **of_rules}.items():
        is_label = field in LABELS and field not in of_rules
        for row in table.rows if columns.get(field) else ():
            values, cell = known[row], row.at(columns[field][0].place)
            if isinstance(value := values.get(field), datetime):
                values[field] = value.isoformat()
            elif value is not None:
                values[field] = rule_fields.from_number(value, kind)
            elif not is_blank(cell) and not (
                is_label and (is_placeholder(cell) or cell == UNCALCULATED)
            ):
                try:
                    values[field] = rule_fields.from_text(cell, kind, columns[field][0].unit)
                except InputError as error:
                    table.fault(row, columns[field][0], str(error))
