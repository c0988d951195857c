"""Seeks the highest service level by bisection over the levels."""

import math
from collections.abc import Callable

import attrs

from quayplan.domain.plan import Call
from quayplan.errors import QuayplanError
from quayplan.plugins.objectives.trade_off import Levels, TradeOff, level_of, with_floor
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import Minimise
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

Probe = Callable[[float, Run], float | bool]
"""Tries a floor. Gives the level reached, or else whether the floor is proven out of reach."""


def climb(levels: Levels, reached: float, top: float, probe: Probe, run: Run) -> float:
    """The highest level that the probe reaches, from `reached` up to `top`."""
    hope, hurried = top, False
    while reached < top and not run.over:
        if reached >= hope and not hurried:
            break
        # Once only the next level is in doubt, it gets all the time.
        last = reached >= hope or levels.above(reached) >= top
        floor = levels.above(reached) if last else levels.at_least((reached + hope) / 2)
        part = run if last else run.share(0.25)
        answer = probe(floor, part)
        if not isinstance(answer, bool):
            reached, hope = answer, top if answer > hope else hope
            continue
        hope, hurried = levels.below(floor), not answer and part.over and not last
        top = hope if answer else top
    return reached


class Summit:
    """Finds a plan at the highest level. Scenarios have no bearing on it unless rows say so."""

    def __init__(self, known: TradeOff, minimise: Minimise) -> None:
        self._known, self._minimise = known, minimise
        self._alone = _baseline_alone(known.problem)
        self._baseline: tuple[Call, ...] | None = None
        self._level = -math.inf

    def seek(self, goal: float, run: Run, overtime: Run) -> None:
        """Add the plan to what is known. Giving it scenarios may run into `overtime`."""
        known = self._known
        top = min(known.levels.at_least(goal), known.ceiling)
        if known.lowest <= top > self._reached and self._probe(top, run.share(0.25)) is True:
            top = known.ceiling
        if self._reached == -math.inf and not known.infeasible:
            self._probe(known.lowest, overtime.share(0.8))
        if self._reached > -math.inf:
            climb(known.levels, self._reached, top, self._probe, run)
        if self._baseline is not None and self._level > known.reached:
            recovered = Incumbent(attrs.evolve(known.problem, baseline=self._baseline))
            self._find_any(recovered, overtime.share(0.8))
            if recovered.found is not None:
                whole = Incumbent(known.problem)
                whole.offer(recovered.found.schedule, recovered.found.found_by)
                known.learn(whole)

    @property
    def _reached(self) -> float:
        return max(self._level, self._known.reached)

    def _probe(self, floor: float, run: Run) -> float | bool:
        known = self._known
        run.report("seeking the best service level")
        best = Incumbent(with_floor(self._alone, floor)) if self._alone else known.at(floor)
        self._find_any(best, run)
        if self._alone is None or best.found is None:
            # What the baseline alone cannot do, or costs, holds for the whole.
            known.learn(best)
        else:
            self._baseline, self._level = tuple(best.found.schedule[0]), level_of(best.found)
        return level_of(best.found) if best.found else best.infeasible

    def _find_any(self, best: Incumbent, run: Run) -> None:
        best.good_enough = math.inf
        self._minimise(best, run)


def _baseline_alone(problem: Problem) -> Problem | None:
    if problem.row_rules or not problem.instance.scenarios:
        return None
    try:
        return problem.changed(attrs.evolve(problem.instance, scenarios=()))
    except QuayplanError:
        return None  # a rule's data names a scenario
