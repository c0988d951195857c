"""Lives the weeks side by side, one job each."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

import attrs
import numpy as np

from quayplan import Instance, fields
from quayplan.domain.words import counted, joined
from quayplan.errors import InputError, about, located, suggest
from quayplan.extension.config import Config, Overrides, Settings
from quayplan.plugins.running import planning
from quayplan.plugins.simulation import living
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
from quayplan.workers.multistart import ready_executor

WEEKS = 20
MOVES = 300
"""For each update and ship."""
NO_LIMIT = 1e7
"""In seconds. The moves decide how long it takes, unless a limit is given."""
_POOLED, _MOST_WEEKS = 200, 10_000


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
    live = partial(_live, cases, policies)
    answers: dict[int, list[LivedWeek] | str] = {}
    run.report(f"lived 0 of {counted(count, 'week')}")
    with ready_executor(problems[0], run.using(iterations=1)) as executor:
        for index, answer in executor.map(live, range(1, count + 1), run):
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
        free = "a ship may be moved for nothing until it berths"
        run.announce(f"without the rule commitments, {free}")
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
    baseline, *stages = instance.stages
    delays = np.subtract([stage.arrivals for stage in stages], baseline.arrivals)
    works, expected = np.array([stage.workloads for stage in stages]), np.array(baseline.workloads)
    factors = np.divide(works, expected, out=np.ones_like(works), where=expected > 0)
    weights = np.repeat([stage.probability for stage in stages], len(instance.vessels))
    shares = (np.arange(_POOLED) + 0.5) / _POOLED
    delay, factor = (
        tuple(np.quantile(sample.ravel(), shares, weights=weights, method="inverted_cdf").tolist())
        for sample in (delays.astype(float), np.minimum(factors, 10))
    )
    return Recipe(delay=Delay(values=delay), workload=Factor(values=factor))


def _live(
    cases: Sequence[tuple[Setup, Config]], policies: Sequence[str], number: int, run: Run
) -> list[LivedWeek] | str:
    """The week in each case, or why it could not be lived."""
    weeks = []
    for setup, config in cases:
        week = draw_week(setup.sampler, setup.rhythm, config.solve.seed, number)
        # Each week has its own scenarios and searches, so that the intervals hold their luck too.
        seed = math.floor(chance(config.solve.seed, number) * 2**31)
        own = attrs.evolve(run, config=config.overridden(seed=seed))
        lived: dict[str, Lived] = {}
        for policy in policies:
            try:
                if policy == "hindsight":
                    lived[policy] = living.hindsight(setup, week, lived.values(), own)
                else:
                    results = living.decisions(setup, week, policy, own)
                    lived[policy] = living.lived(setup, week, results, own)
            except NoPlan as error:
                return f"{policy}: {error}"
        weeks.append(
            LivedWeek(number=number, truth=week.truth, breakdowns=week.breakdowns, policies=lived)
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
