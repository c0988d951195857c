"""Runs the search on all cores.

The work is a stream of episodes. In each, a worker copies the best schedule, heats and cools
the calls of some vessels that are close in time, and hands back the result, from which the best
schedule absorbs whatever is better. So there is a good plan at any moment, for any time limit.
"""

import math
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple

import numpy as np

from quayplan.domain.plan import Draft, Schedule
from quayplan.formulation.tracing.rows import TracedRows
from quayplan.plugins.methods.arrays.layout import Array, Terms
from quayplan.plugins.methods.arrays.rows import BUFFER, LAYERS, Rows, rows_of
from quayplan.plugins.methods.arrays.terms import sample_choices, terms_of
from quayplan.plugins.methods.jit import compiler
from quayplan.plugins.methods.search import anneal, episodes
from quayplan.plugins.methods.search.episodes import Episode, Perturbation, Restart
from quayplan.plugins.methods.search.layout import Task, new_calls
from quayplan.plugins.methods.search.resequencing import Resequencing, has_long_queue
from quayplan.plugins.methods.search.schedules import from_schedule, longest_stay, to_schedule
from quayplan.plugins.methods.search.worker import Worker
from quayplan.solving.problem import Problem
from quayplan.solving.run import OutOfTime, Run

_FIRST_PASS, _RESTARTS_FROM = 8, 100
"""Moves for each call."""
_RESEQUENCING_SHARE = 0.6
_RESTART_SHARE = 0.42
_SHORTEST_RESTART = 4000
_LATE = 8000
"""Moves for each call. Without scenarios, what is left by then takes rearranging many vessels."""
_PERTURBATION_SHARE, _PERTURB_FROM = 0.45, 3000
"""The share of episodes that are perturbations, reached at so many moves for each call."""
_TOLERANCE = 1e-7
"""Of a row: well inside the checker's."""


Part = Episode | Perturbation | Restart | Resequencing


class _Style(NamedTuple):
    vessels: int
    heat: float
    most_moves: int
    """For each call."""


_USUAL_RESTART, _LATE_RESTART = _Style(13, 3.2, 4000), _Style(17, 4.8, 1000)


def load(run: Run) -> None:
    """Compile the kernels, or read them from the cache."""
    if not compiler.is_ready(anneal.perform):
        terms = terms_of(sample_choices())
        worker = Worker(terms, _rows(terms, TracedRows.joined([], 1)), 1, np.zeros(1, np.bool_), ())
        compiler.load(anneal.perform, (worker.search, worker.found, Task(0, 0)), "the search", run)


def _rows(terms: Terms, traced: TracedRows) -> Rows:
    rows = rows_of(traced, terms.visits.shape, terms.period, _TOLERANCE)[0]
    rows.rows["weight"] = terms.row_weight
    return rows


