"""A front as text for people."""

from quayplan.domain.display import table
from quayplan.domain.plan import Front


def describe(front: Front) -> str:
    head = ("Plan", "Service level", "Total cost", "Over cheapest", "Lower bound", "Gap")
    rows = [
        (
            str(number),
            f"{plan.service_level:.2%}",
            f"{plan.cost.total:,.2f}",
            f"{plan.cost.total - front.plans[0].cost.total:+,.2f}",
            "none" if plan.bound is None else f"{plan.bound:,.2f}",
            "unknown" if plan.gap is None else f"{plan.gap:.2%}",
        )
        for number, plan in enumerate(front.plans, 1)
    ]
    verdict = (
        "The front is exact: every plan is optimal at its level, and none is missing."
        if front.exact
        else "The front is not proven exact: cheaper plans, or further levels, may exist."
    )
    return f"{table(head, rows)}\n\n{verdict}"
