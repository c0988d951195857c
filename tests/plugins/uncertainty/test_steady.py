"""Steady re-planning, and news of what really happened."""

import random

import pytest

import quayplan
from quayplan import InputError
from quayplan.plugins.uncertainty import replan

QUICK = {"threads": 1, "iterations": 2000, "time_limit": 600}


def slots(made):
    assert quayplan.check(made.result.instance, made.result.plan, made.result.config) == ()
    return {name: call.slot for name, call in made.calls.items()}


@pytest.fixture(scope="module")
def queue(port, planned):
    """One berth: A in steps 2-6, B waiting for it and in 6-10, and C in 14-18."""
    instance = port({"A": (2, 8, {"delay_cost": 300}), "B": (3, 8), "C": (14, 8)}, sections=10)
    return instance, planned(instance)


def test_a_small_saving_moves_nobody_and_is_stated(queue):
    free, steady = (
        replan(*queue, {"cancel": ["A"]}, now=1, steady=steady, steady_saving=1000, **QUICK)
        for steady in (False, True)
    )
    assert (slots(free)["B"], slots(steady)["B"]) == ((0, 3, 7), (0, 6, 10))
    assert (free.knock_on, steady.knock_on) == (("B",), ())
    saved = steady.result.plan.cost.total - free.result.plan.cost.total
    assert steady.free_saving == saved > 0
    assert f"would have saved {saved:,.2f}" in str(steady)
    assert "add --steady" in str(free)


def test_the_bound_is_that_of_the_free_problem(queue):
    free, steady = (
        replan(*queue, {"cancel": ["A"]}, now=1, steady=steady, method="exact", steady_saving=1000)
        for steady in (False, True)
    )
    assert steady.result.plan.bound == pytest.approx(free.result.plan.cost.total)
    assert (free.result.status, steady.result.status) == ("optimal", "feasible")


def test_each_change_has_its_reason(queue):
    closure = {"from_section": 0, "to_section": 5, "start": 15, "end": 17}
    elsewhere = {"from_section": 0, "to_section": 5, "start": 35, "end": 37}
    news = {"vessels": {"A": {"delay": 1}}, "closures": [closure, elsewhere]}
    made = replan(*queue, news, now=1, steady=True, **QUICK)
    assert slots(made) == {"A": (0, 3, 7), "B": (0, 7, 11), "C": (0, 17, 21)}
    assert made.why_changed["A"] == "its ETA is 1 step later"
    assert made.why_changed["B"] == "it makes room for A"
    assert made.why_changed["C"] == "the quay at 0-50 m is closed from step 15 to step 17"


def test_a_rule_written_as_rows_is_obeyed(port, one_tug):
    instance = port({"A": (2, 8, {"delay_cost": 1}), "B": (3, 8)})
    plan = quayplan.solve(instance, one_tug, **QUICK).plan
    made = replan(
        instance, plan, {"vessels": {"A": {"delay": 1}}}, one_tug, now=0, steady=True, **QUICK
    )
    assert ([slot[1] for slot in slots(made).values()], made.knock_on) == ([4, 3], ())


@pytest.mark.parametrize(
    ("news", "a", "b"),
    [
        ({"berthed_at": 4}, (4, 8), (8, 12)),
        ({"berthed_at": 1, "left_at": 3}, (1, 3), (5, 9)),
        ({"left_at": 4}, (2, 4), (5, 9)),
        ({"berthed_at": 0, "remaining_workload": 6}, (0, 8), (8, 12)),
    ],
)
def test_what_really_happened_replaces_the_plan(queue, news, a, b):
    made = replan(*queue, {"vessels": {"A": news}}, now=5, **QUICK)
    assert (slots(made)["A"][1:], slots(made)["B"][1:]) == (a, b)
    again = replan(made.result.instance, made.result.plan, now=9, **QUICK)
    assert slots(again) == slots(made)


def test_a_ship_that_should_have_left_is_still_alongside(queue):
    news = {"A": {"left": False, "remaining_workload": 4}, "B": {"berthed": False}}
    made = replan(*queue, {"vessels": news}, now=8, **QUICK)
    assert (slots(made)["A"], slots(made)["B"]) == ((0, 2, 10), (0, 10, 14))


def test_ships_that_swapped_places_and_share_too_few_cranes(port, planned):
    instance = port({"A": (0, 8), "B": (4, 8)}, cranes=3)
    news = {"A": {"position": "100 m", "berthed_at": 2}, "B": {"position": 0}}
    made = replan(instance, planned(instance), {"vessels": news}, now=5, **QUICK)
    assert (slots(made)["A"][:2], slots(made)["B"][:2]) == ((10, 2), (0, 4))


@pytest.mark.parametrize(
    ("news", "message"),
    [
        ({"A": {"berthed_at": 9}}, "cannot be after now"),
        ({"A": {"left_at": 1}}, "must leave after that"),
        ({"A": {"left": False}}, "A and B would lie in one place"),
        ({"A": {"position": 1}}, "beyond the end of the quay"),
        ({"A": {"berthed_at": 1, "arrival": 2}}, "A has left"),
        ({"A": {"left_at": 5, "remaining_moves": 9}}, "still at work"),
        ({"B": {"berthed": False, "position": 0}}, "keep one"),
        ({"C": {"position": 0}}, "say when it did"),
    ],
)
def test_a_past_that_cannot_have_been_is_an_error(queue, news, message):
    with pytest.raises(InputError, match=message):
        replan(*queue, {"vessels": news}, now=8)


@pytest.mark.parametrize("seed", range(8))
def test_any_past_without_overlap_gives_a_plan_that_keeps_it(planned, seed):
    chance = random.Random(seed)
    instance = quayplan.generate(8, 0, seed=seed, steps=60, cranes=7, cyclic=False)
    plan, now, news = planned(instance), 35, {}
    for name, call in plan.baseline.items():
        if call.departure <= now and len(call.cranes) > 2 and chance.random() < 0.7:
            news[name] = {"berthed_at": call.start + 1, "left_at": call.departure - 1}
    made = replan(instance, plan, {"vessels": news}, now=now, steady=True, **QUICK)
    assert news
    for name, call in plan.baseline.items():
        if name in news:
            assert slots(made)[name] == (call.position, *news[name].values())
        elif call.departure <= now:
            assert slots(made)[name] == call.slot


def test_the_config_sets_it_and_the_flag_overrides(cli, queue, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quayplan.write_instance(queue[0], "week.json")
    quayplan.write_plan(queue[1], "plan.json")
    (tmp_path / "news.toml").write_text('now = 1\ncancel = ["A"]')
    (tmp_path / "c.toml").write_text("[solve]\nsteady = true\nsteady_saving = 900")
    command = ("replan", "week.json", "plan.json", "news.toml", "--config", "c.toml")
    command += ("--iterations", 500, "--time-limit", 600)
    assert "to save 900.00 for each change" in cli(*command).out
    assert "B: berths 3 steps earlier" in cli(*command, "--no-steady").out
    assert "--steady-saving" in cli(*command, "--steady-saving=-1").err
