"""A rule's costs and quantities can be seen, and `verify_rule` can test them."""

import math
from pathlib import Path
from random import Random

import attrs
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import quayplan
from quayplan import Config, PluginError, Quantity, check, solve
from quayplan.testing import TERMINAL_RULES, micro_instances, proven_optimum, verify_rule
from tests.row_rules import RandomRule

QUICK = {"method": "search", "iterations": 300, "threads": 1}
WRONG = Path(__file__).parents[2] / "cases" / "rules" / "demurrage_wrong.py"


def demurrage(instance, calls, stage):
    lates = (calls[v.id].departure - v.expected_end - 1 for v in instance.vessels)
    return sum(30 * (late > 0) + 500 * max(late - 1, 0) for late in lates)


def loading(path, text):
    path.write_text(text)
    return Config(load=[str(path)], settings={path.stem: {"free": 1, "lump": 30}})


@settings(max_examples=settings.default.max_examples, phases=[Phase.reuse, Phase.generate])
@given(micro_instances(TERMINAL_RULES), st.integers(0, 2**32))
def test_the_rules_costs_sum_to_the_total(instance, seed):
    config = Config(plugins={"mine": RandomRule(Random(seed).getrandbits(32), buffered=False)})
    if plan := solve(instance, config, **QUICK).plan:
        assert sum(plan.cost_by_rule.values()) == pytest.approx(plan.cost.total)
        assert sum(cost for *_, cost in plan.cost_items()) == pytest.approx(plan.cost.total)
        # Without the rule, the same calls cost just its part less.
        rest = plan.cost.total - plan.cost_by_rule.get("mine", 0)
        faults = [str(fault) for fault in check(instance, plan) if "total is" in str(fault)]
        assert all(fault.endswith(f"cost {rest:,.2f}") for fault in faults)
        assert faults or math.isclose(rest, plan.cost.total, abs_tol=0.01)


@pytest.fixture(scope="module")
def late(two_ships, examples):
    """A works alone with one crane, so it leaves four steps late in both stages."""
    config = Config(load=[str(examples / "cookbook" / f"{n}.py") for n in ("demurrage", "yard")])
    rules = {"movements": {"tugs": 2}, "labour": {"shift": 4, "gang_cost": 1}}
    rules["gang_limits"] = [{"start": 0, "end": 2, "gangs": 3}]
    instance = two_ships(a={"workload": 6, "max_cranes": 1}, b=None, rules=rules)
    return solve(instance, config, **QUICK)


def test_costs_by_rule_and_label_are_saved_and_checked(late, tmp_path):
    assert late.plan.cost_by_rule == {"cost": 92, "labour": 4, "recovery": 0, "demurrage": 7600}
    assert late.plan.cost_by_label["demurrage"] == {"lump sum": 6000, "rate": 1600}
    quayplan.write_plan(late.plan, tmp_path / "plan.json")
    plan = quayplan.read_plan(tmp_path / "plan.json")
    assert plan.cost_items() == late.plan.cost_items()
    shifted = attrs.evolve(plan, cost_by_rule={**plan.cost_by_rule, "cost": 96, "labour": 0})
    assert "the part of labour is stated as 0.00" in str(check(late.instance, shifted, late.config))


def test_the_quantities_are_those_of_the_plan(late):
    found = {}
    for row in late.to_dicts("quantities", plain=True):
        if row["scenario"] is None:
            found.setdefault(row["quantity"], []).append((row["value"], row["limit"]))
    assert found == {
        "Gangs in use": [(1, 3)] * 2 + [(1, 4)] * 4,
        "Gangs hired": [(1, None)] * 6,
        "Tugs in use": [(1, 2), *[(0, 2)] * 5, (1, 2)],
        "Yard stock": [(0, 900)] * 7,
        "Time on demurrage": [(4, None)],
    }


def test_every_output_shows_both(late, tmp_path):
    for name in ("plan.html", "plan.svg", "plan.csv"):
        quayplan.write_result(late, tmp_path / name)
    texts = {file.name: file.read_text() for file in tmp_path.iterdir()} | {"printed": str(late)}
    for name in ("printed", "plan.html", "plan-costs.csv"):
        assert "demurrage: lump sum" in texts[name]
    for name in ("printed", "plan.html", "plan.svg", "plan-quantities.csv"):
        assert "Yard stock" in texts[name]
    assert {"Rule": "demurrage", "Label": "rate", "Cost": 1600} in late.to_dicts("cost_by_rule")


def test_plain_frames_have_a_type_for_each_column(two_ships):
    result = solve(two_ships(a={"workload": 3}), **QUICK)
    for table in ("calls", "steps", "cranes", "shifts", "recovery", "cost_by_rule"):
        frame = result.to_frame(table, "polars", plain=True)
        assert all(name.isidentifier() and name.islower() for name in frame.columns)
        assert not {"Null", "Object"} & set(map(str, frame.dtypes))
    rows = [r for r in result.to_dicts("steps", plain=True) if r["stage"] == "S"]
    assert {name: tuple(r["cranes"] for r in rows if r["vessel"] == name) for name in "AB"} == {
        name: call.cranes for name, call in result.plan.scenarios["S"].items()
    }


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({}, "either by_step or by_vessel"),
        ({"by_step": [math.nan]}, "finite numbers"),
        ({"by_step": {99: 1}}, "for 99; key by_step"),
        ({"by_vessel": {"Z": 1}}, "for 'Z'"),
    ],
)
def test_a_bad_quantity_is_named_and_costs_no_plan(two_ships, mine, fields, fault):
    def report():
        yield Quantity("Power", **fields)

    result = solve(two_ships(), mine(report), **QUICK)
    assert fault in str(result)
    with pytest.raises(PluginError, match=f"'mine'.*{fault}"):
        result.to_dicts("quantities")


