"""The method `auto`: the search never stops, and one core does whatever else is of use."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import attrs

from quayplan.extension.hooks import Declaration, hookimpl
from quayplan.plugins.methods.bound.bounder import Bounder
from quayplan.plugins.methods.exact import load_kernels, solve_pruned
from quayplan.plugins.methods.search.method import Searcher, load_search, note_speeds
from quayplan.plugins.methods.submodels.neighbourhoods import Neighbourhoods
from quayplan.plugins.methods.submodels.parts import refute, refute_alone, rough_size
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import Method
from quayplan.solving.problem import Problem
from quayplan.solving.run import OutOfTime, Run

# Moves for each call that must bring nothing before the search counts as stalled.
_FIRST_LOOK = 300
_STALLED = 6000
# A proof is tried if the model, by its rough size and then by its stays, is at most this large.
_ROUGH_SIZE = 400_000
_STAYS = 8000


@attrs.frozen
class Auto:
    name: str = "auto"

    def prepare(self, problem: Problem, run: Run) -> None:
        if run.config.solve.iterations is None:
            load_kernels(problem, run)
        else:
            load_search(run)
        note_speeds(problem, run)

    def minimise(self, best: Incumbent, run: Run) -> None:
        if run.config.solve.iterations is None and not best.is_awaited:
            _Portfolio(best, run).play()
            return
        # A solver runs only if a plan needs it: it is slow, and its result hangs on the clock.
        bounder = Bounder(best)
        searcher = Searcher(best, run, bounder)
        searcher.engine.scheduler.wants_bound = run.priced
        searcher.finish(run)
        if run.priced and not bounder.steps and bounder.can_improve and not run.over:
            bounder.step(math.inf)
        if best.found is None and searcher.latest:
            Neighbourhoods(best, run).repair(searcher.latest, run.share(0.8))
        if best.found is None and not refute(best, run.share(0.5)):
            _prove(bounder, run)


class _Portfolio:
    def __init__(self, best: Incumbent, run: Run) -> None:
        self.best, self.run = best, run
        self.bounder = Bounder(best)
        self.searcher = Searcher(best, run, self.bounder)
        self.searcher.engine.scheduler.finds_prices = run.config.solve.workers == 1
        self.neighbourhoods = Neighbourhoods(best, run)

    def play(self) -> None:
        best, run, searcher = self.best, self.run, self.searcher
        untraced = bool(best.problem.tracing().untraced)
        if best.found is None and refute_alone(best, run):
            return
        if searcher.latest is None:
            searcher.until_stalled(run.share(0.1), _FIRST_LOOK)
        if not searcher.engine.complete:
            self._alongside(
                lambda side: refute(best, side), run.share(0.3), lambda: searcher.engine.complete
            )
        if run.config.solve.workers > 1 and not untraced:
            self._alongside(partial(self._bound, usual=0.5), run.share(0.6))
        else:
            self._alongside(self._bound, run.share(0.15))
        searcher.until_stalled(run.share(0.1 if untraced else 1.0), _STALLED)
        if untraced:
            self._honour_untraced()
            return
        self._alongside(
            lambda side: _prove(self.bounder, side),
            run.share(1.0 if run.config.solve.workers > 1 else 0.8),
        )
        if best.found is None and (latest := searcher.latest):
            repair = partial(self.neighbourhoods.repair, latest)
            self._alongside(repair, run.share(0.5), lambda: bool(best.found))
        if best.found is None:
            self._alongside(lambda side: refute(best, side), run, lambda: bool(best.found))
        self._alongside(self._bound, run.share(0.5))
        searcher.improve(run)

    def _honour_untraced(self) -> None:
        """The search cannot see these rules, so its plan is only where the MILPs begin."""
        best, run, searcher = self.best, self.run, self.searcher
        if searcher.latest and searcher.latest.verdict.violations and not best.settled:
            self.neighbourhoods.repair(searcher.latest, run.share(0.7))
        if best.found is None and not best.settled and refute(best, run.share(0.3)):
            return
        self.neighbourhoods.improve(run.share(0.5), patience=3)
        _prove(self.bounder, run.share(0.8) if best.found else run)
        while best.found is None and not best.settled and not run.over:
            searcher.improve(run.share(0.2))
            if searcher.latest:
                self.neighbourhoods.repair(searcher.latest, run)
        self.neighbourhoods.improve(run)

    def _bound(self, run: Run, usual: float = 1.0) -> None:
        self.bounder.improve(run, self.searcher.unchecked_cost, usual)

    def _alongside(
        self, job: Callable[[Run], object], run: Run, enough: Callable[[], bool] = lambda: False
    ) -> None:
        """Do a job on one core while the search keeps the others."""
        others = run.config.solve.workers - 1
        if self.best.settled or run.over:
            return
        side = run.using(threads=1).stoppable() if others else run

        def work() -> None:
            try:
                job(side)
            except OutOfTime:
                return

        if not others:
            work()
        else:
            with ThreadPoolExecutor(1) as pool:
                future = pool.submit(work)
                try:
                    self.searcher.improve(run, lambda: future.done() or enough(), others)
                    if not (self.best.settled or enough()):
                        # The search stops a little early, to check its plan; let the job use that.
                        while not future.done() and not run.over:
                            # Not `stop.wait`: a signal's handler may need the event's lock.
                            time.sleep(0.005)
                finally:
                    side.stop.set()
                    self.bounder.halt()
                future.result()
        self.searcher.catch_up()


def _prove(bounder: Bounder, run: Run) -> None:
    best = bounder.best
    if best.settled or run.over or rough_size(best, _ROUGH_SIZE) > _ROUGH_SIZE:
        return
    domains = bounder.domains(run)
    if sum(len(domain.starts) for domain in domains.values()) <= (
        _STAYS if best.value < math.inf else 10 * _STAYS
    ):
        solve_pruned(best, domains, run)


@hookimpl
def declare() -> Declaration:
    return Declaration("Search, a lower bound, MILP neighbourhoods and a proof, each where it pays")


@hookimpl
def methods() -> list[Method]:
    return [Auto()]
