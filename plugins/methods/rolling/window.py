"""One window: the MILP of a few open calls among fixed ones."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import cast

import attrs
import numpy as np

from quayplan.domain.choices import UNLIMITED, Amounts, Choices
from quayplan.domain.plan import Call, Schedule
from quayplan.formulation import Domain, Formulation, Window, open_domain
from quayplan.formulation.domain import least_costs
from quayplan.milp import Expression, Status, dot, total
from quayplan.plugins.methods.submodels.parts import solve_part
from quayplan.solving.problem import Problem
from quayplan.solving.run import OutOfTime, Run
from quayplan.solving.subproblems import Key, useful_window

Calls = dict[Key, Call]
_GAP = 0.002


@attrs.frozen(eq=False, slots=False)
class Roll:
    """What all windows of one run have in common."""

    problem: Problem
    size: int
    overlap: int

    @cached_property
    def by_data(self) -> Problem:
        return self.problem.by_data_alone()

    def order(self, stage: int) -> list[int]:
        arrivals = self.problem.instance.stages[stage].arrivals
        return sorted(range(len(arrivals)), key=arrivals.__getitem__)

    def windows(self, stage: int) -> list[list[int]]:
        """Overlapping runs of vessels, in order of arrival."""
        order = self.order(stage)
        firsts = range(0, max(len(order) - self.overlap, 1), self.size - self.overlap)
        return [order[first : first + self.size] for first in firsts]


@attrs.frozen
class Part:
    roll: Roll
    keys: Sequence[Key]
    fixed: Mapping[Key, Call]
    start: Calls | None = None
    """Calls that seem to fit. The open calls may cost little more than these do together."""
    reach: int = UNLIMITED
    """Without a start: by how many steps a call may leave later than it could at the earliest."""

    def cheapest(self, run: Run, level: float | None = None) -> tuple[Status, Calls | None]:
        """The least cost, at which no open baseline call falls below `level`."""
        problem = self.roll.problem
        chances = [max(stage.probability, 1e-3) for stage in problem.instance.stages]

        def objective(formulation: Formulation) -> Expression:
            cost = dot(chances, formulation.stage_costs())
            if any(stage > 0 for stage, _ in self.keys) or any(k > 0 for k, _ in self.fixed):
                return cost
            # No scenario needs a buffer yet, and it would bar the vessels that are still to come.
            held = (
                call.buffer_end - call.leave + total(map(call.buffer_cranes, call.held_steps))
                for call in formulation.free.values()
            )
            return cost + max(problem.choices.crane_cost, 1) * total(held)

        whole = not self.fixed and len({stage for stage, _ in self.keys}) == len(chances)
        return self._solve(dict(self._by_cost(level)), None if whole else objective, run)

    def best_served(self, run: Run, enough: float) -> tuple[Status, Calls | None]:
        """The highest service level for the worst served, up to `enough`."""
        choices = self.roll.problem.choices

        def objective(formulation: Formulation) -> Expression:
            worst = formulation.model.continuous(1 - enough, name="shortfall")
            for (stage, vessel), call in formulation.free.items():
                if stage == 0:
                    short = call.by_stay(_shortfalls(choices, vessel, call.domain))
                    formulation.model.add(worst >= short, f"shortfall[{call.label}]")
            return 1000 * worst

        level = level_of(self.roll.problem, self.start) if self.start else None
        return self._solve({key: self._domain(key, level) for key in self.keys}, objective, run)

    def _solve(
        self,
        domains: dict[Key, Domain],
        objective: Callable[[Formulation], Expression] | None,
        run: Run,
    ) -> tuple[Status, Calls | None]:
        if any(domain.is_empty for domain in domains.values()):
            return Status.INFEASIBLE, None
        start: dict[int, dict[int, Call]] = {}
        for (stage, vessel), call in (self.start or {}).items():
            start.setdefault(stage, {})[vessel] = call
        try:
            solution, calls = solve_part(
                self.roll.problem,
                {**self.fixed, **domains},
                run,
                cast(Schedule, start) if start else None,
                threads=1,
                objective=objective,
                gap=_GAP,
            )
        except OutOfTime:
            return Status.UNKNOWN, None
        return solution.status, calls

    def _by_cost(self, level: float | None) -> Iterator[tuple[Key, Domain]]:
        """Domains without the stays that alone cost more than the start has to spare."""
        choices = self.roll.problem.choices
        domains = {key: self._domain(key, level) for key in self.keys}
        if self.start is None:
            yield from domains.items()
            return
        costs = {key: least_costs(choices, *key, domain) for key, domain in domains.items()}
        spare = dict.fromkeys((stage for stage, _ in self.keys), 0.0)
        for key, call in self.start.items():
            own = choices.time_cost(*key, call.start, call.departure)
            own += choices.crane_cost * sum(call.cranes)
            spare[key[0]] += own + choices.position_cost[key[1], call.position] - costs[key].min()
        for key, domain in domains.items():
            # Recovery is left out of these costs, so allow a step's delay on top.
            margin = choices.waiting_rate[key[1]] + choices.lateness_rate[key[1]] + 1e-6
            keep = costs[key] <= costs[key].min() + spare[key[0]] + margin
            yield key, domain.keeping(keep).including(self.start[key])

    def _domain(self, key: Key, level: float | None) -> Domain:
        problem, (stage, vessel) = self.roll.problem, key
        choices, window = problem.choices, useful_window(self.roll.by_data, *key)
        if self.start is not None:
            call = self.start[key]
            own = [other for (k, _), other in self.start.items() if k == stage]
            last = max(other.departure for other in own) + len(call.cranes)
            longest = max(window.longest, len(call.cranes)) + 2 * bool(problem.row_rules)
            window = Window(call.start - 4 * max(len(c.cranes) for c in own), last, longest=longest)
        elif self.reach < UNLIMITED:
            due = problem.instance.stages[stage].arrivals[vessel]
            first = max(int(choices.earliest_start[key]), due, choices.given_steps(vessel).stop)
            longest = window.longest + self.reach // 4 * bool(problem.row_rules)
            window = Window(last_leave=first + self.reach, longest=longest)
        else:
            window = useful_window(problem, *key, priced=False)
        domain = open_domain(choices, stage, vessel, window)
        if level is not None and stage == 0 and len(domain.positions):
            keep = _shortfalls(choices, vessel, domain) <= 1 - level + 1e-9
            domain = domain.keeping(keep)
        return domain if self.start is None else domain.including(self.start[key])


def level_of(problem: Problem, calls: Mapping[Key, Call]) -> float:
    vessels = problem.instance.vessels
    levels = [
        vessels[v].service_level(c.start, c.departure) for (k, v), c in calls.items() if not k
    ]
    return float(np.min(levels, initial=1.0))


def _shortfalls(choices: Choices, vessel: int, domain: Domain) -> Amounts:
    """For each stay, 1 less its service level."""
    ship = choices.instance.vessels[vessel]
    delays = ship.delay(domain.starts, choices.departures[vessel, domain.ends])
    return np.asarray(delays / (ship.expected_end - ship.expected_start))
