"""Evaluates one plan, or compares two, on fresh scenarios."""

import threading
from collections.abc import Callable, Sequence
from typing import Literal, Unpack

import attrs
import numpy as np

from quayplan import InputError, Instance, Plan, QuayplanError, fields, limits, solve
from quayplan.domain.instance import Scenario, Vessel
from quayplan.domain.words import counted, joined
from quayplan.errors import about
from quayplan.extension.config import Config, Overrides
from quayplan.extension.rule_set import leave_out
from quayplan.plugins.uncertainty.evaluating.recovering import (
    Failure,
    Recovery,
    recover_all,
    with_same_buffers,
)
from quayplan.plugins.uncertainty.evaluating.results import (
    Appraisal,
    Difference,
    Evaluation,
    VesselRisk,
    difference,
    estimate,
)
from quayplan.plugins.uncertainty.given import checked_problem
from quayplan.plugins.uncertainty.scenarios.plugin import DEFAULT_COUNT, PLANNING, with_room_for
from quayplan.plugins.uncertainty.scenarios.sampling import Sampler
from quayplan.plugins.uncertainty.scenarios.settings import read_recipe
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.run import Progress, Run, begun
from quayplan.workers.multistart import ready_executor

COUNT = 500
SECONDS_PER_PLAN = 60.0
NOMINAL = "nominal"
_MOST = 20_000
_PERCENTILES = (5, 25, 50, 75, 90, 95, 99)
_STREAM = "evaluation"
_NOMINAL_SHARE = 0.125
_NOMINAL_EFFORT = 100
"""Planning a baseline gets this many times the moves of one recovery, where moves are limited."""


class NoNominalPlan(QuayplanError):
    """There is no plan without scenarios to compare with."""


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
    seconds = SECONDS_PER_PLAN * (1 if against is None else 2)
    with begun(config, settings, on_progress, stop, seconds) as run:
        evaluator = Evaluator(instance, plans, count, run)
        return evaluator.evaluation(against == NOMINAL, same_buffers)


