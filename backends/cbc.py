"""CBC, through the library that python-mip loads.

python-mip's own model loads slowly and reports no progress, so this calls CBC's C interface.
"""

import ctypes
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from math import inf
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from quayplan import InputError, SolverError, hookimpl
from quayplan.milp import Backend, Model, Monitor, Program, Solution, Status, Task

__all__ = ["Cbc"]

# What python-mip leaves undeclared, from Cbc_C_Interface.h.
_DECLARATIONS = """
typedef struct {
    int struct_size, kind;
    double seconds, primal, dual, gap;
    int nodes, has_incumbent, has_bound;
} Progress;
void Cbc_setProgressCallback(void *, int (*)(void *, const Progress *, void *), void *);
void Cbc_loadProblem(void *, int, int, const int *, const int *, const double *,
    const double *, const double *, const double *, const double *, const double *);
int Cbc_secondaryStatus(void *);
"""
_SEARCH_COMPLETED, _FINAL_EVENT = 0, 3
_CHANGE_THE_PROBLEM = ("cutoff", "increment", "direction", "maximize")
# Limits, logs, heuristics, the order of the search, and which cuts are made.
_SAFE = re.compile(
    r"seconds|ratiogap|allowablegap|threads|randomcbcseed|randomseed|maxnodes|maxsolutions"
    r"|maxsavedsolutions|s?log(level)?|preprocess|presolve|cuts(onoff)?|\w+cuts|cutdepth"
    r"|heur(istics(onoff)?)?|\w+heuristic|diving\w+|feasibilitypump|passfeasibilitypump|rins|rens"
    r"|dins|combinesolutions|proximitysearch|nodestrategy|strongbranching|trustpseudocosts"
)
_SHORTEST = {
    "seconds": "sec",
    "ratiogap": "ratio",
    "allowablegap": "allow",
    "threads": "thread",
    "randomcbcseed": "randomc",
    "maxnodes": "maxn",
    "maxsolutions": "maxso",
}
_COMPLAINT = re.compile(
    r"^.*(Unrecognized|Illegal|valid range|match for|Possible options).*$", re.MULTILINE
)


class Cbc:
    """CBC, through python-mip."""

    name = "cbc"
    install_hint = "pip install mip==2.0.2 cbcbox==2.937"

    def available(self) -> bool:
        return find_spec("mip") is not None and find_spec("cbcbox") is not None

    def keeps_proofs(self, name: str) -> bool:
        return _SAFE.fullmatch(_in_full(name)) is not None

    def solve(self, task: Task, monitor: Monitor) -> Solution:
        native = {name: _text(value) for name, value in task.options.native.items()}
        for name, value in native.items():
            _check_native(name, value)
        library, typed = _library(), _typed(native)
        if "seconds" in typed:
            task = attrs.evolve(
                task, deadline=min(task.deadline, time.monotonic() + typed["seconds"])
            )
        with _loaded(task.program) as model:
            if task.start is not None:
                whole = np.flatnonzero(task.program.integer)
                values = _doubles(task.start[whole])
                library.mip.Cbc_setMIPStartI(model, len(whole), _ints(whole), values)
            _configure(model, task, typed)
            for name, value in native.items():
                _set(model, name, value)
            watch = _Watch(task, monitor)
            # It must stay referenced during the solve.
            callback = library.ffi.callback("int(void *, const Progress *, void *)", watch)
            library.extra.Cbc_setProgressCallback(model, callback, library.ffi.NULL)
            library.mip.Cbc_solve(model)
            return _answer(model, task.program, watch)


class _Library:
    def __init__(self) -> None:
        import cffi
        from mip import cbc

        if not cbc.has_cbc:
            raise ImportError("python-mip could not load CBC's library")
        self.constants = cbc
        self.mip = cbc.cbclib
        self.ffi = cffi.FFI()
        self.ffi.cdef(_DECLARATIONS)
        self.extra = self.ffi.dlopen(cbc.libfile)


@cache
def _library() -> _Library:
    return _Library()


@contextmanager
def _loaded(program: Program) -> Iterator[Any]:
    library = _library()
    model = library.mip.Cbc_newModel()
    try:
        library.mip.Cbc_setLogLevel(model, 0)
        matrix = program.matrix.tocsc()
        sides = (program.lower, program.upper, program.cost, program.row_lower, program.row_upper)
        library.extra.Cbc_loadProblem(
            model,
            program.num_columns,
            program.num_rows,
            _ints(matrix.indptr),
            _ints(matrix.indices),
            _doubles(matrix.data),
            *(_doubles(np.nan_to_num(side)) for side in sides),  # CBC's infinity is DBL_MAX
        )
        for column in np.flatnonzero(program.integer).tolist():
            library.mip.Cbc_setInteger(model, column)
        yield model
    finally:
        library.mip.Cbc_deleteModel(model)


def _in_full(name: str) -> str:
    """CBC takes abbreviations, in any case."""
    name = name.lstrip("-").lower()
    known = (f for f, short in _SHORTEST.items() if name.startswith(short) and f.startswith(name))
    return next(known, name)


def _typed(native: dict[str, str]) -> dict[str, float]:
    """The options that `_configure` sets too. CBC applies those last, so they must go there."""
    try:
        return {_in_full(n): float(v) for n, v in native.items() if _in_full(n) in _SHORTEST}
    except ValueError as error:
        raise InputError(f"cbc's limits must be numbers ({error}): correct the option") from None


