"""When something happens, as a run of variables that turns from 0 to 1 at that step."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from quayplan.domain.choices import Counts
from quayplan.milp import Expression, Linear, Model, Variable, total
from quayplan.milp.program import Indices


class Timeline:
    """Asking "by step t?" and not "at step t?" keeps every row that spans time two terms long."""

    def __init__(self, first: int, happened: list[Variable]) -> None:
        self.first, self.last, self._happened = first, first + len(happened), happened
        self.step: Linear = self.last - total(happened) if happened else first

    @classmethod
    def of_choice(cls, model: Model, choices: Indices, steps: Counts, name: str) -> "Timeline":
        """It happens at `steps[n]` if binary `choices[n]` is the chosen one."""
        first, last = int(steps.min()), int(steps.max())
        timeline = cls(first, [model.binary(f"{name}[{step}]") for step in range(first, last)])
        order = np.argsort(steps, kind="stable")
        edges = np.searchsorted(steps[order], np.arange(first, last + 1))
        for step, (low, high) in enumerate(pairwise(edges), first):
            now = Expression(dict.fromkeys(choices[order[low:high]].tolist(), 1.0))
            model.add(timeline.by(step) - timeline.by(step - 1) == now, f"{name}[{step}]")
        return timeline

    @classmethod
    def open(cls, model: Model, first: int, last: int, name: str) -> "Timeline":
        """It happens at any step from `first` to `last`."""
        happened = [model.binary(f"{name}[{step}]") for step in range(first, last)]
        for earlier, later in pairwise(happened):
            model.add(earlier <= later, name)
        return cls(first, happened)

    def by(self, step: int) -> Linear:
        if step < self.first:
            return 0
        return self._happened[step - self.first] if step < self.last else 1

    def encode(self, at: int) -> Iterator[tuple[int, float]]:
        return ((by.index, at <= step) for step, by in enumerate(self._happened, self.first))
