"""Local processes and Dask behave alike."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time

import attrs
import pytest

import quayplan
from quayplan import Config, InputError, SolverError
from quayplan.plugins.front import pareto
from quayplan.solving.run import Run
from quayplan.workers.executor import open_executor


def answers(config, function, jobs, run=None):
    with open_executor(config) as executor:
        return dict(executor.map(function, jobs, run or Run.start(config)))


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_answers_warnings_and_errors_come_back(config):
    def square(number, run):
        run.warn("mind the step")
        if number < 0:
            raise InputError("no negative numbers")
        return number**2, os.getpid(), run.config.solve.threads

    run = Run.start(config)
    with open_executor(config) as executor:
        found = dict(executor.map(square, range(6), run))
        with pytest.raises(InputError, match="no negative"):
            list(executor.map(square, [-1], run))
    assert [found[n][::2] for n in range(6)] == [(n * n, 1) for n in range(6)]
    assert os.getpid() not in {pid for _, pid, _ in found.values()}
    assert run.warnings == ("mind the step",)


def test_a_stop_gets_the_best_so_far_and_drops_the_rest(config, tmp_path):
    def work(job, run):
        (tmp_path / str(job)).touch()
        while job == 1 and not (tmp_path / "done").exists():
            time.sleep(0.05)
        return run.stop.wait(60)

    def stop_when_begun():
        wait_for(lambda: len(list(tmp_path.iterdir())) == 2)
        run.stop.set()

    run = Run.start(config)
    threading.Thread(target=stop_when_begun).start()
    assert answers(config, work, range(5), run) == {0: True}
    (tmp_path / "done").touch()


def test_jobs_know_the_deadline_and_none_starts_after_it(config):
    run = Run.start(config)
    assert 0 < answers(config, lambda _, run: run.remaining, [0], run.lasting(30))[0] <= 30
    assert answers(config, lambda job, _: job, [0], run.lasting(0)) == {}


KILLER = """
import os, signal
from quayplan import hookimpl

@hookimpl
def restrict(choices, config):
    choices.may_start[0, 0] = False
    if os.getpid() != {parent} and config.solve.threads and not os.path.exists({mark!r}):
        open({mark!r}, "w").close()
        os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.mark.slow
def test_a_killed_worker_changes_no_result(config, queue, tmp_path):
    mark, file = tmp_path / "killed", tmp_path / "killer.py"
    file.write_text(KILLER.format(parent=os.getpid(), mark=str(mark)))
    config = attrs.evolve(config, load=[str(file)]).overridden(method="search", iterations=2000)
    here = attrs.evolve(config, solve=attrs.evolve(config.solve, cluster=None, threads=1))
    front = pareto(queue, config)
    assert mark.exists()
    assert len(front.plans) > 1
    assert front == pareto(queue, here)
    assert all(plan.baseline["A"].start for plan in front.plans)


def test_the_best_of_several_seeds_wins_wherever_they_run(config, examples):
    instance = quayplan.read_instance(examples / "instances/week-20x0.json")
    flags = {"method": "search", "iterations": 100}
    singles = [quayplan.solve(instance, seed=7 + n, threads=1, **flags).plan for n in range(3)]
    assert len({plan.cost.total for plan in singles}) > 1
    best = quayplan.solve(instance, config, seed=7, runs=3, **flags).plan
    assert best == min(singles, key=lambda plan: plan.cost.total)


def test_plugins_reach_a_worker_that_cannot_see_their_files(config, queue, tmp_path):
    class Late:
        @quayplan.hookimpl
        def restrict(self, choices):
            choices.earliest_start[0, 0] = 2

    file = tmp_path / "later.py"
    file.write_text(
        "import quayplan\n@quayplan.hookimpl\n"
        "def restrict(choices):\n    choices.earliest_start[0, 1] = 3\n"
    )

    def earliest(instance, run):
        from quayplan.solving.problem import Problem

        file.unlink()
        return Problem.build(instance, run.config).choices.earliest_start[0].tolist()

    config = attrs.evolve(config, load=[str(file)], plugins={"late": Late()})
    assert answers(config, earliest, [queue]) == {0: [2, 3, 0]}


def test_a_job_that_kills_every_worker_is_an_error():
    with pytest.raises(SolverError, match="lost its worker 3 times"):
        answers(Config().overridden(threads=2), lambda *_: os._exit(1), [0])


def test_a_front_outlives_its_workers(queue):
    parent = os.getpid()

    class Fatal:
        @quayplan.hookimpl
        def restrict(self):
            if os.getpid() != parent:
                os._exit(1)

    front = pareto(queue, Config(plugins={"fatal": Fatal()}), method="rolling", threads=2)
    assert (len(front.plans), front.exact) == (1, False)
    assert "cut short" in front.warnings[-1]


def test_what_cannot_be_sent_is_explained():
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        answers(Config().overridden(threads=2), lambda job, _: job, [threading.Lock()])


SCRIPT = """
import os, sys, time
from pathlib import Path
from quayplan import Config
from quayplan.workers.executor import open_executor
from quayplan.solving.run import Run

def work(folder, run):
    Path(folder, str(os.getpid())).touch()
    time.sleep(120)

config = Config().overridden(threads=2)
with open_executor(config) as executor:
    list(executor.map(work, [sys.argv[1]] * 2, Run.start(config)))
"""


def test_a_script_needs_no_guard_and_leaves_no_orphans(tmp_path):
    import psutil

    def gone(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    script, folder = tmp_path / "script.py", tmp_path / "workers"
    script.write_text(SCRIPT)
    folder.mkdir()
    with subprocess.Popen([sys.executable, script, folder]) as parent:
        try:
            wait_for(lambda: len(list(folder.iterdir())) == 2)
        finally:
            parent.send_signal(signal.SIGKILL)
    wait_for(lambda: all(gone(int(file.name)) for file in folder.iterdir()))


def test_an_address_where_nobody_listens_is_bad_input(cli, examples):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        source = examples / "instances/tiny-3x1-open.json"
        status, _, errors = cli("solve", source, "--method", "rolling", "--cluster", address)
    assert status == 2
    assert f"no Dask scheduler answers at '{address}'" in errors


@pytest.mark.parametrize("address", ["", "slurm://queue"])
def test_an_address_that_no_plugin_knows_is_refused(address):
    with pytest.raises(InputError, match="no active plugin can reach"):
        answers(Config().overridden(cluster=address), print, [])


def test_a_busy_cluster_leaves_the_work_to_this_machine(scheduler, queue, tmp_path):
    from distributed import Client

    def occupy(name):
        (tmp_path / name).touch()
        while not (tmp_path / "done").exists():
            time.sleep(0.02)

    scheduler.wait_for_workers(2)
    with Client(scheduler, set_as_default=False) as client:
        busy = [client.submit(occupy, str(n), workers=[w]) for n, w in enumerate(client.nthreads())]
        try:
            wait_for(lambda: len(list(tmp_path.iterdir())) == 2)
            result = quayplan.solve(queue, cluster=scheduler.scheduler_address, method="exact")
        finally:
            (tmp_path / "done").touch()
            client.gather(busy)
    assert result.status == "optimal"
    assert "no free worker" in result.warnings[0]


def test_an_interrupted_batch_leaves_no_event_behind(scheduler):
    config = Config().overridden(cluster=scheduler.scheduler_address)
    events = scheduler.scheduler.extensions["events"]._events
    before = set(events)  # a killed worker cannot clear its own
    answers(config, lambda _, run: run.stop.wait(60), [0, 1], Run.start(config).lasting(0.5))
    wait_for(lambda: set(events) <= before)
