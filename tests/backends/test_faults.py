"""Solver processes that overrun, die, print or lose their parent."""

import ctypes
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import numpy as np
import pytest

from quayplan.backends.conformance import knapsack, market_split
from quayplan.errors import SolverError
from quayplan.milp import Solution, Solver, SolverOptions, Status
from quayplan.milp.process import remote

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and /proc")

PROGRAM = knapsack(4, 1)


@attrs.frozen
class Faulty:
    """Reports a solution, with minus its process id as the bound, and then does `fault`."""

    fault: object
    name = "faulty"
    install_hint = "pip install faulty"

    def available(self):
        return True

    def solve(self, task, monitor):
        monitor.report(values=np.zeros(task.program.num_columns), bound=-os.getpid())
        if task.options.seed:
            self.fault()
        return Solution(Status.UNKNOWN)


def hold_the_gil():
    ctypes.PyDLL(None).sleep(60)


def exhaust_memory():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
    bytearray(2**32)


def segfault():
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    ctypes.string_at(0)


def process_of(solver):
    return -int(solver.solve(PROGRAM).bound)


def ends_soon(pid):
    for _ in range(3000):
        try:
            is_dead = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
            # Its other threads go a moment later, and only then can it be reaped.
            if is_dead and len([*Path(f"/proc/{pid}/task").iterdir()]) == 1:
                return True
        except (FileNotFoundError, ProcessLookupError):
            return True
        time.sleep(0.01)
    return False


