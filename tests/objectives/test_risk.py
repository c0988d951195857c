"""Worst case and CVaR."""

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quayplan
from quayplan import Config, Realisation, Scenario
from quayplan.checking import schedule_of
from quayplan.costs import StageCosts
from quayplan.plugins.objectives.cvar import CVaR
from quayplan.plugins.objectives.worst_case import WorstCase
from quayplan.problem import Problem
from quayplan.testing import brute_force, micro_instances

BACKENDS = ("highs", "scip", "cbc")


def solved(instance, objective, solver="highs", **cvar):
    config = Config(settings={"cvar": cvar, "exact": {"warm_start": False}})
    result = quayplan.solve(
        instance, config, objective=objective, method="exact", solver=solver, threads=1
    )
    assert result.plan is None or quayplan.check(instance, result.plan) == ()
    return result


def costs_of(instance, plan):
    return Problem.build(instance, Config()).judge(schedule_of(instance, plan)).costs


def test_the_measures_by_hand():
    costs = StageCosts((1, 0.7, 0.2, 0.1, 0), (5, 10, 15, 40, 90), (0, 0, 5, 0, 10))
    assert WorstCase().value(costs) == 105
    assert CVaR(alpha=0.95).value(costs) == pytest.approx(45)
    assert CVaR(alpha=0.8).value(costs) == pytest.approx(35)
    assert CVaR(alpha=0).value(costs) == pytest.approx(20) == costs.expected.total
    assert CVaR(alpha=0.8, weight=0.5).value(costs) == pytest.approx(27.5)


@settings(max_examples=max(settings.default.max_examples // 6, 1))
@given(
    micro_instances().filter(lambda instance: len(instance.scenarios) > 1),
    st.sampled_from([0.0, 0.3, 0.6]),
    st.sampled_from([1.0, 0.5]),
)
def test_backends_agree_and_no_other_plan_is_safer(instance, alpha, weight):
    least, cheapest = brute_force(instance), solved(instance, "cost").plan
    for name, measure in (("worst-case", WorstCase()), ("cvar", CVaR(alpha=alpha, weight=weight))):
        results = [solved(instance, name, s, alpha=alpha, weight=weight) for s in BACKENDS]
        assert {r.status for r in results} == {"infeasible" if least is None else "optimal"}
        for plan in filter(None, (result.plan for result in results)):
            value = plan.objective.value
            assert value == pytest.approx(results[0].plan.objective.value)
            assert value == pytest.approx(measure.value(costs_of(instance, plan)))
            assert least - 1e-6 <= plan.cost.total <= value + 1e-6
            assert value <= measure.value(costs_of(instance, cheapest)) + 1e-6
            assert (plan.bound or 0) <= least + 1e-6
            assert name != "cvar" or alpha or value == pytest.approx(least)


@pytest.fixture
def stressed(queue):
    storm = Scenario(id="storm", probability=0, vessels={"A": Realisation(workload=3)})
    roomy = attrs.evolve(queue.horizon, extension=3)
    return attrs.evolve(queue, horizon=roomy, scenarios=[*queue.scenarios, storm])


def test_a_scenario_of_probability_zero_counts_for_the_worst_case_only(stressed):
    total = solved(stressed, "cost").plan.cost.total
    assert solved(stressed, "cvar", alpha=0.99).plan.objective.value == pytest.approx(total)
    assert solved(stressed, "worst-case").plan.objective.value > total + 1


def test_the_milder_scenarios_are_recovered_at_their_least_cost(stressed):
    plan = solved(stressed, "worst-case").plan
    assert plan.cost.total < plan.objective.value
    assert (
        costs_of(stressed, plan).own[1] == costs_of(stressed, solved(stressed, "cost").plan).own[1]
    )


@pytest.mark.parametrize("method", ["search", "auto", "rolling"])
@pytest.mark.parametrize("objective", ["worst-case", "cvar"])
def test_every_method_takes_the_measure(stressed, method, objective):
    plan = quayplan.solve(
        stressed, method=method, objective=objective, iterations=5000, threads=1
    ).plan
    assert quayplan.check(stressed, plan) == ()
    assert plan.objective.value == pytest.approx(solved(stressed, objective).plan.objective.value)
