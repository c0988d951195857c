"""Repairs and improves a schedule by small MILPs, in which only a few calls are open.

They save no more than the search does in the same time, so `auto` keeps them for rows that the
search cannot follow.
"""

import math
import threading
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from quayplan.domain.plan import Call, Schedule
from quayplan.domain.violation import Violation
from quayplan.formulation import Domain, open_domain
from quayplan.milp import Status
from quayplan.plugins.methods.submodels.parts import side_by_side, solve_part
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.run import OutOfTime, Run
from quayplan.solving.subproblems import Key, useful_window

_SECONDS = 2.0


class Neighbourhood(NamedTuple):
    calls: Sequence[Key]
    reach: int
    """How many steps earlier or later a call may come and go."""


class Neighbourhoods:
    def __init__(self, best: Incumbent, run: Run) -> None:
        self.best, self.problem = best, best.problem
        self._random = np.random.default_rng(run.config.solve.seed)
        self._lock = threading.Lock()
        self._size = 3.0
        self._failures: dict[int, int] = {}

    def repair(self, current: Candidate, run: Run) -> None:
        """Move calls until the rules that are only rows hold; the others hold already."""
        choices = self.problem.choices
        rates = choices.waiting_rate + choices.lateness_rate + choices.recovery_rate
        penalty = 200 * float(max(rates.max(initial=0), choices.crane_cost, 1))
        self._failures.clear()

        def draw() -> Iterable[Neighbourhood]:
            by_stage: dict[int, list[Violation]] = {}
            for violation in current.verdict.violations:
                by_stage.setdefault(self._stage_of(violation), []).append(violation)
            self.best.suspects = {
                (stage, v) for stage, found in by_stage.items() for v in self._vessels_of(found[0])
            }
            # Scenarios follow the baseline, so it goes first.
            for stage in [0] if 0 in by_stage and self._failures.get(0, 0) < 2 else by_stage:
                yield self._around(current.schedule, stage, by_stage[stage])

        while (
            current.verdict.violations
            and not run.over
            and max(self._failures.values(), default=0) < 12
        ):
            run.report(f"repairing {len(current.verdict.violations)} broken rows")
            before, parts = current, list(draw())
            current = self._merged(current, self._solve_all(before.schedule, parts, run, penalty))
            for part in parts:
                stage = part.calls[0][0]
                stuck = _breach(current, stage) >= _breach(before, stage)
                self._failures[stage] = self._failures.get(stage, 0) + 1 if stuck else 0
        if not current.verdict.violations:
            self.best.offer(current.schedule, "milp-repair")

    def improve(self, run: Run, patience: float = math.inf) -> None:
        """Try neighbourhoods until `run` is over, or `patience` rounds in a row bring nothing."""
        best, idle = self.best, 0
        while best.found and not best.settled and not run.over and idle < patience:
            run.report(
                f"neighbourhoods on {self.problem.backend.name}", best.value, best.bound or None
            )
            current, count = best.found, run.config.solve.workers
            stages = self._random.permutation(self.problem.open_stages)
            if 0 in stages and self._random.random() < 0.3:
                stages = np.zeros(1, int)
            rounds = 2 if len(stages) > 1 else 1
            parts = [
                self._anywhere(current.schedule, int(stages[n % len(stages)]))
                for n in range(count * rounds)
            ]
            self.try_all(parts, run, "milp-neighbourhoods")
            gained = best.value < current.value * (1 - 1e-9)
            idle = 0 if gained else idle + 1

    def try_all(self, parts: list[Neighbourhood], run: Run, by: str = "") -> None:
        """Solve these parts of the best plan side by side, and keep what improves it."""
        current = self.best.found
        assert current is not None
        merged = self._merged(current, self._solve_all(current.schedule, parts, run))
        if merged is not current:
            self.best.offer(merged.schedule, by)

    def _solve_all(
        self, schedule: Schedule, parts: list[Neighbourhood], run: Run, penalty: float | None = None
    ) -> list[dict[Key, Call]]:
        """What each part changes, if anything."""
        found = side_by_side(lambda part: self._solve(schedule, part, run, penalty), parts, run)
        return list(filter(None, found))

    def _merged(self, current: Candidate, changes: list[dict[Key, Call]]) -> Candidate:
        """Apply all the changes; if they clash, those that help one by one."""
        if len(changes) > 1:
            together = {key: call for change in changes for key, call in change.items()}
            if better := self._if_better(current, together):
                return better
        for change in changes:
            current = self._if_better(current, change) or current
        return current

    def _if_better(self, current: Candidate, change: dict[Key, Call]) -> Candidate | None:
        schedule = [
            [change.get((stage, vessel), call) for vessel, call in enumerate(calls)]
            for stage, calls in enumerate(current.schedule)
        ]
        trial = self.best.finished(schedule)
        by_rows = {rule.name for rule in self.problem.row_rules}
        if any(fault.rule not in by_rows for fault in trial.verdict.violations):
            return None
        return trial if (_breach(trial), trial.value) < (_breach(current), current.value) else None

    def _solve(
        self, schedule: Schedule, part: Neighbourhood, run: Run, penalty: float | None = None
    ) -> dict[Key, Call] | None:
        """The calls that the MILP changes, or None if it finds nothing new."""
        if run.over:
            return None
        repairing = penalty is not None
        failures = self._failures.get(part.calls[0][0], 0) if repairing else 0
        time = run.share(at_most=_SECONDS * (1 + failures))
        try:
            domains = self._domains(schedule, part)
            solution, calls = solve_part(
                self.problem, domains, time, schedule, penalty=penalty, threads=1
            )
        except OutOfTime:
            solution, calls = None, None
        if repairing:
            return calls
        if not run.over:
            solved = solution is not None and solution.status is Status.OPTIMAL
            with self._lock:
                self._size = min(max(self._size * (1.03 if solved else 0.88), 2), 12)
        if calls and all(_same_stay(calls[k, v], schedule[k][v]) for k, v in part.calls):
            return None
        return calls

    def _domains(self, schedule: Schedule, part: Neighbourhood) -> dict[Key, Domain | Call]:
        domains: dict[Key, Domain | Call] = {
            (stage, vessel): call
            for stage, calls in enumerate(schedule)
            for vessel, call in enumerate(calls)
        }
        first = min(schedule[stage][vessel].start for stage, vessel in part.calls) - part.reach
        last = max(schedule[stage][vessel].departure for stage, vessel in part.calls) + part.reach
        for stage, vessel in part.calls:
            call = schedule[stage][vessel]
            window = useful_window(self.problem, stage, vessel)
            window = window._replace(
                first_start=max(first, call.start - 3 * part.reach),
                last_leave=min(last, call.departure + 3 * part.reach),
                longest=min(window.longest, 2 * len(call.cranes) + part.reach),
            )
            domains[stage, vessel] = open_domain(
                self.problem.choices, stage, vessel, window
            ).including(call)
        if any(stage == 0 for stage, _ in part.calls):
            self._open_buffers(schedule, domains, first, last)
        return domains

    def _open_buffers(
        self, schedule: Schedule, domains: dict[Key, Domain | Call], first: int, last: int
    ) -> None:
        """Let the buffers that are in the way give way, though their calls stay."""
        period = self.problem.choices.period
        for vessel, call in enumerate(schedule[0]):
            in_the_way = (
                call.start < last and first < call.release
            ) or call.release > first + period
            if isinstance(domains[0, vessel], Call) and in_the_way and self.problem.choices.buffers:
                domains[0, vessel] = Domain(
                    np.array([call.start]), np.array([call.end]), np.array([call.position])
                )

    def _around(self, schedule: Schedule, stage: int, violations: list[Violation]) -> Neighbourhood:
        """The vessels of some broken rows, and more of their neighbours each time it fails."""
        failures = self._failures.get(stage, 0)
        chosen: dict[int, None] = {}
        for index in self._random.permutation(len(violations)):
            blamed = self._vessels_of(violations[index]) or [
                int(self._random.integers(len(schedule[0])))
            ]
            blamed = [int(vessel) for vessel in self._random.permutation(blamed)[: 3 + failures]]
            chosen |= dict.fromkeys(
                blamed + self._nearest(schedule[stage], blamed[0], failures + 1)
            )
            if len(chosen) >= 5 or failures:
                break
        # A row may tie a scenario to the baseline, or to other scenarios.
        stages = (
            [stage]
            if failures < 3
            else list(dict.fromkeys([stage, 0, *range(len(schedule) * (failures > 6))]))
        )
        return Neighbourhood(
            [(k, vessel) for k in stages if k in self.problem.open_stages for vessel in chosen],
            2 + 3 * failures + failures**2,
        )

    def _anywhere(self, schedule: Schedule, stage: int) -> Neighbourhood:
        calls = schedule[stage]
        delays = np.array(
            [
                v.delay(c.start, c.departure)
                for v, c in zip(self.problem.instance.vessels, calls, strict=True)
            ]
        )
        seed = int(self._random.choice(len(calls), p=(delays + 1) / (delays + 1).sum()))
        vessels = self._nearest(calls, seed, round(self._size * (1 if stage else 0.8)))
        return Neighbourhood(
            [(stage, vessel) for vessel in vessels], int(self._random.integers(2, 7))
        )

    def _nearest(self, calls: Sequence[Call], seed: int, count: int) -> list[int]:
        starts, ends = np.array([(call.start, call.departure) for call in calls]).T
        positions = np.array([call.position for call in calls])
        distance = np.maximum(starts - ends[seed], starts[seed] - ends).clip(
            -2
        ) + self._random.uniform(0, 4, len(calls))
        distance += np.abs(positions - positions[seed]) / (
            2 * self.problem.instance.vessels[seed].length
        )
        distance[seed] = -math.inf
        return [int(vessel) for vessel in np.argsort(distance)[:count]]

    def _stage_of(self, violation: Violation) -> int:
        return (
            violation.stage.index
            if violation.stage
            else int(self._random.choice(self.problem.open_stages))
        )

    def _vessels_of(self, violation: Violation) -> list[int]:
        index = self.problem.instance.index
        return [index[name] for name in violation.vessels if name in index]


def _breach(candidate: Candidate, stage: int | None = None) -> float:
    """How far the rows are broken, in one stage or in all."""
    violations = candidate.verdict.violations
    return round(
        sum(
            v.excess
            for v in violations
            if stage is None or v.stage is None or v.stage.index == stage
        ),
        6,
    )


def _same_stay(one: Call, two: Call) -> bool:
    return (one.position, one.start, one.cranes) == (two.position, two.start, two.cranes)
