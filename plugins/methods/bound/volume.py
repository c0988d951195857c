"""Raises the bound by the volume algorithm, and uses its prices to cut a MILP's domains."""

import math
import os

import numpy as np

from quayplan.choices import Choices
from quayplan.formulation import Domain
from quayplan.plugins.methods import compiled
from quayplan.plugins.methods.bound.layout import Prices, new_marks, new_relaxation
from quayplan.plugins.methods.bound.prices import Step, take_step
from quayplan.plugins.methods.search.terms import terms_of
from quayplan.relaxation import Key
from quayplan.run import Run

U = dict(cranes=3.0, setups=1.0, blend=0.1, minblend=0.003, f=0.1, grow=1.1, shrink=0.66, reds=20, period=100, slow=0.01, target=0.05)
for item in os.environ.get("TUNEB", "").split():
    k, v = item.split("="); assert k in U; U[k] = float(v)


def load(run: Run) -> None:
    """Compile the kernels, or read them from the cache."""
    if not take_step.signatures:  # type: ignore[attr-defined]
        sample = Volume(compiled.sample_choices())
        compiled.load(take_step, (sample.relaxed, sample.no_marks, Step()), "the bound", run)


class Volume:
    def __init__(self, choices: Choices) -> None:
        self.halt = np.zeros(1, np.bool_)
        self.relaxed = new_relaxation(choices, terms_of(choices), self.halt)
        self.no_marks = new_marks(self.relaxed.terms, wanted=False)
        self.value = -math.inf
        self.steps = 0
        self._pace, self._blend, self._misses = U["f"], U["blend"], 0
        self._value_at_review = -math.inf
        self._last = -math.inf

    @property
    def bound(self) -> float:
        """The best value, less a margin for rounding in its sums."""
        return max(self.value * (1 - 1e-10) - 1e-7, 0.0)

    @property
    def converged(self) -> bool:
        return self._pace < 1e-5 or self.value == math.inf

    def step(self, known: float) -> None:
        """One step towards `known`, the cost of a plan."""
        relaxed = self.relaxed
        scales = np.array([1.0, U["cranes"], U["setups"]])
        if self.steps == 0:
            value = take_step(relaxed, self.no_marks, Step(blend=1.0))
        else:
            if self.steps % 5 == 1:
                self._norm = float(scales @ self._norms())
            target = min(known, max(self.value, relaxed.terms.unit) * 2)
            length = self._pace * max(target - self.value, 1e-3 * target) / max(self._norm, 1e-9)
            value = take_step(relaxed, self.no_marks, Step(*(length * scales), blend=self._blend))
        if self.halt[0]:
            return  # The vessels were cut short, so the value proves nothing.
        self.steps += 1
        if value > self.value + 1e-9 * abs(value):
            self.value, self._misses = value, 0
            self.relaxed = relaxed._replace(centre=relaxed.trial, trial=relaxed.centre)
            self._pace = min(self._pace * U["grow"], 2.0)
        else:
            self._misses += 1
            if self._misses >= U["reds"]:
                self._pace, self._misses = self._pace * U["shrink"], 0
        if self.steps % U["period"] == 0:
            if self.value - self._value_at_review < U["slow"] * self.value:
                self._blend = max(self._blend / 2, U["minblend"])
            self._value_at_review = self.value

    def _norms(self) -> list[float]:
        """The squared excess of the rows whose price is free to follow it."""
        relaxed, weights = self.relaxed, self.relaxed.terms.weights
        norms = []
        for name, centre, excess in zip(Prices._fields, relaxed.centre, relaxed.excess, strict=True):
            free = (excess > 0) | (centre > 0)
            if name == "setups":
                free &= (excess < 0) | (centre < weights[:, None] * relaxed.terms.setup_cost)
                free, excess = free.swapaxes(0, 1), excess.swapaxes(0, 1)
            squares = (excess * excess * free).reshape(len(weights), -1).sum(axis=1)
            norms.append(float(squares @ weights))
        return norms

    def domains(self, known: float, run: Run) -> dict[Key, Domain]:
        """For each call, the stays and positions that a plan of cost `known` or less can have."""
        relaxed, marks = self.relaxed, new_marks(self.relaxed.terms, wanted=True)
        slack = known * (1 + 1e-9) + 1e-6 - take_step(relaxed, marks, Step())
        domains = {}
        for vessel in range(len(relaxed.terms.vessels)):
            run.watch()
            marks.stays[:] = marks.positions[:] = False
            marks.excess[:] = math.inf
            take_step(relaxed, marks, Step(marked=vessel, slack=max(slack, 0.0)))
            for stage, (stays, positions) in enumerate(zip(marks.stays, marks.positions, strict=True)):
                domains[stage, vessel] = Domain(*np.nonzero(stays), np.flatnonzero(positions))
        return domains
