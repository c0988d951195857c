from types import SimpleNamespace

import attrs
import pytest

import quayplan
from quayplan import Config, InputError, hookimpl
from quayplan.plugins.review import Booking, complete_plan, explain

QUICK = {"threads": 1, "iterations": 1000, "time_limit": 600}
FIRST = {"delay_cost": 300}


def explained(instance, name, config=None, **settings):
    plan = quayplan.solve(instance, config, **QUICK).plan
    found = explain(instance, plan, name, config, **QUICK | settings)
    if found.alternative:
        assert quayplan.check(instance, found.alternative.after, config) == ()
    return found


def kinds(causes):
    return [(cause.kind, cause.rule or cause.vessels) for cause in causes]


def test_a_ship_in_the_way_and_who_would_pay(port):
    found = explained(port({"A": (0, 8, FIRST), "B": (1, 8), "C": (20, 8)}, sections=10), "B")
    assert kinds(found.waits) == [("quay", ("A",))]
    assert kinds(found.late) == [("waiting", ())]
    # B saves 3 steps of waiting and 3 of lateness; A gets 5 of each.
    assert {ship.vessel: ship.saving for ship in found.alternative.ships} == {
        "A": -3000,
        "B": 600,
        "C": 0,
    }
    assert "would cost the week 2,400.00 more" in str(found)
    assert "A (+3,000.00): berths 5 steps later" in str(found)


def test_cranes_in_the_way(port):
    found = explained(port({"A": (0, 8, FIRST), "B": (0, 8)}, cranes=3), "B")
    assert (found.waits, kinds(found.late)) == ((), [("cranes", ("A",))])
    assert found.alternative.after.baseline["B"].departure == 4


def test_off_its_berth(port):
    ships = {"A": (0, 8, {"preferred_position": 0}), "B": (0, 8, {"preferred_position": 0})}
    instance = port(ships, rules={"pins": [{"vessel": "A", "position": 0}]})
    found = explained(instance, "B")
    assert kinds(found.off_berth) == [("quay", ("A",))]
    assert found.alternative.after.baseline["B"].slot == (0, 0, 4)


@pytest.mark.parametrize(
    ("rule", "data", "fact"),
    [
        ("tides", [{"windows": [{"start": 3, "end": 30}]}], "can berth and leave only from step 3"),
        ("pins", [{"vessel": "A", "start": 3}], "A is locked from step 3"),
        (
            "closures",
            [{"from_section": 0, "to_section": 20, "start": s, "end": s + 3} for s in (30, 0)],
            "closed from step 0 to step 3",
        ),
        ("crane_outages", [{"crane": 1, "start": 0, "end": 3}], "crane 1 is out"),
    ],
)
def test_a_rule_in_the_way_speaks_for_itself(port, rule, data, fact):
    found = explained(port({"A": (0, 2)}, cranes=1, rules={rule: data}), "A")
    (cause,) = found.waits
    assert (cause.rule, fact in cause.text, "step 33" in cause.text) == (rule, True, False)
    assert found.no_alternative.startswith("That cannot be changed.")


def test_a_rule_written_as_rows(port, one_tug):
    found = explained(port({"A": (0, 8, FIRST), "B": (0, 8)}), "B", one_tug)
    assert [(cause.rule, cause.vessels) for cause in found.waits] == [("tug", ("A",))]
    assert found.alternative.saving == -400


def test_a_rule_that_only_charges(port):
    def add_rows(stages):
        stages[0].add_cost(5000 * stages[0].calls[0].starts_at(0))

    config = Config(plugins={"night": SimpleNamespace(add_rows=hookimpl(add_rows))})
    instance = port({"A": (0, 8)})
    plan = quayplan.solve(instance, config, method="exact").plan
    (cause,) = explain(instance, plan, "A", config, alternative=False).waits
    assert cause.text == "the rule 'night' would charge 5,000.00 more otherwise"


def test_a_rule_is_not_blamed_for_cranes_that_the_terminal_lacks(port):
    def add_rows(instance, model, stages):
        for step in range(4):
            gangs = model.integer(0, instance.terminal.cranes)
            model.add(gangs >= sum(call.cranes(step) for call in stages[0].calls))

    config = Config(plugins={"hire": SimpleNamespace(add_rows=hookimpl(add_rows))})
    found = explained(
        port({"A": (0, 8, FIRST), "B": (0, 8)}, cranes=3), "B", config, alternative=False
    )
    assert kinds(found.late) == [("cranes", ("A",))]


def test_a_ship_that_waits_for_its_whole_gang(port):
    instance = port({"A": (0, 8), "B": (0, 8)}, cranes=3)
    plan = complete_plan(
        instance, {"A": Booking(position=0), "B": Booking(position=10, start=4)}, **QUICK
    ).plan
    assert kinds(explain(instance, plan, "B", alternative=False).waits) == [("cranes", ("A",))]


def test_too_much_work_or_nothing_to_explain_takes_no_search(port):
    instance = port({"A": (0, 8, {"expected_end": 2}), "B": (9, 8)})
    late, fine = explained(instance, "A"), explained(instance, "B")
    assert "takes 4 steps even with 2 cranes" in str(late)
    assert "leaves on time" in str(fine)
    assert late.alternative is fine.alternative is None


@pytest.mark.parametrize("seed", range(3))
def test_every_delay_of_a_busy_week_has_a_cause_and_a_true_price(seed):
    instance = quayplan.generate(8, 2, seed=seed, steps=40, cyclic=False)
    plan = quayplan.solve(instance, **QUICK).plan
    for ship in instance.vessels:
        call, found = plan.baseline[ship.id], explain(instance, plan, ship.id, alternative=False)
        assert bool(found.waits) == (call.start > ship.expected_start)
        assert bool(found.late) == (call.departure > ship.expected_end)
    ship = max(instance.vessels, key=lambda v: v.deviation(plan.baseline[v.id].position))
    other = explain(instance, plan, ship.id, **QUICK).alternative.after
    assert quayplan.check(instance, other) == ()
    assert other.baseline[ship.id].start <= ship.expected_start
    assert other.baseline[ship.id].position == ship.preferred_position


def test_the_command_and_the_report(cli, port, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance = port({"<A>\x1b": (0, 8, FIRST), "Birch": (1, 8)}, sections=10)
    plan = quayplan.solve(instance, **QUICK).plan
    quayplan.write_instance(instance, "week.json")
    quayplan.write_plan(plan, "plan.json")
    done = cli("explain", "week.json", "plan.json", "Birch", "--iterations", 100)
    assert "It waits 3 steps, because\n  - its berth is taken by <A>\\x1b until step 4" in done.out
    assert "did you mean 'Birch'" in cli("explain", "week.json", "plan.json", "birh").err
    cli("report", "week.json", "plan.json", "--out", "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "<b>Birch</b> waits 3 steps because its berth is taken by &lt;A&gt;" in page
    with pytest.raises(InputError, match="fails its check"):
        explain(instance, attrs.evolve(plan, service_level=1), "Birch")
