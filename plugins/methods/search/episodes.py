"""What a worker does with its copy of the best schedule."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from quayplan.plugins.methods.arrays.layout import NEVER, Array
from quayplan.plugins.methods.search.anneal import ANNEAL, SPREAD
from quayplan.plugins.methods.search.layout import Task
from quayplan.plugins.methods.search.worker import Worker

# Temperatures are multiples of the usual cost of a step of delay.
_COLD, _SETTLING, _WARM = 0.01, 0.4, 1.15
_FEWEST, _MOST = 7, 21
"""Vessels in an episode."""
_FEWEST_MOVES = 1200
"""Below this, Python's work around an episode costs as much as its moves."""
_SAMPLED_SCENARIOS = 2
_SOFT_SHARE = 0.6
"""The share of episodes that begin with light rows between stages, if there are any."""


class Episode(NamedTuple):
    """Heat and cool the calls of some vessels, once."""

    vessels: Array
    task: Task
    seed: int
    moves: int

    @classmethod
    def of(
        cls, worker: Worker, random: Generator, vessels: Array, task: Task, moves: float
    ) -> "Episode":
        per_sweep = worker.moves_per_sweep(task)
        sweeps = max(1, int(moves / per_sweep))
        return cls(
            vessels, task._replace(sweeps=sweeps), int(random.integers(2**63)), sweeps * per_sweep
        )

    @classmethod
    def draw(
        cls, worker: Worker, random: Generator, among: Array, sweeps: float, most_moves: float
    ) -> "Episode":
        vessels = neighbours(
            worker, random, among, round(_FEWEST * (_MOST / _FEWEST) ** random.random())
        )
        task = cooling(vessels, _WARM * 2.2 ** random.uniform(-1, 1) * _congestion(worker, vessels))
        if len(worker.search.terms.weights) > 1 and random.random() < 0.3:
            task = task._replace(baseline_moves=0)
        if worker.spans_stages and random.random() < _SOFT_SHARE:
            task = cooling(vessels, task.hot)._replace(softness=random.uniform(0.6, 1))
        moves = max(sweeps * worker.moves_per_sweep(task), _FEWEST_MOVES)
        return cls.of(worker, random, vessels, task, min(moves, most_moves))

    def play(self, worker: Worker) -> None:
        worker.search.random[0] = self.seed
        worker.search.rejections[:] = 0
        worker.focus_on(self.vessels)
        worker.perform(self.task)


