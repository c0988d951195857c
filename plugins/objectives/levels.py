"""The finite set of service levels, and a problem with a floor at one of them."""

import math

from quayplan.domain.instance import Instance
from quayplan.formulation import open_domain
from quayplan.solving.problem import Problem
from quayplan.solving.subproblems import useful_window

_NOISE = 1e-9
_LOWEST_FLOOR = -1e9


class Levels:
    """Every level is `1 - delay / stay` for a whole delay and some vessel's expected stay."""

    def __init__(self, instance: Instance) -> None:
        self._stays = {v.expected_end - v.expected_start for v in instance.vessels} or {1}

    def above(self, level: float) -> float:
        """The next level up; inf if there is none."""
        delays = ((math.ceil((1 - level) * stay - _NOISE) - 1, stay) for stay in self._stays)
        return min((1 - delay / stay for delay, stay in delays if delay >= 0), default=math.inf)

    def below(self, level: float) -> float:
        """The next level down; 1 if `level` is above that."""
        if level > 1:
            return 1.0
        return max(1 - (math.floor((1 - level) * stay + _NOISE) + 1) / stay for stay in self._stays)

    def at_least(self, floor: float) -> float:
        """The lowest level that meets the floor, as the rule `service_level` reads it."""
        if floor == -math.inf:
            return floor
        floor = min(floor, 1.0)
        return min(1 - math.floor((1 - floor) * stay + _NOISE) / stay for stay in self._stays)


def own_floor(problem: Problem) -> float:
    """The user's `min_service_level`, or -inf."""
    floor = problem.config.solve.min_service_level
    return -math.inf if floor is None else floor


def with_floor(problem: Problem, floor: float) -> Problem:
    """The problem with this floor, unless its own is as high."""
    if floor <= max(own_floor(problem), _LOWEST_FLOOR):
        return problem
    return problem.changed(min_service_level=floor)


def best_alone(problem: Problem) -> float:
    """No plan has a higher level: some vessel would get no more if it had the quay to itself."""
    by_data, level = problem.without(*(rule.name for rule in problem.row_rules)), 1.0
    for index, vessel in enumerate(problem.instance.vessels):
        window = useful_window(by_data, 0, index, priced=False)
        domain = open_domain(by_data.choices, 0, index, window)
        if len(domain.starts):
            leaves = by_data.choices.departures[index, domain.ends]
            delays = vessel.delay(domain.starts, leaves)
            level = min(
                level, 1 - int(delays.min()) / (vessel.expected_end - vessel.expected_start)
            )
    return level
