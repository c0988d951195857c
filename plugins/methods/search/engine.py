"""Runs the search on all cores.

The work is a stream of episodes. In each, a worker copies the best schedule, heats and cools
the calls of some vessels that are close in time, and hands back the result, from which the best
schedule absorbs whatever is better. So there is a good plan at any moment, for any time limit.
"""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple

import numpy as np

from quayplan.plan import Schedule
from quayplan.plugins.methods import compiled
from quayplan.plugins.methods.search import anneal
from quayplan.plugins.methods.search.layout import Array, Task, new_calls
from quayplan.plugins.methods.search.terms import (
    from_schedule,
    hold_baseline,
    longest_stay,
    terms_of,
    to_schedule,
)
from quayplan.plugins.methods.search.worker import TUNING as U
from quayplan.plugins.methods.search.worker import Worker
from quayplan.problem import Problem
from quayplan.run import OutOfTime, Run


def load(run: Run) -> None:
    """Compile the kernels, or read them from the cache."""
    if not compiled.is_ready(anneal.perform):
        worker = Worker(terms_of(compiled.sample_choices()), 1, np.zeros(1, np.bool_))
        compiled.load(anneal.perform, (worker.search, worker.found, Task(0, 0)), "the search", run)


class Episode(NamedTuple):
    vessels: Array
    task: Task
    seed: int


