import math

import attrs
import numpy as np
import pytest
from hypothesis import given, settings

import quayplan
from quayplan.checking.plans import schedule_of
from quayplan.plugins.methods.bound.bounder import Bounder, load_bound
from quayplan.plugins.methods.bound.calls import cliques_cost
from quayplan.plugins.methods.bound.volume import Volume
from quayplan.plugins.methods.submodels.parts import cost_of_given_baseline, whole_domains
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run
from quayplan.testing import TERMINAL_RULES, brute_force, micro_instances, small_instances

COLD = quayplan.Config(settings={"exact": {"warm_start": False}}).overridden(method="exact")


def bounded(instance, known=math.inf, steps=300):
    load_bound(Run.start(COLD))
    volume = Volume(Problem.build(instance, COLD).choices)
    while volume.steps < steps and not volume.converged:
        volume.step(known)
    return volume


@settings(max_examples=2 * settings().max_examples)
@given(micro_instances() | micro_instances(TERMINAL_RULES))
def test_the_bound_never_exceeds_the_optimum(instance):
    optimum = brute_force(instance)
    assert bounded(instance).bound <= (math.inf if optimum is None else optimum)


@settings(max_examples=settings().max_examples // 2)
@given(small_instances() | small_instances(TERMINAL_RULES))
def test_the_prices_never_cut_off_an_optimal_plan(instance):
    if plan := quayplan.solve(instance, COLD).plan:
        volume, schedule = bounded(instance, plan.cost.total), schedule_of(instance, plan)
        assert volume.bound <= plan.cost.total
        for (stage, vessel), (stays, positions) in volume.promising(
            plan.cost.total, Run.start(COLD)
        ):
            call = schedule[stage][vessel]
            assert stays[call.start, call.end]
            assert positions[call.position]


def test_the_bound_is_tight_and_its_prices_shrink_the_model(examples):
    instance = quayplan.read_instance(examples / "instances" / "tiny-5x3-open.json")
    best, run = Incumbent(Problem.build(instance, COLD)), Run.start(COLD)
    best.offer(schedule_of(instance, quayplan.solve(instance, iterations=30_000).plan))
    load_bound(run)
    bounder = Bounder(best)
    bounder.improve(run)
    assert 0.99 * 10080 < best.bound <= 10080
    before, after = (
        sum(len(domain.starts) for domain in domains.values())
        for domains in (whole_domains(best, run.watch), bounder.domains(run))
    )
    assert after < 0.75 * before


def test_a_hundred_steps_bring_the_bound_near_its_best_without_cliques(monkeypatch):
    monkeypatch.setattr(Volume, "_renew_cliques", lambda *_: None)
    problem = Problem.build(quayplan.generate(16, 3, seed=2, steps=70), quayplan.Config())
    known = quayplan.solve(problem.instance, method="search", iterations=20_000).plan.cost.total
    volume, bounds = Volume(problem.choices), []
    while not volume.converged:
        volume.step(known)
        bounds.append(volume.bound)
    assert bounds[0] < 0.8 * bounds[-1]
    assert bounds[100] > 0.96 * bounds[-1]


def test_the_bound_proves_that_an_overloaded_week_has_no_plan():
    week = quayplan.generate(30, 0, seed=1, steps=48, cranes=6)
    assert bounded(week, steps=3000).bound == math.inf


def test_auto_stops_at_the_gap(examples):
    week = quayplan.read_instance(examples / "instances" / "week-30x0.json")
    result = quayplan.solve(week, gap=0.1, time_limit=600)
    assert (result.status, result.seconds < 300) == ("feasible", True)
    assert result.plan.gap == pytest.approx(0.05, abs=0.05)


@given(micro_instances() | micro_instances(TERMINAL_RULES))
def test_the_bound_under_a_given_baseline_never_exceeds_the_optimum(instance):
    plan = quayplan.solve(instance, method="fcfs").plan if instance.scenarios else None
    if plan:
        problem = Problem.build(instance, COLD)
        problem = attrs.evolve(problem, baseline=tuple(schedule_of(instance, plan)[0]))
        best, run = Incumbent(problem), Run.start(COLD)
        prepare_method(problem, run)(best, run)
        assert best.proven
        load_bound(run)
        volume = Volume(problem.choices, problem.tracing().rows, problem.baseline)
        for _ in range(100):
            volume.step(best.value)
        assert volume.bound + cost_of_given_baseline(best) <= best.value * (1 + 1e-6) + 1e-5


def test_a_given_baseline_gets_a_tight_bound():
    week = quayplan.generate(12, 1, seed=2, steps=70)
    plan = quayplan.solve(week, iterations=30_000).plan
    schedule = schedule_of(week, plan)
    best = Incumbent(attrs.evolve(Problem.build(week, COLD), baseline=tuple(schedule[0])))
    best.offer(schedule)
    load_bound(run := Run.start(COLD))
    Bounder(best).improve(run)
    assert 0.97 * plan.cost.total < best.bound <= plan.cost.total


@pytest.mark.slow
@pytest.mark.parametrize("cyclic", [False, True])
def test_cliques_raise_the_bound_and_no_plan_has_two_calls_in_one(cyclic, monkeypatch):
    week = quayplan.generate(14, 2, seed=3, steps=60, cyclic=cyclic)
    plans = [quayplan.solve(week, method="search", iterations=20_000, seed=s).plan for s in (0, 1)]
    known = min(plan.cost.total for plan in plans)
    volume = bounded(week, known, steps=700)
    monkeypatch.setattr(Volume, "_renew_cliques", lambda *_: None)
    without = bounded(week, known, steps=700).bound
    assert without + 0.05 * (known - without) < volume.bound <= known
    terms, cliques = volume.relaxed.terms, volume.relaxed.cliques.view(np.recarray)
    terms = terms._replace(vessels=terms.vessels.view(np.recarray))
    relaxed = volume.relaxed._replace(terms=terms, cliques=cliques)
    for plan in plans:
        cliques["use"] = 0
        for stage, calls in enumerate(schedule_of(week, plan)):
            for vessel, call in enumerate(calls):
                steps = call.start, call.release
                cliques_cost.py_func(relaxed, stage, vessel, call.position, steps, 1)
        assert cliques["use"].max() == 1


@given(small_instances() | small_instances(TERMINAL_RULES))
def test_the_bound_with_any_cliques_never_exceeds_the_optimum(instance):
    plan = quayplan.solve(instance, COLD).plan
    if plan and len(instance.vessels) > 1 and (volume := bounded(instance, steps=5)).steps == 5:
        # So early, the fractional plan breaks many cliques, and with a high target they get prices.
        for _ in range(5):
            volume._renew_cliques(2 * plan.cost.total + 1)
            for _ in range(30):
                volume.step(1.1 * plan.cost.total)
        assert volume.bound <= plan.cost.total


def test_the_cost_of_another_berth_in_a_scenario_counts(two_ships):
    closures = [
        {"from_section": 0, "to_section": 2, "start": 0, "end": 2},
        {"from_section": 2, "to_section": 4, "start": 2, "end": 6},
    ]
    given = {"b": None, "scenario": {"A": {"arrival": 2}}, "deviation_factor": 0}
    instance = two_ships(**given, rules={"closures": closures, "moving": {"move_cost": 5}})
    assert 52.5 < bounded(instance, 53).bound <= 53  # 48 without it
