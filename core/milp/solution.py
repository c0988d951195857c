"""What a solve gives back."""

from enum import Enum

import attrs

from quayplan.milp.program import Floats


class Status(Enum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    """There is a solution, and a bound within the gap of it."""
    FEASIBLE = "feasible"
    """There is a solution, but no such proof."""
    INFEASIBLE = "infeasible"
    """It is proven that no solution exists."""
    UNBOUNDED = "unbounded"
    """Solutions exist, and their objective falls without end."""
    UNKNOWN = "unknown"
    """The solve ended with neither a solution nor a proof."""


@attrs.frozen
class Usage:
    """How often and how long a solver has run."""

    calls: int = 0
    seconds: float = 0.0
    failure: str = ""
    """Why its latest call gave no answer, if it refused or died."""

    def __add__(self, later: "Usage") -> "Usage":
        failure = later.failure if later.calls else self.failure
        return Usage(self.calls + later.calls, self.seconds + later.seconds, failure)


@attrs.frozen(eq=False)
class Solution:
    """`values` and `objective` are set exactly when the status is OPTIMAL or FEASIBLE."""

    status: Status
    values: Floats | None = None
    objective: float | None = None
    bound: float | None = None
    """No solution has a lower objective. None when nothing is proven."""
    warning: str | None = None
    """What went wrong on the way, for the user. The other fields hold all the same."""
