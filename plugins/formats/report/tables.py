"""The figures and tables of the page."""

from dataclasses import dataclass
from statistics import fmean

from quayplan import Quantity, Stage
from quayplan.domain import display, figures, gaps
from quayplan.domain.table import BAR, MONEY, PROBABILITY, Column, Kind, Meter, Table, Units
from quayplan.domain.words import counted
from quayplan.plugins.formats.report import calls
from quayplan.plugins.formats.report.shifts import shift_columns, shifts
from quayplan.plugins.formats.report.view import View, Visit
from quayplan.plugins.formats.report.wording import BASELINE_HEADS, length, money
from quayplan.revising.causes import Causes


@dataclass
class Tile:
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
        *(Tile(name, length(view, steps), what) for name, steps, what in found.parts()[3:]),
        Tile(
            "Service level",
            display.share(view.plan.service_level),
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
        str(figures.FINE_SHARE.read(plan.gap)),
        "no bound is proven" if plan.bound is None else f"lower bound {money(plan.bound)}",
    )
    if not count:
        return [total, gap]
    planned = Tile("Cost as planned", money(plan.cost.baseline), f"{since}the baseline alone")
    total.qualifier = "(plan + scenarios)"
    return [total, gap, planned]


def _use_tiles(view: View) -> list[Tile]:
    period = "the cycle" if view.choices.cyclic else length(view, len(view.period))
    return [
        Tile("Quay use", f"{view.quay_use:.0%}", f"over {period}"),
        Tile("Crane use", f"{view.crane_use:.0%}", f"over {period}"),
    ]


def vessels(view: View) -> Table:
    def name(visit: Visit) -> str:
        return gaps.marked(visit.vessel) + (visit.status and f" ({visit.status})")

    def level(visit: Visit) -> Meter:
        share = visit.service_level
        return Meter(display.share(share), share, share < 1 and not visit.sailed)

    heads = BASELINE_HEADS[1 : BASELINE_HEADS.index("Buffer") + view.buffered]
    first = [Column("Vessel", name), Column("Service level", lambda visit: visit, Kind(level))]
    return Table.of(view.week, [*first, *calls.columns(view, heads)])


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
    heads = ("Shift starts", "Ends", "Gangs", "At work", "Most gangs on each vessel")
    return Table.of(shifts(view), [c for c in shift_columns(view) if c.head in heads])


def costs(view: View) -> Table:
    cost = view.plan.cost
    parts = {
        "Baseline: the plan as drawn": cost.baseline,
        "Scenarios: their delays and cranes": cost.scenarios,
        "Recovery: departing from the plan": cost.recovery,
    }
    rows = [(name, amount, amount / (cost.total or 1)) for name, amount in parts.items()]
    sums = [{"Part": "Total", "Cost": cost.total}]
    if objective := view.plan.objective:
        sums.append({"Part": f"Objective ({objective.name})", "Cost": objective.value})
    columns = [Column("Part"), Column("Cost", kind=MONEY), Column("Share", kind=BAR)]
    return Table(columns, rows).with_rows(sums)


def quantities(view: View) -> Table:
    return figures.quantities(view.instance, view.quantities)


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
        found += [Table.plain((head, *map(display.quantity_name, kind)), rows)] if kind else []
    return found


def scenarios(view: View) -> Table:
    costs, amount = view.costs, Kind(money)
    totals = [costs.own[0] + each for each in costs.by_scenario]
    bar = Kind(lambda total: Meter(money(total), total / (max(totals) or 1)))

    def mean_wait(stage: Stage) -> str:
        return length(view, fmean([visit.waiting for visit in view.visits[stage.index]] or [0]))

    columns = [
        Column("Scenario", lambda stage: stage.id),
        Column("Total if it happens", lambda stage: totals[stage.index - 1], bar),
        Column("Probability", lambda stage: stage.probability, PROBABILITY),
        Column("Own cost", lambda stage: costs.own[stage.index], amount),
        Column("Recovery", lambda stage: costs.recovery[stage.index], amount),
        Column("Vessels moved", lambda s: sum(v.moved != 0 for v in view.visits[s.index])),
        Column("Past buffer", lambda s: sum(v.overrun > 0 for v in view.visits[s.index])),
        Column("Mean wait", mean_wait),
    ]
    return Table.of(view.scenarios, columns)


def roster(view: View) -> Table:
    units = Units.of(view.instance)
    columns = [
        Column("Crane", lambda stint: stint.crane),
        Column("Vessel", lambda stint: stint.visit.vessel, calls.VESSEL),
        Column("Starts", lambda stint: stint.start, units.time),
        Column("Ends", lambda stint: stint.end, units.time),
        Column("Works", lambda stint: stint.end - stint.start, units.span),
    ]
    return Table.of(view.roster, columns, "Crane roster")
