"""Solve programs on a backend, with verified answers and a time limit that holds."""

import threading
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from quayplan.errors import InputError, SolverError
from quayplan.milp.backend import Backend
from quayplan.milp.driver import OnProgress, Run
from quayplan.milp.options import SolverOptions
from quayplan.milp.process.remote import RemoteBackend
from quayplan.milp.program import Floats, Program, validate
from quayplan.milp.solution import Solution, Usage

_DEFAULTS = SolverOptions()


class Solver:
    """A backend in a child process, which starts on first use. Give each thread its own."""

    def __init__(self, backend: Backend) -> None:
        if not backend.available():
            raise SolverError(
                f"the solver {backend.name!r} is not installed: run `{backend.install_hint}`"
            )
        self.backend = backend
        self.latest: Solution | None = None
        """What the last solve had found when it ended, even if by `KeyboardInterrupt`."""
        self._remote = RemoteBackend(backend)

    def solve(
        self,
        program: Program,
        options: SolverOptions = _DEFAULTS,
        *,
        start: ArrayLike | None = None,
        stop: threading.Event | None = None,
        on_progress: OnProgress | None = None,
    ) -> Solution:
        """The best verified solution that is found before the time limit, or `stop` is set.

        `start` has a value for every column, NaN where none is given. If it holds, the result is
        no worse; if not, it is ignored. `on_progress(objective, bound)` is called in this thread
        with the solver's running figures, which are for display.
        """
        self.latest = None
        run = Run(self._remote, program, options, stop, on_progress)
        validate(program)
        try:
            if start is not None:
                run.start_from(_start_values(start, program))
            run.optimise()
        finally:
            self.latest = solution = run.solution()
        return solution

    @property
    def usage(self) -> Usage:
        """The calls that have reached the backend. A trivial program needs none."""
        return self._remote.usage

    def close(self) -> None:
        """Let go of the child process. A later solve takes another."""
        self._remote.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def _start_values(start: ArrayLike, program: Program) -> Floats:
    values = np.asarray(start, dtype=np.float64)
    if values.shape != (program.num_columns,):
        raise InputError(
            f"the start has the shape {values.shape}: give one value for each of the "
            f"{program.num_columns} columns, with NaN for those to leave open"
        )
    return values
