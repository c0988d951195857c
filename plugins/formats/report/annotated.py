"""The sheets with what the input lacked, and the same as columns for data frames."""

import re
from typing import Any

from quayplan.domain import gaps
from quayplan.plugins.formats.report.sheets import (
    Cell,
    Column,
    Sheet,
    all_sheets,
    quantity_sheet,
    step_sheet,
)
from quayplan.plugins.formats.report.view import View
from quayplan.solving.frames import Columns

_FRAMES = {
    "Berth plan": "calls",
    "Crane roster": "cranes",
    "Recovery plans": "recovery",
    "Gangs by shift": "shifts",
    "Rows left out": "skipped",
}
_LISTS = ("Cranes by step", "First crane by step", "Most gangs on each vessel")


def marked_sheets(view: View, for_people: bool = False) -> list[Sheet]:
    """Each sheet of ships gets columns for any assumed values, and for names unlike the ids."""
    vessels = (*(visit.vessel for visit in view.week), *view.left_out)
    assumed: dict[Cell, str] = {v.id: gaps.assumed_values(v) for v in vessels if v.assumed}

    labels: dict[Cell, str] = {v.id: v.label for v in vessels}
    added = {"Assumed": assumed} if assumed else {}
    added |= {"Ship now": labels} if any(v.id != v.label for v in vessels) else {}

    def marked(sheet: Sheet) -> Sheet:
        heads = [column.head for column in sheet.columns]
        if not added or "Vessel" not in heads:
            return sheet
        at = heads.index("Vessel")
        rows = [[*row, *(texts.get(row[at]) for texts in added.values())] for row in sheet.rows]
        return Sheet(sheet.name, [*sheet.columns, *(Column(head, str) for head in added)], rows)

    return [marked(sheet) for sheet in all_sheets(view, for_people)]


def skipped_sheet(view: View) -> Sheet:
    gone = (*view.instance.skipped, *view.instance.unselected)
    rows: list[list[Cell]] = [[s.row, s.vessel or None, s.reason] for s in gone]
    return Sheet("Rows left out", [Column(head, str) for head in ("Row", "Vessel", "Reason")], rows)


def frames(view: View, plain: bool) -> dict[str, Columns]:
    items: list[list[Cell]] = [[*item] for item in view.plan.cost_items()]
    by_rule = Sheet(
        "cost_by_rule", [Column(head, str) for head in ("Rule", "Label", "Cost")], items
    )
    others = skipped_sheet(view), quantity_sheet(view), step_sheet(view), by_rule
    found: dict[str, Columns] = {}
    for name, columns, rows in (*marked_sheets(view), *others):
        if name == "Costs":  # a frame's column of numbers has no room for the status
            rows = [row for row in rows if not isinstance(row[1], str)]
        by_head = {column.head: [row[x] for row in rows] for x, column in enumerate(columns)}
        found[_FRAMES.get(name, name.lower())] = _plain(by_head) if plain else by_head
    return found


def _plain(columns: dict[str, list[Cell]]) -> Columns:
    """Without the columns that hold lists as text, or nothing from which to tell their type."""
    plain: dict[str, list[Any]] = {}
    for head, cells in columns.items():
        if head not in _LISTS and (not cells or any(cell is not None for cell in cells)):
            name = re.sub(r"\W+", "_", head.lower().replace("'", "")).strip("_")
            fractions = any(isinstance(cell, float) for cell in cells)
            plain[name] = [float(c) if fractions and isinstance(c, int) else c for c in cells]
    return plain
