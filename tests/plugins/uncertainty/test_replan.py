import csv
import json
import random
from datetime import datetime

import attrs
import pytest

import quayplan
from quayplan import Config, InputError
from quayplan.plugins.uncertainty import evaluate, replan

QUICK = {"threads": 1, "iterations": 2000, "time_limit": 600}


@pytest.fixture(scope="module")
def week(port, planned):
    """One berth: A in steps 0-4, B in 6-12 and C in 14-18, each with 2 cranes."""
    ships = {"A": (0, 8), "B": (6, 12), "C": (14, 8)}
    instance = port(ships, sections=10, start=datetime(2027, 3, 15))
    return instance, planned(instance)


def stays(made):
    return {name: (call.start, call.departure) for name, call in made.calls.items()}


def worked(calls, steps):
    """Who lay where with which cranes, in each of these steps."""
    return {
        (name, step, call.position, first, count)
        for name, call in calls.items()
        for step, (first, count) in enumerate(
            zip(call.first_crane, call.cranes, strict=True), call.start
        )
        if step in steps
    }


def test_more_work_alongside_is_priced_from_now_on(week):
    made = replan(*week, {"vessels": {"B": {"remaining_workload": 14}}}, now=8, **QUICK)
    assert stays(made) == {"A": (0, 4), "B": (6, 15), "C": (15, 19)}
    plan = made.result.plan
    # B is 3 steps late; C waits 1 and is 1 late; 22 crane-steps are left.
    assert (list(plan.baseline), plan.cost.total) == (["B", "C"], 300 + 200 + 22)
    assert [change.vessel for change in made.changes] == ["B", "C"]
    assert "C: berths 1 h later, on Mon 15 Mar 15:00" in str(made)


def test_without_news_nothing_changes_though_ships_are_called_in_early(port, planned):
    early = {"earliest_start": 5, "expected_end": 11}
    instance = port({"A": (10, 8, early)})
    made = replan(instance, planned(instance), now=2, **QUICK)
    assert made.calls["A"].start < 10
    assert (made.changes, made.result.plan.cost.recovery) == ((), 0)


def test_a_ship_that_the_news_does_not_touch_keeps_its_place_and_cranes(port, planned):
    instance = port({"A": (10, 8), "B": (30, 8)}, sections=40)
    plan = planned(instance)
    odd = attrs.evolve(plan.baseline["A"], position=17, first_crane=(2,) * 4)
    calls = {"A": odd, "B": plan.baseline["B"]}
    calls = {n: attrs.evolve(c, buffer_end=None, buffer_cranes=None) for n, c in calls.items()}
    news = {"vessels": {"B": {"delay": 2}}}
    made = replan(instance, attrs.evolve(plan, baseline=calls), news, now=1, **QUICK)
    assert [change.vessel for change in made.changes] == ["B"]
    assert made.calls["B"].position == calls["B"].position


def test_an_early_ship_berths_no_earlier_than_now(week):
    news = {"vessels": {"B": {"arrival": 2, "workload": 16}}}
    assert stays(replan(*week, news, now="2027-03-15T04:20", **QUICK))["B"] == (5, 13)


def test_a_ship_that_never_came_is_planned_anew(week):
    news = {"vessels": {"B": {"arrival": 20, "berthed": False}}}
    assert stays(replan(*week, news, now=8, **QUICK))["B"] == (20, 26)


def test_a_call_is_added_and_another_cancelled(week):
    added = {"id": "X", "arrival": "2027-03-15T09:30", "length": "80 m", "moves": 120}
    made = replan(*week, {"add": [added], "cancel": ["C"]}, now=8, **QUICK)
    vessel = made.result.instance.vessels[-1]
    assert (vessel.length, vessel.workload, vessel.delay_cost) == (10, 4, 100)
    assert stays(made) == {"A": (0, 4), "B": (6, 12), "X": (12, 14)}
    assert "C: cancelled" in str(made)
    assert "X: added" in str(made)


def test_a_cancelled_vessel_leaves_the_rules_that_name_it(port, planned):
    rules = {
        "pins": [{"vessel": "A", "position": 3}, {"vessel": "B", "position": 0}],
        "precedence": [{"first": "B", "then": "A"}],
        "steady_gangs": {"vessels": ["B"]},
    }
    instance, config = port({"A": (5, 8), "B": (5, 8)}), Config(rules=rules)
    made = replan(instance, planned(instance, config), {"cancel": ["B"]}, config, now=1, **QUICK)
    kept = made.result.instance.rules
    assert (kept["pins"], kept["precedence"]) == (rules["pins"][:1], [])
    assert kept["steady_gangs"] == {"vessels": []}
    assert stays(made) == {"A": (5, 9)}


@pytest.mark.parametrize("method", ["auto", "exact", "search"])
def test_an_outage_changes_names_only_from_now(week, method):
    instance, plan = week
    named = attrs.evolve(plan.baseline["B"], first_crane=(3, 2, 2, 2, 2, 2))
    plan = attrs.evolve(plan, baseline={**plan.baseline, "B": named})
    news = {"crane_outages": [{"crane": 2, "start": 5}]}
    made = replan(instance, plan, news, now=8, method=method, **QUICK)
    assert made.calls["B"].first_crane == (3, 2, 3, 3, 3, 3)


def test_a_steady_gang_alongside_keeps_its_block(port, planned):
    instance = port({"A": (0, 12), "B": (20, 8)}, rules={"steady_gangs": {}}, cranes=3)
    plan = planned(instance)
    first = attrs.evolve(plan.baseline["A"], position=0, first_crane=(2,) * 6)
    second = attrs.evolve(plan.baseline["B"], position=10)
    plan = attrs.evolve(plan, baseline={"A": first, "B": second})
    made = replan(instance, plan, {"vessels": {"B": {"arrival": 3}}}, now=2, **QUICK)
    # Crane 1 is free, but on the wrong side of A.
    assert made.calls["A"].first_crane == (2,) * 6
    assert made.calls["B"].start >= 6


