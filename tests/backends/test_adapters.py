"""What is particular to the three built-in backends."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import module_from_spec, spec_from_file_location

import pytest

from quayplan.backends.samples import enumerated_optimum, knapsack, market_split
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
