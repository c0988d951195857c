"""Evaluates one plan, or compares two, on fresh scenarios."""

import threading
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, Unpack

import attrs

from quayplan import InputError, Instance, Plan, QuayplanError, Scenario, fields, limits, solve
from quayplan.domain.words import counted, joined
from quayplan.extension.config import Config, Overrides
from quayplan.extension.rule_set import leave_out
from quayplan.plugins.uncertainty.evaluating.recovering import (
    Baseline,
    recover_all,
    with_same_buffers,
)
from quayplan.plugins.uncertainty.evaluating.results import Evaluation
from quayplan.plugins.uncertainty.evaluating.statistics import appraise, compare
from quayplan.plugins.uncertainty.given import checked_problem
from quayplan.plugins.uncertainty.scenarios.plugin import DEFAULT_COUNT, PLANNING, with_room_for
from quayplan.plugins.uncertainty.scenarios.sampling import Sampler
from quayplan.plugins.uncertainty.scenarios.settings import read_recipe
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.run import Progress, Run, begun
from quayplan.workers.executor import Executor
from quayplan.workers.multistart import ready_executor

COUNT = 500
SECONDS_PER_PLAN = 60.0
NOMINAL = "nominal"
_MOST = 20_000
_STREAM = "evaluation"
_NOMINAL_SHARE = 0.125
_NOMINAL_EFFORT = 100
"""Planning a baseline gets this many times the moves of one recovery, where moves are limited."""


class NoNominalPlan(QuayplanError):
    """There is no plan without scenarios to compare with."""


@attrs.frozen(kw_only=True)
class Request:
    plans: Sequence[tuple[str, Plan]]
    """Each with its name."""
    nominal: bool = False
    count: int = fields.whole(1, _MOST, default=COUNT)
    same_buffers: bool | None = None


class Inputs(NamedTuple):
    problem: Problem
    """Without scenarios."""
    planning: Sequence[Scenario]
    """The scenarios for which new buffers are given."""
    fresh: list[Scenario]
    drawn_from: str


def evaluate(
    instance: Instance,
    plan: Plan,
    config: Config | None = None,
    *,
    against: Plan | Literal["nominal"] | None = None,
    count: int = COUNT,
    same_buffers: bool | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> Evaluation:
    """Hold the plan's baseline fixed, and recover it in `count` scenarios that it never saw.

    `against` is a second plan to meet the same scenarios, or "nominal" for one that is made here
    without scenarios. `same_buffers` first gives the plans new buffers by one procedure; by
    default that is done where only one of the two was made with scenarios.
    """
    if not isinstance(against, Plan | None) and against != NOMINAL:
        raise InputError(f'against must be a plan or "{NOMINAL}", not {fields.shown(against)}')
    plans = [("plan", plan), *([("other plan", against)] if isinstance(against, Plan) else [])]
    request = Request(
        plans=plans, nominal=against == NOMINAL, count=count, same_buffers=same_buffers
    )
    seconds = SECONDS_PER_PLAN * (1 if against is None else 2)
    with begun(config, settings, on_progress, stop, seconds) as run:
        return evaluate_within(inputs_for(instance, request, run), request, run)


def inputs_for(instance: Instance, request: Request, run: Run) -> Inputs:
    """Check the plans, read any history and draw the scenarios."""
    problem, *_ = [
        checked_problem(instance, plan, run.config, name) for name, plan in request.plans
    ]
    if len({frozenset(plan.left_out) for _, plan in request.plans}) > 1:
        raise InputError("the two plans leave out different vessels; evaluate each by itself")
    if left_out := request.plans[0][1].left_out:
        run.warn(f"the plan leaves out {joined(left_out)}, so that is in none of these figures")
    recipe = read_recipe(instance, run.config)
    sampler = Sampler.of(problem.instance, run.config, recipe)
    if request.count * len(instance.vessels) > limits.CALLS:
        raise InputError(f"too large: vessels x scenarios may be {limits.CALLS:,}; lower --count")
    for note in (note for note in sampler.notes if note not in instance.notes):
        run.announce(note)
    run.announce(f"drawing {counted(request.count, 'fresh scenario')} from {sampler.words}")
    own = leave_out(Problem.build(instance, run.config), left_out).instance.scenarios
    planning = own or sampler.draw(PLANNING, recipe.seed, DEFAULT_COUNT)
    fresh = sampler.draw(_STREAM, run.config.solve.seed, request.count)
    problem = problem.anew(with_room_for(problem.instance, fresh))
    return Inputs(problem, planning, fresh, sampler.words)


def evaluate_within(inputs: Inputs, request: Request, run: Run) -> Evaluation:
    problem, planning, scenarios, drawn_from = inputs
    instance = problem.instance
    # The config's rules are in the instance by now, less those of vessels that are left out.
    run = attrs.evolve(run, config=attrs.evolve(run.config, rules={})).using(partial=False)
    # Compiling here, off the clock, spares the workers from doing it on theirs.
    prepare_method(problem, run)
    plans = [*request.plans, *([(NOMINAL, _nominal(problem, run))] if request.nominal else [])]
    baselines = [tuple(plan.baseline[name] for name in instance.index) for _, plan in plans]
    with ready_executor(problem, run) as executor:
        if _needs_same_buffers(request, [plan for _, plan in plans]):
            baselines = _rebuffered(problem, baselines, planning, executor, run)
        trials = recover_all(problem, baselines, scenarios, executor, run)
    appraisals = tuple(
        appraise(
            name,
            problem.judge([baseline]).costs.expected.baseline,
            instance,
            scenarios,
            [trial[place] for trial in trials],
        )
        for place, ((name, _), baseline) in enumerate(zip(plans, baselines, strict=True))
    )
    return Evaluation(
        instance=instance.name,
        step_minutes=instance.horizon.step_minutes,
        count=request.count,
        seed=run.config.solve.seed,
        drawn_from=drawn_from,
        plans=appraisals,
        difference=compare(*appraisals) if len(appraisals) == 2 else None,
        warnings=run.warnings,
    )


def _nominal(problem: Problem, run: Run) -> Plan:
    if (moves := run.config.solve.iterations) is None:
        run = run.share(_NOMINAL_SHARE)
    else:
        run = run.using(iterations=min(moves * _NOMINAL_EFFORT, 10**15), threads=1).share(0.5)
    result = solve(problem.instance, run)
    if result.plan is None:
        raise NoNominalPlan(f"there is no plan without scenarios to compare with. {result.reason}")
    return result.plan


def _needs_same_buffers(request: Request, plans: Sequence[Plan]) -> bool:
    if request.same_buffers is None:
        return len({bool(plan.scenarios) for plan in plans}) > 1
    return request.same_buffers


def _rebuffered(
    problem: Problem,
    baselines: list[Baseline],
    planning: Sequence[Scenario],
    executor: Executor,
    run: Run,
) -> list[Baseline]:
    if not problem.choices.buffers:
        return baselines
    run.announce(f"giving new buffers by one procedure, on {len(planning)} planning scenarios")
    buffered = with_same_buffers(problem, baselines, planning, executor, run.share(0.5))
    if buffered is None:
        run.warn("the plans keep their own buffers, since no planning scenario was recovered")
    return buffered or baselines
