"""Reorders a long queue, in a problem without scenarios.

There a change shifts every vessel behind it, which is more than one move takes out.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from quayplan.plugins.methods.arrays.layout import Array
from quayplan.plugins.methods.search.anneal import REBUILD
from quayplan.plugins.methods.search.layout import Task
from quayplan.plugins.methods.search.worker import Worker

_TRIALS = 40
_INSERTIONS_A_MOVE = 8
_TEMPERATURE = 0.3


def has_long_queue(worker: Worker) -> bool:
    """Whether the vessels of a lone baseline wait longer than they work."""
    visits = worker.search.terms.visits
    waits = worker.found.calls["start"] - visits["arrival"]
    return len(visits) == 1 and worker.complete and waits.sum() > visits["shortest"].sum()


class Resequencing(NamedTuple):
    """Again and again, put the rest of the queue back in a slightly different order.

    The order is that of the starts, with noise, and drawn towards the bound's fractional plan.
    """

    vessels: Array
    relaxed_starts: Array | None
    seed: int

    @property
    def moves(self) -> int:
        return _TRIALS * len(self.vessels) // (2 * _INSERTIONS_A_MOVE)

    def play(self, worker: Worker) -> None:
        random, trial = np.random.default_rng(self.seed), worker.twin()
        for _ in range(_TRIALS):
            vessels, task = self._order(worker, random)
            trial.focus_on(vessels)
            trial.perform(task)
            if worker.search.halt[0]:
                return
            tolerance = _TEMPERATURE * worker.search.terms.unit * random.exponential()
            if trial.total <= worker.total + tolerance:
                worker.adopt(trial.found, vessels)
            else:
                trial.adopt(worker.found, vessels)

    def _order(self, worker: Worker, random: Generator) -> tuple[Array, Task]:
        """The vessels from some start on, of which those in a first stretch change their order."""
        terms, starts = worker.search.terms, worker.found.calls["start"][0]
        stay = terms.visits["shortest"].mean()
        first = random.choice(starts) if random.random() < 0.9 else 0
        width = stay * 2 ** random.uniform(-2, 2) if random.random() < 0.85 else np.inf
        vessels = np.flatnonzero(starts >= first)
        order, changing = starts[vessels], starts[vessels] < first + width
        shifts = stay * 10 ** random.uniform(-2, -0.3) * random.normal(size=len(vessels))
        task = Task(REBUILD, len(vessels), free=int(changing.sum()))
        task = task._replace(pull=float(random.choice([0, 100]) * terms.unit))
        if self.relaxed_starts is not None:
            quantile = random.choice(self.relaxed_starts)[vessels]
            shifts += random.choice([0, 0.5, 1]) * (quantile - order)
            task = task._replace(dual_share=float(random.choice([0, 0, 0.3])))
        return vessels[np.argsort(order + shifts * changing, kind="stable")], task
