"""Mooring, breaks and the rest of a real stay: from the table to the sheets, and as time passes."""

import csv
from types import SimpleNamespace

import attrs
import pytest

import quayplan
from quayplan import Config, Declaration, InputError, PluginError, check, hookimpl, solve
from quayplan.plugins.uncertainty import replan
from quayplan.solving.problem import Problem
from quayplan.testing import cross_check

QUICK = {"threads": 1, "iterations": 2000}
STAY = {"port_stay": {"before_work": 2, "after_work": 1}, "stoppages": [{"start": 3, "end": 4}]}
CALLS = """Vessel,ETA,ETD,LOA,Moves
Amber Tern,2027-03-15 06:00,2027-03-15 22:00,200,600
Basalt Bay,2027-03-15 08:00,2027-03-16 20:00,290,2800
"""
MEAL = 'start = 2027-03-15T12:00:00\nend = 2027-03-15T13:00:00\nevery = "24 h"\n'


@pytest.fixture
def table(tmp_path):
    """The instance and the config. `config` follows the keys of a small terminal."""

    def read(config, calls=CALLS):
        (tmp_path / "calls.csv").write_text(calls)
        (tmp_path / "t.toml").write_text(f"[terminal]\nquay_metres = 600\ncranes = 6\n{config}")
        config = quayplan.read_config(tmp_path / "t.toml")
        return quayplan.read_instance(tmp_path / "calls.csv", config), config

    return read


def test_ships_lie_idle_through_a_meal_break(table):
    plan = solve(*table(f"[[rules.stoppages]]\n{MEAL}"), **QUICK).plan
    for call, arrival in zip(plan.baseline.values(), (6, 8), strict=True):
        idle = [step for step in range(call.start, call.end) if not call.cranes_at(step)]
        assert (call.start, idle) == (arrival, list(range(12, call.end, 24)))


@pytest.mark.parametrize(
    ("rules", "fields", "late"),
    [
        ({"port_stay": {"before_work": 2, "after_work": 1}}, {}, 3),
        ({"stoppages": [{"start": 1, "end": 3}]}, {}, 2),
        ({}, {"longest_bay": 5}, 3),
    ],
)
def test_an_etd_too_early_for_the_stay_is_the_lines_own_delay(two_ships, rules, fields, late):
    result = solve(two_ships(a=fields, b=None, rules=rules), **QUICK)
    figures = [line.split("  ")[-1].strip() for line in result.sections()[0].splitlines()]
    apart = ["0 steps"] if "stoppages" in rules else []  # a stoppage is not the line's
    assert figures == ["0 of 1", "0 steps", "0 steps", *apart, f"{late} steps"]


def test_no_gangs_points_to_stoppages(table):
    result = solve(*table(f"[[rules.gang_limits]]\ngangs = 0\n{MEAL}"), threads=1, time_limit=20)
    assert "under stoppages" in result.reason


@pytest.mark.parametrize(
    ("rules", "fields", "words"),
    [
        ({"port_stay": {"before_work": 5}}, {}, "A must lie idle for 5 steps before the work"),
        ({"stoppages": [{"start": 0.5, "end": 5}]}, {}, "the work stops from step 0.5 to step 5"),
        ({}, {"longest_bay": 7}, "the longest bay of A takes 7 steps"),
    ],
)
def test_a_refusal_names_the_rule(two_ships, rules, fields, words):
    assert words in solve(two_ships(a=fields, b=None, rules=rules), method="exact").reason


