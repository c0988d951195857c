"""Workers on a Dask cluster, for `--cluster ADDRESS`."""

import logging
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from quayplan import InputError, SolverError, hookimpl

if TYPE_CHECKING:
    from quayplan.workers.executor import Workers

_CONNECT_SECONDS = 3
_SECONDS_BETWEEN_COUNTS = 0.5
_SECONDS_BETWEEN_LOOKS = 0.1


class DaskWorkers:
    """A batch's event is set while its jobs are wanted, and a job's while it runs.

    So the scheduler keeps nothing afterwards, and a job that starts too late ends at once.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._running: dict[int, Any] = {}
        self._wanted: Any = None
        self._slots, self._counted, self._stirred = 0, -_SECONDS_BETWEEN_COUNTS, 0.0

    @property
    def slots(self) -> int:
        """The threads that others leave free. That changes, so they are counted again and again."""
        if time.monotonic() - self._counted >= _SECONDS_BETWEEN_COUNTS:
            # A lost scheduler is reported where a job needs it.
            with suppress(SolverError), self._reaching():
                ours, tasks = {job.key for job in self._running.values()}, self._client.processing()
                self._slots = sum(
                    max(0, threads - len(set(tasks.get(worker, ())) - ours))
                    for worker, threads in self._client.nthreads().items()
                )
            self._counted = time.monotonic()
        return self._slots

    @property
    def stalled(self) -> bool:
        from distributed import Event

        if time.monotonic() - self._stirred < _SECONDS_BETWEEN_COUNTS or self.slots:
            return False
        self._stirred = time.monotonic()
        with self._reaching():
            jobs = self._running.values()
            return not any(
                Event(f"{job.key}-begun", self._client).is_set() or job.done() for job in jobs
            )

    def start(self, index: int, payload: bytes) -> None:
        from distributed import Event

        with self._reaching():
            if self._wanted is None:
                self._wanted = Event(_fresh_name(), self._client)
                self._wanted.set()
            name, self._stirred = _fresh_name(), time.monotonic()
            self._running[index] = self._client.submit(
                _perform, payload, self._wanted.name, f"{name}-begun", key=name
            )

    def finished(self, timeout: float) -> list[tuple[int, bytes | None]]:
        until = time.monotonic() + timeout
        while not (done := [index for index, job in self._running.items() if job.done()]):
            if time.monotonic() >= until:
                break
            time.sleep(0.005)
        with self._reaching():
            return [(index, self._reply(self._running.pop(index))) for index in done]

    def _reply(self, job: Any) -> bytes | None:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            return bytes(job.result(timeout=_CONNECT_SECONDS))
        except (KilledWorker, CancelledError, TimeoutError):
            return None
        except Exception as error:
            raise SolverError(
                f"a worker of {self._address} failed ({error}); "
                "install the same Python and quayplan on every worker"
            ) from error

    def interrupt(self) -> None:
        wanted, self._wanted = self._wanted, None
        if wanted is not None and self._client.status == "running":
            with suppress(OSError):
                wanted.clear()

    def abandon(self) -> None:
        self.interrupt()
        self._running.clear()

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise OSError("the connection is closed")
            yield
        except OSError as error:
            raise SolverError(
                f"lost the scheduler at {self._address} ({error}); start it, and run again"
            ) from error


def _fresh_name() -> str:
    return f"quayplan-{uuid.uuid4().hex}"


def _perform(payload: bytes, batch: str, job: str) -> bytes:
    """Runs on a worker. A thread passes the scheduler's signal on to the job."""
    from distributed import Event, get_client

    stop, wanted, begun = threading.Event(), Event(batch, get_client()), Event(job, get_client())

    def listen() -> None:
        with suppress(Exception):
            while wanted.is_set() and not stop.wait(_SECONDS_BETWEEN_LOOKS):
                pass
        stop.set()

    begun.set()
    threading.Thread(target=listen, daemon=True).start()
    try:
        from quayplan.workers.executor import perform

        return perform(payload, stop)
    finally:
        stop.set()
        begun.clear()


@contextmanager
def _connected(address: str) -> Iterator["Workers"]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--cluster needs Dask; install the extra `cluster`, or `pip install distributed`"
        ) from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}); "
            "give the address that `dask scheduler` prints"
        ) from None
    try:
        workers = DaskWorkers(client, address)
        if not client.nthreads():
            raise InputError(
                f"the cluster at {address} has no workers; start some with `dask worker {address}`"
            )
        yield workers
    finally:
        with suppress(OSError):
            client.close(timeout=1)


@hookimpl
def connect(address: str) -> "AbstractContextManager[Workers] | None":
    scheme, _, place = address.rpartition("://")
    # Given no host, Dask would look for a scheduler of its own accord.
    return _connected(address) if scheme in ("", "tcp", "tls") and place.strip(": ") else None
