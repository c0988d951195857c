"""A child process that solves, seen from its parent."""

import atexit
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from queue import Empty, Queue, SimpleQueue
from typing import IO

from quayplan.errors import SolverError
from quayplan.milp.process import wire

_BOOTSTRAP = "import sys; sys.path[:] = sys.argv[1:]; from {} import main; main()"
_LAST_WORDS_SECONDS = 0.1
_NEW_PROCESS_GROUP, _NO_MEMORY = 0x200, 0xC000_0017
_running: set["SolverProcess"] = set()


class SolverProcess:
    """Threads do the reading and writing, so that no call here waits on a stuck child."""

    def __init__(self, program: str = "quayplan.milp.process.child") -> None:
        """`program` is the module whose `main` the child runs."""
        self.ready = threading.Event()
        """Set once the child takes requests, or has died."""
        self.startup_error: str | None = None
        # A SimpleQueue waits for ever if a signal interrupts it just as its timeout ends.
        self._inbox: Queue[object] = Queue()
        self._outbox: SimpleQueue[bytes | None] = SimpleQueue()
        try:
            self._child = _start_child(program)
            self._watchdog = _start_watchdog(self._child.pid)
        except OSError as error:
            raise SolverError(
                f"could not start a process for the solver ({error}): "
                "free some memory, or raise the limits on processes and open files"
            ) from error
        _running.add(self)
        self._reader = threading.Thread(target=self._read, args=[self._child.stdout], daemon=True)
        self._reader.start()
        threading.Thread(target=self._write, args=[self._child.stdin], daemon=True).start()

    @property
    def alive(self) -> bool:
        return self in _running and self._child.poll() is None

    def send(self, message: object) -> None:
        self._outbox.put(wire.encode(message))

    def receive(self, timeout: float) -> object | None:
        """The next message, if one comes in time. The child's death comes as a `Failure`."""
        try:
            return self._inbox.get(timeout=timeout)
        except Empty:
            return None

    def end(self) -> None:
        """Kill the child and all that it started. What it had sent can still be received."""
        try:
            _running.remove(self)
        except KeyError:
            return
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        if self._watchdog is not None:
            self._watchdog.kill()
            self._watchdog.communicate()
        self._outbox.put(None)
        if threading.current_thread() is not self._reader:
            # The reader reaps the child; freeing gigabytes may take longer than we can wait.
            self._reader.join(_LAST_WORDS_SECONDS)

    def disown(self) -> None:
        """In a fork, let go of the original's child: open pipes would keep it alive."""
        lifeline = self._watchdog.stdin if self._watchdog else None
        for pipe in (self._child.stdin, self._child.stdout, lifeline):
            if pipe is not None:
                pipe.close()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, OSError):
            self._await_greeting(pipe)
            while True:
                self._inbox.put(wire.receive(pipe))
        code = self._child.wait()
        self.end()  # now, before its process id can be given to a stranger
        self._inbox.put(_cause_of_death(code))
        self.ready.set()

    def _await_greeting(self, pipe: IO[bytes]) -> None:
        printed = b""
        while not (line := pipe.readline()).endswith(wire.GREETING):
            if not line:
                self.startup_error = printed.decode(errors="replace").strip() or None
                raise EOFError
            printed = line
        self.ready.set()

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (data := self._outbox.get()) is not None:
                wire.write(pipe, data)


def import_path() -> list[str]:
    return [os.path.abspath(entry) for entry in sys.path]  # noqa: PTH100


def _start_child(program: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-c", _BOOTSTRAP.format(program), *import_path()],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        # Out of reach of the terminal's Ctrl-C. Each platform ignores, or refuses, the other's way.
        start_new_session=True,
        creationflags=_NEW_PROCESS_GROUP if sys.platform == "win32" else 0,
    )


def _start_watchdog(group: int) -> subprocess.Popen[bytes] | None:
    """A shell that kills the child's process group when our end of its pipe closes.

    The child cannot watch for itself while a solver holds the GIL, and Linux's parent-death
    signal would fire when the thread that started it ends.
    """
    if sys.platform == "win32":
        return None
    return subprocess.Popen(
        f"read line; kill -s KILL -- -{group}",
        shell=True,
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def _cause_of_death(code: int) -> wire.Failure:
    # On Windows, a crash gives an NTSTATUS code, such as 0xC0000005, and abort() gives 3.
    if code == _NO_MEMORY:
        return wire.Failure("ran out of memory")
    if code >= 0x8000_0000 or (code == 3 and sys.platform == "win32"):
        return wire.Failure(f"crashed (code 0x{code:X})", crashed=True)
    if code >= 0:
        return wire.Failure(f"exited with code {code}")
    if sys.platform != "win32" and -code == signal.SIGKILL:
        return wire.Failure("was killed, perhaps for lack of memory")
    return wire.Failure(f"crashed ({signal.strsignal(-code)})", crashed=True)


@atexit.register
def _end_all() -> None:
    for process in list(_running):
        process.end()


def _disown_all() -> None:
    while _running:
        _running.pop().disown()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_all)
