"""Results as text for people."""

from collections.abc import Iterable, Sequence

from quayplan.instance import Instance
from quayplan.plan import Call, Plan
from quayplan.result import Result
from quayplan.words import clock, printable


def describe(result: Result) -> str:
    if result.plan is None:
        return printable(result.reason)
    title = f"{result.instance.name}: " if result.instance.name else ""
    parts = (
        printable(f"{title}{result.plan.status} plan, {result.seconds:.1f} s"),
        berth_table(result.instance, result.plan),
        figures(result.plan),
    )
    return "\n\n".join(parts)


def berth_table(instance: Instance, plan: Plan) -> str:
    """The baseline, in order of berthing; in dates and metres where the instance has them."""
    metres = instance.terminal.section_metres
    head = (
        "Vessel",
        "Quay (m)" if metres else "Sections",
        "Berths",
        "Leaves",
        "Buffer to",
        "Cranes",
        "Delay",
        "Service",
    )
    rows = []
    for vessel in sorted(instance.vessels, key=lambda vessel: plan.baseline[vessel.id].start):
        call, scale = plan.baseline[vessel.id], metres or 1
        rows.append(
            (
                vessel.id,
                f"{call.position * scale:g}-{(call.position + vessel.length) * scale:g}",
                *(moment(instance, step) for step in (call.start, call.departure, call.release)),
                gang_sizes(call),
                duration(instance, vessel.delay(call.start, call.departure)),
                f"{vessel.service_level(call.start, call.departure):.0%}",
            )
        )
    return table(head, rows)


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
    return (
        f"{steps * instance.horizon.step_minutes / 60:g} h"
        if instance.horizon.start
        else f"{steps:g}"
    )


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
