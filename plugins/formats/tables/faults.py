"""Bad cells, and how a list of them is told."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column

_MOST_KINDS, _MOST_ROWS = 50, 40
_VALUE = re.compile(r"""^(?:'.*?['.]|".*?[".])(?= (?:is|has|could) )""")


class NoRows(InputError):
    """The table is empty, or has only a header."""


class Fault(NamedTuple):
    row: Row
    column: Column | None
    """None if the row as a whole is at fault."""
    message: str

    def place(self, lettered: bool) -> str:
        return "" if not self.column else str(self.column) if lettered else self.column.header


def grouped(faults: Iterable[Fault], lettered: bool) -> Iterator[str]:
    """A line for each kind of fault in a column: its first row in full, then the others."""
    kinds: dict[object, list[Fault]] = {}
    for fault in faults:
        kind = re.sub(r"\d+", "", _VALUE.sub("", fault.message))
        kinds.setdefault((fault.column, kind), []).append(fault)
    for first, *others in list(kinds.values())[:_MOST_KINDS]:
        place = ", ".join(filter(None, (first.row.label, first.place(lettered))))
        alike = ", ".join(map(_briefly, others[:_MOST_ROWS]))
        alike += f" and {len(others) - _MOST_ROWS:,} more" if others[_MOST_ROWS:] else ""
        yield f"{place}: {first.message}" + (f"; likewise {alike}" if others else "")
    if len(kinds) > _MOST_KINDS:
        yield f"... and {len(kinds) - _MOST_KINDS:,} more kinds of fault"


def _briefly(fault: Fault) -> str:
    value = _VALUE.match(fault.message)
    return f"{fault.row.label} ({value[0]})" if value else fault.row.label