@pytest.mark.parametrize(
    ("cost", "advice"),
    [
        (lambda call: max(0, call.leave - 1), r"write formulation.positive_part\(x\)"),
        (lambda call: abs(call.position - 1), r"positive_part\(-x\)"),
        (lambda call: call.leave**2, "formulation.convex"),
        (lambda call: call.leave * call.leave, "formulation.convex"),
        (lambda call: 5 if call.leave >= 3 else 0, "formulation.exceeds"),
        (lambda call: 5 if call.leave > 3 else 0, "formulation.exceeds"),
        (lambda call: 5 if call.at_berth(4) else 0, "uses `if` on a variable.*multiply by it"),
        (lambda call: [0, 1, 2][call.start], r"price\[t\] \* call.starts_at"),
        (lambda call: call.departure, "write call.leave"),
        (lambda call: call.length, "write call.vessel.length"),
        (lambda call: call.crane(1), "did you mean 'cranes'"),
    ],
)
def test_a_natural_mistake_shows_the_way_to_write_it(two_ships, mine, cost, advice):
    def add_rows(stages):
        stages[0].add_cost(cost(stages[0].calls[0]))

    with pytest.raises(PluginError, match=f"'mine'.*{advice}"):
        solve(two_ships(), mine(add_rows), **QUICK)


def test_if_may_still_skip_zeros(two_ships, mine):
    def add_rows(stages):
        stages[0].add_cost(sum(filter(None, map(stages[0].calls[0].cranes, stages[0].steps))))

    assert solve(two_ships(), mine(add_rows), **QUICK).plan.cost_by_rule["mine"] == 4


@pytest.mark.parametrize(("start", "cost"), [(0, 7), (1, 4), (2, 1), (3, 2 + 100), (4, 7 + 100)])
def test_a_step_and_a_convex_cost(two_ships, mine, start, cost):
    def add_rows(model, formulation, stages):
        (call,) = stages[0].calls
        model.add(call.start == start)
        stages[0].add_cost(100 * formulation.exceeds(call.start, 2))
        stages[0].add_cost(formulation.convex(call.start, [(1, 4), (2, 1), (3, 2), (3.5, 4.5)]))

    instance = two_ships(a={"delay_cost": 0}, b=None, scenario=None)
    assert proven_optimum(instance, mine(add_rows)) == 4 + cost


@pytest.mark.parametrize("hook", [True, False])
def test_a_cost_that_is_a_step_late_is_caught_and_can_be_pasted(tmp_path, hook):
    text = WRONG.read_text() if hook else WRONG.read_text().rpartition("@hookimpl")[0]
    config, price = loading(tmp_path / "late.py", text), None if hook else demurrage
    with pytest.raises(AssertionError, match=r"its rows and .*price.* disagree") as failure:
        verify_rule("late", config, price=price)
    message, _, test = str(failure.value).partition("Paste this to try it again:")
    assert "cost 0 by its rows, and 30 by" in message
    assert test.count("'length'") == 1
    exec(test, names := {"demurrage": demurrage})
    with pytest.raises(AssertionError, match="disagree"):
        names["test_the_smallest_failure"]()
    loading(tmp_path / "late.py", text.replace("due + 1", "due"))
    names["test_the_smallest_failure"]()


def test_an_inverted_window_is_caught_in_the_stage_that_has_it(two_ships, mine):
    def add_rows(stages):
        for stage in stages:
            window = range(2, 4) if stage.is_baseline else (0, 1, 4, 5)
            stage.add_cost(sum(call.cranes(step) for call in stage.calls for step in window))

    def price(instance, calls, stage):
        return sum(call.cranes_at(step) for call in calls.values() for step in (2, 3))

    with pytest.raises(AssertionError, match=r"by `price`:\n  . in scenario S"):
        verify_rule("mine", mine(add_rows), instances=[two_ships()], price=price)


@pytest.mark.parametrize("begun", [lambda i: i.now, lambda i: i.vessels[0].alongside and not i.now])
def test_a_fault_that_needs_a_begun_week_is_caught(two_ships, mine, begun):
    def add_rows(instance, stages):
        stages[0].add_cost(1)

    def price(instance):
        yield quayplan.Charge(0, 1 + bool(begun(instance)))

    with pytest.raises(AssertionError, match="cost 1 by its rows, and 2 by its price hook"):
        verify_rule("mine", mine(add_rows, price), instances=st.just(two_ships(b=None)))


def test_a_failure_is_printed_with_its_lambdas(two_ships, tmp_path):
    config = loading(tmp_path / "late.py", WRONG.read_text())
    given = {"keeps": lambda instance, calls: True, "price": lambda instance, calls: -1}
    with pytest.raises(AssertionError) as failure:
        verify_rule("late", config, instances=[two_ships()], **given)
    assert "keeps=lambda instance, calls: True, price=lambda instance, calls: -1)" in str(
        failure.value
    )
    with pytest.raises(quayplan.InputError, match="`price` returned None"):
        verify_rule("late", config, instances=[two_ships()], price=lambda instance, calls: None)