class Perturbation(NamedTuple):
    """An episode that keeps one vessel from its place or its time, in all stages, until it is cool.

    Annealing tends to the local optimum with the widest basin. This leads it to another.
    """

    episode: Episode

    @property
    def vessels(self) -> Array:
        return self.episode.vessels

    @property
    def moves(self) -> int:
        return 3 * self.episode.moves // 2

    def play(self, worker: Worker) -> None:
        episode, task = self.episode, self.episode.task
        self._make_tabu(worker, np.random.default_rng(episode.seed))
        episode._replace(task=task._replace(cold=0.1 * task.hot)).play(worker)
        worker.search.tabus[:] = 0
        return_home = task._replace(hot=0.15 * task.hot, sweeps=max(task.sweeps // 2, 1))
        episode._replace(task=return_home).play(worker)

    def _make_tabu(self, worker: Worker, random: Generator) -> None:
        """Choose a vessel in the middle of the episode, a long one for choice."""
        terms, tabus, middle = worker.search.terms, worker.search.tabus, self.vessels[:5]
        kind, odds = random.integers(3), terms.vessels["length"][middle].astype(float) ** 2
        if kind == 0:
            odds *= terms.weights @ _waiting(worker, middle) + 1e-6
        tabus["vessel"] = vessel = random.choice(middle, p=odds / odds.sum())
        calls = worker.found.calls[:, vessel]
        if kind == 0:
            tabus["first"], tabus["last"] = calls["start"] - random.integers(3), NEVER
        elif kind == 1:
            tabus["last"] = calls["start"] + random.integers(2, 7)
        else:
            away = int(terms.vessels["length"][vessel] * random.uniform(0.3, 1))
            tabus["left"], tabus["right"] = calls["position"] - away, calls["position"] + away + 1


class Restart(NamedTuple):
    """Reheat the calls of many vessels, and then give the new arrangement episodes of its own.

    One episode seldom finds another order of the big ships that beats the polished one at once.
    """

    vessels: Array
    seed: int
    moves: int
    heat: float

    def play(self, worker: Worker) -> None:
        random, terms = np.random.default_rng(self.seed), worker.search.terms
        weights, vessels, helper = terms.weights.copy(), self.vessels, worker.twin()
        hot = self.heat * 2 ** random.uniform(-1, 1) * _congestion(worker, vessels)
        reheat = cooling(vessels, hot, 0.05 * hot)._replace(softness=float(worker.spans_stages))
        if terms.first_stage or np.count_nonzero(weights[1:]) <= _SAMPLED_SCENARIOS + 1:
            self._rework(worker, helper, random, reheat, self.moves)
            return
        # A few scenarios are enough to find the order; the others then copy it.
        chances = weights[1:] / weights[1:].sum()
        sample = 1 + random.choice(len(chances), _SAMPLED_SCENARIOS, replace=False, p=chances)
        sampled = np.zeros(len(weights))
        sampled[0], sampled[sample] = 1, 1 / len(sample)
        worker.reweigh(sampled, vessels, frozen=np.flatnonzero(sampled == 0))
        self._rework(worker, helper, random, reheat, self.moves / 2)
        worker.focus_on(vessels)
        worker.perform(Task(SPREAD, len(vessels)))
        worker.reweigh(weights, vessels)
        self._rework(worker, helper, random, cooling(vessels, _SETTLING), self.moves / 2)

    def _rework(
        self, worker: Worker, helper: Worker, random: Generator, task: Task, moves: float
    ) -> None:
        """Spend half the moves on `task`, whatever comes of it, and the rest on improving that."""
        first = Episode.of(worker, random, self.vessels, task, moves / 2)
        first.play(worker)
        stale, moves = self.vessels, moves - first.moves
        while moves > 0 and not worker.search.halt[0]:
            helper.adopt(worker.found, stale)
            episode = Episode.draw(worker, random, self.vessels, 10, moves)
            episode.play(helper)
            worker.absorb(helper.found, episode.vessels)
            moves, stale = moves - episode.moves, episode.vessels


def cooling(vessels: Array, hot: float, cold: float = _COLD) -> Task:
    return Task(ANNEAL, len(vessels), 1, baseline_moves=4, scenario_moves=2, hot=hot, cold=cold)


def _waiting(worker: Worker, vessels: Array) -> Array:
    """By stage and vessel: the cost of its waiting, in the search's units."""
    terms, calls = worker.search.terms, worker.found.calls[:, vessels]
    steps = np.maximum(calls["start"] - terms.visits["arrival"][:, vessels], 0) * calls["placed"]
    return np.asarray(steps * terms.vessels["waiting_rate"][vessels] / terms.unit)


def _congestion(worker: Worker, vessels: Array) -> float:
    """In a queue, one move shifts many vessels, so the same stirring takes more heat."""
    return float((1 + _waiting(worker, vessels).mean()) ** 0.75)


def neighbours(worker: Worker, random: Generator, among: Array, size: int) -> Array:
    """Vessels that are close in time, and on a long quay in place, to one that is in trouble."""
    terms, calls = worker.search.terms, worker.found.calls[:, among]
    vessels = terms.vessels[among]
    trouble = np.sqrt(terms.weights @ _waiting(worker, among) + 0.3)
    seed = random.choice(len(among), p=trouble / trouble.sum())
    unplaced = np.flatnonzero(~calls["placed"].all(axis=0) | worker.search.offenders[among])
    if len(unplaced) and random.random() < 0.8:
        seed = random.choice(unplaced)
    stage = calls[random.integers(len(calls))]
    first = vessels["expected_start"].astype(float)
    last = np.where(stage["placed"], stage["leave"], vessels["expected_end"])
    middle = first + (last - first) * random.uniform(0.2, 0.8, len(first))
    apart = np.abs(middle - middle[seed])
    apart = np.minimum(apart, np.abs(terms.period - apart))
    centres = np.where(stage["placed"], stage["position"], vessels["home"]) + vessels["length"] / 2
    beside = np.maximum(np.abs(centres - centres[seed]) / vessels["length"].mean() - 2.5, 0)
    distance = apart + beside * random.random() * terms.visits["shortest"][0, among].mean()
    return np.asarray(among[np.argsort(distance, kind="stable")[:size]])
