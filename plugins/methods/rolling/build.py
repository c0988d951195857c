"""The first pass: windows roll through each stage, and later vessels are not yet there."""

import math
from collections.abc import Sequence

import attrs

from quayplan.domain.choices import UNLIMITED
from quayplan.domain.plan import Call, Schedule
from quayplan.milp import Status
from quayplan.plugins.methods.rolling.window import Calls, Part, Roll, level_of
from quayplan.plugins.methods.search.engine import Engine
from quayplan.plugins.methods.submodels.parts import side_by_side
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key, can_be_placed

_LEAST_SECONDS = 0.5
"""Less is of no use to a MILP, so when time is short the last windows go without."""


class DeadEnd(Exception):
    """Not even going back gave a window's vessels a place."""


@attrs.frozen
class Builder:
    roll: Roll
    best: Incumbent
    overtime: Run
    """Finding any place for a window may take all of this."""

    @property
    def _trusts_starts(self) -> bool:
        """Whether a warm start keeps every rule, so that it can stand without a solver's word."""
        return not (self.roll.problem.row_rules or self.roll.problem.choices.names_bind)

    def by_windows(self, run: Run) -> Schedule:
        problem = self.roll.problem
        scenarios = range(1, len(problem.instance.stages))
        threads = 1 if problem.row_rules else run.config.solve.workers
        calls: Calls = {(0, vessel): call for vessel, call in enumerate(problem.baseline or ())}

        def share(stage: int) -> Run:
            return run.share(1 / math.ceil((scenarios.stop - stage) / threads))

        if problem.baseline is None:
            # The baseline is used by every scenario, so it gets the time of three.
            self._sweep(calls, 0, run.share(3 / (3 + math.ceil(len(scenarios) / threads))))
        if problem.row_rules:
            # Rows may tie any stage to any other, so each sees all that went before.
            for stage in scenarios:
                self._sweep(calls, stage, share(stage))
        elif scenarios:
            planned = self._with_buffers(calls)
            for found in side_by_side(
                lambda stage: self._sweep(dict(planned), stage, share(stage)), scenarios, run
            ):
                calls = found | calls
        vessels = range(len(problem.instance.vessels))
        return [[calls[stage, vessel] for vessel in vessels] for stage in (0, *scenarios)]

    def _with_buffers(self, calls: Calls) -> Calls:
        """The baseline with the buffer time that it will get, for the scenarios to count on."""
        problem = self.roll.problem
        if problem.baseline is not None:
            return calls
        schedule: Schedule = [[calls[key] for key in sorted(calls)]] * len(problem.instance.stages)
        for finish in problem.finishing_steps():
            schedule = [schedule, *finish(schedule)][-1]
        return {(0, vessel): call for vessel, call in enumerate(schedule[0])}

    def _sweep(self, calls: Calls, stage: int, run: Run) -> Calls:
        windows, engine = self.roll.windows(stage), Engine(self.roll.problem, self.overtime)
        for place, vessels in enumerate(windows):
            self.overtime.watch()
            name = self.roll.problem.instance.stages[stage]
            run.report(f"window {place + 1} of {len(windows)} in {name}")
            keys = [(stage, vessel) for vessel in vessels]
            calls |= self._window(engine, calls, keys, turn(run, len(windows) - place))
        return calls

    def _window(self, engine: Engine, calls: Calls, keys: list[Key], run: Run) -> Calls:
        stage, level = keys[0][0], None
        if stage == 0 and self.best.goal is not None:
            level = min(self.best.goal, level_of(self.roll.problem, _without(calls, keys)))
        # The start has the calls that the last window gave, and a slot for each new vessel.
        start = self._seated(engine, calls, keys)
        if start is not None:
            found = self._goals(Part(self.roll, keys, _without(calls, keys), start), level, run)
            if found is not None or self._trusts_starts:
                return found or start
        return self._way_back(calls, keys, level, max(run.remaining, 1.0))

    def _seated(self, engine: Engine, calls: Calls, keys: list[Key]) -> Calls | None:
        """The window's calls, if each vessel that has none finds a slot as under `fcfs`."""
        instance = self.roll.problem.instance
        vessels = range(len(instance.vessels))
        draft = [[calls.get((stage.index, v)) for v in vessels] for stage in instance.stages]
        new = engine.first_fits(draft, [key for key in keys if key not in calls])
        return None if new is None else {key: new.get(key) or calls[key] for key in keys}

    def _goals(self, part: Part, level: float | None, run: Run) -> Calls | None:
        """First the service level, if it is a goal; then the cost, while that level is kept."""
        problem = self.roll.problem
        if run.over:
            return None
        if level is None:
            return part.cheapest(run)[1]
        if part.start is not None and level_of(problem, part.start) >= level:
            return part.cheapest(run, level)[1]
        if (served := part.best_served(run.share(0.5), level)[1]) is None:
            return None
        if level_of(problem, served) < level and part.start is not None:
            part, served = self._for_better_service(part, served, level, run.share(0.6))
        level = min(level, level_of(problem, served))
        return attrs.evolve(part, start=served).cheapest(run, level)[1] or served

    def _for_better_service(
        self, part: Part, served: Calls, level: float, run: Run
    ) -> tuple[Part, Calls]:
        """A level once lost is lost for the whole plan, so first see if earlier calls can yield."""
        back = self._nearest(dict(part.fixed), part.keys)[: self.roll.size - self.roll.overlap]
        start = served | {key: part.fixed[key] for key in back}
        wider = Part(self.roll, list(start), _without(dict(part.fixed), back), start)
        better = wider.best_served(run, level)[1] if back else None
        if better and level_of(self.roll.problem, better) > level_of(self.roll.problem, served):
            return wider, better
        return part, served

    def _way_back(
        self, calls: Calls, keys: list[Key], level: float | None, seconds: float
    ) -> Calls:
        """Open ever more of the fixed calls, with ever more freedom and time."""
        # If the warm start stands, revising it is a better use of the time.
        problem, run = self.roll.problem, self.overtime.share(0.2 if self.best.found else 1)
        nearest, vessels = self._nearest(_without(calls, keys), keys), problem.instance.vessels
        reach = 2 * max(vessels[v].expected_end - vessels[v].expected_start for _, v in keys)
        self.best.suspects = {key for key in keys if key not in calls}
        for attempt in range(64):
            if run.over:
                break
            opened = [*keys, *nearest[: 2**attempt - 1]]
            if problem.row_rules and attempt >= 2:
                chosen = {vessel for _, vessel in opened}
                tied = (key for key in calls if key[1] in chosen and key[0] in problem.open_stages)
                opened = list(dict.fromkeys([*opened, *tied]))
            if (span := reach * 2**attempt) >= problem.instance.horizon.total_steps:
                span = UNLIMITED
            part = Part(self.roll, opened, _without(calls, opened), reach=span)
            time = run.share(at_most=seconds * 2**attempt)
            status, found = part.cheapest(time) if level is None else part.best_served(time, level)
            if found is not None:
                again = attrs.evolve(part, start=found)
                return (level is not None and self._goals(again, level, time)) or found
            if status is Status.INFEASIBLE:
                if can_be_placed(problem, opened, run.share(0.1, at_most=seconds)) is False:
                    self.best.clash = set(opened)
                    self.best.prove(math.inf)
                    break
                if span == UNLIMITED and 2**attempt > len(nearest) and attempt >= 2:
                    break
        raise DeadEnd

    def _nearest(self, fixed: Calls, keys: Sequence[Key]) -> list[Key]:
        """Whose calls may be in the way: by precedence, then in time, round the cycle."""
        instance, choices = self.roll.problem.instance, self.roll.problem.choices
        stage, vessels = keys[0][0], {vessel for _, vessel in keys}
        due = [instance.stages[stage].arrivals[vessel] for vessel in vessels]
        last = max(*due, *(instance.vessels[vessel].expected_end for vessel in vessels))
        linked = {v for link in choices.precedence if vessels & set(link[:2]) for v in link[:2]}

        def distance(call: Call) -> int:
            shifts = (0, choices.period, -choices.period)
            return min(max(min(due) - call.release - s, call.start + s - last) for s in shifts)

        own = (key for key in fixed if key[0] == stage)
        return sorted(own, key=lambda key: (key[1] not in linked, distance(fixed[key])))


def _without(calls: Calls, keys: Sequence[Key]) -> Calls:
    dropped = set(keys)
    return {key: call for key, call in calls.items() if key not in dropped}


def turn(run: Run, left: int) -> Run:
    """The time of the next of `left` windows. What it does not use passes on."""
    return run.share(at_most=max(2 * run.remaining / (left + 1), _LEAST_SECONDS))
