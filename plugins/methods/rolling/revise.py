"""The later passes: the windows roll over a whole plan, so that each sees what follows it."""

from collections.abc import Sequence
from itertools import product

import attrs

from quayplan.domain.plan import Call, Schedule
from quayplan.plugins.methods.rolling.clock import each_stage, turn
from quayplan.plugins.methods.rolling.window import Calls, Part, Roll
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.run import Run
from quayplan.solving.subproblems import Key

_LEAST_GAIN = 0.005
"""A pass that gains less than this share is the last."""
_JOINT_CALLS = 16
"""The most calls for which a window's baseline and scenarios share one MILP."""


@attrs.frozen
class Reviser:
    roll: Roll
    best: Incumbent

    def until_stuck(self, run: Run) -> None:
        stages = self.roll.problem.open_stages
        together = 0 in stages and len(stages) > 1
        together &= len(stages) * len(self.roll.windows(0)[0]) <= _JOINT_CALLS
        while not (run.over or self.best.settled):
            worthwhile = self.best.value * (1 - _LEAST_GAIN)
            if 0 in stages:
                self._baseline([0], run.share(0.3 if len(stages) > 1 else 1))
            self._scenarios(run)
            if together and self.best.value >= worthwhile:
                self._baseline(stages, run)
            if self.best.value >= worthwhile:
                return

    @property
    def _found(self) -> Candidate:
        assert self.best.found is not None
        return self.best.found

    def _baseline(self, stages: Sequence[int], run: Run) -> None:
        """Fit each window's baseline calls and buffers to their scenarios."""
        problem, windows = self.roll.problem, self.roll.windows(0)
        for place, vessels in enumerate(windows):
            if run.over or self.best.settled:
                return
            run.report(f"revising window {place + 1} of {len(windows)}", self.best.value)
            found = self._found
            calls = _by_key(found.schedule)
            if not problem.row_rules:
                calls |= _with_used_buffers(found.schedule)
            # With the measure's weights alone, the milder scenarios would count for nothing.
            costs = found.verdict.costs
            pairs = zip(problem.measure.weights(costs), costs.probabilities, strict=True)
            weights = [0.8 * weight + 0.2 * chance for weight, chance in pairs]
            part = self._part(calls, list(product(stages, vessels)))
            if changed := part.cheapest(turn(run, len(windows) - place), weights=weights)[1]:
                self.best.offer(_changed(found.schedule, calls | changed))

    def _scenarios(self, run: Run) -> None:
        problem = self.roll.problem

        def sweep(stage: int, run: Run) -> Calls:
            calls, windows = _by_key(self._found.schedule), self.roll.windows(stage)
            for place, vessels in enumerate(windows):
                if not run.over:
                    run.report("revising the scenarios", self.best.value)
                    part = self._part(calls, [(stage, vessel) for vessel in vessels])
                    calls |= part.cheapest(turn(run, len(windows) - place))[1] or {}
            own = {key: call for key, call in calls.items() if key[0] == stage}
            if problem.row_rules:
                self.best.offer(_changed(self._found.schedule, own))
            return own

        stages = range(1, len(problem.instance.stages))
        threads = 1 if problem.row_rules else run.config.solve.workers
        swept = each_stage(sweep, stages, threads, run)
        if swept and not problem.row_rules:
            changes = {key: call for calls in swept for key, call in calls.items()}
            self.best.offer(_changed(self._found.schedule, changes))

    def _part(self, calls: Calls, keys: list[Key]) -> Part:
        """Unless rows tie them, a call meets only those of its stage and of its vessel."""
        start = {key: calls[key] for key in keys}
        stages, vessels = {key[0] for key in keys}, {key[1] for key in keys}
        everything = bool(self.roll.problem.row_rules)
        fixed = {
            (stage, vessel): call
            for (stage, vessel), call in calls.items()
            if (stage, vessel) not in start
            and (everything or stage in stages or (vessel in vessels and 0 in (stage, *stages)))
        }
        return Part(self.roll, keys, fixed, start)


def _by_key(schedule: Schedule) -> Calls:
    return {(k, v): call for k, calls in enumerate(schedule) for v, call in enumerate(calls)}


def _changed(schedule: Schedule, changes: Calls) -> list[list[Call]]:
    return [
        [changes.get((stage, vessel), call) for vessel, call in enumerate(calls)]
        for stage, calls in enumerate(schedule)
    ]


def _with_used_buffers(schedule: Schedule) -> Calls:
    """The baseline without the buffer time that no scenario needs, so that others can move in."""
    calls = {}
    for vessel, call in enumerate(schedule[0]):
        if call.buffer_end is not None:
            end = min(call.release, max(stage[vessel].departure for stage in schedule))
            held = tuple(call.buffer_cranes_at(step) for step in range(call.start, end))
            calls[0, vessel] = attrs.evolve(call, buffer_end=end, buffer_cranes=held)
    return calls
