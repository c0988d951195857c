"""One schedule under search, as Python sees it."""

from collections.abc import Sequence

import numpy as np

from quayplan.domain.plan import Call, Draft, Schedule
from quayplan.plugins.methods.arrays.layout import NEVER, Array, Terms
from quayplan.plugins.methods.arrays.rows import Rows
from quayplan.plugins.methods.search import anneal
from quayplan.plugins.methods.search.layout import Calls, Parameters, Search, Task, new_search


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
        moves_cost = terms.vessels["move_cost"].any() or terms.vessels["move_rate"].any()
        self.is_tied = self.spans_stages or bool(
            moves_cost and terms.coupled and not terms.first_stage
        )
        """Whether a change in one stage alone may cost more than the same change in all."""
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


def longest_stay(terms: Terms) -> int:
    """The most steps of work that a good call can need."""
    vessels, visits = terms.vessels, terms.visits
    if (
        not len(vessels)
        or len(terms.partners)
        or terms.has_rows
        or terms.moments["leave_cost"].any()
    ):
        return terms.total_steps
    work = visits["workload"].max(axis=0) * terms.places["work_factor"].max(axis=1)
    slowest = np.ceil(work / terms.output[vessels["min_cranes"]]).max()
    planned = (vessels["expected_end"] - visits["earliest_start"][0]).max()
    slowest = max(slowest, terms.handling.max(), vessels["least_time"].max())
    if terms.paced:
        starts = np.arange(terms.total_steps + 1)
        ends = (np.searchsorted(clock, clock + slowest) for clock in terms.paces["clock"])
        slowest = max((end - starts).max() for end in ends) + vessels["before"].max()
    slowest += np.count_nonzero(terms.moments["given_gang"], axis=1).max()
    # A baseline call may stay on to leave when it was announced to.
    prices = terms.moments["baseline_leave_cost"]
    told = np.where(prices.any(axis=1), prices.argmin(axis=1) - visits["earliest_start"][0], 0)
    planned = max(planned, told.max())
    return int(min(terms.total_steps, max(slowest, planned, 1) + 8))


def hold_baseline(search: Search, baseline: Sequence[Call]) -> None:
    """Enter a given baseline: the scenarios are priced against it, but it takes no room."""
    for vessel, call in enumerate(baseline):
        search.calls[0, vessel] = _record(call, call.start, call.departure)
        search.prospects["buffer_end"][vessel] = call.release
        cover = search.forecasts["cover"][vessel]
        for step in range(max(call.start, 0), min(call.release, len(cover))):
            cover[step] = call.cranes_at(step) + call.buffer_cranes_at(step)


def to_schedule(found: Calls, held: Array | None = None) -> Schedule:
    """`held` gives the baseline's buffer cranes, by vessel."""

    def call(record: tuple[int, ...], stage: int, vessel: int) -> Call:
        _, position, start, end, leave, hold, *_ = record
        spare = [0] * (hold - start) if held is None else held[vessel, : hold - start].tolist()
        return Call(
            position=position,
            start=start,
            cranes=found.gangs[stage, vessel, : end - start].tolist(),
            leave=leave if leave != end else None,
            buffer_end=None if stage else hold,
            buffer_cranes=None if stage else tuple(spare),
        )

    return [
        [call(record, stage, vessel) for vessel, record in enumerate(records.tolist())]
        for stage, records in enumerate(found.calls)
    ]


def from_schedule(schedule: Draft, into: Calls, first_stage: int, holding: Array) -> None:
    """The vessels that are `holding` have rows about their buffers, so those stay as they are."""
    for stage, calls in list(enumerate(schedule))[first_stage:]:
        for vessel, call in enumerate(calls):
            if call is None:
                continue
            hold = call.release if holding[vessel] else call.departure
            into.calls[stage, vessel] = _record(call, call.end, hold)
            into.gangs[stage, vessel, : len(call.cranes)] = call.cranes
            if holding[vessel] and stage == 0:
                into.calls["last_release"][0, vessel] = hold


def _record(call: Call, end: int, hold: int) -> tuple[int, ...]:
    return 1, call.position, call.start, end, call.departure, hold, NEVER, 0
