"""A table that takes long to read heeds signals and the time limit, in a real process."""

import signal
import subprocess
import sys
import time
import zipfile

import pytest

HEADER = ["Vessel", "ETA", "ETD", "Earliest start", "Latest end", "LOA", "Moves"]
ROW = ["A", *["Mon 15 March 2027 06:00"] * 4, 200, 600]
# It says when a table is opened, so that no test has to guess how long starting up takes.
WITNESS = """
import sys

sys.addaudithook(
    lambda event, about: event == "open"
    and str(about[0]).endswith(("calls.csv", "calls.xlsx"))
    and print("open", flush=True)
)
from quayplan.cli import main

main(sys.argv[1:])
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory, workbook):
    """Both tables are within the limits, and take many seconds."""
    folder = tmp_path_factory.mktemp("huge")
    (folder / "terminal.toml").write_text("[terminal]\nquay_metres = 800\ncranes = 8\n")
    rows = (",".join(map(str, row)) + "\n" for row in [HEADER, *[ROW] * 99_000])
    (folder / "calls.csv").write_text("".join(rows))
    (folder / "small.zip").write_bytes(workbook(calls=[HEADER]))
    filling = (b"<row>" + b"<c><v>46461.25</v></c>" * 10 + b"</row>") * 99_000 + b"</sheetData>"
    with (
        zipfile.ZipFile(folder / "small.zip") as old,
        zipfile.ZipFile(folder / "calls.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", filling))
    return folder


@pytest.mark.parametrize(
    ("arguments", "number", "told"),
    [
        ("solve calls.xlsx", signal.SIGINT, "stopped while"),
        ("replan calls.csv plan.json --time-limit 600", signal.SIGTERM, "stopped while"),
        ("pareto calls.xlsx --time-limit 0.1", None, "raise --time-limit"),
        ("evaluate calls.csv plan.json --time-limit 0.1", None, "raise --time-limit"),
    ],
)
def test_reading_is_broken_off(folder, arguments, number, told):
    command = [sys.executable, "-c", WITNESS, *arguments.split(), "--config", "terminal.toml"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        try:
            assert process.stdout.readline() == "open\n"
            if number:
                process.send_signal(number)
            began, errors = time.monotonic(), process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert time.monotonic() - began < 3
    assert (process.returncode, len(errors.splitlines())) == (1, 1)
    assert told in errors
