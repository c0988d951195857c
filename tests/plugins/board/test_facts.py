"""The board loses no fact or decision, and shows what is in force."""

import shutil
from pathlib import Path

from .planner import drop, expect, hull, lift, press, settle

CASES = Path(__file__).parents[2] / "cases" / "running"
QUAY = {"kind": "closure", "from_section": "0 m", "to_section": "400 m"}


def set_now(board, page, now):
    assert board.edit("now", now=now)["accepted"]
    page.reload()
    expect(page.locator("#plot")).to_contain_text("NOW")


def fill(place, fields):
    for label, text in fields.items():
        place.get_by_label(label, exact=True).fill(text)


def test_a_ship_alongside_stays_when_the_quay_closes_behind_it(board, page):
    set_now(board, page, "2027-03-15T06:00")
    before = {name: board.place(name) for name, ship in board.ships.items() if ship["berthed"]}
    press(page, "Close quay")
    press(page, "Type it instead")
    closure = {"Ends at (m)": "400", "From": "2027-03-15T07:00", "Until": "2027-03-15T20:00"}
    fill(page.locator("#dialog"), closure)
    press(page, "Close the quay")
    assert len(board.week["blocks"]) == 2
    assert before == {name: board.place(name) for name in before} != {}


def test_a_closure_that_is_over_is_still_drawn(board, page):
    assert board.edit(**QUAY, start=0, end=2)["accepted"]
    closed = board.week["grid"]["closed"]
    set_now(board, page, "2027-03-15T20:00")
    assert board.week["grid"]["closed"] == closed
    assert len(closed) == 2


def test_a_daily_break_holds_from_now_on(board, page):
    set_now(board, page, "2027-03-15T20:00")
    assert board.edit("stoppage", start=3, end=4, every="24 h")["accepted"]


def test_the_form_shows_what_is_in_force_and_can_keep_the_etd(board, page):
    before = board.ships["Delta"]
    hull(page, "Delta").click()
    fill(page, {"Moves": "700"})
    page.get_by_role("tab", name="Plan").click()
    hull(page, "Delta").click()
    fill(page, {"ETA": "2027-03-16T04:00", "Length (m)": "120"})
    page.locator("#keep-departure").check()
    press(page, "Apply")
    ship = board.ships["Delta"]
    assert (ship["arrival"], ship["loa"]) == (28, 120)
    assert (ship["moves"], ship["due_out"]) == (before["moves"], before["due_out"])


def test_a_ship_with_no_moves_left_leaves_now(board, page):
    set_now(board, page, "2027-03-15T06:00")
    hull(page, "Aurora").click()
    fill(page, {"Moves left now": "0"})
    press(page, "Apply")
    assert board.ships["Aurora"]["box"]["departure"] == 6


def test_slots_are_those_of_the_form_and_one_that_is_taken_is_locked(board, page):
    dialog, take = page.locator("#dialog"), page.get_by_role("button", name="Take slot 1")
    press(page, "Find slot")
    fill(dialog, {"Ship": "First", "Length (m)": "120", "Moves": "90"})
    press(page, "Find slots")
    take.wait_for()
    fill(dialog, {"Ship": "Second"})
    expect(take).to_have_count(0)
    press(page, "Find slots")
    press(page, "Take slot 1")
    assert "First" not in board.ships
    assert [board.ships["Second"][f"{what}_locked"] for what in ("berth", "time")] == [True, True]


def test_to_serve_on_arrival_says_if_the_ship_still_waits_in_scenarios(board, page):
    hull(page, "Birch").click()
    press(page, "What would it cost to serve it on arrival?")
    expect(page.locator("#panel")).to_contain_text("Serve Birch on arrival")
    expect(page.locator("#panel")).to_contain_text("It still waits in 1 of 1 scenario")
    press(page, "Take this plan")
    (call,) = (c for c in board.get("scenario?number=1")["calls"] if c["vessel"] == "Birch")
    assert "waits" in call["delay"]


def test_undo_during_a_move_by_the_arrows_puts_the_ship_back(board, page):
    assert board.edit("lock", vessel="Cedar", berth=True)["accepted"]
    expect(page.locator("#undo")).to_be_enabled()
    hull(page, "Delta").locator("..").focus()
    for key in ("ArrowDown", "Control+z"):
        page.keyboard.press(key)
    settle(page)
    expect(page.locator("#ghost *")).to_have_count(0)
    assert board.ships["Cedar"]["berth_locked"]


