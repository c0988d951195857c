import pytest

import quayplan


@pytest.fixture(scope="session")
def planned():
    def plan(instance, config=None):
        settings = {"method": "search", "iterations": 3000, "threads": 1}
        return quayplan.solve(instance, config, **settings).plan

    return plan
