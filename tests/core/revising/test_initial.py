"""Carrying on from a plan after the instance has changed, freely and steadily."""

import random
from datetime import datetime

import attrs
import pytest

import quayplan
from quayplan import InputError, Realisation, Scenario

QUICK = {"threads": 1, "iterations": 2000, "time_limit": 600}


def slots(plan):
    return {name: call.slot for name, call in plan.baseline.items()}


def carried_on(instance, initial, config=None, **settings):
    result = quayplan.solve(instance, config, initial=initial, **QUICK | settings)
    assert quayplan.check(instance, result.plan, config) == ()
    return result


@pytest.fixture(scope="module")
def queue(port):
    """One berth, at which B waits for A."""
    instance = port({"A": (0, 8, {"delay_cost": 200}), "B": (1, 8), "C": (20, 8)}, sections=10)
    plan = quayplan.solve(instance, **QUICK).plan
    assert slots(plan) == {"A": (0, 0, 4), "B": (0, 4, 8), "C": (0, 20, 24)}
    return instance, plan


def test_it_says_what_it_could_not_keep(port, queue):
    changed = port({"B": (1, 8), "C": (22, 8), "D": (30, 8)}, sections=10)
    result = carried_on(changed, queue[1])
    gone, retimed, added = result.warnings
    assert gone.endswith("no longer has: A")
    assert "C was planned anew" in retimed
    assert "its ETA is 2 steps later" in retimed
    assert "D was planned anew, since it is a new call" in added
    assert (result.plan.baseline["B"].start, result.changes) == (1, None)


@pytest.mark.parametrize(("saving", "start"), [(250, 1), (350, 4)])
def test_a_steady_ship_moves_only_if_each_change_saves_the_amount(port, queue, saving, start):
    # Without A, B could save 600 by changing its berthing and its departure.
    changed = port({"B": (1, 8), "C": (20, 8)}, sections=10)
    result = carried_on(changed, queue[1], steady=True, steady_saving=saving)
    assert result.plan.baseline["B"].start == start
    assert result.plan.cost.total == 16 + 200 * (start - 1)
    assert (result.plan.status, result.plan.bound) == ("feasible", None)
    assert ("cuts its waiting and lateness by 6 steps" in str(result)) == (start == 1)


@pytest.mark.parametrize("method", ["auto", "search", "exact"])
def test_others_make_room_for_a_pinned_ship(queue, method):
    instance = attrs.evolve(queue[0], rules={"pins": [{"vessel": "A", "start": 2}]})
    result = carried_on(instance, queue[1], steady=True, method=method)
    assert slots(result.plan) == {"A": (0, 2, 6), "B": (0, 6, 10), "C": (0, 20, 24)}
    assert [change.vessel for change in result.changes] == ["A", "B"]
    assert result.why_changed["B"] == "it makes room for A"


def test_a_pin_that_cannot_work_is_explained(queue):
    pins = [{"vessel": "A", "start": 2}, {"vessel": "B", "start": 3}]
    instance = attrs.evolve(queue[0], rules={"pins": pins})
    result = quayplan.solve(instance, initial=queue[1], steady=True, threads=1)
    assert result.status == "infeasible"
    assert "B is locked" in result.reason


def test_a_rule_written_as_rows_is_obeyed(port, one_tug):
    first = quayplan.solve(port({"A": (3, 8)}), one_tug, **QUICK).plan
    result = carried_on(port({"A": (3, 8), "B": (3, 8)}), first, one_tug, steady=True)
    assert [call.start for call in result.plan.baseline.values()] == [3, 4]


def test_a_horizon_that_begins_a_day_earlier_is_noticed(port):
    ships = {"A": (2, 8), "B": (8, 8), "C": (12, 8)}
    plan = quayplan.solve(port(ships, start=datetime(2027, 3, 15)), **QUICK).plan
    later = {name: (arrival + 24, work) for name, (arrival, work) in ships.items()}
    instance = port(later | {"D": (20, 4)}, start=datetime(2027, 3, 14))
    result = carried_on(instance, plan, steady=True)
    assert ([change.vessel for change in result.changes], result.warnings) == (["D"], ())


def test_steady_keeps_the_objective_or_refuses_it(queue):
    late = Scenario(id="late", probability=0.5, vessels={"A": Realisation(arrival=3)})
    instance = attrs.evolve(queue[0], scenarios=[late, Scenario(id="fine", probability=0.5)])
    plan = carried_on(instance, queue[1], steady=True, objective="worst-case").plan
    assert plan.objective.value > plan.cost.total
    with pytest.raises(InputError, match="--no-steady"):
        carried_on(instance, queue[1], steady=True, objective="service-then-cost")


@pytest.mark.parametrize("seed", range(4))
def test_random_edits_move_only_ships_that_are_in_the_way(seed):
    chance = random.Random(seed)
    instance = quayplan.generate(8, 2, seed=seed, steps=60, cyclic=seed % 2 == 0)
    plan = quayplan.solve(instance, **QUICK).plan
    assert carried_on(instance, plan, steady=True, steady_saving=1e7).plan.cost == plan.cost
    ship = chance.choice(instance.vessels[:6])
    position = chance.randrange(instance.terminal.sections - ship.length)
    pin = {"vessel": ship.id, "position": position, "start": plan.baseline[ship.id].start + 1}
    outage = {"crane": chance.choice([1, 10]), "start": 10, "end": 20}
    edited = attrs.evolve(instance, rules={"pins": [pin], "crane_outages": [outage]})
    result = carried_on(edited, plan, steady=True, steady_saving=1e7)
    moved = {name for name, slot in slots(plan).items() if slots(result.plan)[name] != slot}
    assert {change.vessel for change in result.changes} == moved == result.why_changed.keys()
    assert "saving" not in {c.kind for n in moved - {ship.id} for c in result.causes[n]}


def test_the_flag_needs_a_plan(cli, examples):
    done = cli("solve", examples / "instances" / "tiny-3x1-open.json", "--steady")
    assert (done.status, "--initial" in done.err) == (2, True)
