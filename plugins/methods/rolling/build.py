"""The first pass: windows roll through each stage, and later vessels are not yet there."""

import math
from collections.abc import Sequence

import attrs

from quayplan.domain.choices import UNLIMITED
from quayplan.domain.plan import Call, Schedule
from quayplan.milp import Status
from quayplan.plugins.methods.rolling.clock import each_stage, turn
from quayplan.plugins.methods.rolling.greedy import by_distance, in_another_order, place_in_turn
from quayplan.plugins.methods.rolling.window import Calls, Part, Roll, level_of
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key, can_be_placed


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

    @property
    def _making_room(self) -> Run | None:
        return self.overtime.share(0.3) if self._trusts_starts else None

    def without_solver(self) -> Schedule | None:
        """The warm start for the whole, which stands if the windows run out of time."""
        problem, schedule = self.roll.problem, []
        by_data, watch = self.roll.by_data, self.overtime.watch
        for stage in problem.open_stages:
            goal = None if stage else self.best.goal
            order = self.roll.order(stage)
            calls = place_in_turn(by_data, stage, order, {}, goal, self._making_room, watch)
            if calls is None and self._trusts_starts:
                calls = in_another_order(by_data, stage, order, self.overtime.share(0.5), watch)
            if calls is None:
                return None
            schedule.append([calls[vessel] for vessel in sorted(calls)])
        return schedule if problem.baseline is None else [problem.baseline, *schedule]

    def by_windows(self, run: Run) -> Schedule:
        problem = self.roll.problem
        scenarios = range(1, len(problem.instance.stages))
        threads = 1 if problem.row_rules else run.config.solve.workers
        calls: Calls = {(0, vessel): call for vessel, call in enumerate(problem.baseline or ())}
        if problem.baseline is None:
            # The baseline is used by every scenario, so it gets the time of three.
            self._sweep(calls, 0, run.share(3 / (3 + math.ceil(len(scenarios) / threads))))
        if problem.row_rules:
            # Rows may tie any stage to any other, so each sees all that went before.
            each_stage(lambda stage, run: self._sweep(calls, stage, run), scenarios, 1, run)
        elif scenarios:
            planned = self._with_buffers(calls)
            for found in each_stage(
                lambda stage, run: self._sweep(dict(planned), stage, run), scenarios, threads, run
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
        windows = self.roll.windows(stage)
        for place, vessels in enumerate(windows):
            self.overtime.watch()
            name = self.roll.problem.instance.stages[stage]
            run.report(f"window {place + 1} of {len(windows)} in {name}")
            keys = [(stage, vessel) for vessel in vessels]
            calls |= self._window(calls, keys, turn(run, len(windows) - place))
        return calls

    def _window(self, calls: Calls, keys: list[Key], run: Run) -> Calls:
        stage, level = keys[0][0], None
        if stage == 0 and self.best.goal is not None:
            level = min(self.best.goal, level_of(self.roll.problem, _without(calls, keys)))
        # The start has the calls that the last window gave, and a slot for each new vessel.
        placed = _of_stage(calls, stage)
        new = [vessel for _, vessel in keys if vessel not in placed]
        seated = place_in_turn(
            self.roll.by_data, stage, new, placed, level, self._making_room, self.overtime.watch
        )
        if seated is not None:
            changes = {(stage, v): call for v, call in seated.items() if call is not placed.get(v)}
            opened = list(dict.fromkeys([*keys, *changes]))[: 2 * self.roll.size]
            start = {key: seated[key[1]] for key in opened}
            part = Part(self.roll, opened, _without(calls | changes, opened), start)
            if (found := self._goals(part, level, run)) is not None or self._trusts_starts:
                return changes | (found or {})
        return self._way_back(calls, keys, level, max(run.remaining, 1.0))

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
        stage, vessels = keys[0][0], [vessel for _, vessel in keys]
        near = by_distance(self.roll.problem, stage, vessels, _of_stage(fixed, stage))
        return [(stage, vessel) for vessel in near]


def _of_stage(calls: Calls, stage: int) -> dict[int, Call]:
    return {vessel: call for (k, vessel), call in calls.items() if k == stage}


def _without(calls: Calls, keys: Sequence[Key]) -> Calls:
    dropped = set(keys)
    return {key: call for key, call in calls.items() if key not in dropped}
