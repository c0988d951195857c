"""Run a backend's tasks in a child process, under a deadline that holds."""

import sys
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import attrs

from quayplan.errors import InputError, SolverError
from quayplan.milp.backend import Backend, Solution, Status, Task, Usage
from quayplan.milp.process import wire
from quayplan.milp.process.parent import SolverProcess, import_path
from quayplan.milp.process.wire import pickle_backend

_POLL_SECONDS = 0.02
_GRACE_AFTER_DEADLINE = 0.35
_GRACE_AFTER_STOP = 0.2
_GRACE_FOR_A_SOLUTION = 1.0  # on top of those, for a solver that hands it over only on returning
_POOLED_ENTRIES = 200_000  # past this, an idle process would hold on to too much memory

Listener = Callable[[wire.Progress], bool]
"""Answers whether the solver has a better solution than any that it has sent."""
_IDLE_PER_BACKEND = 2

# Idle processes are kept, since starting one costs far more than a small solve.
# A process serves one backend only: some solvers' libraries cannot be loaded side by side.
# A deque's pop and append are atomic, so there is no lock for a fork to inherit.
_idle: defaultdict[str, deque[SolverProcess]] = defaultdict(deque)


@attrs.frozen
class Limit:
    """When to give up: at a `time.monotonic()` deadline, or once `stop` is set."""

    deadline: float
    stop: threading.Event | None

    @property
    def stopped(self) -> bool:
        return self.stop is not None and self.stop.is_set()

    @property
    def reached(self) -> bool:
        return self.stopped or time.monotonic() >= self.deadline


class RemoteBackend:
    def __init__(self, backend: Backend) -> None:
        self._process: SolverProcess | None = None
        self._backend = backend
        self._grown = False
        self.name = backend.name
        self.crashed = False
        """Whether the last task ended in the solver's own failure, which it may not repeat."""
        self.usage = Usage()

    def run(self, task: Task, limit: Limit, listen: Listener) -> Solution:
        """The backend's unverified answer; UNKNOWN if it was cut off or, with a warning, died."""
        is_safe = getattr(self._backend, "keeps_proofs", lambda name: True)
        if not (unsafe := [repr(name) for name in task.options.native if not is_safe(name)]):
            return self._run(task, limit, listen)
        answer = self._run(
            task, limit, lambda news: listen(wire.Progress(news.values, news.objective, None))
        )
        warning = (
            f"the solver {self.name!r} gives no bound or proof here, since {', '.join(unsafe)} "
            f"could make one false; to have them, remove that from [solver_options.{self.name}]"
        )
        status = Status.UNKNOWN if answer.values is None else Status.FEASIBLE
        return Solution(status, answer.values, warning=answer.warning or warning)

    def _run(self, task: Task, limit: Limit, listen: Listener) -> Solution:
        self.crashed = False
        process = self._ready_process(limit)
        if process is None:
            return Solution(Status.UNKNOWN)
        self._grown |= task.program.matrix.nnz > _POOLED_ENTRIES
        request = wire.Request(self._pickled, import_path(), task)
        began = time.monotonic()
        try:
            process.send(request)
            reply = _await_reply(process, limit, listen)
        except BaseException:
            process.end()
            raise
        answer = self._interpret(process, reply)
        failure = answer.warning if answer.status is Status.UNKNOWN else None
        self.usage += Usage(1, time.monotonic() - began, failure or "")
        return answer

    def close(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        if process.alive and not self._grown and len(_idle[self.name]) < _IDLE_PER_BACKEND:
            _idle[self.name].append(process)
        else:
            process.end()

    def __del__(self) -> None:
        if not sys.is_finalizing():
            self.close()

    @cached_property
    def _pickled(self) -> bytes:
        return pickle_backend(self._backend)

    def _ready_process(self, limit: Limit) -> SolverProcess | None:
        """A process that is still starting is spared, or short limits would never get one."""
        if limit.reached:
            return None
        if self._process is None or not self._process.alive:
            self.close()
            self._process, self._grown = take(self.name), False
        while not self._process.ready.wait(_POLL_SECONDS):
            if limit.reached:
                return None
        if self._process.startup_error:
            raise SolverError(
                f"the solver's process did not start ({self._process.startup_error}): "
                f"check that {sys.executable} can import quayplan and scipy"
            )
        return self._process

    def _interpret(self, process: SolverProcess, reply: object) -> Solution:
        if isinstance(reply, Solution):
            said = reply.warning and f"the solver {self.name!r} says: {reply.warning}"
            return attrs.evolve(reply, warning=said)
        if isinstance(reply, InputError):
            raise reply
        process.end()
        if isinstance(reply, SolverError):
            raise SolverError(
                f"the solver {self.name!r} does not load ({reply}): "
                f"install it again with `{self._backend.install_hint}`"
            )
        if isinstance(reply, wire.Failure):
            self.crashed = reply.crashed
            warning = f"the solver {self.name!r} {reply.reason}; try another if this recurs"
            return Solution(Status.UNKNOWN, warning=warning)
        return Solution(Status.UNKNOWN)


def _await_reply(process: SolverProcess, limit: Limit, listen: Listener) -> object:
    """Past the limit, ask the solver to return; kill it if it does not."""
    kill_at, cancelled, holds_back = limit.deadline + _GRACE_AFTER_DEADLINE, False, False
    while (now := time.monotonic()) < kill_at + holds_back * _GRACE_FOR_A_SOLUTION:
        if limit.stopped:
            kill_at = min(kill_at, now + _GRACE_AFTER_STOP)
        if limit.reached and not cancelled:
            process.send(wire.Cancel())
            cancelled = True
        message = process.receive(_POLL_SECONDS)
        if isinstance(message, wire.Progress):
            holds_back = listen(message)
        elif message is not None:
            return message
    process.end()
    return _last_words(process, listen)


def _last_words(process: SolverProcess, listen: Listener) -> Solution | None:
    """What a killed child had sent and we had not read. Only its newest incumbent matters."""
    newest = None
    while isinstance(message := process.receive(0), wire.Progress):
        if message.values is not None:
            newest = message
    if newest is not None:
        listen(newest)
    return message if isinstance(message, Solution) else None


def take(backend: str) -> SolverProcess:
    with suppress(IndexError):  # none is left
        while not (process := _idle[backend].pop()).alive:
            process.end()
        return process
    return SolverProcess()