def test_parts_of_a_step_add_up_and_overlaps_multiply(two_ships):
    stoppages = [
        {"start": 0.75, "end": 1.25},
        {"start": 1.5, "end": 1.75, "every": 3},
        {"start": 4, "end": 6, "rate": 0.5},
    ]
    choices = Problem.build(two_ships(rules={"stoppages": stoppages}), Config()).choices
    assert choices.pace[0].tolist() == [0.75, 0.5, 1, 1, 0.375, 0.5]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"stoppages": [{"start": 0, "end": 2, "every": 2}]}, "leave no time to work A"),
        ({"stoppages": [{"start": 2, "end": 1}]}, "end must come after start"),
        ({"stoppages": [{"start": 1, "end": 2, "rate": 2}]}, "rate must be"),
        ({"port_stay": {"before_work": -1}}, "before_work must be"),
        ({"port_stay": {"pilotage": "-1 h"}}, "pilotage must not be negative"),
        ({"mooring": {}}, "needs metres"),
        ({"earliness": {"earliness_cost": "5 per ship"}}, "100 per hour"),
    ],
)
def test_bad_data_is_refused(two_ships, rules, words):
    with pytest.raises(InputError, match=words):
        solve(two_ships(rules=rules))


def test_a_plugin_can_set_the_pace(two_ships):
    def wind(pace):
        @hookimpl
        def restrict(choices):
            choices.pace[0, 1] = pace

        declare = hookimpl(lambda: Declaration("Wind"))
        return Config(plugins={"wind": SimpleNamespace(declare=declare, restrict=restrict)})

    assert solve(two_ships(), wind(0), **QUICK).plan.baseline["A"].cranes == (2, 0, 2)
    with pytest.raises(PluginError, match="pace from 0 to 1"):
        solve(two_ships(), wind(1.5))


def test_a_gang_that_resumes_has_not_changed(two_ships):
    rules = STAY | {"gang_changes": {"cost": 50, "min_steps": 2}}
    instance = two_ships(a={"expected_end": 6}, b=None, scenario=None, rules=rules)
    assert cross_check(instance) == 4


@pytest.mark.parametrize("now", range(1, 7))
def test_time_passing_changes_nothing(two_ships, now):
    instance = two_ships(scenario=None, rules=STAY)
    plan = solve(instance, **QUICK).plan
    assert (plan.baseline["A"].cranes, plan.baseline["A"].leave) == ((0, 0, 2, 0, 2), 6)
    result = quayplan.revise(instance, plan, now, before=instance, **QUICK)
    assert (result.changes, check(result.instance, result.plan)) == ((), ())
    if now < 5:
        assert result.plan.baseline["A"].cranes == plan.baseline["A"].cranes[now:]
    again = replan(instance, plan, now=min(now, 5), **QUICK)
    assert again.calls["A"].same_work(plan.baseline["A"])


def test_a_handling_time_that_a_stoppage_stretched_is_no_breach(two_ships):
    rules = {"stoppages": [{"start": 0, "end": 2, "rate": 0.5}]}
    instance = two_ships(a={"handling_steps": [3, 1]}, b=None, scenario=None, rules=rules)
    plan = solve(instance, **QUICK).plan
    assert plan.baseline["A"].cranes == (2, 2)
    assert replan(instance, plan, now=4, **QUICK).result.warnings == ()


def test_a_late_berthing_moors_first(two_ships):
    ship = {"latest_end": 9}
    instance = two_ships(a=ship, b=ship, scenario=None, rules=STAY, horizon={"steps": 9})
    plan, news = solve(instance, **QUICK).plan, {"vessels": {"A": {"berthed_at": 1}}}
    call = replan(instance, plan, news, now=2, **QUICK).calls["A"]
    assert (call.start, call.cranes, call.leave) == (1, (0, 0, 0, 2, 2), 7)


def test_a_ship_alongside_pauses_while_it_has_no_crane(two_ships):
    out = [{"crane": crane, "start": 1, "end": 2} for crane in (1, 2)]
    instance = two_ships(
        a={"berthed": {"position": 0, "start": 0, "cranes": []}},
        b=None,
        cranes=2,
        rules={"crane_outages": out},
    )
    assert cross_check(instance) == 2 * 14