@pytest.mark.parametrize(
    ("fault", "warning"),
    [
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "was killed"),
        (segfault, "crashed"),
        (exhaust_memory, "out of memory"),
        (lambda: sys.exit(3), "exited with code 3"),
        (lambda: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_dying_solver_leaves_its_best_and_is_replaced(fault, warning):
    with Solver(Faulty(fault)) as solver:
        solution = solver.solve(PROGRAM, SolverOptions(time_limit=20, seed=1))
        assert (solution.status, solution.objective) == (Status.FEASIBLE, 0)
        assert warning in solution.warning
        assert ends_soon(-int(solution.bound))
        assert solver.solve(PROGRAM).warning is None


@pytest.mark.parametrize("by", ["time limit", "stop"])
def test_a_deaf_solver_is_killed(by):
    stop = threading.Event()
    with Solver(Faulty(hold_the_gil)) as solver:
        child = process_of(solver)
        if by == "stop":
            ending = {"stop": stop, "on_progress": lambda *figures: stop.set()}
            solution = solver.solve(PROGRAM, SolverOptions(seed=1), **ending)
        else:
            solution = solver.solve(PROGRAM, SolverOptions(time_limit=1, seed=1))
        # A solver that had been waited for would be alive, for the next solve.
        assert (solution.status, solution.objective) == (Status.FEASIBLE, 0)
        assert ends_soon(child)


def test_the_limit_holds_when_the_child_does_not_read():
    with Solver(Faulty(None)) as solver:
        child, larger_than_a_pipe = process_of(solver), knapsack(1000, 20)
        os.kill(child, signal.SIGSTOP)
        assert solver.solve(larger_than_a_pipe, SolverOptions(0.1)).status is Status.UNKNOWN
        assert ends_soon(child)


def test_keyboard_interrupt_kills_the_child_and_keeps_the_best():
    def interrupt(objective, bound):
        signal.default_int_handler(signal.SIGINT, None)

    with Solver(Faulty(hold_the_gil)) as solver:
        child = process_of(solver)
        with pytest.raises(KeyboardInterrupt):
            solver.solve(PROGRAM, SolverOptions(seed=1), on_progress=interrupt)
        assert solver.latest.objective == 0
        assert ends_soon(child)


def test_a_child_is_reused_ignores_sigint_and_may_die_while_idle():
    with ThreadPoolExecutor(1) as thread, Solver(Faulty(None)) as solver:
        child = thread.submit(process_of, solver).result()
    os.kill(child, signal.SIGINT)
    with Solver(Faulty(None)) as solver:
        assert process_of(solver) == child
    os.kill(child, signal.SIGKILL)
    assert ends_soon(child)
    with Solver(Faulty(None)) as solver:
        assert solver.solve(PROGRAM).warning is None


def test_a_broken_install_says_how_to_mend_it():
    broken = Faulty(lambda: __import__("no_such_binding"))
    with Solver(broken) as solver, pytest.raises(SolverError, match="pip install faulty"):
        solver.solve(PROGRAM, SolverOptions(seed=1))


def test_a_backend_that_cannot_be_pickled_is_explained():
    with Solver(Faulty(threading.Lock())) as solver, pytest.raises(SolverError, match="plain"):
        solver.solve(PROGRAM)


def test_a_child_that_cannot_start_is_explained(tmp_path, monkeypatch):
    class Fresh(Faulty):
        name = "not in the pool"

    (tmp_path / "scipy.py").write_text("raise ImportError('half installed')")
    monkeypatch.syspath_prepend(tmp_path)
    with Solver(Fresh(None)) as solver, pytest.raises(SolverError, match="half installed"):
        solver.solve(PROGRAM)


def test_a_solver_that_holds_back_a_solution_is_given_time_to_return_it():
    class Polite(Faulty):
        def solve(self, task, monitor):
            monitor.report(objective=0)
            while not monitor.stop_requested:
                time.sleep(0.001)
            time.sleep(0.4)  # the fault itself: it answers after a silent solver would be killed
            return Solution(Status.FEASIBLE, np.zeros(4))

    stop = threading.Event()
    with Solver(Polite(None)) as solver:
        solution = solver.solve(PROGRAM, stop=stop, on_progress=lambda *figures: stop.set())
    assert (solution.status, solution.objective) == (Status.FEASIBLE, 0)


def test_a_real_solver_that_is_killed_leaves_what_it_streamed(backend):
    class Doomed(type(backend)):
        def solve(self, task, monitor):
            report = monitor.report

            def report_and_die(**news):
                report(**news)
                if news.keys() & {"values", "objective"}:
                    os.kill(os.getpid(), signal.SIGKILL)

            monitor.report = report_and_die
            return super().solve(task, monitor)

    with Solver(Doomed()) as solver:
        solution = solver.solve(market_split(slack=True)[0], SolverOptions(20))
    assert "was killed" in solution.warning
    assert solution.status is (Status.UNKNOWN if backend.name == "cbc" else Status.FEASIBLE)


SCRIPT = """
    import ctypes, os, sys
    from quayplan.backends.conformance import knapsack
    from quayplan.milp import Solution, Solver, SolverOptions, Status

    class Noisy:
        name, install_hint = "noisy", ""
        def available(self): return True
        def solve(self, task, monitor):
            print("from Python", flush=True)
            os.write(1, b"from C"), os.write(2, b"from C")
            monitor.report(bound=os.getpid())
            ctypes.PyDLL(None).sleep(task.options.seed)
            return Solution(Status.UNKNOWN)

    def solve(seconds):
        with Solver(Noisy()) as solver:
            show = lambda objective, bound: print(int(bound), flush=True)
            solver.solve(knapsack(4, 1), SolverOptions(seed=seconds), on_progress=show)
"""


def start_script(tmp_path, ending):
    """A script with no `__main__` guard, which prints the id of each process that solves."""
    script = tmp_path / "script.py"
    script.write_text(textwrap.dedent(SCRIPT) + ending)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen([sys.executable, "-X", "dev", script], **pipes)


def test_no_orphan_when_the_parent_is_killed(tmp_path):
    with start_script(tmp_path, "solve(60)") as parent:
        child = int(parent.stdout.readline())
        parent.kill()
    assert ends_soon(child)


def test_a_script_is_silent_and_leaves_no_process(tmp_path):
    with start_script(tmp_path, "solve(0)") as parent:
        printed = parent.communicate(timeout=60)[0]
    assert printed.strip().isdigit(), printed
    assert ends_soon(int(printed))


def test_a_fork_gets_its_own_child(tmp_path):
    ending = "solve(0)\nif not os.fork(): solve(0); sys.exit()\nos.wait(); solve(0)"
    with start_script(tmp_path, ending) as parent:
        lines = parent.communicate(timeout=60)[0].splitlines()
    before, forked, after = (line for line in lines if line.isdigit())
    assert before == after != forked


def test_a_signal_that_outlasts_a_poll_does_not_hang_it():
    process, ticks = remote.take("silent"), []

    def tick(*_):
        ticks.append(time.sleep(0.2))
        assert len(ticks) == 1

    handler = signal.signal(signal.SIGALRM, tick)
    signal.setitimer(signal.ITIMER_REAL, 0.02, 20)
    try:
        assert process.receive(0.1) is None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
        process.end()