def _configure(model: Any, task: Task, typed: dict[str, float]) -> None:
    cbc, constants, options = _library().mip, _library().constants, task.options
    if (seconds := task.seconds_left()) < inf:
        cbc.Cbc_setMaximumSeconds(model, seconds)
    cbc.Cbc_setIntParam(model, constants.INT_PARAM_ELAPSED_TIME, 1)
    # CBC divides by the larger of objective and bound; we divide by the objective.
    cbc.Cbc_setAllowableFractionGap(model, typed.get("ratiogap", options.gap / (1 + options.gap)))
    cbc.Cbc_setAllowableGap(model, typed.get("allowablegap", 1e-7))
    if (threads := int(typed.get("threads", options.threads))) > 1:
        cbc.Cbc_setIntParam(model, constants.INT_PARAM_THREADS, threads)
    # A seed of 0 means the time of day.
    seed = int(typed.get("randomcbcseed", options.seed + 1))
    cbc.Cbc_setIntParam(model, constants.INT_PARAM_RANDOM_SEED, seed)
    _set(model, "progressInterval", "0.05")  # how often a request to stop is seen
    if task.strict:
        cbc.Cbc_setDblParam(model, constants.DBL_PARAM_INT_TOL, 1e-9)
        cbc.Cbc_setPrimalTolerance(model, 1e-9)
        _set(model, "preprocess", "off")


class _Watch:
    """Passes on CBC's progress, and keeps the last bound that can be believed.

    CBC drops a node that is cut short as if it were infeasible. What it says from then on is no
    proof: stopped at the root, it gives its incumbent's objective as the bound.
    """

    def __init__(self, task: Task, monitor: Monitor) -> None:
        self._task, self._monitor = task, monitor
        self._best = inf
        self.bound: float | None = None

    @property
    def cut_short(self) -> bool:
        return self._monitor.stop_requested or self._task.seconds_left() <= 0

    def __call__(self, _model: Any, info: Any, _data: Any) -> int:
        searching = info.kind != _FINAL_EVENT and not self.cut_short
        if searching and info.has_bound and info.dual < info.primal:
            self.bound = info.dual
        if info.has_incumbent and info.primal < self._best:
            self._best = info.primal
            # Its incumbent callback gives the LP's values, so they come only at the end.
            self._monitor.report(objective=self._best, bound=self.bound)
        else:
            self._monitor.report(bound=self.bound)
        return int(self._monitor.stop_requested)


def _answer(model: Any, program: Program, watch: _Watch) -> Solution:
    library = _library()
    cbc, is_mip = library.mip, program.integer.any()
    if cbc.Cbc_isAbandoned(model):
        raise SolverError("CBC gave up over numerical difficulties")
    optimal, believed = cbc.Cbc_isProvenOptimal(model), not watch.cut_short
    if optimal and believed:
        # When the tree runs out, the bound is not always brought up to date.
        exact = not is_mip or library.extra.Cbc_secondaryStatus(model) == _SEARCH_COMPLETED
        bound = cbc.Cbc_getObjValue(model) if exact else cbc.Cbc_getBestPossibleObjValue(model)
        return Solution(Status.OPTIMAL, _values(model, program), bound=bound)
    if believed and cbc.Cbc_isContinuousUnbounded(model):
        return Solution(Status.UNBOUNDED)
    if believed and cbc.Cbc_isProvenInfeasible(model):
        return Solution(Status.INFEASIBLE)
    if optimal or (is_mip and cbc.Cbc_numberSavedSolutions(model)):
        return Solution(Status.FEASIBLE, _values(model, program), bound=watch.bound)
    return Solution(Status.UNKNOWN, bound=watch.bound)


def _values(model: Any, program: Program) -> Any:
    library = _library()
    pointer = library.mip.Cbc_getColSolution(model)
    return np.array(library.ffi.unpack(pointer, program.num_columns))


@cache
def _check_native(name: str, value: str) -> None:
    """CBC only prints what it thinks of an option, and only in a solve: try it on a toy."""
    # CBC takes abbreviations.
    if name and any(option.startswith(name.lstrip("-").lower()) for option in _CHANGE_THE_PROBLEM):
        raise InputError(f"cbc's option {name!r} would falsify its proofs: remove it")
    toy = Model()
    toy.add(toy.binary() + toy.binary() >= 1)
    with _loaded(toy.compile()) as model, tempfile.TemporaryFile() as log:
        _set(model, name, value)
        with _printing_to(log.fileno()):
            _library().mip.Cbc_solve(model)
        log.seek(0)
        printed = log.read().decode(errors="replace")
    if complaints := [match[0].strip() for match in _COMPLAINT.finditer(printed)]:
        raise InputError(
            f"cbc refuses {value!r} for the option {name!r} ({'; '.join(complaints)}): "
            "use the names and values of the cbc command"
        )


@contextmanager
def _printing_to(descriptor: int) -> Iterator[None]:
    flush = ctypes.CDLL("msvcrt" if sys.platform == "win32" else None).fflush
    flush(None)
    before = os.dup(1)
    os.dup2(descriptor, 1)
    try:
        yield
    finally:
        flush(None)
        os.dup2(before, 1)
        os.close(before)


def _set(model: Any, name: str, value: str) -> None:
    if _library().mip.Cbc_setParam(model, name.encode(), value.encode()):
        raise InputError(f"cbc has no option {name!r}: use the names of the cbc command")


def _text(value: object) -> str:
    return ("on" if value else "off") if isinstance(value, bool) else str(value)


def _ints(values: ArrayLike) -> Any:
    return _library().ffi.from_buffer("int[]", np.ascontiguousarray(values, dtype=np.intc))


def _doubles(values: ArrayLike) -> Any:
    return _library().ffi.from_buffer("double[]", np.ascontiguousarray(values, dtype=np.float64))


@hookimpl
def backends() -> list[Backend]:
    return [Cbc()]
