"""Plans that break each rule of the model, and plans that make no sense at all."""

from random import Random

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quayplan import Call, Config, Cost, check, hookimpl
from quayplan.domain.naming import name_cranes
from quayplan.domain.plan import ObjectiveValue
from quayplan.solving.problem import Problem
from quayplan.testing import TERMINAL_RULES, micro_instances
from quayplan.testing.reading import Reading

CYCLE = {"horizon": {"steps": 3, "extension": 3, "cyclic": True}}
FOUR_STEPS = {"cranes": (1,) * 4, "first_crane": (1,) * 4}
BEHIND = {"position": 0, "start": 2}


def places(violations):
    return {(v.rule, v.stage.id, "".join(v.vessels), v.step) for v in violations}


def test_a_sound_plan_passes(two_ships, side_by_side):
    assert check(two_ships(), side_by_side()) == ()


@pytest.mark.parametrize("stage", ["baseline", "S"])
@pytest.mark.parametrize(
    ("instance", "calls", "rule", "vessels", "step"),
    [
        ({}, {"a": {"position": -1}}, "berth", "A", 0),
        ({}, {"b": {"position": 3}}, "berth", "B", 0),
        ({}, {"b": {"position": 1, "start": 1}}, "berth", "AB", 1),
        ({}, {"a": {"start": -1}}, "time_windows", "A", -1),
        ({"a": {"earliest_start": 1, "expected_start": 1}}, {}, "time_windows", "A", 0),
        ({}, {"a": {"start": 5}}, "time_windows", "A", 7),
        ({}, {"a": {"cranes": (), "first_crane": ()}}, "time_windows", "A", 0),
        ({}, {"a": {"cranes": (2, 0, 2), "first_crane": (1, 1, 1)}}, "cranes", "A", 1),
        ({}, {"a": {"start": 2, "cranes": (2, 3)}}, "cranes", "A", 3),
        ({"cranes": 3}, {}, "cranes", "AB", 0),
        ({}, {"a": {"cranes": (2, 1)}}, "work", "A", 2),
        ({"interference": 0.99}, {}, "work", "A", 2),
        ({"a": {"workload": 4.000002}}, {}, "work", "A", 2),
        ({"a": {"preferred_position": -1}}, {}, "work", "A", 2),
        ({}, {"a": {"first_crane": (1, 2)}}, "named_cranes", "AB", 1),
        ({}, {"a": {"first_crane": (3, 3)}, "b": {"first_crane": (1, 1)}}, "named_cranes", "AB", 0),
        ({}, {"b": {"first_crane": (3, 4)}}, "named_cranes", "B", 1),
        ({}, {"a": {"first_crane": (0, 1)}}, "named_cranes", "A", 0),
        ({}, {"a": {"first_crane": (1,)}}, "named_cranes", "A", 0),
        ({}, {"a": {"first_crane": None}}, "named_cranes", "A", 0),
        (CYCLE, {"a": FOUR_STEPS}, "cycle", "A", 3),
        (CYCLE, {"b": BEHIND}, "cycle", "BA", 3),
        (CYCLE | {"cranes": 3}, {"b": {"start": 2, "first_crane": (2, 2)}}, "cranes", "AB", 0),
        (CYCLE, {"b": {"start": 2, "first_crane": (1, 1)}}, "named_cranes", "AB", 0),
        ({}, {"a": {"leave": 3}}, "call", "A", 2),
        ({}, {"a": {"leave": 1}}, "call", "A", 0),
    ],
)
def test_a_rule_of_every_stage(
    two_ships, side_by_side, stage, instance, calls, rule, vessels, step
):
    violations = check(two_ships(**instance), side_by_side(**calls, stages=[stage]))
    assert (rule, stage, vessels, step) in places(violations)


@pytest.mark.parametrize(
    ("instance", "calls", "rule", "vessels", "step"),
    [
        ({"a": {"latest_end": 1}}, {}, "time_windows", "A", 2),
        (CYCLE, {"b": {"start": 3}}, "cycle", "B", 3),
        (CYCLE, {"a": {"buffer_end": 4}}, "cycle", "A", 3),
        ({}, {"a": {"buffer_end": 1}}, "buffer", "A", 1),
        ({}, {"a": {"buffer_end": 7}}, "buffer", "A", 7),
        ({}, {"a": {"buffer_end": 3}, "b": BEHIND}, "berth", "AB", 2),
        ({}, {"a": {"buffer_end": 3, "buffer_cranes": (0, 0)}}, "buffer", "A", 0),
        ({}, {"a": {"buffer_end": 3, "buffer_cranes": (0, 0, 2)}}, "buffer", "A", 2),
        ({}, {"a": {"buffer_end": 3, "buffer_cranes": (0, 0, -1)}}, "buffer", "A", 2),
        ({"cranes": 5}, {"a": {"buffer_cranes": (0, 1)}}, "buffer", "A", 1),
        ({"a": {"max_cranes": 3}}, {"a": {"buffer_cranes": (0, 1)}}, "cranes", "AB", 1),
    ],
)
def test_a_rule_of_the_baseline(two_ships, side_by_side, instance, calls, rule, vessels, step):
    violations = check(two_ships(**instance), side_by_side(**calls, stages=["baseline"]))
    assert (rule, "baseline", vessels, step) in places(violations)


def test_work_may_fall_short_by_a_millionth(two_ships, side_by_side):
    assert not check(two_ships(a={"workload": 4.0000009}), side_by_side())


def test_a_scenario_has_no_buffer(two_ships, side_by_side):
    plan = side_by_side(a={"buffer_end": 3}, stages=["S"])
    assert places(check(two_ships(), plan)) == {("call", "S", "A", 0)}


