"""The places that it has to run in: without extras, read-only, and in a notebook."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("package", "version"),
    [
        ("highspy", "1.14.0"),
        ("numba", "0.61.0"),
        ("numba", "0.69.0"),
        ("typer", "0.16.0"),
        ("cbcbox", "2.938"),
    ],
)
def test_bad_or_untried_versions_are_excluded(package, version):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    listed = map(Requirement, project["dependencies"] + project["optional-dependencies"]["cbc"])
    everywhere = {needed.name: needed.specifier for needed in listed if not needed.marker}
    assert version not in everywhere[package]


@pytest.mark.parametrize(
    ("modules", "flags", "remedy"),
    [
        (["pyscipopt"], ["--solver", "scip"], "pip install pyscipopt"),
        (["mip", "cbcbox"], ["--solver", "cbc"], "pip install mip==2.0.2 cbcbox==2.937"),
        (["distributed"], ["--cluster", "tcp://127.0.0.1:1"], "pip install distributed"),
    ],
    ids=["scip", "cbc", "cluster"],
)
def test_a_missing_extra_says_how_to_get_it(cli, examples, monkeypatch, modules, flags, remedy):
    for module in modules:
        monkeypatch.setitem(sys.modules, module, None)
    done = cli("solve", examples / "instances" / "tiny-3x1-open.json", *flags)
    assert done.status == 2
    assert remedy in done.err


def test_the_testing_kit_says_how_to_get_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "hypothesis", None)
    monkeypatch.delitem(sys.modules, "quayplan.testing", raising=False)
    with pytest.raises(ImportError, match="the extra `testing`"):
        import quayplan.testing  # noqa: F401


def test_a_numba_without_the_private_parts_is_refused(examples):
    script = (
        "import sys, numba.cpython.unsafe.numbers as numbers; del numbers.trailing_zeros\n"
        "from quayplan.cli import main; main(['solve', sys.argv[1]])"
    )
    command = [sys.executable, "-c", script, examples / "instances" / "tiny-3x1-open.json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("error: numba ")
    assert "install quayplan again" in done.stderr


KERNEL = """
from quayplan import Config
from quayplan.plugins.methods.jit import compiler
from quayplan.solving.run import Run

@compiler.entry
def double(number):
    return 2 * number

run = Run.start(Config(), lambda news: print("compiled " * news.notice, end=""))
compiler.load(double, (1,), "it", run)
print(double(21))
"""


def test_two_first_runs_share_a_cache_though_install_and_home_are_read_only(tmp_path):
    """A file in a folder's place stops root too. The search would take a minute to compile."""
    for name in ("install", "tmp"):
        (tmp_path / name).mkdir()
    for name in ("install/__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "install" / "kernel.py").write_text(KERNEL)
    kept = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    environment = kept | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}

    def start():
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        command = [sys.executable, tmp_path / "install" / "kernel.py"]
        return subprocess.Popen(command, env=environment, **pipes)

    first, second = sorted(process.communicate()[0] for process in (start(), start()))
    assert (first in ("42\n", second), second) == (True, "compiled 42\n")
    assert start().communicate()[0] == "42\n"
    for cut_short in ("*.nbc", "*.nbi"):
        for file in (tmp_path / "tmp").rglob(cut_short):
            file.write_bytes(file.read_bytes()[:40])
        assert [start().communicate()[0] for _ in range(2)] == ["compiled 42\n", "42\n"]


CELLS = [
    "import quayplan; tiny = quayplan.read_instance('instances/tiny-3x1-open.json')",
    # A rule that is defined in the notebook has to reach the other processes.
    """
@quayplan.hookimpl
def add_rows(model, stages):
    model.add(stages[0].calls[0].start >= 2)

import types
config = quayplan.Config(plugins={"mine": types.SimpleNamespace(add_rows=add_rows)})
plan = quayplan.solve(tiny, config, method="exact", runs=2, threads=2).plan
print(plan.status, plan.baseline["V01"].start)
""",
    # The stop button.
    """
import os, signal
press = lambda news: news.cost and os.kill(os.getpid(), signal.SIGINT)
try:
    quayplan.solve(quayplan.generate(), time_limit=600, on_progress=press)
except KeyboardInterrupt:
    print("interrupted")
""",
    "print(quayplan.solve(tiny).plan.cost.total)",
]


@pytest.mark.slow
def test_it_runs_in_a_notebook(examples):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": examples}}).execute()
    printed = "".join(output.text for cell in notebook.cells for output in cell.outputs)
    assert printed == "optimal 2\ninterrupted\n9320.0\n"
