"""Traces the front: one problem for each floor, seeded with the plans of the others."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, Unpack

from quayplan import Front, InputError, Instance, Plan, SolverError
from quayplan.extension.config import Config, Overrides
from quayplan.plugins.objectives.trade_off import Summit, TradeOff, closes, level_of
from quayplan.revising.initial import start_from
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.method import Outcome, prepare_method
from quayplan.solving.outcome import final_plan, why_no_plan
from quayplan.solving.problem import ExpectedTotal, Problem
from quayplan.solving.run import Progress, Run, begun
from quayplan.workers.executor import Executor
from quayplan.workers.multistart import Search, ready_executor, search_all

_ROUNDS = 8
"""A floor's first try gets one such part of the time; each further try gets twice the last."""
_WIDE = 0.25
"""The share of the front's span above which a step is first tried in its middle."""


def pareto(
    instance: Instance,
    config: Config | Run | None = None,
    *,
    initial: Plan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> Front:
    """The plans that no other beats on both service level and cost. Arguments are as in `solve`."""
    with begun(config, settings, on_progress, stop) as run:
        return _traced(instance, initial, run)


def _traced(instance: Instance, initial: Plan | None, run: Run) -> Front:
    problem = Problem.build(instance, run.config)
    _refuse_other_measures(problem)
    minimise = prepare_method(problem, run)
    known = TradeOff(start_from(Incumbent(problem), initial, run), minimise)
    summit, tries = Summit(known), Counter[float]()
    with ready_executor(problem, run) as executor:
        summit.seek(1.0, run.share(0.15), run)
        _fill_in(known, executor, tries, run)
        if known.plans and known.reached < known.ceiling and run.config.solve.iterations is None:
            summit.seek(1.0, run.share(0.7), run)
            _fill_in(known, executor, tries, run)
    if not known.plans:
        reason, _ = why_no_plan(known.holding(None), run)
        return Front(plans=(), exact=known.infeasible, reason=reason, warnings=run.warnings)
    return Front(
        plans=tuple(_point(known, candidate, run) for candidate in known.plans),
        exact=known.reached >= known.ceiling and not open_steps(known),
        warnings=run.warnings,
    )


def _refuse_other_measures(problem: Problem) -> None:
    name = problem.config.solve.objective
    measure = problem.registry.choose("objectives", "objective", name)[1].measure
    if measure is not None and not isinstance(measure, ExpectedTotal):
        raise InputError(
            f"the front sets the service level against the expected total, and the objective "
            f"{name!r} measures something else; use --objective cost"
        )


def _fill_in(known: TradeOff, executor: Executor, tries: Counter[float], run: Run) -> None:
    settings, first_try = run.config.solve, run.remaining / _ROUNDS
    spent: set[float] = set()
    failed = False
    while not (run.over or failed):
        # With an iteration limit, the number of workers must not decide what is tried.
        count = None if settings.iterations else max(1, executor.slots // settings.runs)
        floors = next_floors(known, tries, count and count + len(spent))
        if not (floors := [floor for floor in floors if floor not in spent][:count]):
            return
        run.report(f"tracing the front: {len(known.plans)} plans so far")
        seconds = first_try * 2 ** min(min(tries[floor] for floor in floors), 10)
        problems = {floor: known.at(floor) for floor in floors}
        searches = [
            Search(best, tries[floor] * settings.runs + n, seconds)
            for floor, best in problems.items()
            for n in range(settings.runs)
        ]
        before = {floor: best.value for floor, best in problems.items()}
        began = time.monotonic()
        try:
            search_all(executor, searches, run)
        except SolverError as error:
            if not known.plans:
                raise
            # Workers or a scheduler that fail must not take the plans so far with them.
            run.warn(f"the front was cut short: {error}")
            failed = True
        tries.update(floors)
        for floor, best in problems.items():
            known.learn(best)
            # A method that gives up by itself, with nothing gained, will do no better next time.
            if time.monotonic() - began < seconds / 2 and best.value >= before[floor]:
                spent.add(floor)


def _point(known: TradeOff, candidate: Candidate, run: Run) -> Plan:
    best = Incumbent(known.problem)
    best.found, bound = candidate, known.bound(level_of(candidate))
    best.proved_by = known.proved_by(level_of(candidate))
    plan = final_plan(Outcome(best, closes(bound, candidate.value), bound), run)
    assert plan is not None
    return plan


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
