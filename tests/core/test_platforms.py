"""Windows' behaviour, put in the place of this platform's, and writes that fail halfway."""

import asyncio
import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import quayplan
from quayplan import InputError
from quayplan.files import disk
from quayplan.milp.process import parent


def failing(monkeypatch, method, name, error):
    """Make a method of Path fail whenever the file is, or is to become, `name`."""
    real = getattr(Path, method)

    def fake(self, *arguments, **keywords):
        if name in (self.name, *(a.name for a in arguments if isinstance(a, Path))):
            raise error
        return real(self, *arguments, **keywords)

    monkeypatch.setattr(Path, method, fake)


IN_USE = PermissionError(errno.EACCES, "Permission denied")


def test_an_output_that_excel_holds_is_refused_before_the_solve(
    cli, examples, tmp_path, monkeypatch
):
    (out := tmp_path / "plan.xlsx").write_text("old")
    failing(monkeypatch, "open", "plan.xlsx", IN_USE)
    done = cli("solve", examples / "instances/tiny-3x1-open.json", "--out", out)
    assert (done.status, done.out, "close it" in done.err) == (2, "", True)


def test_a_plan_is_saved_beside_a_file_that_was_opened_meanwhile(
    cli, examples, tmp_path, monkeypatch
):
    (out := tmp_path / "plan.json").write_text("old")
    failing(monkeypatch, "replace", "plan.json", IN_USE)
    done = cli(
        "solve", examples / "instances/tiny-3x1-open.json", "--method", "exact", "--out", out
    )
    (spare,) = set(tmp_path.iterdir()) - {out}
    assert (done.status, str(spare) in done.err, out.read_text()) == (2, True, "old")
    assert quayplan.read_plan(spare).cost.total == 9320


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_files_are_replaced_all_or_none(tmp_path, monkeypatch, step):
    (tmp_path / "a").write_text("old")
    real, calls = getattr(os, step), []

    def full_at_the_third(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(os, step, full_at_the_third)
    files = {tmp_path / name: "new" for name in "abc"}
    with pytest.raises(InputError, match="c: cannot be written"):
        disk.write_files(files)
    assert contents(tmp_path) == {"a": "old"}
    disk.write_files(files)
    assert contents(tmp_path) == dict.fromkeys("abc", "new")


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ y = 1, {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", ' "a.b" '])
def test_a_key_of_many_parts_is_refused_unparsed(tmp_path, monkeypatch, form, part):
    (path := tmp_path / "a.toml").write_text(form.format(".".join([part] * 20_000)))
    monkeypatch.setattr(disk, "tomllib", None)
    with pytest.raises(InputError, match="nested deeper"):
        quayplan.read_config(path)


def test_init_quotes_for_the_windows_shell(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init", "warm")  # so that nothing is first imported as if on Windows
    monkeypatch.setattr(sys, "platform", "win32")
    assert 'solve "my port/calls.csv" --config "my port/' in cli("init", "my port").out


def test_a_worker_is_out_of_reach_of_ctrl_c_on_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **keywords: keywords)
    assert parent._start_child("any")["creationflags"] == 0x200  # CREATE_NEW_PROCESS_GROUP


@pytest.mark.parametrize(("code", "crashed"), [(0xC0000005, True), (3, True), (1, False)])
def test_a_crash_on_windows_is_known_by_its_code(monkeypatch, code, crashed):
    monkeypatch.setattr(sys, "platform", "win32")
    assert parent._cause_of_death(code).crashed is crashed


def test_an_unwritable_cache_folder_is_tried_once(tmp_path, monkeypatch):
    from quayplan.plugins.methods.jit import compiler

    real, tries = os.open, []

    def denying(path, *arguments, **keywords):
        if "denied" in str(path):
            tries.append(path)
            raise IN_USE
        return real(path, *arguments, **keywords)

    monkeypatch.setenv("QUAYPLAN_CACHE", str(tmp_path / "denied"))
    monkeypatch.setattr(compiler.tempfile, "gettempdir", lambda: str(tmp_path))
    monkeypatch.setattr(compiler.tempfile, "TemporaryFile", None)
    monkeypatch.setattr(os, "open", denying)
    folder = compiler._cache_folder.__wrapped__(tmp_path / "kernels")
    assert (folder.parent.parent, len(tries)) == (tmp_path, 1)


def test_the_board_does_not_run_on_the_platforms_own_loop(cli, tmp_path, monkeypatch):
    import uvicorn

    loops = []

    async def serve(*_):
        loops.append(asyncio.get_running_loop())

    # On Windows, this would give the Proactor loop.
    monkeypatch.setattr(asyncio.events, "new_event_loop", None)
    monkeypatch.setattr(uvicorn.Server, "serve", serve)
    monkeypatch.setattr("gc.freeze", lambda: None)
    assert cli("serve", "--no-browser", "--folder", tmp_path).status == 0
    assert [isinstance(loop, asyncio.SelectorEventLoop) for loop in loops] == [True]


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_gets_a_numba_that_has_a_wheel(machine, allowed):
    from importlib.metadata import requires

    from packaging.requirements import Requirement

    mac = {"sys_platform": "darwin", "platform_machine": machine}
    needs = [need for need in map(Requirement, requires("quayplan")) if need.name == "numba"]
    ranges = [need.specifier for need in needs if not need.marker or need.marker.evaluate(mac)]
    assert all("0.62.1" in versions for versions in ranges)
    assert all("0.63.0" in versions for versions in ranges) == allowed
