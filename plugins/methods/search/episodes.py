"""What a worker does with its copy of the best schedule: it anneals, or reorders by the beam."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from quayplan.formulation.tracing.rows import TracedRows
from quayplan.plugins.methods.arrays.duals import DualPrices
from quayplan.plugins.methods.arrays.layout import NEVER, Array
from quayplan.plugins.methods.arrays.rows import rows_of
from quayplan.plugins.methods.arrays.terms import sample_choices, terms_of
from quayplan.plugins.methods.beam.layout import most_alongside, new_beam
from quayplan.plugins.methods.beam.stretch import (
    Surcharges,
    Window,
    in_baseline,
    in_scenario,
    of_any_baseline,
)
from quayplan.plugins.methods.beam.sweep import sweep
from quayplan.plugins.methods.bound.volume import Guide
from quayplan.plugins.methods.jit import compiler
from quayplan.plugins.methods.search import anneal
from quayplan.plugins.methods.search.anneal import ANNEAL
from quayplan.plugins.methods.search.layout import CALL, Task
from quayplan.plugins.methods.search.worker import Worker
from quayplan.solving.run import Run

_MOST_OPENINGS = 20_000_000
"""One for each vessel, step, section and steady gang. Each takes 8 bytes."""
_MOST_STAYS = 150_000
"""The width, times the vessels that can lie alongside. Each takes up to a kilobyte."""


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
        if worker.is_tied and random.random() < tuning.loose_share:
            task = task._replace(looseness=random.uniform(0.6, 1), hot=tuning.loose_heat * hot)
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


def load(run: Run) -> None:
    """Compile the beam, or read it from the cache."""
    terms = terms_of(sample_choices())
    window = Window(terms, 0, np.zeros(0, CALL), np.zeros(0, int), range(1), 0)
    duals = DualPrices(np.zeros((1, 4, 3)), np.zeros((1, 4)))
    no_rows, _ = rows_of(TracedRows.joined([], 1), terms.visits.shape, terms.period, 0.0)
    stretch = window.stretch(np.zeros((0, 1)), np.zeros(4, int), duals, [], 1.0, no_rows)
    compiler.load(sweep, (new_beam(stretch, 1, np.zeros(1, np.bool_)),), "the beam", run)


def queue_length(worker: Worker, vessels: Array) -> float:
    """How much longer these vessels are in port than they would be alone, as a share of that."""
    terms, stages = worker.search.terms, slice(worker.search.terms.first_stage, None)
    calls, visits = worker.found.calls[stages, vessels], terms.visits[stages, vessels]
    alone = np.maximum(visits["arrival"], visits["earliest_start"]) + visits["shortest"]
    delays = np.where(calls["placed"], np.maximum(calls["end"] - alone, 0), visits["shortest"])
    return float(delays.sum() / visits["shortest"].sum())


class Reordering(NamedTuple):
    """A beam for each of `stages`, over those of `vessels` whose calls lie within `steps`."""

    vessels: Array
    steps: range
    stages: tuple[int, ...]
    guide: Guide
    width: int
    seed: int
    moves: int

    @classmethod
    def draw(
        cls, worker: Worker, random: Generator, among: Array, guide: Guide, moves: float
    ) -> "Reordering | None":
        """None if the stretch that is drawn has nothing to reorder, or is too large."""
        terms, tuning = worker.search.terms, worker.search.parameters
        stages = list(range(terms.first_stage, len(terms.weights)))
        if len(stages) > 1 and (terms.first_stage or random.random() < tuning.one_stage_share):
            stages, moves = [int(random.choice(stages))], moves / len(stages)
        steps, ships = _busy_steps(worker, random, among, stages), terms.vessels[among]
        # What has happened of a call is beyond the beam.
        has_begun = ships["given_end"] + ships["given_until"] > 0
        vessels = among[_within(worker, steps)[stages][:, among].any(axis=0) & ~has_begun]
        gangs = len(terms.output) if terms.any_steady else 1
        if len(vessels) < 2 or len(vessels) * len(steps) * terms.sections * gangs > _MOST_OPENINGS:
            return None
        # On a long horizon, the moves must do for many stretches.
        moves *= min(2 * len(vessels) / len(among), 1)
        sweeps = (len(stages) + 2 * (len(stages) > 1)) / (1 - tuning.polish_share)
        width = int(np.clip(tuning.states_a_move * moves / sweeps / len(steps), *tuning.widths))
        width = min(width, _MOST_STAYS // (1 + most_alongside(ships["length"], terms.sections)))
        moves = width * len(steps) / tuning.states_a_move + tuning.moves_a_vessel * len(vessels)
        seed = int(random.integers(2**63))
        return cls(vessels, steps, tuple(stages), guide, width, seed, int(sweeps * moves))

    def play(self, worker: Worker) -> None:
        """Of several stages, one scenario sets the order, and the baseline passes it on."""
        random, search, stages = np.random.default_rng(self.seed), worker.search, self.stages
        tuning, weights = search.parameters, search.terms.weights.copy()
        if len(stages) > 1:
            chances = weights[1:] + 1e-9
            lead = 1 + int(random.choice(len(chances), p=chances / chances.sum()))
            self.plan(worker, random, lead, leading=True)
            worker.reweigh(np.isin(stages, (0, lead)) * 1.0, self.vessels)
            self.plan(worker, random, 0)
            worker.reweigh(weights, self.vessels)
        for stage in (*stages[1:], stages[0]):
            self.plan(worker, random, stage)
        search.frozen[:] = ~np.isin(np.arange(len(weights)), stages)
        moves = tuning.polish_share * self.moves
        improve(worker, random, self.vessels, moves, tuning.polish_temperature)
        search.frozen[:] = False

    def plan(self, worker: Worker, random: Generator, stage: int, leading: bool = False) -> float:
        """Run the beam on one stage, and enter its calls. Returns what it takes them to cost."""
        search, terms, calls = worker.search, worker.search.terms, worker.found.calls[stage]
        vessels = self.vessels[_within(worker, self.steps)[stage, self.vessels]]
        if not len(vessels) or search.halt[0]:
            return np.inf
        tuning, visits = search.parameters, terms.visits[stage, vessels]
        stay, waits = visits["shortest"].mean(), calls["start"][vessels] - visits["earliest_start"]
        longest_wait = int(1.5 * waits.max() + 2 * stay) if calls["placed"].all() else NEVER
        first = self.steps.start
        last = min(self.steps.stop + int(stay), first + terms.period - terms.gap, terms.total_steps)
        window = Window(terms, stage, calls, vessels, range(first, last), longest_wait)
        factor = random.uniform(*tuning.price_factor)
        stretch = window.stretch(
            worker.found.gangs[stage],
            search.used[stage],
            self.guide.duals,
            self._surcharges(worker, window, leading),
            factor,
            self.guide.own_rows,
        )
        ships = stretch.ships
        ships["grain"] = max(round(drawn(random, tuning.grain) * ships["length"].mean()), 1)
        ships["work_grain"] = tuning.work_grain * stay
        beam = new_beam(stretch, self.width, search.halt)
        if (cost := sweep(beam)) < np.inf:
            window.write_calls(beam, search.spare.calls[stage], search.spare.gangs[stage])
            worker.focus_on(window.vessels[np.argsort(beam.calls["start"], kind="stable")])
            worker.perform(Task(anneal.ENTER, len(vessels), stage=stage), search.spare)
        return cost

    def _surcharges(self, worker: Worker, window: Window, leading: bool) -> list[Surcharges]:
        search, calls, stage = worker.search, worker.found.calls, window.stage
        found = []
        if self.guide.relaxed.terms.has_rows:
            found.append(window.in_rows(*self.guide.row_prices(stage, window.vessels)))
        if not search.terms.coupled:
            return found
        if leading:
            return [*found, of_any_baseline(window, search.parameters.lead_recovery)]
        if stage == 0:
            return [*found, in_baseline(window, calls, search.demand, self.guide.duals)]
        # A sweep without moves brings the buffers up to date.
        worker.focus_on(window.vessels)
        worker.perform(Task(anneal.ANNEAL, len(window.vessels), sweeps=1))
        buffers = search.prospects["buffer_end"], search.forecasts["cover"]
        return [*found, in_scenario(window, calls[0], *buffers)]


def _stays(worker: Worker) -> tuple[Array, Array]:
    """By stage and vessel: when it berths and leaves, or with no call, when it could."""
    calls, terms = worker.found.calls, worker.search.terms
    placed, first = calls["placed"] > 0, terms.visits["earliest_start"].astype(np.int64)
    last = np.where(placed, calls["hold"], first + terms.visits["shortest"])
    return np.where(placed, calls["start"], first), np.minimum(last, terms.total_steps)


def _within(worker: Worker, steps: range) -> Array:
    """By stage and vessel: whether its call lies in these steps."""
    first, last = _stays(worker)
    return np.asarray((steps.start <= first) & (last <= steps.stop) & (first < last))


def _busy_steps(worker: Worker, random: Generator, among: Array, stages: list[int]) -> range:
    """Steps around a vessel that waits, from one quiet time to another, and within one cycle."""
    terms, tuning = worker.search.terms, worker.search.parameters
    (start, leave), visits = (each[stages] for each in _stays(worker)), terms.visits[stages]
    instants = np.arange(terms.total_steps + 1)
    came, went = (np.sort(each, None) for each in (np.minimum(visits["arrival"], start), leave))
    in_port = np.searchsorted(came, instants) - np.searchsorted(went, instants, side="right")
    busy = in_port / len(stages) - tuning.stretch_noise * random.gumbel(size=len(instants))
    trouble = np.maximum(start - visits["arrival"], 0) * terms.vessels["waiting_rate"]
    trouble = trouble.sum(axis=0)[among] + 1e-3 * terms.unit
    middle = start[0, random.choice(among, p=trouble / trouble.sum())]
    span = min(visits["shortest"].mean() * drawn(random, tuning.stretch), terms.period)

    def quietest(first: float, last: float) -> int:
        first, last = np.clip([first, last], 0, terms.total_steps).astype(int)
        return int(first + busy[first : last + 1].argmin())

    first = max(quietest(middle - 0.7 * span, middle - 0.2 * span), visits["earliest_start"].min())
    last = quietest(middle + 0.2 * span, middle + 0.7 * span)
    last = min(last, leave.max()) if worker.complete else last
    return range(max(first, last - terms.period + terms.gap), last)
