"""Moves the prices by the volume algorithm of Barahona and Anbil."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quayplan import Call, Choices
from quayplan.formulation.tracing.rows import TracedRows
from quayplan.plugins.methods.arrays.duals import DualPrices
from quayplan.plugins.methods.arrays.layout import Array
from quayplan.plugins.methods.arrays.rows import Rows
from quayplan.plugins.methods.arrays.terms import max_call_cost, sample_choices, terms_of
from quayplan.plugins.methods.bound.cuts import Cliques, with_distance_cuts
from quayplan.plugins.methods.bound.layout import (
    Prices,
    Relaxation,
    give_baseline,
    new_marks,
    new_relaxation,
)
from quayplan.plugins.methods.bound.multipliers import Multipliers
from quayplan.plugins.methods.bound.pools import pool_cuts
from quayplan.plugins.methods.bound.prices import Step, take_step
from quayplan.plugins.methods.jit import compiler
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key

_SCALES = np.array([1.0, 2.0, 1.0, 30.0])
"""How fast the prices of cells, cranes, setups and moves change, relative to each other."""
_FIRST_BLEND, _LAST_BLEND, _BLEND_HALF_LIFE = 0.2, 0.007, 50
_MOST_PATIENCE, _PATIENCE_GROWTH = 16, 1 / 40
"""After so many steps without a gain, the pace slows. At first, one is enough."""
_SLOWEST_PACE = 1e-4
_MOST_REMEMBERED_CALLS = 5_000_000
_CLIQUES_EVERY, _CLIQUES_MEMORY, _PACE_FOR_CLIQUES = 80, 160, 0.005
_CLIQUE_ROUNDS, _CLIQUE_GAIN = 4, 0.01
"""Cliques are renewed while so many rounds close this share of the gap."""


class Guide(NamedTuple):
    """All prices are for a call that counts in full, whatever its stage's weight."""

    duals: DualPrices
    relaxed: Relaxation
    """Its priced rows hold their multipliers."""
    in_cranes: Array
    """By stage and step: the part of the rows' prices that `duals` has as that of a crane."""
    own_rows: Rows
    """Those that have no multipliers, since each call keeps them by itself."""

    def row_prices(self, stage: int, vessels: Array) -> tuple[Array, Array, Array]:
        """What the rows' multipliers charge these vessels.

        That is for starting, ending and leaving at each step, for each position, and for each
        size of gang in each step.
        """
        shared, terms = self.relaxed, self.relaxed.terms
        own = shared._replace(
            event_prices=np.zeros(shared.event_prices.shape),
            place_prices=np.zeros(shared.place_prices.shape),
            gang_prices=np.zeros(shared.gang_prices.shape),
            gang_floors=np.zeros(shared.gang_floors.shape),
        )
        marks, found = new_marks(terms, wanted=False), []
        for vessel in vessels.tolist():
            take_step(own, marks, Step(tabulated=stage * len(terms.vessels) + vessel))
            tables = own.event_prices, own.place_prices, own.gang_prices
            found.append([table[stage].copy() for table in tables])
        events, places, gangs = map(np.stack, zip(*found, strict=True))
        gangs[:, : terms.total_steps] -= np.outer(self.in_cranes[stage], np.arange(gangs.shape[2]))
        events[:, :, 2] += events[:, :, 3]  # It is taken to need no buffer.
        weight = max(terms.weights[stage], 1e-12)
        return events[:, :, :3] / weight, places / weight, gangs / weight


def load(run: Run) -> None:
    """Compile the kernels, or read them from the cache."""
    if not compiler.is_ready(take_step):
        sample = Volume(sample_choices())
        compiler.load(take_step, (sample.relaxed, sample.no_marks, Step()), "the bound", run)


