"""What a solver backend provides, the task that it is given, and what it gives back."""

import time
from collections.abc import Mapping
from enum import Enum
from math import inf
from typing import Protocol

import attrs

from quayplan import fields
from quayplan.milp.program import Floats, Program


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


def _as_seconds(value: object) -> float:
    return value if isinstance(value, float) and abs(value) == inf else fields.as_number(value)


@attrs.frozen
class SolverOptions:
    """The limits and settings of one solve."""

    time_limit: float = fields.checked(_as_seconds, inf)
    """Wall-clock seconds for the whole call. At zero or less, only the start is considered."""
    gap: float = fields.number(default=1e-7)
    """Stop once `objective - bound <= gap * abs(objective)`, the constant included."""
    threads: int = fields.whole(1, default=1)
    """The most threads that the solver may use."""
    seed: int = fields.checked(fields.as_whole, 0)
    native: Mapping[str, object] = attrs.field(factory=dict)
    """Options under the solver's own names. They are set last."""


@attrs.frozen(eq=False)
class Task:
    """One call of a solver."""

    program: Program
    """Cleaned: it has rows, and none is empty or free; no duplicate or tiny entries; offset 0."""
    options: SolverOptions
    """The seed is below 2**30. Read the time from `seconds_left`."""
    deadline: float
    start: Floats | None = None
    """A complete solution that has been verified."""
    strict: bool = False
    """An earlier answer did not hold: use the solver's tightest tolerances."""

    def seconds_left(self) -> float:
        """The solver's time limit, perhaps inf. Ask after loading, which takes time too."""
        return max(0.0, self.deadline - time.monotonic())


class Monitor(Protocol):
    """A running solver's line to the caller. Any thread may use it."""

    @property
    def stop_requested(self) -> bool:
        """Whether to return now. A solver that does not is killed a moment later."""

    def report(
        self,
        *,
        values: Floats | None = None,
        objective: float | None = None,
        bound: float | None = None,
    ) -> None:
        """Tell of a new incumbent or bound. Only `values` survive a kill; `objective` is shown."""


class Backend(Protocol):
    """An adapter for one solver. `Solver` pickles it and calls `solve` in a child process.

    It may have `keeps_proofs(name) -> bool`, for whether a native option is known to be safe.
    Under any other, only its solutions are used.
    """

    @property
    def name(self) -> str: ...

    @property
    def install_hint(self) -> str:
        """The command that installs the solver."""

    def available(self) -> bool:
        """Whether the solver is installed, found out without importing it."""

    def solve(self, task: Task, monitor: Monitor) -> Solution:
        """The solver's status, values and bound as they are; the caller verifies them.

        Answer UNBOUNDED for "infeasible or unbounded" too. Raise `InputError` for a native
        option that the solver refuses.
        """
