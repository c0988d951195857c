"""The set-up screen shows only what is in force, and corrections stay with their ships."""

import io

import openpyxl
import pytest

from .planner import expect, press

TABLE = """Vessel,Due,Slot,LOA,Moves,Berth
Amber Tern,2027-03-15,06.00,120,300,B1
Basalt Bay,2027-03-17,14:30,120,300,B2
Basalt Bay,2027-03-17,14:30,120,300,B2
Cedar Gull,2027-03-21,04:00,120,300,B1
Dune Lark,2027-03-24,04:00,120,300,B1
"""


@pytest.fixture(scope="module")
def blank(serve, tmp_path_factory):
    """A board with no input and no rules."""
    home = tmp_path_factory.mktemp("blank")
    (home / "a.toml").write_text('terminal = { cranes = 4 }\nsolve = { method = "fcfs" }')
    with serve(home, "--config", "a.toml") as started:
        yield started


def put(board, **corrections):
    return board.send("PUT", "api/table", corrections)


def values(survey):
    return {setting["name"]: setting["value"] for setting in survey["settings"]}


def test_the_tables_berths_get_equal_shares_to_correct(blank):
    def berths(**settings):
        survey = put(blank, settings={"terminal.quay_metres": 500} | settings).json()
        listed = (each for each in survey["settings"] if each["name"].startswith("berths."))
        return [(each["value"], bool(each["guess"])) for each in listed]

    blank.send("POST", "api/table?name=week.csv", TABLE.encode())
    assert berths() == [(0, True), (250, True)]
    assert berths(**{"berths.B2": 300}) == [(0, True), (300, False)]
    assert berths(**{"berths.B2": ""}) == [(None, False), (None, False)]
    put(blank)


def test_the_form_shows_what_is_in_force(blank, opened):
    blank.send("POST", "api/table?name=week.csv", TABLE.encode())
    with opened(blank) as page:
        card, zone = page.locator("#table-card"), page.get_by_label("Time zone")
        expect(page.get_by_label("Arrivals from")).to_have_value("2027-03-15")
        expect(page.locator(".unselected")).to_have_count(1)
        page.get_by_label("Read Slot as").select_option("")
        expect(page.locator("#reading")).to_contain_text("Mon 15 March 2027, 00:00")
        page.get_by_label("Read Slot as").select_option("eta")
        expect(page.locator("#reading")).to_contain_text("Mon 15 March 2027, 06:00")

        zone.fill("Rotterdam")
        page.get_by_label("Quay length (m)").fill("500")
        expect(page.locator("#settings")).to_contain_text("Not taken: must be a zone")
        expect(zone).to_have_value("")
        page.get_by_label("Berth B1 begins").fill("100")
        page.get_by_label("Arrivals before").fill("")
        press(page, "Leave it out")
        expect(card).to_contain_text("4 calls in 5 rows")
        expect(card.locator(".delayed")).to_have_count(0)
        expect(page.get_by_label("Arrivals from")).to_have_value("2027-03-15")
        press(page, "Plan the week")
        expect(page.locator("#scope")).to_contain_text("500 m of quay")
        arrivals = [ship["arrival"] for ship in blank.ships.values()]
    assert sorted(arrivals) == [6, 63, 148, 220]


def test_a_refused_value_takes_no_other_with_it(blank):
    blank.send("POST", "api/table?name=week.csv", TABLE.encode())
    sent = {"horizon.timezone": "Rotterdam", "terminal.cranes": 7, "table.arrives_from": "soon"}
    survey = put(blank, settings=sent | {"table.arrives_before": "2027-03-22"}).json()
    assert survey["corrections"]["settings"] == {"terminal.cranes": 7}
    assert [values(survey)[name] for name in sent] == [None, 7, "2027-03-15"]
    survey = put(blank, settings={"table.arrives_from": "17.03.2027 06.30"}).json()
    assert values(survey)["table.arrives_from"] == "2027-03-17 06:30"
    assert (values(survey)["table.arrives_before"], survey["calls"]) == (None, 4)