class Volume:
    def __init__(
        self,
        choices: Choices,
        traced: TracedRows | None = None,
        baseline: Sequence[Call] | None = None,
    ) -> None:
        """With a given `baseline`, the bound leaves out what that costs by the rules' data."""
        traced = traced or TracedRows.joined([], choices.sizes["stage"])
        terms, self.halt = (
            terms_of(choices, int(baseline is not None), traced),
            np.zeros(1, np.bool_),
        )
        terms.vessels["min_cranes"] = choices.smallest_gangs
        parts = [with_distance_cuts(traced, choices), pool_cuts(choices, terms)]
        traced = TracedRows.joined(parts, choices.sizes["stage"])
        terms = terms._replace(has_rows=len(traced.upper) > 0)
        self._rows = rows = Multipliers(traced, terms)
        self.relaxed = new_relaxation(choices, terms, rows.exact, rows.priced, self.halt)
        give_baseline(self.relaxed, baseline or ())
        self.no_marks = new_marks(self.relaxed.terms, wanted=False)
        memory = min(_CLIQUES_MEMORY, _MOST_REMEMBERED_CALLS // max(terms.visits.size, 1))
        self.steps, self._history = 0, deque[Array](maxlen=memory)
        self._values_at_renewals: list[float] = []
        self._value, self._cliques = -math.inf, Cliques(terms)
        self._pace, self._misses, self._norm = 0.1, 0, 1.0
        self._max_plan_cost = 2.01 * len(choices.instance.vessels) * max_call_cost(choices)
        self._max_plan_cost += 1.01 * np.maximum(traced.most_costs(), 0).sum()
        self._length = 1.0

    @property
    def bound(self) -> float:
        """The best value, less a margin for rounding; inf if it is more than any plan can cost."""
        if self._value > self._max_plan_cost:
            return math.inf
        return max(self._value * (1 - 1e-10) - 1e-7, 0.0)

    @property
    def converged(self) -> bool:
        return self._pace < _SLOWEST_PACE or self.bound == math.inf

    def step(self, known: float) -> None:
        """Move towards `known`, the cost of a plan."""
        if self.steps >= _CLIQUES_MEMORY and self.steps % _CLIQUES_EVERY == 0:
            self._renew_cliques(known)
        relaxed = self.relaxed
        step = self._next_step(known)
        value = self._move_rows(step.cells) + take_step(relaxed, self.no_marks, step)
        if self.halt[0]:
            return  # The vessels were cut short, so the value proves nothing.
        self.steps += 1
        self._history.append(relaxed.rectangles.copy())
        self._cliques.blend(step.blend)
        self._rows.blend(step.blend)
        if value == math.inf or value > self._value + 1e-9 * abs(value):
            self._value, self._misses = value, 0
            self.relaxed = relaxed._replace(centre=relaxed.trial, trial=relaxed.centre)
            self._rows.centre = self._rows.trial
            self._cliques.all["centre"] = self._cliques.all["price"]
            self._pace = min(self._pace * 1.1, 2.0)
        else:
            self._misses += 1
            if self._misses >= min(1 + self.steps * _PATIENCE_GROWTH, _MOST_PATIENCE):
                self._pace, self._misses = self._pace * 0.66, 0

    def _renew_cliques(self, known: float) -> None:
        values = self._values_at_renewals
        gain = self._value - values[-_CLIQUE_ROUNDS] if len(values) >= _CLIQUE_ROUNDS else math.inf
        terms, gap = self.relaxed.terms, known - self._value
        if terms.exclusive and len(terms.vessels) > 1 and gain > _CLIQUE_GAIN * gap > 0:
            values.append(self._value)
            self.relaxed = self._cliques.renew(self.relaxed, list(self._history))
            self._pace = max(self._pace, _PACE_FOR_CLIQUES)

    def _move_rows(self, length: float) -> float:
        return self._rows.move(length) - self._cliques.move(length)

    def _next_step(self, known: float) -> Step:
        if self.steps == 0:
            return Step(blend=1.0)
        if self.steps < 10 or self.steps % 10 == 0:
            in_rows = self._rows.norm(self._length) + self._cliques.norm()
            self._norm = max(float(_SCALES @ self._norms()) + in_rows, 1e-9)
        target = known if known < math.inf else 2 * max(self._value, self.relaxed.terms.unit)
        length = self._pace * max(target - self._value, 1e-3 * target) / self._norm
        self._length = max(length, 1e-9)
        blend = max(_FIRST_BLEND * 0.5 ** (self.steps / _BLEND_HALF_LIFE), _LAST_BLEND)
        return Step._make((*map(float, length * _SCALES), blend, -1, 0.0, -1))

    def _norms(self) -> list[float]:
        """The squared excess of the rows whose price is free to follow it."""
        relaxed, weights = self.relaxed, self.relaxed.terms.weights
        norms = []
        for name, centre, excess in zip(
            Prices._fields, relaxed.centre, relaxed.excess, strict=True
        ):
            free = (excess > 0) | (centre > 0)
            if name == "setups":
                free &= (excess < 0) | (centre < weights[:, None] * relaxed.terms.setup_cost)
                free, excess = free.swapaxes(0, 1), excess.swapaxes(0, 1)
            if name == "moves":
                most = np.outer(relaxed.terms.vessels["move_cost"], weights)[:, :, None] / 2
                free, excess = (
                    (np.sign(excess) * centre < most).swapaxes(0, 1),
                    excess.swapaxes(0, 1),
                )
            squares = (excess * excess * free).reshape(len(weights), -1).sum(axis=1)
            norms.append(float(squares @ weights))
        return norms

    def guide(self) -> Guide:
        relaxed, terms = self.relaxed, self.relaxed.terms
        weights = np.maximum(terms.weights, 1e-12)[:, None]
        cranes = relaxed.centre.cranes[:, terms.steps["folded"][: terms.total_steps]]
        in_rows = self._rows.crane_prices()
        sums = np.pad((cranes + in_rows) / weights, ((0, 0), (1, 1))).cumsum(axis=1)
        cells = self._cliques.add_to(relaxed.cell_sums) / weights[:, None]
        rows = relaxed.priced.rows.copy()
        rows["weight"] = self._rows.by_row()
        relaxed = relaxed._replace(priced=relaxed.priced._replace(rows=rows))
        return Guide(
            DualPrices(cells, np.ascontiguousarray(sums)), relaxed, in_rows, self._rows.exact
        )

    def promising(self, known: float, run: Run) -> Iterator[tuple[Key, tuple[Array, Array]]]:
        """For each call, masks of the stays and positions in plans that cost at most `known`."""
        relaxed, marks = self.relaxed, new_marks(self.relaxed.terms, wanted=True)
        self.halt[0] = False
        slack = known * (1 + 1e-9) + 1e-6 - self._move_rows(0) - take_step(relaxed, marks, Step())
        for vessel in range(len(relaxed.terms.vessels)):
            marks.stays[:] = marks.positions[:] = False
            marks.excess[:] = math.inf
            take_step(relaxed, marks, Step(marked=vessel, slack=max(slack, 0.0)))
            run.watch()
            for stage, masks in enumerate(zip(marks.stays, marks.positions, strict=True)):
                yield (stage, vessel), masks
