import attrs
from hypothesis import given

import quayplan
from quayplan.checking.plans import schedule_of
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.testing import TERMINAL_RULES, small_instances

UNTIDY = quayplan.Config(disable=["tidy"])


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
