"""The stated limits, met by the real command under a cap on memory and processor time."""

import json
import os
import re
import resource
import subprocess
import sys
from pathlib import Path

import pytest

import quayplan
from quayplan import limits

PAGE = (Path(__file__).parents[3] / "docs" / "limits.md").read_text(encoding="utf-8")


def instance(vessels=1, scenarios=0, steps=24, extension=0, sections=10, cranes=2, workload=4):
    times = {"earliest_start": 0, "expected_start": 0, "expected_end": 4, "latest_end": steps}
    ship = {"length": 2, "workload": workload, "min_cranes": 1, "max_cranes": min(cranes, 250)}
    rates = {"interference": 1, "deviation_factor": 0, "crane_cost": 1, "setup_cost": 1}
    data = {
        "format": "quayplan-instance/1",
        "terminal": {"sections": sections, "cranes": cranes} | rates,
        "horizon": {"steps": steps, "extension": extension},
        "vessels": [{"id": f"V{n}", "delay_cost": 1} | times | ship for n in range(vessels)],
        "scenarios": [{"id": f"S{n}", "probability": 1 / scenarios} for n in range(scenarios)],
    }
    return json.dumps(data)


@pytest.fixture
def capped(tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        resource.setrlimit(resource.RLIMIT_CPU, (300, 300))  # enough to compile the search

    def solve(text, *flags):
        (tmp_path / "week.json").write_text(text)
        return subprocess.run(
            [sys.executable, "-m", "quayplan", "solve", "week.json", "--threads", "1", *flags],
            cwd=tmp_path,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            preexec_fn=cap,
            capture_output=True,
            text=True,
            check=False,
        )

    return solve


# By the manual's row: the limit, sizes that reach it, and the size to raise by one.
SIZES = {
    "Vessels": (limits.VESSELS, {"vessels": 2000}, "vessels"),
    "Scenarios": (limits.SCENARIOS, {"scenarios": 2000}, "scenarios"),
    "Steps, with the extension": (limits.STEPS, {"steps": 39_999, "extension": 1}, "steps"),
    "Sections": (limits.SECTIONS, {"sections": 5000}, "sections"),
    "Cranes": (limits.CRANES, {"cranes": 250}, "cranes"),
    "Vessels . stages": (limits.CALLS, {"vessels": 200, "scenarios": 999}, "vessels"),
    "Vessels . steps": (limits.VESSEL_STEPS, {"vessels": 500, "steps": 10_000}, "steps"),
    "Stages . steps": (limits.STAGE_STEPS, {"scenarios": 999, "steps": 20_000}, "steps"),
    "Sections . steps": (limits.QUAY_CELLS, {"sections": 2500, "steps": 20_000}, "steps"),
    "A cost, workload or time": (int(limits.NUMBER), {"workload": 10**9}, "workload"),
}


@pytest.mark.slow
@pytest.mark.parametrize("row", SIZES)
def test_a_size_is_read_at_its_limit_and_refused_past_it(capped, tmp_path, row):
    limit, sizes, raised = SIZES[row]
    assert re.search(rf"\| {row} \| {limit:,} \|", PAGE)
    (tmp_path / "full.json").write_text(instance(**sizes))
    assert quayplan.read_instance(tmp_path / "full.json").vessels
    done = capped(instance(**sizes | {raised: sizes[raised] + 1}))
    assert done.returncode == 2
    assert re.fullmatch(rf"error: week.json: .*{raised}.*{limit:,}.*\n", done.stderr)


def test_a_file_one_byte_too_large_is_refused(capped):
    done = capped(instance().ljust(limits.FILE_BYTES + 1))
    size = f"{limits.FILE_BYTES // 2**20} MB"
    assert (done.returncode, f"| File size | {size} |" in PAGE) == (2, True)
    assert f"week.json: larger than the limit of {size}" in done.stderr


@pytest.mark.parametrize("name", ["week.json", "config.toml"])
def test_a_file_one_level_too_deep_is_refused(capped, tmp_path, name):
    lists = "[" * limits.NESTING + "]" * limits.NESTING
    (tmp_path / "config.toml").write_text(f"rules = {lists}" if name == "config.toml" else "")
    done = capped(f'{{"rules": {lists}}}', "--config", "config.toml")
    assert (done.returncode, f"| {limits.NESTING} levels |" in PAGE) == (2, True)
    assert f"{name}: nested deeper than the limit of {limits.NESTING}" in done.stderr


@pytest.mark.parametrize(
    ("method", "status", "words"),
    [
        ("auto", 1, "before memory ran out"),
        ("exact", 2, "use --method auto"),
        ("rolling --time-limit 2", 1, "No plan was found"),
    ],
)
def test_a_small_file_that_asks_for_huge_arrays_gets_a_remedy(capped, method, status, words):
    text = instance(vessels=125, scenarios=1, steps=40_000, cranes=250, workload=30_000)
    done = capped(text, "--method", *method.split())
    assert (done.returncode, "Traceback" in done.stderr) == (status, False)
    assert words in done.stderr


def test_a_time_limit_that_one_check_would_outlast_is_refused_at_once(cli, tmp_path):
    (tmp_path / "week.json").write_text(instance(vessels=100, scenarios=400))
    done = cli("solve", tmp_path / "week.json", "--time-limit", "1")
    assert done.status == 2
    assert "about 6 s just to set up and check one plan; give --time-limit 20 or more" in done.err


def test_only_a_config_can_make_it_run_code(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("lure.py").write_text("open('ran', 'w').close()")
    Path("week.json").write_text(instance())
    for extra in ({"plugins": {"load": ["lure.py"]}}, {"rules": {"lure": []}}):
        Path("lure.json").write_text(json.dumps(json.loads(instance()) | extra))
        assert cli("solve", "lure.json").status == 2
    Path("lure.json").write_text('{"format": "quayplan-plan/1", "plugins": {"load": ["lure.py"]}}')
    assert cli("check", "week.json", "lure.json").status == 2
    Path("calls.csv").write_text("Name,ETA,LOA,Moves\nA,2027-03-15 06:00,__import__('lure'),100")
    Path("config.toml").write_text("[terminal]\nquay_metres = 800\ncranes = 8\n")
    assert "not a number" in cli("convert", "calls.csv", "--config", "config.toml").err
    assert not Path("ran").exists()
    Path("config.toml").write_text('[plugins]\nload = ["lure.py"]\n')
    cli("plugins", "--config", "config.toml")
    assert Path("ran").exists()
