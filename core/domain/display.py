"""Plans as text for people."""

from collections.abc import Iterable, Sequence

from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.plan import Call, Plan
from quayplan.domain.words import clock, printable


def berth_table(instance: Instance, plan: Plan) -> str:
    """The baseline, in order of berthing; in dates and metres where the instance has them."""
    if not instance.vessels:
        return "There are no vessels to plan."
    quay = "Quay (m)" if instance.terminal.section_metres else "Sections"
    head = ("Vessel", quay, "Berths", "Leaves", "Cranes", "Waits", "Late", "Buffer", "Service")
    calls = [(vessel, plan.baseline[vessel.id]) for vessel in instance.vessels]
    calls.sort(key=lambda item: (item[1].start, item[1].position))
    return table(head, (_berth_row(instance, *item) for item in calls))


def _berth_row(instance: Instance, vessel: Vessel, call: Call) -> tuple[str, ...]:
    spans = (
        call.start - vessel.expected_start,
        call.departure - vessel.expected_end,
        call.release - call.departure,
    )
    return (
        vessel.id,
        berth(instance, vessel, call),
        moment(instance, call.start),
        moment(instance, call.departure),
        gang_sizes(call),
        *(duration(instance, steps) if steps > 0 else "-" for steps in spans),
        share(vessel.service_level(call.start, call.departure)),
    )


def figures(plan: Plan) -> str:
    rows = [
        (name.capitalize(), f"{getattr(plan.cost, name):,.2f}")
        for name in ("baseline", "scenarios", "recovery")
    ]
    rows.append(("Total cost", f"{plan.cost.total:,.2f}"))
    rows.append(("Lower bound", "none" if plan.bound is None else f"{plan.bound:,.2f}"))
    rows.append(("Gap", "unknown" if plan.gap is None else f"{plan.gap:.2%}"))
    rows.append(("Service level", f"{plan.service_level:.2%}"))
    if plan.objective is not None:
        rows.append((f"Objective ({plan.objective.name})", f"{plan.objective.value:,.2f}"))
    return table(None, rows)


def moment(instance: Instance, step: int) -> str:
    return clock(instance, step) or str(step)


def duration(instance: Instance, steps: float) -> str:
    if instance.horizon.start is None:
        return f"{round(steps, 2):.10g}"
    return f"{round(steps * instance.horizon.step_minutes / 60, 2):.10g} h"


def berth(instance: Instance, vessel: Vessel, call: Call) -> str:
    """Where the vessel lies, in metres or else in sections."""
    scale = instance.terminal.section_metres or 1
    return f"{call.position * scale:.10g}-{(call.position + vessel.length) * scale:.10g}"


def share(value: float) -> str:
    """A whole percentage, which is 100% only if nothing is missing."""
    return f"{min(round(100 * value), 100 if value >= 1 else 99)}%"


def gang_sizes(call: Call) -> str:
    fewest, most = min(call.cranes), max(call.cranes)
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
