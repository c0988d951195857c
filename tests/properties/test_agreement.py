"""HiGHS, SCIP, CBC, every method and brute force agree, under every built-in rule.

An example counts only if it gets as far as a solver, which then has no plan to start from.
"""

import re
from importlib import metadata
from random import Random

import attrs
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from quayplan import Config, Vessel, solve
from quayplan.extension.registry import Registry
from quayplan.revising.advancing import advanced
from quayplan.solving.problem import Problem
from quayplan.solving.whole_model import solver_alone
from quayplan.testing import TERMINAL_RULES, brute_force, cross_check
from quayplan.testing.brute import beyond_brute_force
from quayplan.testing.crossing import same
from quayplan.testing.strategies import add_rules, draw_micro, draw_small

pytestmark = [pytest.mark.slow, pytest.mark.hypothesis]
CONFIG = Config().overridden(iterations=300)
EXAMPLES = max(50, settings.default.max_examples)
# Shrinking a seed costs many solves and makes nothing smaller.
many = settings(max_examples=EXAMPLES, phases=[Phase.reuse, Phase.generate])
seeds = st.integers(0, 2**32)


def listed(random, ship):
    low = random.randint(0, 2)
    berth = {"from_section": low, "to_section": 3, "work": random.choice([1, 0.5])}
    stay = {"leaves": ship.expected_end + 1, "stays": random.choice([False, True])}
    return [{"vessel": ship.id, **berth, **stay}]


def promises(random, ship):
    start = ship.expected_start + random.randint(0, 1)
    return [{"vessel": ship.id, "position": 0, "position_cost": 9, "start": start, "start_cost": 5}]


UNKNOWN_TO_BRUTE_FORCE = {
    "listed": listed,
    "promises": promises,
    "commitments": lambda random, ship: {"berth": {"within": 9, "cost": random.choice([3, 30])}},
    "same_ship": lambda random, ship: {"between": random.randint(0, 1)},
    "mooring": lambda random, ship: {"bollards": {"1": 0, "2": 20}, "side": "starboard"},
}
RULES = [*TERMINAL_RULES, *UNKNOWN_TO_BRUTE_FORCE, "next_call"]


def calling_again(random, instance):
    """A ship that loses nothing by waiting calls twice, round one other. A step is two days."""
    other, terminal = instance.vessels[0], instance.terminal
    twice = {"name": "Twice", "length": terminal.sections - 1, "workload": 1, "delay_cost": 0}
    twice |= {"min_cranes": 1, "max_cranes": 1, "latest_end": instance.horizon.total_steps}
    first = max(other.expected_start - random.randint(0, 1), 0)
    calls = [
        Vessel(id=name, earliest_start=due, expected_start=due, expected_end=due + 1, **twice)
        for name, due in (("V2", first), ("V3", first + random.randint(2, 4)))
    ]
    scenarios = [
        attrs.evolve(s, vessels={name: r for name, r in s.vessels.items() if name == other.id})
        for s in instance.scenarios
    ]
    days = attrs.evolve(instance.horizon, step_minutes=48 * 60, cyclic=False)
    return attrs.evolve(instance, horizon=days, vessels=[*calls, other], scenarios=scenarios)


def with_rules(random, instance, names):
    if "next_call" in names:
        instance = calling_again(random, instance)
    if "mooring" in names:
        terminal = attrs.evolve(instance.terminal, section_metres=10)
        instance = attrs.evolve(instance, terminal=terminal)
    instance = add_rules(random, instance, [name for name in names if name in TERMINAL_RULES])
    ship, rules = random.choice(instance.vessels), dict(instance.rules)
    rules |= {n: draw(random, ship) for n, draw in UNKNOWN_TO_BRUTE_FORCE.items() if n in names}
    vessels = [
        attrs.evolve(vessel, name="Twice") if "same_ship" in names and number < 2 else vessel
        for number, vessel in enumerate(instance.vessels)
    ]
    return attrs.evolve(instance, rules=rules, vessels=vessels)


def agree(week, others, running=False):
    """Each example has the rule that the fewest have had so far, and up to three `others`."""
    tried = dict.fromkeys(RULES, 0)

    @many
    @given(seeds)
    def test(seed):
        random = Random(seed)
        names = {*random.sample(others, random.randint(0, 3)), min(tried, key=tried.get)}
        instance = with_rules(random, week(random), sorted(names))
        if running:
            instance = once_begun(random, instance)
        assume(solve(instance, solver_alone(CONFIG), threads=1).solver_seconds)
        active = names & {rule.name for rule in Problem.build(instance, CONFIG).rules}
        try:
            optimum = cross_check(instance, CONFIG)
            if (
                week is draw_micro
                and names <= {*TERMINAL_RULES}
                and not beyond_brute_force(instance)
            ):
                assert same(optimum, brute_force(instance)), instance
        except AssertionError:
            failed.append(seed)
            raise
        # Hypothesis runs a failure again, and must then get the same rules.
        for name in active if not failed else ():
            tried[name] += 1

    failed = []
    test()
    assert all(tried.values()), tried


def once_begun(random, instance):
    horizon = attrs.evolve(instance.horizon, cyclic=False)
    instance = attrs.evolve(instance, horizon=horizon)
    plan = solve(instance, CONFIG, threads=1).plan
    assume(plan)
    first = min(call.start for call in plan.baseline.values())
    now = first + random.randint(1, 2)
    assume(now < max(call.end for call in plan.baseline.values()))
    return advanced(Problem.build(instance, CONFIG), plan.baseline, now)


def three_ships(random):
    """A fourth takes CBC ten times as long."""
    week = draw_small(random)
    return week if len(week.vessels) == 3 else three_ships(random)


def test_all_agree_with_brute_force():
    agree(draw_micro, TERMINAL_RULES)


def test_all_agree_on_small_weeks():
    agree(three_ships, RULES)


def test_all_agree_in_weeks_that_have_begun():
    agree(draw_micro, RULES, running=True)


def test_every_rule_that_shapes_a_plan_is_drawn():
    plugins = Registry(Config()).plugins.values()
    shaping = [p for p in plugins if p.hooks.keys() & {"restrict", "add_rows"}]
    modules = {entry.name: entry.module for entry in metadata.entry_points(group="quayplan")}
    optional = {p.name for p in shaping if re.search(r"rules\.(terminal|costs)", modules[p.name])}
    assert optional == set(RULES)
