"""Questioning a plan: why a ship waits, and how the plan compares with the planner's own."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quayplan.plugins.review.bookings import Booking
    from quayplan.plugins.review.comparison import Comparison, compare
    from quayplan.plugins.review.explanation import Explanation, explain
    from quayplan.plugins.review.own_plan import OwnPlan, complete_plan
    from quayplan.plugins.review.table import read_bookings

# Each name is imported on first use, since every command imports this package.
_HOMES = {
    "Booking": "bookings",
    "Comparison": "comparison",
    "Explanation": "explanation",
    "OwnPlan": "own_plan",
    "compare": "comparison",
    "complete_plan": "own_plan",
    "explain": "explanation",
    "read_bookings": "table",
}

__all__ = [
    "Booking",
    "Comparison",
    "Explanation",
    "OwnPlan",
    "compare",
    "complete_plan",
    "explain",
    "read_bookings",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
