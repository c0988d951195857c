"""Fixtures for all tests. A test that takes `solver` runs on every backend."""

import contextlib
import io
import os
import runpy
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.database import DirectoryBasedExampleDatabase

_QUIET = {"deadline": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("ci", max_examples=16, derandomize=True, database=None, **_QUIET)
# A long run draws afresh, so it keeps what fails, and the next one tries that first.
_FAILURES = DirectoryBasedExampleDatabase(Path(__file__).parent / ".hypothesis" / "examples")
_MANY = int(os.environ.get("EXAMPLES", "300"))
settings.register_profile(
    "long", max_examples=_MANY, derandomize=False, database=_FAILURES, print_blob=True, **_QUIET
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "ci"))


@pytest.fixture(autouse=True)
def _no_plan_of_the_search_fails_its_check(monkeypatch):
    """Users get a warning and another plan, which would hide the defect from a test."""
    from quayplan.plugins.methods.search import method

    faults, report = [], method.report_failed_check
    monkeypatch.setattr(
        method, "report_failed_check", lambda run, fault: (faults.append(fault), report(run, fault))
    )
    yield faults
    assert not faults, f"a plan of the search failed its check: {faults[0]}"


@pytest.fixture(scope="session", autouse=True)
def _no_config_was_named_before(tmp_path_factory):
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(params=["highs", "scip", "cbc"])
def solver(request):
    return request.param


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent / "examples"


@pytest.fixture(scope="session")
def series():
    """`benchmarks/series.py`, which makes up a terminal's successive exports."""
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parent / "benchmarks/series.py")))


@pytest.fixture(scope="session")
def two_ships():
    """Make an instance small enough to solve in one's head. `a=None` leaves A out, and so on.

    Unchanged, A and B lie side by side in steps 0-2 with two cranes each, for 8 in each stage.
    A step of delay costs 10, and each section off the preferred position adds a crane-step.
    """
    from quayplan.files.forms import INSTANCE, instance_from_data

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


@pytest.fixture(scope="session")
def port():
    """Make a small instance. A ship is (arrival, workload), with any further fields in a dict."""
    import quayplan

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
def one_tug():
    """A config with a rule that is written as rows: no two ships berth in the same step."""
    from types import SimpleNamespace

    from quayplan import Config, hookimpl

    def add_rows(model, stages):
        for stage in stages:
            for steps in stage.moments():
                model.add(sum(c.starts_at(t) for c in stage.calls for t in steps) <= 1, "the tug")

    return Config(plugins={"tug": SimpleNamespace(add_rows=hookimpl(add_rows))})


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


@pytest.fixture(scope="session")
def true_front():
    """The (level, total) pairs of a micro instance's front, by brute force at every level."""
    from quayplan.testing import brute_force

    def front(instance, floor=None):
        stays = {vessel.expected_end - vessel.expected_start for vessel in instance.vessels}
        delays = range(2 * instance.horizon.total_steps + 1)
        levels = {1 - delay / stay for stay in stays for delay in delays}
        least, points = brute_force(instance, floor), []
        for level in sorted(levels, reverse=True) if least is not None else ():
            cost = brute_force(instance, level)
            if cost is not None and (not points or cost < points[0][1] - 1e-9):
                points.insert(0, (level, cost))
                if cost <= least + 1e-9:
                    break
        return points

    return front


@pytest.fixture(scope="session")
def queue():
    """Three vessels for one berth, where the shorter the stay, the less a delay costs."""
    from quayplan import Horizon, Instance, Scenario, Terminal, Vessel

    def vessel(name, stay, workload, delay_cost):
        times = {"earliest_start": 0, "expected_start": 0, "expected_end": stay, "latest_end": 6}
        work = {"workload": workload, "min_cranes": 1, "max_cranes": 1}
        return Vessel(id=name, length=2, delay_cost=delay_cost, **times, **work)

    rates = {"interference": 1, "deviation_factor": 0, "crane_cost": 1, "setup_cost": 1}
    return Instance(
        terminal=Terminal(sections=2, cranes=1, **rates),
        horizon=Horizon(steps=6),
        vessels=[vessel("A", 1, 1, 1), vessel("B", 2, 1, 5), vessel("C", 4, 1, 30)],
        scenarios=[Scenario(id="S", probability=1)],
    )


@pytest.fixture(scope="session")
def queues(queue):
    """A strategy for instances like `queue`. Unlike most micro instances, they have a trade-off."""
    import attrs
    from hypothesis import strategies as st

    def variant(rng):
        stays, rates = rng.sample([1, 2, 3, 4], 3), rng.sample([0, 1, 5, 5, 30], 3)
        vessels = [
            attrs.evolve(vessel, expected_end=stay, delay_cost=rate, workload=rng.choice([1, 1, 2]))
            for vessel, stay, rate in zip(queue.vessels, stays, rates, strict=True)
        ]
        return attrs.evolve(queue, vessels=vessels)

    return st.randoms(use_true_random=True).map(variant)


@pytest.fixture(scope="session")
def queue_front(true_front, queue):
    return true_front(queue)
