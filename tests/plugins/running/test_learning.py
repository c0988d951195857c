import tomllib
from datetime import datetime, timedelta

import attrs
import numpy as np
import pytest

import quayplan
from quayplan.plugins.running import learning
from quayplan.plugins.running.log import LoggedCall
from quayplan.plugins.running.planning import Planner
from quayplan.plugins.running.stacking import safest_berths
from quayplan.plugins.uncertainty import with_scenarios
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run


def at(hours):
    return datetime(2027, 3, 1) + timedelta(hours=hours)


def logged(actual, *estimates, service=""):
    """Each estimate is (when it was listed, the ETA), in hours."""
    told = tuple((at(since), at(eta)) for since, eta in estimates)
    return LoggedCall(
        id="", name="", service=service, sailed=at(actual), berthed=at(actual), estimates=told
    )


def delays(instance, **table):
    """By vessel, in all scenarios; and the notes."""
    record, config = table.pop("record", ()), quayplan.Config(sections={"scenarios": table})
    made, _ = learning.with_own_scenarios(instance, config, record)
    arrivals = np.array([stage.arrivals for stage in made.stages])
    assert arrivals.max() < made.horizon.total_steps
    return [sorted(column) for column in (arrivals[1:] - arrivals[0]).T.tolist()], " ".join(
        made.notes
    )


def test_the_error_at_a_lead_is_that_of_the_eta_which_stood_then():
    slipping, listed_late = logged(131, (0, 100), (60, 120), (110, 130)), logged(103, (80, 100))
    by_lead = [[[11, 1], [3]], [[11]], [[31, 11]], [[31]], []]
    assert list(learning.errors([slipping, listed_late]).values()) == by_lead


def test_the_learnt_range_holds_four_new_calls_in_five():
    random, held = np.random.default_rng(0), []
    for _ in range(40):
        known, new = random.normal(5, 10, 30), random.normal(5, 10, 200)
        laws, _ = learning.learnt([logged(200 + error, (0, 200)) for error in known])
        low, high = learning.usual_range(laws["4 d"])
        held += list((low <= new) & (new <= high))
    assert np.mean(held) == pytest.approx(0.8, abs=0.04)


def test_delays_are_learnt_by_lead_and_by_service_once_there_are_enough(port):
    week = port({"A": (24, 4), "C": (96, 4), "B": (24, 4, {"service": "B"})}, steps=120)
    record = [logged(202, (0, 112), (20, 500), (110, 200))] * 100
    stated = {"count": 3, "delay": {"values": [5]}}
    assert delays(week, **stated, record=record)[0] == [[5] * 3] * 3
    drawn, note = delays(week, **stated, learn=True, record=record[:19])
    assert (drawn, "19 have; until then they are those of the config" in note) == (
        [[5] * 3] * 3,
        True,
    )
    assert delays(week, **stated, learn=True, record=record)[0] == [[2] * 3, [90] * 3, [2] * 3]
    late = [logged(210, (0, 200), service="B")] * 20
    assert delays(week, count=3, record=[*record, *late[1:]])[0][2][0] == 2
    drawn, note = delays(week, count=3, record=record + late)
    assert (drawn[0][0], drawn[2], "by service for B" in note) == (2, [10] * 3, True)
    settings = tomllib.loads(learning.summary(record + late).split("\n\n", 1)[1])["scenarios"]
    assert delays(week, count=3, **settings)[0] == drawn


def test_without_a_record_the_default_delays_grow_with_the_lead(port):
    (near, far), note = delays(port({"A": (24, 4), "B": (168, 4)}, steps=180), count=50)
    assert [np.median(np.abs(each)) for each in (near, far)] == pytest.approx([2, 20], abs=1.5)
    assert "until then they are the defaults" in note


def test_the_log_gives_the_errors_of_the_etas(terminal, cli):
    terminal.update(0, terminal.row("Ada", 20), terminal.row("Bea", 22))
    terminal.update(33, terminal.row("Ada", 20, ata=28.5), terminal.row("Bea", 22, ata=31.5))
    terminal.update(50, terminal.row("Cid", 90), force=True)
    assert "+9.0" in cli("log", "--folder", terminal.folder, "--delays").out


@pytest.fixture
def close_calls(port):
    """As expected, the second berths as the first leaves, and both like the same place."""
    ship = {
        "length": 10,
        "preferred_position": 0,
        "min_cranes": 1,
        "max_cranes": 1,
        "delay_cost": 1000,
    }
    rules = {"commitments": {"berth": {"within": 10, "cost": 6000}}}
    ships = {f"V{t}": (t, 10, ship | {"expected_end": t + 12}) for t in (20, 30)}
    week = port(ships, sections=30, steps=80, rules=rules)
    return attrs.evolve(week, terminal=attrs.evolve(week.terminal, deviation_factor=0.01))


@pytest.mark.parametrize(("delay", "apart"), [([0, 0], 0), ([0, 9], 10)])
def test_ships_that_may_meet_are_promised_berths_of_their_own(close_calls, delay, apart):
    week = with_scenarios(close_calls, count=50, delay={"uniform": delay})
    problem, run = Problem.build(week, quayplan.Config()), Run.start(quayplan.Config())
    for fixed, free in (({}, {0: None, 1: None}), ({0: 0}, {1: 0})):
        berths = fixed | safest_berths(
            problem.choices, week.scenarios, fixed, free, (12000, 100), run
        )
        assert sorted(berths.values()) == [0, apart]
    assert safest_berths(problem.choices, week.scenarios, {0: 0}, {1: 0}, (12000, 9000), run) == {
        1: 0
    }


def test_an_update_says_so_when_it_moves_a_ship_for_safety(close_calls):
    week = attrs.evolve(close_calls, horizon=attrs.evolve(close_calls.horizon, now=0))
    plan = quayplan.solve(week, iterations=500, threads=1).plan
    table = {"count": 1, "delay": {"uniform": [0, 9]}}
    _, sampler = learning.with_own_scenarios(
        week, quayplan.Config(sections={"scenarios": table}), ()
    )
    calm = attrs.evolve(week, scenarios=[quayplan.Scenario(id="S", probability=1)])
    run = Run.start(quayplan.Config().overridden(iterations=2000, threads=1))
    result = Planner(instance=calm, plan=plan, sampler=sampler).result(run)
    assert sorted(call.position for call in result.plan.baseline.values()) == [0, 10]
    assert ["likely to cost less" in why for why in result.why_changed.values()] == [True]
    assert quayplan.check(result.instance, result.plan) == ()
