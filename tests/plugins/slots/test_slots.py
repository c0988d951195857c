"""When an extra call can be taken."""

import attrs
import pytest

import quayplan
from quayplan.plugins.slots.finding import find_slots
from quayplan.solving.run import Run

QUICK = {"iterations": 800, "threads": 1, "time_limit": 600}


def slots(instance, any_time=False, config=None):
    """For the last vessel."""
    config = (config or quayplan.Config()).overridden(**QUICK)
    plan = quayplan.solve(attrs.evolve(instance, vessels=instance.vessels[:-1]), config).plan
    found = find_slots(instance, plan, instance.vessels[-1].id, any_time, Run.start(config))
    for slot in found:
        made = slot.result
        assert quayplan.check(made.instance, made.plan, config) == ()
        pairs = {name: (old, made.plan.baseline[name]) for name, old in plan.baseline.items()}
        later = {n for n, (a, b) in pairs.items() if b.start > a.start or b.departure > a.departure}
        assert slot.delays.keys() == later
        assert slot.extra_cost == pytest.approx(made.plan.cost.total - plan.cost.total)
    return found


def test_the_first_is_the_earliest_that_delays_nobody(port):
    ships = {"A": (0, 10), "B": (7, 10), "C": (16, 10), "New": (2, 8)}
    first, *others = slots(port(ships, sections=10))
    assert (first.call.start, first.delays) == (12, {})
    assert {slot.call.start: dict(slot.delays) for slot in others}[5] == {"B": 2}
    assert [slot.extra_cost for slot in others] == sorted(slot.extra_cost for slot in others)


def test_a_free_slot_keeps_a_rule_of_rows(port, one_tug):
    first, *_ = slots(port({"A": (3, 10), "New": (3, 4)}), config=one_tug)
    assert (first.call.start, first.delays) == (4, {})


def test_a_new_service_may_come_on_any_day_of_a_cyclic_week(port):
    ships = {"A": (0, 20), "B": (24, 20), "New": (0, 8)}
    found = slots(port(ships, sections=10, steps=48, extension=12, cyclic=True), any_time=True)
    assert [(s.call.start, s.vessel.expected_start, s.delays) for s in found] == [
        (10, 10, {}),
        (34, 34, {}),
    ]


def test_the_command_lists_slots_and_saves_one(cli, examples, tmp_path):
    given = examples / "calls.csv", tmp_path / "plan.json", "--config", examples / "terminal.toml"
    quick = "--iterations", 500, "--threads", 1, "--time-limit", 600
    assert cli("solve", given[0], "--out", *given[1:], *quick).status == 0
    ask = "slots", *given, *quick, "--length", 250, "--moves", 900, "--arrival"
    saved = tmp_path / "with.json", tmp_path / "taken.json"
    done = cli(*ask, "Wed 08:00", "--take", 2, "--instance-out", saved[0], "--out", saved[1])
    assert (done.status, "nobody" in done.out.splitlines()[2]) == (0, True), done.err
    assert cli("check", *saved).status == 0
    assert "Extra call" in quayplan.read_plan(saved[1]).baseline
    assert 'write it as "Mon 06:00"' in cli(*ask, "soon").err


def test_a_cost_is_not_called_rough_where_more_time_would_not_help(port):
    instance = port({"A": (0, 10), "B": (7, 10), "New": (2, 8)}, sections=10)
    config = quayplan.Config().overridden(method="fcfs", time_limit=600)
    plan = quayplan.solve(instance.without(["New"]), config).plan
    found = find_slots(instance, plan, "New", False, Run.start(config))
    assert {slot.is_rough for slot in found} == {False}
