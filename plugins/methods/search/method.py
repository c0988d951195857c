"""The method `search`, and the search as other methods use it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import chain
from types import ModuleType
from typing import Any

import attrs
import numpy as np

from quayplan import Declaration, InputError, Violation, hookimpl
from quayplan.plugins.methods.bound.bounder import Bounder
from quayplan.plugins.methods.submodels.parts import refute_alone
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.method import Method
from quayplan.solving.problem import Problem
from quayplan.solving.run import OutOfTime, Run

_REWEIGHINGS = 12
_GRACE = 1.5


class Searcher:
    """Searches under the rules that are data or traced rows, and offers its finds to `best`."""

    def __init__(self, best: Incumbent, run: Run, bounder: Bounder | None = None) -> None:
        """Without a `bounder`, the search's prices prove nothing to `best`."""
        # numba takes a second to import, so wait until it is needed.
        from quayplan.plugins.methods.search.engine import Engine

        problem, grace = best.problem, _with_grace(run)
        tracing = problem.tracing(grace.watch)
        self.best, self.latest = best, best.found
        initial = best.found.schedule if best.found else best.draft
        self.engine: Engine = Engine(problem, run, initial, best.focus, bounder)
        # Whether the kernels' total is the plan's value.
        self._exact = problem.is_expected and problem.baseline is None
        self._exact &= not (tracing.untraced or self.engine.grants_buffers)
        self._broke_rows = False
        self._offered, self._handed_in_at = self.engine.best.total, run.seconds
        self._weights, self._weighings = np.array(self.engine.terms.weights), 0
        if best.found is None:
            grace, self._offered = _with_grace(run), np.inf
            self.engine.construct(grace)
            if run.seconds >= run.config.solve.time_limit:
                self.engine.improve(grace, lambda: self.engine.complete)
            # A draft is only a start, and checking takes time.
            if not (self.engine.best.breaks_rows or best.draft):
                self.hand_in(run)

    def improve(
        self, run: Run, enough: Callable[[], bool] = lambda: False, threads: int | None = None
    ) -> None:
        """Search until `run` is over, the problem is settled, or there is `enough`."""
        best, engine = self.best, self.engine

        def done() -> bool:
            cost = min(self.unchecked_cost(), best.value) if self._exact else best.value
            run.report("searching", cost if cost < np.inf else None, best.bound or None)
            if self.unchecked_cost() < self._offered:
                first = self.latest is None or (self._broke_rows and best.found is None)
                first = first and not best.draft
                if first or self._is_due(run) or (self._exact and best.would_settle(cost)):
                    self.hand_in(run)
            best.idle_moves = engine.idle_moves
            return best.settled or enough() or best.idle_moves > best.patience

        rounds = 1 if best.problem.is_expected else _REWEIGHINGS
        limit, spent = run.config.solve.iterations, engine.moves
        for left in range(rounds, 0, -1):
            if run.over or best.settled or enough():
                self.hand_in(run)
                return
            # With an iteration limit, the clock must not decide where a round ends.
            part = run.share(1 / left)
            if limit is not None:
                part = run.using(iterations=max(1, limit - (limit - spent) * (left - 1) // rounds))
            seconds = part.remaining - min(best.checking_seconds, part.remaining / 4)
            if best.checking_seconds > _GRACE:
                # What cannot be checked within the whole time limit is of no use.
                left_in_all = run.config.solve.time_limit - run.seconds
                if (seconds := min(seconds, left_in_all - best.checking_seconds)) <= 0:
                    return
            engine.improve(part.lasting(seconds), done, threads)
            self.hand_in(run)
            if left > 1 and self.latest:
                self._reweigh(self.latest)

    def finish(self, run: Run) -> None:
        """Search for all of `run`, and then in any overtime, with the prices found so far."""
        for part in chain([run], self.best.overtime):
            self.improve(part)

    def _is_due(self, run: Run) -> bool:
        """Checking takes time, so plans are handed in now and again; sooner if someone waits."""
        checking = self.best.checking_seconds
        pause = max(1.0, 50 * checking)
        if self.best.is_awaited:
            pause = max(self._handed_in_at / 2, 10 * checking)
        return run.config.solve.iterations is None and run.seconds > self._handed_in_at + pause

    def until_stalled(self, run: Run, moves_per_call: float) -> None:
        """Search until this many moves for each call have brought nothing."""
        if self.best.problem.is_expected:
            self.improve(run, lambda: self.engine.idle_moves > moves_per_call)
        else:
            moves = moves_per_call * self.engine.scheduler.calls
            self.improve(run.share(0.5, at_most=moves / 20_000))

    def unchecked_cost(self) -> float:
        total = self.engine.best.total
        return total if self.engine.complete else np.inf

    def hand_in(self, run: Run) -> None:
        engine, total = self.engine, self.engine.best.total
        if total == self._offered:
            return
        if (schedule := engine.schedule()) is None:
            unplaced = np.argwhere(engine.best.found.calls["placed"] == 0)
            if engine.constructed:
                self.best.suspects = {(int(stage), int(vessel)) for stage, vessel in unplaced}
            return
        self._offered, self._handed_in_at = total, run.seconds
        if self.best.checking_seconds > _GRACE:
            run.report("checking the plan")
        self.latest = self.best.offer(schedule, "search" if engine.moves else "construction")
        self._broke_rows = engine.best.breaks_rows
        index = self.best.problem.instance.index
        self.best.suspects = (
            self.best.suspects
            if self.best.found
            else {
                (fault.stage.index, index[name])
                for fault in self.latest.verdict.violations
                for name in fault.vessels
                if fault.stage and name in index
            }
        )
        # Once a rule's rows are broken, other faults may follow from it.
        broken = {violation.rule for violation in self.latest.verdict.violations}
        if broken and not broken & {rule.name for rule in self.best.problem.row_rules}:
            fault = self.latest.verdict.violations[0]
            report_failed_check(run, fault)
        if (
            self._exact
            and self.best.problem.row_rules
            and not broken
            and self.latest.value > total + 1e-5 * (abs(total) + 1)
        ):
            run.warn(
                f"the search expected a cost of {total:.7g}, and the check finds "
                f"{self.latest.value:.7g}; a plugin's rows, data and price may disagree"
            )
        cost = self.best.value if self.best.found else None
        run.report("searching", cost, self.best.bound or None)

    def catch_up(self) -> None:
        """Carry on from the best plan, if another method has found it."""
        found = self.best.found
        if found and (self.latest is None or found.value < self.latest.value):
            self.engine.adopt(found.schedule)
            self.latest, self._offered = found, self.engine.best.total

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
        load_search(run)
        note_speeds(problem, run)

    def minimise(self, best: Incumbent, run: Run) -> None:
        searcher = self._start(best, run)
        if best.found or not refute_alone(best, run):
            searcher.finish(run)

    def _start(self, best: Incumbent, run: Run) -> Searcher:
        for name, reason in best.problem.tracing(_with_grace(run).watch).untraced.items():
            raise InputError(
                f"the method {self.name!r} cannot honour {name!r}, since {reason}; "
                "or else use --method auto"
            )
        return Searcher(best, run)


@attrs.frozen
class FirstComeFirstServed(Search):
    """Each vessel, in order of arrival, takes its cheapest slot: a yardstick for the others."""

    name: str = "fcfs"

    def minimise(self, best: Incumbent, run: Run) -> None:
        self._start(best, run).hand_in(run)


def report_failed_check(run: Run, fault: Violation) -> None:
    """The search reads every rule that is data, so this is a defect in one of the two."""
    run.warn(f"a plan of the search failed its check and was dropped: {fault}")


def _with_grace(run: Run) -> Run:
    """Starting up can take all of a very short limit, and a late plan beats none."""
    left = min(_GRACE, run.config.solve.time_limit + _GRACE - run.seconds)
    return run.lasting(max(run.remaining, left))


def note_speeds(problem: Problem, run: Run) -> None:
    with suppress(OutOfTime):
        for rule, note in problem.tracing(_with_grace(run).watch, run.announce).notes():
            run.announce(note, rule)


def load_search(run: Run, others: Mapping[ModuleType, Any] | None = None) -> None:
    """Make the search ready, and see that the kernels which it may call on are compiled.

    `others` gives more of them, each by the module whose `load` compiles it.
    """
    from quayplan.plugins.methods.beam.sweep import sweep
    from quayplan.plugins.methods.bound import prices, volume
    from quayplan.plugins.methods.jit import compiler
    from quayplan.plugins.methods.search import engine, episodes

    entries = {volume: prices.take_step, episodes: sweep}
    with compiler.compiling_aside(entries | dict(others or {}), run):
        engine.load(run)
    for module, entry in entries.items():
        if not compiler.is_cached(entry):
            module.load(run)


@hookimpl
def declare() -> Declaration:
    return Declaration("The compiled search, which obeys rules that are data or rows")


@hookimpl
def methods() -> list[Method]:
    return [Search(), FirstComeFirstServed()]
