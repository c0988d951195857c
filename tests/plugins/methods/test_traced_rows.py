"""Rules that are written as rows, in the search and in the bound."""

import math
from random import Random

import attrs
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import quayplan
from quayplan import Call, Config
from quayplan.checking.plans import schedule_of
from quayplan.plugins.methods.bound.volume import Volume, load
from quayplan.plugins.methods.search.engine import Engine
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run
from quayplan.testing import TERMINAL_RULES, brute_force, cross_check, micro_instances
from quayplan.testing.brute import _Trial
from quayplan.testing.reading import Reading
from tests.row_rules import RandomRule

WEEK = quayplan.generate(14, 3, seed=4, steps=72)
COOKBOOK = [
    "night_shift",
    "night_tariff",
    "tugs",
    "shift_pay",
    "near_berths",
    "same_berth",
    "least_buffer",
    "yard",
    "demurrage",
]
instances = micro_instances() | micro_instances(TERMINAL_RULES)
seeds = st.integers(0, 2**32).map(lambda seed: Random(seed).getrandbits(32))


def times(share):
    count = math.ceil(share * settings.default.max_examples)
    return settings(max_examples=count, phases=[Phase.reuse, Phase.generate])


def under(rule, **given):
    config = Config(plugins={"mine": rule}, disable=["tidy", "tidy_gangs"], **given)
    return config.overridden(iterations=1500, threads=1)


def searched(problem):
    run = Run.start(problem.config)
    engine = Engine(problem, run)
    engine.construct(run)
    engine.improve(run)
    return engine


def bounded(problem, known, steps=100):
    load(Run.start(problem.config))
    volume = Volume(problem.choices, problem.tracing().rows)
    while volume.steps < steps and not volume.converged:
        volume.step(known)
    return volume


def tried_one_by_one(problem):
    """The optimum of a baseline alone, with the checker as the only judge of the rule."""
    trial, best = _Trial(problem.instance, Reading(problem.instance, None), None), math.inf
    for _, stays in trial.stages(trial.baseline, lambda: best):  # noqa: B023 - it is meant to fall
        calls = [
            Call(position=s.position, start=s.start, cranes=s.cranes, leave=s.leave)
            for s in sorted(stays)
        ]
        verdict = problem.judge([calls])
        if not any(fault.rule == "mine" for fault in verdict.violations):
            best = min(best, verdict.costs.expected.total)
    return best


@times(1.5)
@given(instances, seeds, st.booleans())
def test_the_search_keeps_the_rows_and_their_cost(instance, seed, buffered):
    problem = Problem.build(instance, under(RandomRule(seed, buffered)))
    assert not problem.tracing().untraced
    if (engine := searched(problem)).complete:
        candidate = Incumbent(problem).offer(engine.schedule())
        if candidate.verdict.violations:
            # A row that no choice can change is left to the checker.
            assert quayplan.solve(instance, problem.config, method="exact").plan is None
        elif not engine.grants_buffers:
            assert engine.best.total == pytest.approx(candidate.value, rel=1e-6, abs=1e-4)


@times(1)
@given(micro_instances(), seeds)
def test_a_stock_in_any_form_is_followed_and_priced(instance, seed):
    config = under(RandomRule(seed, False, chained=True), settings={"exact": {"warm_start": False}})
    problem = Problem.build(instance, config)
    assert not problem.tracing().untraced
    if plan := quayplan.solve(instance, config, method="exact").plan:
        assert bounded(problem, plan.cost.total).bound <= plan.cost.total * (1 + 1e-6) + 1e-5
        if (engine := searched(problem)).complete:
            candidate = Incumbent(problem).offer(engine.schedule())
            assert candidate.verdict.violations == ()
            assert engine.best.total == pytest.approx(candidate.value, rel=1e-6, abs=1e-4)


@pytest.mark.slow
@times(0.6)
@given(micro_instances(), seeds)
def test_the_bound_never_exceeds_brute_force(instance, seed):
    instance = attrs.evolve(instance, scenarios=())
    while (
        len(instance.vessels) > 1
        and math.prod(map(len, _Trial(instance, Reading(instance, None), None).baseline)) > 1000
    ):
        instance = attrs.evolve(instance, vessels=instance.vessels[:-1])
    problem = Problem.build(instance, under(RandomRule(seed, buffered=False)))
    optimum = tried_one_by_one(problem)
    assert bounded(problem, optimum).bound <= optimum * (1 + 1e-6) + 1e-5


@times(0.8)
@given(instances, seeds)
def test_the_multipliers_never_cut_off_an_optimal_plan(instance, seed):
    config = under(RandomRule(seed), settings={"exact": {"warm_start": False}})
    if plan := quayplan.solve(instance, config, method="exact").plan:
        volume = bounded(Problem.build(instance, config), plan.cost.total)
        assert volume.bound <= plan.cost.total * (1 + 1e-6) + 1e-5
        schedule = schedule_of(instance, plan)
        for (stage, vessel), (stays, places) in volume.promising(
            plan.cost.total, Run.start(config)
        ):
            call = schedule[stage][vessel]
            assert stays[call.start, call.end]
            assert places[call.position]


@times(0.2)
@given(instances, seeds)
def test_the_solvers_and_methods_agree(instance, seed):
    optimum = cross_check(instance, under(RandomRule(seed)))
    assert optimum is None or optimum >= brute_force(instance) - 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("name", COOKBOOK)
def test_the_cookbook_runs_in_the_search_and_counts_in_the_bound(examples, name):
    config = Config(load=[str(examples / "cookbook" / f"{name}.py")])
    first, again = (
        quayplan.solve(WEEK, config, method="search", iterations=3000, threads=2) for _ in range(2)
    )
    assert first.plan == again.plan
    assert quayplan.check(WEEK, first.plan, config) == first.warnings == ()
    total = first.plan.cost.total
    free, ruled = (bounded(Problem.build(WEEK, c), total, 150).bound for c in (Config(), config))
    assert 0.995 * free < ruled <= total
    assert ruled > 1.02 * free or name in ("tugs", "same_berth", "least_buffer")


def test_two_ships_alongside_at_once_pay_for_a_length_between_them(two_ships, examples):
    instance = two_ships(
        sections=6, deviation_factor=0, a={"delay_cost": 500}, b={"delay_cost": 500}
    )
    config = Config(load=[str(examples / "cookbook" / "near_berths.py")])
    assert cross_check(instance, config) == 2 * (8 + 120)
    assert 250 < bounded(Problem.build(instance, config), 256, 400).bound <= 256
