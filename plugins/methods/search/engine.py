"""Runs the search on all cores.

The work is a stream of parts. In each, a worker copies the best schedule, plans some vessels that
are close in time anew, and hands back the result, from which the best schedule absorbs whatever is
better. So there is a good plan at any moment, for any time limit.
"""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from quayplan.domain.plan import Call, Draft, Schedule
from quayplan.formulation.tracing.rows import TracedRows
from quayplan.plugins.methods.arrays.layout import Array, Terms
from quayplan.plugins.methods.arrays.rows import BUFFER, LAYERS, Rows, rows_of
from quayplan.plugins.methods.arrays.terms import sample_choices, terms_of
from quayplan.plugins.methods.bound.bounder import Bounder
from quayplan.plugins.methods.jit import compiler
from quayplan.plugins.methods.search import anneal, episodes
from quayplan.plugins.methods.search.episodes import Episode, Reordering, drawn, queue_length
from quayplan.plugins.methods.search.layout import PARAMETERS, Parameters, Task, new_calls
from quayplan.plugins.methods.search.worker import Worker, from_schedule, longest_stay, to_schedule
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.run import OutOfTime, Run
from quayplan.solving.subproblems import Key

_TOLERANCE = 1e-7
"""Of a row: well inside the checker's."""
_USUAL_SPEED = 100_000
"""In moves a second, for a kind of part that has not been timed yet."""
_LEAST_GAIN = 1e-4
"""As a share of the total."""


class Pricing(NamedTuple):
    """Some steps of the bound's ascent, towards the cost of the best schedule."""

    bounder: Bounder
    steps: int
    cost: float
    moves: int

    def play(self, worker: Worker) -> None:
        for _ in range(self.steps):
            if self.bounder.can_improve and not worker.search.halt[0]:
                self.bounder.step(self.cost)


Part = Episode | Reordering | Pricing


class Budget(NamedTuple):
    """What is left for one worker."""

    moves: float = math.inf
    seconds: float = math.inf