class Engine:
    def __init__(
        self,
        problem: Problem,
        run: Run,
        initial: Draft | None = None,
        focus: Collection[int] | None = None,
    ) -> None:
        """Only the calls of the vessels in `focus` change; by default, those of all."""
        load(run)
        if not compiler.is_ready(anneal.perform):
            raise OutOfTime
        traced = problem.tracing().rows
        self.terms = terms_of(problem.tracing().choices, problem.open_stages.start, traced)
        self._rows = _rows(self.terms, traced)
        layers = self._rows.layers[: len(self.terms.vessels)]
        self._holding = layers[:, BUFFER] < layers[:, BUFFER + 1]
        self.grants_buffers = bool((layers[:, BUFFER] < layers[:, LAYERS]).any())
        """Whether rows speak of buffers, whose worth the search can then only estimate."""
        self._baseline = problem.baseline
        known = (len(call.cranes) for calls in initial or () for call in calls if call)
        self._longest = max(longest_stay(self.terms), max(known, default=0))
        self._halt = np.zeros(1, np.bool_)
        self._random = np.random.default_rng(run.config.solve.seed)
        self._lock = threading.Lock()
        self.best = self._new_worker()
        self._workers: list[Worker] = []
        self._everyone = np.argsort(self.terms.vessels["expected_start"], kind="stable")
        self._movable = np.array([v for v in self._everyone if focus is None or v in focus], int)
        self.calls = len(self._movable) * len(self.terms.weights)
        """How many may change."""
        self.duals = self.best.search.duals
        self.relaxed_starts: Array | None = None
        """The starts of the baseline in the bound's fractional plan: a sorted column each."""
        self._moves_in_resequencing = 0
        self.moves = self.moves_at_last_gain = self._moves_in_restarts = 0
        self._speed, self._restarting = math.inf, False
        self.constructed = False
        """Whether every vessel has had its turn, so that one without a call found no room."""
        if initial:
            self.adopt(initial)

    def _new_worker(self) -> Worker:
        return Worker(self.terms, self._rows, self._longest, self._halt, self._baseline or ())

    @property
    def complete(self) -> bool:
        """Whether the best schedule has a call for everyone, and keeps the traced rows."""
        with self._lock:
            return self.best.complete and not self.best.breaks_rows

    def schedule(self) -> Schedule | None:
        """The best schedule, if it has a call for everyone."""
        with self._lock:
            if not self.best.complete:
                return None
            if self.grants_buffers:
                twin = self.best.twin()
                twin.perform(Task(anneal.GRANT_BUFFERS, 0))
                schedule = to_schedule(twin.found, twin.search.scratch.old_gangs)
            else:
                schedule = to_schedule(self.best.found)
        return schedule if self._baseline is None else [self._baseline, *schedule[1:]]

    def adopt(self, schedule: Draft) -> None:
        """Carry on from a schedule."""
        if all(len(call.cranes) <= self._longest for calls in schedule for call in calls if call):
            calls = new_calls(self.terms, self._longest)
            from_schedule(schedule, calls, self.terms.first_stage, self._holding)
            self.best.adopt(calls, self._everyone)
            self._changed(self._everyone)

    def reweigh(self, weights: Array) -> None:
        self.terms.weights[:] = weights
        for worker in (self.best, *self._workers):
            worker.reweigh(weights, self._everyone)

    def construct(self, run: Run) -> None:
        self.best.focus_on(self._everyone)
        task = Task(anneal.CONSTRUCT, len(self._everyone))
        self._supervise([partial(self.best.perform, task)], run, lambda: False)
        self.constructed = not run.over

    def improve(
        self, run: Run, enough: Callable[[], bool] = lambda: False, threads: int | None = None
    ) -> None:
        """Run episodes until the time or the iterations are spent, or there is `enough`."""
        count, iterations = threads or run.config.solve.workers, run.config.solve.iterations
        self._workers += [self._new_worker() for _ in range(count - len(self._workers))]
        workers = self._workers[:count]
        if iterations is None:
            self._supervise([partial(self._keep_going, w, run) for w in workers], run, enough)
            return
        # Workers go in step and are heard in order, so that the clock decides nothing.
        while self.moves < iterations and not run.over and not enough():
            parts = [
                (w, self._begin(w, (iterations - self.moves) // (count - n), n == 0))
                for n, w in enumerate(workers)
            ]
            self._supervise(
                [partial(part.play, worker) for worker, part in parts], run, lambda: False
            )
            for worker, part in parts:
                self._conclude(worker, part)

    def _supervise(
        self, jobs: list[Callable[[], None]], run: Run, enough: Callable[[], bool]
    ) -> None:
        self._halt[0] = False
        with ThreadPoolExecutor(len(jobs)) as pool:
            futures = [pool.submit(job) for job in jobs]
            try:
                while wait(futures, min(0.02, run.remaining), "FIRST_EXCEPTION").not_done:
                    if run.over or enough() or any(f.done() and f.exception() for f in futures):
                        break
            finally:
                self._halt[0] = True
        for future in futures:
            future.result()

    def _keep_going(self, worker: Worker, run: Run) -> None:
        while not self._halt[0]:
            # What is cut off while hot is wasted, so make the last parts fit.
            with self._lock:
                part = self._begin(worker, max(0.8 * run.remaining, 0.05) * self._speed)
            began = time.monotonic()
            part.play(worker)
            if not self._halt[0]:
                self._speed = part.moves / max(time.monotonic() - began, 1e-6)
            with self._lock:
                self._conclude(worker, part)

    def _begin(self, worker: Worker, most_moves: float, decides: bool = True) -> Part:
        """Bring the worker up to date, and draw its work: a restart if those are due."""
        worker.adopt(self.best.found, np.flatnonzero(worker.stale))
        worker.stale[:] = False
        worker.search = worker.search._replace(duals=self.duals)
        random, calls = self._random, self.calls
        effort, ripe = self.moves / calls, self.moves - self._moves_in_resequencing
        ripe -= _RESTARTS_FROM * calls
        if decides:
            self._restarting = self._moves_in_restarts < _RESTART_SHARE * ripe
        late = effort > _LATE and len(self.terms.weights) == 1
        style = _LATE_RESTART if late else _USUAL_RESTART
        size = round(style.vessels * 1.6 ** random.uniform(-1, 1))
        # Restarts and episodes grow with the effort so far, since no time limit is known here.
        share = min(size / len(self._movable), 1)
        moves = int(
            share * calls * min(0.3 * effort * 2 ** random.uniform(-1, 1), style.most_moves)
        )
        part: Part
        if effort < _FIRST_PASS:
            task = episodes.cooling(self._movable, 0.1)
            moves = int(min(_FIRST_PASS * calls, most_moves))
            part = Episode.of(worker, random, self._movable, task, moves)
        elif (
            self._moves_in_resequencing < _RESEQUENCING_SHARE * self.moves
            and len(self._movable) == len(self._everyone)
            and has_long_queue(worker)
        ):
            part = Resequencing(self._everyone, self.relaxed_starts, int(random.integers(2**63)))
            self._moves_in_resequencing += part.moves
        elif self._restarting and self.best.complete and _SHORTEST_RESTART < moves < most_moves:
            vessels = episodes.neighbours(worker, random, self._movable, size)
            part = Restart(vessels, int(random.integers(2**63)), moves, style.heat)
            self._moves_in_restarts += moves
        else:
            sweeps = min(max(math.sqrt(effort / 10), 4), 40)
            part = Episode.draw(worker, random, self._movable, sweeps, most_moves)
            if random.random() < _PERTURBATION_SHARE * min(effort / _PERTURB_FROM, 1):
                part = Perturbation(part)
        self.moves += part.moves
        return part

    def _conclude(self, worker: Worker, part: Part) -> None:
        before = self.best.total
        self.constructed |= self.moves > _FIRST_PASS * self.calls
        self.best.absorb(worker.found, part.vessels)
        self._changed(part.vessels)
        if self.best.total < before - 1e-9 * abs(before):
            self.moves_at_last_gain = self.moves

    def _changed(self, vessels: Array) -> None:
        for worker in self._workers:
            worker.stale[vessels] = True
