"""Lives the weeks side by side, one job each."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, Unpack

import attrs
import numpy as np

from quayplan import Instance, fields
from quayplan.domain.words import counted, joined
from quayplan.errors import InputError, about, located, suggest
from quayplan.extension.config import Config, Overrides, Settings
from quayplan.plugins.running import planning
from quayplan.plugins.simulation import living, pricing
from quayplan.plugins.simulation.living import NoPlan, Setup
from quayplan.plugins.simulation.results import POLICIES, Lived, LivedWeek, Simulation
from quayplan.plugins.simulation.settings import read_rhythm
from quayplan.plugins.simulation.weeks import draw_week
from quayplan.plugins.uncertainty.scenarios.distributions import Delay, Factor, chance
from quayplan.plugins.uncertainty.scenarios.sampling import Sampler
from quayplan.plugins.uncertainty.scenarios.settings import SECTION, Recipe, read_recipe
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.run import Progress, Run, begun
from quayplan.units import Offset
from quayplan.workers.multistart import ready_executor

WEEKS = 20
MOVES = 300
"""For each update and ship."""
NO_LIMIT = 1e7
"""In seconds. The moves decide how long it takes, unless a limit is given."""
_POOLED, _MOST_WEEKS = 200, 10_000


class _Job(NamedTuple):
    cases: tuple[tuple[Setup, Config], ...]
    policies: tuple[str, ...]
    number: int


def simulate(
    instance: Instance,
    config: Config | Run | None = None,
    *,
    weeks: int = WEEKS,
    policies: Iterable[str] = (),
    against: Instance | None = None,
    against_config: Config | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> Simulation:
    """Live `weeks` weeks under each of `policies`: robust, nominal, fcfs and hindsight.

    `against` and `against_config` are another instance or config to meet the same weeks. Only
    the robust policy then lives them, unless `policies` are named.
    Setting `stop` ends it with the weeks that are finished.
    """
    with begun(config, settings, on_progress, stop, NO_LIMIT) as run:
        with about("weeks", mark=" "):
            count = fields.within(fields.as_whole(weeks), 1, _MOST_WEEKS)
        compares = bool(against or against_config)
        names = fields.names(policies) or (POLICIES[:1] if compares else POLICIES)
        for name in (name for name in names if name not in POLICIES):
            raise InputError(f"unknown policy {name!r}; {suggest(name, POLICIES)}")
        problems = [Problem.build(instance, run.config)]
        if compares:
            problems.append(Problem.build(against or instance, against_config or run.config))
        return _simulated(problems, count, tuple(name for name in POLICIES if name in names), run)


def _simulated(
    problems: list[Problem], count: int, policies: tuple[str, ...], run: Run
) -> Simulation:
    moves = run.config.solve.iterations or MOVES
    cases = tuple(_case(problem, moves, run) for problem in problems)
    # Compiling here, off the clock, spares the workers from doing it on theirs.
    for setup, config in cases:
        prepare_method(Problem.build(setup.instance, config), run.using(iterations=1))
    jobs = [_Job(cases, policies, number) for number in range(1, count + 1)]
    answers: dict[int, list[LivedWeek] | str] = {}
    run.report(f"lived 0 of {counted(count, 'week')}")
    with ready_executor(problems[0], run.using(iterations=1)) as executor:
        for index, answer in executor.map(_live, jobs, run):
            answers[index + 1] = answer
            run.announce(f"week {index + 1} of {count}: {_in_brief(answer)}")
            run.report(f"lived {len(answers)} of {counted(count, 'week')}")
    weeks = [answer for _, answer in sorted(answers.items()) if not isinstance(answer, str)]
    _warn(count, answers, run)
    first, *other = (
        Simulation(
            instance=_name(setup.instance, config, problems[0] if place else None),
            seed=run.config.solve.seed,
            count=count,
            policies=policies,
            drawn_from=setup.sampler.words,
            scenarios=setup.scenarios,
            iterations=moves,
            weeks=tuple(week[place] for week in weeks),
        )
        for place, (setup, config) in enumerate(cases)
    )
    return attrs.evolve(first, other=next(iter(other), None), warnings=run.warnings)


def _in_brief(answer: list[LivedWeek] | str) -> str:
    if isinstance(answer, str):
        return "no plan"
    costs = (", ".join(f"{n} {p.cost:,.0f}" for n, p in week.policies.items()) for week in answer)
    return "; what if: ".join(costs)


def _name(instance: Instance, config: Config, first: Problem | None) -> str:
    name = instance.name or Path(instance.source).name or "the instance"
    if first and instance.source != first.instance.source:
        name = Path(instance.source).name or name
    if first and config.source not in ("", first.config.source):
        return f"{name} with {Path(config.source).name}"
    return name


def _case(problem: Problem, moves: int, run: Run) -> tuple[Setup, Config]:
    given, config = problem.instance, problem.config
    if not given.vessels:
        raise InputError(f"{given.source or 'the instance'} has no vessels; give a week to live")
    if config.solve.objective != Settings().objective or config.solve.min_service_level is not None:
        fault = "lived weeks are planned for their cost; remove objective and min_service_level"
        raise InputError(located(config.source, fault))
    # As in a scenario, a ship berths no sooner than it arrives, and only the horizon ends its stay.
    last = given.horizon.total_steps
    instance = attrs.evolve(
        given,
        horizon=attrs.evolve(given.horizon, cyclic=False, now=given.now),
        vessels=[
            attrs.evolve(v, earliest_start=v.expected_start, latest_end=last) for v in given.vessels
        ],
        scenarios=(),
    )
    recipe = read_recipe(instance, config)
    own = given.scenarios and not recipe.has_distributions
    own = own and (SECTION not in config.sections or bool(recipe.listed))
    sampler = Sampler.of(instance, config, _pooled(given) if own else recipe)
    if own:
        words = sampler.words.replace(f"one of {_POOLED} values ", "")
        sampler = attrs.evolve(sampler, words=f"the input's own scenarios: {words}")
    for note in (note for note in sampler.notes if note not in given.notes):
        run.announce(note)
    run.announce(f"drawing each week from {sampler.words}")
    if "commitments" not in given.rules:
        run.announce(
            "without the rule commitments, a ship may be moved for nothing until it berths"
        )
    setup = Setup(
        instance=instance,
        sampler=sampler,
        rhythm=read_rhythm(instance, config),
        scenarios=recipe.reduce_to or recipe.count or planning.TUNING.scenarios,
        moves=moves,
    )
    chosen = run.config.solve
    settings = Settings(
        solver=chosen.solver,
        method=chosen.method,
        threads=1,
        seed=chosen.seed,
        steady_saving=config.solve.steady_saving,
    )
    # The config's rules are in the instance by now.
    return setup, attrs.evolve(config, solve=settings, rules={})


def _pooled(instance: Instance) -> Recipe:
    """Any ship may have the delay, and the factor on its work, that some ship has in a scenario."""
    delays, factors = [], []
    for stage in instance.stages[1:]:
        for vessel, arrival, work in zip(
            instance.vessels, stage.arrivals, stage.workloads, strict=True
        ):
            delays.append((arrival - vessel.expected_start, stage.probability))
            factors.append(
                (min(work / vessel.workload, 10) if vessel.workload else 1, stage.probability)
            )

    def values(sample: Sequence[tuple[float, float]]) -> list[float]:
        amounts, weights = np.array(sample).T
        shares = (np.arange(_POOLED) + 0.5) / _POOLED
        found: list[float] = np.quantile(
            amounts, shares, weights=weights, method="inverted_cdf"
        ).tolist()
        return found

    delay = Delay(values=tuple(map(Offset, values(delays))))
    return Recipe(delay=delay, workload=Factor(values=tuple(values(factors))))


def _live(job: _Job, run: Run) -> list[LivedWeek] | str:
    """The week in each case, or why it could not be lived."""
    weeks = []
    for setup, config in job.cases:
        week = draw_week(setup.sampler, setup.rhythm, config.solve.seed, job.number)
        # Each week has its own scenarios and searches, so that the intervals hold their luck too.
        seed = math.floor(chance(config.solve.seed, job.number) * 2**31)
        own = attrs.evolve(run, config=config.overridden(seed=seed))
        policies: dict[str, Lived] = {}
        for policy in job.policies:
            try:
                if policy == "hindsight":
                    policies[policy] = pricing.hindsight(setup, week, policies.values(), own)
                else:
                    results = living.decisions(setup, week, policy, own)
                    policies[policy] = pricing.lived(setup, week, results, own)
            except NoPlan as error:
                return f"{policy}: {error}"
        weeks.append(
            LivedWeek(
                number=job.number, truth=week.truth, breakdowns=week.breakdowns, policies=policies
            )
        )
    return weeks


def _warn(count: int, answers: dict[int, list[LivedWeek] | str], run: Run) -> None:
    if (left := count - len(answers)) and not run.stop.is_set():
        run.warn(
            f"the time ran out before {left} of the {counted(count, 'week')}; "
            "raise --time-limit, or lower --iterations"
        )
    if failed := {n: answer for n, answer in sorted(answers.items()) if isinstance(answer, str)}:
        run.warn(
            f"the figures leave out {counted(len(failed), 'week')} in which a policy had no plan "
            f"for all ships ({joined(map(str, list(failed)[:10]))}), and so understate the risk. "
            f"The first: {next(iter(failed.values()))}"
        )
    breaches = [
        f"week {week.number}, {policy}: {lived.breaches[0]}"
        for _, answer in sorted(answers.items())
        for week in (() if isinstance(answer, str) else answer)
        for policy, lived in week.policies.items()
        if lived.breaches
    ]
    if breaches:
        run.warn(f"events broke a rule in {len(breaches)} of the policies' weeks ({breaches[0]})")
