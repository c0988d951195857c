"""What a release stored in a form that has gone since means what it meant then."""

import json
from pathlib import Path

import pytest

import quayplan

FILES = Path(__file__).parent / "d51b6cd" / "files"


@pytest.fixture(autouse=True)
def _among_the_files(monkeypatch):
    monkeypatch.chdir(FILES)


@pytest.mark.parametrize(
    "words",
    [
        "alongside-instance.json alongside-plan.json",
        "alongside-calls.csv alongside-plan.json --config alongside.toml",
        "table-calls.csv table-plan.json --config table.toml",
    ],
)
def test_a_plan_passes_at_its_saved_cost(cli, words):
    done = cli("check", *words.split())
    assert done.status == 0, done.out + done.err


def test_ships_alongside_stay_where_they_lie_and_give_no_news():
    instance = quayplan.read_instance("alongside-instance.json")
    assert [ship.id for ship in instance.vessels if ship.alongside] == ["Night Heron", "Low Tern"]
    saved = quayplan.read_plan("alongside-plan.json")
    result = quayplan.revise(instance, saved, iterations=50, threads=1)
    assert result.plan.baseline["Night Heron"].slot[:2] == (30, 0)
    assert [c for causes in result.causes.values() for c in causes if c.kind == "news"] == []


def test_a_file_of_lengths_gives_nothing_else_beside_a_register():
    config = quayplan.read_config("registers.toml")
    instance = quayplan.read_instance("registers-calls.csv", config)
    assert instance == quayplan.read_instance("registers-instance.json")


def test_a_simulation_is_written_with_all_its_keys(cli, tmp_path):
    flags = "--config lived.toml --weeks 2 --iterations 20 --threads 1 --out"
    assert cli("simulate", "table-calls.csv", *flags.split(), tmp_path / "new.json").status == 0
    old, new = (
        json.loads(p.read_text()) for p in (FILES / "simulation.json", tmp_path / "new.json")
    )
    assert old.keys() <= new.keys()
    assert old["means"]["robust"].keys() <= new["means"]["robust"].keys()
