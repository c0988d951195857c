"""The program that runs in a solver's process."""

import importlib
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from queue import SimpleQueue
from typing import IO, Any, NoReturn

import attrs
import numpy as np

from quayplan.errors import InputError, SolverError
from quayplan.milp.backend import Solution, Status
from quayplan.milp.process import wire
from quayplan.milp.program import Floats

_SECONDS_BETWEEN_BOUNDS = 0.05


class _Monitor:
    def __init__(self, replies: IO[bytes], stop: threading.Event) -> None:
        self._replies, self._stop = replies, stop
        self._lock = threading.Lock()
        self._quiet_until = 0.0

    @property
    def stop_requested(self) -> bool:
        return self._stop.is_set()

    def report(
        self,
        *,
        values: Floats | None = None,
        objective: float | None = None,
        bound: float | None = None,
    ) -> None:
        if values is None and objective is None:
            if time.monotonic() < self._quiet_until:
                return
            self._quiet_until = time.monotonic() + _SECONDS_BETWEEN_BOUNDS
        self.send(wire.Progress(_array(values), _number(objective), _number(bound)))

    def send(self, message: object) -> None:
        with self._lock:
            wire.write(self._replies, wire.encode(message))


_Jobs = SimpleQueue[tuple[Any, threading.Event]]


def main() -> NoReturn:
    importlib.import_module("scipy.sparse")  # slow: do it before the first task's clock runs

    def answer(request: wire.Request, stop: threading.Event, replies: IO[bytes]) -> None:
        monitor = _Monitor(replies, stop)
        monitor.send(_answer(request, monitor))

    serve(answer)


def serve(answer: Callable[[Any, threading.Event, IO[bytes]], None]) -> NoReturn:
    """Answer requests until the parent goes. Each has an event, which a `Cancel` sets."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = _take_over_pipes()
    jobs: _Jobs = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    wire.write(replies, wire.GREETING)
    while True:
        answer(*jobs.get(), replies)


def _take_over_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off the standard streams, on which solvers print from C."""
    requests = os.fdopen(os.dup(0), "rb", buffering=0)
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(nowhere, stream)
    return requests, replies


def _listen(requests: IO[bytes], jobs: _Jobs) -> None:
    stop = threading.Event()
    try:
        while True:
            message = wire.receive(requests)
            if isinstance(message, wire.Cancel):
                stop.set()
            else:
                stop = threading.Event()
                jobs.put((message, stop))
    finally:
        os._exit(1)  # the parent has gone, and the solver may be far from returning


def _answer(request: wire.Request, monitor: _Monitor) -> object:
    sys.path[:] = request.import_path
    task = request.task
    # A short budget counts from now, so that a slow hand-over does not use it up.
    deadline = min(task.deadline, time.monotonic() + task.options.time_limit)
    try:
        answer = pickle.loads(request.backend).solve(attrs.evolve(task, deadline=deadline), monitor)
        bound, warning = _number(answer.bound), getattr(answer, "warning", None)
        return Solution(
            Status(answer.status), _array(answer.values), None, bound, warning and str(warning)
        )
    except InputError as error:
        return InputError(str(error))
    except ImportError as error:
        return SolverError(str(error))
    except MemoryError:
        return wire.Failure("ran out of memory")
    except Exception as error:
        return wire.Failure(f"failed with {type(error).__name__}: {error}", crashed=True)


# Only plain types go back: unpickling a binding's own would load it in the parent.
def _array(values: Floats | None) -> Floats | None:
    return None if values is None else np.array(values, dtype=np.float64)


def _number(value: float | None) -> float | None:
    return None if value is None else float(value)
