"""Idle solver processes, kept because starting one costs far more than a small solve."""

from collections import defaultdict, deque

from quayplan.milp.process.parent import SolverProcess

_IDLE_PER_BACKEND = 2

# A process serves one backend only: some solvers' libraries cannot be loaded side by side.
# A deque's pop and append are atomic, so there is no lock for a fork to inherit.
_idle: defaultdict[str, deque[SolverProcess]] = defaultdict(deque)


def take(backend: str) -> SolverProcess:
    while process := _pop(backend):
        if process.alive:
            return process
        process.end()
    return SolverProcess()


def give_back(backend: str, process: SolverProcess) -> None:
    if process.alive and len(_idle[backend]) < _IDLE_PER_BACKEND:
        _idle[backend].append(process)
    else:
        process.end()


def _pop(backend: str) -> SolverProcess | None:
    try:
        return _idle[backend].pop()
    except IndexError:
        return None
