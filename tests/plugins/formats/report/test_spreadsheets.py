import csv
from datetime import datetime

import attrs
import openpyxl
import pytest

from quayplan import InputError


def read(path, companion=""):
    with path.with_stem(path.stem + companion).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_berth_plan(planned, saved):
    path = saved(planned(), ".csv")
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    aurora, birch, _ = read(path)
    assert aurora["Cranes by step"] == "3 | 3 | 2 | 2 | 1 | 1"
    expected = {
        "Vessel": "Birch",
        "From (m)": "100",
        "To (m)": "300",
        "Arrives": "2027-03-15 06:00",
        "Berths": "2027-03-15 08:00",
        "Leaves": "2027-03-15 12:00",
        "Buffer to": "2027-03-15 14:00",
        "Waits (h)": "2",
        "Late (h)": "0",
        "Service level": "0.666667",
    }
    assert {key: birch[key] for key in expected} == expected


def test_the_roster_has_each_cranes_shifts(planned, saved):
    rows = read(saved(planned(start=None), ".csv"), "-cranes")
    assert [list(row.values())[:4] for row in rows] == [
        ["1", "Aurora Bay", "2", "8"],
        ["2", "Aurora Bay", "2", "6"],
        ["2", "Birch", "8", "12"],
        ["3", "Aurora Bay", "2", "4"],
        ["4", "Cedar", "44", "52"],
    ]


def test_recovery_plans(planned, saved):
    rows = {(r["Scenario"], r["Vessel"]): r for r in read(saved(planned(), ".csv"), "-recovery")}
    assert len(rows) == 6
    assert rows["Fog", "Birch"]["Moved (m)"] == "200"
    assert rows["Fog", "Aurora Bay"]["Arrives"] == "2027-03-15 04:00"
    assert rows["Fog", "Aurora Bay"]["Past buffer (h)"] == "2"


def test_the_costs_add_up(planned, saved):
    rows = read(saved(result := planned(), ".csv"), "-costs")
    figures = {row["Figure"]: row["Value"] for row in rows}
    assert figures["Baseline"] == "440"
    assert figures["Lower bound"] == ""
    expected = sum(float(r["Value"]) * float(r["Probability"]) for r in rows if r["Scenario"])
    assert 440 + expected == float(figures["Total cost"]) == result.plan.cost.total


def test_use_leaves_out_what_is_closed_or_out(planned, saved):
    rules = {
        "closures": [{"from_section": 0, "to_section": 10, "start": 20, "end": 30}],
        "crane_outages": [{"crane": 1, "start": 20, "end": 28}],
    }
    rows = read(saved(planned(rules=rules), ".csv"), "-costs")
    figures = {row["Figure"]: row["Value"] for row in rows}
    assert float(figures["Quay use (%)"]) == pytest.approx(100 * 320 / (50 * 50 - 100))
    assert float(figures["Crane use (%)"]) == pytest.approx(100 * 24 / (4 * 50 - 8))


def test_the_workbook_has_real_dates_on_the_local_clock(planned, saved):
    result = planned(start="2027-03-28T00:00", timezone="Europe/Berlin")
    book = openpyxl.load_workbook(saved(result, ".xlsx"))
    assert book.sheetnames == [
        "Berth plan",
        "Crane roster",
        "Recovery plans",
        "Costs",
        "Gangs by shift",
    ]
    head, _, birch, _ = book["Berth plan"].values
    birch = dict(zip(head, birch, strict=True))
    assert birch["Berths"] == datetime(2027, 3, 28, 9)
    assert birch["From (m)"] == 100


@pytest.mark.parametrize(
    "names", [("=A1", "+1+1", "@SUM(A1)"), ("-2", " =A1", "\t=A1"), ("{=A1}", "<r>x</r>", "007")]
)
def test_names_stay_text(planned, saved, names):
    result = planned(names)
    book = openpyxl.load_workbook(saved(result, ".xlsx"))
    assert tuple(cell.value for cell in book["Berth plan"]["A"][1:]) == names
    assert not [c for sheet in book for row in sheet for c in row if c.data_type == "f"]
    path = saved(result, ".csv")
    for companion in ("", "-cranes", "-recovery"):
        assert not any(row["Vessel"].lstrip()[0] in "=+-@" for row in read(path, companion))


def test_names_stay_text_where_excel_splits_at_semicolons(planned, saved):
    path = saved(planned(("A;=1+1;", "B; @SUM(1)", "C;D-E")), ".csv")
    assert [row["Vessel"] for row in read(path, "")] == ["A;'=1+1;", "B;' @SUM(1)", "C;D-E"]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".svg", ".html"])
def test_a_failing_plan_is_not_written(planned, saved, tmp_path, suffix):
    result = planned()
    wrong = attrs.evolve(result.plan, service_level=1)
    with pytest.raises(InputError, match="fails its check"):
        saved(attrs.evolve(result, plan=wrong), suffix)
    assert not list(tmp_path.iterdir())
