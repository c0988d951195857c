import csv
from datetime import datetime
from types import SimpleNamespace

import attrs
import pytest

import quayplan
from quayplan import Config, Declaration, hookimpl

QUICK = {"threads": 1, "iterations": 200}


@attrs.frozen
class Labour:
    shift: int
    first: int


def written(instance, path, config=None):
    result = quayplan.solve(instance, config, **QUICK)
    quayplan.write_result(result, path / "p.csv")
    with (path / "p-shifts.csv").open(encoding="utf-8-sig") as file:
        return result, [list(row.values()) for row in csv.DictReader(file)]


@pytest.fixture
def ships():
    return {"A": (4, 8), "B": (7, 4)}


def test_shifts_begin_at_six_on_the_clock(port, ships, tmp_path):
    _, rows = written(port(ships, start=datetime(2027, 3, 15)), tmp_path)
    assert rows == [
        ["2027-03-15 00:00", "2027-03-15 06:00", "2", "4", "0.333333", "A: 2"],
        ["2027-03-15 06:00", "2027-03-15 14:00", "4", "8", "0.25", "A: 2, B: 2"],
    ]


def test_the_rule_labour_sets_the_shifts(port, ships, tmp_path):
    instance = port(ships, rules={"labour": {"shift": 5, "first": 2}})
    plugin = SimpleNamespace(
        declare=hookimpl(lambda: Declaration(data=Labour)), restrict=hookimpl(lambda: None)
    )
    _, rows = written(instance, tmp_path, Config(plugins={"labour": plugin}))
    assert [row[:3] for row in rows] == [["2", "7", "2"], ["7", "12", "4"]]


def test_without_scenarios_no_output_shows_a_buffer(port, ships, tmp_path):
    result, _ = written(port(ships), tmp_path)
    quayplan.write_result(result, tmp_path / "p.html")
    page = (tmp_path / "p.html").read_text()
    assert "Buffer" not in str(result)
    assert '"col">Buffer' not in page
    assert "Spare buffer" not in page
    assert "Gangs by shift" in page
