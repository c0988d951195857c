"""Which floors on the service level to try next."""

import math
from collections import Counter
from typing import NamedTuple

from quayplan.plugins.objectives.trade_off import TradeOff, closes, level_of

_WIDE = 0.25
"""The share of the front's span above which a step is first tried in its middle."""


class Step(NamedTuple):
    """The levels from `floor` to `level` all cost `cost`, as far as is known."""

    floor: float
    level: float
    cost: float


def open_steps(known: TradeOff, gap: float = 0.0) -> list[Step]:
    """The steps of the front under which a cheaper plan may still lie."""
    floors = [known.lowest, *(known.levels.above(level_of(plan)) for plan in known.plans)]
    return [
        Step(floor, level_of(plan), plan.value)
        for floor, plan in zip(floors, known.plans, strict=False)
        if not closes(known.bound(floor), plan.value, gap)
    ]


def next_floors(known: TradeOff, tries: Counter[float], count: int | None) -> list[float]:
    """The `count` most promising floors, or else all that are open and were never tried."""
    if not known.plans:
        return [] if known.infeasible or (count is None and tries) else [known.lowest]
    steps = open_steps(known, known.problem.config.solve.gap)
    span = known.reached - level_of(known.plans[0])
    ranks: dict[float, tuple[float, float]] = {}
    for step in steps:
        width = step.level - step.floor
        untouched = not any(step.floor <= floor < step.level for floor in tries)
        unproven = not closes(known.bound(step.level), step.cost)
        floor = step.floor
        if untouched and unproven and _WIDE * span < width < math.inf and span:
            floor = known.levels.at_least(step.floor + width / 2)
        ranks[floor] = (tries[floor], -width)
        # The plan that came from seeking the best level was never made cheap.
        if step.level == known.reached and unproven and not tries[step.level]:
            ranks[step.level] = (0, -math.inf)
    floors = sorted(ranks, key=lambda floor: (ranks[floor], floor))
    if count is None:
        return [floor for floor in floors if not tries[floor]]
    return (floors + _spread(known, steps, count - len(floors), {*floors, *tries}))[:count]


def _spread(known: TradeOff, steps: list[Step], count: int, taken: set[float]) -> list[float]:
    """Floors for workers that would otherwise be idle."""
    low, span = level_of(known.plans[0]), known.reached - level_of(known.plans[0])
    floors = {known.levels.at_least(low + span * n / (count + 1)) for n in range(1, count + 1)}
    return sorted(f for f in floors - taken if any(s.floor < f <= s.level for s in steps))
