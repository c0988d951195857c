"""Promises are priced in the plan and in its scenarios, under every method."""

import attrs
import pytest

import quayplan
from quayplan import Realisation, Scenario

QUICK = {"threads": 1, "time_limit": 600}


@pytest.mark.parametrize("method", ["auto", "exact", "rolling", "search"])
@pytest.mark.parametrize(("within", "extra"), [(10, 70), (0, 70), (-1, 0)])
def test_a_scenario_pays_for_moving_a_ship_that_is_near(port, method, within, extra):
    # Only one berth is open in the baseline's hours, and only the other in the scenario's.
    closures = [
        {"from_section": 10, "to_section": 20, "start": 0, "end": 6},
        {"from_section": 0, "to_section": 10, "start": 6, "end": 14},
    ]
    arrival = 1 if within < 0 else 0
    rules = {"closures": closures, "commitments": {"berth": {"within": max(within, 0), "cost": 70}}}
    week = port({"A": (arrival, 4, {"latest_end": 6})}, rules=rules, steps=10, extension=4)
    late = Scenario(id="S", probability=1, vessels={"A": Realisation(arrival=6)})
    week = attrs.evolve(week, scenarios=[late])
    limits = QUICK | ({"iterations": 500} if method == "search" else {})
    costs = [
        quayplan.solve(attrs.evolve(week, rules=given), method=method, **limits).plan.cost.total
        for given in (rules, {"closures": closures})
    ]
    assert costs[0] - costs[1] == extra


def test_a_plan_pays_for_another_berth_or_time(port, solver):
    promises = [{"vessel": "A", "position": 0, "position_cost": 50, "start": 3, "start_cost": 30}]
    closed = [{"from_section": 0, "to_section": 5, "start": 0, "end": 60}]
    week = port({"A": (2, 8)}, rules={"promises": promises, "closures": closed})
    plan = quayplan.solve(week, method="exact", solver=solver, **QUICK).plan
    assert (plan.status, plan.cost.total, plan.baseline["A"].start) == ("optimal", 88, 2)


def test_a_time_that_the_ships_own_news_forces_breaks_no_promise(port):
    rules = {"commitments": {"time": {"within": 12, "cost": 500}}}
    plan = quayplan.solve(port({"A": (5, 8)}, rules=rules), iterations=200).plan
    for eta, start, cost in ((8, 8, 8), (4, 5, 208), (1, 1, 508)):
        result = quayplan.revise(port({"A": (eta, 8)}, rules=rules), plan, 1, iterations=500)
        assert (result.plan.baseline["A"].start, result.plan.cost.total) == (start, cost)
        assert quayplan.check(result.instance, result.plan) == ()


def test_before_the_week_promises_steer_a_steady_plan(port):
    rules = {"commitments": {"time": {"within": 12, "cost": 500}}}
    plan = quayplan.solve(port({"A": (5, 8)}, rules=rules), iterations=200).plan
    earlier = port({"A": (4, 8)}, rules=rules)
    steady = quayplan.solve(earlier, initial=plan, steady=True, iterations=500).plan
    assert (steady.baseline["A"].start, quayplan.check(earlier, steady)) == (5, ())
