"""Ships' lengths from a second table."""

from collections.abc import Mapping

import attrs

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column
from quayplan.plugins.formats.tables.layout import read_table
from quayplan.plugins.formats.tables.numbers import METRES, read_numbers
from quayplan.plugins.formats.tables.settings import LONGEST_SHIP, SHORTEST_SHIP, TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import as_text, key, some
from quayplan.plugins.formats.tables.vocabulary import IDENTITIES, SHIPS

LOA = attrs.evolve(METRES, low=SHORTEST_SHIP, high=LONGEST_SHIP)


class Register:
    """The second table. Only the rows of ships that are looked up need to be sound."""

    def __init__(self, setup: TableConfig, calls: Table) -> None:
        assert setup.lengths is not None
        path = setup.config.path(setup.lengths.file)
        self.table = read_table(path, setup.lengths, SHIPS, "lengths", telling=["loa"])
        if (column := self.table.find_one("loa")) is None:
            raise self.table.lacks(["loa"])
        if setup.defaults.loa:
            self.table.blank_placeholders([column])
        (lengths,) = read_numbers(self.table, [(column, LOA)])
        self._lengths = dict(zip(self.table.rows, lengths, strict=True))
        self._indexes: list[tuple[Column, Mapping[str, list[Row]]]] = []
        for field in IDENTITIES:
            # Calls may be named by their IMO number or call sign.
            own = self.table.find_one(field)
            if own and (theirs := calls.find_one(field) or calls.find_one("name")):
                index: dict[str, list[Row]] = {}
                for row in self.table.rows:
                    index.setdefault(_identity(row, own), []).append(row)
                self._indexes.append((theirs, index))
        if not self._indexes:
            raise self.table.lacks(["name"], f", so that it matches {calls.source}")

    def length(self, call: Row) -> float | None:
        """None if the ship is not listed, or listed with no length."""
        for column, index in self._indexes:
            if (name := _identity(call, column)) and name in index:
                rows = index[name]
                lengths = {self._lengths[row] for row in rows} - {None}
                for fault in (fault for row in rows for fault in self.table.faults_in(row)):
                    place = ", ".join(filter(None, (fault.row.label, fault.place(True))))
                    raise InputError(
                        f"has a bad row in {self.table.source}: {place}: {fault.message}"
                    )
                if len(lengths) > 1:
                    told = some([f"{r.label}: {as_text(self._lengths[r] or '')} m" for r in rows])
                    raise InputError(
                        f"has several lengths in {self.table.source} ({told}); keep one"
                    )
                if lengths:
                    return lengths.pop()
        return None


def _identity(row: Row, column: Column) -> str:
    """Such that "IMO 9321483" is 9321483, and "HMM Raon" is HMMRAON."""
    name = key(row.at(column.place))
    return name[3:] if name.startswith("imo") and name[3:].isdecimal() else name
