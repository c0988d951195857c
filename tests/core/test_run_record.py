"""A plan says what found it, what proved its bound, and how often the solver ran."""

import pytest

import quayplan
from quayplan.milp import Solution, Status

ALONE = {"exact": {"warm_start": False}}


@pytest.fixture
def tiny(examples):
    return quayplan.read_instance(examples / "instances" / "tiny-3x1-open.json")


@pytest.mark.parametrize("runs", [1, 2])
def test_a_solver_that_does_it_all_is_counted(tiny, runs, tmp_path):
    config = quayplan.Config(settings=ALONE)
    result = quayplan.solve(tiny, config, method="exact", seed=4, runs=runs, threads=runs)
    run = result.plan.run
    assert (run.method, run.found_by, run.proved_by, run.seed) == ("exact", "milp", "milp", 4)
    assert (run.solver, 1 <= run.solver_calls <= runs) == ("highs", True)
    assert result.solver_seconds > 0
    assert "The solver highs was called" in str(result)
    quayplan.write_plan(result.plan, tmp_path / "plan.json")
    assert quayplan.read_plan(tmp_path / "plan.json").run == run


def test_a_solver_that_is_never_needed_is_said_to_be(tiny):
    result = quayplan.solve(tiny, method="search", iterations=500, threads=1)
    run = result.plan.run
    assert (run.proved_by, run.solver_calls, result.solver_seconds) == (None, 0, 0)
    assert run.found_by in ("search", "construction")
    assert "The solver highs was never needed" in str(result)


@pytest.mark.parametrize("raises", [True, False])
def test_a_solvers_refusal_is_the_final_advice(tiny, raises):
    class Limited:
        name, install_hint = "limited", ""

        def available(self):
            return True

        def solve(self, task, monitor):
            if raises:
                raise RuntimeError("too large for this licence")
            return Solution(Status.UNKNOWN, warning="too large for this licence")

        @quayplan.hookimpl
        def backends(self):
            return [self]

    config = quayplan.Config(plugins={"mine": Limited()}, settings=ALONE)
    result = quayplan.solve(tiny, config, method="exact", solver="limited", threads=1)
    assert "too large for this licence" in result.reason
    assert "--time-limit" not in result.reason
