"""Recovers given baselines in many scenarios, one job for each few."""

from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple

import attrs

from quayplan import Call, Cost, Instance, Scenario, Vessel
from quayplan.extension.registry import Registry
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.run import OutOfTime, Run
from quayplan.solving.speed import CommonRows
from quayplan.workers.executor import Executor

Baseline = tuple[Call, ...]
Failure = Literal["impossible", "unrecovered", "unfinished"]

MOVES_PER_VESSEL = 320
_HARDER = 10
_SOLVER_SECONDS = 5.0
"""What one recovery may spend in a solver, which counts no moves."""
_BATCH = 5


class Recovery(NamedTuple):
    calls: tuple[Call, ...]
    cost: Cost


Trial = tuple[Recovery | Failure, ...]
"""How each baseline fared in one scenario."""

_Given = Sequence[tuple[Baseline, CommonRows | None]]
"""Each baseline, with the rows that are the same in all its scenarios."""


def recover_all(
    problem: Problem,
    baselines: Sequence[Baseline],
    scenarios: Sequence[Scenario],
    executor: Executor,
    run: Run,
) -> list[Trial]:
    """Every scenario gets the same effort. Those that it does not crack get more, afterwards."""
    moves = MOVES_PER_VESSEL * max(1, len(problem.instance.vessels))
    run = run.using(iterations=run.config.solve.iterations or moves)
    untried: Trial = ("unfinished",)
    trials = [untried * len(baselines)] * len(scenarios)
    waiting = list(range(len(scenarios)))
    try:
        given = [(each, CommonRows.of(problem, each, scenarios, run.watch)) for each in baselines]
    except OutOfTime:
        return trials
    for harder, size in ((False, _BATCH), (True, 1)):
        batches = [waiting[first : first + size] for first in range(0, len(waiting), size)]
        jobs = [[scenarios[index] for index in batch] for batch in batches]
        work, done = partial(_work, problem.instance, given, harder), 0
        for place, answers in executor.map(work, jobs, run):
            for index, trial in zip(batches[place], answers, strict=False):
                trials[index] = trial
            done += len(answers)
            run.report(f"{'retried' if harder else 'recovered'} {done} of {len(waiting)} scenarios")
        waiting = [index for index, trial in enumerate(trials) if "unrecovered" in trial]
        if waiting and run.over:
            run.warn("there was no time to try harder where no recovery was found at first")
    return trials


def _work(
    instance: Instance, given: _Given, harder: bool, scenarios: Sequence[Scenario], run: Run
) -> list[Trial]:
    """A search that the clock cut short would overstate the cost, so its scenario is left out."""
    trials, registry = [], Registry(run.config)
    for scenario in scenarios:
        alone = attrs.evolve(instance, scenarios=[attrs.evolve(scenario, probability=1)])
        trial = _trial(Problem.build(alone, run.config, registry), given, harder, run)
        if run.over:
            break
        trials.append(trial)
    return trials


def _trial(problem: Problem, given: _Given, harder: bool, run: Run) -> Trial:
    bests = [Incumbent(attrs.evolve(problem, baseline=baseline)) for baseline, _ in given]
    for best, (_, rows) in zip(bests, given, strict=True):
        if rows:
            best.problem.tracing(common=rows)
        if problem.row_rules or not any(other.infeasible for other in bests):
            _minimise(best, run, harder)
    # A recovery of one baseline serves the other too, so that luck does not unpair them.
    for found in [best.found for best in bests if best.found]:
        for best, (baseline, _) in zip(bests, given, strict=True):
            if best.found is None:
                best.offer([baseline, found.schedule[1]])
    return tuple(_outcome(best, bests) for best in bests)


def _minimise(best: Incumbent, run: Run, harder: bool) -> None:
    settings = run.config.solve
    method = settings.method
    if harder:
        run = run.using(iterations=min(_HARDER * (settings.iterations or 1), 10**15))
    # `auto` would turn to a solver at once where the search fails; that waits for the second round.
    if method == "auto" and not best.problem.tracing().untraced:
        prepare_method(best.problem, searching := run.using(method="search"))(best, searching)
        if best.found or best.infeasible or not harder:
            return
    elif method in ("search", "fcfs"):
        prepare_method(best.problem, run)(best, run)
        return
    minimise = prepare_method(best.problem, run)
    minimise(best, run.share(at_most=_SOLVER_SECONDS))


def _outcome(best: Incumbent, bests: Sequence[Incumbent]) -> Recovery | Failure:
    if best.found:
        return Recovery(tuple(best.found.schedule[1]), best.found.verdict.costs.expected)
    # Only a rule written as rows can make it depend on the baseline whether a recovery exists.
    judges = [best] if best.problem.row_rules else bests
    return "impossible" if any(judge.infeasible for judge in judges) else "unrecovered"


def with_same_buffers(
    problem: Problem,
    baselines: Sequence[Baseline],
    scenarios: Sequence[Scenario],
    executor: Executor,
    run: Run,
) -> list[Baseline]:
    """Drop the buffers, and let the rules' `finish` give new ones for these scenarios.

    They stay if no scenario could be recovered, as buffer cranes go where recoveries need them.
    """
    run.announce(f"giving new buffers by one procedure, on {len(scenarios)} planning scenarios")
    bare = [tuple(map(_bare, baseline)) for baseline in baselines]
    timed = [_finished(problem, baseline, []) for baseline in bare]
    # Recoveries that take every buffer crane for granted show where those are wanted.
    lavish = [tuple(map(_lavish, problem.instance.vessels, baseline)) for baseline in timed]
    trials = recover_all(problem, lavish, scenarios, executor, run)
    usable = [
        (scenario, [outcome.calls for outcome in trial if isinstance(outcome, Recovery)])
        for scenario, trial in zip(scenarios, trials, strict=True)
        if all(isinstance(outcome, Recovery) for outcome in trial) and scenario.probability
    ]
    if not usable:
        run.warn("the plans keep their own buffers, since no planning scenario was recovered")
        return list(baselines)
    if len(usable) < sum(scenario.probability > 0 for scenario in scenarios):
        run.warn(f"buffer cranes were given on {len(usable)} of {len(scenarios)} scenarios")
    weight = sum(scenario.probability for scenario, _ in usable)
    kept = [attrs.evolve(s, probability=min(s.probability / weight, 1)) for s, _ in usable]
    whole = problem.changed(attrs.evolve(problem.instance, scenarios=kept))
    return [
        _finished(whole, baseline, [stages[place] for _, stages in usable])
        for place, baseline in enumerate(bare)
    ]


def _bare(call: Call) -> Call:
    held = (0,) * (call.departure - call.start)
    return attrs.evolve(call, buffer_end=call.departure, buffer_cranes=held)


def _finished(problem: Problem, baseline: Baseline, stages: Sequence[Baseline]) -> Baseline:
    candidate = Incumbent(problem).finished([baseline, *stages])
    return baseline if candidate.verdict.violations else tuple(candidate.schedule[0])


def _lavish(vessel: Vessel, call: Call) -> Call:
    room = (vessel.max_cranes - call.cranes_at(step) for step in range(call.start, call.release))
    return attrs.evolve(call, buffer_cranes=tuple(min(vessel.min_cranes, n) for n in room))
