"""What a table lacked shows in every output, and results go back into frames."""

import sys
from datetime import datetime
from pathlib import Path

import nbformat
import openpyxl
import pytest
from nbclient import NotebookClient

import quayplan

SECTIONS = {
    "terminal": {"quay_metres": 900, "cranes": 9},
    "table": {"bad_rows": "skip"},
    "defaults": {"stay": "20 h"},
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Planned from a saved instance, which has no notes of its own."""
    table, saved = Path(__file__).parent / "cases/dirty-rows.csv", tmp_path_factory.mktemp("week")
    instance = quayplan.read_instance(table, quayplan.Config(sections=SECTIONS))
    quayplan.write_instance(instance, saved / "week.json")
    return quayplan.solve(quayplan.read_instance(saved / "week.json"), method="fcfs")


def test_the_printed_plan_and_the_pictures_mark_assumed_values(result, tmp_path):
    texts = [str(result)]
    for name in ("plan.html", "plan.svg"):
        quayplan.write_result(result, tmp_path / name)
        texts.append((tmp_path / name).read_text("utf-8"))
    for text in texts:
        assert ("Bay *" in text, "Finch *" in text, "* has an assumed" in text) == (
            True,
            False,
            True,
        )
    assert "3 rows of the table are left out" in texts[0]
    assert "Linden Star" in texts[1].partition('id="skipped"')[2].partition("</section>")[0]


def test_the_workbook_lists_both(result, tmp_path):
    quayplan.write_result(result, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert [row[-1] for row in book["Berth plan"].values] == ["Assumed", None, "stay 20 h", None]
    _, first, *others = book["Rows left out"].values
    assert (first[:2], "'TBA'" in first[2], len(others)) == (("row 3", "Iron Petrel"), True, 2)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_have_dates_and_metres(result, library):
    calls, cranes, costs = (result.to_frame(n, library) for n in ("calls", "cranes", "costs"))
    assert type(calls).__module__.startswith(library)
    assert calls["Berths"][0] == cranes["Starts"].min() == datetime(2027, 3, 15, 6)
    assert list(calls["To (m)"] - calls["From (m)"]) == [230, 280, 310]
    assert cranes["Works (h)"].sum() == sum(sum(c.cranes) for c in result.plan.baseline.values())
    assert costs["Value"][0] == result.plan.cost.total
    assert len(result.to_frame("recovery", library)) == 0


def test_without_either_library(result, monkeypatch):
    for name in ("pandas", "polars"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(quayplan.InputError, match="use to_dicts"):
        result.to_frame()
    assert result.to_dicts("skipped")[0]["Vessel"] == "Iron Petrel"
    with pytest.raises(quayplan.InputError, match="did you mean 'cranes'"):
        result.to_dicts("crane")


def test_the_notebook_goes_from_a_frame_to_a_chart(examples):
    notebook = nbformat.read(examples / "frames.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300).execute()
    (chart,) = notebook.cells[-1].outputs
    assert chart.data["text/html"].startswith("<svg")
    assert "Aurora" in chart.data["text/html"]