def test_saving_ends_a_comparison_with_the_saved_plan(board, page):
    press(page, "Save")
    lift(page, board, "Delta", 5, 27)
    drop(page)
    page.get_by_role("tab", name="More").click()
    press(page, "The saved plan")
    expect(page.locator("#panel")).to_contain_text("to 50 m")
    press(page, "Save")
    expect(page.locator("#panel")).not_to_contain_text("to 50 m")


def test_a_slip_of_the_hand_is_refused(board):
    ship = {"arrival": 5, "length": "100 m", "moves": 100}
    for edit in (
        {"kind": "add", "vessel": "delta"} | ship,
        {"kind": "change", "vessel": "Delta", "max_cranes": 99},
        QUAY | {"start": 50, "end": "2028-03-17T00:00"},
    ):
        assert not board.edit(**edit)["accepted"], edit


def test_a_network_failure_is_no_verdict_on_the_edit(board, opened):
    with opened(board, ["Failed to load resource: net::ERR_FAILED"]) as page:
        hull(page, "Delta").click()
        page.route("**/api/edits", lambda route: route.abort(), times=1)
        press(page, "Lock berth")
        expect(page.locator("#message")).to_contain_text("The board cannot be reached")


def test_a_name_cannot_turn_the_text_round(board, page):
    name = "Oak\N{RIGHT-TO-LEFT OVERRIDE}ab"
    assert board.edit("add", vessel=name, arrival=20, length="100 m", moves=50)["accepted"]
    hull(page, "Oak").click()
    expect(page.locator("#panel h2")).to_contain_text("Oak")
    assert name not in page.locator("body").text_content()


def test_what_changes_the_copy_changes_its_version(board, page):
    def published():
        press(page, "Publish…")
        with page.expect_download() as download:
            press(page, "Web page")
        page.keyboard.press("Escape")
        return board.get("schedule")["version"], download.value.path().read_text()

    first, _ = published()
    edits = {
        "quay closed from 0 m to 400 m": QUAY | {"start": 60, "end": 62},
        "4 gangs ordered": {"kind": "gangs", "start": 54, "end": 62, "gangs": 4},
        "crane 5 out": {"kind": "outage", "crane": 5, "start": 44, "end": 46},
    }
    for version, (words, edit) in enumerate(edits.items(), first + 1):
        assert board.edit(**edit)["accepted"]
        assert board.get("schedule")["version"] is None
        page.reload()
        hull(page, "Delta").wait_for()
        number, copy = published()
        assert (number, f"has a new notice: {words}" in copy) == (version, True)


def test_a_changed_export_is_offered_and_a_drag_names_the_promise(serve, opened, tmp_path):
    more = """
    [rules.commitments]
    berth = { within = "5 d", cost = 6000 }
    [solve]
    iterations = 40
    threads = 1
    """
    (tmp_path / "port.toml").write_text((CASES / "terminal.toml").read_text() + more)
    shutil.copy(CASES / "monday.csv", export := tmp_path / "export.csv")
    with serve(tmp_path, export.name, "--config", "port.toml") as board:
        assert board.idle().edit("now", now="2027-03-15T09:00")["accepted"]
        board.kill()
        shutil.copy(CASES / "tuesday.csv", export)
        board.start()
        with opened(board.idle()) as page:
            press(page, "Take it in…")
            page.locator("#dialog [type=datetime-local]").fill("2027-03-16T06:00")
            press(page, "Update")
            assert board.get("board")["offered"] == ""
            assert board.get("update")["time"].startswith("Tue 16 Mar")
            position, start = board.place("Bravo")
            lift(page, board, "Bravo", abs(position - 3), start)
            expect(page.locator("#tip")).to_contain_text("breaks the promise of its berth")
            drop(page)


def test_an_export_that_is_dropped_on_an_empty_board_is_the_first_update(serve, opened, tmp_path):
    quick = "[solve]\niterations = 40\nthreads = 1\n"
    (tmp_path / "port.toml").write_text((CASES / "terminal.toml").read_text() + quick)
    shutil.copy(CASES / "tuesday.csv", export := tmp_path / "2027-03-16T0600.csv")
    with serve(tmp_path, "--config", "port.toml") as board, opened(board) as page:
        page.locator(".drop").wait_for()
        page.locator("input[type=file]").first.set_input_files(export)
        press(page, "Plan the week")
        expect(page.locator("#plot")).to_contain_text("NOW")
        assert board.idle().get("update")["time"] == "Tue 16 Mar 2027 06:00"
