"""Plans and prices after an edit, on the week of `make board`, in a real browser."""

import io
import shutil
from contextlib import contextmanager

import openpyxl
import pytest

from .planner import drop, expect, hull, lift, press, settle

NOW = "2027-03-17T14:00"
# Holds up the job that the file `hold` names, from its first write to the board's folder on.
GATE = """
import threading, time
from pathlib import Path
from quayplan import hookimpl

def held():
    job, _, written = Path("hold").read_text().partition("|")
    now = max(path.stat().st_mtime_ns for path in Path("kept").glob("*.sqlite"))
    return job == threading.current_thread().name and now > int(written)

@hookimpl
def check():
    while Path("hold").read_text() and held():
        time.sleep(0.01)
    return []
"""
either_week = pytest.mark.parametrize("running", [False, True], ids=["first plan", "running"])


@pytest.fixture(scope="module")
def shared_board(serve, examples, tmp_path_factory):
    home = tmp_path_factory.mktemp("north-quay")
    shutil.copy(examples / "board" / "north-quay.csv", home)
    config = (examples / "board" / "terminal.toml").read_text().replace("count = 8", "count = 2")
    config = config.replace("time_limit = 15", "time_limit = 600\niterations = 300\nthreads = 1")
    # These cases are of a week without promises.
    config = "\n\n".join(part for part in config.split("\n\n") if "commitments" not in part)
    (home / "port.toml").write_text(config + '[plugins]\nload = ["gate.py"]\n')
    (home / "gate.py").write_text(GATE)
    (home / "hold").touch()
    with serve(home, "north-quay.csv", "--config", "port.toml", "--folder", "kept") as board:
        yield board.idle()


@contextmanager
def held(board, job):
    written = (board.home / "kept" / "history.sqlite").stat().st_mtime_ns
    (board.home / "hold").write_text(f"{job}|{written}")
    try:
        yield
    finally:
        (board.home / "hold").write_text("")


def step(board, date):
    return board.week["grid"]["dates"].index(date)


def type_in(page, opening, fields, closing):
    for button in opening:
        press(page, button)
    for label, text in fields.items():
        page.locator("#dialog").get_by_label(label, exact=True).fill(text)
    press(page, closing)


def set_now(page):
    type_in(page, ["Set now"], {"Now": NOW}, "Re-plan from now")


def fill_in(page, name, **fields):
    hull(page, name).click()
    for label, text in fields.items():
        page.get_by_label(label.replace("_", " "), exact=True).fill(str(text))


def change(page, name, **fields):
    fill_in(page, name, **fields)
    press(page, "Apply")


def remove(page, block):
    page.locator("li", has_text=block).get_by_role("button", name="Remove").click()
    settle(page)


def stay(ship):
    return ship["box"]["departure"] - ship["box"]["start"]


def test_less_work_shortens_a_stay(board, page):
    change(page, "Golden Strait", Moves=500)
    assert stay(board.ships["Golden Strait"]) <= 7
    expect(page.locator(".price .cost")).to_contain_text("Saves")


@pytest.mark.slow
@either_week
def test_an_edit_and_its_opposite_come_to_the_cost_from_before(board, page, running):
    if running:
        set_now(page)

    def dearer_until(opposite):
        change = board.week["last_change"]
        before, price = change["cost_before"], change["cost_after"] - change["cost_before"]
        assert price > 1000
        # The plan must be found again, and not only remembered.
        fill_in(page, "Vega Horizon", Moves=moves.pop())
        press(page, "Apply")
        opposite()
        assert board.week["cost"] - before < 0.2 * price

    moves = [1401, 1402, 1403]
    change(page, "Ocean Laurel", Most_cranes=4)
    dearer_until(lambda: change(page, "Ocean Laurel", Most_cranes=6))
    period = {"From": "2027-03-18T00:00", "Until": "2027-03-19T00:00"}
    type_in(page, ["Crane out", "Type it instead"], {"Crane": "8"} | period, "Take crane out")
    press(page, "Berths")
    dearer_until(lambda: remove(page, "Crane 8 out"))
    lift(page, board, "Mistral Sky", 35, board.place("Mistral Sky")[1] + 4)
    drop(page)
    dearer_until(lambda: board.edit("lock", vessel="Mistral Sky", berth=False, time=False))
    assert board.ships["Mistral Sky"]["delay"] == ""
    assert "waits" not in str(board.get("why?vessel=Mistral%20Sky")["reasons"])


