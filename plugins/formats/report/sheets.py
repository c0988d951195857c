"""The plan as tables of numbers, dates and text, for spreadsheets."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import cache, partial
from typing import Any, NamedTuple

from quayplan.domain import display
from quayplan.plugins.formats.report.shifts import shifts
from quayplan.plugins.formats.report.view import View, Visit

Cell = str | int | float | datetime | None
SHARE, MONEY = "0.0%", "#,##0.00"

_MEANINGS = {
    "Ships on time": "They berth on arrival, and leave by the ETD",
    "Terminal's delay": "Waiting, and longer stays than the work needs",
    "Lines' own delay": "Late even if served at once with most cranes",
    "Total cost": "Plan + scenarios, which both count the cranes",
    "Baseline": "The cost as planned",
    "Service level": "Of the worst-served ship; no share of ships",
}


class Column(NamedTuple):
    head: str
    value: Callable[[Any], Cell]
    number_format: str = "General"


class Sheet(NamedTuple):
    name: str
    columns: Sequence[Column]
    rows: list[list[Cell]]


def all_sheets(view: View, for_people: bool = False) -> list[Sheet]:
    """People read of ships on time before costs. For programs, the total is the first row."""
    units = Units(view)
    return [
        _berths(view, units),
        _roster(view, units),
        _recovery(view, units),
        _costs(view, units, for_people),
        _gangs(view, units),
    ]


class Units:
    """Makes columns in dates, hours and metres where the instance has them."""

    def __init__(self, view: View) -> None:
        self.dated, self.wall_clock = view.dated, cache(view.wall_clock)
        self.hours = view.instance.horizon.step_minutes / 60
        self.metres = view.instance.terminal.section_metres

    def time(self, head: str, step: Callable[[Any], float | None]) -> Column:
        def date(item: Any) -> datetime | None:
            return None if (at := step(item)) is None else self.wall_clock(at)

        if self.dated:
            return Column(head, date, "yyyy-mm-dd hh:mm")
        return Column(f"{head} (step)", step)

    def span(self, head: str, steps: Callable[[Any], int]) -> Column:
        if self.dated:
            return Column(f"{head} (h)", lambda item: round(steps(item) * self.hours, 4))
        return Column(f"{head} (steps)", steps)

    def quay(self, head: str, sections: Callable[[Any], int]) -> Column:
        if metres := self.metres:
            return Column(f"{head} (m)", lambda item: round(sections(item) * metres, 4))
        return Column(f"{head} (sections)", sections)


def sheet_of(name: str, columns: Sequence[Column], items: Iterable[Any]) -> Sheet:
    return Sheet(name, columns, [[column.value(item) for column in columns] for item in items])


def _by_step(counts: Iterable[int] | None) -> str | None:
    # Unlike spaces, commas or dashes, this is read as a number or a date in no locale.
    return " | ".join(map(str, counts or ())) or None


def _call_columns(units: Units) -> list[Column]:
    return [
        Column("Vessel", lambda v: v.vessel.id),
        units.quay("From", lambda v: v.call.position),
        units.quay("To", lambda v: v.call.position + v.vessel.length),
        units.time("Arrives", lambda v: v.arrival),
        units.time("Berths", lambda v: v.call.start),
        units.time("Work ends", lambda v: v.call.end),
        units.time("Leaves", lambda v: v.call.departure),
        units.time("Due out", lambda v: v.vessel.expected_end),
        units.span("Waits", lambda v: v.waiting),
        units.span("Late", lambda v: v.lateness),
    ]


def _crane_columns(units: Units) -> list[Column]:
    return [
        Column("Fewest cranes", lambda v: min(v.call.gangs, default=0)),
        Column("Most cranes", lambda v: max(v.call.cranes)),
        units.span("Crane time", lambda v: sum(v.call.cranes)),
        Column("Cranes by step", lambda v: _by_step(v.call.cranes)),
        Column("First crane by step", lambda v: _by_step(v.call.first_crane)),
    ]


def _berths(view: View, units: Units) -> Sheet:
    columns = [
        *_call_columns(units),
        Column("Service level", lambda v: round(v.service_level, 6), SHARE),
        units.time("Buffer to", lambda v: view.needed_until(v) if view.buffered else None),
        units.span("Buffer crane time", lambda v: sum(v.call.buffer_cranes or ())),
        *_crane_columns(units),
        units.span("Longer stay", lambda v: view.delay(v).longer_stay),
        units.span("Line's own delay", lambda v: view.delay(v).lines_own),
    ]
    if any(0 in visit.call.cranes for visit in view.week):
        columns.append(units.time("Work begins", _work_begins))
    if view.choices.uses("pilotage"):
        columns.append(units.time("Advised arrival", view.advised_arrival))
    columns += mooring_columns(view)
    if any(visit.status for visit in view.week):
        columns.append(Column("By now", lambda v: v.status or None))
    if not view.left_out:
        return sheet_of("Berth plan", columns, view.week)
    sheet = sheet_of("Berth plan", [*columns, Column("Left out", lambda _: None)], view.week)
    sheet.rows.extend([v.id, *[None] * (len(columns) - 1), "no room"] for v in view.left_out)
    return sheet


def mooring_columns(view: View) -> list[Column]:
    """None, unless the rule `mooring` is given. They are blank for a ship that has sailed."""
    rule = next((r for r in view.problem.rules if r.name == "mooring"), None)
    # A terminal's own plugin may have taken the name.
    if rule is None or not hasattr(rule.data, "moored"):
        return []
    hulls = rule.vessel_fields or ()

    def value(part: int, visit: Visit) -> Cell:
        if visit.sailed:
            return None
        ship, position = visit.vessel, visit.call.position
        found = rule.data.moored(view.instance, hulls[visit.number], ship, position)[part]
        return round(found, 1) if isinstance(found, float) else found

    heads = ["Side", "Bow (m)", "Stern (m)"]
    heads += ["Bow bollard", "Stern bollard"] if rule.data.bollards else []
    return [Column(head, partial(value, part)) for part, head in enumerate(heads)]


def _work_begins(visit: Visit) -> int | None:
    return next((step for step, n in enumerate(visit.call.cranes, visit.call.start) if n), None)


def _gangs(view: View, units: Units) -> Sheet:
    columns = [
        units.time("Shift starts", lambda shift: shift.start),
        units.time("Ends", lambda shift: shift.end),
        Column("Gangs", lambda shift: shift.gangs),
        units.span("Crane time", lambda shift: shift.work),
        Column("At work", lambda shift: round(shift.use, 6), SHARE),
        Column("Most gangs on each vessel", lambda shift: shift.by_vessel or None),
    ]
    return sheet_of("Gangs by shift", columns, shifts(view))


def _roster(view: View, units: Units) -> Sheet:
    columns = [
        Column("Crane", lambda stint: stint.crane),
        Column("Vessel", lambda stint: stint.visit.vessel.id),
        units.time("Starts", lambda stint: stint.start),
        units.time("Ends", lambda stint: stint.end),
        units.span("Works", lambda stint: stint.end - stint.start),
    ]
    return sheet_of("Crane roster", columns, view.roster)


def _recovery(view: View, units: Units) -> Sheet:
    columns = [
        Column("Scenario", lambda v: v.stage.id),
        Column("Probability", lambda v: v.stage.probability, SHARE),
        *_call_columns(units),
        units.quay("Moved", lambda v: v.moved),
        units.span("Past buffer", lambda v: v.overrun),
        *_crane_columns(units),
    ]
    return sheet_of("Recovery plans", columns, (v for stage in view.visits[1:] for v in stage))


def quantity_sheet(view: View) -> Sheet:
    """A row for each value that a rule reports, in the plan and then in each scenario."""
    stages = [
        (None, view.quantities),
        *((s.id, view.quantities_in(s.index)) for s in view.scenarios),
    ]
    items = ((name, q, key) for name, found in stages for q in found for key in q.values)
    columns = [
        Column("Rule", lambda item: item[1].rule),
        Column("Quantity", lambda item: item[1].name),
        Column("Scenario", lambda item: item[0]),
        Units(view).time("Time", lambda item: item[2] if item[1].by_step else None),
        Column("Vessel", lambda item: None if item[1].by_step else item[2]),
        Column("Value", lambda item: item[1].values[item[2]]),
        Column("Unit", lambda item: item[1].unit or None),
        Column("Limit", lambda item: item[1].limit_at(item[2])),
    ]
    return sheet_of("Quantities", columns, items)


def step_sheet(view: View) -> Sheet:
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

    columns = [
        Column("Stage", lambda item: item[0].stage.id),
        Column("Vessel", lambda item: item[0].vessel.id),
        Column("Step", lambda item: item[1]),
        *([Units(view).time("Time", lambda item: item[1])] if view.dated else []),
        Column("Alongside", lambda item: item[1] < item[0].call.departure),
        Column("Cranes", lambda item: item[0].call.cranes_at(item[1])),
        Column("First crane", first_crane),
        Column("Buffer cranes", lambda item: item[0].call.buffer_cranes_at(item[1])),
    ]
    return sheet_of("Steps", columns, items)


def _costs(view: View, units: Units, for_people: bool) -> Sheet:
    plan, costs, found = view.plan, view.costs, view.punctuality
    delays = {
        "Waiting": found.waiting,
        "Terminal's delay": found.terminals,
        "Lines' own delay": found.lines_own,
    }
    spans = ((units.span(name, int), steps) for name, steps in delays.items())
    service: list[tuple[str, Cell]] = [
        ("Ships on time", found.on_time),
        ("Ships", found.calls),
        *((column.head, column.value(steps)) for column, steps in spans),
    ]
    figures: list[tuple[str, Cell]] = [
        ("Total cost", plan.cost.total),
        ("Baseline", plan.cost.baseline),
        ("Scenarios", plan.cost.scenarios),
        ("Recovery", plan.cost.recovery),
        ("Lower bound", plan.bound),
        ("Gap (%)", None if plan.gap is None else round(100 * plan.gap, 6)),
        ("Service level (%)", round(100 * view.service_level, 6)),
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
    figures = service + figures if for_people else figures + service
    rows: list[list[Cell]] = [[name, value, None, None] for name, value in figures]
    for stage in view.scenarios:
        for name, amounts in (("Scenario cost", costs.own), ("Recovery cost", costs.recovery)):
            rows.append([name, round(amounts[stage.index], 6), stage.id, stage.probability])
    heads = {"Figure": "General", "Value": MONEY, "Scenario": "General", "Probability": SHARE}
    heads["Meaning"] = "General"
    rows = [[*row, _MEANINGS.get(str(row[0]).partition(" (")[0])] for row in rows]
    return Sheet("Costs", [Column(head, str, form) for head, form in heads.items()], rows)
