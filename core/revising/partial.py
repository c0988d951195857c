"""An overfull week: which vessels to leave out, so that the others have a plan."""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np

from quayplan.domain.plan import Plan
from quayplan.extension.rule_set import leave_out
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

Vessels = frozenset[int]
_NEIGHBOURS = 8
_LEAST_SECONDS, _SECONDS_A_CALL = 0.3, 0.005


def most_that_fit(problem: Problem, run: Run, announced: Plan | None = None) -> Incumbent:
    """A first plan for as many vessels as can be; if none is found, an empty incumbent for all.

    The vessels of `announced` have been promised a berth, so others are left out before them.
    """
    selection = _Selection(problem, announced)
    if (first := selection.first(run)) is None:
        return Incumbent(problem)
    found = selection.improved(*first, run.share(0.6))
    best = Incumbent(found.problem)
    best.found = found.found
    return best


class _Selection:
    def __init__(self, problem: Problem, announced: Plan | None) -> None:
        self.problem, self.vessels = problem, problem.instance.vessels
        choices = problem.choices
        settled = choices.latest_start <= choices.earliest_start
        # A start that holds whatever the scenario is a fact: the ship is alongside.
        alongside = (choices.latest_start <= 0).all(axis=0) | choices.gangs.any(axis=1)
        self.optional = frozenset(np.flatnonzero(~alongside).tolist()).difference(choices.begun)
        promised = announced.baseline if announced else {}
        self.losses = np.array(
            [
                (1, settled[0, index], vessel.id in promised, vessel.delay_cost, vessel.workload)
                for index, vessel in enumerate(self.vessels)
            ]
        ).reshape(-1, 5)
        self.clashes: list[Vessels] = []
        """Vessels that are proven not to fit together."""
        self.seconds = max(_LEAST_SECONDS, _SECONDS_A_CALL * settled.size)

    def loss(self, out: Iterable[int]) -> tuple[float, ...]:
        """What turning these away costs, the most important part first."""
        return tuple(self.losses[sorted(out)].sum(axis=0).round(6))

    def first(self, run: Run) -> tuple[Vessels, Incumbent] | None:
        """Leave out the vessels that found no room, until the rest have a plan."""
        out: Vessels = frozenset()
        while True:
            seconds = max(self.seconds, run.remaining * (0.1 if out else 0.15))
            best, blamed = self._try(out, run, seconds)
            if best.found:
                return out, best
            if run.over or out == self.optional:
                return None
            out |= self._next_to_go(out, blamed)

    def _next_to_go(self, out: Vessels, blamed: Vessels) -> Vessels:
        if optional := blamed & self.optional:
            return optional
        if near := [other for vessel in blamed for other in self._near(vessel, out)]:
            return frozenset(near[:1])
        # The method names nobody, so make room quickly. Those that fit are taken back later.
        by_size = sorted(
            self.optional - out, key=lambda v: -self.vessels[v].length * self.vessels[v].workload
        )
        return frozenset(by_size[: max(1, len(out))])

    def improved(self, out: Vessels, best: Incumbent, run: Run) -> Incumbent:
        """Try to leave out fewer or cheaper vessels, with more time for each in every round."""
        tried: set[Vessels] = set()
        hints: list[Vessels] = []
        while out and not run.over:
            untried = [
                other
                for other in (*hints, *self._alternatives(out))
                if self.loss(other) < self.loss(out) and all(other & c for c in self.clashes)
            ]
            if not untried or (run.config.solve.iterations and tried.issuperset(untried)):
                break
            if tried.issuperset(untried):
                tried, self.seconds = set(), 3 * self.seconds
            other = next(other for other in untried if other not in tried)
            tried.add(other)
            trial, blamed = self._try(other, run, self.seconds)
            if trial.found:
                out, best = other, trial
            elif blamed and blamed <= self.optional:
                hints.append(other | blamed)
        return best

    def _alternatives(self, out: Vessels) -> Iterator[Vessels]:
        """Take one back; take two back in exchange for a neighbour; exchange one."""
        order = sorted(out, key=lambda vessel: self.loss([vessel]), reverse=True)
        near = {vessel: self._near(vessel, out) for vessel in order}
        yield from (out - {vessel} for vessel in order)
        for one, two in combinations(order, 2):
            yield from (out - {one, two} | {other} for other in near[one] if other in near[two])
        yield from (out - {vessel} | {other} for vessel in order for other in near[vessel])

    def _near(self, vessel: int, out: Vessels) -> list[int]:
        """The vessels that are expected at about the same time, the cheapest first."""
        ship = self.vessels[vessel]

        def distance(other: int) -> int:
            start, end = self.vessels[other].expected_start, self.vessels[other].expected_end
            return max(start - ship.expected_end, ship.expected_start - end)

        near = sorted(self.optional - out - {vessel}, key=distance)[:_NEIGHBOURS]
        return sorted(near, key=lambda other: self.loss([other]))

    def _try(self, out: Vessels, run: Run, seconds: float) -> tuple[Incumbent, Vessels]:
        """Look for any plan without `out`. If there is none, also say who else should go."""
        problem = leave_out(self.problem, [self.vessels[vessel].id for vessel in out])
        rest = [vessel for vessel in range(len(self.vessels)) if vessel not in out]
        best = Incumbent(problem)
        best.good_enough = math.inf
        # With an iteration limit, the clock must not decide.
        part = run.share(0.5) if run.config.solve.iterations else run.share(at_most=seconds)
        part.report(f"trying to leave out {len(out)} of the vessels")
        prepare_method(problem, part)(best, part.unpriced())
        blamed = frozenset(rest[vessel] for _, vessel in best.suspects)
        for fault in () if blamed or best.found else best.broken:
            involved = {self.problem.instance.index.get(name, -1) for name in fault.vessels}
            if involved.isdisjoint(blamed):
                blamed |= self._cheapest(involved)
        if best.infeasible:
            self.clashes.append(
                clash := frozenset(rest[v] for _, v in best.clash) or frozenset(rest)
            )
            blamed = blamed or self._cheapest(clash if best.clash else ())
        return best, blamed

    def _cheapest(self, vessels: Iterable[int]) -> Vessels:
        optional = sorted(self.optional.intersection(vessels), key=lambda v: self.loss([v]))
        return frozenset(optional[:1])
