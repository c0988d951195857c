"""Changes that once went wrong, each with its right result."""

import json
import shutil
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import attrs
import pytest

import quayplan
from quayplan import Call, Config, Realisation, Scenario, Violation, hookimpl
from quayplan.plugins.front import pareto
from quayplan.plugins.uncertainty import evaluate, replan

QUICK = {"threads": 1, "iterations": 2000, "time_limit": 600}
MONDAY = datetime(2027, 3, 15)
SHIPS = {"A": (2, 8), "B": (8, 8), "C": (12, 8)}


@pytest.fixture
def cases(tmp_path, monkeypatch, examples):
    shutil.copytree(Path(__file__).parents[2] / "cases" / "changing", tmp_path, dirs_exist_ok=True)
    shutil.copy(examples / "plugin" / "pilots.py", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def planned(instance, config=None):
    return quayplan.solve(instance, config, **QUICK).plan


def passes(result):
    assert result.plan, result.reason
    assert quayplan.check(result.instance, result.plan, result.config) == ()
    return result.plan


@pytest.mark.parametrize("with_basis", [True, False])
def test_ships_that_are_a_day_late_are_the_ones_listed(port, with_basis):
    plan = planned(port(SHIPS, start=MONDAY))
    plan = plan if with_basis else attrs.evolve(plan, basis=None)
    late = port(SHIPS | {"A": (26, 8), "B": (32, 8)}, start=MONDAY)
    result = quayplan.solve(late, initial=plan, steady=True, **QUICK)
    assert [(c.vessel, c.after.start - c.before.start) for c in result.changes] == [
        ("A", 24),
        ("B", 24),
    ]
    assert "A: berths 24 h later" in str(result)


def test_another_step_0_changes_nothing(port, tmp_path):
    quayplan.write_plan(planned(port(SHIPS, start=MONDAY)), tmp_path / "plan.json")
    same = {name: (arrival + 6, work) for name, (arrival, work) in SHIPS.items()}
    instance = port(same, start=datetime(2027, 3, 14, 18))
    result = quayplan.revise(instance, quayplan.read_plan(tmp_path / "plan.json"), **QUICK)
    assert (result.changes, passes(result).baseline["A"].start) == ((), 8)


def test_shorter_steps_and_sections_change_nothing(port):
    plan = planned(port(SHIPS, start=MONDAY))
    ships = {name: (2 * at, 2 * work, {"length": 20}) for name, (at, work) in SHIPS.items()}
    finer = port(ships, sections=40, start=MONDAY, step_minutes=30)
    finer = attrs.evolve(finer, terminal=attrs.evolve(finer.terminal, section_metres=5))
    result = quayplan.revise(finer, plan, **QUICK)
    assert (result.changes, passes(result).baseline["B"].start) == ((), 16)


def test_a_replan_without_news_changes_no_later_result(cases):
    week = quayplan.read_instance("early-ship.json")
    plan = planned(week)
    assert plan.baseline["A"].start == 7
    idle = replan(week, plan, now=1, **QUICK).result
    for instance, in_force in ((week, plan), (idle.instance, idle.plan)):
        made = replan(instance, in_force, "one-step-late.toml", **QUICK)
        assert (made.calls["A"].start, bool(passes(made.result))) == (11, True)


@pytest.mark.parametrize("method", ["search", "auto"])
def test_a_ship_that_berthed_elsewhere_stays_there(cases, method):
    config = quayplan.read_config("move-cost.toml")
    week = quayplan.read_instance("calls.csv", config)
    made = replan(
        week, planned(week, config), "berthed-elsewhere.toml", config, method=method, **QUICK
    )
    assert (passes(made.result) and made.calls["Harbour Finch"].position, made.result.warnings) == (
        20,
        (),
    )


@pytest.mark.parametrize("method", ["search", "exact"])
def test_a_ship_alongside_needs_no_pilot_to_berth(cases, method):
    terminal = {"terminal": {"quay_metres": 600, "cranes": 6}}
    config = Config(load=["pilots.py"], settings={"pilots": {"on_duty": 1}}, sections=terminal)
    week = quayplan.read_instance("two-alongside.csv", config)
    plan = passes(quayplan.solve(week, config, method=method, gap=0.5, **QUICK))
    assert [plan.baseline[name].start for name in ("Harbour Finch", "Kestrel Bay")] == [0, 0]
    assert len({call.departure for call in plan.baseline.values()}) == 3


def test_nor_does_it_berth_in_a_rule_that_is_data_or_has_its_own_check(port):
    @hookimpl
    def restrict(choices):
        choices.may_start[:, :2] = False
        choices.start_cost[:, :3] = 1000

    @hookimpl
    def check(instance, schedule):
        for vessel, call in zip(instance.vessels, schedule[0], strict=True):
            if call.start in (0, 1):
                yield Violation("berths at night", instance.stages[0], vessel.id, call.start)

    config = Config(plugins={"night": SimpleNamespace(restrict=restrict, check=check)})
    lying = {"preferred_position": 0, "berthed": quayplan.Call(position=0, start=0, cranes=())}
    result = quayplan.solve(port({"A": (0, 8, lying), "B": (0, 8)}), config, **QUICK)
    assert [call.start for call in passes(result).baseline.values()] == [0, 3]
    assert result.plan.cost.total == 16 + 600


BREACHES = {
    "tides": [{"windows": [{"start": 0, "end": 1, "every": 2}], "applies_to": "berthing"}],
    "pins": [{"vessel": "B", "position": 10}],
    "closures": [{"from_section": 0, "to_section": 5, "start": 4, "end": 6}],
    "gang_limits": [{"gangs": 0, "start": 4, "end": 6}],
    "berth_gap": {"steps": 2},
    "movements": {"tugs": 1},
}


@pytest.mark.parametrize("steady", [False, True])
@pytest.mark.parametrize("name", BREACHES)
def test_a_past_that_breaks_a_rule_is_a_warning(port, name, steady):
    ships = {"A": (0, 8, {"preferred_position": 0}), "B": (8, 8), "C": (14, 8)}
    week = port(ships, rules={name: BREACHES[name]})
    came = 4 if name == "movements" else 5
    facts = {
        "A": {"berthed_at": 0, "position": 0, "left_at": 4},
        "B": {"berthed_at": came, "position": 0},
    }
    made = replan(week, planned(week), {"vessels": facts}, now=7, steady=steady, **QUICK)
    assert passes(made.result)
    assert made.calls["B"].slot[:2] == (0, came)
    assert [(n.kind, n.rule) for n in made.result.notices] == [("breach", name)]


@pytest.mark.parametrize("method", ["search", "exact"])
def test_a_stock_that_the_past_overfilled_goes_on_from_its_limit(port, method):
    @hookimpl
    def add_rows(model, stages):
        for stage in stages:
            stock = 0
            for step in stage.steps:
                before, stock = stock, model.continuous(0, 2)
                model.add(stock >= before + sum(call.cranes(step) for call in stage.calls) - 1)

    week = port({"A": (0, 8), "B": (4, 8)}, sections=30)
    result = quayplan.revise(week, planned(week), now=4, **QUICK)
    assert result.instance.sailed[0].call.cranes == (2, 2, 2, 2)
    config = Config(plugins={"yard": SimpleNamespace(add_rows=add_rows)})
    result = quayplan.revise(
        result.instance, result.plan, now=4, config=config, method=method, **QUICK
    )
    # The yard is full, so one crane is all that the gate keeps up with.
    assert set(passes(result).baseline["B"].cranes) == {1}
    assert [(n.kind, n.rule, n.vessels) for n in result.notices] == [("breach", "yard", ("A",))]


def test_a_ship_that_did_pass_a_moored_giant(cases, port):
    config = Config(load=["basin.py"], settings={"basin": {"length": 15}})
    ships = {"Giant": (0, 20, {"length": 15}), "B": (12, 4), "C": (14, 4)}
    week = port(ships, sections=30, rules={"pins": [{"vessel": "Giant", "position": 0}]})
    news = {"vessels": {"B": {"berthed_at": 2, "position": 20, "left_at": 4}}}
    made = replan(week, planned(week, config), news, config, now=6, **QUICK)
    assert passes(made.result)
    (notice,) = made.result.notices
    assert (notice.rule, notice.vessels) == ("basin", ("B", "Giant"))
    # The rule still binds what is to come.
    early = replan(
        made.result.instance,
        made.result.plan,
        {"vessels": {"C": {"arrival": 7}}},
        config,
        now=6,
        **QUICK,
    )
    assert passes(early.result)
    assert early.calls["C"].start >= early.calls["Giant"].departure


@pytest.mark.parametrize("method", ["search", "exact"])
@pytest.mark.parametrize("rules", [{}, {"gang_changes": {"cost": 3, "min_steps": 3}}])
def test_an_outage_may_leave_a_ship_alongside_fewer_than_its_least(port, method, rules):
    week = port(
        {"A": (0, 24, {"min_cranes": 3, "max_cranes": 3}), "B": (20, 4)}, cranes=3, rules=rules
    )
    plan, outage = planned(week), {"crane": 3, "start": 4, "end": 5}
    made = replan(week, plan, {"crane_outages": [outage]}, now=2, method=method, **QUICK)
    assert (passes(made.result) and made.calls["A"].cranes) == (3, 3, 3, 3, 2, 3, 3, 3, 3)
    short = attrs.evolve(week, rules=rules | {"crane_outages": [outage]})
    result = quayplan.revise(short, plan, 2, method=method, **QUICK)
    assert passes(result).baseline["A"].cranes == (3, 3, 2, 3, 3, 3, 3)
    assert [notice.kind for notice in result.notices] == ["short_of_cranes"]
    fewer = attrs.evolve(result.plan.baseline["A"], cranes=(3, 2, 2, 3, 3, 3, 3))
    forged = attrs.evolve(result.plan, baseline={**result.plan.baseline, "A": fewer})
    assert "cranes" in {fault.rule for fault in quayplan.check(result.instance, forged)}


def test_a_new_ship_waits_where_nobody_may_be_moved(port):
    ships = {"A": (0, 8), "B": (5, 20, {"delay_cost": 1})}
    plan = planned(port(ships, sections=10))
    fuller = port(ships | {"N": (3, 22, {"delay_cost": 1000})}, sections=10)
    result = quayplan.solve(fuller, initial=plan, steady=True, steady_saving=1e8, **QUICK)
    assert [(c.vessel, c.after.start) for c in result.changes] == [("N", 15)]


@pytest.mark.parametrize("rules", [{}, {"movements": {"tugs": 1}}])
def test_pushing_ships_later_needs_no_time(port, rules):
    ships = {f"S{n}": (5 * n, 8, {"latest_end": 5 * n + 7}) for n in range(8)}
    plan = planned(port(ships, sections=10, rules=rules))
    late = port(ships | {"S0": (3, 8, {"latest_end": 7})}, sections=10, rules=rules)
    result = quayplan.revise(late, plan, time_limit=1e-6)
    starts = [call.start for call in passes(result).baseline.values()]
    assert starts[0] == 3
    assert starts == sorted(starts)
    assert rules or [change.vessel for change in result.changes] == ["S0", "S1", "S2"]


def test_a_replan_says_when_it_had_no_time_to_compare(port):
    week = port(SHIPS)
    made = replan(
        week, planned(week), {"vessels": {"B": {"delay": 1}}}, now=1, steady=True, time_limit=1e-6
    )
    assert (made.free_saving, made.calls["B"].start) == (None, 9)
    assert "There was no time to compare" in str(made)


@pytest.fixture(scope="module")
def running(port):
    """At step 6, A has sailed, B is alongside, and C and D are to come."""
    week = port({"A": (0, 8), "B": (1, 16), "C": (9, 8), "D": (30, 8)}, sections=10, start=MONDAY)
    late = {"B": Realisation(arrival=5, workload=20), "C": Realisation(arrival=14)}
    scenarios = [
        Scenario(id="late", probability=0.5, vessels=late),
        Scenario(id="fine", probability=0.5),
    ]
    week = attrs.evolve(week, scenarios=scenarios)
    return quayplan.revise(week, planned(week), "2027-03-15T06:00", time_limit=60)


def test_a_running_week_is_a_full_plan(running, tmp_path, cli):
    week, plan = running.instance, passes(running)
    assert ([gone.vessel.id for gone in week.sailed], list(plan.baseline)) == (
        ["A"],
        ["B", "C", "D"],
    )
    ship = week.vessels[0]
    assert (ship.berthed.start, ship.workload + ship.work_done, plan.baseline["B"].start) == (
        4,
        16,
        6,
    )
    assert week.scenarios[0].vessels["B"] == Realisation(workload=20 - ship.work_done)
    assert (running.changes, list(plan.scenarios)) == ((), ["late", "fine"])
    assert 0 < plan.bound <= plan.cost.total
    assert ship.service_level(6, 12) == 1 - (3 + 3) / 8
    quayplan.write_instance(week, tmp_path / "week.json")
    quayplan.write_plan(plan, tmp_path / "plan.json")
    assert cli("check", tmp_path / "week.json", tmp_path / "plan.json").status == 0
    assert json.loads((tmp_path / "week.json").read_text())["horizon"]["now"] == 6
    front = pareto(week, **QUICK)
    assert front.plans
    assert all(quayplan.check(week, each) == () for each in front.plans)
    spread = Config(sections={"scenarios": {"delay": {"uniform": [-9, 3]}}})
    assert evaluate(week, plan, config=spread, count=4, **QUICK).plans[0].total.mean > 0


def test_the_past_cannot_be_planned_again(running):
    week, plan = running.instance, running.plan
    moved = attrs.evolve(plan.baseline["B"].without_buffer(), start=7)
    assert "history" in {
        f.rule
        for f in quayplan.check(week, attrs.evolve(plan, baseline={**plan.baseline, "B": moved}))
    }
    with pytest.raises(quayplan.InputError, match="give a later time"):
        quayplan.revise(week, plan, 5)
    with pytest.raises(quayplan.InputError, match="switch on history"):
        quayplan.solve(week, Config(disable=["history"]))


def test_fewer_cranes_hold_from_now_on(running):
    week = running.instance
    slower = attrs.evolve(
        week, vessels=[attrs.evolve(week.vessels[0], max_cranes=1), *week.vessels[1:]]
    )
    result = quayplan.revise(slower, running.plan, before=week, **QUICK)
    assert set(passes(result).baseline["B"].cranes) == {1}
    assert result.why_changed["B"] == "it now takes 1 crane"


def test_a_rule_reads_now_and_carries_a_stock_over(port):
    seen = set()

    @hookimpl
    def add_rows(instance, model, stages):
        for stage in stages:
            seen.add((instance.now, *(call.arrival for call in stage.calls)))
            used = sum(call.cranes(step) for call in stage.calls for step in range(12))
            model.add(used <= 12, "the fuel until step 12")

    config = Config(plugins={"fuel": SimpleNamespace(add_rows=add_rows)})
    week = port({"A": (0, 8), "B": (14, 8)})
    early = port({"A": (0, 8), "B": (6, 8)})
    result = quayplan.revise(early, planned(week, config), 5, config, **QUICK)
    call = passes(result).baseline["B"]
    assert sum(map(call.cranes_at, range(12))) == 4
    assert (5, 6, 0) in seen


def test_news_can_carry_the_data_of_a_rule(port):
    week = port(SHIPS)
    news = {"rules": {"gang_limits": [{"gangs": 1, "start": 8, "end": 12}]}}
    made = replan(week, planned(week), news, now=7, **QUICK)
    assert passes(made.result)
    assert made.calls["B"].cranes[:4] == (1, 1, 1, 1)


def test_easing_is_planned_and_its_price_is_its_own(port):
    ships = {"A": (0, 24), "B": (2, 8), "Far": (30, 8)}
    week = port(ships, sections=10, rules={"pins": [{"vessel": "A", "start": 0}]})
    plan = planned(week)
    # A saving that has nothing to do with the edit.
    waiting = Call(position=0, start=35, cranes=(2,) * 4, first_crane=(1,) * 4)
    plan = attrs.evolve(plan, baseline={**plan.baseline, "Far": waiting})
    lighter = attrs.evolve(
        week, vessels=[attrs.evolve(week.vessels[0], workload=6), *week.vessels[1:]]
    )
    result = quayplan.revise(lighter, plan, before=week, **QUICK)
    assert {n: c.slot[1:] for n, c in passes(result).baseline.items()} == {
        "A": (0, 3),
        "B": (3, 7),
        "Far": (35, 39),
    }
    assert result.why_changed == {
        "A": "it has less work",
        "B": "that cuts its waiting and lateness by 18 steps",
    }


def test_ships_that_were_left_out_come_back(port):
    week = port({"A": (0, 8), "B": (0, 8)})
    closure = {"from_section": 0, "to_section": 20, "start": 4, "end": 60}
    half = {"from_section": 0, "to_section": 10, "start": 0, "end": 60}
    closed = attrs.evolve(week, rules={"closures": [closure, half]})
    assert quayplan.revise(closed, planned(week), before=week, **QUICK).refusal.kind == "impossible"
    plan = passes(quayplan.revise(closed, planned(week), before=week, partial=True, **QUICK))
    (out,) = plan.left_out
    assert quayplan.revise(closed, plan, before=closed, **QUICK).plan.left_out == (out,)
    back = quayplan.revise(week, plan, before=closed, **QUICK)
    assert (passes(back).cost.total, back.why_changed) == (16, {out: "there is room for it now"})


def test_with_no_time_to_search_a_late_ship_pushes_the_queue_and_goes_not_to_its_end(port):
    week = port({f"S{n}": (4 * n, 8) for n in range(9)}, sections=10)
    plan = quayplan.solve(week, method="fcfs").plan
    late = attrs.evolve(week.vessels[0], earliest_start=1, expected_start=1, expected_end=5)
    changed = attrs.evolve(week, vessels=[late, *week.vessels[1:]])
    made = quayplan.revise(changed, plan, before=week, iterations=1, threads=1, steady_saving=1)
    assert [call.start for call in made.plan.baseline.values()] == list(range(1, 36, 4))
