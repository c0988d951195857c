"""Decides what a worker does next: find prices, run the beam, or anneal."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from quayplan.plugins.methods.arrays.layout import Array
from quayplan.plugins.methods.bound.bounder import Bounder
from quayplan.plugins.methods.search import episodes
from quayplan.plugins.methods.search.episodes import Episode, drawn
from quayplan.plugins.methods.search.reordering import Reordering, queue_length
from quayplan.plugins.methods.search.worker import Worker


class Pricing(NamedTuple):
    """Some steps of the bound's ascent, towards the cost of the best schedule."""

    bounder: Bounder
    steps: int
    cost: float
    moves: int

    def play(self, worker: Worker) -> None:
        for _ in range(self.steps):
            if self.bounder.can_improve and not worker.search.halt[0]:
                self.bounder.step(self.cost)


Part = Episode | Reordering | Pricing


class Budget(NamedTuple):
    """What is left for one worker."""

    moves: float = math.inf
    seconds: float = math.inf


class Scheduler:
    """Each kind of part gets a share of the moves, and its parts grow with the effort so far.

    So the search needs no time limit, and the clock only keeps the last parts short enough.
    """

    def __init__(self, vessels: Array, stages: int, bounder: Bounder, random: Generator) -> None:
        self.vessels, self.bounder, self._random = vessels, bounder, random
        self.calls = len(vessels) * stages
        """How many may change."""
        self.moves = 0
        self.finds_prices = True
        """False where another thread does."""
        self.wants_bound = False
        """Whether prices are to be found even where no vessel waits."""
        self._spent, self._due_to_beams = Counter[type](), 0.0
        self._speeds: dict[type, float] = {}
        self._pricing = False

    def next_part(self, worker: Worker, budget: Budget) -> Part:
        tuning, guide = worker.search.parameters, self.bounder.guide
        part: Part | None = None
        # The beam plans one stage at a time, so it would only break rows that tie stages together.
        queue = 0.0 if worker.spans_stages else queue_length(worker, self.vessels)
        share = float(np.interp(queue, tuning.queue, (0, tuning.beam_share)))
        if self.moves >= tuning.first_pass * self.calls:
            part = self._prices(worker, budget, share > 0) or self._beam(worker, budget)
        part = part or self._episode(worker, budget)
        self.moves += part.moves
        self._spent[type(part)] += part.moves
        if guide and not isinstance(part, Pricing):
            self._due_to_beams += share * part.moves
        return part

    def conclude(self, part: Part, seconds: float | None = None) -> None:
        """`seconds` is what the part took, if it ran to its end."""
        if seconds is not None:
            self._speeds[type(part)] = part.moves / max(seconds, 1e-6)
        if isinstance(part, Pricing):
            self._pricing = False
            self.bounder.publish()

    def _most_moves(self, kind: type, budget: Budget) -> float:
        speed = self._speeds.get(kind) or self._speeds.get(Episode, math.inf)
        return min(budget.moves, budget.seconds * speed, 1e18)

    def _prices(self, worker: Worker, budget: Budget, has_queue: bool) -> Pricing | None:
        """Prices are worth finding for a bound, or for the beam if there is time to use them."""
        tuning, bounder = worker.search.parameters, self.bounder
        each = tuning.moves_a_pricing_step * worker.found.calls.size
        (fewest, good), most = tuning.pricing_steps, self._most_moves(Pricing, budget) / each
        for_beam = has_queue and most > 1.5 * (fewest - bounder.steps)
        share = tuning.pricing_share[not for_beam or bounder.steps >= good]
        wanted = self.finds_prices and (for_beam or self.wants_bound) and bounder.can_improve
        if not wanted or self._pricing or self._spent[Pricing] > share * self.moves or most < 1:
            return None
        steps = int(min(max(0.1 * self.moves / each, 10 if for_beam else 1), most))
        self._pricing = True
        cost = worker.total if worker.complete and not worker.breaks_rows else math.inf
        return Pricing(bounder, steps, cost, steps * each)

    def _beam(self, worker: Worker, budget: Budget) -> Reordering | None:
        guide, spent = self.bounder.guide, self._spent[Reordering]
        if guide is None or spent >= self._due_to_beams:
            return None
        most = self._most_moves(Reordering, budget)
        moves = min(spent * drawn(self._random, worker.search.parameters.beam_growth), 0.7 * most)
        part = Reordering.draw(worker, self._random, self.vessels, guide, moves)
        return part if part and part.moves <= most else None

    def _episode(self, worker: Worker, budget: Budget) -> Episode:
        tuning, random = worker.search.parameters, self._random
        effort, most = self.moves / self.calls, self._most_moves(Episode, budget)
        if effort < tuning.first_pass:
            task = episodes.cooling(self.vessels, 0.1, tuning.last_temperature)
            moves = min(tuning.first_pass * self.calls, most)
            return Episode.of(worker, random, self.vessels, task, moves)
        sweeps = float(np.clip(math.sqrt(effort / 10), *tuning.sweeps))
        return Episode.draw(worker, random, self.vessels, sweeps, most)
