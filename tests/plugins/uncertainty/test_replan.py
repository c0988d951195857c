import csv
import json
import random
from datetime import datetime

import attrs
import pytest

import quayplan
from quayplan import Config, InputError
from quayplan.plugins.front import pareto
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


def test_more_work_alongside_is_priced_against_the_old_baseline(week):
    made = replan(*week, {"vessels": {"B": {"remaining_workload": 14}}}, now=8, **QUICK)
    assert stays(made) == {"A": (0, 4), "B": (6, 15), "C": (15, 19)}
    plan = made.result.plan
    assert plan.baseline == week[1].baseline
    # B is 3 steps late; C waits 1 and is 1 late; 34 crane-steps.
    assert plan.cost.scenarios == 300 + 200 + 34
    # B stays 3 longer and overruns by 1, C stays 1 longer; 2 setups in each of 4 steps.
    assert plan.cost.recovery == 400 + 100 + 80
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


def test_an_added_call_gets_a_notional_baseline_call(week):
    added = {"id": "X", "arrival": "2027-03-15T09:30", "length": "80 m", "moves": 120}
    made = replan(*week, {"add": [added], "cancel": ["C"]}, now=8, **QUICK)
    vessel, notional = made.result.instance.vessels[-1], made.result.plan.baseline["X"]
    assert (vessel.length, vessel.workload, vessel.delay_cost) == (10, 4, 100)
    assert (notional.start, notional.cranes) == (10, (2, 2))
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
    assert "counts from now" in made.result.instance.notes[0]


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


def test_in_a_cycle_a_late_call_keeps_clear_of_next_weeks_first(port, planned):
    instance = port({"A": (0, 12), "B": (30, 8)}, cyclic=True, cranes=3)
    plan = planned(instance)
    first = attrs.evolve(plan.baseline["A"], position=5, first_crane=(2,) * 6, buffer_end=6)
    second = attrs.evolve(plan.baseline["B"], buffer_end=34)
    calls = {"A": first, "B": second}
    calls = {name: attrs.evolve(call, buffer_cranes=None) for name, call in calls.items()}
    plan = attrs.evolve(plan, baseline=calls)
    late = {"vessels": {"B": {"arrival": 38}}}
    assert "cyclic = false" in replan(instance, plan, late, now=20, **QUICK).result.reason
    assert stays(replan(instance, plan, late | {"cyclic": False}, now=20, **QUICK))["B"] == (38, 42)
    news = {
        "vessels": {"B": {"arrival": 36}},
        "closures": [{"from_section": 0, "to_section": 20, "start": 40}],
        "crane_outages": [{"crane": 2, "start": 40}, {"crane": 3, "start": 40}],
    }
    assert stays(replan(instance, plan, news, now=20, **QUICK)) == {"A": (0, 6), "B": (36, 40)}


def test_in_a_cycle_the_pasts_crane_names_bind_a_late_call(port, planned):
    ships = {"A": (0, 12), "B": (30, 8)}
    pins = [{"vessel": "A", "position": 10}, {"vessel": "B", "position": 0}]
    instance = port(ships, cyclic=True, rules={"pins": pins})
    plan = planned(instance)
    first = attrs.evolve(plan.baseline["A"], first_crane=(2, 2, 3, 3, 3, 3))
    plan = attrs.evolve(plan, baseline={**plan.baseline, "A": first})
    made = replan(instance, plan, {"vessels": {"B": {"arrival": 40}}}, now=20, **QUICK)
    assert made.calls["A"].first_crane == first.first_crane
    assert made.calls["B"].cranes == (1, 1, 2, 2, 2)


def test_news_that_leaves_no_plan_is_explained(week):
    news = {"closures": [{"from_section": 0, "to_section": 5, "end": 10}]}
    result = replan(*week, news, now=8, **QUICK).result
    assert result.status == "infeasible"
    assert "B berthed at Mon 15 Mar 06:00" in result.reason


@pytest.mark.parametrize(
    ("news", "message"),
    [
        ({"vessels": {"A": {"arrival": 9}}}, "A: cannot arrive .* left at Mon 15 Mar 04:00"),
        ({"vessels": {"B": {"arrival": 9}}}, "alongside since Mon 15 Mar 06:00.*berthed = false"),
        ({"vessels": {"A": {"workload": 9}}}, "its work ended"),
        ({"cancel": ["B"]}, "cannot be cancelled"),
        ({"cancel": ["C"], "vessels": {"C": {"delay": 1}}}, "other news too"),
        ({"cancel": ["D"]}, "names no vessel"),
        ({"vessels": {"C": {"arival": 3}}}, "did you mean 'arrival'"),
        ({"add": [{"id": "C", "arrival": 9, "length": 5, "moves": 9}]}, "id is taken"),
        ({"add": [{"id": "X", "arrival": 9, "length": 180, "moves": 9}]}, "300 m"),
        ({"add": [{"id": "X", "arrival": 99, "length": 5, "moves": 9}]}, "arrival must lie"),
        ({"add": [{"id": "X", "arrival": 9, "length": 5}]}, "add workload or moves"),
        ({"add": [{"id": "X", "arrival": 9, "length": 5, "moves": 9, "drat": 9}]}, "'draft'"),
        ({"crane_outages": [{"crane": 9}]}, "crane must be at most 4"),
        ({"crane_outages": [{"crane": 1, "start": 1, "end": 3}]}, "ended by now"),
        ({"now": 61}, "the plan ends"),
        ({"format": "quayplan-news/2"}, "upgrade quayplan"),
    ],
)
def test_contradictory_news_is_an_error(week, news, message):
    with pytest.raises(InputError, match=message):
        replan(*week, {"now": 8} | news)


def test_check_notices_a_changed_past_or_baseline(week):
    result = replan(*week, now=8, **QUICK).result
    plan, calls = result.plan, result.plan.scenarios["replan"]
    for change in ({"first_crane": (3,) * 4}, {"start": 1}):
        forged = {**calls, "A": attrs.evolve(calls["A"], **change)}
        faults = quayplan.check(result.instance, attrs.evolve(plan, scenarios={"replan": forged}))
        assert {fault.rule for fault in faults} == {"history"}
    forged = {**plan.baseline, "C": attrs.evolve(plan.baseline["C"], first_crane=(3,) * 4)}
    assert "differs" in str(*quayplan.check(result.instance, attrs.evolve(plan, baseline=forged)))
    with pytest.raises(InputError, match="re-planned week"):
        evaluate(result.instance, plan)
    with pytest.raises(InputError, match="has no front"):
        pareto(result.instance)
    with pytest.raises(InputError, match="must have one scenario"):
        replan(attrs.evolve(result.instance, scenarios=()), attrs.evolve(plan, scenarios={}), now=9)
    with pytest.raises(InputError, match="--instance-out"):
        replan(week[0], plan, now=9)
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
    (tmp_path / "c.toml").write_text("[scenarios]\ncount = 5")
    assert cli("check", "now.json", "new.json", "--config", "c.toml").status == 0
    assert "--now" in cli(*command).err
    for wrong in (["--out", "plan.json"], ["--instance-out", "news.json"], ["--now", "soon"]):
        assert cli(*command, "--now", 8, *wrong).status == 2
