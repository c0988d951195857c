"""How much of a stay is time for work, where ships moor first or the work pauses."""

from quayplan.plugins.methods.arrays.layout import Terms
from quayplan.plugins.methods.jit.compiler import inline, kernel

_TOLERANCE = 1e-6


@inline
def pace(terms: Terms, vessel: int, step: int) -> float:
    return float(terms.paces[vessel, step].pace) if terms.paced else 1.0


@inline
def is_idle(terms: Terms, vessel: int, start: int, step: int) -> bool:
    """Whether a call that berths at `start` has no cranes in this step."""
    return terms.paced and (
        step < start + terms.vessels[vessel].before or terms.paces[vessel, step].pace == 0
    )


@inline
def worked_steps(terms: Terms, vessel: int, start: int, end: int) -> int:
    """The steps of a stay in which it has cranes."""
    if not terms.paced:
        return end - start
    begin = min(start + terms.vessels[vessel].before, end)
    return int(terms.paces[vessel, end].worked - terms.paces[vessel, begin].worked)


@kernel
def work_end(terms: Terms, vessel: int, start: int, time: float) -> int:
    """If `paced`: the first end that gives this time for work and for the longest bay."""
    paces, begin = terms.paces[vessel], start + terms.vessels[vessel].before
    time, end = max(time, terms.vessels[vessel].least_time) - _TOLERANCE, begin + 1
    while end <= terms.total_steps and paces[end].clock < paces[begin].clock + time:
        end += 1
    return int(end)
