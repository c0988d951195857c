"""Shows a solve's plans to the caller while it goes on revising them."""

import threading
from collections.abc import Callable

import attrs

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Plan
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.method import Minimise, Outcome
from quayplan.solving.outcome import final_plan
from quayplan.solving.result import Result
from quayplan.solving.run import Run

_BOUND_SECONDS = 2.0
"""A plan is shown again for a higher bound alone at most this often."""


class Previews:
    """Methods report progress after each plan that they hand in, and `look` is called then."""

    def __init__(self, on_plan: Callable[[Plan], None]) -> None:
        self._on_plan, self._lock = on_plan, threading.Lock()
        self._followed: tuple[Incumbent, Incumbent, Instance, Run] | None = None
        self._found: Candidate | None = None
        self._bound = self._seconds = 0.0

    def following(self, minimise: Minimise, start: Incumbent, whole: Instance) -> Minimise:
        """An objective may minimise variants of the problem of `start`, one after another."""

        def followed(best: Incumbent, run: Run) -> None:
            # One that leaves out the scenarios has no plan to show.
            if best.problem.instance.stages == start.problem.instance.stages:
                self._followed = best, start, whole, run
            minimise(best, run)

        return followed

    def show(self, result: Result) -> None:
        if result.plan:
            self._on_plan(result.plan)

    def look(self) -> None:
        with self._lock:
            if self._followed is None:
                return
            best, start, whole, run = self._followed
            found, bound = best.found, start.total_bound
            raised = bound > self._bound and run.seconds > self._seconds + _BOUND_SECONDS
            if found is None or (found is self._found and not raised):
                return
            self._found, self._bound, self._seconds = found, bound, run.seconds
            checked = Incumbent(start.problem)
            judged = found if best is start else checked.judged(found.schedule)
            checked.keep(attrs.evolve(judged, found_by=found.found_by))
            checked.proved_by = start.proved_by
            if plan := final_plan(Outcome(checked, False, bound), run, whole):
                self._on_plan(plan)
