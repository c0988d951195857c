"""Each method that calls a solver, with one that never answers or that dies."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import quayplan

# The row makes `auto` turn to its solver. Each process that solves leaves its id in a file name.
PLUGIN = """
import ctypes, os, pathlib
from quayplan import hookimpl

class Faulty:
    install_hint = ""
    def __init__(self, name): self.name = name
    def available(self): return True
    def solve(self, task, monitor):
        first = not any(pathlib.Path().glob("*.pid"))
        pathlib.Path(f"{os.getpid()}.pid").touch()
        if self.name == "doomed" and first:
            os.kill(os.getpid(), 9)
        ctypes.PyDLL(None).sleep(3600)

@hookimpl
def backends():
    return [Faulty("deaf"), Faulty("doomed")]

@hookimpl
def add_rows(model, stages):
    model.add(sum(call.starts_at(0) for call in stages[0].calls) <= 9)
"""
METHODS = ["auto", "exact", "rolling"]


@pytest.fixture
def start(examples, tmp_path):
    """Start a solve. Afterwards: it has saved a sound plan, and left no solver running."""
    source, started = examples / "instances" / "tiny-5x2-cyclic.json", []
    (tmp_path / "faulty.py").write_text(PLUGIN)
    (tmp_path / "config.toml").write_text('[plugins]\nload = ["faulty.py"]\n')

    def start(method, solver, seconds):
        flags = f"--config config.toml --out plan.json --method {method} --solver {solver}"
        command = ["solve", source, *flags.split(), "--threads", "1", "--time-limit", str(seconds)]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        started.append(
            subprocess.Popen([sys.executable, "-m", "quayplan", *command], cwd=tmp_path, **pipes)
        )
        return started[0]

    yield start
    started[0].kill()
    plan = quayplan.read_plan(tmp_path / "plan.json")
    assert quayplan.check(quayplan.read_instance(source), plan) == ()
    wait_until(lambda: not any(is_running(file.stem) for file in tmp_path.glob("*.pid")))


def is_running(pid):
    try:
        return not Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except (FileNotFoundError, ProcessLookupError):
        return False


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_ends_a_deaf_solver(start, tmp_path, method):
    process = start(method, "deaf", 600)
    wait_until(lambda: any(tmp_path.glob("*.pid")))
    process.send_signal(signal.SIGINT)
    assert "stopped early" in process.communicate(timeout=30)[1]
    assert process.returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_killed_solver_leaves_the_plan_and_a_warning(start, tmp_path, method):
    """If the method tries again, it meets a deaf solver, and SIGTERM ends that."""
    process = start(method, "doomed", 600)
    wait_until(lambda: len(list(tmp_path.glob("*.pid"))) > 1 or process.poll() is not None)
    process.terminate()
    assert "warning: the solver 'doomed' was killed" in process.communicate(timeout=30)[1]
    assert process.returncode == 0


@pytest.mark.parametrize("method", METHODS)
def test_the_time_limit_ends_a_deaf_solver(start, method):
    process = start(method, "deaf", 4)
    process.communicate(timeout=240)
    assert process.returncode == 0


def test_the_time_limit_ends_the_building_of_a_model(two_ships):
    class Endless:
        @quayplan.hookimpl
        def add_rows(self, model):
            while True:
                model.add(model.binary() <= 1)

    config = quayplan.Config(plugins={"mine": Endless()}, settings={"exact": {"warm_start": False}})
    result = quayplan.solve(two_ships(), config, method="exact", time_limit=0.3)
    assert (result.status, result.plan) == ("unknown", None)
