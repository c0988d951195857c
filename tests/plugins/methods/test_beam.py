"""The beam by itself, without the annealing that would hide its faults."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quayplan
from quayplan.plugins.methods.search.engine import Engine
from quayplan.plugins.methods.search.episodes import Reordering
from quayplan.plugins.methods.search.layout import PARAMETERS
from quayplan.plugins.methods.search.method import load_search
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run
from quayplan.testing import TERMINAL_RULES, brute_force, micro_instances, small_instances

FINE = PARAMETERS._replace(grain=(1e-3, 1e-3), work_grain=1e-6, polish_share=0.0)
ROWS = ("movements", "transshipment", "labour", "berth_windows")
SEEN = [name for name in TERMINAL_RULES if name not in (*ROWS, "precedence")]
many = settings(max_examples=4 * settings.default.max_examples)


def priced(instance, parameters=FINE, baseline=None, steps=40, **config):
    """An engine with its first-come plan, and the bound's prices."""
    config = quayplan.Config(disable=["tidy", "tidy_gangs"], **config)
    problem, run = Problem.build(instance, config), Run.start(config)
    load_search(run)
    problem = attrs.evolve(problem, baseline=baseline)
    engine = Engine(problem, run, parameters=parameters)
    engine.construct(run)
    engine.best.search.halt[0] = False
    for _ in range(steps):
        engine.scheduler.bounder.step(engine.best.total)
    engine.scheduler.bounder.publish()
    return engine, Incumbent(problem)


def beam(engine, width, stages=(0,), steps=None):
    vessels = np.flatnonzero(engine.terms.vessels["given_end"] == 0)
    steps = steps or range(min(engine.terms.total_steps, engine.terms.period - engine.terms.gap))
    return Reordering(
        vessels, steps, stages, engine.scheduler.bounder.guide, width, seed=0, moves=0
    )


def planned(engine, width, stage=0):
    return beam(engine, width).plan(engine.best, np.random.default_rng(0), stage)


def alone(instance):
    horizon = attrs.evolve(instance.horizon, cyclic=False)
    return attrs.evolve(instance, scenarios=(), horizon=horizon)


@many
@given(micro_instances().map(alone) | micro_instances(SEEN).map(alone))
def test_a_beam_that_drops_nothing_finds_the_optimum(instance):
    engine, best = priced(instance)
    optimum = brute_force(instance)
    if engine.scheduler.bounder.guide is None:
        assert optimum is None
        return
    engine.best.adopt(engine.best.search.spare, np.arange(len(instance.vessels)))  # no calls
    cost = planned(engine, 5000)
    assert cost == pytest.approx(math.inf if optimum is None else optimum)
    if optimum is not None:
        candidate = best.offer(engine.schedule())
        assert candidate.verdict.violations == ()
        assert candidate.value == pytest.approx(optimum)


def queues(scenarios):
    return st.builds(
        lambda seed, cyclic: quayplan.generate(12, scenarios, seed=seed, steps=48, cyclic=cyclic),
        st.integers(0, 99),
        st.booleans(),
    )


@many
@given(small_instances(TERMINAL_RULES) | queues(2), st.integers(0, 99))
def test_a_reordering_keeps_the_rules_and_knows_its_cost(instance, seed):
    engine, best = priced(instance, FINE._replace(stretch=(1.0, 12.0), one_stage_share=0.3))
    random, worker, guide = np.random.default_rng(seed), engine.best, engine.scheduler.bounder.guide
    for _ in range(3 if guide else 0):
        part = Reordering.draw(worker, random, np.arange(len(instance.vessels)), guide, 0)
        if part:
            part.play(worker)
        if part and engine.complete:
            candidate = best.offer(engine.schedule())
            assert candidate.verdict.violations == ()
            assert worker.total == pytest.approx(candidate.value, rel=1e-6, abs=1e-4)


@given(small_instances(SEEN) | queues(1))
def test_the_beam_prices_a_recovery_as_the_checker_does(instance):
    if not instance.scenarios:
        return
    scenario = attrs.evolve(instance.scenarios[0], probability=1)
    instance = attrs.evolve(instance, scenarios=[scenario])
    first, best = priced(instance, steps=0)
    if not first.complete:
        return
    baseline = best.offer(first.schedule()).schedule[0]
    engine, best = priced(instance, baseline=baseline)
    engine.best.adopt(engine.best.search.spare, np.arange(len(instance.vessels)))  # no calls
    if (cost := planned(engine, 200, stage=1)) < math.inf and engine.complete:
        costs = best.offer(engine.schedule()).verdict.costs.expected
        assert cost == pytest.approx(costs.recovery + costs.scenarios)


def test_a_wider_beam_finds_a_better_order_and_both_beat_first_come():
    instance, costs = quayplan.generate(40, 0, seed=2, cyclic=False), []
    for width in (10, 3000):
        engine, best = priced(instance, PARAMETERS, steps=200)
        first = engine.best.total
        costs.append(planned(engine, width))
        assert best.offer(engine.schedule()).value == pytest.approx(costs[-1])
    assert engine.scheduler.bounder.best.bound < costs[1] < costs[0] < 0.7 * first


def test_the_multipliers_of_rows_rank_the_states(examples):
    """Under a tariff that only rows state, a beam that is blind to it pays more."""
    instance = quayplan.generate(12, 0, seed=1, steps=72, cyclic=False)
    instance = attrs.evolve(
        instance, vessels=[attrs.evolve(ship, delay_cost=50) for ship in instance.vessels]
    )
    seeing, best = priced(instance, steps=200, load=[str(examples / "cookbook/night_tariff.py")])
    blind, _ = priced(instance, steps=200)
    for engine in (seeing, blind):
        planned(engine, 500)
    values = [best.judged(engine.schedule()).value for engine in (seeing, blind)]
    assert values[0] < 0.97 * values[1]
