"""What is known about a program: its best verified solution and the bound that can be believed."""

from math import inf

import numpy as np

from quayplan.milp.backend import Solution, Status
from quayplan.milp.program import HUGE, TOLERANCE, Floats, Program

ABSOLUTE_GAP = 1e-6
"""A bound this near the objective proves it, whatever the relative gap."""


class Evidence:
    """Takes a solver's claims, and keeps those that hold."""

    def __init__(self, program: Program, gap: float) -> None:
        self.program = program
        self.gap = gap
        self.values: Floats | None = None
        self.objective = inf
        self.infeasible = False
        self._bounds: list[float] = []

    @property
    def bound(self) -> float:
        """The best bound that no verified solution contradicts, or -inf."""
        believed = [bound for bound in self._bounds if not self.contradicts(bound)]
        return min(max(believed, default=-inf), self.objective)

    @property
    def proven(self) -> bool:
        return self.values is not None and self._closes(self.objective, self.bound)

    def offer(self, values: Floats) -> float | None:
        """Keep a solution if it holds and is the best so far. Give its objective if it holds."""
        verified = _verify(self.program, values)
        if verified is None:
            return None
        objective = self.program.objective(verified)
        if objective < self.objective:
            self.values, self.objective = verified, objective
        return objective

    def contradicts(self, bound: float) -> bool:
        return bound > self.objective + _noise(self.objective)

    def is_beaten_by(self, objective: float) -> bool:
        return objective < inf and objective + _noise(objective) < self.objective

    def weigh(self, answer: Solution) -> str | None:
        """Take in a solver's last word. If some of it does not hold, say what."""
        if answer.status is Status.INFEASIBLE:
            self.infeasible = self.values is None
            return None if self.infeasible else "it called a model infeasible that has a solution"
        bound, doubt = usable_bound(answer.bound), None
        if answer.values is not None:
            objective = self.offer(answer.values)
            if objective is None:
                doubt = "its solution breaks a row or a bound"
            elif answer.status is Status.OPTIMAL:
                bound, doubt = self._optimum(answer.values, objective, bound)
        elif answer.status in (Status.OPTIMAL, Status.FEASIBLE):
            return "it claimed a solution but gave none"
        if self.contradicts(bound):
            return "its bound is above the objective of a known solution"
        self._bounds.append(bound)
        return doubt

    def solution(self, warning: str | None) -> Solution:
        if self.values is None and self.infeasible:
            return Solution(Status.INFEASIBLE, warning=warning)
        if self.proven:
            closed = max(self.bound, self.objective - self.gap * abs(self.objective))
            return Solution(Status.OPTIMAL, self.values, self.objective, closed, warning)
        status = Status.UNKNOWN if self.values is None else Status.FEASIBLE
        objective, bound = finite_or_none(self.objective), finite_or_none(self.bound)
        return Solution(status, self.values, objective, bound, warning)

    def _optimum(self, raw: Floats, objective: float, bound: float) -> tuple[float, str | None]:
        """The bound that a claim of optimality gives, when rounding `raw` gave `objective`."""
        claimed = self.program.objective(raw)
        bound = claimed - self.gap * abs(claimed) if bound == -inf else min(bound, claimed)
        if objective - claimed > _noise(objective):
            return bound, "its optimum is not whole where it should be"
        # Solvers spend their tolerance on the objective: 8.999999 proves 9.
        if self._closes(claimed, bound):
            bound = max(bound, objective - (claimed - bound))
        return bound, None

    def _closes(self, objective: float, bound: float) -> bool:
        return objective - bound <= self.gap * abs(objective) + ABSOLUTE_GAP


class Reports:
    """What one call of a solver has said of its incumbent and its bound, short of a proof."""

    def __init__(self, objective: float) -> None:
        self.objective = objective
        self.bound = -inf

    def hear(self, objective: float | None, bound: float | None) -> None:
        """A solver that is stopped may empty its tree, and give its incumbent as the bound."""
        if objective is not None:
            self.objective = min(self.objective, objective)
        bound = usable_bound(bound)
        if self.objective == inf or abs(bound - self.objective) > _noise(self.objective):
            self.bound = max(self.bound, bound)


def usable_bound(bound: float | None) -> float:
    """Solvers say "no bound" with huge numbers of either sign; here it is -inf."""
    return float(bound) if bound is not None and abs(bound) < 1e3 * HUGE else -inf


def finite_or_none(value: float) -> float | None:
    return value if abs(value) < inf else None


def _noise(objective: float) -> float:
    return TOLERANCE * max(1.0, abs(objective))


def _verify(program: Program, values: Floats) -> Floats | None:
    if not np.isfinite(values).all():
        return None
    rounded = np.where(program.integer, np.round(values), values)
    clipped = np.clip(rounded, program.lower, program.upper)
    if np.any(np.abs(clipped - rounded) > TOLERANCE):
        return None
    verified = np.where(program.integer, rounded, clipped) + 0.0  # adding 0.0 turns -0.0 into 0.0
    return None if len(program.violated(verified)) else verified
