import pytest

import quayplan


@pytest.fixture(scope="session")
def port():
    """Make a small instance. A ship is (arrival, workload), with any further fields in a dict."""

    def make(ships, *, sections=20, cranes=4, rules=None, **horizon):
        vessels = [
            quayplan.Vessel(
                **{
                    "id": name,
                    "length": 10,
                    "earliest_start": arrival,
                    "expected_start": arrival,
                    "expected_end": arrival + -(-workload // 2),
                    "latest_end": 60,
                    "workload": workload,
                    "min_cranes": 1,
                    "max_cranes": 2,
                    "delay_cost": 100,
                    **dict(*more),
                }
            )
            for name, (arrival, workload, *more) in ships.items()
        ]
        return quayplan.Instance(
            terminal=quayplan.Terminal(
                sections=sections,
                section_metres=10,
                cranes=cranes,
                interference=1,
                deviation_factor=0,
                crane_cost=1,
                setup_cost=10,
            ),
            horizon=quayplan.Horizon(**{"steps": 40, "extension": 20, **horizon}),
            vessels=vessels,
            rules=rules or {},
        )

    return make


@pytest.fixture(scope="session")
def planned():
    def plan(instance, config=None):
        settings = {"method": "search", "iterations": 3000, "threads": 1}
        return quayplan.solve(instance, config, **settings).plan

    return plan
