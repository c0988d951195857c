import threading

import pytest

import quayplan
from quayplan.plugins.front import pareto


@pytest.mark.parametrize("stop", [None, threading.Event()])
@pytest.mark.parametrize("method", ["auto", "search", "exact", "rolling"])
@pytest.mark.parametrize("function", [quayplan.solve, pareto])
def test_an_error_in_on_progress_is_the_callers_own(queue, function, method, stop):
    mine = KeyError("mine")

    def fail(progress):
        raise mine

    with pytest.raises(KeyError) as caught:
        function(queue, method=method, on_progress=fail, stop=stop, iterations=100)
    assert caught.value is mine
    assert not (stop and stop.is_set())


@pytest.mark.parametrize("objective", ["cost", "service-then-cost"])
def test_on_plan_gets_checked_plans_while_the_solve_runs(objective):
    instance, plans, stop = quayplan.generate(vessels=12, scenarios=2), [], threading.Event()

    def note(plan):
        plans.append(plan)
        if plan.cost.total != plans[0].cost.total:
            stop.set()

    quayplan.solve(instance, objective=objective, on_plan=note, stop=stop, iterations=3000)
    assert stop.is_set()
    assert [quayplan.check(instance, plan) for plan in plans] == [()] * len(plans)


def test_an_error_in_on_plan_is_the_callers_own(queue):
    with pytest.raises(ZeroDivisionError):
        quayplan.solve(queue, on_plan=lambda plan: 1 / 0, iterations=100)
