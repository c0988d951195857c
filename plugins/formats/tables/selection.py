"""Keeps or leaves out rows, as the config says."""

from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo
from fnmatch import fnmatchcase

from quayplan.errors import InputError
from quayplan.plugins.formats.tables import headers
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column
from quayplan.plugins.formats.tables.settings import Selection
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import as_text, clean, plain, some


def select_by_values(table: Table, selection: Selection) -> None:
    everything = table.rows
    for setting, wanted in (("keep", selection.keep), ("drop", selection.drop)):
        for name, values in wanted.items():
            column = _column(table, name, setting)
            matching = _matching(table, everything, column, values, setting)
            gone = [row for row in table.rows if (row in matching) == (setting == "drop")]
            verb = "is" if setting == "drop" else "is not"
            listed = " or ".join(map(repr, values))
            table.unselect(gone, f"whose {column.header} {verb} {listed}")


def select_visible(table: Table, setting: str | None) -> None:
    table.unselect([r for r in table.rows if r.label in table.unwanted], "that you struck out")
    hidden = [row for row in table.rows if row.number in table.hidden] if table.hidden else []
    if setting == "skip":
        table.unselect(hidden, "that the spreadsheet hides")
    elif hidden and setting is None:
        names = some([f"{table.name_of(row)} ({row.label})" for row in hidden], 10)
        table.doubt(
            f"the spreadsheet hides {names}, but hidden rows are read; "
            'to leave them out, set hidden_rows = "skip" under [table]'
        )


def _column(table: Table, name: str, setting: str) -> Column:
    try:
        column = headers.named(name, table.columns)
    except InputError as error:
        if name in table.vocabulary.usual and (found := table.find_one(name)):
            return found
        raise table.error(f"[{table.section}.{setting}]: {error}") from None
    table.used.add(column)
    return column


def _matching(
    table: Table, rows: Sequence[Row], column: Column, values: Sequence[str], setting: str
) -> set[Row]:
    cells = {row: plain(row.at(column.place)) for row in rows}
    matching: set[Row] = set()
    for value in values:
        pattern = plain(clean(value)).replace("[", "[[]").replace("?", "[?]")
        found = {row for row, cell in cells.items() if fnmatchcase(cell, pattern)}
        if not found:
            seen = some(list(dict.fromkeys(repr(as_text(row.at(column.place))) for row in rows)))
            where = f"[{table.section}.{setting}]"
            table.note(f"{where}: no {column.header} is {value!r}; the column holds {seen}")
        matching |= found
    return matching


def is_before(moment: datetime, limit: datetime, zone: tzinfo | None) -> bool:
    shared = zone or moment.tzinfo or limit.tzinfo
    first, second = (m.replace(tzinfo=m.tzinfo or shared) for m in (moment, limit))
    return first < second


def select_by_dates(
    table: Table, arrivals: Mapping[Row, datetime | None], selection: Selection, zone: tzinfo | None
) -> None:
    for limit, early, words in (
        (selection.arrives_from, True, "before"),
        (selection.arrives_before, False, "at or after"),
    ):
        if limit is not None:
            dated = ((row, arrivals[row]) for row in table.rows)
            gone = [row for row, eta in dated if eta and is_before(eta, limit, zone) == early]
            table.unselect(gone, f"with an arrival {words} {limit:%Y-%m-%d %H:%M}")
