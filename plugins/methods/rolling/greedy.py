"""A window's warm start: each vessel in turn takes its cheapest free slot.

It reads the common rules only. The solver or the checker has the last word on what it suggests.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

import numpy as np

from quayplan.domain.plan import Call
from quayplan.plugins.methods.rolling.slots import first_fit
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

_RESEATINGS = 10
"""Tries at making room, for each vessel without a slot and each one with."""
_AHEAD, _BEHIND = 12, 4
"""The places in the order, round a vessel without a slot, among which one vessel is moved."""


def place_in_turn(
    problem: Problem,
    stage: int,
    vessels: Iterable[int],
    placed: Mapping[int, Call],
    level: float | None = None,
    making_room: Run | None = None,
    watch: Callable[[], None] = lambda: None,
) -> dict[int, Call] | None:
    """The calls `placed`, and one for each of the vessels; None if one finds no slot.

    While `making_room` lasts, such a vessel goes ahead of its neighbours, which are placed anew.
    """
    calls = dict(placed)
    homeless = _place(problem, stage, vessels, calls, watch, level)
    random = np.random.default_rng(stage)
    for attempt in range(_RESEATINGS * len(homeless) * len(calls)):
        if not homeless or making_room is None or making_room.over:
            break
        vessel, width = homeless.pop(0), min(attempt // 4, 8)
        count = 2 + int(random.integers(2 + width))
        near = by_distance(problem, stage, [vessel], calls)[: count + 2 + width]
        moved = random.permutation(near)[:count].tolist()
        trial = {other: call for other, call in calls.items() if other not in moved}
        left = _place(problem, stage, [vessel, *moved], trial, watch, level)
        # Swapping who is left out is progress too: the other may be easier to place.
        calls, homeless = (
            (trial, homeless + left) if len(left) <= 1 else (calls, [*homeless, vessel])
        )
    return None if homeless else calls


def in_another_order(
    problem: Problem, stage: int, vessels: Sequence[int], run: Run, watch: Callable[[], None]
) -> dict[int, Call] | None:
    """A call for each vessel, found by changing the order in which they take their slots.

    In a long queue the room has to be made well ahead, and all calls from there on shift.
    """
    order, random = list(vessels), np.random.default_rng(stage)
    calls: dict[int, Call] = {}
    homeless = _place(problem, stage, order, calls, watch)
    for _ in range(len(order) ** 2):
        if not homeless or run.over:
            break
        stuck = order.index(homeless[random.integers(len(homeless))])
        near = max(stuck - _AHEAD, 0), min(stuck + _BEHIND, len(order))
        old, new = random.integers(*near, size=2).tolist()
        old = stuck if random.random() < 0.5 else old
        changed, same = list(order), min(old, new)
        changed.insert(new, changed.pop(old))
        trial = {vessel: calls[vessel] for vessel in order[:same] if vessel in calls}
        left = [vessel for vessel in order[:same] if vessel not in calls]
        left += _place(problem, stage, changed[same:], trial, watch)
        if len(left) <= len(homeless):
            order, calls, homeless = changed, trial, left
    return None if homeless else calls


def _place(
    problem: Problem,
    stage: int,
    vessels: Iterable[int],
    calls: dict[int, Call],
    watch: Callable[[], None],
    level: float | None = None,
) -> list[int]:
    """Add each vessel's call to `calls`, and give back the vessels that find no slot."""
    homeless = []
    for vessel in vessels:
        if (call := first_fit(problem, (stage, vessel), calls, level, watch)) is None:
            homeless.append(vessel)
        else:
            calls[vessel] = call
    return homeless


def by_distance(
    problem: Problem, stage: int, vessels: Collection[int], calls: Mapping[int, Call]
) -> list[int]:
    """Whose calls may be in the vessels' way: by precedence, then in time, round the cycle."""
    instance, choices = problem.instance, problem.choices
    due = [instance.stages[stage].arrivals[vessel] for vessel in vessels]
    last = max(*due, *(instance.vessels[vessel].expected_end for vessel in vessels))
    linked = {v for link in choices.precedence if set(vessels) & set(link[:2]) for v in link[:2]}

    def distance(call: Call) -> int:
        shifts = (0, choices.period, -choices.period)
        return min(max(min(due) - call.release - s, call.start + s - last) for s in shifts)

    return sorted(calls, key=lambda other: (other not in linked, distance(calls[other])))
