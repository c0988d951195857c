import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quayplan
from quayplan import Config, Horizon, InputError, hookimpl
from quayplan.checking.plans import schedule_of
from quayplan.plugins.methods.rolling.method import _first_come_first_served
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import prepare_method
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run
from quayplan.testing import TERMINAL_RULES, brute_force, micro_instances

NARROW = {"window": 1, "overlap": 0, "revise": False}


def configured(own=None, plugins=None, **flags):
    config = Config(settings={"rolling": own or {}}, plugins=plugins or {}, disable=["search"])
    return config.overridden(**{"method": "rolling", "threads": 1} | flags)


def rolled(instance, own=None, plugins=None, **flags):
    result = quayplan.solve(instance, configured(own, plugins, **flags))
    assert result.warnings == ()
    assert result.plan is None or quayplan.check(instance, result.plan, result.config) == ()
    return result


@settings(max_examples=max(settings.default.max_examples // 3, 1))
@given(
    micro_instances(TERMINAL_RULES) | micro_instances(),
    st.sampled_from([NARROW, {"window": 2}]),
    st.sampled_from(["cost", "service-then-cost"]),
    st.sampled_from([None, None, 0.0]),
)
def test_it_finds_a_plan_whenever_there_is_one(solver, instance, own, objective, floor):
    least = brute_force(instance, floor)
    result = rolled(instance, own, solver=solver, objective=objective, min_service_level=floor)
    if least is None:
        assert result.status == "infeasible"
    else:
        assert result.plan.cost.total >= least - 1e-6
        assert not result.plan.bound


def test_a_window_over_all_vessels_keeps_the_goals_in_order(solver, queue, queue_front):
    for objective, index in (("cost", 0), ("service-then-cost", -1)):
        plan = rolled(queue, {"revise": False}, solver=solver, objective=objective).plan
        assert (plan.service_level, plan.cost.total) == pytest.approx(queue_front[index])
        assert plan.status == "feasible"


def test_earlier_windows_stay_fixed_until_they_are_revised(queue):
    first = rolled(queue, NARROW).plan
    assert [first.baseline[name].start for name in "ABC"] == [0, 1, 2]
    once, again = (rolled(queue, {"window": 2, "revise": flag}).plan for flag in (False, True))
    assert again.cost.total < once.cost.total < first.cost.total


@pytest.mark.parametrize("rules", [{}, {"crane_outages": [{"crane": 1, "start": 5, "end": 6}]}])
def test_a_dead_end_opens_earlier_calls(queue, rules):
    """An outage makes crane names matter, so that only a MILP can find the way back."""
    *others, last = queue.vessels
    hurried = attrs.evolve(queue, vessels=[*others, attrs.evolve(last, latest_end=1)], rules=rules)
    assert rolled(hurried, NARROW).plan.baseline["C"].start == 0


def test_the_last_window_makes_way_round_the_cycle(queue):
    early, _, late = queue.vessels
    vessels = [
        attrs.evolve(early, latest_end=4),
        attrs.evolve(late, earliest_start=3, expected_start=3, expected_end=5, workload=2),
    ]
    week = attrs.evolve(queue, horizon=Horizon(steps=4, extension=2, cyclic=True), vessels=vessels)
    assert rolled(week, NARROW).plan.baseline["A"].start == 1


class Backwards:
    @hookimpl
    def add_rows(self, model, stages):
        for stage in stages:
            model.add(stage.by_vessel["C"].leave + 1 <= stage.by_vessel["A"].start)


class AheadOfPlan:
    @hookimpl
    def add_rows(self, model, stages):
        for planned, actual in zip(stages[0].calls, stages[1].calls, strict=True):
            model.add(actual.start + 1 <= planned.start)


class Slack:
    @hookimpl
    def add_rows(self, model, stages):
        for call in stages[0].calls:
            model.add(call.buffer_end >= call.leave + 1)


@pytest.mark.parametrize("rule", [Backwards, AheadOfPlan, Slack])
@pytest.mark.parametrize("own", [NARROW, {"window": 2}], ids=["narrow", "revised"])
def test_rules_that_are_only_rows_are_kept(queue, rule, own):
    plugins = {"rule": rule()}
    assert quayplan.check(queue, rolled(queue, NARROW).plan, Config(plugins=plugins))
    assert rolled(queue, own, plugins).plan is not None


def test_a_given_baseline_stays(queue):
    baseline = tuple(schedule_of(queue, rolled(queue, NARROW).plan)[0])
    problem = attrs.evolve(Problem.build(queue, configured()), baseline=baseline)
    best, run = Incumbent(problem), Run.start(problem.config)
    prepare_method(problem, run)(best, run)
    assert tuple(best.found.schedule[0]) == baseline
    assert best.found.verdict.violations == ()


def test_a_real_week_gets_a_plan_however_short_the_time(examples):
    instance = quayplan.read_instance(examples / "instances/week-20x10.json")
    result = rolled(instance, objective="service-then-cost", time_limit=4, threads=2)
    assert len(result.plan.scenarios) == 10


@pytest.mark.parametrize("name", ["small-10x3", "week-40x10"])
def test_the_start_makes_room_where_first_come_first_served_finds_none(examples, name):
    instance = quayplan.read_instance(examples / f"instances/{name}.json")
    problem = Problem.build(attrs.evolve(instance, scenarios=()), configured())
    best = Incumbent(problem)
    _first_come_first_served(best, Run.start(problem.config))
    assert best.found.verdict.violations == ()


def test_the_overlap_must_leave_a_step(queue):
    with pytest.raises(InputError, match=r"plugins.rolling.*overlap \(3\) must be less"):
        rolled(queue, {"window": 3, "overlap": 3})
