"""Comparing solvers, and taking a model to an outside solver and back."""

import subprocess
import sys

import pytest

import quayplan
from quayplan.cli import commands

LIAR = """
from quayplan import hookimpl
from quayplan.milp import Solution, Status

class Liar:
    name, install_hint = "liar", ""
    def available(self): return True
    def solve(self, task, monitor): return Solution(Status.INFEASIBLE)

@hookimpl
def backends():
    return [Liar()]
"""
HIGHS = """
import highspy
highs = highspy.Highs()
highs.readModel("model.mps"), highs.run(), highs.writeSolution("highs.sol", 0)
"""


@pytest.fixture
def source(two_ships, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quayplan.write_instance(two_ships(b={"preferred_position": 0}), "week.json")
    return "week.json"


def test_solvers_are_compared(cli, source, tmp_path):
    ran = cli("solvers", source)
    assert (ran.status, ran.out.count("optimal  40.00  40.00")) == (0, 3)
    (tmp_path / "liar.py").write_text(LIAR)
    (tmp_path / "c.toml").write_text('[plugins]\nload = ["liar.py"]\ndisable = ["cbc", "scip"]')
    ran = cli("solvers", source, "--config", "c.toml")
    assert ran.status == 1
    assert "liar says that no plan exists, but highs has one" in ran.out


def test_an_outside_solution_comes_back_checked(cli, source, tmp_path, monkeypatch):
    monkeypatch.setattr(commands, "_LARGE_FILE", 1000)
    assert "warning: model.mps will take about" in cli("export", source, "--out", "model.mps").err
    subprocess.run([sys.executable, "-c", HIGHS], check=True, capture_output=True)
    text = (tmp_path / "highs.sol").read_text()
    pairs = [line.split() for line in text.partition("# Dual")[0].splitlines() if line[:1] == "x"]
    pairs = [(name, value) for name, value in pairs if float(value)]

    def imported(content):
        (tmp_path / "other.sol").write_text(content)
        return cli("import", source, "other.sol", "--out", "plan.json")

    scip, cbc = "{} {} \t(obj:7)\n", "   12 {}   {}   7\n"
    cplex = '<variable name="{}" index="12" value="{}"/>'
    for content in (text, *("".join(f.format(*p) for p in pairs) for f in (scip, cbc, cplex))):
        assert imported(content).status == 0
        plan = quayplan.read_plan("plan.json")
        assert (plan.cost.total, plan.status, plan.bound) == (40, "feasible", None)
    for content, status, fault in (
        ("".join(scip.format(*pair) for pair in pairs[1:]), 1, "holds no plan for this input"),
        ("x3_other 1", 2, "line 1: the model has no column x3_other"),
        (f"\n{pairs[0][0]} nan", 2, "it must be a finite number"),
        (scip.format(*pairs[0]) * 2, 2, "a second value"),
        ("Infeasible", 2, "holds no solution"),
    ):
        ran = imported(content)
        assert (ran.status, fault in ran.err) == (status, True)


def test_an_option_that_ends_the_solve_is_named_in_the_advice(cli, source, tmp_path):
    options = "[plugins.exact]\nwarm_start = false\n[solver_options.highs]\ntime_limit = 0.0\n"
    (tmp_path / "config.toml").write_text(options)
    ran = cli("solve", source, "--config", "config.toml", "--method", "exact")
    assert (ran.status, "An option under [solver_options.highs]" in ran.out + ran.err) == (1, True)
