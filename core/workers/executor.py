"""Runs independent jobs side by side: in local processes, or on a cluster that a plugin offers.

with open_executor(config) as executor:
    for index, result in executor.map(function, jobs, run):
        ...
"""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol, TypeVar

from quayplan.errors import InputError, SolverError
from quayplan.extension.config import Config
from quayplan.extension.registry import Registry
from quayplan.solving.run import OutOfTime, Run
from quayplan.workers.jobs import pack, unpack
from quayplan.workers.local import LocalWorkers

Job = TypeVar("Job")
Answer = TypeVar("Answer")

_ATTEMPTS = 3
_GRACE_SECONDS = 2.0
"""How long the running jobs have to hand in their best, once the run is over."""


class Workers(Protocol):
    """Where jobs run. Each is a payload for `quayplan.workers.jobs.perform`."""

    @property
    def slots(self) -> int:
        """How many jobs can run at once."""

    def start(self, index: int, payload: bytes) -> None: ...

    def finished(self, timeout: float) -> list[tuple[int, bytes | None]]:
        """The jobs that have ended, each with its reply, or None if its worker was lost."""

    def interrupt(self) -> None:
        """Set the `stop` event of the running jobs."""

    def abandon(self) -> None:
        """Give up the running jobs, and be ready for new ones."""


class Executor:
    def __init__(self, workers: Workers | None) -> None:
        """Without workers, the jobs run one by one in this process."""
        self._workers = workers

    @property
    def slots(self) -> int:
        """How many jobs run at once."""
        return max(1, self._workers.slots) if self._workers else 1

    def map(
        self, function: Callable[[Job, Run], Answer], jobs: Sequence[Job], run: Run
    ) -> Iterator[tuple[int, Answer]]:
        """Yield each job's index with `function(job, its_run)`, as they finish.

        A job's run has the config, deadline and stop of `run`, and one thread. Its warnings and
        errors come back here. Jobs start in order; once `run` is over, those that have not started
        or do not return at once are left out. A job whose worker dies is run again.
        """
        run = run.using(threads=1)
        if self._workers is None:
            return _one_by_one(function, jobs, run)
        return _side_by_side(self._workers, function, jobs, run)


@contextmanager
def open_executor(config: Config) -> Iterator[Executor]:
    """The `cluster` of the config if it has one, else a local process for each of its `threads`."""
    if (address := config.solve.cluster) is not None:
        with _connect(address, config) as workers:
            yield Executor(workers)
    elif config.solve.workers == 1:
        yield Executor(None)
    else:
        with LocalWorkers(config.solve.workers) as workers:
            yield Executor(workers)


def _connect(address: str, config: Config) -> AbstractContextManager[Workers]:
    for plugin in reversed(Registry(config).implementing("connect")):
        cluster: AbstractContextManager[Workers] | None = plugin.call("connect", address=address)
        if cluster is not None:
            return cluster
    raise InputError(
        f"no active plugin can reach the cluster {address!r}; give an address such as "
        "tcp://HOST:PORT, or leave --cluster out"
    )


def _one_by_one(
    function: Callable[[Job, Run], Answer], jobs: Sequence[Job], run: Run
) -> Iterator[tuple[int, Answer]]:
    for index, job in enumerate(jobs):
        try:
            run.watch()
            answer = function(job, run)
        except OutOfTime:
            return
        yield index, answer


def _side_by_side(
    workers: Workers, function: Callable[[Job, Run], Answer], jobs: Sequence[Job], run: Run
) -> Iterator[tuple[int, Answer]]:
    waiting, running, losses = deque(range(len(jobs))), 0, Counter[int]()
    give_up_at = None
    try:
        while running or (waiting and not run.over):
            while waiting and not run.over and running < max(1, workers.slots):
                index, running = waiting.popleft(), running + 1
                workers.start(index, pack(function, jobs[index], run))
            if run.over and give_up_at is None:
                workers.interrupt()
                give_up_at = time.monotonic() + _GRACE_SECONDS
            late = give_up_at is not None and time.monotonic() > give_up_at
            for index, reply in workers.finished(0.05):
                running -= 1
                if reply is not None:
                    yield from ((index, answer) for answer in unpack(reply, run))
                    continue
                losses[index] += 1
                if losses[index] == _ATTEMPTS:
                    raise SolverError(
                        f"a job lost its worker {_ATTEMPTS} times, perhaps for lack of memory; "
                        "lower --threads, or give the workers more memory"
                    )
                run.warn("a worker was lost, and its job was handed to another")
                waiting.appendleft(index)
            if late:
                return
    finally:
        workers.abandon()