def test_the_floor_binds_the_baseline_alone(two_ships, side_by_side):
    config = Config().overridden(min_service_level=0.5)
    violations = check(two_ships(), side_by_side(a={"start": 1}), config)
    assert places(violations) == {("service_level", "baseline", "A", 1)}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cost": Cost(total=15, baseline=8, recovery=0, scenarios=8)}, "total is stated as 15"),
        ({"cost": Cost(total=16, baseline=8, recovery=1, scenarios=8)}, "recovery is stated as 1"),
        ({"service_level": 0.9}, "is stated as 0.9, but the calls give 1"),
        ({"bound": 17}, "above the plan's own total"),
        ({"scenarios": {}}, "scenario S: is missing from the plan"),
        ({"baseline": {}}, "the baseline, A: has no call"),
    ],
)
def test_what_a_plan_says_of_itself(two_ships, side_by_side, change, words):
    assert words in str(check(two_ships(), attrs.evolve(side_by_side(), **change))[0])


def test_each_part_of_the_cost(two_ships, side_by_side):
    instance = two_ships(scenario={"A": {"arrival": 1}}, setup_cost=7)
    planned = side_by_side(a={"buffer_end": 3, "buffer_cranes": (0, 0, 1)}).baseline
    plan = attrs.evolve(
        side_by_side(a={"start": 2}),
        baseline=planned,
        # A waits a step and is two late; it stays one longer, overruns by one, and needs 3 setups.
        cost=Cost(total=87, baseline=8, scenarios=8 + 30, recovery=20 + 21),
    )
    assert check(instance, plan) == ()


@settings(max_examples=2 * settings.default.max_examples)
@given(micro_instances(TERMINAL_RULES), st.integers(0, 2**32).map(Random))
def test_the_checker_agrees_with_a_literal_reading(instance, random):
    """On stages made of calls that would each be fine without the terminal's own rules."""
    instance = attrs.evolve(instance, scenarios=())
    problem, reading = Problem.build(instance, Config()), Reading(instance, None)
    loose = Reading(attrs.evolve(instance, rules={}), None)
    allowed = [list(reading.stays(None, index)) for index in range(len(instance.vessels))]
    near = [stays + list(loose.stays(None, v))[::4] for v, stays in enumerate(allowed)]
    for _ in range(20 * all(near)):
        stays = [min(random.choices(some, k=3), key=lambda s: len(s.cranes)) for some in near]
        calls = [
            Call(position=s.position, start=s.start, cranes=s.cranes, leave=s.leave) for s in stays
        ]
        verdict = problem.judge(
            [
                list(
                    (
                        name_cranes(problem.choices, dict(enumerate(calls)), {})
                        or dict(enumerate(calls))
                    ).values()
                )
            ]
        )
        sound = all(stay in allowed[stay.vessel] for stay in stays) and reading.fit(stays)
        assert sound == (not verdict.violations), (stays, verdict.violations)
        if sound:
            cost = sum(reading.cost(None, s) for s in stays) + reading.joint_cost(stays)
            assert verdict.costs.own[0] == pytest.approx(cost)


class Rows:
    @hookimpl
    def add_rows(self, model, stages):
        for call in (call for stage in stages for call in stage.calls):
            for step in call.held_steps:
                model.add(call.cranes(step) + call.first_crane(step) <= 10**10)


wild = st.sampled_from([-(10**9), -1, 0, 1, 2, 3, 6, 7, 10**9])
counts = st.lists(wild, max_size=8)
tame = st.lists(st.just(1), min_size=1, max_size=2)
wild_calls = st.builds(
    Call,
    position=wild | st.just(0),
    start=wild | st.just(0),
    cranes=counts | tame,
    first_crane=st.none() | counts,
    leave=st.none() | wild,
    buffer_end=st.none() | wild,
    buffer_cranes=st.none() | counts,
)


@settings(max_examples=4 * settings.default.max_examples)
@given(micro_instances(TERMINAL_RULES), st.lists(wild_calls, min_size=9, max_size=9), st.booleans())
def test_wild_numbers_are_faults_and_not_crashes(instance, calls, bare):
    """Even where the rules that would name the fault are off."""
    off = ["time_windows", "work", "cycle", "buffer"] if bare else []
    off = [name for name in off if name != "work" or "work_rates" not in instance.rules]
    problem = Problem.build(instance, Config(plugins={"rows": Rows()}, disable=off))
    count = len(instance.vessels)
    schedule = [calls[stage.index * count :][:count] for stage in instance.stages]
    schedule[-1][0] = attrs.evolve(schedule[-1][0], buffer_end=10**9)
    verdict = problem.judge(schedule)
    assert any("V1" in str(violation) for violation in verdict.violations)


def test_optimal_is_refused_where_the_plans_own_bound_leaves_a_gap(two_ships, side_by_side):
    def faults(**stated):
        plan = attrs.evolve(side_by_side(), **{"status": "optimal"} | stated)
        return [fault.rule for fault in check(two_ships(), plan)]

    assert faults(bound=15.9) == ["status"]
    assert faults(bound=16) == faults(bound=None) == faults(bound=9, status="feasible") == []
    assert faults(bound=9, objective=ObjectiveValue(name="cvar", value=20, bound=20)) == []
    assert faults(bound=9, objective=ObjectiveValue(name="cvar", value=20, bound=19)) == ["status"]
    within_tolerance = ObjectiveValue(name="cost-then-service", value=16, bound=15)
    assert faults(bound=15, objective=within_tolerance) == []
