"""The figures and tables of the page."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from quayplan.domain import display, gaps
from quayplan.domain.quantity import Quantity
from quayplan.domain.words import counted
from quayplan.plugins.formats.report.shifts import shifts
from quayplan.plugins.formats.report.view import View
from quayplan.plugins.formats.report.wording import BASELINE_HEADS, length, money
from quayplan.revising.causes import Causes


class Meter(NamedTuple):
    """A cell with a bar."""

    text: str
    share: float
    warns: bool = False


class Table(NamedTuple):
    heads: Sequence[str]
    rows: Sequence[Sequence[str | Meter]]


class Tile(NamedTuple):
    name: str
    """It stays the same, for programs."""
    value: str
    note: str
    qualifier: str = ""
    """What people read after the name."""


def tiles(view: View) -> list[Tile]:
    return [*_service_tiles(view), *_cost_tiles(view), *_use_tiles(view)]


def _service_tiles(view: View) -> list[Tile]:
    found, waits = view.punctuality, [visit.waiting for visit in view.visits[0] if visit.waiting]
    longest = f", at most {length(view, max(waits, default=0))}"
    return [
        Tile("On time", f"{found.on_time} of {found.calls}", "in on arrival, out by the ETD"),
        Tile(
            "Waiting",
            length(view, found.waiting),
            counted(len(waits), "vessel") + longest if waits else "no vessel waits",
        ),
        Tile(
            "Terminal's delay",
            length(view, found.terminals),
            f"waiting, and {length(view, found.longer_stays)} of longer stays",
        ),
        Tile("Lines' own delay", length(view, found.lines_own), "late even if served at once"),
        Tile(
            "Service level",
            display.share(view.service_level),
            "its delay against its agreed stay",
            "(worst ship)",
        ),
    ]


def _cost_tiles(view: View) -> list[Tile]:
    plan, count = view.plan, len(view.instance.scenarios)
    since = "" if view.now is None else "from now on; "
    covers = "cranes count twice" if count else "no scenarios"
    total = Tile("Total cost", money(plan.cost.total), since + covers)
    gap = Tile(
        "Gap",
        "unknown" if plan.gap is None else f"{plan.gap:.2%}",
        "no bound is proven" if plan.bound is None else f"lower bound {money(plan.bound)}",
    )
    if view.replanned:
        return [total._replace(note="the first plan plus the re-plan"), gap]
    if not count:
        return [total, gap]
    planned = Tile("Cost as planned", money(plan.cost.baseline), f"{since}the baseline alone")
    return [total._replace(qualifier="(plan + scenarios)"), gap, planned]


def _use_tiles(view: View) -> list[Tile]:
    period = "the cycle" if view.choices.cyclic else length(view, len(view.period))
    return [
        Tile("Quay use", f"{view.quay_use:.0%}", f"over {period}"),
        Tile("Crane use", f"{view.crane_use:.0%}", f"over {period}"),
    ]


def vessels(view: View, details: list[list[str]]) -> Table:
    """`details` are the baseline's."""
    heads = BASELINE_HEADS[: BASELINE_HEADS.index("Service level") + 1]
    rows: list[Sequence[str | Meter]] = []
    for visit in view.week:
        *cells, level = details[visit.number][: len(heads)]
        meter = Meter(level, visit.service_level, visit.service_level < 1 and not visit.sailed)
        rows.append([cells[0] + (visit.status and f" ({visit.status})"), meter, *cells[1:]])
    heads = (heads[0], heads[-1], *heads[1:-1])
    # The last column is the buffer.
    shown = slice(None if view.buffered else -1)
    return Table(heads[shown], [row[shown] for row in rows])


def delays(view: View) -> list[tuple[str, str]]:
    """Each ship that waits or leaves late, with a sentence that gives the first reason."""
    causes, found = Causes(view.problem, view.schedule), []
    for visit in view.visits[0]:
        parts = []
        if visit.waiting:
            why = next(causes.of_waiting(visit.number)).text
            parts.append(f"waits {length(view, visit.waiting)} because {why}")
        if visit.lateness:
            cause = next(causes.of_lateness(visit.number), None)
            why = f" because {cause.text}" if cause and cause.kind != "waiting" else ""
            parts.append(f"leaves {length(view, visit.lateness)} late{why}")
        found += [(gaps.marked(visit.vessel), ", and ".join(parts) + ".")] if parts else []
    return found


