"""Plans as text for people."""

from collections.abc import Callable, Iterable, Sequence

from quayplan.domain import delays, gaps
from quayplan.domain.choices import Choices
from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.past import whole_call
from quayplan.domain.plan import IMPORTED, Call, Plan
from quayplan.domain.quantity import Quantity
from quayplan.domain.words import clock, counted, joined, printable, when

TOTAL = "Total cost (plan + scenarios)"
"""The model's total. It counts crane work twice: in the baseline, and again in the scenarios."""
SERVICE_LEVEL = "Service level (worst ship)"


def punctuality(choices: Choices, plan: Plan) -> str:
    """The figures that a planner asks for first; empty if no ship has a call."""
    instance, found = choices.instance, delays.punctuality(choices, plan)
    rows = [
        ("Ships on time", f"{found.on_time} of {found.calls}"),
        ("Waiting", span(instance, found.waiting)),
        ("Terminal's delay (waiting + longer stays)", span(instance, found.terminals)),
        ("Lines' own delay (ETD too early for the work)", span(instance, found.lines_own)),
    ]
    return table(None, rows) if found.calls else ""


def total_name(plan: Plan) -> str:
    return TOTAL if plan.scenarios else "Total cost"


def berth_table(instance: Instance, plan: Plan) -> str:
    """The baseline, in order of berthing; in dates and metres where the instance has them."""
    if not plan.baseline:
        return "No vessel has a call." if plan.left_out else "There are no vessels to plan."
    quay = "Quay (m)" if instance.terminal.section_metres else "Sections"
    buffer = ["Buffer"] if plan.scenarios else []
    head = ("Vessel", quay, "Berths", "Leaves", "Cranes", "Waits", "Late", *buffer, "Service")
    calls = [(v, plan.baseline[v.id]) for v in instance.vessels if v.id in plan.baseline]
    calls.sort(key=lambda item: (item[1].start, item[1].position))
    return table(head, (_berth_row(instance, plan, *item) for item in calls))


def _berth_row(instance: Instance, plan: Plan, vessel: Vessel, call: Call) -> tuple[str, ...]:
    call = whole_call(vessel, call)
    spans = [call.start - vessel.expected_start, call.departure - vessel.expected_end]
    spans += [plan.needed_until(vessel.id) - call.departure] if plan.scenarios else []
    return (
        gaps.marked(vessel),
        berth(instance, vessel, call),
        moment(instance, call.start),
        moment(instance, call.departure),
        gang_sizes(call),
        *(duration(instance, steps) if steps > 0 else "-" for steps in spans),
        share(vessel.service_level(call.start, call.departure)),
    )


def left_out(plan: Plan, label: Callable[[str], str] = str) -> str:
    """A sentence that names the vessels without a call; empty if there are none."""
    if not plan.left_out:
        return ""
    count, names = counted(len(plan.left_out), "vessel"), joined(map(label, plan.left_out))
    return printable(f"Left out, since no room was found for {count}: {names}.")


def figures(plan: Plan) -> str:
    costs = {
        "Baseline (the plan as shown)": plan.cost.baseline,
        "Scenarios": plan.cost.scenarios,
        "Recovery": plan.cost.recovery,
        total_name(plan): plan.cost.total,
    }
    rows = [(name, f"{amount:,.2f}") for name, amount in costs.items()]
    rows.append(("Lower bound", "none" if plan.bound is None else f"{plan.bound:,.2f}"))
    rows.append(("Gap", "unknown" if plan.gap is None else f"{plan.gap:.2%}"))
    rows.append((SERVICE_LEVEL, f"{plan.service_level:.2%}"))
    if plan.objective is not None:
        rows.append((f"Objective ({plan.objective.name})", f"{plan.objective.value:,.2f}"))
    return table(None, rows)


def rule_costs(plan: Plan) -> list[tuple[str, float]]:
    """The total by rule and label; empty if that only repeats the stages' costs and recovery."""
    items = [
        (f"{rule}: {label}" if label else rule, cost) for rule, label, cost in plan.cost_items()
    ]
    return items if len(items) > 1 + bool(plan.scenarios) else []


def rule_table(plan: Plan) -> str:
    rows = [(name, f"{cost:,.2f}") for name, cost in rule_costs(plan)]
    return table(("Rule", "Part of the total"), rows) if rows else ""


QUANTITY_HEADS = ("Quantity", "Highest", "At", "Limit there", "Lowest", "Sum")


def quantity_row(instance: Instance, quantity: Quantity) -> list[str]:
    values = quantity.values
    top = max(values, key=values.__getitem__)
    return [
        quantity_name(quantity),
        amount(values[top]),
        when(instance, top) if quantity.by_step else top,
        amount(quantity.limit_at(top)),
        amount(min(values.values())),
        amount(sum(values.values()) if quantity.adds_up else None),
    ]


def quantity_name(quantity: Quantity) -> str:
    return f"{quantity.name} ({quantity.unit})" if quantity.unit else quantity.name


def amount(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3g}" if abs(value) < 1 else f"{round(value, 2):,.15g}"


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


def moment(instance: Instance, step: float) -> str:
    return clock(instance, step) or f"{step:.10g}"


def duration(instance: Instance, steps: float) -> str:
    if instance.horizon.start is None:
        return f"{round(steps, 2):.10g}"
    return f"{round(steps * instance.horizon.step_minutes / 60, 2):.10g} h"


def span(instance: Instance, steps: float) -> str:
    """A duration that always has its unit."""
    text = duration(instance, steps)
    return text if instance.horizon.start else f"{text} step{'s' * (text != '1')}"


instant = when


def place(instance: Instance, sections: int) -> str:
    metres = instance.terminal.section_metres
    return f"{sections * metres:g} m" if metres else f"section {sections}"


def berth(instance: Instance, vessel: Vessel, call: Call) -> str:
    """Where the vessel lies, in metres or else in sections."""
    scale = instance.terminal.section_metres or 1
    return f"{call.position * scale:.10g}-{(call.position + vessel.length) * scale:.10g}"


def share(value: float) -> str:
    """A whole percentage, which is 100% only if nothing is missing."""
    return f"{min(round(100 * value), 100 if value >= 1 else 99)}%"


def gang_sizes(call: Call) -> str:
    fewest, most = min(call.gangs, default=0), max(call.cranes)
    return str(most) if fewest == most else f"{fewest}-{most}"


def table(head: Sequence[str] | None, rows: Iterable[Sequence[str]]) -> str:
    """Plain columns, the first flush left and the rest flush right. No cell is ever cut short."""
    from rich.cells import cell_len

    lines = [
        [printable(cell).replace("\n", "\\n") for cell in row]
        for row in ([head] if head else []) + list(rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    if head:
        lines.insert(1, ["-" * width for width in widths])

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return space + cell if column else cell + space

    return "\n".join(
        "  ".join(padded(*item) for item in enumerate(line)).rstrip() for line in lines
    )
