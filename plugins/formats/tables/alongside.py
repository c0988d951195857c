"""The rows of ships that lie at the quay when the horizon begins."""

from datetime import datetime, timedelta

import attrs

from quayplan.plugins.formats.tables.cells import Known
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Columns
from quayplan.plugins.formats.tables.numbers import COUNT, read_numbers
from quayplan.plugins.formats.tables.selection import is_before
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.status import says_alongside
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import FLAGS, is_blank, key, some

_OVERDUE = timedelta(days=1)


def find_alongside(table: Table, columns: Columns, known: Known, setup: TableConfig) -> None:
    """Mark these rows `alongside`, with the horizon's start as ETA and the moves that remain."""
    flagged = flags_alongside(table, columns)
    counted = [row for row in table.rows if not _blank(row, columns, "remaining_moves")]
    berthed = {row for row in table.rows if says_alongside(row, columns)}
    undated = {row for row in (*counted, *berthed) if _blank(row, columns, "eta")}
    berthed = {
        row for row in berthed if row in undated or not _blank(row, columns, "remaining_moves")
    }
    sure = {row for row, yes in flagged.items() if yes} | berthed | undated
    if not sure and not counted:
        return
    others = [row for row in table.rows if row not in sure and "eta" in known[row]]
    uncounted = [row for row in others if _blank(row, columns, "remaining_moves")]
    stated = setup.horizon.start or setup.table.arrives_from
    start = stated or _midnight_before([known[row]["eta"] for row in uncounted or others], setup)
    if start is None:
        raise table.error("has only ships that lie alongside; set start under [horizon]")
    # Their own table, so that a bad count is a fault only where it is used.
    counts = attrs.evolve(table, rows=[*dict.fromkeys((*counted, *sure))], notes=[])
    left, whole = (_sums(counts, columns, field) for field in ("remaining_moves", "moves"))

    def before_start(row: Row, field: str, margin: timedelta = timedelta(seconds=1)) -> bool:
        return field in known[row] and is_before(
            known[row][field], start + margin, setup.horizon.zone
        )

    def is_alongside(row: Row) -> bool:
        if row in flagged or row in undated:
            return flagged.get(row, True)
        if row in berthed:
            return not stated or before_start(row, "eta")
        # If every row has a count, it is also that of a ship that waits, or has left.
        begun = left.get(row) != 0 and (bool(uncounted) or left.get(row) != whole.get(row))
        return begun and before_start(row, "eta") and not before_start(row, "etd", -_OVERDUE)

    found = set(filter(is_alongside, counts.rows))
    for row in found:
        known[row] |= {"alongside": True, "eta": start}
        known[row] |= {"remaining_moves": left[row]} if row in left else {}
        for fault in counts.faults_in(row):
            table.fault(*fault)
    idle = [
        table.name_of(r) for r in counted if r not in found and left.get(r) not in (0, whole.get(r))
    ]
    if idle:
        table.note(
            f"{columns['remaining_moves'][0]} is not used for {some(idle)}, "
            f"which did not lie alongside at {start:%Y-%m-%d %H:%M}; set start under [horizon] "
            "to the time of the count, or add a column Alongside with yes"
        )
    if found and not setup.horizon.start:
        table.note(
            f"the remaining moves count from {start:%Y-%m-%d %H:%M}; "
            "if they were counted at another time, set start under [horizon]"
        )


def flags_alongside(table: Table, columns: Columns) -> dict[Row, bool]:
    """A column Alongside may also hold a time, or port and starboard; it then says nothing."""
    for column in columns["alongside"]:
        cells = {row: row.at(column.place) for row in table.rows}
        flags = {row: FLAGS[key(cell)] for row, cell in cells.items() if key(cell) in FLAGS}
        if any(flags.values()):
            for row, cell in cells.items():
                if row not in flags and not is_blank(cell):
                    table.fault(row, column, f"{cell!r:.40} is neither yes nor no; correct it")
            return flags
    return {}


def _blank(row: Row, columns: Columns, field: str) -> bool:
    return all(is_blank(row.at(column.place)) for column in columns[field])


def _midnight_before(arrivals: list[datetime], setup: TableConfig) -> datetime | None:
    first = min(arrivals, key=lambda moment: moment.replace(tzinfo=None), default=None)
    if first and first.tzinfo and setup.horizon.zone:
        first = first.astimezone(setup.horizon.zone).replace(tzinfo=None)
    return first and first.replace(hour=0, minute=0, second=0)


def _sums(table: Table, columns: Columns, field: str) -> dict[Row, float]:
    sums: dict[Row, float] = {}
    for numbers in read_numbers(table, [(column, COUNT) for column in columns[field]]):
        for row, number in zip(table.rows, numbers, strict=True):
            if number is not None:
                sums[row] = sums.get(row, 0) + number
    return sums
