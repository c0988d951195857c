"""The best checked schedule so far, and what is proven about the problem."""

import math
import threading
import time
from collections.abc import Collection, Iterable

import attrs

from quayplan.checking.verdict import Verdict
from quayplan.domain.plan import Draft, Schedule
from quayplan.domain.violation import Violation
from quayplan.milp.backend import Usage
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

PROOF_GAP = 1e-6


@attrs.frozen
class Candidate:
    schedule: Schedule
    verdict: Verdict
    value: float
    found_by: str = ""
    """The part of a method that made the schedule."""

    def rank(self, slack: float = 0.0) -> tuple[int, float]:
        return len(self.verdict.violations), self.value * (1 + slack)


class Incumbent:
    """Methods hand in their findings here. Nothing is kept without passing the checker."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.found: Candidate | None = None
        self.bound = 0.0
        """A proven lower bound on the problem's measure; inf if no plan exists."""
        self.proved_by = ""
        """What gave the highest bound."""
        self.total_bound = 0.0
        """A proven lower bound on the expected total."""
        self.good_enough = -math.inf
        """A value at which the caller needs nothing better."""
        self.useless_from = math.inf
        """A bound at which the caller has no more use for the problem."""
        self.goal: float | None = None
        """A service level to come as near to as can be, before the value counts at all."""
        self.suspects: set[tuple[int, int]] = set()
        """The (stage, vessel) pairs that a method could not place, where no plan was found."""
        self.clash: set[tuple[int, int]] = set()
        """Calls that are proven not to fit together, if fewer than all."""
        self.broken: tuple[Violation, ...] = ()
        """What the schedule that came nearest to a plan breaks, of the rules that are rows."""
        self.draft: Draft | None = None
        """Calls that fit together by the rules' data. A method may start from them."""
        self.focus: Collection[int] | None = None
        """The vessels whose calls are worth changing, if not all. A method may keep to them."""
        self.idle_moves = 0.0
        """For each call in focus: the moves of a search that have lately brought nothing."""
        self.patience = math.inf
        """The idle moves after which a search may end."""
        self.overtime: Iterable[Run] = ()
        """The runs in which a search may go on, once its own is over."""
        self.checking_seconds = 0.0
        self.checking_usage: list[Usage] = []
        """What checks have asked of the solver, and no run has counted yet."""
        self._lock = threading.Lock()

    @property
    def value(self) -> float:
        return self.found.value if self.found else math.inf

    @property
    def is_awaited(self) -> bool:
        """Whether someone waits for a good answer, and has no use for a proof."""
        return self.patience < math.inf

    @property
    def infeasible(self) -> bool:
        return self.found is None and self.bound == math.inf

    @property
    def proven(self) -> bool:
        return self.found is not None and self._within(self.value, PROOF_GAP)

    @property
    def contradicted(self) -> bool:
        """Whether the checked schedule beats a bound, which was then no proof."""
        return self.found is not None and (
            beats(self.found.value, self.bound)
            or beats(self.found.verdict.costs.expected.total, self.total_bound)
        )

    @property
    def settled(self) -> bool:
        """Whether a method can stop."""
        return self.bound >= self.useless_from or (
            self.found is not None
            and not self._shortfall(self.found)
            and self.would_settle(self.value)
        )

    def would_settle(self, value: float) -> bool:
        gap = max(self.problem.config.solve.gap, PROOF_GAP)
        return self._within(value, gap) or value <= self.good_enough

    def _within(self, value: float, gap: float) -> bool:
        return value - self.bound <= gap * abs(value) + 1e-9

    def offer(self, schedule: Schedule, by: str = "") -> Candidate:
        """Finish, check and price a schedule, and keep it if it is the best that passes.

        `by` names what found it, for the plan's `run`; by default that is the method.
        """
        began = time.monotonic()
        candidate = attrs.evolve(self.finished(schedule), found_by=by)
        self.checking_seconds = time.monotonic() - began
        self.keep(candidate)
        return candidate

    def keep(self, candidate: Candidate) -> None:
        """Keep a candidate that was judged under this problem's rules, if it is the best."""
        by_rows = {rule.name for rule in self.problem.row_rules}
        broken = tuple(fault for fault in candidate.verdict.violations if fault.rule in by_rows)
        with self._lock:
            if broken and (not self.broken or len(broken) <= len(self.broken)):
                self.broken = broken
            if not candidate.verdict.violations and (
                self.found is None
                or (self._shortfall(candidate), candidate.value)
                < (self._shortfall(self.found), self.value)
            ):
                self.found = candidate

    def _shortfall(self, candidate: Candidate) -> float:
        level = candidate.verdict.service_level
        return 0.0 if self.goal is None or level >= self.goal - 1e-12 else self.goal - level

    def prove(self, bound: float, on_total: bool = False, by: str = "") -> None:
        """Record a lower bound for the whole problem: on its measure, or on the total."""
        with self._lock:
            if bound > self.bound:
                self.bound, self.proved_by = bound, by
            if on_total or self.problem.is_expected:
                self.total_bound = max(self.total_bound, bound)

    def finished(self, schedule: Schedule) -> Candidate:
        """The schedule as it would be kept."""
        return self.as_finished(schedule)

    def as_finished(self, schedule: Schedule) -> Candidate:
        """Apply every finishing step; where steps can do harm, keep only those that do none."""
        careful = bool(self.problem.row_rules) or not self.problem.is_expected
        last = self.judged(schedule) if careful else None
        for finish in self.problem.finishing_steps():
            for finished in finish(schedule):
                given = self.problem.baseline
                finished = finished if given is None else [given, *finished[1:]]
                if last and self._may_harm(last, finished):
                    last = last if last.schedule is schedule else self.judged(schedule, last)
                    if (trial := self.judged(finished, last)).rank() > last.rank(1e-9):
                        continue
                    last = trial
                schedule = finished
        return last if last and last.schedule is schedule else self.judged(schedule, last)

    def _may_harm(self, before: Candidate, finished: Schedule) -> bool:
        """A step heeds the rules' data and the expected total, but no rule's own rows.

        It may also leave the buffers for a later step to mend, which such rows could refuse.
        """
        for rule in self.problem.row_rules:
            findings = before.verdict.of_rows.get(rule.name)
            if not findings or findings.read & {"release", "buffer_cranes"}:
                return True
            if not findings.hold_for(finished):
                return True
        return not self.problem.is_expected

    def judged(self, schedule: Schedule, like: Candidate | None = None) -> Candidate:
        """Check and price a schedule as it is. `like` is a similar one, which saves work."""
        verdict = self.problem.judge(schedule, like.verdict if like else None)
        for name, found in verdict.of_rows.items():
            if found.usage.calls and not (like and like.verdict.of_rows.get(name) is found):
                self.checking_usage.append(found.usage)
        return Candidate(schedule, verdict, self.problem.measure.value(verdict.costs))


def beats(value: float, bound: float) -> bool:
    """Whether the value is below the bound by more than solvers' tolerances explain."""
    return bound > value * (1 + 10 * PROOF_GAP) + 1e-6
