"""The method `search`, and the search as other methods use it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs
import numpy as np

from quayplan.errors import InputError
from quayplan.hooks import Declaration, hookimpl
from quayplan.incumbent import Candidate, Incumbent
from quayplan.plan import Schedule
from quayplan.plugins.methods.infeasibility import refute_alone
from quayplan.problem import Problem
from quayplan.protocols import Method
from quayplan.run import Run

if TYPE_CHECKING:
    pass

_REWEIGHINGS = 12


class Searcher:
    """Searches under the rules that are data, and offers what it finds to `best`."""

    def __init__(self, best: Incumbent, run: Run) -> None:
        # numba takes a second to import, so wait until it is needed.
        from quayplan.plugins.methods.search.engine import Engine

        self.best, self.latest = best, best.found
        self.engine: Engine = Engine(best.problem, run, best.found.schedule if best.found else None)
        self._offered = self.engine.best.total
        self._weights, self._weighings = np.array(self.engine.terms.weights), 0
        if best.found is None:
            self.engine.construct(run)
            self.hand_in(run)

    def improve(
        self, run: Run, enough: Callable[[], bool] = lambda: False, threads: int | None = None
    ) -> None:
        """Search until `run` is over, the problem is settled, or there is `enough`."""
        best, engine = self.best, self.engine

        def done() -> bool:
            exact = (
                engine.best.complete
                and best.problem.is_expected
                and best.problem.baseline is None
                and not best.problem.row_rules
            )
            cost = min(engine.best.total, best.value) if exact else best.value
            run.report("searching", cost if cost < np.inf else None, best.bound or None)
            fresh = engine.best.total < self._offered and engine.best.complete
            # Checking takes time, so hand in only the first plan and one that may settle things.
            if fresh and (self.latest is None or (exact and best.would_settle(cost))):
                self.hand_in(run)
            return best.settled or enough()

        rounds = 1 if best.problem.is_expected else _REWEIGHINGS
        iterations, spent = run.config.solve.iterations, engine.moves
        for left in range(rounds, 0, -1):
            # With an iteration limit, the clock must not decide where a round ends.
            part = (
                run.share(1 / left)
                if iterations is None
                else run.using(
                    iterations=max(1, iterations - (iterations - spent) * (left - 1) // rounds)
                )
            )
            engine.improve(
                part.lasting(part.remaining - min(best.checking_seconds, part.remaining / 4)),
                done,
                threads,
            )
            self.hand_in(run)
            if run.over or best.settled:
                return
            if left > 1 and self.latest:
                self._reweigh(self.latest)

    def for_moves(self, run: Run, per_call: float, threads: int | None = None) -> None:
        """Search until this many moves for each call have brought nothing."""
        engine, start = self.engine, self.engine.moves
        patience = per_call * engine.terms.visits.size
        self.improve(
            run, lambda: engine.moves - max(engine.moves_at_last_gain, start) > patience, threads
        )

    def hand_in(self, run: Run) -> None:
        engine = self.engine
        if not engine.best.complete:
            self.best.suspects = {
                (int(k), int(v)) for k, v in np.argwhere(engine.best.found.calls["placed"] == 0)
            }
        elif engine.best.total != self._offered:
            self._offered = engine.best.total
            self.latest = self.best.offer(engine.schedule())
            by_rows = {rule.name for rule in self.best.problem.row_rules}
            for violation in self.latest.verdict.violations:
                if violation.rule not in by_rows:
                    run.warn(f"a plan of the search failed its check and was dropped: {violation}")
                    break
            run.report(
                "searching", self.best.value if self.best.found else None, self.best.bound or None
            )

    def carry_on_from(self, schedule: Schedule) -> None:
        self.engine.adopt(schedule)
        self._offered = self.engine.best.total

    def _reweigh(self, candidate: Candidate) -> None:
        """Weigh the scenarios by how much they have mattered to the measure so far."""
        self._weighings += 1
        weights = np.array(self.best.problem.measure.weights(candidate.verdict.costs))
        self._weights += (weights - self._weights) / (self._weighings + 1)
        self.engine.reweigh(self._weights)


@attrs.frozen
class Search:
    name: str = "search"

    def prepare(self, problem: Problem, run: Run) -> None:
        if names := [repr(rule.name) for rule in problem.row_rules]:
            raise InputError(
                f"the method 'search' cannot honour {', '.join(names)}, which is written as rows; "
                "use --method auto"
            )
        load_search(run)

    def minimise(self, best: Incumbent, run: Run) -> None:
        searcher = Searcher(best, run)
        if best.found or not refute_alone(best):
            searcher.improve(run)


@attrs.frozen
class FirstComeFirstServed(Search):
    """Each vessel, in order of arrival, takes its cheapest slot: a yardstick for the others."""

    name: str = "fcfs"

    def minimise(self, best: Incumbent, run: Run) -> None:
        Searcher(best, run)


def load_search(run: Run) -> None:
    from quayplan.plugins.methods.search.engine import load

    load(run)


@hookimpl
def declare() -> Declaration:
    return Declaration("The compiled search, which obeys every rule that is data")


@hookimpl
def methods() -> list[Method]:
    return [Search(), FirstComeFirstServed()]
