"""Problems with further limits and prices, which steer a method but are no part of its result."""

from collections.abc import Callable
from types import SimpleNamespace

import attrs
import numpy as np

from quayplan.domain.choices import Choices
from quayplan.domain.plan import Call, Schedule
from quayplan.extension.hooks import Obstacle, hookimpl
from quayplan.solving.incumbent import Candidate, Incumbent
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

Restrict = Callable[[Choices], None]
_ATTEMPTS, _HARDER = 3, 6


def announced_stage(problem: Problem) -> int:
    """The stage that ships are told of: the baseline, or the one recovery of a re-planned week."""
    return int(problem.baseline is not None and len(problem.instance.scenarios) == 1)


def nominal(problem: Problem) -> Problem:
    """The problem whose last stage is the announced one."""
    if len(problem.instance.stages) == announced_stage(problem) + 1:
        return problem
    return Problem.build(attrs.evolve(problem.instance, scenarios=()), problem.config)


def steered(problem: Problem, restrict: Restrict, fact: str = "") -> Problem:
    """The problem with one more rule, which every method obeys as it does any other.

    `fact` says what it asks, in an explanation of why there is no plan.
    """
    plugin = SimpleNamespace(
        restrict=hookimpl(lambda choices: restrict(choices)),
        describe=hookimpl(lambda: [Obstacle(fact, "")] if fact else []),
    )
    name = "this request"
    while name in problem.config.plugins:
        name += "'"
    plugins = {**problem.config.plugins, name: plugin}
    built = Problem.build(problem.instance, attrs.evolve(problem.config, plugins=plugins))
    return attrs.evolve(built, measure=problem.measure, baseline=problem.baseline)


def attract(
    choices: Choices, vessel: int, slot: tuple[int | None, int | None, int | None], price: float
) -> None:
    """Charge for another position, start or departure than that of `slot`, in every stage."""
    tables = (choices.position_cost, choices.start_cost, choices.leave_cost)
    for table, wanted in zip(tables, slot, strict=True):
        if wanted is not None:
            table[vessel] += price * (np.arange(table.shape[1]) != wanted)


def judged(problem: Problem, schedule: Schedule) -> Candidate:
    verdict = problem.judge(schedule)
    return Candidate(schedule, verdict, problem.measure.value(verdict.costs))


def finished_in_place(problem: Problem, schedule: Schedule) -> Candidate:
    """Give buffers and crane names, but let no finishing step change an announced call."""
    stage, candidate = announced_stage(problem), Incumbent(problem).finished(schedule)

    def keeps(other: Schedule) -> bool:
        return all(map(Call.same_work, schedule[stage], other[stage]))

    if keeps(candidate.schedule):
        return candidate
    rules = tuple(
        rule
        for rule in problem.rules
        if not rule.has("finish")
        or all(map(keeps, rule.call("finish", choices=problem.choices, schedule=schedule)))
    )
    return judged(
        problem, Incumbent(attrs.evolve(problem, rules=rules)).finished(schedule).schedule
    )


def attempt(problem: Problem, run: Run, moves: int, start: Schedule | None = None) -> Incumbent:
    """Minimise with so many moves for each call, and with more while there is no plan."""
    best, limit = Incumbent(problem), run.config.solve.iterations
    if not problem.open_stages:
        best.offer([problem.baseline or ()])
        return best
    if start is not None:
        best.keep(judged(problem, start))
    moves *= max(1, len(problem.instance.vessels) * len(problem.open_stages))
    for left in range(_ATTEMPTS, 0, -1):
        part = run if best.found else run.share(0.7 if left > 1 else 1.0)
        part = part.unpriced().using(iterations=min(moves, limit or moves))
        prepare_method(problem, part)(best, part)
        if best.found or best.infeasible or run.over:
            break
        moves *= _HARDER
    return best
