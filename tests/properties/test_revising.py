"""Whatever the terminal's rules, a revised plan passes its check and agrees with brute force."""

import attrs
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import quayplan
from quayplan.plugins.review import Booking, complete_plan, explain
from quayplan.plugins.uncertainty import replan
from quayplan.revising.advancing import advanced, from_now
from quayplan.revising.steady import Revision, draft_of, prices_of_change
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run
from quayplan.testing import TERMINAL_RULES, brute_force, micro_instances
from quayplan.testing.brute import beyond_brute_force, optimum_of
from quayplan.testing.reading import Reading
from quayplan.testing.strategies import add_rules

QUICK = {"method": "search", "threads": 1, "iterations": 300, "time_limit": 600}
THOROUGH = QUICK | {"method": "auto"}
fewer = settings(max_examples=settings().max_examples * 2 // 5)
instances = micro_instances(rules=TERMINAL_RULES)


@fewer
@given(instances)
def test_a_partial_plan_leaves_out_ships_only_if_it_must(instance):
    plan = quayplan.solve(instance, partial=True, **QUICK | {"method": "auto"}).plan
    assume(plan)
    assert quayplan.check(instance, plan) == ()
    assert bool(plan.left_out) == (brute_force(instance) is None)


@fewer
@given(instances)
def test_every_revision_of_a_plan_is_checked(instance):
    plan = quayplan.solve(instance, **QUICK).plan
    assume(plan and instance.vessels)
    for ship in instance.vessels:
        found = explain(instance, plan, ship.id, **QUICK)
        if found.alternative:
            assert quayplan.check(instance, found.alternative.after) == ()
            assert found.alternative.after.baseline[ship.id].start <= max(ship.expected_start, 0)

    first, *others = instance.vessels
    bookings = {name: Booking.of(call) for name, call in plan.baseline.items()}
    same = complete_plan(instance, bookings, beside=plan, **QUICK)
    assert (same.violations, same.plan.cost) == ((), plan.cost)
    own = complete_plan(instance, {first.id: Booking(position=0, start=1)}, beside=plan, **QUICK)
    # Recoveries exist whatever the baseline is, since the first plan had some.
    assert bool(own.violations) == bool(quayplan.check(instance, own.plan))

    busier = attrs.evolve(
        instance, vessels=[attrs.evolve(first, workload=first.workload + 1), *others]
    )
    steady = quayplan.solve(busier, initial=plan, steady=True, **THOROUGH).plan
    assert (steady is None) == (brute_force(busier) is None)
    assert steady is None or quayplan.check(busier, steady) == ()

    made = replan(
        instance, plan, {"vessels": {first.id: {"delay": 1}}}, now=0, steady=True, **THOROUGH
    )
    week = made.result.instance
    assert (made.result.plan is None) == (brute_force(week) is None)
    assert made.result.plan is None or quayplan.check(week, made.result.plan) == ()


class WithPricesOfChange(Reading):
    def __init__(self, instance, told, price):
        super().__init__(instance, None)
        self.told, self.price = told, price

    def cost(self, scenario, stay):
        return super().cost(scenario, stay) + (0 if scenario else self.changes(stay))

    def changes(self, stay):
        old = self.told[self.vessels[stay.vessel].id]
        pairs = zip(old.slot, (stay.position, stay.start, stay.leave), strict=True)
        return self.price * sum(was != now for was, now in pairs)


@fewer
@given(instances, st.integers(0, 2), st.sampled_from([1, 7, 40]), st.randoms(use_true_random=True))
def test_a_revision_is_the_best_under_its_prices_of_change(instance, now, price, random):
    # With setups, a ship that stays gets its old gangs back even at a small loss.
    instance = attrs.evolve(instance, terminal=attrs.evolve(instance.terminal, setup_cost=0))
    plan = quayplan.solve(instance, **QUICK).plan
    assume(plan)
    problem = Problem.build(instance, quayplan.Config())
    if now:
        problem = problem.anew(advanced(problem, plan.baseline, now))
    assume(problem.instance.vessels)
    problem = problem.anew(
        add_rules(random, problem.instance, [random.choice(["closures", "pins"])])
    )
    assume(not beyond_brute_force(problem.instance))
    plan = from_now(plan, problem.instance)
    revision = Revision(problem, draft_of(problem, plan), prices_of_change(problem.instance, price))
    revision.start(None, Run.start(quayplan.Config().overridden(method="exact", threads=1)))
    reading = WithPricesOfChange(problem.instance, plan.baseline, price)
    best = optimum_of(problem.instance, reading)
    assert revision.infeasible if best is None else revision.value == pytest.approx(best)
