"""Why no plan exists, in a planner's words."""

import threading

import attrs
import pytest

from quayplan import Config, Obstacle, read_instance, solve, write_instance
from quayplan.solving.explanation import explain
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

ON_TIME = {"latest_end": 2}
COLD = Config(settings={"exact": {"warm_start": False}})


def reason(instance, config=None, **settings):
    result = solve(instance, config, iterations=2000, threads=1, **settings)
    assert (result.status, result.plan) == ("infeasible", None)
    return result.reason


def test_only_what_clashes_is_named(two_ships, solver):
    closures = [
        {"from_section": 0, "to_section": 4, "start": 5, "end": 6},
        {"from_section": 0, "to_section": 2, "start": 0, "end": 3},
    ]
    rules = {"closures": closures, "distance": {"position_cost": 1}, "berth_gap": {"steps": 0}}
    instance = two_ships(a={"latest_end": 3}, b={"latest_end": 3}, rules=rules)
    assert reason(instance, COLD, solver=solver, method="exact").splitlines() == [
        "No plan exists. In the baseline, A and B cannot both be served while",
        "  - the quay at sections 0-2 is closed from step 0 to step 3",
        "  - they share a quay of 4 sections and may not overlap "
        "(they need 2 sections + 2 sections)",
        "  - A must berth and finish between step 0 and step 3",
        "  - B must berth and finish between step 0 and step 3",
        "  - A has 2 steps of work for its 2 cranes",
        "  - B has 2 steps of work for its 2 cranes",
        "Rules that clash: berth, closures, time_windows, work.",
        "What would help: shorten or move the closure; or move one of the calls to another time "
        "or quay; or widen a vessel's time window; or lower a workload; "
        "or let a ship have more cranes.",
    ]


ALWAYS = {"start": 0, "end": 6}
QUAY = {"from_section": 0, "to_section": 4}


@pytest.mark.parametrize(
    ("given", "fact", "remedy"),
    [
        (
            {"a": {"length": 5}},
            "A needs 5 sections of quay, and there are only 4",
            "Correct its length",
        ),
        ({"scenario": {"B": {"arrival": 5}}}, "In scenario S, B cannot be", "lengthen the horizon"),
        (
            {"a": {"min_cranes": 2}, "cranes": 1},
            "has 1 crane and A needs at least 2",
            "add a crane",
        ),
        ({"horizon": {"steps": 1, "extension": 5, "cyclic": True}}, "repeat every", "the cycle"),
        (
            {"a": {"draft": 15}, "rules": {"depth": [QUAY | {"metres": 12}]}},
            *("A draws 15 m and sections 0-4 have 12 m", "lower the draft"),
        ),
        (
            {
                "a": {"min_cranes": 2},
                "cranes": 3,
                "rules": {"crane_outages": [ALWAYS | {"crane": 2, "every": 6}]},
            },
            *("crane 2 is out from step 0 to step 6", "move the outage"),
        ),
        (
            {"a": ON_TIME, "rules": {"gang_limits": [ALWAYS | {"gangs": 1}]}},
            *("at most 1 gang can work from step 0", "add a gang"),
        ),
        (
            {"a": ON_TIME, "rules": {"tides": [{"windows": [{"start": 3, "end": 6}]}]}},
            *("A can berth and leave only from step 3", "widen a tide window"),
        ),
        (
            {"b": ON_TIME, "rules": {"precedence": [{"first": "A", "then": "B", "steps": 1}]}},
            *("B must leave at least 1 step after A", "shorten the precedence"),
        ),
        (
            {"rules": {"stretches": [{"vessels": ["B"], "never": [QUAY]}]}},
            *("B may not use sections 0-4", "allow a wider stretch"),
        ),
        (
            {"a": {"length": 3}, "rules": {"quay_breaks": [{"section": 2, "cranes_before": 2}]}},
            *("the quay breaks at section 2", "send the ship elsewhere"),
        ),
        (
            {"a": ON_TIME | {"handling_steps": [9, 3], "workload": 99}},
            *("with handling_steps of 9 or 3", "shorten a handling time"),
        ),
    ],
)
def test_each_rule_speaks_for_itself(two_ships, given, fact, remedy):
    words = reason(two_ships(**given))
    assert fact in words
    assert remedy in words
    assert "the rule '" not in words


def test_the_horizon_is_blamed_only_if_a_longer_one_helps(two_ships):
    pins = [{"vessel": name, "position": 0, "start": 0} for name in "AB"]
    words = reason(two_ships(rules={"pins": pins}))
    assert "Rules that clash: berth, pins.\nWhat would help: unlock A; or unlock B" in words
    assert "horizon" not in words


def test_a_strangers_rule_is_named_or_describes_itself(two_ships, pilots, mine):
    words = reason(two_ships(a=ON_TIME, b=ON_TIME), pilots)
    assert "the rule 'pilots' holds (Each ship that berths or leaves needs a pilot)" in words

    def add_rows(model, stages):
        model.add(stages[1].by_vessel["B"].leave <= 1)

    def describe():
        yield Obstacle("customs close at step 1", "ask customs to stay")

    words = reason(two_ships(), mine(add_rows, describe))
    assert "In scenario S, B cannot be served while\n  - customs close at step 1" in words
    assert "What would help: ask customs to stay" in words


@pytest.fixture(scope="module")
def week(examples):
    return read_instance(examples / "instances/week-30x10.json")


PINS = [
    {"vessel": "V11", "position": 10, "start": 56},
    {"vessel": "V21", "position": 0},
    {"vessel": "V12", "position": 15, "start": 57},
]


@pytest.mark.slow
def test_clashing_pins_in_a_week(week):
    words = reason(attrs.evolve(week, rules={"pins": PINS}))
    assert "In the baseline, V11 and V12 cannot both be served" in words
    assert "V21" not in words


@pytest.mark.slow
def test_a_closure_in_a_week(week):
    closures = [
        {"from_section": 0, "to_section": 5, "start": 0, "end": 9},
        {"from_section": 20, "to_section": 85, "start": 40, "end": 100},
    ]
    words = reason(attrs.evolve(week, rules={"closures": closures}))
    assert " cannot be served while\n  - the quay at 200-850 m is closed from step" in words
    assert " 0-50 m" not in words


def test_too_high_a_floor_in_a_week(week):
    words = reason(week, min_service_level=1, time_limit=300)
    assert "What would help: lower min_service_level" in words
    assert 2 <= words.count("may have no delay") <= 8


def test_with_no_time_left_the_answer_is_larger_but_true(week):
    (stop := threading.Event()).set()
    problem = Problem.build(attrs.evolve(week, rules={"pins": PINS}), Config())
    words = explain(problem, (), Run.start(Config(), stop=stop)).text
    assert "In the stages together, 30 vessels, from V01 to V30, cannot all be served" in words
    assert "V11 is locked" in words
    assert not {"None", "cost,", "recovery,", "buffer,"} & set(words.split())


def test_the_command_exits_with_1(two_ships, cli, tmp_path):
    write_instance(two_ships(a={"latest_end": 1}), source := tmp_path / "week.json")
    status, out, err = cli("solve", source, "--iterations", 100)
    assert (status, out) == (1, "")
    assert "No plan exists. In the baseline, A cannot be served" in err


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "search"])
def test_a_vessel_that_fits_nowhere_in_a_long_window_is_named(two_ships, method):
    instance = two_ships(a={"workload": 2500, "latest_end": 1000}, horizon={"steps": 1000})
    assert "A cannot be served" in reason(instance, method=method, time_limit=6)
