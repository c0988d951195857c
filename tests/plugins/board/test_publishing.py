import csv
import json
import re
import time
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import quayplan
from quayplan import InputError
from quayplan.files import disk
from quayplan.plugins.board import publish, update
from quayplan.plugins.board.opening import open_board

CONFIG = """
terminal = { quay_metres = 600, cranes = 6, crane_cost = 4321 }
horizon = { timezone = "Europe/Berlin" }
berths = { West = 0, East = 380 }
table = { bad_rows = "skip" }
rules.gang_limits = [{ start = 2027-03-16T06:00:00, end = 2027-03-16T14:00:00, gangs = 5 }]

[[rules.closures]]
from_section = "590 m"
to_section = "600 m"
start = 2027-03-01T00:00:00
end = 2027-05-01T00:00:00
"""
CASES = Path(__file__).parents[2] / "cases" / "running"
HEAD = "Vessel,Voyage,ETA,ETD,LOA (m),Moves,Preferred position (m)\n"
ROWS = {
    "Aurora": "1N,2027-03-15 08:00,2027-03-15 20:00,385,600,0",
    "Birch": "2N,2027-03-15 10:00,2027-03-16 10:00,385,900,0",
    "=<b>Cedar": "3N,2027-03-16 08:00,2027-03-16 20:00,135,300,400",
    "Delta": "4N,2027-03-20 08:00,2027-03-20 20:00,135,300,400",
}


@pytest.fixture
def take(tmp_path):
    """Takes an export into the folder `plan`."""
    (tmp_path / "port.toml").write_text(CONFIG)

    def take_export(now="2027-03-15T06:00", **rows):
        lines = (f"{name},{row}\n" for name, row in (ROWS | rows).items() if row)
        (export := tmp_path / "export.csv").write_text(HEAD + "".join(lines))
        config = quayplan.read_config(tmp_path / "port.toml")
        return update(export, tmp_path / "plan", config, now=now, iterations=60, threads=1).result

    return take_export


def rows_of(path, sheet):
    return list(openpyxl.load_workbook(path)[sheet].iter_rows(min_row=5, values_only=True))


def test_a_copy_has_the_periods_ships_their_advice_and_gangs_but_no_cost(take, tmp_path):
    result = take()
    page, book, pdf = (tmp_path / f"copy.{kind}" for kind in ("html", "xlsx", "pdf"))
    assert publish(tmp_path / "plan", [page, book, pdf]).version == 1
    calls = rows_of(book, "Calls")
    assert [row[0] for row in calls] == ["Aurora 1N", "Birch 2N", "=<b>Cedar 3N"]
    # Birch waits for Aurora's berth, so its master need not hurry.
    _, _, _, _, berths, _, _, eta, advised, remark, berth, _, _ = calls[1]
    assert berth == "West"
    assert (eta, advised, berths) == (datetime(2027, 3, 15, 10), calls[0][5], calls[0][5])
    assert remark == f"{advised.hour - 10} h after its ETA"
    shifts = {row[0]: row[2:4] for row in rows_of(book, "Gangs tomorrow")}
    morning = range(
        *(int(result.instance.horizon.steps_until(datetime(2027, 3, 16, h))) for h in (6, 14))
    )
    most = max(sum(c.cranes_at(t) for c in result.plan.baseline.values()) for t in morning)
    assert shifts[datetime(2027, 3, 16, 6)] == (most, 5)
    text = page.read_text()
    assert all(part in text for part in ("Version 1, issued", "NOW", "=&lt;b&gt;Cedar 3N"))
    assert "Delta" not in text
    assert len(re.findall(rb"/Type /Page\b", pdf.read_bytes())) == 2
    with zipfile.ZipFile(book) as parts:
        text += "".join(parts.read(name).decode() for name in parts.namelist() if "xml" in name)
    total = result.plan.cost.total
    assert not re.search(f"cost|4321|{total:,.0f}|{total:.0f}", text, re.IGNORECASE)


