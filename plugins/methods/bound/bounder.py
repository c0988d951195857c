"""The bound as methods use it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from quayplan.formulation import Domain
from quayplan.plugins.methods.submodels.parts import cost_of_given_baseline, whole_domains
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key

if TYPE_CHECKING:
    from quayplan.plugins.methods.bound.volume import Guide, Volume

_MOST_MARKS = 100_000_000
_USEFUL_STEPS = 30
"""Before this, the prices are worth little as a bound or as a guide."""
_MOST_CELLS = 40_000_000


class Bounder:
    """Raises `best.bound`. It does nothing where memory would not do."""

    def __init__(self, best: Incumbent) -> None:
        self.best, sizes = best, best.problem.choices.sizes
        self._fits = sizes["stage"] * sizes["step"] * sizes["section"] <= _MOST_CELLS
        self._volume: Volume | None = None
        self._history: list[float] = []
        self.guide: Guide | None = None
        """The prices, as the search may read them while the ascent goes on."""
        self._marks = sizes["stage"] * sizes["vessel"] * sizes["step"] ** 2

    def halt(self) -> None:
        """Break off the step that another thread is taking."""
        if self._volume:
            self._volume.halt[0] = True

    @property
    def steps(self) -> int:
        return len(self._history)

    @property
    def can_improve(self) -> bool:
        return self._fits and not (self.best.settled or (self._volume and self._volume.converged))

    def step(self, cost: float) -> None:
        """Take one step of the ascent. `cost` is that of a schedule, less any given baseline's."""
        from quayplan.plugins.methods.bound.volume import Volume

        problem = self.best.problem
        if self._volume is None:
            self._volume = Volume(problem.choices, problem.tracing().rows, problem.baseline)
        self._volume.halt[0] = False
        self._volume.step(min(cost, self.best.value - self._given))
        self._history.append(self._volume.bound + self._given)
        self.best.prove(self._history[-1], on_total=True, by="lagrangian")

    def improve(
        self, run: Run, cost: Callable[[], float] = lambda: math.inf, usual: float = 1.0
    ) -> None:
        """Take steps while they pay; past the `usual` share of the run, only steep ones do.

        `cost` gives that of the search's latest schedule.
        """
        began, allowed = run.seconds, usual * run.remaining
        while self.can_improve and not run.over:
            known = min(cost() + self._given, self.best.value)
            if not self._pays((run.seconds - began) / allowed, known):
                break
            self.step(known - self._given)
            if self.steps % _USEFUL_STEPS == 0:
                self.publish()
        self.publish()

    def publish(self) -> None:
        """Renew `guide`, if the prices are of any use yet."""
        volume = self._volume
        if (
            volume
            and self.steps >= _USEFUL_STEPS
            and volume.bound < math.inf
            and not self.best.settled
        ):
            self.guide = volume.guide()

    @cached_property
    def _given(self) -> float:
        return cost_of_given_baseline(self.best)

    def _pays(self, spent: float, cost: float) -> bool:
        """Whether to go on, with this share of the time spent; the search can use it too."""
        history = self._history
        if len(history) < _USEFUL_STEPS:
            return spent < 0.1 or len(history) >= _USEFUL_STEPS * spent
        lately = history[-1] - history[len(history) * 2 // 3]
        if spent > 1:
            return lately > 0.08 * (cost - history[-1])
        early = spent < 0.3 or len(history) < 4 * _USEFUL_STEPS or cost == math.inf
        return early or lately > 0.03 * (cost - history[-1])

    def domains(self, run: Run) -> dict[Key, Domain]:
        """The whole problem's domains, less what the prices show to be too expensive."""
        domains, found = whole_domains(self.best, run.watch), self.best.found
        able = self._marks <= _MOST_MARKS and self.best.problem.baseline is None
        if not (able and found and self._volume and self._volume.steps):
            return domains
        for (stage, vessel), (stays, positions) in self._volume.promising(found.value, run):
            domain = domains[stage, vessel]
            keep = stays[domain.starts, domain.ends]
            # Holes between positions would cost a binary for each one, so cut only the ends.
            inside = np.maximum.accumulate(positions) & np.maximum.accumulate(positions[::-1])[::-1]
            cut = Domain(
                domain.starts[keep], domain.ends[keep], domain.positions[inside[domain.positions]]
            )
            domains[stage, vessel] = cut.including(found.schedule[stage][vessel])
        return domains


def load_bound(run: Run) -> None:
    from quayplan.plugins.methods.bound.volume import load

    load(run)