def test_a_cyclic_week_is_planned_by_itself(port, planned):
    instance = port({"A": (0, 12), "B": (30, 8)}, cyclic=True, cranes=3)
    made = replan(instance, planned(instance), {"vessels": {"B": {"arrival": 38}}}, now=20, **QUICK)
    assert (stays(made)["B"], made.result.instance.horizon.cyclic) == ((38, 42), False)


def test_news_that_leaves_no_plan_is_explained(week):
    news = {"closures": [{"from_section": 0, "to_section": 5, "end": 10}]}
    result = replan(*week, news, now=8, **QUICK).result
    assert result.status == "infeasible"
    assert "B lies at 0-100 m already" in result.reason


@pytest.mark.parametrize(
    ("news", "message"),
    [
        ({"vessels": {"A": {"arrival": 9}}}, "A has left"),
        ({"vessels": {"B": {"arrival": 9}}}, "B berthed at Mon 15 Mar 06:00"),
        ({"vessels": {"A": {"workload": 9}}}, "A has left"),
        ({"cancel": ["B"]}, "B has berthed"),
        ({"cancel": ["D"]}, "names no vessel"),
        ({"vessels": {"C": {"arival": 3}}}, "did you mean 'arrival'"),
        ({"add": [{"id": "C", "arrival": 9, "length": 5, "moves": 9}]}, "named C already"),
        ({"add": [{"id": "X", "arrival": 9, "length": 180, "moves": 9}]}, "too long for the quay"),
        ({"add": [{"id": "X", "arrival": 99, "length": 5, "moves": 9}]}, "lies outside the plan"),
        ({"add": [{"id": "X", "arrival": 9, "length": 5}]}, "add workload or moves"),
        ({"add": [{"id": "X", "arrival": 9, "length": 5, "moves": 9, "drat": 9}]}, "'draft'"),
        ({"crane_outages": [{"crane": 9}]}, "crane must be at most 4"),
        ({"crane_outages": [{"crane": 1, "start": 1, "end": 3}]}, "over by now"),
        ({"now": 61}, "the plan ends"),
        ({"format": "quayplan-news/2"}, "upgrade quayplan"),
    ],
)
def test_contradictory_news_is_an_error(week, news, message):
    with pytest.raises(InputError, match=message):
        replan(*week, {"now": 8} | news)


def test_a_replanned_week_is_an_ordinary_one(planned):
    instance = quayplan.generate(5, 2, steps=60, cyclic=False)
    result = replan(instance, planned(instance), now=8, **QUICK).result
    plan = result.plan
    assert list(plan.scenarios) == [scenario.id for scenario in instance.scenarios]
    assert evaluate(result.instance, plan, count=2, **QUICK)
    with pytest.raises(InputError, match="later time"):
        replan(result.instance, plan, now=7)


@pytest.mark.parametrize("seed", range(6))
def test_repeated_replans_keep_the_past_and_all_earlier_news(planned, seed):
    chance = random.Random(seed)
    instance = quayplan.generate(7, 2, seed=seed, steps=60, cyclic=seed % 2 == 0)
    plan = planned(instance)
    calls, out, arrivals = plan.baseline, set(), {}
    for now in sorted(chance.sample(range(1, 45), 3)):
        waiting = [name for name, call in calls.items() if call.start >= now]
        arrivals |= (late := {name: calls[name].start + 2 for name in waiting[:2]})
        crane = chance.choice([1, 10])
        news = {
            "vessels": {name: {"arrival": arrival} for name, arrival in late.items()},
            "crane_outages": [{"crane": crane, "end": now + 15}],
            "add": [{"id": f"X{now}", "arrival": now + 1, "length": 10, "workload": 5}],
        }
        out |= {(step, crane) for step in range(now, now + 15)}
        made = replan(instance, plan, news, now=now, **QUICK)
        assert worked(made.calls, range(now)) == worked(calls, range(now))
        for name, step, position, first, count in worked(made.calls, range(200)):
            assert not out & {(step, crane) for crane in range(first, first + count)}
            assert step >= arrivals.get(name, 0)
            assert name not in calls or name in waiting or position == calls[name].position
        changed = {name for name, call in made.calls.items() if name not in calls}
        changed |= {row[0] for row in worked(calls, range(200)) ^ worked(made.calls, range(200))}
        assert {change.vessel for change in made.changes} == changed
        instance, plan, calls = made.result.instance, made.result.plan, made.calls
        assert quayplan.check(instance, plan) == ()


def test_the_command_saves_the_new_plan_and_spares_its_inputs(cli, week, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quayplan.write_instance(week[0], "week.json")
    quayplan.write_plan(week[1], "plan.json")
    (tmp_path / "news.json").write_text(json.dumps({"vessels": {"C": {"delay": 3}}}))
    command = ("replan", "week.json", "plan.json", "news.json", "--iterations", 500)
    saving = ("--out", "new.json", "--out", "new.csv", "--instance-out", "now.json")
    assert cli(*command, "--now", 8, "--time-limit", 600, *saving).status == 0
    with (tmp_path / "new.csv").open(encoding="utf-8-sig") as file:
        assert "17:00" in list(csv.DictReader(file))[-1]["Berths"]
    assert cli("check", "now.json", "new.json").status == 0
    assert "--now" in cli(*command).err
    for wrong in (["--out", "plan.json"], ["--instance-out", "news.json"], ["--now", "soon"]):
        assert cli(*command, "--now", 8, *wrong).status == 2