class Scheduler:
    """Each kind of part gets a share of the effort, and its parts grow with the effort so far.

    So the search needs no time limit. With one, the clock keeps the last parts short enough, and
    tells what a kind's moves are worth: under named cranes, those of annealing are slow.
    """

    def __init__(self, vessels: Array, stages: int, bounder: Bounder, random: Generator) -> None:
        self.vessels, self.bounder, self._random = vessels, bounder, random
        self.calls = len(vessels) * stages
        """How many may change."""
        self.moves = 0
        self.finds_prices = True
        """False where another thread does."""
        self.wants_bound = False
        """Whether prices are to be found even where no vessel waits."""
        self._spent = defaultdict[type, float](float)
        """By kind of part, in the time of moves of annealing."""
        self._due_to_beams = 0.0
        self._speeds: dict[type, float] = {}
        self._pricing = False

    def next_part(self, worker: Worker, budget: Budget) -> Part:
        tuning, guide = worker.search.parameters, self.bounder.guide
        part: Part | None = None
        # The beam plans one stage at a time, so it would only break rows that tie stages together.
        queue = 0.0 if worker.spans_stages else queue_length(worker, self.vessels)
        share = float(np.interp(queue, tuning.queue, (0, tuning.beam_share)))
        if self.moves >= tuning.first_pass * self.calls:
            part = self._prices(worker, budget, share > 0) or self._beam(worker, budget)
        part = part or self._episode(worker, budget)
        self.moves += part.moves
        effort = part.moves * self._worth(type(part))
        self._spent[type(part)] += effort
        if guide and not isinstance(part, Pricing):
            self._due_to_beams += share * effort
        return part

    def conclude(self, part: Part, seconds: float | None = None) -> None:
        """`seconds` is what the part took, if it ran to its end."""
        if seconds is not None:
            self._speeds[type(part)] = part.moves / max(seconds, 1e-6)
        if isinstance(part, Pricing):
            self._pricing = False
            self.bounder.publish()

    def _worth(self, kind: type) -> float:
        """How many moves of annealing take as long as one of this kind."""
        speeds = self._speeds
        return speeds[Episode] / speeds[kind] if speeds.keys() >= {Episode, kind} else 1.0

    def _most_moves(self, kind: type, budget: Budget) -> float:
        speed = self._speeds.get(kind, _USUAL_SPEED)
        return min(budget.moves, budget.seconds * speed, 1e18)

    def _prices(self, worker: Worker, budget: Budget, has_queue: bool) -> Pricing | None:
        """Prices are worth finding for a bound, or for the beam if there is time to use them."""
        tuning, bounder = worker.search.parameters, self.bounder
        each = tuning.moves_a_pricing_step * worker.found.calls.size
        (fewest, good), most = tuning.pricing_steps, self._most_moves(Pricing, budget) / each
        for_beam = has_queue and most > 1.5 * (fewest - bounder.steps)
        share = tuning.pricing_share[not for_beam or bounder.steps >= good]
        wanted = self.finds_prices and (for_beam or self.wants_bound) and bounder.can_improve
        if (
            not wanted
            or self._pricing
            or self._spent[Pricing] > share * sum(self._spent.values())
            or most < 1
        ):
            return None
        steps = int(min(max(0.1 * self.moves / each, 10 if for_beam else 1), most))
        self._pricing = True
        cost = worker.total if worker.complete and not worker.breaks_rows else math.inf
        return Pricing(bounder, steps, cost, steps * each)

    def _beam(self, worker: Worker, budget: Budget) -> Reordering | None:
        guide, spent = self.bounder.guide, self._spent[Reordering]
        if guide is None or spent >= self._due_to_beams:
            return None
        most = self._most_moves(Reordering, budget)
        growth = drawn(self._random, worker.search.parameters.beam_growth)
        moves = min(growth * spent / self._worth(Reordering), 0.7 * most)
        part = Reordering.draw(worker, self._random, self.vessels, guide, moves)
        return part if part and part.moves <= most else None

    def _episode(self, worker: Worker, budget: Budget) -> Episode:
        tuning, random = worker.search.parameters, self._random
        effort, most = self.moves / self.calls, self._most_moves(Episode, budget)
        if effort < tuning.first_pass:
            task = episodes.cooling(self.vessels, 0.1, tuning.last_temperature)
            moves = min(tuning.first_pass * self.calls, most)
            return Episode.of(worker, random, self.vessels, task, moves)
        sweeps = float(np.clip(math.sqrt(effort / 10), *tuning.sweeps))
        return Episode.draw(worker, random, self.vessels, sweeps, most)


