"""Steps, sections and amounts as text for people."""

from collections.abc import Iterable, Sequence

from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.plan import Call, Plan
from quayplan.domain.quantity import Quantity
from quayplan.domain.words import clock, printable, when

_WIDEST_NAME, _WIDEST_CELL = 60, 300


def rule_costs(plan: Plan) -> list[tuple[str, float]]:
    """The total by rule and label; empty if that only repeats the stages' costs and recovery."""
    items = [
        (f"{rule}: {label}" if label else rule, cost) for rule, label, cost in plan.cost_items()
    ]
    charged = [(name, cost) for name, cost in items if cost]
    return charged if len(items) > 1 + bool(plan.scenarios) else []


def quantity_name(quantity: Quantity) -> str:
    return f"{quantity.name} ({quantity.unit})" if quantity.unit else quantity.name


def amount(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3g}" if abs(value) < 1 else f"{round(value, 2):,.15g}"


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


def berth_name(instance: Instance, vessel: Vessel, call: Call) -> str | None:
    """That of the berth which holds the vessel's middle."""
    scale = instance.terminal.section_metres or 1
    return instance.terminal.berth_at((call.position + vessel.length / 2) * scale)


def berth(instance: Instance, vessel: Vessel, call: Call) -> str:
    """Where the vessel lies: its berth if that has a name, and the metres or else sections."""
    scale, name = instance.terminal.section_metres or 1, berth_name(instance, vessel, call)
    stretch = f"{call.position * scale:.10g}-{(call.position + vessel.length) * scale:.10g}"
    return f"{name}, {stretch}" if name else stretch


def share(value: float) -> str:
    """A whole percentage, which is 100% only if nothing is missing."""
    percent = min(round(100 * value), 100 if value >= 1 else 99)
    return f"{percent}%" if percent >= 0 else "under 0%"


def gang_sizes(call: Call) -> str:
    fewest, most = min(call.gangs, default=0), max(call.cranes)
    return str(most) if fewest == most else f"{fewest}-{most}"


def table(head: Sequence[str] | None, rows: Iterable[Sequence[str]]) -> str:
    """Plain columns, the first flush left and the rest flush right."""
    from rich.cells import cell_len

    lines = [
        [_fitted(cell, _WIDEST_CELL if place else _WIDEST_NAME) for place, cell in enumerate(row)]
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


def _fitted(cell: str, most: int) -> str:
    """On one line. The end of an overlong name is kept, since it tells sister ships apart."""
    text = printable(cell).replace("\n", "\\n")
    return text if len(text) <= most else f"{text[: most - 13]}...{text[-10:]}"
