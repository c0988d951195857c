"""What stands between a fault elsewhere and a false claim or a lost file."""

import subprocess
import sys
from math import inf
from types import SimpleNamespace

import attrs
import pytest

import quayplan
from quayplan import Config, InputError, SolverError, hookimpl
from quayplan.checking.plans import schedule_of
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import Outcome
from quayplan.solving.outcome import final_plan
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run


def with_method(minimise):
    method = SimpleNamespace(name="mine", prepare=lambda problem, run: None, minimise=minimise)
    plugin = SimpleNamespace(methods=hookimpl(lambda: [method]))
    return Config(plugins={"mine": plugin}).overridden(method="mine")


@pytest.mark.parametrize("bound", [17, inf])
def test_a_methods_false_bound_is_withdrawn(two_ships, side_by_side, bound):
    config = with_method(lambda best, run: best.prove(bound))
    result = quayplan.solve(two_ships(), config, initial=side_by_side())
    assert (result.status, result.plan.bound) == ("feasible", None)
    assert "withdrawn" in result.warnings[0]


@pytest.mark.parametrize(("own", "outcomes"), [(inf, 0), (0, 17)])
def test_a_false_bound_from_elsewhere_is_withdrawn(two_ships, side_by_side, own, outcomes):
    best, run = Incumbent(Problem.build(two_ships(), Config())), Run.start(Config())
    best.offer(schedule_of(two_ships(), side_by_side()))
    best.prove(own)
    plan = final_plan(Outcome(best, proven=True, bound=outcomes), run)
    assert (plan.status, plan.bound) == ("feasible", None)
    assert "withdrawn" in run.warnings[0]


@pytest.mark.parametrize(("share", "status"), [(1 - 9e-7, "optimal"), (1 - 2e-6, "feasible")])
def test_only_an_optimal_plan_shows_no_gap(two_ships, side_by_side, share, status):
    total = side_by_side().cost.total
    config = with_method(lambda best, run: best.prove(share * total))
    plan = quayplan.solve(two_ships(), config, initial=side_by_side()).plan
    assert (plan.status, plan.bound) == (status, total if status == "optimal" else share * total)


def test_a_solver_that_cannot_start_leaves_the_best_plan(two_ships, side_by_side):
    def fail(best, run):
        raise SolverError("no process")

    result = quayplan.solve(two_ships(), with_method(fail), initial=side_by_side())
    assert result.plan.cost.total == 16
    assert "no process" in result.warnings[0]
    with pytest.raises(SolverError):
        quayplan.solve(two_ships(), with_method(fail))


def test_a_bad_native_option_is_refused_though_no_solver_is_needed(two_ships):
    config = attrs.evolve(with_method(None), solver_options={"highs": {"presolv": "off"}})
    with pytest.raises(InputError, match="did you mean 'presolve'"):
        quayplan.solve(two_ships(), config)


def test_a_writer_that_fails_does_not_take_the_other_outputs(cli, two_ships, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quayplan.write_instance(two_ships(), "week.json")
    (tmp_path / "config.toml").write_text('[plugins]\nload = ["broken.py"]\n')
    (tmp_path / "broken.py").write_text(
        "from quayplan import hookimpl\n"
        "from quayplan.solving.result import Writer\n"
        "writers = hookimpl(lambda: [Writer(('.edi',), lambda result, path: 1 / 0)])\n"
    )
    outputs = ["--out", "plan.edi", "--out", "plan.json"]
    done = cli("solve", "week.json", "--config", "config.toml", "--method", "fcfs", *outputs)
    assert (done.status, quayplan.read_plan("plan.json").cost.total) == (2, 16)
    assert "'broken' failed" in done.err
    assert "Total cost" in done.out


def test_a_write_protected_file_and_a_loop_of_links_are_refused(cli, examples, tmp_path):
    kept, loop = tmp_path / "kept.json", tmp_path / "loop.json"
    kept.write_text("old")
    kept.chmod(0o444)
    loop.symlink_to(loop)
    for out in (kept, loop):
        done = cli("convert", examples / "instances" / "tiny-3x1-open.json", "--out", out)
        assert done.status == 2
        assert "cannot be written" in done.err
    assert kept.read_text() == "old"


def test_writing_to_standard_output_keeps_the_file_behind_it(tmp_path):
    log = tmp_path / "log"
    log.write_text("old\n")
    script = "from quayplan.files import disk; disk.write_file('/dev/stdout', 'new')"
    with log.open("a") as stream:
        subprocess.run([sys.executable, "-c", script], stdout=stream, check=True)
    assert log.read_text() == "old\nnew"


@pytest.mark.parametrize("name", ["~nobody-here/rule.py", "ru\0le.py"])
def test_an_impossible_file_name_in_a_config_is_bad_input(two_ships, name):
    with pytest.raises(InputError, match=r"le\.py"):
        quayplan.solve(two_ships(), Config(load=[name]))