def load(run: Run) -> None:
    """Compile the kernels, or read them from the cache."""
    if not compiler.is_ready(anneal.perform):
        terms = terms_of(sample_choices())
        worker = Worker(
            terms, PARAMETERS, _rows(terms, TracedRows.joined([], 1)), 1, np.zeros(1, np.bool_), ()
        )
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
        bounder: Bounder | None = None,
        parameters: Parameters = PARAMETERS,
    ) -> None:
        """Only the calls of the vessels in `focus` change; by default, those of all.

        The `bounder` finds the prices. By default, what it proves is not kept.
        """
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
        self._baseline, self._parameters = problem.baseline, parameters
        known = (len(call.cranes) for calls in initial or () for call in calls if call)
        self._longest = max(longest_stay(self.terms), max(known, default=0))
        self._halt = np.zeros(1, np.bool_)
        self._lock = threading.Lock()
        self.best = self._new_worker()
        self._workers: list[Worker] = []
        # Ships that are alongside have their places before any that is overdue.
        to_come = np.array([not vessel.alongside for vessel in problem.instance.vessels])
        self._everyone = np.lexsort((self.terms.vessels["expected_start"], to_come))
        movable = np.array([v for v in self._everyone if focus is None or v in focus], int)
        self.scheduler = Scheduler(
            movable,
            len(self.terms.weights),
            bounder or Bounder(Incumbent(problem)),
            np.random.default_rng(run.config.solve.seed),
        )
        self._last_gain = 0, math.inf
        """The moves that had been made by then, and the total."""
        self.constructed = False
        """Whether every vessel has had its turn, so that one without a call found no room."""
        if initial:
            self.adopt(initial)

    def _new_worker(self) -> Worker:
        return Worker(
            self.terms,
            self._parameters,
            self._rows,
            self._longest,
            self._halt,
            self._baseline or (),
        )

    @property
    def moves(self) -> int:
        return self.scheduler.moves

    @property
    def idle_moves(self) -> float:
        """For each call: the moves that have lately brought next to nothing."""
        return (self.moves - self._last_gain[0]) / max(self.scheduler.calls, 1)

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

    def adopt(self, schedule: Draft) -> bool:
        """Carry on from a schedule, unless it has a call that is too long for the arrays."""
        if any(len(call.cranes) > self._longest for calls in schedule for call in calls if call):
            return False
        calls = new_calls(self.terms, self._longest)
        from_schedule(schedule, calls, self.terms.first_stage, self._holding)
        self.best.adopt(calls, self._everyone)
        self._changed(self._everyone)
        return True

    def reweigh(self, weights: Array) -> None:
        self.terms.weights[:] = weights
        for worker in (self.best, *self._workers):
            worker.reweigh(weights, self._everyone)

    def construct(self, run: Run) -> None:
        self.best.focus_on(self._everyone)
        task = Task(anneal.CONSTRUCT, len(self._everyone))
        self._supervise([partial(self.best.perform, task)], run, lambda: False)
        self.constructed = not run.over

    def first_fits(self, draft: Draft, keys: Sequence[Key]) -> dict[Key, Call] | None:
        """The cheapest slot for each of these calls in turn, among those of the draft alone."""
        if not self.adopt(draft):
            return None
        self.best.focus_on(np.array([vessel for _, vessel in keys], int))
        self.best.perform(Task(anneal.CONSTRUCT, len(keys)))
        if not all(self.best.found.calls["placed"][key] for key in keys):
            return None
        schedule = to_schedule(self.best.found)
        return {(stage, vessel): schedule[stage][vessel].without_buffer() for stage, vessel in keys}

    def improve(
        self, run: Run, enough: Callable[[], bool] = lambda: False, threads: int | None = None
    ) -> None:
        """Run parts until the time or the iterations are spent, or there is `enough`."""
        count, iterations = threads or run.config.solve.workers, run.config.solve.iterations
        self._workers += [self._new_worker() for _ in range(count - len(self._workers))]
        workers = self._workers[:count]
        if iterations is None:
            self._supervise([partial(self._keep_going, w, run) for w in workers], run, enough)
            return
        # Workers go in step and are heard in order, so that the clock decides nothing.
        while self.moves < iterations and not run.over and not enough():
            parts = [
                (w, self._begin(w, Budget((iterations - self.moves) // (count - n))))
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
            # What is cut off is wasted, so make the last parts fit.
            with self._lock:
                part = self._begin(worker, Budget(seconds=max(0.8 * run.remaining, 0.05)))
            began = time.monotonic()
            part.play(worker)
            with self._lock:
                self._conclude(worker, part, None if self._halt[0] else time.monotonic() - began)

    def _begin(self, worker: Worker, budget: Budget) -> Part:
        """Bring the worker up to date, and draw its work."""
        worker.adopt(self.best.found, np.flatnonzero(worker.stale))
        worker.stale[:] = False
        if guide := self.scheduler.bounder.guide:
            worker.search = worker.search._replace(duals=guide.duals)
        return self.scheduler.next_part(worker, budget)

    def _conclude(self, worker: Worker, part: Part, seconds: float | None = None) -> None:
        self.scheduler.conclude(part, seconds)
        if isinstance(part, Pricing):
            return
        self.constructed |= self.moves > self._parameters.first_pass * self.scheduler.calls
        self.best.absorb(worker.found, part.vessels)
        self._changed(part.vessels)
        if self.best.total < self._last_gain[1] * (1 - _LEAST_GAIN):
            self._last_gain = self.moves, self.best.total

    def _changed(self, vessels: Array) -> None:
        for worker in self._workers:
            worker.stale[vessels] = True
