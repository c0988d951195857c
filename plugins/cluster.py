"""Workers on a Dask cluster, for `--cluster ADDRESS`."""

import logging
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from quayplan.errors import InputError, SolverError
from quayplan.extension.hooks import Declaration, hookimpl

if TYPE_CHECKING:
    from quayplan.workers.executor import Workers

_CONNECT_SECONDS = 3
_SECONDS_BETWEEN_COUNTS = 1.0


class DaskWorkers:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._running: dict[int, Any] = {}
        self._signal = _fresh_name()
        self._slots, self._counted = 0, -_SECONDS_BETWEEN_COUNTS

    @property
    def slots(self) -> int:
        """Workers come and go, so they are counted again and again."""
        if time.monotonic() - self._counted >= _SECONDS_BETWEEN_COUNTS:
            # A lost scheduler is reported where a job needs it.
            with suppress(SolverError), self._reaching():
                self._slots = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return self._slots

    def start(self, index: int, payload: bytes) -> None:
        with self._reaching():
            self._running[index] = self._client.submit(
                _perform, payload, self._signal, key=_fresh_name()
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
        from distributed import Event

        if self._running and self._client.status == "running":
            with suppress(OSError):
                Event(self._signal, self._client).set()

    def abandon(self) -> None:
        self.interrupt()
        self._running.clear()
        self._signal = _fresh_name()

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


def _perform(payload: bytes, signal: str) -> bytes:
    """Runs on a worker. A thread passes the scheduler's signal on to the job."""
    from distributed import Event, get_client

    from quayplan.workers.jobs import perform

    stop, event = threading.Event(), Event(signal, get_client())

    def listen() -> None:
        with suppress(Exception):
            while not stop.is_set() and not event.wait(timeout=0.5):
                pass
        stop.set()

    threading.Thread(target=listen, daemon=True).start()
    try:
        return perform(payload, stop)
    finally:
        stop.set()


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
        if not workers.slots:
            raise InputError(
                f"the cluster at {address} has no workers; start some with `dask worker {address}`"
            )
        yield workers
    finally:
        with suppress(OSError):
            client.close(timeout=1)


@hookimpl
def declare() -> Declaration:
    return Declaration("Workers on a Dask cluster: --cluster ADDRESS")


@hookimpl
def connect(address: str) -> "AbstractContextManager[Workers] | None":
    scheme, _, place = address.rpartition("://")
    # Given no host, Dask would look for a scheduler of its own accord.
    return _connected(address) if scheme in ("", "tcp", "tls") and place.strip(": ") else None
