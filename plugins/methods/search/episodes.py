"""What a worker does with its copy of the best schedule."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from quayplan.plugins.methods.arrays.layout import Array
from quayplan.plugins.methods.search.anneal import ANNEAL
from quayplan.plugins.methods.search.layout import Task
from quayplan.plugins.methods.search.worker import Worker


def drawn(random: Generator, limits: tuple[float, float]) -> float:
    """A number between the two, uniform on a logarithmic scale."""
    return float(limits[0] * (limits[1] / limits[0]) ** random.random())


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
        cls,
        worker: Worker,
        random: Generator,
        among: Array,
        sweeps: float,
        most_moves: float,
        heat: float = 1.0,
    ) -> "Episode":
        tuning, frozen = worker.search.parameters, worker.search.frozen
        vessels = neighbours(worker, random, among, round(drawn(random, tuning.episode_vessels)))
        hot = heat * drawn(random, tuning.temperature) * _congestion(worker, vessels)
        task = cooling(vessels, hot, tuning.last_temperature)
        if worker.spans_stages and random.random() < tuning.light_rows_share:
            task = task._replace(softness=random.uniform(0.6, 1))
        elif not frozen[1:].all() and random.random() < tuning.scenarios_only_share:
            task = task._replace(baseline_moves=0)
        moves = max(sweeps * worker.moves_per_sweep(task), tuning.fewest_moves)
        return cls.of(worker, random, vessels, task, min(moves, most_moves))

    def play(self, worker: Worker) -> None:
        worker.search.random[0] = self.seed
        worker.search.rejections[:] = 0
        worker.focus_on(self.vessels)
        worker.perform(self.task)


def improve(
    worker: Worker, random: Generator, vessels: Array, moves: float, heat: float = 1.0
) -> None:
    """Play episodes on a copy, and take from each what is better."""
    helper, stale = worker.twin(), vessels[:0]
    while moves > 0 and not worker.search.halt[0]:
        helper.adopt(worker.found, stale)
        episode = Episode.draw(worker, random, vessels, 10, moves, heat)
        episode.play(helper)
        worker.absorb(helper.found, episode.vessels)
        moves, stale = moves - episode.moves, episode.vessels


def cooling(vessels: Array, hot: float, cold: float) -> Task:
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
