"""An author's slips that would drop a rule in silence, or end in a traceback."""

from types import SimpleNamespace

import numpy as np
import pytest

from quayplan import Charge, InputError, PluginError, Violation, check, solve


def hook(name, function):
    function.__name__ = name
    return function


ROWS = hook("add_rows", lambda model, stages: model.add(stages[0].calls[0].start >= 1))


@pytest.mark.parametrize(
    ("hooks", "declared", "fault"),
    [
        ([ROWS], {"enforces": "exclusiv"}, "cannot enforce 'exclusiv'; did you mean 'exclusive'"),
        ([], {"data": list[int]}, "no hook that acts on it"),
        ([ROWS], {"vessel_fields": dict}, "vessel_fields must be an attrs class"),
        ([ROWS], {"settings": dict}, "settings must be an attrs class"),
        ([hook("add_rows", lambda stages: [stages[0].calls[0].start >= 1])], {}, "call model.add"),
        ([hook("restrict", lambda choices: ~choices.may_start)], {}, "neither return nor yield"),
        ([hook("price", lambda: [Charge(0, -5)])], {}, "adds a negative cost"),
        ([hook("check", lambda: [Violation("late", "baseline")])], {}, "'stage' must be"),
        ([hook("backends", lambda: SimpleNamespace(name="x"))], {}, "must return a list"),
        ([hook("backends", lambda: [SimpleNamespace(name="x")])], {}, "objects with name, install"),
    ],
)
def test_a_slip_is_named(two_ships, side_by_side, mine, hooks, declared, fault):
    with pytest.raises(PluginError, match=f"'mine'.*{fault}"):
        check(two_ships(), side_by_side(), mine(*hooks, **declared))


def test_data_of_a_type_that_cannot_be_read(two_ships, mine):
    with pytest.raises(PluginError, match="'mine' failed to read its data"):
        solve(two_ships(rules={"mine": 1}), mine(ROWS, data=SimpleNamespace))


def test_one_name_is_not_a_list_of_letters(two_ships, mine):
    assert str(Violation("is late", vessels="V01")) == "V01: is late"
    with pytest.raises(InputError, match="needs 'tugs'"):
        solve(two_ships(), mine(ROWS, needs="tugs"))


@pytest.mark.parametrize(
    ("add_rows", "status"),
    [
        (lambda model, stages: model.add(len(stages[0].calls) >= 1), "infeasible"),
        (lambda stages: stages[0].add_cost(5), "optimal"),
    ],
)
def test_rows_for_no_vessels(two_ships, mine, add_rows, status):
    result = solve(two_ships(a=None, b=None), mine(hook("add_rows", add_rows)))
    assert result.status == status


@pytest.mark.parametrize(
    ("cost", "advice"),
    [
        (lambda call: np.maximum(0, call.leave - 5), r"write formulation.positive_part\(x\)"),
        (lambda call: call.start % 24, "sum over the steps"),
        (lambda call: {0: 1}[call.start], "sum over the steps"),
        (lambda call: call.at_berth(1) & call.at_berth(2), r"positive_part\(a \+ b - 1\)"),
        (lambda call: 100 * (call.leave >= 5), "formulation.exceeds"),
        (lambda call: call.leave >= 5, "formulation.exceeds"),
        (lambda call: sum(call.cranes), r"call.cranes\(step\)"),
        (lambda call: call.vessel.reefers, r"vessel_fields\[call.index\]"),
    ],
)
def test_what_python_refuses_gets_the_way_to_write_it(two_ships, mine, cost, advice):
    rows = hook("add_rows", lambda stages: stages[0].add_cost(cost(stages[0].calls[0])))
    with pytest.raises(PluginError, match=f"'mine' failed in add_rows.*{advice}"):
        solve(two_ships(), mine(rows), method="fcfs")
