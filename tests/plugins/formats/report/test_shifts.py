import csv
from datetime import datetime

import pytest

import quayplan

QUICK = {"threads": 1, "iterations": 200}


def written(instance, path):
    result = quayplan.solve(instance, **QUICK)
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


@pytest.mark.parametrize("cyclic", [False, True])
def test_the_gangs_are_those_that_the_rule_labour_pays_for(port, tmp_path, cyclic):
    labour = {"labour": {"shift": 5, "first": 2, "gang_cost": 3}}
    instance = port({"A": (0, 8), "B": (38, 4)}, cyclic=cyclic, rules=labour)
    result, rows = written(instance, tmp_path)
    assert rows[-1][:2] == ["37", "42"]
    gangs, work = (sum(int(row[column]) for row in rows) for column in (2, 3))
    assert result.plan.cost.total == 3 * gangs + work


def test_without_scenarios_no_output_shows_a_buffer(port, ships, tmp_path):
    result, _ = written(port(ships), tmp_path)
    quayplan.write_result(result, tmp_path / "p.html")
    page = (tmp_path / "p.html").read_text()
    assert "Buffer" not in str(result)
    assert '"col">Buffer' not in page
    assert "Spare buffer" not in page
    assert "Gangs by shift" in page