def gangs(view: View) -> Table:
    rows: list[Sequence[str | Meter]] = [
        [
            display.moment(view.instance, shift.start),
            display.moment(view.instance, shift.end),
            str(shift.gangs),
            Meter(f"{shift.use:.0%}", shift.use),
            shift.by_vessel,
        ]
        for shift in shifts(view)
    ]
    return Table(("Shift starts", "Ends", "Gangs", "At work", "Most gangs on each vessel"), rows)


def costs(view: View) -> Table:
    cost = view.plan.cost
    parts = {
        f"Baseline: the plan as {'first made' if view.replanned else 'drawn'}": cost.baseline,
        "Scenarios: their delays and cranes": cost.scenarios,
        "Recovery: departing from the plan": cost.recovery,
    }
    rows: list[Sequence[str | Meter]] = []
    for name, amount in parts.items():
        share = amount / cost.total if cost.total else 0
        rows.append([name, f"{amount:,.2f}", Meter(f"{share:.0%}", share)])
    rows.append(["Total", f"{cost.total:,.2f}", ""])
    if objective := view.plan.objective:
        rows.append([f"Objective ({objective.name})", f"{objective.value:,.2f}", ""])
    return Table(("Part", "Cost", "Share"), rows)


def rule_costs(view: View) -> Table:
    total = view.plan.cost.total or 1
    rows: list[Sequence[str | Meter]] = [
        [name, f"{amount:,.2f}", Meter(f"{amount / total:.0%}", amount / total)]
        for name, amount in display.rule_costs(view.plan)
    ]
    return Table(("Rule", "Cost", "Share"), rows)


def quantities(view: View) -> Table:
    rows = [display.quantity_row(view.instance, each) for each in view.quantities]
    return Table(display.QUANTITY_HEADS, rows)


def quantity_values(view: View) -> list[Table]:
    """A table by step and one by vessel, each with a column for every quantity of that kind."""

    def cell(quantity: Quantity, key: int | str) -> str:
        limit = quantity.limit_at(key) if key in quantity.values else None
        of = "" if limit is None else f" of {display.amount(limit)}"
        return display.amount(quantity.values.get(key)) + of

    found = []
    for head in ("Time", "Vessel"):
        kind = [each for each in view.quantities if bool(each.by_step) == (head == "Time")]
        keys = list(dict.fromkeys(key for each in kind for key in each.values))
        keys = sorted(keys) if head == "Time" else keys
        names = [display.instant(view.instance, k) if head == "Time" else k for k in keys]
        rows = [
            [name, *(cell(q, key) for q in kind)] for name, key in zip(names, keys, strict=True)
        ]
        found += [Table((head, *map(display.quantity_name, kind)), rows)] if kind else []
    return found


def scenarios(view: View) -> Table:
    totals = [view.costs.own[0] + amount for amount in view.costs.by_scenario]
    rows: list[Sequence[str | Meter]] = []
    for stage, total in zip(view.scenarios, totals, strict=False):
        visits = view.visits[stage.index]
        rows.append(
            [
                stage.id,
                Meter(money(total), total / (max(totals) or 1)),
                f"{stage.probability:.1%}",
                money(view.costs.own[stage.index]),
                money(view.costs.recovery[stage.index]),
                str(sum(visit.moved != 0 for visit in visits)),
                str(sum(visit.overrun > 0 for visit in visits)),
                length(view, fmean([visit.waiting for visit in visits] or [0])),
            ]
        )
    heads = ("Scenario", "Total if it happens", "Probability", "Own cost", "Recovery")
    return Table((*heads, "Vessels moved", "Past buffer", "Mean wait"), rows)


def roster(view: View) -> Table:
    instance = view.instance
    rows = [
        [
            str(crane),
            gaps.marked(visit.vessel),
            display.moment(instance, start),
            display.moment(instance, end),
            length(view, end - start),
        ]
        for crane, start, end, visit in view.roster
    ]
    return Table(("Crane", "Vessel", "Starts", "Ends", "Works"), rows)
