"""Compiles kernels with numba, and keeps the result where any user can write."""

import hashlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import platformdirs

from quayplan.plugins.methods.jit import linking, private
from quayplan.solving.run import Run

F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate, so reference counting, which would dominate their time, is off.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": linking.KernelCompiler}
_LOCK = threading.Lock()
_KERNELS: dict[str, list[Any]] = defaultdict(list)
"""By package."""
_NOTICE = "Compiling {}. This happens once and is outside the time limit."
_ASIDE = """
import importlib, sys
_, modules, *sys.path[:] = sys.argv
from quayplan import Config
from quayplan.solving.run import Run
for module in modules.split():
    importlib.import_module(module).load(Run.start(Config()))
"""


def kernel(function: F) -> F:
    """A function that only other compiled functions call."""
    return cast(F, _once(numba.njit(function, **_INNER)))


def inline(function: F) -> F:
    """A kernel so small that a call would cost more than its work."""
    return cast(F, _once(numba.njit(function, forceinline=True, **_INNER)))


def _once(dispatcher: Any) -> Any:
    """Widen whole-number arguments; else numba compiles anew for each width and each constant."""
    resolve = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        if type(kind) in (numba.types.Tuple, numba.types.UniTuple):
            return numba.types.Tuple([widened(item) for item in kind])
        return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)

    dispatcher.get_call_template = lambda arguments, named: resolve(
        tuple(map(widened, arguments)), named
    )
    _KERNELS[dispatcher.py_func.__module__.rpartition(".")[0]].append(dispatcher)
    return dispatcher


def entry(function: F) -> F:
    """A kernel that Python calls. It is cached on disk, with all that it calls."""
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(
            function, cache=folder is not None, pipeline_class=linking.EntryCompiler, **_OPTIONS
        )
    finally:
        numba.config.CACHE_DIR = before
    if folder:
        dispatcher._cache.load_overload = partial(_from_cache, dispatcher._cache)
    return cast(F, dispatcher)


def _from_cache(cache: Any, signature: Any, context: Any) -> Any:
    """As numba's `load_overload`, which first spends 0.3 s on what only compiling needs."""
    private.rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        try:
            return cache._load_overload(signature, context)
        except (EOFError, pickle.UnpicklingError):
            cache.flush()  # a file was cut short, so the entry is compiled again


def is_ready(function: Any) -> bool:
    return bool(function.signatures)


def load(function: Any, arguments: Sequence[Any], what: str, run: Run) -> None:
    """Make an entry ready for such arguments. Compiling is announced, and is off the clock."""
    with _LOCK:
        if is_ready(function):
            return
        watcher, began = _Watcher(), run.seconds
        # In a thread, so that Ctrl-C need not wait for it.
        thread = threading.Thread(target=watcher.compile, args=(function, arguments), daemon=True)
        thread.start()
        while thread.is_alive() and not watcher.compiling:
            thread.join(0.01)
        if watcher.compiling:
            run.announce(_NOTICE.format(what))
            while thread.is_alive() and not run.stop.is_set():
                run.report(f"compiling {what}: {watcher.share_done(function):.0%}")
                thread.join(0.1)
            run.refund(run.seconds - began)
        if watcher.failure:
            raise watcher.failure


class _Watcher(private.event.Listener):  # type: ignore[misc]
    """Tells real compiling from reading the cache, which numba decides by itself."""

    compiling = False
    failure: Exception | None = None

    def compile(self, function: Any, arguments: Sequence[Any]) -> None:
        try:
            with private.event.install_listener("numba:compile", self):
                function.compile(tuple(map(numba.typeof, arguments)))
        except Exception as error:
            # If only the cache could not be written, the function is ready all the same.
            self.failure = None if is_ready(function) else error

    def on_start(self, _: object) -> None:
        self.compiling = True

    def on_end(self, _: object) -> None:
        pass

    def share_done(self, function: Any) -> float:
        """Of the kernels beside this entry. Linking them takes the last third of the time."""
        kernels = _KERNELS[function.py_func.__module__.rpartition(".")[0]] or [function]
        return 0.65 * sum(map(is_ready, kernels)) / len(kernels)


def is_cached(entry: Any) -> bool:
    """Whether a call of the entry needs no compiling."""
    folder, index = entry.stats.cache_path, f"*.{entry.__name__}-*.nbi"
    return is_ready(entry) or (folder is not None and any(Path(folder).glob(index)))


@contextmanager
def compiling_aside(entries: Mapping[ModuleType, Any], run: Run) -> Iterator[None]:
    """Meanwhile, fill the cache on another core, by the `load` of each module with its entry.

    numba compiles one thing at a time in a process. If the other process fails, nothing is lost.
    """
    missing = [m.__name__ for m, e in entries.items() if e.stats.cache_path and not is_cached(e)]
    if not missing or run.config.solve.workers == 1:
        yield
        return
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    child = subprocess.Popen([sys.executable, "-c", _ASIDE, " ".join(missing), *sys.path], **quiet)
    try:
        yield
        began = run.seconds
        run.announce(_NOTICE.format("the bound and the beam"))
        while child.poll() is None and not run.stop.is_set():
            time.sleep(0.05)
        run.refund(run.seconds - began)
    finally:
        child.kill()
        child.wait()


@cache
def _cache_folder(package: Path) -> Path | None:
    """A folder named for the kernels' text: numba's own cache misses edits in called files."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    folders = (package, package.with_name("arrays"), Path(__file__).parent)
    for source in (source for folder in folders for source in sorted(folder.glob("*.py"))):
        digest.update(source.read_bytes())
    chosen = os.environ.get("QUAYPLAN_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    user = os.getuid() if hasattr(os, "getuid") else None
    shared = Path(tempfile.gettempdir(), f"quayplan-cache-{user}")
    for root in (Path(chosen) if chosen else platformdirs.user_cache_path("quayplan"), shared):
        folder = root / f"{package.name}-{digest.hexdigest()[:16]}"
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached kernels are code, so a folder that someone else made is not to be trusted.
            if root == shared and user is not None and root.lstat().st_uid != user:
                continue
            folder.mkdir(exist_ok=True)
            # On Windows, tempfile takes "access denied" for a name in use, and tries on for ever.
            probe = folder / f".{os.urandom(8).hex()}"
            probe.touch(exist_ok=False)
            probe.unlink()
        except OSError:
            continue
        return folder
    return None
