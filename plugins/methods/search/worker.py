"""One schedule under search, as Python sees it."""

from collections.abc import Sequence

import numpy as np

from quayplan.domain.plan import Call
from quayplan.plugins.methods.arrays.layout import Array, Terms
from quayplan.plugins.methods.arrays.rows import Rows
from quayplan.plugins.methods.search import anneal
from quayplan.plugins.methods.search.layout import Calls, Task, new_search
from quayplan.plugins.methods.search.parameters import Parameters
from quayplan.plugins.methods.search.schedules import hold_baseline


class Worker:
    def __init__(
        self,
        terms: Terms,
        parameters: Parameters,
        rows: Rows,
        longest: int,
        halt: Array,
        baseline: Sequence[Call],
    ) -> None:
        """`rows` are those with every call absent."""
        terms = terms._replace(weights=terms.weights.copy())
        self.search = new_search(terms, parameters, rows, longest, halt)
        hold_baseline(self.search, baseline)
        self.found = Calls(self.search.calls, self.search.gangs)
        self.total = np.inf
        self.stale = np.ones(len(terms.vessels), np.bool_)
        """The vessels whose calls may differ from those of the best schedule."""
        self._rows, self._baseline, self._vessels = rows, baseline, 0
        self.spans_stages = bool(rows.rows["spans_stages"][rows.rows["defines"] < 0].any())
        """Whether a hard row ties stages together."""
        self._twin: Worker | None = None

    @property
    def complete(self) -> bool:
        return bool(self.found.calls["placed"].all())

    @property
    def breaks_rows(self) -> bool:
        return bool(self.search.rows.totals["broken"][0])

    def moves_per_sweep(self, task: Task) -> int:
        scenarios = int(np.count_nonzero(~self.search.frozen[1:]))
        baseline = task.baseline_moves * (
            not (self.search.terms.first_stage or self.search.frozen[0])
        )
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

    def reweigh(self, weights: Array, vessels: Array, frozen: Array | None = None) -> None:
        """Weigh these vessels' stages anew. `frozen` ones stay as they are until the next time."""
        self.search.terms.weights[:] = weights
        self.search.frozen[:] = False
        if frozen is not None:
            self.search.frozen[frozen] = True
        self.focus_on(vessels)
        self.perform(Task(anneal.ANNEAL, self._vessels, sweeps=1))

    def twin(self) -> "Worker":
        """A second worker, with the same calls, that shares this one's weights and prices."""
        search = self.search
        if self._twin is None:
            self._twin = Worker(
                search.terms,
                search.parameters,
                self._rows,
                search.gangs.shape[2],
                search.halt,
                self._baseline,
            )
        other = self._twin
        other.search = other.search._replace(
            terms=search.terms, frozen=search.frozen, duals=search.duals
        )
        other.search.rows.rows["weight"] = search.rows.rows["weight"]
        other.adopt(self.found, np.arange(len(self.stale)))
        return other

    def perform(self, task: Task, donor: Calls | None = None) -> None:
        self.total = anneal.perform(self.search, donor or self.found, task)
