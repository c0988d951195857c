"""The beam by itself, without the annealing that would hide its faults."""

import math
from types import SimpleNamespace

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


def closure_rows(model, stages):
    for call in (call for stage in stages for call in stage.calls):
        for step in range(12, 30):
            model.add(call.position >= 30 * call.holds(step))


def tide_rows(model, stages):
    for call in (call for stage in stages for call in stage.calls):
        model.add(sum(call.starts_at(step) for step in call.steps if step % 6 > 2) == 0)


def precedence_rows(model, stages):
    for stage in stages:
        model.add(stage.calls[1].leave >= stage.calls[5].leave + 2)


def plugin_of(rows):
    return {"rows": SimpleNamespace(add_rows=quayplan.hookimpl(rows))}


@pytest.mark.parametrize("rows", [closure_rows, tide_rows])
def test_the_beam_keeps_a_calls_own_rows(rows):
    week = quayplan.generate(9, 0, seed=4, steps=36, cyclic=False)
    free, _ = priced(week, PARAMETERS)
    engine, best = priced(week, PARAMETERS, plugins=plugin_of(rows))
    planned(free, 200)
    assert best.as_finished(free.schedule()).verdict.violations
    cost = planned(engine, 200)
    assert best.offer(engine.schedule()).verdict.violations == ()
    assert cost == pytest.approx(best.value)


def test_rows_that_order_two_departures_in_every_stage_are_read_as_a_precedence():
    def in_the_baseline(model, stages):
        precedence_rows(model, stages[:1])

    week = quayplan.generate(9, 2, seed=4, steps=36, cyclic=False)
    for rows, expected in ((precedence_rows, [[5, 1, 2]]), (in_the_baseline, [])):
        engine, _ = priced(week, steps=0, plugins=plugin_of(rows))
        assert engine.terms.precedence.tolist() == expected


def test_finishing_a_plan_lengthens_no_buffer_against_a_row():
    week = quayplan.generate(1, 0, steps=24, cyclic=False)
    times = {"earliest_start": 0, "expected_start": 0, "expected_end": 12, "latest_end": 24}
    ship = attrs.evolve(week.vessels[0], **times, workload=4, preferred_position=0)
    config = quayplan.Config(plugins=plugin_of(closure_rows))
    best = Incumbent(Problem.build(attrs.evolve(week, vessels=[ship]), config))
    # Steadier gangs would leave these buffer cranes wrong, which only a new buffer mends.
    call = quayplan.Call(
        position=0, start=8, cranes=(1, 2, 1, 2), buffer_end=12, buffer_cranes=(1, 0, 1, 0)
    )
    assert best.offer([[call]]).verdict.violations == ()
