"""A method's work on a problem, as a job for the executor."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import attrs

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call, Schedule
from quayplan.domain.violation import Violation
from quayplan.extension.config import Config
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import Minimise, prepare_method
from quayplan.solving.problem import Measure, Problem
from quayplan.solving.run import Run
from quayplan.workers.executor import Executor, open_executor

_COMPILING_SECONDS = 10.0
"""A worker that takes this long to get ready has compiled the method, not loaded it."""


class _Recipe(NamedTuple):
    """What it takes to build a problem again in another process."""

    instance: Instance
    config: Config
    measure: Measure
    baseline: tuple[Call, ...] | None
    rules: frozenset[str]

    @classmethod
    def of(cls, problem: Problem) -> "_Recipe":
        rules = frozenset(rule.name for rule in problem.rules)
        return cls(problem.instance, problem.config, problem.measure, problem.baseline, rules)

    def build(self) -> Problem:
        problem = Problem.build(self.instance, self.config)
        problem = problem.without(*{rule.name for rule in problem.rules} - self.rules)
        return attrs.evolve(problem, measure=self.measure, baseline=self.baseline)


class _Findings(NamedTuple):
    schedule: Schedule | None
    bound: float
    total_bound: float
    suspects: set[tuple[int, int]]
    clash: set[tuple[int, int]]
    broken: tuple[Violation, ...]
    found_by: str
    proved_by: str

    @classmethod
    def of(cls, best: Incumbent) -> "_Findings":
        schedule = best.found.schedule if best.found else None
        bounds = best.bound, best.total_bound
        names = best.found.found_by if best.found else "", best.proved_by
        return cls(schedule, *bounds, best.suspects, best.clash, best.broken, *names)

    def hand_to(self, best: Incumbent) -> None:
        if self.schedule is not None:
            best.offer(self.schedule, self.found_by)
        best.prove(self.bound, by=self.proved_by)
        best.prove(self.total_bound, on_total=True)
        best.suspects, best.clash = self.suspects or best.suspects, self.clash or best.clash
        best.broken = self.broken or best.broken


class Search(NamedTuple):
    """One attempt at a problem. Its seed is counted on from the config's."""

    best: Incumbent
    seed: int = 0
    seconds: float = math.inf


class _Job(NamedTuple):
    recipe: _Recipe
    known: _Findings
    aims: tuple[float, float, float | None]
    seed: int
    threads: int
    seconds: float


def search_all(executor: Executor, searches: Sequence[Search], run: Run) -> None:
    """Run the searches side by side, and hand what each finds to its incumbent, which checks it."""
    settings = run.config.solve
    repeatable = settings.iterations is not None
    threads = 1 if repeatable or settings.cluster else max(1, settings.workers // len(searches))
    jobs = [
        _Job(
            _Recipe.of(best.problem),
            _Findings.of(best),
            (best.good_enough, best.useless_from, best.goal),
            (settings.seed + seed) % 2**63,
            threads,
            math.inf if repeatable else seconds,
        )
        for best, seed, seconds in searches
    ]
    answers = executor.map(_search, jobs, run)
    # Of equal plans the first is kept, so who finishes first must not matter.
    for index, findings in sorted(answers, key=lambda item: item[0]) if repeatable else answers:
        findings.hand_to(searches[index].best)
        if all(search.best.settled for search in searches):
            break


def _search(job: _Job, run: Run) -> _Findings:
    run = run.using(seed=job.seed, threads=job.threads).share(at_most=job.seconds)
    best = Incumbent(job.recipe.build())
    best.good_enough, best.useless_from, best.goal = job.aims
    job.known.hand_to(best)
    prepare_method(best.problem, run)(best, run)
    return _Findings.of(best)


@contextmanager
def ready_executor(problem: Problem, run: Run) -> Iterator[Executor]:
    """An executor whose workers have the method. Local ones load what this process compiled."""
    with open_executor(run.config) as executor:
        if run.config.solve.cluster is not None:
            run.report("preparing the cluster's workers")
            jobs = [_Recipe.of(problem)] * executor.slots
            spent = max((s for _, s in executor.map(_prepare, jobs, run.lasting(900))), default=0)
            if spent > _COMPILING_SECONDS:
                run.announce("the cluster's workers compiled the search; this happens only once")
                run.refund(spent)
        yield executor


def _prepare(recipe: _Recipe, run: Run) -> float:
    began = time.monotonic()
    prepare_method(recipe.build(), run)
    return time.monotonic() - began


@contextmanager
def from_each_seed(problem: Problem, here: Minimise, run: Run) -> Iterator[Minimise]:
    """The method, run once for each of the config's `runs`."""
    if run.config.solve.runs == 1 and run.config.solve.cluster is None:
        yield here
        return
    with ready_executor(problem, run) as executor:

        def minimise(best: Incumbent, run: Run) -> None:
            # Where any plan will do, the question is over before a worker could start on it.
            if best.settled or best.good_enough == math.inf:
                return here(best, run)
            if (runs := run.config.solve.runs) == 1 and executor.is_here:
                return here(best, run)
            seconds = run.remaining / math.ceil(runs / executor.slots)
            run.report(f"searching from {runs} seeds")
            return search_all(executor, [Search(best, n, seconds) for n in range(runs)], run)

        yield minimise
