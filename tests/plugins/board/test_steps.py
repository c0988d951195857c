"""What a planner does on the board, step by step, in a real browser."""

import openpyxl
import pytest

from .planner import drop, expect, hull, lift, point, press, pull, settle

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
    document.querySelector(".drop").dispatchEvent(event);
}"""


@pytest.mark.slow
def test_1_and_2_from_a_spreadsheet_to_a_plan_that_improves(serve, opened, examples, tmp_path):
    table = (examples / "board" / "north-quay.csv").read_text()
    table = table.replace("Moves", "Kisten").replace(",152,", ",15x2,")
    table = table.replace("2027-03-20 14:00", "TBA")
    (tmp_path / "long.toml").write_text("solve = { time_limit = 3600 }")
    with serve(tmp_path, "--config", "long.toml") as board, opened(board) as page:
        page.locator(".drop").wait_for()
        page.evaluate(DROP, ["export.csv", table])
        expect(page.locator("#table-card")).to_contain_text("2 rows to correct")
        expect(page.locator("#cells")).to_contain_text("'15x2' is not a number")
        page.get_by_label("Read Kisten as").select_option("moves")
        page.get_by_label("LOA (m), row 3").fill("152")
        page.get_by_label("Quay length (m)").fill("1000")
        page.get_by_label("Cranes").fill("8")
        page.get_by_label("Allow for ships up to this late").fill("6")
        expect(page.locator("#table-card")).to_contain_text("21 calls in 22 rows")
        press(page, "Plan the week")

        expect(page.locator("#baseline [data-vessel]")).to_have_count(21)
        expect(page.locator("#scope")).to_contain_text("1,000 m of quay · 8 cranes · 1 row skipped")
        expect(page.locator("#panel")).to_contain_text("Umber Coast (row 22)")
        assert board.ships["Birch Trader"]["moves"] == 420
        assert len(board.week["scenarios"]["rows"]) == 10
        page.get_by_role("tab", name="More").click()
        first = page.locator("#figures").text_content()
        expect(page.locator("#so-far")).to_contain_text("gap")
        expect(page.locator("#figures")).not_to_have_text(first)
        press(page, "Stop")
        expect(page.locator("#doing")).to_contain_text("The plan is checked")
        expect(page.locator("#figures")).to_contain_text(f"{board.week['cost']:,.0f}")

        assert board.post("optimise")["accepted"]
        assert board.get("status")["activity"]["text"] == "Optimising"
        lock = {"kind": "lock", "vessel": "Birch Trader", "berth": True}
        assert board.post("edits", edit=lock)["accepted"]
        assert "Optimising" not in str(board.get("status")["activity"])
        board.send("POST", "api/stop")
        assert board.idle().ships["Birch Trader"]["berth_locked"]


def test_1_an_answer_leaves_the_caret_where_the_planner_types(serve, opened, examples, tmp_path):
    table = (examples / "board" / "north-quay.csv").read_text().replace(",152,", ",15x2,")
    with serve(tmp_path) as board, opened(board) as page:
        page.locator(".drop").wait_for()
        page.evaluate(DROP, ["export.csv", table])
        cell = page.get_by_label("LOA (m), row 3")
        cell.focus()
        cell.evaluate("cell => { cell.setSelectionRange(2, 3); cell.dataset.old = 1; }")
        page.get_by_label("Read Voyage as").dispatch_event("change")
        expect(cell).not_to_have_attribute("data-old", "1")
        page.keyboard.press("Delete")
        expect(cell).to_have_value("152")


def test_2_the_compilation_shows_its_progress(serve, opened, examples, tmp_path):
    week = examples / "instances" / "week-20x0.json"
    # With more threads, another process would compile too, and go on after the board is killed.
    (tmp_path / "one.toml").write_text("solve = { threads = 1 }")
    served = serve(tmp_path, week, "--config", "one.toml", QUAYPLAN_CACHE=str(tmp_path))
    with served as board, opened(board) as page:
        expect(page.locator("#activity")).to_contain_text("Compiling, only this once")
        expect(page.locator("#so-far")).to_contain_text("% of the search")


def test_3_a_dragged_ship_is_locked_and_the_others_make_room(board, page):
    before, (position, start) = board.week, board.place("Cedar")
    lift(page, board, "Birch", position, start + 1)
    expect(page.locator("#tip")).to_contain_text("Cedar must make room")
    expect(page.locator("#ghost .clash")).to_have_count(1)
    drop(page)
    assert board.place("Birch") == (position, start + 1)
    assert board.place("Cedar") != (position, start)
    drawn = hull(page, "Birch").bounding_box()
    wanted = point(page, board, position, start + 1)
    assert (drawn["x"], drawn["y"]) == pytest.approx(wanted, abs=3)
    expect(page.locator('#marks [href="#lock"]')).to_have_count(1)
    assert board.ships["Delta"]["box"] == before["ships"][3]["box"]
    panel = page.locator("#panel")
    expect(page.locator(".price b")).to_contain_text("h more waiting")
    expect(panel.locator("li", has_text="because")).to_contain_text(["makes room for Birch"])
    page.get_by_role("tab", name="More").click()
    expect(panel).to_contain_text(f"{before['cost']:,.0f} → {board.week['cost']:,.0f}")
    expect(panel).to_contain_text("Worst scenario")
    page.get_by_role("tab", name="Plan").click()


def test_3_a_place_that_cannot_work_says_why(board, page):
    before = board.get("board")
    lift(page, board, "Delta", 0, 10)
    expect(page.locator("#tip")).to_contain_text("It cannot berth before Tue 16 Mar 02:00")
    page.mouse.move(*point(page, board, 5, 35))
    expect(page.locator("#tip")).to_contain_text("A tide or another rule bars this time")
    assert page.locator("#ghost .barred").count() > 1
    page.mouse.move(*point(page, board, 5, 43))
    expect(page.locator("#tip")).to_contain_text("The quay is closed here")
    drop(page)
    expect(page.locator("#message")).to_contain_text("nothing has changed")
    expect(page.locator("#message")).to_contain_text("closed before Delta could be done")
    assert board.get("board") == before


def test_3_by_keyboard_and_zoomed(board, page):
    position, start = board.place("Delta")
    height = hull(page, "Delta").bounding_box()["height"]
    hull(page, "Delta").locator("..").focus()
    for key in ("ArrowDown", "Shift+ArrowRight", "Enter"):
        page.keyboard.press(key)
    settle(page)
    assert board.place("Delta") == (position + 5, start + 1)
    page.keyboard.press("l")
    settle(page)
    assert not board.ships["Delta"]["berth_locked"]
    with page.expect_response(lambda response: "/api/chart" in response.url):
        page.keyboard.press("+")
    expect(page.locator("#sheet")).not_to_be_in_viewport(ratio=0.9)
    assert hull(page, "Delta").bounding_box()["height"] > 1.2 * height


def test_4_locks_and_changes_to_calls(board, page):
    def locks():
        return [board.ships["Delta"][f"{what}_locked"] for what in ("berth", "time")]

    hull(page, "Delta").click()
    for button, wanted in [
        ("Lock berth", [True, False]),
        ("Lock time", [True, True]),
        ("Unlock berth", [False, True]),
        ("Unlock time", [False, False]),
    ]:
        press(page, button)
        assert locks() == wanted
    page.get_by_label("ETA", exact=True).fill("2027-03-16T05:00")
    page.get_by_label("Moves", exact=True).fill("210")
    page.get_by_label("Most cranes").fill("1")
    press(page, "Apply")
    ship = board.ships["Delta"]
    assert (ship["arrival"], ship["moves"], ship["max_cranes"]) == (29, 210, 1)
    assert ship["box"]["start"] == 29

    press(page, "+ Call")
    call = {"Ship": "Extra", "ETA": "2027-03-15T18:00", "Length (m)": "120", "Moves": "90"}
    for label, text in call.items():
        page.locator("#dialog").get_by_label(label, exact=True).fill(text)
    press(page, "Add call")
    assert board.place("Extra")[1] == 18
    hull(page, "Extra").click()
    press(page, "Cancel call")
    expect(hull(page, "Extra")).to_have_count(0)
    assert "Extra" not in board.ships


def test_4_closures_outages_and_now(board, page):
    press(page, "Close quay")
    pull(page, point(page, board, 0.2, 25), point(page, board, 10, 30))
    drop(page)
    expect(page.locator("#panel")).to_contain_text(
        "0 m to 100 m, Tue 16 Mar 01:00 to Tue 16 Mar 06"
    )
    assert board.place("Delta")[0] >= 10 or board.place("Delta")[1] >= 30

    press(page, "Crane out")
    expect(page.locator("#sheet")).to_contain_class("of-cranes")
    pull(page, point(page, board, 4.5, 2, "cranes"), point(page, board, 4.5, 8, "cranes"))
    drop(page)
    assert "crane 5 out, Mon 15 Mar 02:00 to Mon 15 Mar 08:00" in board.week["blocks"]

    press(page, "Berths")
    press(page, "Set now")
    page.get_by_label("Now", exact=True).fill("2027-03-15T06:00")
    press(page, "Re-plan from now")
    expect(page.locator("#plot")).to_contain_text("NOW")
    assert [board.ships[name]["berthed"] for name in ("Aurora", "Delta")] == [True, False]
    assert not board.edit("move", vessel="Aurora", position=0, start=9)["accepted"]
    lift(page, board, "Delta", 10, 32)
    drop(page)
    assert board.place("Delta") == (10, 32)


def test_5_questions(board, page):
    panel = page.locator("#panel")
    expect(panel).to_contain_text("Unsure (row 7)")
    waiting = next(name for name, ship in board.ships.items() if "waits" in ship["delay"])
    hull(page, waiting).click()
    expect(panel.locator("li", has_text="It waits")).to_contain_text("because")
    press(page, "What would it cost to serve it on arrival?")
    expect(panel).to_contain_text(f"Serve {waiting} on arrival")

    page.get_by_role("tab", name="More").click()
    page.get_by_label("Lay over").select_option(index=1)
    expect(page.locator("#overlay .recovery")).to_have_count(5)
    expect(panel).to_contain_text("Total if it happens")

    page.get_by_role("tab", name="Shifts").click()
    expect(panel.locator("tr", has_text="Tue 16 Mar 06:00")).to_contain_text("Delta: ")
    press(page, "Show each crane's work")
    expect(page.locator("#legend")).to_contain_text("Vessel on time")

    page.get_by_role("tab", name="More").click()
    press(page, "Trace the trade-off")
    last = panel.locator("tbody tr").last
    level, cost = (last.locator("td").nth(n).text_content() for n in (1, 2))
    last.get_by_role("button", name="Take").click()
    settle(page)
    assert board.get("board")["undo"] == f"Take a service level of {level}"
    assert f"{board.week['cost']:,.0f}" == cost


def test_5_comparing_with_the_saved_plan_and_the_planners_own(board, page, tmp_path):
    press(page, "Save")
    (own := tmp_path / "own.xlsx").write_bytes(board.send("GET", "api/export/xlsx").content)
    first = board.place("Delta")
    lift(page, board, "Delta", 5, 27)
    drop(page)
    page.get_by_role("tab", name="More").click()
    press(page, "The saved plan")
    expect(page.locator("#panel")).to_contain_text(f"moves from {10 * first[0]} m to 50 m")
    page.locator("#own-file").set_input_files(own)
    expect(page.locator("#panel")).to_contain_text("That plan breaks rules")
    board.edit("lock", vessel="Delta", berth=False, time=False)
    expect(page.locator("#panel")).not_to_contain_text("That plan breaks rules")
    page.locator("#own-file").set_input_files(own)
    press(page, "Take my plan")
    assert board.place("Delta") == first


def test_5_ships_left_out_stay_in_sight(board, page):
    press(page, "Close quay")
    press(page, "Type it instead")
    grid = board.week["grid"]
    closure = {"Ends at (m)": "400", "From": grid["dates"][28], "Until": grid["dates"][-1]}
    for label, text in closure.items():
        page.locator("#dialog").get_by_label(label).fill(text)
    press(page, "Close the quay")
    press(page, "Leave ships out")
    expect(page.locator(".attention", has_text="No room for 2 ships")).to_contain_text("Delta")
    assert board.ships["Delta"]["box"] is None


def test_6_undo_redo_reload_save_and_export(board, page, cli, tmp_path):
    source, first = (board.home / "calls.csv").read_bytes(), board.week["ships"]
    lift(page, board, "Delta", 5, 27)
    drop(page)
    moved = board.week["ships"]
    press(page, "↶ Undo")
    assert board.week["ships"] == first
    expect(page.locator("#marks *")).to_have_count(0)
    page.keyboard.press("Control+y")
    settle(page)
    page.reload()
    expect(page.locator("#panel")).to_contain_text("Move Delta")
    assert board.week["ships"] == moved != first

    page.keyboard.press("Control+s")
    expect(page.locator("#save")).to_have_text("✓ Saved")
    saved = board.home / "calls-board"
    config = ["--config", saved / "config.toml"]
    assert cli("check", saved / "instance.json", saved / "plan.json", *config).status == 0
    solved = cli("solve", saved / "instance.json", *config)
    assert "50-200  Tue 16 Mar 03:00" in solved.out
    assert (board.home / "calls.csv").read_bytes() == source

    files = {}
    for name in ("Workbook", "Report", "Chart"):
        page.locator("#export summary").click()
        with page.expect_download() as download:
            page.get_by_role("link", name=name).click()
        download.value.save_as(path := tmp_path / download.value.suggested_filename)
        files[path.suffix] = path
    rows = openpyxl.load_workbook(files[".xlsx"]).worksheets[0].values
    assert 50 in next(row for row in rows if row[0] == "Delta")
    assert f"{board.week['cost']:,.0f}" in files[".html"].read_text()
    assert files[".pdf"].read_bytes().startswith(b"%PDF")


def test_a_ships_name_stays_text(board, page):
    name = "<img src=x onerror=alert(1)>"
    lift(page, board, name, 20, 30)
    expect(page.locator("#tip b")).to_have_text(name)
    drop(page)
    expect(page.locator("#panel h2")).to_have_text(f"Move {name}")
    hull(page, name).click()
    expect(page.locator("#panel h2")).to_have_text(name)
    expect(page.locator('img[src="x"]')).to_have_count(0)


def test_a_stale_tab_is_told_so_and_overwrites_nothing(board, opened):
    refusal = "Failed to load resource: the server responded with a status of 409 (Conflict)"
    with opened(board, [refusal]) as page:
        hull(page, "Delta").wait_for()
        lift(page, board, "Delta", 5, 27)
        assert board.edit("move", vessel="Delta", position=2, start=29)["accepted"]
        drop(page)
        expect(page.locator("#message")).to_contain_text("That no longer fits")
        assert board.place("Delta") == (2, 29)
        expect(page.locator("#panel")).to_contain_text("to 20 m")
