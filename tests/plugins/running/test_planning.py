"""How an update is planned, once its instance is made."""

import attrs

import quayplan
from quayplan import Realisation, Scenario
from quayplan.plugins.running.planning import Planner
from quayplan.solving.run import Run


def test_an_update_works_no_ship_more_slowly_to_spare_the_costs_of_recovery(port):
    ships = {"A": (2, 8, {"expected_end": 20, "min_cranes": 2}), "B": (30, 8, {"delay_cost": 1000})}
    rules = {"commitments": {"berth": {"within": 48, "cost": 10}}}
    week = port(ships, rules=rules, now=0)
    config = quayplan.Config().overridden(iterations=2000, threads=1, time_limit=600)
    plan = quayplan.solve(week, config).plan
    heavy = Scenario(id="heavy", probability=1, vessels={"A": Realisation(workload=16)})
    unsure = attrs.evolve(week, scenarios=[heavy])
    assert quayplan.solve(unsure, config).plan.baseline["A"].departure == 10
    updated = Planner(instance=unsure, plan=plan).result(Run.start(config))
    assert updated.plan.baseline["A"].departure == plan.baseline["A"].departure == 6
    assert quayplan.check(updated.instance, updated.plan) == ()
