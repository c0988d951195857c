from itertools import pairwise

import attrs
import pytest
from hypothesis import given

import quayplan
from quayplan.checking.plans import schedule_of
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.testing import TERMINAL_RULES, small_instances

UNTIDY = quayplan.Config(disable=["tidy", "tidy_gangs"])


def moved(plan):
    return sum(
        call.position != plan.baseline[name].position
        for calls in plan.scenarios.values()
        for name, call in calls.items()
    )


def test_ships_stay_put_where_moving_gains_nothing():
    week = quayplan.generate(8, 4, seed=3)
    week = attrs.evolve(week, terminal=attrs.evolve(week.terminal, deviation_factor=0))
    tidy, untidy = (quayplan.solve(week, config, iterations=5000).plan for config in (None, UNTIDY))
    assert tidy.cost.total <= untidy.cost.total
    assert moved(tidy) < moved(untidy) / 3


@pytest.mark.parametrize("scenarios", [0, 3])
def test_gangs_change_less_where_that_is_free(scenarios):
    def changes(plan):
        return sum(a != b for call in plan.baseline.values() for a, b in pairwise(call.cranes))

    week = quayplan.generate(24, scenarios, seed=3)
    configs = quayplan.Config(), quayplan.Config(disable=["tidy_gangs"])
    tidy, untidy = (quayplan.solve(week, config, iterations=8000).plan for config in configs)
    assert tidy.cost.total <= untidy.cost.total
    assert changes(tidy) < changes(untidy)


@given(small_instances() | small_instances(TERMINAL_RULES))
def test_tidying_breaks_no_rule_and_costs_nothing(instance):
    if plan := quayplan.solve(instance, UNTIDY, method="search", iterations=200).plan:
        fresh = [
            [attrs.evolve(call, first_crane=None) for call in calls]
            for calls in schedule_of(instance, plan)
        ]
        tidied = Incumbent(Problem.build(instance, quayplan.Config())).offer(fresh)
        assert tidied.verdict.violations == ()
        assert tidied.value <= plan.cost.total + 1e-9
