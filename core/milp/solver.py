"""Solve programs on a backend, with verified answers and a time limit that holds."""

import threading
import time
from collections.abc import Callable
from math import inf
from typing import Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from quayplan.errors import InputError, SolverError
from quayplan.milp.backend import Backend, Solution, SolverOptions, Status, Task, Usage
from quayplan.milp.cleaning import cheapest_corner, clean
from quayplan.milp.evidence import Evidence, Reports, finite_or_none
from quayplan.milp.process.remote import Limit, RemoteBackend
from quayplan.milp.process.wire import Progress
from quayplan.milp.program import HUGE, TOLERANCE, Floats, Program, validate

_DEFAULTS = SolverOptions()
OnProgress = Callable[[float | None, float | None], None]

_SEEDS = 2**30
# Solvers are told to end early by a share of the limit, so that they return by themselves.
_MARGIN_SHARE, _LONGEST_MARGIN = 0.05, 1.0
_COMPLETION_SHARE, _LONGEST_COMPLETION, _COMPLETION_GAP = 1 / 3, 30.0, 0.01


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


class Run:
    def __init__(
        self,
        backend: RemoteBackend,
        program: Program,
        options: SolverOptions,
        stop: threading.Event | None,
        on_progress: OnProgress | None,
    ) -> None:
        self._limit = Limit(time.monotonic() + options.time_limit, stop)
        margin = min(_MARGIN_SHARE * max(options.time_limit, 0.0), _LONGEST_MARGIN)
        self._soft_deadline = self._limit.deadline - margin
        self._backend = backend
        self._program = program
        self._options = attrs.evolve(
            options, seed=options.seed % _SEEDS, native=dict(options.native)
        )
        self._evidence = Evidence(program, options.gap)
        self._unbounded = False
        self._warning: str | None = None
        self._on_progress = on_progress
        self._shown: tuple[float | None, float | None] = (None, None)

    def solution(self) -> Solution:
        """All that is verified so far."""
        if self._unbounded:
            return Solution(Status.UNBOUNDED, warning=self._warning)
        return self._evidence.solution(self._warning)

    def start_from(self, start: Floats) -> None:
        if not np.isnan(start).any():
            self._evidence.offer(start)
        elif not np.isnan(start).all():
            self._complete(start)
        self._show(self._evidence.objective, -inf)

    def optimise(self) -> None:
        doubt = self._attempt(strict=False)
        # A strict solve takes another path: CBC, for one, can abort on what it has preprocessed.
        crashed = self._backend.crashed
        if (doubt or crashed) and not self._evidence.proven and not self._limit.reached:
            doubt = self._attempt(strict=True) or doubt
            if crashed and (self._evidence.proven or self._evidence.infeasible):
                self._warning = None
        if doubt and not (self._evidence.proven or self._evidence.infeasible or self._unbounded):
            self._warning = (
                f"an answer of the solver {self._backend.name!r} was set aside, because {doubt}; "
                "try another solver, or smaller big-M coefficients"
            )
        self._show(self._evidence.objective, self._evidence.bound)

    def _attempt(self, strict: bool) -> str | None:
        """Solve the whole program once. If the answer does not hold, say why."""
        answer = self._ask(self._program, self._options, strict)
        if answer.status is Status.UNBOUNDED:
            return self._settle_unbounded(strict)
        if answer.status is Status.INFEASIBLE and not self._has_floor():
            self._find_any_solution(strict)  # a presolve may say so of an unbounded model
        doubt = self._evidence.weigh(answer)
        if doubt and answer.values is not None and not self._program.integer.all():
            # Mostly the integers are right, and the other columns leant on their tolerance.
            self._complete(np.where(self._program.integer, answer.values, np.nan))
        return doubt

    def _settle_unbounded(self, strict: bool) -> str | None:
        """Solvers blur "unbounded" and "infeasible". Whether any solution exists decides."""
        self._find_any_solution(strict)
        if self._evidence.values is None:
            return None
        if self._has_floor():
            return "it called a model unbounded whose columns bound the objective"
        self._unbounded = True
        return None

    def _find_any_solution(self, strict: bool) -> None:
        program, evidence = self._program, self._evidence
        if evidence.values is None:
            costless = attrs.evolve(program, cost=np.zeros(program.num_columns), offset=0.0)
            answer = self._ask(costless, self._options, strict)
            if answer.values is not None:
                evidence.offer(answer.values)
            evidence.infeasible = answer.status is Status.INFEASIBLE

    def _has_floor(self) -> bool:
        """Whether the columns' own bounds keep the objective from falling without end."""
        program = self._program
        corner = cheapest_corner(program.cost, program.lower, program.upper)
        return bool(np.all(np.abs(corner) < HUGE))

    def _complete(self, partial: Floats) -> None:
        """Look briefly for a solution that agrees with `partial` wherever that is not NaN."""
        program = self._program
        given = np.isfinite(partial)
        values = np.where(program.integer, np.round(partial), partial)
        if np.any((values < program.lower - TOLERANCE) | (values > program.upper + TOLERANCE)):
            return
        fixed = attrs.evolve(
            program,
            lower=np.where(given, values, program.lower),
            upper=np.where(given, values, program.upper),
        )
        share = _COMPLETION_SHARE * (self._limit.deadline - time.monotonic())
        options = attrs.evolve(
            self._options,
            time_limit=min(share, _LONGEST_COMPLETION),
            gap=max(self._options.gap, _COMPLETION_GAP),
        )
        answer = self._ask(fixed, options, strict=False)
        if answer.values is not None:
            self._evidence.offer(answer.values)

    def _ask(self, program: Program, options: SolverOptions, strict: bool) -> Solution:
        """The unverified answer for the program or a variant of it, in the original columns."""
        cleaned = clean(program)
        if isinstance(cleaned, Solution):
            return cleaned
        whole = program is self._program  # a variant's objective and bound say nothing of ours
        known = self._evidence.values
        start = cleaned.reduce(known) if whole and known is not None else None
        reports = Reports(inf if start is None else self._evidence.objective)

        def listen(progress: Progress) -> bool:
            objective = progress.objective
            if progress.values is not None:
                objective = self._evidence.offer(cleaned.restore(progress.values))
            reports.hear(objective, progress.bound)
            if whole:
                self._show(min(reports.objective, self._evidence.objective), reports.bound)
            return self._evidence.is_beaten_by(reports.objective)

        task = Task(cleaned.program, options, self._soft_deadline, start, strict)
        answer = self._backend.run(task, self._limit, listen)
        self._warning = answer.warning or self._warning
        values = None if answer.values is None else cleaned.restore(answer.values)
        if answer.status is Status.OPTIMAL:
            return Solution(answer.status, values, bound=answer.bound)
        last = Reports(reports.objective if values is None else inf)
        last.hear(None if values is None else program.objective(values), answer.bound)
        return Solution(answer.status, values, bound=(last if last.bound > -inf else reports).bound)

    def _show(self, objective: float, bound: float) -> None:
        """Report progress when it has changed, and never a worse objective than before."""
        if self._shown[0] is not None:
            objective = min(objective, self._shown[0])
        bound = -inf if self._evidence.contradicts(bound) else min(bound, objective)
        state = (finite_or_none(objective), finite_or_none(bound))
        if self._on_progress is not None and state != self._shown:
            self._shown = state
            self._on_progress(*state)
