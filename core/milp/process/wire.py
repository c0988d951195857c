"""The messages between a solver's process and its parent."""

import pickle
from typing import IO, Any

import attrs

from quayplan.milp.backend import Task
from quayplan.milp.program import Floats

GREETING = b"quayplan solver ready\n"
"""Ends whatever Python printed while it started. Only messages follow."""

_HEADER_BYTES = 8


@attrs.frozen(eq=False)
class Request:
    backend: bytes
    """Pickled apart, since loading it may need `import_path`."""
    import_path: list[str]
    task: Task


@attrs.frozen
class Cancel:
    """Asks the running solver to return what it has."""


@attrs.frozen(eq=False)
class Progress:
    values: Floats | None
    objective: float | None
    bound: float | None


@attrs.frozen
class Failure:
    """The solve ended without an answer."""

    reason: str
    crashed: bool = False
    """The solver failed by itself: it was not killed, and had memory enough."""


def encode(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(body).to_bytes(_HEADER_BYTES) + body


def write(pipe: IO[bytes], data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[pipe.write(rest) :]


def receive(pipe: IO[bytes]) -> Any:
    """The next message. Raises `EOFError` once the other side has gone."""
    size = int.from_bytes(_read(pipe, _HEADER_BYTES))
    return pickle.loads(_read(pipe, size))


def _read(pipe: IO[bytes], size: int) -> bytearray:
    data = bytearray()
    while len(data) < size:
        if not (chunk := pipe.read(min(size - len(data), 1 << 16))):
            raise EOFError
        data += chunk
    return data
