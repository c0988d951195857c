"""The plan as the tables of a spreadsheet, and the same as columns for data frames."""

import re
from collections.abc import Sequence
from typing import Any

from quayplan.domain import display, gaps
from quayplan.domain.table import MONEY, PROBABILITY, Cell, Column, Table, Units
from quayplan.plugins.formats.report import calls, tables
from quayplan.plugins.formats.report.shifts import shift_columns, shifts
from quayplan.plugins.formats.report.view import View, Visit
from quayplan.solving.result import Columns

_CALL = (
    *("Vessel", "From", "To", "Arrives", "Berths", "Work ends", "Leaves", "Due out"),
    *("Waits", "Late"),
)
_LISTS = ("Cranes by step", "First crane by step")
_CRANES = ("Fewest cranes", "Most cranes", "Crane time", *_LISTS)
_MEANINGS = {
    "Ships on time": "They berth on arrival, and leave by the ETD",
    "Terminal's delay": "Waiting, and longer stays than the work needs",
    "Lines' own delay": "Late even if served at once with most cranes",
    "Not attributed": "Ships that came after their ETA, and stoppages",
    "Total cost": "Plan + scenarios, which both count the cranes",
    "Baseline": "The cost as planned",
    "Service level": "Of the worst-served ship; no share of ships",
}
_FRAMES = {
    "Berth plan": "calls",
    "Crane roster": "cranes",
    "Recovery plans": "recovery",
    "Gangs by shift": "shifts",
    "Rows left out": "skipped",
}


def usual(view: View) -> list[Table]:
    """The sheets that every plan has."""
    heads = ("Scenario", "Probability", *_CALL, "Moved", "Past buffer", *_CRANES)
    recovered = (visit for stage in view.visits[1:] for visit in stage)
    recovery = Table.of(recovered, calls.columns(view, heads), "Recovery plans")
    of_ships = [_marked(view, table) for table in (_berths(view), tables.roster(view), recovery)]
    return [*of_ships, _costs(view), Table.of(shifts(view), shift_columns(view), "Gangs by shift")]


def occasional(view: View) -> list[Table]:
    """The sheets that are written only if they have rows."""
    gone = (*view.instance.skipped, *view.instance.unselected)
    rows = [(each.row, each.vessel or None, each.reason) for each in gone]
    return [_quantities(view), Table.plain(("Row", "Vessel", "Reason"), rows, "Rows left out")]


def frames(view: View, plain: bool) -> dict[str, Columns]:
    by_rule = Table.plain(("Rule", "Label", "Cost"), view.plan.cost_items(), "cost_by_rule")
    found: dict[str, Columns] = {}
    for table in (*usual(view), *occasional(view), _steps(view), by_rule):
        if table.name == "Costs":  # a frame's column of numbers has no room for the status
            numbers = [row for row in table.values if not isinstance(row[1], str)]
            table = Table(table.columns, numbers, table.name)
        name = _FRAMES.get(table.name, table.name.lower())
        found[name] = _plain(table.cells()) if plain else table.cells()
    return found


def _plain(columns: dict[str, list[Cell]]) -> Columns:
    """Without the columns that hold lists as text, or nothing from which to tell their type."""
    plain: dict[str, list[Any]] = {}
    for head, cells in columns.items():
        has_type = not cells or any(cell is not None for cell in cells)
        if has_type and head not in (*_LISTS, "Most gangs on each vessel"):
            name = re.sub(r"\W+", "_", head.lower().replace("'", "")).strip("_")
            fractions = any(isinstance(cell, float) for cell in cells)
            plain[name] = [float(c) if fractions and isinstance(c, int) else c for c in cells]
    return plain


def _marked(view: View, table: Table) -> Table:
    """With columns for any assumed values, and for names unlike the ids."""
    vessels, added = [*(visit.vessel for visit in view.week), *view.left_out], []
    if any(vessel.assumed for vessel in vessels):
        added.append(Column("Assumed", lambda vessel: gaps.assumed_values(vessel) or None))
    if any(vessel.id != vessel.label for vessel in vessels):
        added.append(Column("Ship now", lambda vessel: vessel.label))
    place = table.heads.index("Vessel")
    rows = [[*row, *(column.value(row[place]) for column in added)] for row in table.values]
    return Table([*table.columns, *added], rows, table.name)