def test_the_version_rises_only_with_a_change_which_is_listed(take, tmp_path):
    folder, book = tmp_path / "plan", tmp_path / "copy.xlsx"
    take()
    first = publish(folder, page := tmp_path / "copy.html")
    again = publish(folder, page, start="2027-03-20T00:00", hours=24)
    assert (again.version, again.issued, again.is_new) == (1, first.issued, False)
    assert "Delta 4N" in page.read_text()
    assert "Aurora" not in page.read_text()
    later = {
        "=<b>Cedar": "3N,2027-03-16 11:00,2027-03-16 23:00,135,300,400",
        "Delta": "4N,2027-03-21 08:00,2027-03-21 20:00,135,300,400",
    }
    take("2027-03-15T07:00", **later)
    with pytest.raises(InputError):
        publish(folder, page / "copy.html")
    assert publish(folder, book).version == 2
    changes = dict(rows_of(book, "Changes"))
    assert changes["=<b>Cedar 3N"].startswith("berths Tue 16 Mar 11:00, 3 h later; leaves")
    assert "24 h later" in changes["Delta 4N"], "though it lies outside the period"
    assert publish(folder, page).version == 2


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        (["--out", "copy.txt"], "end the name in .html, .pdf, .xlsx, .json or .csv"),
        (["--hours", "0"], "must be above 0"),
        (["--hours", "4", "--until", "2027-03-16T00:00"], "either"),
        (["--until", "2027-03-15T01:00"], "must end later"),
        (["--from", "2028-03-15T01:00"], "outside the plan"),
        (["--from", "soon"], "The start of the period"),
        (["--folder", "."], "holds no plan"),
    ],
)
def test_the_command_refuses_what_cannot_be_meant(
    take, tmp_path, monkeypatch, cli, arguments, fault
):
    take()
    monkeypatch.chdir(tmp_path)
    done = cli("publish", "--folder", "plan", "--out", "copy.html", *arguments)
    assert (done.status, fault in done.err) == (2, True), done.err
    assert not list(tmp_path.glob("copy.*"))
    assert "Version 1," in cli("publish", "--folder", "plan", "--out", "copy.html").out


@pytest.mark.parametrize("name", ["tiny-3x1-open", "tiny-4x2-cyclic"])
def test_a_boards_week_without_dates_or_a_now_is_published_too(examples, tmp_path, name):
    config = quayplan.Config().overridden(iterations=10, threads=1)
    with open_board(examples / "instances" / f"{name}.json", config, tmp_path) as board:
        while board.status().activity:
            time.sleep(0.01)
        calls = board.planned()[1].baseline
    publish(tmp_path, [page := tmp_path / "copy.html", book := tmp_path / "copy.xlsx"])
    assert {row[0]: row[4:6] for row in rows_of(book, "Calls")} == {
        name: call.slot[1:] for name, call in calls.items()
    }
    assert "NOW" in page.read_text()


def test_a_horizon_that_rolls_on_is_no_change(take, tmp_path):
    def published(now):
        take(
            now, **{name: ROWS["Delta"].replace("400", f"{150 * n}") for n, name in enumerate(ROWS)}
        )
        return publish(tmp_path / "plan", tmp_path / "copy.html")

    assert published("2027-03-15T06:00").version == 1
    assert published("2027-03-18T06:00").changes == ()


def as_data(folder, **period):
    publish(folder / "plan", path := folder / "copy.json", **period)
    data = json.loads(path.read_text())
    return data, {call["name"]: call for call in data["calls"]}


