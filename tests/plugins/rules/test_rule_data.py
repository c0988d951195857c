"""How rules read dates, metres and mistakes."""

import numpy as np
import pytest

import quayplan
from quayplan import Config, InputError
from quayplan.solving.problem import Problem

DAY = "2027-03-15T"
WHILE = {"start": 0, "end": 1}


@pytest.fixture
def choices(two_ships):
    def of(**rules):
        instance = two_ships(rules=rules, horizon={"start": DAY + "00:00"}, section_metres=10)
        return Problem.build(instance, Config()).choices

    return of


def marked(flags):
    return np.flatnonzero(flags).tolist()


def test_what_is_barred_rounds_outwards(choices):
    place = {"from_section": "15 m", "to_section": "21 m"}
    closed = choices(closures=[place | {"start": DAY + "01:50", "end": DAY + "03:10"}]).closed
    assert (marked(closed.any(axis=1)), marked(closed.any(axis=0))) == ([1, 2, 3], [1, 2])


def test_what_is_allowed_rounds_inwards(choices):
    reach = choices(crane_reach=[{"crane": 1, "from_section": "5 m", "to_section": "39 m"}]).reach
    assert marked(reach[0]) == [1, 2]
    tide = choices(tides=[{"windows": [{"start": DAY + "00:10", "end": DAY + "02:10"}]}])
    assert marked(tide.may_start[0]) == marked(tide.may_leave[1]) == [1, 2]


def test_durations_and_pinned_starts_round_up(choices):
    assert choices(berth_gap={"steps": "61 min"}).gap == 2
    assert choices(pins=[{"vessel": "B", "start": DAY + "01:01"}]).latest_start[0, 1] == 2


def test_a_period_repeats_forwards_and_backwards(choices):
    limits = choices(gang_limits=[{"gangs": 1, "start": 4, "end": 5, "every": "3 h"}]).capacity
    assert limits.tolist() == [4, 1, 4, 4, 1, 4]


def test_no_ship_spans_a_break(choices):
    assert choices(quay_breaks=[{"section": 2, "cranes_before": 2}]).positions(0).tolist() == [0, 2]


@pytest.mark.parametrize(
    ("rule", "data", "fault"),
    [
        ("closure", [], "no active plugin claims 'closure'; did you mean 'closures'"),
        ("closures", {}, "rules.closures: must be a list"),
        ("closures", [WHILE | {"from_section": 0}], "entry 1: to_section is missing"),
        ("closures", [WHILE | {"from_section": 0, "to_section": 5}], "must be at most 4"),
        ("closures", [WHILE | {"from_section": 2, "to_section": 2}], r"to_section \(2\) must be"),
        ("closures", [WHILE | {"from_section": 0, "to_section": "90 m"}], "quay of 40 m"),
        ("crane_outages", [WHILE | {"crane": 0}], "crane must be at least 1"),
        ("crane_outages", [WHILE | {"crane": 5}], "crane must be at most 4"),
        ("crane_outages", [{"crane": 1, "start": 3, "end": 1}], r"end \(1\) must be above"),
        ("crane_outages", [{"crane": 1, "start": "soon", "end": 1}], "ISO 8601"),
        ("crane_outages", [{"crane": 1, "start": 0, "end": 10**40}], "huge"),
        ("gang_limits", [WHILE | {"gangs": -1}], "gangs must be at least 0"),
        ("gang_limits", [WHILE | {"gangs": 1, "every": 0}], "every must be at least 1"),
        ("tides", [{"windows": [WHILE | {"every": "745 min"}]}], "whole number of steps of 60"),
        ("tides", [{"windows": [], "applies_to": "leave"}], "did you mean 'leaving'"),
        ("tides", [{"windows": [], "vessels": "A"}], "vessels must be a list"),
        ("pins", [{"vessel": "A"}], "pins nothing"),
        ("pins", [{"vessel": "C", "start": 1}], "names no vessel: 'C'"),
        ("precedence", [{"first": "A", "then": "A"}], "name two vessels"),
        ("stretches", [{"vessels": ["A"]}], "add only or never"),
        ("quay_breaks", [{"section": 2, "cranes_before": 5}], "cranes_before must be at most 4"),
        ("berth_gap", {"steps": "a while"}, 'a time such as "2 h"'),
        ("moving", {"move_cost": -1}, "move_cost must be at least 0"),
        ("earliness", {"earliness": 1}, "did you mean 'earliness_cost'"),
    ],
)
def test_bad_data_is_refused(choices, rule, data, fault):
    with pytest.raises(InputError, match=fault):
        choices(**{rule: data})


def test_a_table_of_handling_times_covers_every_gang(two_ships):
    with pytest.raises(InputError, match="vessel A: handling_steps must have one entry for each"):
        Problem.build(two_ships(a={"handling_steps": [3]}), Config())


def test_dates_and_metres_need_a_scale(two_ships):
    for pin, remedy in (({"start": DAY + "01:00"}, "start"), ({"position": "9 m"}, "_metres")):
        with pytest.raises(InputError, match=f"or set .*{remedy}"):
            Problem.build(two_ships(rules={"pins": [{"vessel": "A"} | pin]}), Config())


@pytest.mark.parametrize("first", ["2027-03-20", "2027-03-27", "2027-03-30"])
def test_what_repeats_daily_follows_the_clock_but_the_tide_does_not(port, first):
    period = {"start": f"{first}T06:00", "end": f"{first}T07:00", "every": "24 h"}
    rules = {
        "stoppages": [period],
        "tides": [{"windows": [period]}],
        "labour": {"shift": "8 h", "first": period["start"], "gang_cost": 1},
    }
    dated = {"start": "2027-03-27T00:00", "timezone": "Europe/Berlin"}
    problem = Problem.build(port({"A": (0, 2)}, rules=rules, **dated), quayplan.Config())
    horizon, choices = problem.instance.horizon, problem.choices
    assert [horizon.moment(t).hour for t in range(60) if not choices.pace[0, t]] == [6, 6, 6]
    tides = [step for step in range(60) if choices.may_start[0, step]]
    assert tides == [tides[0] + 24 * day for day in range(3)]
    shift_of = next(rule.data.shift_of for rule in problem.rules if rule.name == "labour")
    changes = [t for t in range(1, 60) if shift_of(t, horizon) != shift_of(t - 1, horizon)]
    assert {horizon.moment(step).hour for step in changes} == {6, 14, 22}
