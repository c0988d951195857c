"""Runs independent jobs side by side: in local processes, or on a cluster that a plugin offers.

with open_executor(config) as executor:
    for index, result in executor.map(function, jobs, run):
        ...
"""

import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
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
    """Where jobs run. Each is a payload for `quayplan.workers.jobs.perform`.

    It may have a property `stalled`: true if others keep all of its jobs from starting.
    """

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
    def is_here(self) -> bool:
        return self._workers is None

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
        run, left = run.using(threads=1), list(range(len(jobs)))
        if self._workers is not None:
            left = yield from _side_by_side(self._workers, function, jobs, run)
            if left:
                self._workers = None
                run.warn("the cluster has no free worker, so this machine did the work")
        for index in left:
            try:
                run.watch()
                answer = function(jobs[index], run)
            except OutOfTime:
                return
            yield index, answer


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


def _side_by_side(
    workers: Workers, function: Callable[[Job, Run], Answer], jobs: Sequence[Job], run: Run
) -> Generator[tuple[int, Answer], None, list[int]]:
    """Returns the jobs that are left to do, if the workers stall."""
    waiting, running, losses = deque(range(len(jobs))), set[int](), Counter[int]()
    give_up_at = None
    try:
        while running or (waiting and not run.over):
            while waiting and not run.over and len(running) < max(1, workers.slots):
                running.add(index := waiting.popleft())
                workers.start(index, pack(function, jobs[index], run))
            if run.over and give_up_at is None:
                workers.interrupt()
                give_up_at = time.monotonic() + _GRACE_SECONDS
            late = give_up_at is not None and time.monotonic() > give_up_at
            for index, reply in workers.finished(0.05):
                running.remove(index)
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
                break
            if running and not run.over and getattr(workers, "stalled", False):
                return sorted({*running, *waiting})
    finally:
        workers.abandon()
    return []
