"""Runs independent jobs side by side: in local processes, or on a cluster that a plugin offers.

with open_executor(config) as executor:
    for index, result in executor.map(function, jobs, run):
        ...
"""

import pickle
import sys
import threading
import time
import traceback
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import IO, Any, NoReturn, Protocol, TypeVar

import attrs

from quayplan.errors import InputError, SolverError
from quayplan.extension.config import Config
from quayplan.extension.registry import Registry
from quayplan.files import disk
from quayplan.milp.backend import Usage
from quayplan.milp.process import wire
from quayplan.milp.process.child import serve
from quayplan.milp.process.parent import SolverProcess
from quayplan.milp.process.wire import dumps, importable
from quayplan.solving.run import OutOfTime, Run

Job = TypeVar("Job")
Answer = TypeVar("Answer")

_ATTEMPTS = 3
_GRACE_SECONDS = 2.0
"""How long the running jobs have to hand in their best, once the run is over."""
_POLL_SECONDS = 0.002


class Workers(Protocol):
    """Where jobs run. Each is a payload for `quayplan.workers.executor.perform`.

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
        with closing(LocalWorkers(config.solve.workers)) as workers:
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


class LocalWorkers:
    """Processes start when there is a job for them, and end with `close`.

    They are fresh interpreters, so a script needs no `__main__` guard.
    """

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self._idle: list[SolverProcess] = []
        self._busy: dict[int, SolverProcess] = {}

    def start(self, index: int, payload: bytes) -> None:
        self._busy[index] = self._idle.pop() if self._idle else SolverProcess(__name__)
        self._busy[index].send(payload)

    def finished(self, timeout: float) -> list[tuple[int, bytes | None]]:
        ended: list[tuple[int, bytes | None]] = []
        until = time.monotonic() + timeout
        while not ended and time.monotonic() < until:
            for index, process in list(self._busy.items()):
                if (reply := process.receive(_POLL_SECONDS / len(self._busy))) is None:
                    continue
                del self._busy[index]
                if process.startup_error:
                    raise SolverError(f"a worker could not start: {process.startup_error}")
                if isinstance(reply, bytes):
                    self._idle.append(process)
                ended.append((index, reply if isinstance(reply, bytes) else None))
        return ended

    def interrupt(self) -> None:
        for process in self._busy.values():
            process.send(wire.Cancel())

    def abandon(self) -> None:
        while self._busy:
            self._busy.popitem()[1].end()

    def close(self) -> None:
        self.abandon()
        while self._idle:
            self._idle.pop().end()


def main() -> NoReturn:
    """The program of a worker."""

    def answer(payload: bytes, stop: threading.Event, replies: IO[bytes]) -> None:
        wire.write(replies, wire.encode(perform(payload, stop)))

    serve(answer)


def pack(function: Callable[[Any, Run], Any], job: object, run: Run) -> bytes:
    try:
        return _dumps((function, job, run.config, run.remaining))
    except (pickle.PicklingError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"the work cannot be sent to a worker ({error}); keep open files, locks and "
            "connections out of plugin objects, or run with one thread and no cluster"
        ) from error


def perform(payload: bytes, stop: threading.Event) -> bytes:
    """Do a job, in a worker. Whatever happens goes into the reply."""
    began, run = time.monotonic(), None
    try:
        function, job, config, seconds = pickle.loads(payload)
        run = Run.start(config, stop=stop).lasting(seconds - (time.monotonic() - began))
        return _dumps(([function(job, run)], None, run.warnings, run.usage))
    except OutOfTime:
        return _dumps(([], None, run.warnings if run else (), run.usage if run else Usage()))
    except ImportError as error:
        remedy = "install the same packages and plugins on every worker"
        return _dumps(([], SolverError(f"a worker failed: {error}; {remedy}"), (), Usage()))
    except Exception as error:
        return _dumps(([], _sendable(error), (), Usage()))


def unpack(reply: bytes, run: Run) -> list[Any]:
    """The job's answer, or nothing if it ran out of time. Its error is raised."""
    answers, error, warnings, usage = pickle.loads(reply)
    if error is not None:
        raise error
    run.count(usage)
    for warning in warnings:
        run.warn(warning)
    return list(answers)


def _sendable(error: Exception) -> Exception:
    error.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
    try:
        pickle.loads(_dumps(error))
    except Exception:
        return SolverError(f"a job failed with {type(error).__name__}: {error}")
    return error


def _dumps(value: object) -> bytes:
    return dumps(value, _installed, {Config: _reduce_config})


def _installed(module: ModuleType) -> bool:
    """Whether another machine can be expected to have it, unlike a file beside a script."""
    top = module.__name__.partition(".")[0]
    if top in sys.stdlib_module_names or hasattr(sys.modules.get(top), "__path__"):
        return importable(module)
    file = Path(getattr(module, "__file__", None) or "")
    return file.suffix not in ("", ".py") or file.parent.name in ("site-packages", "dist-packages")


def _reduce_config(config: Config) -> Any:
    """A worker may see other files than we do, so the text of plugin files goes along."""
    texts = {
        target: config.plugin_texts.get(target) or disk.read_bytes(config.path(target))
        for target in config.load
        if target.endswith(".py")
    }
    values: dict[str, Any] = attrs.asdict(config, recurse=False) | {"plugin_texts": texts}
    return partial(Config, **values), ()