def test_two_calls_of_a_ship_follow_each_other(two_ships):
    same = {"name": "Tern"}
    instance = two_ships(a=same, b=same, rules={"same_ship": {"between": 1}})
    # B berths and leaves three steps late.
    assert cross_check(instance) == 2 * (8 + 60)
    plan = solve(attrs.evolve(instance, rules={}), **QUICK).plan
    assert {violation.rule for violation in check(instance, plan)} == {"same_ship"}


def test_a_table_gives_a_shift_of_berth_the_longest_bay_and_its_own_times(table):
    calls = """Vessel,ETA,LOA,Moves,Longest bay,Before work (h)
Tern,2027-03-15 06:00,200,240,150,1.5
Tern,2027-03-15 07:00,200,60,,
"""
    config = '[horizon]\nstep_minutes = 30\n[rules.same_ship]\nbetween = "1 h"'
    first, second = solve(*table(config, calls), **QUICK).plan.baseline.values()
    assert (first.start, first.cranes[:3], len(first.gangs)) == (12, (0, 0, 0), 10)
    assert second.start == first.departure + 2


def test_rates_by_the_hour_cost_the_same_at_any_step(table):
    calls = "Vessel,ETA,ETD,LOA,Moves\nTern,2027-03-15 06:00,2027-03-15 08:00,100,240\n"
    config = 'interference = 1\ncrane_cost = "100 per hour"\n[horizon]\nstep_minutes = {}\n'
    rates = '[rules.delay_rates]\nlateness_cost = "1200/day"'
    for more, total in (("", 800 + 2 * 1000), (rates, 800 + 2 * 50)):
        for minutes in (60, 15):
            plan = solve(*table(config.format(minutes) + more, calls), **QUICK).plan
            assert plan.cost.total == pytest.approx(total)


def test_the_horizon_allows_for_a_holiday(table):
    holiday = "[[rules.stoppages]]\nstart = 2027-03-15T12:00:00\nend = 2027-03-20T12:00:00"
    assert solve(*table(holiday), **QUICK).plan.baseline["Basalt Bay"].end > 5 * 24


def test_the_sheet_and_the_chart_show_the_stay(table, tmp_path):
    calls = "Vessel,ETA,LOA,Moves,Position,Side\nTern,2027-03-15 09:00,200,600,100,Stbd\n"
    config = (
        f'[[rules.stoppages]]\n{MEAL}[rules.port_stay]\nbefore_work = 1\npilotage = "90 min"\n'
        "[rules.mooring]\nbollards = { A = 0, B = 100, C = 300, D = 325, E = 400 }"
    )
    result = solve(*table(config, calls), **QUICK)
    for name in ("plan.csv", "plan.svg"):
        quayplan.write_result(result, tmp_path / name)
    (row,) = csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    heads = ("Side", "Bow (m)", "Stern (m)", "Bow bollard", "Stern bollard")
    assert [row[head] for head in heads] == ["starboard", "110", "310", "B", "D"]
    assert ("07:30" in row["Advised arrival"], "10:00" in row["Work begins"]) == (True, True)
    assert int(row["Fewest cranes"]) > 0
    chart = (tmp_path / "plan.svg").read_text()
    assert "Alongside without cranes" in chart
    assert "Work stops or slows" in chart


def test_a_late_ship_is_told_of_each_pause_in_its_stay_once(two_ships, cli, tmp_path):
    stoppages = [{"start": 2, "end": 2.5}, {"start": 8, "end": 9}]
    rules = {"port_stay": {"before_work": 1, "after_work": 1}, "stoppages": stoppages}
    instance = two_ships(b=None, scenario=None, rules=rules, horizon={"steps": 9})
    quayplan.write_instance(instance, tmp_path / "week.json")
    quayplan.write_plan(solve(instance, **QUICK).plan, tmp_path / "plan.json")
    said = cli("explain", tmp_path / "week.json", tmp_path / "plan.json", "A").out
    said = said.split("\n\n")[1]
    assert said.count("A must lie idle for 1 step before and 1 step after the work") == 1
    assert ("from step 2 to step 2.5" in said, "from step 8" in said) == (True, False)
