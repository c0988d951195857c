import math
from contextlib import suppress

import pytest
from hypothesis import given, settings

import quayplan
from quayplan.checking.plans import schedule_of
from quayplan.plugins.methods.enumeration import baselines as listing
from quayplan.plugins.methods.enumeration.baselines import Baselines
from quayplan.plugins.methods.enumeration.pruning import can_enumerate, load_enumeration, prune
from quayplan.plugins.methods.exact import solve_whole
from quayplan.plugins.methods.submodels.parts import whole_domains
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.run import OutOfTime, Run
from quayplan.testing import TERMINAL_RULES, brute_force, micro_instances, small_instances

COLD = quayplan.Config(settings={"exact": {"warm_start": False}}).overridden(method="exact")


def pruned(instance, plan, seconds=60):
    best, run = Incumbent(Problem.build(instance, COLD)), Run.start(COLD)
    assert not best.offer(schedule_of(instance, plan)).verdict.violations
    load_enumeration(best.problem, run)
    return best, prune(best, whole_domains(best, run.watch), run.lasting(seconds))


def stays(domains):
    return sum(len(domain.starts) for domain in domains.values())


@given(micro_instances() | micro_instances(TERMINAL_RULES))
def test_its_bound_never_exceeds_the_optimum(instance):
    if instance.vessels and (plan := quayplan.solve(instance, method="fcfs").plan):
        best, _ = pruned(instance, plan)
        assert best.bound <= brute_force(instance) + 1e-6


@settings(max_examples=4 * settings().max_examples)
@given(small_instances() | small_instances(TERMINAL_RULES) | micro_instances(TERMINAL_RULES))
def test_a_checked_plan_passes_through(instance):
    problem, run = Problem.build(instance, COLD), Run.start(COLD).lasting(2)
    plan = quayplan.solve(instance, method="search", iterations=1000, threads=1).plan
    if not (plan and can_enumerate(problem)):
        return
    best = Incumbent(problem)
    found = best.offer(schedule_of(instance, plan))
    load_enumeration(problem, run)
    with suppress(OutOfTime, listing.TooMany):
        baselines = Baselines(problem.choices, found, whole_domains(best, run.watch), run)
        used, stages = baselines.prune(), baselines.stages
        [row] = (baselines.rows == stages[0].timing_of(found.schedule[0])).all(axis=1).nonzero()[0]
        assert baselines.totals()[row] <= found.value + 1e-6
        assert all(used[s][stages[s].timing_of(found.schedule[s])].all() for s in list(stages)[1:])


@given(small_instances() | small_instances(TERMINAL_RULES))
def test_it_leaves_an_optimal_plan(instance):
    plan = quayplan.solve(instance, method="fcfs").plan
    if plan and can_enumerate(Problem.build(instance, COLD)):
        optimum = quayplan.solve(instance, COLD).plan.cost.total
        best, domains = pruned(instance, plan, seconds=1)
        assert best.bound <= optimum + 1e-6
        solve_whole(best, domains, Run.start(COLD))
        assert best.value == pytest.approx(optimum)


@pytest.fixture(scope="module")
def knot(examples):
    instance = quayplan.read_instance(examples / "instances" / "tiny-5x2-cyclic.json")
    return instance, quayplan.solve(instance, method="search", iterations=100_000, threads=1).plan


def test_it_leaves_little_of_a_knot_of_vessels(knot):
    best, domains = pruned(*knot)
    assert 0.99 * 53520 < best.bound <= 53520
    assert stays(domains) < 0.1 * stays(whole_domains(best, lambda: None))


@pytest.mark.slow
def test_auto_proves_the_knot(knot):
    result = quayplan.solve(knot[0], time_limit=200)
    assert (result.status, result.plan.cost.total) == ("optimal", 53520)


@pytest.mark.parametrize(("most", "seconds"), [(10, 60), (math.inf, 0)])
def test_it_cuts_nothing_if_it_cannot_list_the_timings(knot, monkeypatch, most, seconds):
    monkeypatch.setattr(listing, "_MOST_TIMINGS", most)
    best, domains = pruned(*knot, seconds)
    assert (best.bound, stays(domains)) == (0, stays(whole_domains(best, lambda: None)))
