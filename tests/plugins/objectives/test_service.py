"""The objectives that weigh the service level, against brute force."""

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quayplan
from quayplan import Config, InputError
from quayplan.testing import brute_force, micro_instances

FEW = settings(max_examples=max(settings.default.max_examples // 6, 1))


def solved(instance, objective, own=None, **flags):
    config = Config(settings={objective: own or {}, "exact": {"warm_start": False}})
    flags = {"method": "exact", "threads": 1, "objective": objective} | flags
    result = quayplan.solve(instance, config, **flags)
    if result.plan:
        assert quayplan.check(instance, result.plan, result.config) == ()
    return result


def point(result):
    assert result.status == "optimal"
    return result.plan.service_level, result.plan.cost.total


@FEW
@given(st.data(), st.sampled_from([None, None, -1.0, 0.3]), st.sampled_from([40, 3, 0]))
def test_each_objective_picks_its_point_of_the_true_front(
    solver, true_front, queues, data, floor, price
):
    instance = data.draw(queues | micro_instances())
    front = true_front(instance, floor)
    results = [
        solved(instance, name, own, solver=solver, min_service_level=floor)
        for name, own in [
            ("service-then-cost", {}),
            ("cost-then-service", {}),
            ("weighted", {"price": price}),
        ]
    ]
    if not front:
        assert {result.status for result in results} == {"infeasible"}
        assert all("No plan exists" in result.reason for result in results)
        return
    first, second, weighted = results
    assert point(first) == pytest.approx(front[-1])
    assert point(second) == pytest.approx(front[0])
    assert first.plan.bound == pytest.approx(front[-1][1])
    assert weighted.status == "optimal"
    least = min(cost + price * (1 - level) for level, cost in front)
    assert weighted.plan.objective.value == pytest.approx(least)
    assert (weighted.plan.bound or 0) <= brute_force(instance, floor) + 1e-6


@pytest.mark.parametrize(
    ("objective", "own", "index"),
    [
        ("service-then-cost", {}, -1),
        ("service-then-cost", {"target": -0.5}, 2),
        ("service-then-cost", {"tolerance": 1}, 2),
        ("service-then-cost", {"tolerance": 100}, 0),
        ("cost-then-service", {}, 0),
        ("cost-then-service", {"tolerance": 100}, -1),
        ("weighted", {"price": 0}, 0),
        ("weighted", {"price": 1e5}, -1),
    ],
)
def test_settings_move_the_choice_along_the_front(queue, queue_front, objective, own, index):
    assert point(solved(queue, objective, own)) == pytest.approx(queue_front[index])


def test_a_tolerance_on_cost_buys_what_it_can_afford(queue, queue_front):
    share = queue_front[1][1] / queue_front[0][1] - 1
    for tolerance, index in ((share, 1), (share - 1e-4, 0)):
        result = solved(queue, "cost-then-service", {"tolerance": tolerance})
        assert point(result) == pytest.approx(queue_front[index])
        assert result.plan.bound == pytest.approx(queue_front[0][1])


def test_of_plans_that_cost_the_same_the_best_served_wins(queue, queue_front):
    free = attrs.evolve(queue, vessels=[attrs.evolve(v, delay_cost=0) for v in queue.vessels])
    assert point(solved(free, "cost-then-service"))[0] == pytest.approx(queue_front[-1][0])


def test_a_target_out_of_reach_is_said_and_the_best_level_given(queue, queue_front):
    result = solved(queue, "service-then-cost", {"target": 0.9})
    assert point(result) == pytest.approx(queue_front[-1])
    assert result.plan.objective.value == pytest.approx(0.9 - queue_front[-1][0])
    assert "out of reach" in result.warnings[0]


def test_a_tolerance_never_goes_below_the_users_floor(queue, queue_front):
    result = solved(queue, "service-then-cost", {"tolerance": 100}, min_service_level=-0.5)
    assert point(result) == pytest.approx(queue_front[2])


@pytest.mark.parametrize("objective", ["service-then-cost", "cost-then-service", "weighted"])
def test_a_method_without_proofs_claims_none(queue, queue_front, objective):
    result = solved(queue, objective, method="search", iterations=3000)
    assert result.status == "feasible"
    found = result.plan.service_level, result.plan.cost.total
    assert found in [pytest.approx(known) for known in queue_front]


@pytest.mark.parametrize("objective", ["service-then-cost", "cost-then-service", "weighted"])
def test_a_week_without_vessels_is_optimal(queue, objective):
    assert point(solved(attrs.evolve(queue, vessels=(), scenarios=()), objective)) == (1, 0)


def test_rows_that_tie_the_baseline_to_a_scenario_limit_the_level(queue, queue_front):
    class Follow:
        @quayplan.hookimpl
        def add_rows(self, model, stages):
            planned, actual = (stage.by_vessel["A"] for stage in stages)
            model.add(planned.start >= actual.start + 1)

    config = Config(plugins={"follow": Follow()}, settings={"exact": {"warm_start": False}})
    result = quayplan.solve(queue, config, method="exact", objective="service-then-cost")
    assert point(result)[0] < queue_front[-1][0]
    assert quayplan.check(queue, result.plan, config) == ()


@pytest.mark.parametrize(
    ("objective", "own", "words"),
    [
        ("service-then-cost", {"target": 1.5}, "target"),
        ("service-then-cost", {"tolerence": 0.1}, "did you mean 'tolerance'"),
        ("weighted", {"price": -1}, "price"),
        ("cvar", {"alpha": 1}, "alpha"),
    ],
)
def test_bad_settings_are_refused(queue, objective, own, words):
    with pytest.raises(InputError, match=words):
        solved(queue, objective, own)


def test_the_floor_rule_is_needed(queue):
    with pytest.raises(InputError, match="switch on service_level"):
        quayplan.solve(queue, Config(disable=["service_level"]), objective="weighted")
