"""The enumeration as methods use it. It imports numba only once it is needed."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from quayplan.formulation import Domain
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.run import OutOfTime, Run
from quayplan.solving.subproblems import Key

MOST_VESSELS = 6
"""With more, the timings are nearly always too many."""
_MOST_CELLS = 10_000_000
"""Stays times sections, over all stages."""


def can_enumerate(problem: Problem) -> bool:
    choices = problem.choices
    if choices.paced or (choices.uses("begun") and choices.short_gangs.any()):
        return False
    return problem.baseline is None and 0 < len(problem.instance.vessels) <= MOST_VESSELS


def load_enumeration(problem: Problem, run: Run) -> None:
    """Compile the kernels, or read them from the cache, if the problem may need them."""
    if can_enumerate(problem):
        from quayplan.plugins.methods.enumeration import matching, packing

        for load in (packing.load, matching.load):
            if not run.stop.is_set():
                load(run)


def prune(best: Incumbent, domains: Mapping[Key, Domain], run: Run) -> Mapping[Key, Domain]:
    """Raise the bound and narrow domains that hold an optimal schedule, as far as time allows."""
    from quayplan.plugins.methods.enumeration.baselines import Baselines, TooMany

    choices, found = best.problem.choices, best.found
    stays = sum(len(domain.starts) for domain in domains.values())
    if found is None or stays * choices.sizes["section"] > _MOST_CELLS:
        return domains
    domains = {(s, v): domain.including(found.schedule[s][v]) for (s, v), domain in domains.items()}
    try:
        baselines = Baselines(choices, found, domains, run)
    except (TooMany, OutOfTime):
        return domains
    used = {}
    with suppress(TooMany, OutOfTime):
        used = baselines.prune()
    if not len(baselines.rows):
        return domains  # Even the best plan failed, so a plugin's costs are not as assumed.
    best.prove(float(baselines.totals().min()), by="enumeration")
    used[0] = np.isin(np.arange(len(baselines.stages[0].stays.table)), baselines.rows)
    for stage, marks in used.items():
        for vessel, own in enumerate(baselines.stages[stage].by_vessel):
            cut = domains[stage, vessel].keeping(marks[own])
            domains[stage, vessel] = cut.including(found.schedule[stage][vessel])
    return domains