@pytest.fixture
def two_sheets():
    book = openpyxl.Workbook()
    for name in ("North", "South"):
        sheet = book.create_sheet(name)
        sheet.append(["Vessel", "ETA", "LOA", "Moves"])
        sheet.append([f"{name} Star", "2027-03-15 06:00", 120, 300])
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_a_corrected_cell_stays_with_its_sheet_and_table(blank, two_sheets):
    stamp = blank.send("POST", "api/table?name=a.xlsx", two_sheets).json()["stamp"]
    cells = {"row 2": {"C": "199"}}
    assert put(blank, cells=cells, stamp=stamp).json()["rows"][0]["cells"][2] == "199"
    assert blank.send("POST", "api/table/plan", {"revision": 0, "stamp": stamp}).status == 409
    survey = put(blank, cells=cells, settings={"table.sheet": "South"}).json()
    assert survey["rows"][0]["cells"][::2] == ["South Star", "120"]
    assert [s["choices"] for s in survey["settings"] if s["label"] == "Sheet"] == [
        ["Sheet", "North", "South"]
    ]
    blank.send("POST", "api/table?name=a.xlsx", two_sheets)
    assert put(blank, cells=cells, stamp=stamp).status == 409


def test_a_skipped_row_is_listed_until_its_ship_is_added(board):
    assert len(board.get("board")["skipped"]) == 1
    assert board.edit("add", vessel="unsure", arrival=40, length=10, moves=60)["accepted"]
    assert board.get("board")["skipped"] == []


def test_the_form_has_a_stay_and_daily_breaks(blank):
    blank.send("POST", "api/table?name=week.csv", TABLE.encode())
    sent = {"terminal.quay_metres": 500, "terminal.cranes": 6, "port_stay.before_work": 2}
    refused = put(blank, settings=sent | {"stoppages.daily": "noon"}).json()
    assert any("is no break" in setting["refusal"] for setting in refused["settings"])
    put(blank, settings=sent | {"stoppages.daily": "12:00-13:00, 23:00-01:00"})
    assert blank.post("table/plan")["accepted"]
    for call in blank.idle().send("GET", "api/export/json").json()["baseline"].values():
        hours = {step % 24 for step, gang in enumerate(call["cranes"], call["start"]) if gang}
        assert (call["cranes"][:2], hours & {12, 23, 0}) == ([0, 0], set())


def test_a_question_is_a_choice_and_the_next_table_keeps_the_quay(blank, opened):
    rows = [f"{place},Star {n},2027-03-15 0{n}:00,120,300" for n, place in enumerate("NNS")]
    rows += ["N,Late Star,2027-03-15 09:00,120,many"]
    table = "\n".join(["Terminal,Vessel,ETA,LOA,Moves", *rows]).encode()
    blank.send("POST", "api/table?name=week.csv", table)
    with opened(blank) as page:
        card = page.locator("#table-card")
        expect(card).to_contain_text("has calls at N, S, which may not share a quay")
        page.get_by_label("Quay length (m)").fill("640")
        page.keyboard.press("Tab")  # a field is sent when the planner leaves it
        page.get_by_label("Plan the calls whose Terminal is").select_option("N")
        expect(card).to_contain_text("2 calls in 4 rows")
        expect(card).to_contain_text("To correct: Moves")
        press(page, "1 call not planned")
        expect(card.locator(".unselected")).to_be_in_viewport()
    again = blank.send("POST", "api/table?name=next.csv", table).json()
    assert (values(again)["terminal.quay_metres"], values(again)["table.keep.Terminal"]) == (
        640,
        None,
    )
    survey = put(blank, settings={"table.keep.Terminal": "N + S"}).json()
    assert (survey["calls"], values(survey)["table.keep.Terminal"]) == (3, "N + S")