def _berths(view: View) -> Table:
    heads = [*_CALL, "Service level", "Buffer to", "Buffer crane time", *_CRANES]
    heads += ["Longer stay", "Line's own delay"]
    if view.punctuality.unattributed:
        heads.append("Not attributed")
    if any(0 in visit.call.cranes for visit in view.week):
        heads.append("Work begins")
    if view.choices.uses("pilotage"):
        heads.append("Advised arrival")
    columns = [*calls.columns(view, heads), *calls.mooring(view), *calls.named_berth(view)]
    if any(visit.status for visit in view.week):
        columns += calls.columns(view, ["By now"])
    if view.left_out:
        columns.append(Column("Left out"))
    without_room = ({"Vessel": vessel, "Left out": "no room"} for vessel in view.left_out)
    return Table.of(view.week, columns, "Berth plan").with_rows(without_room)


def _quantities(view: View) -> Table:
    """A row for each value that a rule reports, in the plan and then in each scenario."""
    stages = [
        (None, view.quantities),
        *((s.id, view.quantities_in(s.index)) for s in view.scenarios),
    ]
    items = ((name, q, key) for name, found in stages for q in found for key in q.values)
    time = Units.of(view.instance).time
    columns = [
        Column("Rule", lambda item: item[1].rule),
        Column("Quantity", lambda item: item[1].name),
        Column("Scenario", lambda item: item[0]),
        Column("Time", lambda item: item[2] if item[1].by_step else None, time),
        Column("Vessel", lambda item: None if item[1].by_step else item[2]),
        Column("Value", lambda item: item[1].values[item[2]]),
        Column("Unit", lambda item: item[1].unit or None),
        Column("Limit", lambda item: item[1].limit_at(item[2])),
    ]
    return Table.of(items, columns, "Quantities")


def _steps(view: View) -> Table:
    """A row for each ship and step that it lies alongside or holds buffer cranes."""
    visits = (visit for stage in (view.week, *view.visits[1:]) for visit in stage)
    items = (
        (visit, step)
        for visit in visits
        for step in range(visit.call.start, visit.call.release)
        if step < visit.call.departure or visit.call.buffer_cranes_at(step)
    )

    def first_crane(item: tuple[Visit, int]) -> int | None:
        call, step = item[0].call, item[1]
        working = call.first_crane and call.cranes_at(step)
        return (call.first_crane or ())[step - call.start] if working else None

    time = Units.of(view.instance).time
    columns = [
        Column("Stage", lambda item: item[0].stage.id),
        Column("Vessel", lambda item: item[0].vessel.id),
        Column("Step", lambda item: item[1]),
        *([Column("Time", lambda item: item[1], time)] if view.dated else []),
        Column("Alongside", lambda item: item[1] < item[0].call.departure),
        Column("Cranes", lambda item: item[0].call.cranes_at(item[1])),
        Column("First crane", first_crane),
        Column("Buffer cranes", lambda item: item[0].call.buffer_cranes_at(item[1])),
    ]
    return Table.of(items, columns, "Steps")


def _costs(view: View) -> Table:
    plan, found, span = view.plan, view.punctuality, Units.of(view.instance).span
    figures: list[tuple[str, Cell]] = [
        ("Total cost", plan.cost.total),
        ("Ships on time", found.on_time),
        ("Ships", found.calls),
        *((f"{name} ({span.unit})", span.cell(steps)) for name, steps, _ in found.parts()),
        ("Baseline", plan.cost.baseline),
        ("Scenarios", plan.cost.scenarios),
        ("Recovery", plan.cost.recovery),
        ("Lower bound", plan.bound),
        ("Gap (%)", None if plan.gap is None else round(100 * plan.gap, 6)),
        ("Service level (%)", round(100 * view.plan.service_level, 6)),
        ("Quay use (%)", round(100 * view.quay_use, 6)),
        ("Crane use (%)", round(100 * view.crane_use, 6)),
        ("Status", plan.status),
    ]
    figures += [(f"Cost of the rule {name}", cost) for name, cost in display.rule_costs(plan)]
    if view.now is not None:
        figures.append(("Now", display.instant(view.instance, view.now)))
    figures += [("Left out", name) for name in plan.left_out]
    if plan.objective:
        figures.append((f"Objective ({plan.objective.name})", plan.objective.value))
    rows: list[Sequence[Cell]] = [
        [name, value, None, None, _MEANINGS.get(name.partition(" (")[0])] for name, value in figures
    ]
    by_stage = {"Scenario cost": view.costs.own, "Recovery cost": view.costs.recovery}
    for stage in view.scenarios:
        for name, amounts in by_stage.items():
            rows.append([name, round(amounts[stage.index], 6), stage.id, stage.probability, None])
    columns = [
        Column("Figure"),
        Column("Value", kind=MONEY),
        Column("Scenario"),
        Column("Probability", kind=PROBABILITY),
        Column("Meaning"),
    ]
    return Table(columns, rows, "Costs")