class Evaluator:
    """Making one checks the named plans, reads any history and draws the scenarios."""

    def __init__(
        self, instance: Instance, plans: Sequence[tuple[str, Plan]], count: int, run: Run
    ) -> None:
        with about("count", mark=" "):
            count = fields.within(fields.as_whole(count), 1, _MOST)
        problem, *_ = [checked_problem(instance, plan, run.config, name) for name, plan in plans]
        if len({frozenset(plan.left_out) for _, plan in plans}) > 1:
            raise InputError("the two plans leave out different vessels; evaluate each by itself")
        if left_out := plans[0][1].left_out:
            run.warn(f"the plan leaves out {joined(left_out)}, so that is in none of these figures")
        recipe = read_recipe(instance, run.config)
        self._sampler = sampler = Sampler.of(problem.instance, run.config, recipe)
        if count * len(instance.vessels) > limits.CALLS:
            limit = f"vessels x scenarios may be {limits.CALLS:,}"
            raise InputError(f"too large: {limit}; lower --count")
        for note in (note for note in sampler.notes if note not in instance.notes):
            run.announce(note)
        run.announce(f"drawing {counted(count, 'fresh scenario')} from {sampler.words}")
        own = leave_out(Problem.build(instance, run.config), left_out).instance.scenarios
        self._planning = own or sampler.draw(PLANNING, recipe.seed, DEFAULT_COUNT)
        self._fresh = sampler.draw(_STREAM, run.config.solve.seed, count)
        self._problem = problem.anew(with_room_for(problem.instance, self._fresh))
        self._plans = plans
        # The config's rules are in the instance by now, less those of vessels that are left out.
        config = attrs.evolve(run.config, rules={})
        self._run = attrs.evolve(run, config=config).using(partial=False)

    def evaluation(self, nominal: bool, same_buffers: bool | None) -> Evaluation:
        problem, instance, run = self._problem, self._problem.instance, self._run
        # Compiling here, off the clock, spares the workers from doing it on theirs.
        prepare_method(problem, run)
        plans = [*self._plans, *([(NOMINAL, _nominal(problem, run))] if nominal else [])]
        baselines = [tuple(plan.baseline[name] for name in instance.index) for _, plan in plans]
        if same_buffers is None:
            same_buffers = len({bool(plan.scenarios) for _, plan in plans}) > 1
        with ready_executor(problem, run) as executor:
            if same_buffers and problem.choices.buffers:
                share = run.share(0.5)
                baselines = with_same_buffers(problem, baselines, self._planning, executor, share)
            trials = recover_all(problem, baselines, self._fresh, executor, run)
        appraisals = []
        for place, (name, _) in enumerate(plans):
            cost = problem.judge([baselines[place]]).costs.expected.baseline
            outcomes = [trial[place] for trial in trials]
            appraisals.append(self._appraised(name, cost, outcomes))
        return Evaluation(
            instance=instance.name,
            step_minutes=instance.horizon.step_minutes,
            count=len(self._fresh),
            seed=run.config.solve.seed,
            drawn_from=self._sampler.words,
            plans=tuple(appraisals),
            difference=_compared(*appraisals) if len(appraisals) == 2 else None,
            warnings=run.warnings,
        )

    def _appraised(self, name: str, cost: float, outcomes: list[Recovery | Failure]) -> Appraisal:
        def places(failure: Failure) -> tuple[int, ...]:
            return tuple(place for place, outcome in enumerate(outcomes) if outcome == failure)

        appraisal = Appraisal(
            name=name,
            baseline=cost,
            impossible=places("impossible"),
            unrecovered=places("unrecovered"),
            unfinished=places("unfinished"),
            totals=tuple(o.cost.total if isinstance(o, Recovery) else None for o in outcomes),
        )
        pairs = zip(self._fresh, outcomes, strict=True)
        recovered = [(scenario, found) for scenario, found in pairs if isinstance(found, Recovery)]
        if not recovered:
            return appraisal
        totals, vessels = appraisal.recovered, self._problem.instance.vessels
        return attrs.evolve(
            appraisal,
            total=estimate(totals),
            scenarios=estimate([found.cost.scenarios for _, found in recovered]),
            recovery=estimate([found.cost.recovery for _, found in recovered]),
            percentiles={str(p): round(float(np.percentile(totals, p)), 9) for p in _PERCENTILES},
            vessels={v.id: _risk(v, index, recovered) for index, v in enumerate(vessels)},
        )


def _risk(vessel: Vessel, index: int, recovered: list[tuple[Scenario, Recovery]]) -> VesselRisk:
    calls = [found.calls[index] for _, found in recovered]
    arrivals = np.array([scenario.vessels[vessel.id].arrival for scenario, _ in recovered])
    lateness = np.maximum([call.departure - vessel.expected_end for call in calls], 0)
    waiting = np.maximum(np.array([call.start for call in calls]) - arrivals, 0)
    return VesselRisk(
        late=round(float((lateness > 0).mean()), 9),
        lateness=round(float(lateness.mean()), 9),
        waiting=round(float(waiting.mean()), 9),
    )


def _compared(first: Appraisal, second: Appraisal) -> Difference | None:
    pairs = [pair for pair in zip(first.totals, second.totals, strict=True) if None not in pair]
    return difference(*np.array(pairs).T) if pairs else None


def _nominal(problem: Problem, run: Run) -> Plan:
    if (moves := run.config.solve.iterations) is None:
        run = run.share(_NOMINAL_SHARE)
    else:
        run = run.using(iterations=min(moves * _NOMINAL_EFFORT, 10**15), threads=1).share(0.5)
    result = solve(problem.instance, run)
    if result.plan is None:
        raise NoNominalPlan(f"there is no plan without scenarios to compare with. {result.reason}")
    return result.plan
