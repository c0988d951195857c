"""Gives baselines their buffers by one procedure, so that comparing them is fair."""

from collections.abc import Sequence

import attrs

from quayplan.domain.instance import Scenario
from quayplan.plugins.uncertainty.evaluating.recovering import Baseline, Recovery, recover_all
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run
from quayplan.workers.executor import Executor


def with_same_buffers(
    problem: Problem,
    baselines: Sequence[Baseline],
    scenarios: Sequence[Scenario],
    executor: Executor,
    run: Run,
) -> list[Baseline] | None:
    """Drop the buffers, and let the rules' `finish` give new ones for these scenarios.

    None if no scenario could be recovered, as buffer cranes go where recoveries need them.
    """
    bare = [_bare(baseline) for baseline in baselines]
    timed = [_finished(problem, baseline, []) for baseline in bare]
    # Recoveries that take every buffer crane for granted show where those are wanted.
    trials = recover_all(problem, [_lavish(problem, b) for b in timed], scenarios, executor, run)
    usable = [
        (scenario, [outcome.calls for outcome in trial if isinstance(outcome, Recovery)])
        for scenario, trial in zip(scenarios, trials, strict=True)
        if all(isinstance(outcome, Recovery) for outcome in trial) and scenario.probability
    ]
    if not usable:
        return None
    if len(usable) < sum(scenario.probability > 0 for scenario in scenarios):
        run.warn(f"buffer cranes were given on {len(usable)} of {len(scenarios)} scenarios")
    weight = sum(scenario.probability for scenario, _ in usable)
    kept = [attrs.evolve(s, probability=min(s.probability / weight, 1)) for s, _ in usable]
    whole = problem.changed(attrs.evolve(problem.instance, scenarios=kept))
    return [
        _finished(whole, baseline, [stages[place] for _, stages in usable])
        for place, baseline in enumerate(bare)
    ]


def _bare(baseline: Baseline) -> Baseline:
    return tuple(
        attrs.evolve(
            call, buffer_end=call.departure, buffer_cranes=(0,) * (call.departure - call.start)
        )
        for call in baseline
    )


def _finished(problem: Problem, baseline: Baseline, stages: Sequence[Baseline]) -> Baseline:
    candidate = Incumbent(problem).finished([baseline, *stages])
    return baseline if candidate.verdict.violations else tuple(candidate.schedule[0])


def _lavish(problem: Problem, baseline: Baseline) -> Baseline:
    return tuple(
        attrs.evolve(
            call,
            buffer_cranes=tuple(
                min(vessel.min_cranes, vessel.max_cranes - call.cranes_at(step))
                for step in range(call.start, call.release)
            ),
        )
        for vessel, call in zip(problem.instance.vessels, baseline, strict=True)
    )
