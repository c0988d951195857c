"""The messages between a solver's process and its parent."""

import io
import pickle
import sys
import threading
from collections.abc import Callable, Mapping
from functools import cache
from types import FunctionType, ModuleType
from typing import IO, Any

import attrs

from quayplan.errors import SolverError
from quayplan.milp.backend import Backend, Task
from quayplan.milp.program import Floats

GREETING = b"quayplan solver ready\n"
"""Ends whatever Python printed while it started. Only messages follow."""

_HEADER_BYTES = 8
_registry_lock = threading.Lock()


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


def pickle_backend(backend: Backend) -> bytes:
    try:
        return dumps(backend, importable, {})
    except Exception as error:
        raise SolverError(
            f"the backend {backend.name!r} cannot be sent to its process ({error}): "
            "keep only plain settings on it, and open the solver inside solve()"
        ) from error


def dumps(
    value: object,
    by_name: Callable[[ModuleType], bool],
    reducers: Mapping[type, Callable[[Any], Any]],
) -> bytes:
    """Pickle `value` with the code that it uses, but for the modules that can go `by_name`."""
    import cloudpickle

    by_name, by_value = cache(by_name), []

    # cloudpickle takes any module in sys.modules for importable; one loaded from a path is not.
    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if type(item) in reducers:
                return reducers[type(item)](item)
            home = _home(item)
            known = cloudpickle.list_registry_pickle_by_value
            if home is not None and not by_name(home) and home.__name__ not in known():
                cloudpickle.register_pickle_by_value(home)
                by_value.append(home)
            return super().reducer_override(item)

    with _registry_lock, io.BytesIO() as file:
        try:
            Pickler(file).dump(value)
            return file.getvalue()
        finally:
            for module in by_value:
                cloudpickle.unregister_pickle_by_value(module)


def _home(item: object) -> ModuleType | None:
    if isinstance(item, ModuleType):
        return sys.modules.get(item.__name__)
    return sys.modules.get(item.__module__) if isinstance(item, type | FunctionType) else None


def importable(module: ModuleType) -> bool:
    """Whether importing its top package afresh would find the same file."""
    top = module.__name__.partition(".")[0]
    if top in sys.stdlib_module_names:
        return True
    loaded = getattr(sys.modules.get(top), "__file__", None)
    found = (finder.find_spec(top, None) for finder in sys.meta_path)
    # A namespace package has neither a file nor an origin.
    return any(spec and spec.origin == loaded for spec in found)
