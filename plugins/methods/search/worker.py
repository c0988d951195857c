"""One schedule under search, as Python sees it."""

from collections.abc import Sequence

import numpy as np

from quayplan.plan import Call
from quayplan.plugins.methods.search import anneal
from quayplan.plugins.methods.search.layout import Array, Calls, Task, Terms, new_search
from quayplan.plugins.methods.search.terms import hold_baseline


class Worker:
    def __init__(self, terms: Terms, longest: int, halt: Array, baseline: Sequence[Call]) -> None:
        self.search = new_search(terms._replace(weights=terms.weights.copy()), longest, halt)
        hold_baseline(self.search, baseline)
        self.found = Calls(self.search.calls, self.search.gangs)
        self.total = np.inf
        self.stale = np.ones(len(terms.vessels), np.bool_)
        """The vessels whose calls may differ from those of the best schedule."""
        self._baseline, self._vessels = baseline, 0
        self._understudy: Worker | None = None

    @property
    def complete(self) -> bool:
        return bool(self.found.calls["placed"].all())

    def moves_per_sweep(self, task: Task) -> int:
        scenarios = len(self.search.resting) - 1 - int(self.search.resting.sum())
        baseline = task.baseline_moves * (self.search.terms.first_stage == 0)
        return task.vessels * (baseline + scenarios * task.scenario_moves)

    def focus_on(self, vessels: Array) -> None:
        """Choose the vessels that the next tasks may change."""
        self._vessels = len(vessels)
        self.search.focus[: len(vessels)] = vessels
        self.search.in_focus[:] = False
        self.search.in_focus[vessels] = True

    def adopt(self, donor: Calls, vessels: Array) -> None:
        self.focus_on(vessels)
        self.perform(Task(anneal.ADOPT, self._vessels), donor)

    def absorb(self, donor: Calls, vessels: Array) -> None:
        self.focus_on(vessels)
        self.perform(Task(anneal.ABSORB, self._vessels), donor)

    def reweigh(self, weights: Array, vessels: Array, resting: Array | None = None) -> None:
        """Weigh these vessels' stages anew. `resting` ones stay as they are until the next time."""
        self.search.terms.weights[:] = weights
        self.search.resting[:] = False
        if resting is not None:
            self.search.resting[resting] = True
        self.focus_on(vessels)
        self.perform(Task(anneal.ANNEAL, self._vessels, sweeps=1))

    def understudy(self) -> "Worker":
        """A second worker, with the same calls, that shares this one's weights and prices."""
        search = self.search
        if self._understudy is None:
            self._understudy = Worker(
                search.terms, search.gangs.shape[2], search.halt, self._baseline
            )
        other = self._understudy
        other.search = other.search._replace(
            terms=search.terms, resting=search.resting, tolls=search.tolls
        )
        other.adopt(self.found, np.arange(len(self.stale)))
        return other

    def perform(self, task: Task, donor: Calls | None = None) -> None:
        self.total = anneal.perform(self.search, donor or self.found, task)
