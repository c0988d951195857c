"""What a solver backend provides, and what it is given."""

import time
from typing import Protocol

import attrs

from quayplan.milp.options import SolverOptions
from quayplan.milp.program import Floats, Program
from quayplan.milp.solution import Solution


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
