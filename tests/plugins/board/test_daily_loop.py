"""Update, look, edit and publish, in a browser, on a made-up terminal's successive exports."""

import json

import pytest

import quayplan
from quayplan.plugins.board import update

from .planner import expect, press


@pytest.fixture(scope="module")
def terminal(serve, series, tmp_path_factory):
    """The command's function takes in the first export, and a board opens that folder."""
    home = tmp_path_factory.mktemp("daily")
    first, *later = series.write(home, 5, seed=1, days_ahead=5, scenarios=2)
    config = quayplan.read_config(home / "terminal.toml")
    update(first.path, home / "plan", config, now=first.now, iterations=100, threads=1)
    with serve(home, "--folder", "plan") as board:
        yield board.idle(), [first, *later]


def take_in(page, path):
    press(page, "Update…")
    page.get_by_label("Export", exact=True).set_input_files(path)
    press(page, "Update")


def on_disk(board):
    """The time of the last update, by files that pass their check."""
    folder = board.home / "plan"
    config = quayplan.read_config(folder / "config.toml")
    instance = quayplan.read_instance(folder / "instance.json", config)
    assert not quayplan.check(instance, quayplan.read_plan(folder / "plan.json"), config)
    assert len(instance.scenarios) == 2
    return json.loads((folder / "changes.json").read_text())["now"][:16]


def published(page):
    press(page, "Publish…")
    with page.expect_download() as download:
        press(page, "Web page")
    expect(page.locator("#published")).to_contain_text("No change since")
    page.keyboard.press("Escape")
    return download.value.suggested_filename, download.value.path().read_text()


def test_the_daily_loop(terminal, opened):
    board, (first, *exports) = terminal
    times = [export.now.isoformat()[:16] for export in exports]
    with opened(board) as page:
        panel = page.locator("#panel")
        expect(panel).to_contain_text("Your week")
        assert not board.get("board")["config_changed"]
        assert published(page)[0] == "berth-plan-v1.html"

        page.click("#tab-Shifts")
        panel.get_by_role("button", name="Ordered…").nth(12).click()
        page.get_by_label("Gangs", exact=True).fill("7")
        press(page, "Record ordered gangs")
        (order,) = board.week["blocks"]
        assert order.startswith("7 gangs ordered, ")

        for export, time in zip(exports[:-1], times, strict=False):
            take_in(page, export.path)
            expect(panel).to_contain_text(export.path.name)
            assert on_disk(board) == time
            news = json.loads((board.home / "plan" / "changes.json").read_text())
            assert all(f"because {each['why']}" in panel.inner_text() for each in news["plan"])
            assert all(each["text"] in panel.inner_text() for each in news["news"])
        assert board.week["blocks"] == [order]

        press(page, "↶ Undo")
        assert on_disk(board) == times[-3]
        press(page, "↷ Redo")
        assert on_disk(board) == times[-2]

        ship = next(ship for ship in board.week["ships"] if ship["promised"])
        page.locator(f'[data-ship="{ship["id"]}"]').click()
        expect(page.locator("#promised")).to_contain_text("the berth at")

        name, copy = published(page)
        assert (name, "Changes since version 1" in copy) == ("berth-plan-v2.html", True)

        press(page, "Log")
        calls = page.locator("#log-figures b").first
        expect(calls).to_have_text(str(len(sailed([first, *exports[:-1]]))))
        page.get_by_label("Sailed from").fill("2027-04-01")
        expect(calls).to_have_text("0")


def sailed(exports):
    """The calls that an export had, and that are over by the last."""
    calls = {call for export in exports for call in export.calls.values()}
    return [call for call in calls if call.leaves <= exports[-1].now]


def test_a_doubtful_export_is_taken_only_if_the_planner_insists(terminal, opened):
    board, exports = terminal
    before, short = on_disk(board), board.home / exports[-1].path.name
    short.write_text("".join(exports[-1].path.read_text().splitlines(keepends=True)[:3]))
    with opened(board) as page:
        take_in(page, short)
        expect(page.locator("#dialog")).to_contain_text("seems to be cut short")
        assert on_disk(board) == before
        press(page, "Take it anyway")
        expect(page.locator("#panel")).to_contain_text("is no longer listed")
        assert on_disk(board) > before
        press(page, "↶ Undo")
        assert on_disk(board) == before


def test_an_assumed_match_is_corrected_in_the_same_step(terminal, opened):
    board, exports = terminal
    *rows, last = exports[-1].path.read_text().splitlines()
    ship = next(s for s in board.week["ships"][::-1] if s["label"].split(" 1")[0] in "".join(rows))
    name = ship["label"].split(" 1")[0]
    swapped = board.home / exports[-1].path.name
    swapped.write_text("\n".join([*rows, last, ""]).replace(name, "OTHER SHIP"))
    path = f"api/update?name={swapped.name}&now={exports[-1].now.isoformat()}&force=true"
    revision = board.get("status")["revision"]
    assert board.send("POST", f"{path}&revision={revision}", swapped.read_bytes()).json()[
        "accepted"
    ]
    assert board.send("POST", f"{path}&revision={revision}", swapped.read_bytes()).status == 409
    assert board.ships[ship["id"]]["label"].startswith("OTHER SHIP")
    with opened(board) as page:
        page.click("#tab-News")
        entry = page.locator("#panel li", has_text=f"takes over the call of {name}")
        entry.get_by_role("button", name="Assumed: correct…").click()
        page.locator("#match").select_option("new")
        press(page, "Update again")
        labels = {id_: each["label"] for id_, each in board.ships.items()}
        assert labels.get(ship["id"], ship["label"]) == ship["label"]
        assert sum(label.startswith("OTHER SHIP") for label in labels.values()) == 1
        press(page, "↶ Undo")
        assert not any(each["label"].startswith("OTHER") for each in board.ships.values())
        assert board.post("save")["accepted"]
