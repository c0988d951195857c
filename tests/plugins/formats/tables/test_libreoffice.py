"""A real spreadsheet program opens our workbook, and we read those that it saves."""

import csv
import os
import shutil
import subprocess
from datetime import date, datetime, time

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import quayplan

SOFFICE = shutil.which("soffice")
pytestmark = pytest.mark.skipif(
    not SOFFICE and not os.environ.get("QUAYPLAN_REQUIRE_LIBREOFFICE"),
    reason="LibreOffice is not installed (Debian: libreoffice-calc)",
)
TABLE = (
    "Vessel,ETA,ETD,LOA,Moves,Draft\n"
    "Ægir 부산,2027-03-15 06:00,2027-03-16 02:00,294.5,1650,12.5\n"
    "=1+1,2027-03-15 09:30,,152,420,\n"
    "Cape,2027-03-17 00:00,2027-03-17 18:00,,900,\n"
    "Late,TBA,,200,600,\n"
)
CONFIG = '[table]\nbad_rows = "skip"\n[defaults]\nloa = 280'


@pytest.fixture(scope="module")
def convert(tmp_path_factory):
    profile = tmp_path_factory.mktemp("profile").as_uri()

    def run(path, kind):
        assert SOFFICE, "QUAYPLAN_REQUIRE_LIBREOFFICE is set, but LibreOffice is not installed"
        words = [f"-env:UserInstallation={profile}", "--headless", "--convert-to", kind]
        folder = path.parent / "saved"
        subprocess.run([SOFFICE, *words, "--outdir", folder, path], check=True, timeout=300)
        return folder

    return run


def test_it_shows_the_values_that_we_write(read, convert, tmp_path):
    result = quayplan.solve(read(TABLE, CONFIG), method="fcfs")
    quayplan.write_result(result, tmp_path / "plan.xlsx")
    # As shown, in UTF-8, and every sheet.
    options = "44,34,76,1,,1033,false,true,true,false,false,-1"
    folder = convert(tmp_path / "plan.xlsx", f"csv:Text - txt - csv (StarCalc):{options}")

    def sheet(name):
        return list(csv.DictReader((folder / f"plan-{name}.csv").read_text("utf-8").splitlines()))

    shown = {row["Vessel"]: row for row in sheet("Berth plan")}
    assert shown.keys() == result.plan.baseline.keys()
    for name, call in result.plan.baseline.items():
        assert shown[name]["From (m)"] == str(call.position * 10)
        assert (
            shown[name]["Berths"] == f"{result.instance.horizon.moment(call.start):%Y-%m-%d %H:%M}"
        )
    assert f"{result.plan.cost.total:,.2f}" in [row["Value"] for row in sheet("Costs")]


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_we_read_what_it_saves(read, convert, tmp_path, kind):
    book = openpyxl.Workbook()
    for row in (
        ["Week 11"],
        ["Vessel", "ETA date", "ETA time", "ETD", "LOA", "Moves", "Draft"],
        [
            "Ægir 부산",
            date(2027, 3, 15),
            time(6),
            datetime(2027, 3, 16, 2),
            294.5,
            "=900+750",
            12.5,
        ],
        ['="=1+1"', None, time(9, 30), '=""', 152, 420, "=NA()"],
        ["Cape", date(2027, 3, 17), time(0), datetime(2027, 3, 17, 18), None, 900],
        ["Late", date(2027, 3, 18), time(6), datetime(2027, 3, 19), 200, "=1/0"],
        ["Struck", date(2027, 3, 18), time(6), None, 200, 600],
    ):
        book.active.append(row)
    book.active.merge_cells("B3:B4")
    book.active["E3"].comment = openpyxl.comments.Comment("ask the agent", "planner")
    book.active["A7"].font = book.active["G5"].font = openpyxl.styles.Font(strike=True)
    book.active["G5"] = 14
    old, mark = InlineFont(strike=True), InlineFont(vertAlign="superscript")
    book.active["F5"] = CellRichText(TextBlock(old, "80"), "900", TextBlock(mark, "1"))
    book.copy_worksheet(book.active).sheet_state = "hidden"
    book.save(tmp_path / "calls.xlsx")
    saved = convert(tmp_path / "calls.xlsx", kind) / f"calls.{kind}"
    instance = read(saved.read_bytes(), CONFIG, saved.name)
    assert instance == read(TABLE, CONFIG)
    assert "'#DIV/0!' is not a number" in instance.skipped[0].reason
    assert (instance.skipped[1].vessel, instance.skipped[1].reason) == ("Struck", "struck through")