@pytest.mark.slow
@either_week
def test_ships_that_are_left_out_save_nothing_and_come_back(board, page, running):
    if running:
        set_now(page)
    first = board.week
    closure = {"Ends at (m)": "1000", "From": "2027-03-20T00:00", "Until": "2027-03-31T00:00"}
    type_in(page, ["Close quay", "Type it instead"], closure, "Close the quay")
    assert len(page.locator("#message").text_content()) < 400
    press(page, "Leave ships out")
    expect(page.locator(".price b")).to_have_text("Leaves 6 ships out")
    remove(page, "0 m to 1000 m")
    expect(page.locator(".price b")).to_have_text("Brings 6 ships back")
    assert all(ship["box"] for ship in board.ships.values())
    assert board.week["cost"] <= first["cost"]


def test_an_earlier_ship_berths_earlier_and_the_price_is_its_own(board, page):
    before = board.ships
    change(page, "Umber Coast", ETA="2027-03-20T09:00")
    assert board.place("Umber Coast")[1] == step(board, "2027-03-20T09:00")
    early = [name for name, ship in before.items() if ship["box"]["departure"] < 100]
    assert not {each["vessel"] for each in board.week["last_change"]["changes"]} & set(early)
    assert board.week["last_change"]["cost_before"] == pytest.approx(board.week["cost"], abs=1000)


def test_a_rough_answer_says_so_and_improves_in_the_same_step(board, page):
    set_now(page)
    first = board.week["cost"]
    fill_in(page, "Lagoon Pearl", ETA="2027-03-18T05:00")
    with held(board, "Change Lagoon Pearl"):
        page.get_by_role("button", name="Apply").click()
        expect(page.locator(".price")).to_contain_text("provisional")
        rough = board.get("board")
        assert rough["status"]["provisional"]
        assert rough["week"]["last_change"]["provisional"]
    expect(page.locator(".price")).not_to_contain_text("provisional")
    settled = board.get("board")
    assert settled["status"]["revision"] == rough["status"]["revision"]
    # This board searches only 300 moves, which settle the price roughly.
    assert settled["week"]["cost"] - first < (rough["week"]["cost"] - first) / 2
    assert sum(each["moved"] for each in settled["week"]["last_change"]["changes"]) <= 3


def test_a_newer_edit_takes_over_from_a_rough_answer(board):
    late = {"kind": "change", "vessel": "Lagoon Pearl", "arrival": "2027-03-18T05:00"}
    with held(board, "Change Lagoon Pearl"):
        assert board.post("edits", edit=late)["provisional"]
        assert board.edit("lock", vessel="Aurora Bay", berth=True)["accepted"]
        after = board.week
    assert board.idle().week == after
    assert board.ships["Lagoon Pearl"]["arrival"] == step(board, late["arrival"])
    board.post("undo")
    assert "cut short" in board.week["last_change"]["notes"][-1]


def test_in_a_running_week_the_etd_moves_with_the_eta_and_can_be_edited(board, page):
    set_now(page)
    change(page, "Ocean Laurel", ETA="2027-03-20T00:00")
    for each in board.week["last_change"]["changes"]:
        assert bool(each["why"]) == (each["vessel"] != "Ocean Laurel")
    hull(page, "Ocean Laurel").click()
    expect(page.get_by_label("ETD", exact=True)).to_have_value("2027-03-21T02:00")
    change(page, "Ocean Laurel", ETD="2027-03-23T00:00")
    assert board.ships["Ocean Laurel"]["due_out"] == step(board, "2027-03-23T00:00")
    assert "late" not in board.ships["Ocean Laurel"]["delay"]


