"""A change has a reason only where one was tested."""

import attrs

import quayplan
from quayplan.revising.causes import Causes
from quayplan.solving.problem import Problem

QUICK = {"method": "search", "threads": 1, "iterations": 500, "time_limit": 600}


def why(week, changed, **more):
    plan = quayplan.solve(week, **QUICK).plan
    return quayplan.revise(changed, plan, **more, **QUICK).why_changed


def with_first(week, **fields):
    return attrs.evolve(week, vessels=[attrs.evolve(week.vessels[0], **fields), *week.vessels[1:]])


def test_a_stoppage_is_named(port):
    week = port({"A": (0, 8)})
    stopped = attrs.evolve(week, rules={"stoppages": [{"start": 1, "end": 3}]})
    assert "from step 1" in why(week, stopped)["A"]


def test_a_corrected_length_is_named(port):
    week = port({"A": (0, 8, {"preferred_position": 10})})
    assert why(week, with_first(week, length=12))["A"] == "it is longer than it was taken to be"


def test_work_that_follows_from_the_stay_is_not_called_less_work(port):
    week = port({"A": (0, 8)})
    assert "work" not in why(week, with_first(week, workload=4, expected_end=2))["A"]


def test_an_outage_is_never_why_a_ship_leaves_earlier(port):
    closure = {"from_section": 0, "to_section": 20, "start": 0, "end": 8}
    outages = {"crane_outages": [{"crane": 1, "start": 9, "end": 20}]}
    week = port({"A": (0, 8)}, cranes=2, rules={"closures": [closure]})
    found = why(week, attrs.evolve(week, rules=outages), before=week)
    assert found["A"].startswith("that cuts its waiting")


def test_reasons_take_no_check_of_the_whole_plan(port, monkeypatch):
    week = port({"A": (0, 8), "B": (0, 8)}, sections=10, rules={"berth_gap": {"steps": 2}})
    calls = list(quayplan.solve(week, **QUICK).plan.baseline.values())
    causes = Causes(Problem.build(week, quayplan.Config()), [calls], thorough=False)
    monkeypatch.delattr(Problem, "judge")
    second = max((0, 1), key=lambda vessel: calls[vessel].start)
    assert [cause.kind for cause in causes.of_waiting(second)] == ["quay", "rule"]
