"""Fixtures for all tests. A test that takes `solver` runs on every backend."""

import contextlib
import io
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

_QUIET = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("ci", max_examples=25, derandomize=True, **_QUIET)
settings.register_profile("long", max_examples=300, print_blob=True, **_QUIET)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "ci"))


@pytest.fixture(params=["highs", "scip", "cbc"])
def solver(request):
    return request.param


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent / "examples"


@pytest.fixture(scope="session")
def two_ships():
    """Make an instance small enough to solve in one's head. `a=None` leaves A out, and so on.

    Unchanged, A and B lie side by side in steps 0-2 with two cranes each, for 8 in each stage.
    A step of delay costs 10, and each section off the preferred position adds a crane-step.
    """
    from quayplan.forms import INSTANCE, instance_from_data

    def make(a=(), b=(), scenario=(), rules=(), horizon=(), **terminal):
        times = {"earliest_start": 0, "expected_start": 0, "expected_end": 2, "latest_end": 6}
        ship = {"length": 2, "workload": 4, "min_cranes": 1, "max_cranes": 2, "delay_cost": 10}
        quay = {"sections": 4, "cranes": 4, "interference": 1, "deviation_factor": 0.25}
        data = {
            "terminal": quay | {"crane_cost": 1, "setup_cost": 0} | terminal,
            "horizon": {"steps": 6} | dict(horizon),
            "vessels": [
                {"id": name, "preferred_position": position} | times | ship | dict(own)
                for name, position, own in (("A", 0, a), ("B", 2, b))
                if own is not None
            ],
            "rules": dict(rules),
        }
        if scenario is not None:
            data["scenarios"] = [{"id": "S", "probability": 1, "vessels": dict(scenario)}]
        return instance_from_data({"format": INSTANCE} | data)

    return make


@pytest.fixture(scope="session")
def side_by_side():
    """Make the best plan of `two_ships()`, with changes to the calls of A and B."""
    from quayplan import Call, Cost, Plan

    def make(a=(), b=(), stages=("baseline", "S")):
        def calls(stage):
            return {
                name: Call(
                    **{"position": at, "start": 0, "cranes": (2, 2), "first_crane": (at + 1,) * 2}
                    | dict(own if stage in stages else ())
                )
                for name, at, own in (("A", 0, a), ("B", 2, b))
            }

        cost = Cost(total=16, baseline=8, recovery=0, scenarios=8)
        return Plan(
            cost=cost, service_level=1, baseline=calls("baseline"), scenarios={"S": calls("S")}
        )

    return make


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli():
    """Run the command in this process."""
    from quayplan.cli import main

    def run(*arguments):
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as end,
        ):
            main([str(argument) for argument in arguments])
        return Outcome(
            end.value.code or 0, out.buffer.getvalue().decode(), err.buffer.getvalue().decode()
        )

    return run
