"""What is particular to the three built-in backends."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import module_from_spec, spec_from_file_location
from math import inf

import pytest

from quayplan.backends.cbc import Cbc
from quayplan.backends.conformance import enumerated_optimum, knapsack, market_split
from quayplan.backends.highs import Highs
from quayplan.backends.scip import Scip
from quayplan.errors import InputError
from quayplan.milp import Solver, SolverOptions, Status

NODE_LIMITS = {"highs": "mip_max_nodes", "scip": "limits/nodes", "cbc": "maxNodes"}
SWITCHES = {
    "highs": {"mip_detect_symmetry": False, "presolve": "off", "mip_heuristic_effort": 0},
    "scip": {"lp/presolving": False, "lp/pricing": "s", "limits/absgap": 0},
    "cbc": {"preprocess": False, "cuts": "root", "allowableGap": 0},
}


def test_native_options_reach_the_solver(backend):
    options = SolverOptions(40, native={NODE_LIMITS[backend.name]: 1} | SWITCHES[backend.name])
    began = time.monotonic()
    with Solver(backend) as solver:
        solution = solver.solve(market_split(slack=True)[0], options)
    assert time.monotonic() - began < 30  # so the node limit ended it
    assert (solution.status, solution.warning) == (Status.FEASIBLE, None)


@pytest.mark.parametrize("value", ["many", -5, 2.5, [1]])
def test_a_bad_native_value_is_named(backend, value):
    name = NODE_LIMITS[backend.name]
    with Solver(backend) as solver, pytest.raises(InputError, match=name):
        solver.solve(knapsack(4, 1), SolverOptions(native={name: value}))


@pytest.mark.parametrize(
    ("adapter", "name", "value"),
    [
        (Cbc, "cutoff", -1e6),
        (Cbc, "cuto", -1e6),
        (Cbc, "maximize", True),
        (Highs, "solve_relaxation", True),
        (Highs, "user_objective_scale", -3),
    ],
)
def test_options_that_would_falsify_a_proof_are_refused(adapter, name, value):
    with Solver(adapter()) as solver, pytest.raises(InputError, match=f"{name}.*falsify"):
        solver.solve(knapsack(4, 1), SolverOptions(native={name: value}))


@pytest.mark.parametrize(
    ("adapter", "name", "value"),
    [
        (Cbc, "fixOnDj", 0.001),
        (Cbc, "tightenFactor", 0.001),
        (Highs, "dual_feasibility_tolerance", 1e3),
        (Scip, "constraints/countsols/active", True),
    ],
)
def test_no_proof_is_taken_under_an_option_that_may_not_be_safe(adapter, name, value):
    bounds = set()
    with Solver(adapter()) as solver:
        options = SolverOptions(5, native={name: value})
        found = solver.solve(knapsack(8, 1), options, on_progress=lambda _, b: bounds.add(b))
    assert found.status in (Status.FEASIBLE, Status.UNKNOWN)
    assert ({found.bound, *bounds}, name in found.warning) == ({None}, True)


@pytest.mark.parametrize("native", [{"sec": 0.3}, {"ratioGap": 1.0}, {"allowableGap": 1e6}])
def test_cbcs_own_limits_end_its_search(native):
    began = time.monotonic()
    with Solver(Cbc()) as solver:
        found = solver.solve(market_split(slack=True)[0], SolverOptions(60, native=native))
    assert time.monotonic() - began < 50  # so the option ended it
    assert (found.status, found.warning) == (Status.FEASIBLE, None)
    assert found.bound is None or found.bound < found.objective


@pytest.mark.parametrize(
    ("adapter", "program", "options"),
    [
        (Scip, knapsack(14, 4), SolverOptions(native={"limits/primal": -5000.0})),
        (Cbc, market_split(slack=True)[0], SolverOptions(native={"seconds": 0.3})),
    ],
    ids=["scip", "cbc"],
)
def test_a_stopped_adapter_tells_of_no_bound_that_is_only_its_incumbent(adapter, program, options):
    class Witness(adapter):
        def solve(self, task, monitor):
            bounds = []
            monitor.report = lambda bound=None, **news: bounds.append(bound)
            answer = super().solve(task, monitor)
            bounds = [bound for bound in (*bounds, answer.bound) if bound is not None]
            best = inf if answer.values is None else task.program.objective(answer.values)
            assert max(bounds, default=-inf) < best - 1
            return answer

    with Solver(Witness()) as solver:
        assert solver.solve(program, options).warning is None


def test_the_start_reaches_the_solver(backend):
    program, planted = market_split(slack=True)
    began = time.monotonic()
    with Solver(backend) as solver:
        assert solver.solve(program, SolverOptions(40), start=planted).status is Status.OPTIMAL
    assert time.monotonic() - began < 30  # left to itself, it searches until the limit


def test_threads_solve_side_by_side(backend):
    def optimum(program):
        with Solver(backend) as solver:
            return solver.solve(program).objective

    programs = [knapsack(items, 2) for items in range(4, 12)]
    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(optimum, programs))
    assert found == [enumerated_optimum(program) for program in programs]


def test_importing_and_probing_load_no_solver():
    script = (
        "import sys; from quayplan.backends import cbc, highs, scip\n"
        "[module.backends()[0].available() for module in (cbc, highs, scip)]\n"
        "print(*{'scipy', 'highspy', 'pyscipopt', 'mip'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_a_backend_loaded_from_a_file_reaches_its_process(tmp_path, monkeypatch):
    path = tmp_path / "my_backend.py"
    path.write_text("from quayplan.backends.highs import Highs\nclass Mine(Highs): pass")
    spec = spec_from_file_location("a_made_up_name", path)
    module = module_from_spec(spec)
    monkeypatch.setitem(sys.modules, spec.name, module)
    spec.loader.exec_module(module)
    with Solver(module.Mine()) as solver:
        assert solver.solve(knapsack(4, 1)).status is Status.OPTIMAL
