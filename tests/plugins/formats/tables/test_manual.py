"""The examples of the guide and the reference, and those in the config that `init` writes."""

import re
import shlex
from pathlib import Path

import pytest

import quayplan

DOCS = Path(__file__).parents[4] / "docs"


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture
def started(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("init").status == 0
    return tmp_path


def test_the_guide_runs_as_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    guide, printed = (DOCS / "planners-guide.md").read_text(encoding="utf-8"), ""
    quick = ["--method", "search", "--iterations", 500, "--threads", 1, "--time-limit", 600]
    for language, block in re.findall(r"```(sh|toml|csv)\n(.*?)```", guide, re.DOTALL):
        if language != "sh":
            with Path("calls.csv" if language == "csv" else "terminal.toml").open("a") as file:
                file.write(block)
        for line in block.splitlines() if language == "sh" else ():
            program, command, *arguments = shlex.split(line)
            if program == "cd":
                monkeypatch.chdir(command)
                continue
            searches = command in ("solve", "explain", "compare", "update", "slots")
            outcome = cli(command, *arguments, *(quick if searches else ()))
            assert outcome.status == 0, outcome.err
            printed += outcome.out
    assert "Birch Trader (18 Mar)" in Path("report.html").read_text(encoding="utf-8")
    assert len(quayplan.read_plan("new-plan.json").scenarios) == 10
    for words in (", because", "Both plans cost the same", "Late Comer: added", "Since version 1"):
        assert words in printed


def test_the_guide_shows_the_real_message(cli, started):
    table = Path("calls.csv")
    table.write_text(table.read_text().replace(",152,220", ",15x2,220").replace("-16 01:00", ""))
    (shown,) = blocks("planners-guide.md", "text")
    assert cli("convert", table, "--config", "terminal.toml").err == shown


@pytest.mark.parametrize("block", blocks("tables.md", "toml"), ids=lambda block: block.split()[0])
def test_the_references_settings_fit_the_sample(started, block):
    Path("ships.csv").write_text(blocks("tables.md", "csv")[-1])
    terminal = "" if "[terminal]" in block else "[terminal]\nquay_metres = 800\ncranes = 8\n"
    Path("a.toml").write_text(terminal + block, encoding="utf-8")
    assert quayplan.read_instance("calls.csv", quayplan.read_config("a.toml")).vessels


def test_the_references_smallest_table(read):
    assert len(read(blocks("tables.md", "csv")[0]).vessels) == 2


def test_every_setting_that_init_shows_can_be_switched_on(started):
    config = Path("terminal.toml")
    config.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", config.read_text()))
    Path("ships.csv").write_text("Vessel,LOA\nOther,100\n")
    instance = quayplan.read_instance("calls.csv", quayplan.read_config(config))
    assert (len(instance.vessels), list(instance.rules)) == (
        11,
        [
            "commitments",
            "gang_changes",
            "port_stay",
            "stoppages",
            "same_ship",
            "mooring",
            "labour",
            "closures",
            "depth",
        ],
    )


def test_init_overwrites_nothing(cli, started):
    Path("calls.csv").unlink()
    Path("terminal.toml").write_text("mine")
    assert cli("init").status == cli("init", "terminal.toml").status == 2
    assert [path.read_text() for path in started.iterdir()] == ["mine"]


def test_the_page_on_frames_runs(capsys):
    exec("\n".join(blocks("frames.md", "python")), {})
    assert "Total cost" in capsys.readouterr().out


def test_the_references_ship_alongside(read):
    start = "[horizon]\nstart = 2027-03-15T06:00:00"
    heron = read(blocks("tables.md", "csv")[1], start).vessels[0]
    assert (heron.berthed.position, heron.workload) == (40, 20)
