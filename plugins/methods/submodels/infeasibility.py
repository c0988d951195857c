"""Proves that no plan exists from a small part of the problem, where the whole is too large."""

import math

import numpy as np

from quayplan.formulation.domain import fits_alone
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key, can_be_placed


def refute_alone(best: Incumbent, run: Run) -> bool:
    """Look among the suspects for a vessel that fits nowhere even by itself."""
    # This is quick, and "no plan exists" is worth a moment past the time limit.
    run = run.lasting(max(run.remaining, 0.5))
    for key in sorted(best.suspects)[:50]:
        if not run.over and not fits_alone(best.problem.choices, *key):
            return _refuted(best, {key})
    return False


def refute(best: Incumbent, run: Run) -> bool:
    """Try ever more of the vessels around each suspect."""
    if refute_alone(best, run):
        return True
    count, tried = len(best.problem.instance.vessels), set()
    suspects = sorted(best.suspects)[:6]
    size = 1
    while suspects and not run.over:
        for stage, vessel in suspects:
            calls = frozenset((stage, other) for other in _nearest(best, stage, vessel)[:size])
            if calls not in tried and not run.over:
                tried.add(calls)
                run.report("testing whether a plan exists")
                if can_be_placed(best.problem, calls, run.share(0.5)) is False:
                    return _refuted(best, set(calls))
        if size >= count:
            break
        size = max(size + 1, size * 3 // 2)
    return False


def _nearest(best: Incumbent, stage: int, vessel: int) -> list[int]:
    """The vessel, those that a precedence ties to it, and then the rest by their windows."""
    choices = best.problem.choices
    firsts = choices.earliest_start[stage]
    lasts = np.minimum(choices.latest_end[stage], best.problem.instance.horizon.total_steps)
    distance = (np.abs(firsts - firsts[vessel]) + np.abs(lasts - lasts[vessel])).astype(float)
    # Whoever has the least freedom is the likeliest to be in the way.
    pinned = choices.latest_start[stage] <= firsts
    distance[pinned & (firsts < lasts[vessel]) & (firsts[vessel] < lasts)] /= 10
    linked = {vessel}
    for rank in range(len(choices.precedence)):
        reached = {
            v for link in choices.precedence if linked & set(link[:2]) for v in link[:2]
        } - linked
        if not reached:
            break
        distance[list(reached)] = -1 / (rank + 1)
        linked |= reached
    distance[vessel] = -2
    return [int(other) for other in np.argsort(distance, kind="stable")]


def _refuted(best: Incumbent, calls: set[Key]) -> bool:
    best.clash = calls
    best.prove(math.inf)
    return True
