"""The Python examples in the solver pages run as they are written."""

import re
from pathlib import Path

import pytest

from quayplan.backends.conformance import enumerated_optimum, knapsack
from quayplan.milp import Solver, Status


def run_first_example(page):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    names = {"__name__": "example"}
    exec(re.findall(r"```python\n(.*?)```", text, re.DOTALL)[0], names)
    return names


def test_solving_from_python(capsys):
    run_first_example("solvers.md")
    status, objective, cranes = capsys.readouterr().out.split()
    assert (status, float(objective), cranes) == ("Status.OPTIMAL", pytest.approx(17), "3.0")


def test_the_example_backend():
    [backend] = run_first_example("backends.md")["backends"]()
    program = knapsack(8, 2, 50)
    with Solver(backend) as solver:
        solution = solver.solve(program)
    assert (solution.status, solution.objective) == (Status.OPTIMAL, enumerated_optimum(program))
