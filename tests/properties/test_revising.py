"""Whatever the terminal's rules, a revised plan passes its check and agrees with brute force."""

import attrs
from hypothesis import assume, given, settings

import quayplan
from quayplan.plugins.review import Booking, complete_plan, explain
from quayplan.plugins.uncertainty import replan
from quayplan.testing import TERMINAL_RULES, brute_force, micro_instances

QUICK = {"method": "search", "threads": 1, "iterations": 300, "time_limit": 600}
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
    first, *others = instance.vessels
    revised = [explain(instance, plan, ship.id, **QUICK).alternative for ship in instance.vessels]
    assert not any(quayplan.check(instance, other.after) for other in filter(None, revised))

    bookings = {name: Booking.of(call) for name, call in plan.baseline.items()}
    same = complete_plan(instance, bookings, beside=plan, **QUICK)
    assert (same.violations, same.plan.cost) == ((), plan.cost)
    own = complete_plan(instance, {first.id: Booking(position=0, start=1)}, beside=plan, **QUICK)
    assert not own.plan or bool(own.violations) == bool(quayplan.check(instance, own.plan))

    busier = attrs.evolve(
        instance, vessels=[attrs.evolve(first, workload=first.workload + 1), *others]
    )
    steady = quayplan.solve(busier, initial=plan, steady=True, **QUICK).plan
    assert not steady or quayplan.check(busier, steady) == ()
    news = {"vessels": {first.id: {"delay": 1}}}
    made = replan(instance, plan, news, now=0, steady=True, **QUICK).result
    assert not made.plan or quayplan.check(made.instance, made.plan, made.config) == ()
