"""Workers on this machine. They are fresh interpreters, so a script needs no `__main__` guard."""

import threading
import time
from typing import IO, NoReturn, Self

from quayplan.errors import SolverError
from quayplan.milp.process import wire
from quayplan.milp.process.child import serve
from quayplan.milp.process.parent import SolverProcess
from quayplan.workers.jobs import perform

_POLL_SECONDS = 0.002


class LocalWorkers:
    """Processes start when there is a job for them, and end with the `with` block."""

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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.abandon()
        while self._idle:
            self._idle.pop().end()


def main() -> NoReturn:
    """The program of a worker."""

    def answer(payload: bytes, stop: threading.Event, replies: IO[bytes]) -> None:
        wire.write(replies, wire.encode(perform(payload, stop)))

    serve(answer)
