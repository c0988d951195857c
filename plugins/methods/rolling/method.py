"""The plugin of the method `rolling`."""

import math

import attrs

from quayplan import Declaration, InputError, fields, hookimpl
from quayplan.plugins.methods.rolling.window import Roll
from quayplan.plugins.methods.search.method import Searcher, load_search
from quayplan.plugins.methods.submodels.neighbourhoods import Neighbourhood, Neighbourhoods
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import Method
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

_LEAST_GAIN = 0.005
"""A pass of the revision that gains less than this share is the last."""
_MOVES_FOR_ROOM = 300
"""For each call: what the search may spend on a place for those to which `fcfs` gives none."""


@attrs.frozen(kw_only=True)
class Rolling:
    name = "rolling"
    pursues_goals = True
    window: int = fields.whole(1, default=4)
    """Vessels in a window."""
    overlap: int | None = fields.whole(0, default=None)
    """How many of them are planned again in the next. By default, half."""
    revise: bool = fields.flag(True)
    """Roll over the finished plan again, while that gains anything."""

    def __attrs_post_init__(self) -> None:
        if self.overlap is not None and self.overlap >= self.window:
            raise InputError(f"overlap ({self.overlap}) must be less than window ({self.window})")

    def prepare(self, problem: Problem, run: Run) -> None:
        """Every rule has rows, so there is nothing to refuse."""
        load_search(run)

    def minimise(self, best: Incumbent, run: Run) -> None:
        size, overlap = self.window, self.overlap
        roll = Roll(best.problem, size, size // 2 if overlap is None else overlap)
        run = run.lasting(run.remaining - best.checking_seconds)
        if best.found is None or best.goal is not None:
            self._build(roll, best, run)
        # A goal's level becomes a floor first; the objective then calls again.
        if best.found is not None and best.goal is None and self.revise:
            _revise(roll, best, run.lasting(run.remaining - best.checking_seconds))

    def _build(self, roll: Roll, best: Incumbent, run: Run) -> None:
        # It needs numba, which takes a second to import.
        from quayplan.plugins.methods.rolling.build import Builder, DeadEnd

        if best.found is None:
            _first_come_first_served(best, run)
        if best.settled:
            return
        try:
            schedule = Builder(roll, best, run).by_windows(run.share(0.7 if self.revise else 0.85))
        except DeadEnd:
            return
        for violation in best.offer(schedule).verdict.violations[:1]:
            run.warn(f"the windows' plan failed its check and was dropped: {violation}")


def _first_come_first_served(best: Incumbent, run: Run) -> None:
    """The plan that stands if the windows find no better one."""
    searcher = Searcher(best, run)
    engine = searcher.engine
    most = _MOVES_FOR_ROOM * engine.scheduler.calls
    searcher.improve(run.share(0.3), lambda: engine.complete or engine.moves > most)


def _revise(roll: Roll, best: Incumbent, run: Run) -> None:
    """Roll over the whole plan, so that each window sees what follows it."""
    neighbourhoods, stages = Neighbourhoods(best, run), best.problem.open_stages
    windows = {stage: roll.windows(stage) for stage in stages}

    def part(stage: int, place: int) -> Neighbourhood:
        vessels = windows[stage][place]
        ships = (best.problem.instance.vessels[vessel] for vessel in vessels)
        reach = max(ship.expected_end - ship.expected_start for ship in ships)
        return Neighbourhood([(stage, vessel) for vessel in vessels], reach)

    count, before = len(roll.windows(0)), math.inf
    while best.value < before * (1 - _LEAST_GAIN):
        before = best.value
        for place in range(count):
            if run.over or best.settled:
                return
            run.report(f"revising window {place + 1} of {count}", best.value)
            share = run.share(2 / (count - place + 1))
            neighbourhoods.try_all([part(stage, place) for stage in stages], share)


@hookimpl
def declare() -> Declaration:
    return Declaration("A rolling horizon of MILP windows", settings=Rolling)


@hookimpl
def methods(settings: Rolling) -> list[Method]:
    return [settings]
