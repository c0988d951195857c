"""Among orders of a baseline call's gangs that cost the same, takes one with fewer changes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import attrs

from quayplan import Choices, hookimpl
from quayplan.domain.plan import Schedule
from quayplan.plugins.rules.paper.buffer import latest_releases

Gangs = tuple[int, ...]


@hookimpl(tryfirst=True)
def finish(choices: Choices, schedule: Schedule) -> Iterator[Schedule]:
    baseline = list(schedule[0])
    # A baseline whose cranes have names is a finished one, which people may have seen.
    is_fresh = not choices.announced and all(call.first_crane is None for call in baseline)
    is_bound = choices.names_bind or choices.min_gang_steps or choices.uses("gangs")
    is_bound = is_bound or bool(choices.begun and choices.short_gangs.any())
    if is_bound or not is_fresh or not any(next(_steadier(c.gangs), None) for c in baseline):
        return
    cranes = _Cranes(choices, schedule)
    for vessel, call in enumerate(baseline):
        gangs = call.cranes
        while better := cranes.first_free(vessel, call.start, gangs):
            gangs = better
        baseline[vessel] = attrs.evolve(call, cranes=gangs)
    yield [baseline, *schedule[1:]]


def _changes(gangs: Gangs) -> int:
    return sum(abs(one - two) for one, two in pairwise(gangs))


def _steadier(gangs: Gangs) -> Iterator[Gangs]:
    """The sorted orders, and those with one part reversed, if they change less."""
    if gangs and _changes(gangs) > max(gangs) - min(gangs):
        yield tuple(sorted(gangs, reverse=True))
        yield tuple(sorted(gangs))
        edges = [0, *(n for n in range(1, len(gangs)) if gangs[n] != gangs[n - 1]), len(gangs)]
        for first, last in combinations(edges[:12], 2):
            turned = gangs[:first] + gangs[first:last][::-1] + gangs[last:]
            if _changes(turned) < _changes(gangs):
                yield turned


class _Cranes:
    """The baseline's cranes, and what the scenarios ask of them."""

    def __init__(self, choices: Choices, schedule: Schedule) -> None:
        self._choices, self._spare = choices, choices.capacity.tolist()
        self._planned: dict[tuple[int, int], int] = defaultdict(int)
        self._demand: dict[tuple[int, int, int], float] = defaultdict(float)
        self._holders: dict[int, list[tuple[int, int]]] = defaultdict(list)
        releases = [call.departure for call in schedule[0]]
        if choices.buffers:
            releases = list(latest_releases(choices, schedule[0]))
        for vessel, (planned, *calls) in enumerate(zip(*schedule, strict=True)):
            self._set(vessel, planned.start, planned.cranes)
            for stage, call in zip(choices.instance.stages[1:], calls, strict=True):
                for step, gang in enumerate(call.cranes, call.start):
                    for level in range(gang):
                        self._demand[vessel, step, level] += stage.probability
            last = max((call.end for call in calls), default=0) if choices.setup_cost else 0
            for step in range(planned.start, min(releases[vessel], last)):
                self._holders[step % choices.period].append((vessel, step))

    def first_free(self, vessel: int, start: int, old: Gangs) -> Gangs | None:
        """Change to the first steadier order that has its cranes and needs no more setups."""
        moments = [step % self._choices.period for step in range(start, start + len(old))]
        before = None
        paces = [self._choices.pace_at(vessel, step) for step in range(start, start + len(old))]
        output = self._choices.instance.terminal.output

        def work(cranes: Gangs) -> float:
            return float(sum(output(gang) * pace for gang, pace in zip(cranes, paces, strict=True)))

        for order in map(iter, _steadier(tuple(filter(None, old)))):
            new = tuple(gang and next(order) for gang in old)
            if self._choices.paced and work(new) < work(old) - 1e-12:
                continue
            before = sum(map(self._saved, moments)) if before is None else before
            self._set(vessel, start, new)
            fits = all(self._spare[moment] >= 0 for moment in moments)
            if fits and sum(map(self._saved, moments)) >= before - 1e-12:
                return new
            self._set(vessel, start, old)
        return None

    def _set(self, vessel: int, start: int, gangs: Sequence[int]) -> None:
        for step, gang in enumerate(gangs, start):
            self._spare[step % self._choices.period] -= gang - self._planned[vessel, step]
            self._planned[vessel, step] = gang

    def _saved(self, moment: int) -> float:
        """The expected setups that the baseline saves then, with the best buffer cranes."""
        saved, bids = 0.0, []
        for vessel, step in self._holders[moment]:
            ship, gang = self._choices.instance.vessels[vessel], self._planned[vessel, step]
            saved += sum(self._demand[vessel, step, level] for level in range(gang))
            more = range(gang, min(gang + ship.min_cranes, ship.max_cranes))
            bids += [self._demand[vessel, step, level] for level in more]
        spare = max(self._spare[moment], 0) if self._choices.buffers else 0
        return saved + sum(sorted(bids, reverse=True)[:spare])
