"""Real processes: signals, full disks, and runs side by side."""

import errno
import json
import os
import pty
import resource
import select
import signal
import subprocess
import sys
import time

import pytest

import quayplan

COMMAND = [sys.executable, "-m", "quayplan"]


@pytest.fixture
def week(examples):
    return examples / "instances" / "week-20x10.json"


@pytest.fixture
def tiny(examples):
    return examples / "instances" / "tiny-3x1-open.json"


def read_until(terminal, wanted, seconds=240):
    seen, deadline = b"", time.monotonic() + seconds
    while wanted not in seen and time.monotonic() < deadline:
        if select.select([terminal], [], [], 0.2)[0]:
            seen += os.read(terminal, 4096)
    assert wanted in seen, seen[-500:]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "method", "showing"),
    [
        (signal.SIGINT, "auto", b"gap"),
        (signal.SIGTERM, "search", b"cost"),
        (signal.SIGINT, "exact", b"solving with"),
    ],
)
def test_a_signal_stops_the_solve_and_saves_the_best_plan(
    examples, tmp_path, number, method, showing
):
    source, out = examples / "instances" / "small-10x3.json", tmp_path / "plan.json"
    terminal, theirs = pty.openpty()
    command = [*COMMAND, "solve", source, "--method", method, "--time-limit", "300", "--out", out]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, env=environment, start_new_session=True
    ) as process:
        try:
            read_until(terminal, showing)
            os.killpg(process.pid, number)
            read_until(terminal, b"stopped early", seconds=20)
            assert process.wait(20) == 0
        finally:
            process.kill()
    assert not quayplan.check(quayplan.read_instance(source), quayplan.read_plan(out))


def test_a_saved_plan_is_carried_on_from(cli, week, tmp_path):
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    cli("solve", week, "--iterations", 60_000, "--out", first)
    cli("solve", week, "--iterations", 1, "--out", second)
    alone = quayplan.read_plan(second).cost.total
    cli("solve", week, "--iterations", 1, "--initial", first, "--out", second)
    assert quayplan.read_plan(second).cost.total <= quayplan.read_plan(first).cost.total < alone


def test_a_plan_for_another_instance_is_refused(cli, week, tiny, tmp_path):
    cli("solve", tiny, "--out", tmp_path / "plan.json")
    done = cli("solve", week, "--initial", tmp_path / "plan.json")
    assert done.status == 2
    assert "plan.json: the plan was not made for" in done.err
    assert cli("check", week, tmp_path / "plan.json").status == 1


def test_an_unwritable_output_is_reported_before_solving(cli, week, tmp_path, monkeypatch):
    monkeypatch.setattr("quayplan.api.solve", None)
    done = cli("solve", week, "--out", tmp_path / "missing" / "plan.json")
    assert done.status == 2
    assert "cannot be written" in done.err


def test_an_input_is_never_overwritten(cli, tiny, tmp_path):
    source, link = tmp_path / "week.json", tmp_path / "link.json"
    source.write_bytes(tiny.read_bytes())
    link.symlink_to(source)
    for command in ("solve", "convert", "pareto"):
        done = cli(command, source, "--out", link)
        assert done.status == 2
        assert "is an input" in done.err
    assert source.read_bytes() == tiny.read_bytes()


def test_a_write_that_runs_out_of_room_leaves_the_old_file(week, tmp_path):
    out = tmp_path / "week.json"
    out.write_text("old")
    done = subprocess.run(
        [*COMMAND, "convert", week, "--out", out],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, out.read_text(), list(tmp_path.iterdir())) == (2, "old", [out])
    assert "cannot be written" in done.stderr


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("solve", []),
        ("pareto", []),
        ("evaluate", ["plan.json", "--count", "4"]),
        ("replan", ["plan.json", "--now", "0"]),
    ],
)
def test_a_result_is_printed_though_the_disk_is_full(
    cli, tiny, tmp_path, monkeypatch, command, flags
):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.chdir(tmp_path)
    quayplan.write_plan(quayplan.solve(quayplan.read_instance(tiny)).plan, "plan.json")
    monkeypatch.setattr(os, "fsync", full)
    done = cli(command, tiny, *flags, "--out", "out.json")
    assert (done.status, "cannot be written" in done.err) == (2, True)
    assert "otal" in done.out
    assert list(tmp_path.iterdir()) == [tmp_path / "plan.json"]


def test_a_kill_during_a_write_leaves_the_old_file(tmp_path):
    out = tmp_path / "week.json"
    out.write_text("old")
    script = (
        "import os, sys, quayplan; os.fsync = lambda _: os.kill(os.getpid(), 9);"
        "quayplan.write_instance(quayplan.generate(), sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, out], check=False).returncode == -9
    assert out.read_text() == "old"


def test_two_silent_scripts_without_a_main_guard_run_at_once(tiny, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, quayplan\n"
        "config = quayplan.Config(settings={'exact': {'warm_start': False}})\n"
        "result = quayplan.solve(quayplan.read_instance(sys.argv[1]), config, method=sys.argv[2])\n"
        "quayplan.write_plan(result.plan, sys.argv[3])\n"
    )
    out, pipes = tmp_path / "plan.json", {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    processes = [
        subprocess.Popen([sys.executable, script, tiny, method, out], **pipes)
        for method in ("auto", "exact")
    ]
    assert [(process.communicate()[0], process.returncode) for process in processes] == [
        (b"", 0)
    ] * 2
    assert json.loads(out.read_text())["cost"]["total"] == 9320