def queue_up(board):
    """Has two ships ask for the same quay at once, and gives the one that then waits longest."""
    assert board.edit("change", vessel="Ocean Laurel", arrival="2027-03-20T00:00")["accepted"]
    ships = board.ships.values()
    return max(ships, key=lambda ship: ship["box"]["start"] - ship["arrival"])["id"]


def test_a_ship_that_is_served_on_arrival_stays_so(board, page):
    set_now(page)
    name = queue_up(board)
    page.reload()
    hull(page, name).click()
    press(page, "What would it cost to serve it on arrival?")
    press(page, "Take this plan")
    place = board.place(name)
    assert place[1] == board.ships[name]["arrival"]
    change(page, "Mistral Sky", Moves=490)
    assert board.place(name) == place


def test_an_offer_for_an_older_plan_is_withdrawn(board, page):
    name = queue_up(board)
    # A plan that was taken as it is leaves much for Optimise to gain.
    dear = board.send("POST", f"api/on-arrival?vessel={name.replace(' ', '%20')}").json()
    assert board.edit("adopt", offer=dear["offer"])["accepted"]
    own = board.send("GET", "api/export/json").content
    board.post("undo")
    dear = board.send("POST", "api/compare/own?name=own.json", own).json()
    assert board.edit("adopt", offer=dear["offer"])["accepted"]
    name = max(board.ships.values(), key=lambda ship: ship["box"]["start"] - ship["arrival"])["id"]
    page.reload()
    with held(board, "Optimising"):
        press(page, "Optimise")
        hull(page, name).click()
        with page.expect_response("**/api/on-arrival?*") as asked:
            press(page, "What would it cost to serve it on arrival?")
        expect(page.get_by_role("button", name="Take this plan")).to_be_visible()
    expect(page.locator("#message")).to_contain_text("The plan has improved since you asked")
    expect(page.get_by_role("button", name="Take this plan")).to_have_count(0)
    answer = board.idle().edit("adopt", offer=asked.value.json()["offer"])
    assert "changed since that offer was priced" in answer["message"]


def test_a_locked_ship_that_is_left_out_bars_no_other_edit(board, page):
    position, start = board.place("Indigo Wave")
    lift(page, board, "Indigo Wave", position, start + 2)
    drop(page)
    closure = {"Ends at (m)": "300", "From": "2027-03-17T06:00", "Until": "2027-03-17T12:00"}
    type_in(page, ["Close quay", "Type it instead"], closure, "Close the quay")
    press(page, "Leave ships out")
    assert board.ships["Indigo Wave"]["box"] is None
    position, start = board.place("Mistral Sky")
    lift(page, board, "Mistral Sky", position, start + 3)
    drop(page)
    assert board.place("Mistral Sky") == (position, start + 3)
    page.locator(".attention").get_by_role("button", name="Indigo Wave").click()
    press(page, "Unlock time")
    assert board.ships["Indigo Wave"]["box"]


def test_fewer_cranes_for_a_ship_alongside_hold_from_now_on(board, page):
    set_now(page)
    before = board.ships
    change(page, "Indigo Wave", Fewest_cranes=1, Most_cranes=1)
    call = board.send("GET", "api/export/json").json()["baseline"]["Indigo Wave"]
    assert (call["start"], set(call["cranes"])) == (step(board, NOW), {1})
    assert board.place("Indigo Wave")[1] == before["Indigo Wave"]["box"]["start"]
    assert all(board.ships[name] == ship for name, ship in before.items() if ship["sailed"])


