"""Worst case and CVaR."""

import math

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quayplan
from quayplan import Config, Realisation, Scenario
from quayplan.checking.plans import schedule_of
from quayplan.domain.costs import StageCosts
from quayplan.plugins.objectives import cvar, worst_case
from quayplan.solving.problem import Problem
from quayplan.testing import TERMINAL_RULES, brute_force, micro_instances
from quayplan.testing.brute import _Trial
from quayplan.testing.reading import Reading

BACKENDS = ("highs", "scip", "cbc")


def solved(instance, objective, solver="highs", initial=None, **cvar):
    config = Config(settings={"cvar": cvar, "exact": {"warm_start": False}})
    result = quayplan.solve(
        instance,
        config,
        objective=objective,
        method="exact",
        solver=solver,
        threads=1,
        initial=initial,
    )
    assert result.plan is None or quayplan.check(instance, result.plan) == ()
    return result


def costs_of(instance, plan):
    return Problem.build(instance, Config()).judge(schedule_of(instance, plan)).costs


def test_the_measures_by_hand():
    costs = StageCosts((1, 0.7, 0.2, 0.1, 0), (5, 10, 15, 40, 90), (0, 0, 5, 0, 10))
    assert worst_case.objectives()[0].value(costs) == 105
    assert cvar.objectives(cvar.CVaR(alpha=0.95))[0].value(costs) == pytest.approx(45)
    assert cvar.objectives(cvar.CVaR(alpha=0.8))[0].value(costs) == pytest.approx(35)
    assert (
        cvar.objectives(cvar.CVaR(alpha=0))[0].value(costs)
        == pytest.approx(20)
        == costs.expected.total
    )
    assert cvar.objectives(cvar.CVaR(alpha=0.8, weight=0.5))[0].value(costs) == pytest.approx(27.5)


def least_risk(instance, risk):
    """The least baseline cost + `risk` of the scenarios' costs, by trying every baseline.

    A risk never falls as a scenario's cost rises, so each takes its own cheapest recovery.
    """
    trial, best = _Trial(instance, Reading(instance, None), None), math.inf
    least = [trial.cheapest(options) for options in trial.scenarios]
    if math.inf in least:
        return best
    for cost, planned in trial.stages(trial.baseline, lambda: best - risk(least)):  # noqa: B023
        for buffers in trial._buffers(planned):
            options = ([trial.recovering(n, *held) for held in buffers] for n in range(len(least)))
            best = min(best, cost + risk([trial.cheapest(stays) for stays in options]))
    return best


def tail_mean(instance, alpha, weight):
    def mean(costs):
        return sum(s.probability * cost for s, cost in zip(instance.scenarios, costs, strict=True))

    def risk(costs):
        tail = min(t + mean([max(cost - t, 0) for cost in costs]) / (1 - alpha) for t in costs)
        return weight * tail + (1 - weight) * mean(costs)

    return risk


# Three vessels have too many baselines, with so little to rule them out.
@settings(max_examples=max(settings.default.max_examples // 6, 1))
@given(
    (micro_instances() | micro_instances(TERMINAL_RULES)).filter(
        lambda instance: len(instance.scenarios) == len(instance.vessels) == 2
    ),
    st.sampled_from([0.6, 0.3, 0.0]),
    st.sampled_from([1.0, 0.5]),
)
def test_the_least_risk_is_that_of_brute_force(instance, alpha, weight):
    cheapest = brute_force(instance)
    for name, risk in (("worst-case", max), ("cvar", tail_mean(instance, alpha, weight))):
        least, own = least_risk(instance, risk), {"alpha": alpha, "weight": weight}
        results = [solved(instance, name, solver, **own) for solver in BACKENDS]
        # A plan in hand cuts the model, which must not lose the optimum.
        results.append(solved(instance, name, initial=solved(instance, "cost").plan, **own))
        assert {r.status for r in results} == {"infeasible" if cheapest is None else "optimal"}
        for plan in filter(None, (result.plan for result in results)):
            costs = costs_of(instance, plan)
            assert plan.objective.value == pytest.approx(least)
            assert costs.own[0] + risk(costs.by_scenario) == pytest.approx(least)
            assert (plan.objective.bound or 0) <= least + 1e-6
            assert (plan.bound or 0) <= cheapest + 1e-6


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