def test_as_data_it_is_the_whole_plan_in_dates_and_metres(take, tmp_path):
    take(Aurora=ROWS["Aurora"].replace("08:00", "08:10"))
    data, calls = as_data(tmp_path)
    assert data | {"calls": list(calls)} == {
        "format": "quayplan-schedule/1",
        "version": 1,
        "now": "2027-03-15T06:00:00+01:00",
        "calls": list(ROWS),
    }
    low, middle, high = calls["Aurora"]["likely"]["berths"]
    assert low < calls["Aurora"]["berths"] < middle < high
    assert calls["Aurora"] | {"leaves": None, "likely": None} == {
        "id": "Aurora 1N",
        "name": "Aurora",
        "voyage": "1N",
        "state": "expected",
        "eta": "2027-03-15T08:10:00+01:00",
        "etd": "2027-03-15T20:00:00+01:00",
        "berth": "West",
        "from_metres": 0,
        "to_metres": 385,
        "berths": "2027-03-15T09:00:00+01:00",
        "leaves": None,
        "likely": None,
        "assumed": [],
        "remark": "",
    }
    assert list(as_data(tmp_path, start="2027-03-20T00:00", hours=24)[1]) == ["Delta"]
    publish(tmp_path / "plan", table := tmp_path / "copy.csv")
    rows = csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines())
    assert [row["leaves"] for row in rows] == [call["leaves"] for call in calls.values()]


def test_every_copy_marks_what_is_unread_missing_or_assumed(take, tmp_path):
    take()
    rows = {"Birch": ROWS["Birch"].replace("385", ""), "Elm": "5N,TBA,2027-03-16 20:00,135,300,0"}
    take("2027-03-15T07:00", **rows, **{"=<b>Cedar": None}, Fir=ROWS["Aurora"].replace("385", ""))
    _, calls = as_data(tmp_path)
    assert [calls[name]["state"] for name in ("Elm", "=<b>Cedar")] == ["left_out", "missing"]
    assert [calls[name]["assumed"] for name in ("Birch", "Fir")] == [[], ["loa"]]
    publish(tmp_path / "plan", [page := tmp_path / "copy.html", book := tmp_path / "copy.xlsx"])
    cells = str([list(sheet.values) for sheet in openpyxl.load_workbook(book)])
    for words in ("Elm", "cannot be read", "no longer in the terminal", "ssumed", "West"):
        assert words in cells
        assert words in page.read_text()


def taken(home, export, *times):
    config = quayplan.read_config(CASES / "terminal.toml")
    for now in times:
        update(CASES / export, home / "plan", config, now=now, iterations=60, threads=1)
        yield as_data(home)[1]


def test_an_overdue_ship_has_the_eta_that_was_told(tmp_path):
    found = taken(tmp_path, "overdue.csv", "2027-03-15T06:00", "2027-03-15T20:00")
    assert [(calls["Bravo"]["eta"][:16], calls["Bravo"]["state"]) for calls in found] == [
        ("2027-03-15T10:10", "expected"),
        ("2027-03-15T10:10", "overdue"),
    ]


def test_a_ship_with_no_length_is_published(tmp_path):
    (calls,) = taken(tmp_path, "not-yet-sailed.csv", "2027-03-15T06:00")
    assert (len(calls), calls["Delta"]["assumed"]) == (4, ["loa"])


def test_nobody_misses_a_change_when_publishing_is_killed(take, tmp_path, monkeypatch):
    def killed(_):
        raise KeyboardInterrupt

    folder, page = tmp_path / "plan", tmp_path / "copy.html"
    take()
    publish(folder, page)
    take("2027-03-15T07:00", Delta=(later := ROWS["Delta"].replace("-20 ", "-21 ")))
    with monkeypatch.context() as patched:
        patched.setattr(disk, "write_files", killed)
        with pytest.raises(KeyboardInterrupt):
            publish(folder, page)
    take("2027-03-15T07:30", Delta=later, Elm=ROWS["Delta"])
    done = publish(folder, page)
    assert (done.version, done.since) == (3, 1)
    assert [change.split()[0] for change in done.changes] == ["Delta", "Elm"]


@pytest.mark.parametrize("width", [360, 1200])
def test_nobody_need_scroll_sideways(take, tmp_path, browser, width):
    take()
    publish(tmp_path / "plan", copy := tmp_path / "copy.html")
    page = browser.new_page(viewport={"width": width, "height": 740})
    page.set_content(copy.read_text())
    wide = "all => all.filter((it) => it.scrollWidth > it.clientWidth + 1).map((it) => it.tagName)"
    assert page.locator("html, main div").evaluate_all(wide) == []
    page.close()