def test_an_update_keeps_a_lock_within_a_berth_and_a_closure(board, page, examples):
    closure = {"from_section": "950 m", "to_section": "1000 m", "start": "2027-03-16T07:00"}
    assert board.edit("closure", **closure, end="2027-03-16T12:00")["accepted"]
    start = board.place("Cape Meridian")[1]
    assert board.edit("move", vessel="Cape Meridian", position="560 m", start=start)["accepted"]
    blocks = board.week["blocks"]
    page.reload()
    press(page, "Update…")
    export = examples / "board" / "north-quay-2027-03-16T0600.csv"
    page.get_by_label("Export", exact=True).set_input_files(export)
    press(page, "Update")
    assert board.get("board")["undo"] == f"Update from {export.name}"
    assert (board.place("Cape Meridian")[0], board.week["blocks"]) == (56, blocks)


def test_the_first_slot_without_an_eta_is_no_later_than_with_one(board):
    def first(**eta):
        call = {"vessel": "Extra", "length": "250 m", "moves": 900}
        berths = board.send("POST", "api/slots", call | eta).json()["slots"][0]["cells"][0]
        return berths.split(maxsplit=1)[1]

    assert first() <= min(first(arrival=f"2027-03-{day}T00:00") for day in (15, 17))


def test_a_ship_whose_gangs_alone_change_is_counted(board, page):
    def calls():
        return board.send("GET", "api/export/json").json()["baseline"]

    before = calls()
    change(page, "Ocean Laurel", Moves=2960)
    after, listed = calls(), board.week["last_change"]["changes"]
    keys = ("position", "start", "cranes")
    changed = {name for name in after if any(before[name][k] != after[name][k] for k in keys)}
    assert {each["vessel"] for each in listed} == changed
    assert not all(each["moved"] for each in listed)
    expect(page.locator("#panel")).to_contain_text("only in cranes")


def test_a_running_week_is_a_full_plan_and_its_exports_are_its_own(board, page, tmp_path):
    set_now(page)
    lift(page, board, "Vega Horizon", 60, board.place("Vega Horizon")[1] + 22)
    drop(page)
    ships, week = board.ships.values(), board.week
    level = next(tile["value"] for tile in week["tiles"] if tile["name"] == "Service level")
    assert level == "under 0%"
    page.get_by_role("tab", name="More").click()
    page.get_by_label("Lay over").select_option(index=2)
    expect(page.locator("#overlay .recovery")).to_have_count(sum(not s["sailed"] for s in ships))

    workbook = board.send("GET", "api/export/xlsx").content
    own = board.send("POST", "api/compare/own?name=own.xlsx", workbook).json()
    assert (own["changes"], own["faults"]) == ([], [])
    assert "calls that are over: Aurora Bay" in str(own["notes"])
    book = openpyxl.load_workbook(io.BytesIO(workbook))
    figures = {name: value for name, value, *_ in book["Costs"].values}
    assert figures["Service level (%)"] < 0
    assert (figures["Total cost"], figures["Now"]) == (week["cost"], "Wed 17 Mar 14:00")
    status = {row[0]: row[-1] for row in book["Berth plan"].values}
    names = ("Aurora Bay", "Indigo Wave", "Vega Horizon")
    assert [status[name] for name in names] == ["sailed", "alongside", None]
    assert board.send("GET", "api/export/pdf").content.startswith(b"%PDF")

    page.goto("about:blank")
    page.set_content(board.send("GET", "api/export/html").content.decode())
    expect(page.locator(".tiles")).to_contain_text(f"Service level (worst ship){level}")
    expect(page.locator("#scenario option")).to_have_count(3)
    for style, count in {
        "now": 1,
        "late": sum(bool(ship["delay"]) and not ship["sailed"] for ship in ships),
        "history": sum(ship["berthed"] for ship in ships),
    }.items():
        expect(page.locator(f"#berths .plot .{style}")).to_have_count(count)

    assert board.post("optimise")["accepted"]
    assert board.idle().week["cost"] <= week["cost"]
    assert board.send("POST", "api/trade-off").json()["points"]
