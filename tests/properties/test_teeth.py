"""The comparison with brute force fails when any rule is broken, and the drawn rules do bind."""

from functools import cache
from importlib import metadata
from random import Random

import pytest

from quayplan import hookimpl
from quayplan.milp import Model
from quayplan.testing import TERMINAL_RULES, brute_force, proven_optimum
from quayplan.testing.strategies import add_rules, draw_micro


@cache
def case(seed, *rules):
    instance = add_rules(random := Random(seed), draw_micro(random), rules)
    return instance, brute_force(instance)


def is_caught(cases):
    for instance, truth in cases:
        try:
            if truth is not None and proven_optimum(instance) != pytest.approx(truth, abs=1e-5):
                return True
        except AssertionError:
            return True
    return False


@pytest.mark.parametrize(
    ("rows", "rules"),
    [
        ("apart", ()),
        ("left_of", ()),
        ("cranes", ()),
        ("work", ()),
        ("cycle", ()),
        ("buffer_cranes", ()),
        ("longer", ()),
        ("overrun", ()),
        ("setups", ()),
        ("closed", ("closures",)),
        ("usable_cranes", ("crane_reach",)),
        ("crane_order", ("crane_reach",)),
        ("precedence", ("precedence",)),
        ("steady", ("steady_gangs",)),
        ("moved", ("moving",)),
    ],
)
def test_missing_rows_are_caught(monkeypatch, rows, rules):
    add, add_block = Model.add, Model.add_block

    def add_others(model, row, name=""):
        if not name.startswith(rows + "["):
            add(model, row, name)

    def add_other_blocks(model, block, upper, name, number):
        if not name.startswith(rows + "["):
            add_block(model, block, upper, name, number)

    monkeypatch.setattr(Model, "add", add_others)
    monkeypatch.setattr(Model, "add_block", add_other_blocks)
    assert is_caught(case(seed, *rules) for seed in range(300))


@pytest.mark.parametrize("rule", ["time_windows", *TERMINAL_RULES])
def test_missing_data_is_caught(monkeypatch, rule):
    """This also shows that each rule's strategy binds within a few examples."""
    plugin = metadata.entry_points(group="quayplan")[rule].load()
    hook = "restrict" if hasattr(plugin, "restrict") else "add_rows"
    monkeypatch.setattr(plugin, hook, hookimpl(lambda: None))
    assert is_caught(case(seed, *{rule} & {*TERMINAL_RULES}) for seed in range(30))


def test_sound_rules_are_not_caught():
    assert not is_caught(case(seed) for seed in range(5))


def test_the_drawn_instances_vary():
    drawn = [draw_micro(Random(seed)) for seed in range(50)]
    vessels = [(i.terminal.sections, vessel) for i in drawn for vessel in i.vessels]
    assert {i.horizon.cyclic for i in drawn} == {True, False}
    assert {len(i.scenarios) for i in drawn} == {0, 1, 2}
    assert {i.terminal.setup_cost > i.terminal.crane_cost for i in drawn} == {True, False}
    assert any(s.probability == 0 for i in drawn for s in i.scenarios)
    assert any(v.workload == 0 for _, v in vessels)
    assert any(v.delay_cost == 0 for _, v in vessels)
    assert any(v.preferred_position is None for _, v in vessels)
    assert any((v.preferred_position or 0) + v.length > sections for sections, v in vessels)
    assert 1 <= [case(seed)[1] for seed in range(20)].count(None) <= 6