class Engine:
    def __init__(self, problem: Problem, run: Run, initial: Schedule | None = None) -> None:
        self.terms = terms_of(problem.choices, problem.open_stages.start)
        self._baseline = problem.baseline
        known = (len(call.cranes) for calls in initial or () for call in calls)
        self._longest = max(longest_stay(self.terms), max(known, default=0))
        self._halt = np.zeros(1, np.bool_)
        self._random = np.random.default_rng(run.config.solve.seed)
        self._lock = threading.Lock()
        self.best = self._new_worker()
        self._workers: list[Worker] = []
        self.by_arrival = np.argsort(self.terms.vessels["expected_start"], kind="stable")
        self.tolls = self.best.search.tolls
        self.moves = self.episodes = 0
        self.moves_at_last_gain = 0
        self._speed = math.inf
        load(run)
        if not compiled.is_ready(anneal.perform):
            raise OutOfTime
        if initial:
            self.adopt(initial)

    def _new_worker(self) -> Worker:
        worker = Worker(self.terms, self._longest, self._halt)
        hold_baseline(worker.search, self._baseline or ())
        return worker

    def schedule(self) -> Schedule:
        with self._lock:
            schedule = to_schedule(self.best.found)
        return schedule if self._baseline is None else [self._baseline, *schedule[1:]]

    def adopt(self, schedule: Schedule) -> None:
        """Carry on from a schedule."""
        if any(len(call.cranes) > self._longest for calls in schedule for call in calls):
            return
        calls = new_calls(self.terms, self._longest)
        from_schedule(schedule, calls, self.terms.first_stage)
        self.best.adopt(calls, self.by_arrival)

    def reweigh(self, weights: Array) -> None:
        self.terms.weights[:] = weights
        for worker in (self.best, *self._workers):
            worker.focus_on(self.by_arrival)
            worker.perform(Task(anneal.ANNEAL, len(self.by_arrival), sweeps=1))

    def construct(self, run: Run) -> None:
        def work() -> None:
            self.best.focus_on(self.by_arrival)
            self.best.perform(Task(anneal.CONSTRUCT, len(self.by_arrival)))

        self._supervise([work], run, lambda: False)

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
            episodes = [
                self._begin(worker, (iterations - self.moves) // (count - n))
                for n, worker in enumerate(workers)
            ]
            pairs = list(zip(workers, episodes, strict=True))
            self._supervise([partial(self._play, *pair) for pair in pairs], run, lambda: False)
            for worker, episode in pairs:
                self._conclude(worker, episode)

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
            # An episode that is cut off while hot is wasted, so make the last ones fit.
            with self._lock:
                episode = self._begin(worker, max(run.remaining, 0.05) * self._speed)
            began = time.monotonic()
            self._play(worker, episode)
            moves = episode.task.sweeps * self._moves_per_sweep(episode.task)
            self._speed = moves / max(time.monotonic() - began, 1e-6)
            with self._lock:
                self._conclude(worker, episode)

    def _begin(self, worker: Worker, most_moves: float) -> Episode:
        worker.follow(self.best)
        worker.search = worker.search._replace(tolls=self.tolls)
        episode = self._draw(most_moves)
        self.moves += episode.task.sweeps * self._moves_per_sweep(episode.task)
        self.episodes += 1
        return episode

    def _play(self, worker: Worker, episode: Episode) -> None:
        worker.search.random[0] = episode.seed
        worker.search.grudges[:] = 0
        worker.focus_on(episode.vessels)
        worker.perform(episode.task)

    def _conclude(self, worker: Worker, episode: Episode) -> None:
        before = self.best.total
        self.best.absorb(worker.found, episode.vessels)
        if self.best.total < before - 1e-9 * abs(before):
            self.moves_at_last_gain = self.moves

    def _moves_per_sweep(self, task: Task) -> int:
        scenarios = len(self.terms.weights) - 1
        return task.vessels * (
            task.baseline_moves * (self.terms.first_stage == 0) + scenarios * task.scenario_moves
        )

    def _draw(self, most_moves: float) -> Episode:
        random, count = self._random, len(self.by_arrival)
        calls = count * len(self.terms.weights)
        effort = self.moves / calls
        size = min(count, round(U["small"] * (U["large"] / U["small"]) ** random.random()))
        hot = U["hot"] * U["hotspread"] ** random.uniform(-1, 1)
        sweeps = U["sweeps"] * min(max(effort / 2000, U["first"]), 8) ** (0.5 * U["grow"])
        if self.episodes < 2:
            size, hot, sweeps = count, 0.1, 4
        vessels = self._neighbours(size)
        task = Task(
            anneal.ANNEAL,
            len(vessels),
            1,
            int(U["bmoves"]),
            int(U["smoves"]),
            hot * U["shot"],
            hot * U["bhot"],
            U["cold"],
        )
        if len(self.terms.weights) > 1 and random.random() < U["sonly"]:
            task = task._replace(baseline_moves=0, hot=hot)
            sweeps *= U["ssweeps"]
        sweeps = max(1, int(min(sweeps, most_moves / self._moves_per_sweep(task))))
        return Episode(vessels, task._replace(sweeps=sweeps), int(random.integers(2**63)))

    def _neighbours(self, size: int) -> Array:
        """Vessels that are close in time, and on a long quay in place, to one drawn at random."""
        terms, random, calls = self.terms, self._random, self.best.found.calls
        unplaced = np.flatnonzero(~calls["placed"].all(axis=0))
        seed = (
            random.choice(unplaced)
            if len(unplaced) and random.random() < 0.8
            else random.integers(calls.shape[1])
        )
        stage = calls[random.integers(len(calls))]
        first = terms.vessels["expected_start"].astype(float)
        last = np.where(stage["placed"], stage["leave"], terms.vessels["expected_end"])
        middle = first + (last - first) * random.uniform(0.2, 0.8, len(first))
        apart = np.abs(middle - middle[seed])
        apart = np.minimum(apart, np.abs(terms.period - apart))
        centres = (
            np.where(stage["placed"], stage["position"], terms.vessels["home"])
            + terms.vessels["length"] / 2
        )
        beside = np.maximum(
            np.abs(centres - centres[seed]) / terms.vessels["length"].mean() - 2.5, 0
        )
        distance = apart + beside * random.random() * terms.visits["shortest"][0].mean()
        return np.argsort(distance, kind="stable")[:size]
