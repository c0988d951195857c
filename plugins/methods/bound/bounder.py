"""The bound as methods use it."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from quayplan.formulation import Domain
from quayplan.incumbent import Incumbent
from quayplan.plugins.methods.windows import whole_domains
from quayplan.relaxation import Key
from quayplan.run import Run

if TYPE_CHECKING:
    from quayplan.plugins.methods.search.layout import Array

_MOST_MARKS = 100_000_000
_USEFUL_STEPS = 400
_MOST_CELLS = 40_000_000


class Bounder:
    """Raises `best.bound`. It does nothing where the baseline is given, or memory would not do."""

    def __init__(self, best: Incumbent) -> None:
        from quayplan.plugins.methods.bound.volume import Volume

        self.best, sizes = best, best.problem.choices.sizes
        cells = sizes["stage"] * sizes["step"] * sizes["section"]
        able = best.problem.baseline is None and cells <= _MOST_CELLS
        self._volume = Volume(best.problem.choices) if able else None
        self._marks = sizes["stage"] * sizes["vessel"] * sizes["step"] ** 2

    @property
    def done(self) -> bool:
        return self._volume is None or self._volume.converged

    def halt(self) -> None:
        """Break off the step that another thread is taking."""
        if self._volume:
            self._volume.halt[0] = True

    def improve(self, run: Run, known: Callable[[], float] = lambda: math.inf) -> None:
        """`known` gives the cost of a plan that is not checked yet; it only steers the prices."""
        began, allowed = run.seconds, run.remaining
        while self._volume and not self.done and not run.over and not self.best.settled:
            spent = (run.seconds - began) / allowed
            if spent > 0.2 and self._volume.steps < _USEFUL_STEPS * spent:
                return  # It would not get far in the time, which the search can use better.
            self._volume.halt[0] = False
            self._volume.step(min(known(), self.best.value))
            self.best.prove(self._volume.bound, on_total=True)

    def tolls(self) -> "Array | None":
        """By stage: the prices of the cells before each step and left of each section."""
        return self._volume.tolls() if self._volume and self._volume.bound < math.inf else None

    def domains(self, run: Run) -> dict[Key, Domain]:
        """The whole problem's domains, less what the prices show to be too dear."""
        domains, found = whole_domains(self.best, run.watch), self.best.found
        if not (found and self._volume and self._volume.steps) or self._marks > _MOST_MARKS:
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
