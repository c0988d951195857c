"""The tables and sentences about a plan that the printed result shares with the other outputs."""

from collections.abc import Callable, Iterable
from typing import Any

from quayplan.domain import delays, display, gaps
from quayplan.domain.choices import Choices
from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.past import whole_call
from quayplan.domain.plan import IMPORTED, Call, Front, Plan
from quayplan.domain.quantity import Quantity
from quayplan.domain.table import BAR, MONEY, Column, Kind, Table
from quayplan.domain.words import counted, joined, printable, when

BOUND = MONEY._replace(blank="none")
FINE_SHARE = Kind("{:.2%}".format, blank="unknown")


def punctuality(choices: Choices, plan: Plan) -> Table:
    """The figures that a planner asks for first; empty if no ship has a call."""
    found = delays.punctuality(choices, plan)
    rows = [("Ships on time", f"{found.on_time} of {found.calls}")]
    for name, steps, brief in found.parts():
        rows.append((f"{name} ({brief})" if brief else name, display.span(choices.instance, steps)))
    return Table.plain(("", ""), rows if found.calls else [])


def berths(instance: Instance, plan: Plan) -> Table:
    """The baseline, in order of berthing; in dates and metres where the instance has them."""

    def row(vessel: Vessel, call: Call) -> tuple[str, ...]:
        call = whole_call(vessel, call)
        spans = [call.start - vessel.expected_start, call.departure - vessel.expected_end]
        spans += [plan.needed_until(vessel.id) - call.departure] if plan.scenarios else []
        return (
            gaps.marked(vessel),
            display.berth(instance, vessel, call),
            display.moment(instance, call.start),
            display.moment(instance, call.departure),
            display.gang_sizes(call),
            *(display.duration(instance, steps) if steps > 0 else "-" for steps in spans),
            display.share(vessel.service_level(call.start, call.departure)),
        )

    quay = "Quay (m)" if instance.terminal.section_metres else "Sections"
    buffer = ["Buffer"] if plan.scenarios else []
    heads = ("Vessel", quay, "Berths", "Leaves", "Cranes", "Waits", "Late", *buffer, "Service")
    calls = [(v, plan.baseline[v.id]) for v in instance.vessels if v.id in plan.baseline]
    calls.sort(key=lambda item: (item[1].start, item[1].position))
    return Table.plain(heads, (row(*item) for item in calls))


def totals(plan: Plan) -> Table:
    """The total counts crane work twice: in the baseline, and again in the scenarios."""
    costs = {
        "Baseline (the plan as shown)": plan.cost.baseline,
        "Scenarios": plan.cost.scenarios,
        "Recovery": plan.cost.recovery,
        "Total cost (plan + scenarios)" if plan.scenarios else "Total cost": plan.cost.total,
    }
    rows = [(name, MONEY.text(amount)) for name, amount in costs.items()]
    rows.append(("Lower bound", BOUND.read(plan.bound)))
    rows.append(("Gap", FINE_SHARE.read(plan.gap)))
    rows.append(("Service level (worst ship)", FINE_SHARE.read(plan.service_level)))
    if plan.objective is not None:
        rows.append((f"Objective ({plan.objective.name})", MONEY.text(plan.objective.value)))
    return Table.plain(("", ""), rows)


def rule_costs(plan: Plan) -> Table:
    rows = [(name, cost, cost / (plan.cost.total or 1)) for name, cost in display.rule_costs(plan)]
    return Table([Column("Rule"), Column("Cost", kind=MONEY), Column("Share", kind=BAR)], rows)


def quantities(instance: Instance, reported: Iterable[Quantity]) -> Table:
    def peak(quantity: Quantity) -> Any:
        return max(quantity.values, key=quantity.values.__getitem__)

    amount = Kind(display.amount, blank="-")
    columns = [
        Column("Quantity", display.quantity_name),
        Column("Highest", lambda q: max(q.values.values()), amount),
        Column("At", lambda q: when(instance, peak(q)) if q.by_step else peak(q)),
        Column("Limit there", lambda q: q.limit_at(peak(q)), amount),
        Column("Lowest", lambda q: min(q.values.values()), amount),
        Column("Sum", lambda q: sum(q.values.values()) if q.adds_up else None, amount),
    ]
    return Table.of(reported, columns)


def front(of: Front, shown: Plan | None = None) -> Table:
    cheapest = min(plan.cost.total for plan in of.plans)

    def number(plan: Plan) -> str:
        return f"{of.plans.index(plan) + 1}{' (this plan)' if plan == shown else ''}"

    columns = [
        Column("Plan", number),
        Column("Service level", lambda plan: plan.service_level, FINE_SHARE),
        Column("Total cost", lambda plan: plan.cost.total, MONEY),
        Column("Over cheapest", lambda plan: plan.cost.total - cheapest, Kind("{:+,.2f}".format)),
        Column("Lower bound", lambda plan: plan.bound, BOUND),
        Column("Gap", lambda plan: plan.gap, FINE_SHARE),
    ]
    return Table.of(of.plans, columns)


def left_out(plan: Plan, label: Callable[[str], str] = str) -> str:
    """A sentence that names the vessels without a call; empty if there are none."""
    if not plan.left_out:
        return ""
    count, names = counted(len(plan.left_out), "vessel"), joined(map(label, plan.left_out))
    return printable(f"Left out, since no room was found for {count}: {names}.")


def origin(plan: Plan, solver_seconds: float = 0.0) -> str:
    """What found the plan and proved its bound, and what the solver did; empty if unknown."""
    if (run := plan.run) is None:
        return ""
    if run.method == IMPORTED:
        return "The plan is an outside solver's. It is checked, but no proof is taken over."
    proof = f"bound proved by {run.proved_by}" if run.proved_by else "no bound"
    spent = f", for {solver_seconds:.1f} s in all" if solver_seconds else ""
    work = f"was called {counted(run.solver_calls, 'time')}{spent}"
    return printable(
        f"Method {run.method}, seed {run.seed}: plan found by {run.found_by}, {proof}.\n"
        f"The solver {run.solver} {work if run.solver_calls else 'was never needed'}."
    )
