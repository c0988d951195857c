"""The service levels, what is known at each floor on them, and the search for the highest."""

import math
from collections.abc import Callable

import attrs

from quayplan import Call, Instance, QuayplanError
from quayplan.formulation import open_domain
from quayplan.solving.incumbent import PROOF_GAP, Candidate, Incumbent
from quayplan.solving.method import Minimise
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run
from quayplan.solving.subproblems import useful_window

_NOISE = 1e-9
_LOWEST_FLOOR = -1e9
Probe = Callable[[float, Run], float | bool]
"""Tries a floor. Gives the level reached, or else whether the floor is proven out of reach."""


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
    by_data, level = problem.by_data_alone(), 1.0
    for index, vessel in enumerate(problem.instance.vessels):
        window = useful_window(by_data, 0, index, priced=False)
        domain = open_domain(by_data.choices, 0, index, window)
        if len(domain.starts):
            leaves = by_data.choices.departures[index, domain.ends]
            delay = int(vessel.delay(domain.starts, leaves).min())
            level = min(level, 1 - delay / (vessel.expected_end - vessel.expected_start))
    return level


def level_of(candidate: Candidate) -> float:
    return candidate.verdict.service_level


def closes(bound: float, value: float, gap: float = PROOF_GAP) -> bool:
    """Whether the bound proves the value to within the gap."""
    return value - bound <= max(gap, PROOF_GAP) * abs(value) + 1e-9


def ties(value: float) -> float:
    """The most that counts as equal to this value."""
    return value + 1e-9 * abs(value) + 1e-9


class TradeOff:
    """A plan serves every floor up to its level, and a bound every floor from its own upwards."""

    def __init__(self, start: Incumbent, minimise: Minimise) -> None:
        self.start, self.problem, self.minimise = start, start.problem, minimise
        self.levels = Levels(self.problem.instance)
        self.lowest = self.levels.at_least(own_floor(self.problem))
        self.plans: list[Candidate] = []
        """By rising level and cost; none is dominated."""
        self.bounds: dict[float, float] = {}
        """By floor: a lower bound on the total, or inf where no plan exists."""
        self._proved_by: dict[float, str] = {}
        # Refuse at once if floors cannot be set.
        with_floor(self.problem, 1.0)
        self.bounds[self.levels.above(best_alone(self.problem))] = math.inf
        self.learn(start)

    @property
    def reached(self) -> float:
        """The highest level of a known plan."""
        return level_of(self.plans[-1]) if self.plans else -math.inf

    @property
    def ceiling(self) -> float:
        """The highest level that is not proven to be out of reach."""
        refuted = min(floor for floor, bound in self.bounds.items() if bound == math.inf)
        return self.levels.below(refuted) if refuted > -math.inf else refuted

    @property
    def infeasible(self) -> bool:
        return not self.plans and self.bound(self.lowest) == math.inf

    def bound(self, floor: float) -> float:
        return max((bound for at, bound in self.bounds.items() if at <= floor), default=0.0)

    def proved_by(self, floor: float) -> str:
        return self._proved_by.get(self.bound(floor), "")

    def cheapest(self, floor: float) -> Candidate | None:
        return next((plan for plan in self.plans if level_of(plan) >= floor), None)

    def at(self, floor: float) -> Incumbent:
        """The problem at this floor, with what is known of it. Hand it to `learn` afterwards."""
        floor = max(self.levels.at_least(floor), self.lowest)
        problem = with_floor(self.problem, floor) if floor > self.lowest else self.problem
        best = Incumbent(problem)
        best.found = self.cheapest(floor)
        best.prove(self.bound(floor), by=self.proved_by(floor))
        return best

    def attempt(self, best: Incumbent, run: Run) -> Incumbent:
        """Minimise the problem at some floor, and learn from that."""
        self.minimise(best, run)
        self.learn(best)
        return best

    def learn(self, best: Incumbent) -> None:
        floor = self.levels.at_least(own_floor(best.problem))
        self.bounds[floor] = max(self.bounds.get(floor, 0.0), best.bound)
        self._proved_by.setdefault(best.bound, best.proved_by)
        if best.found is not None:
            self._add(best.found)
        elif floor <= self.lowest:
            self.start.suspects = best.suspects or self.start.suspects
            self.start.clash = best.clash or self.start.clash

    def _add(self, plan: Candidate) -> None:
        level, rival = level_of(plan), self.cheapest(level_of(plan))
        if rival is None or ties(plan.value) < rival.value:
            kept = (p for p in self.plans if level_of(p) > level or ties(p.value) < plan.value)
            self.plans = sorted([*kept, plan], key=level_of)

    def holding(self, plan: Candidate | None) -> Incumbent:
        """The user's own problem, with this plan as its answer."""
        self.start.found = plan
        self.start.prove(self.bound(self.lowest), by=self.proved_by(self.lowest))
        return self.start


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

    def __init__(self, known: TradeOff) -> None:
        self._known = known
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
        self._known.minimise(best, run)


def _baseline_alone(problem: Problem) -> Problem | None:
    if problem.row_rules or not problem.instance.scenarios:
        return None
    try:
        return problem.changed(attrs.evolve(problem.instance, scenarios=()))
    except QuayplanError:
        return None  # a rule's data names a scenario
