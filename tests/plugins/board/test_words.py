"""What the board says is true, and is in a planner's words."""

import pytest

from .planner import drop, expect, hull, lift, press

QUAY = {"kind": "closure", "from_section": "0 m", "to_section": "100 m", "start": 5, "end": 9}
CALL = {"kind": "add", "vessel": "New", "arrival": 5, "length": "100 m", "moves": 100}
DELTA = {"kind": "change", "vessel": "Delta"}


def amount(text):
    return float(text.replace("\N{MINUS SIGN}", "-").replace(",", ""))


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (DELTA | {"arrival": "2026-03-16T02:00"}, "An ETA of Mon 16 Mar 2026 02:00 lies outside"),
        (DELTA | {"departure": "2028-03-16T02:00"}, "An ETD of Thu 16 Mar 2028 02:00 lies outside"),
        (DELTA | {"departure": 20}, "The ETD must come after the ETA, which is Tue 16 Mar 2027"),
        (DELTA | {"min_cranes": 3}, "Its fewest cranes (3) must not be above its most (2)."),
        (DELTA | {"min_cranes": 6, "max_cranes": 6}, "The terminal has only 5 cranes."),
        (DELTA | {"max_cranes": 0}, "A ship needs at least 1 crane."),
        (QUAY | {"start": "2027-04-16T00:00", "end": "2027-04-17T00:00"}, "lies outside the plan"),
        (QUAY | {"end": 5}, "The closure begins at Mon 15 Mar 2027 05:00, so it must end later."),
        (QUAY | {"from_section": "200 m"}, "begins at 200 m, so it must end further along."),
        (QUAY | {"to_section": 41}, "The closure must lie on the quay, which ends at 400 m."),
        ({"kind": "outage", "crane": 6, "start": 5, "end": 9}, "numbered from 1 to 5."),
        (CALL | {"length": "0 m"}, "The ship's length must be above 0."),
        (CALL | {"length": "900 m"}, "The ship is too long for the quay, which ends at 400 m."),
        ({"kind": "now", "now": "2026-03-16T02:00"}, "lies outside the plan"),
    ],
)
def test_what_cannot_be_meant_is_refused(board, edit, said):
    answer = board.edit(**edit)
    assert not answer["accepted"]
    assert said in answer["message"]


def test_compare_gives_the_price_of_taking_my_plan(board, page, tmp_path):
    first = board.week["cost"]
    lift(page, board, "Delta", 5, 30)
    drop(page)
    dearer = board.idle().week["cost"]
    (own := tmp_path / "own.json").write_bytes(board.send("GET", "api/export/json").content)
    press(page, "↶ Undo")
    page.get_by_role("tab", name="More").click()
    page.locator("#own-file").set_input_files(own)
    expect(page.locator(".price .cost")).to_have_text(f"Costs {dearer - first:,.0f} more")
    badges = page.locator("#panel .badge").all_text_contents()
    assert sum(map(amount, badges)) == pytest.approx(round(dearer - first))
    press(page, "Take my plan")
    assert board.week["cost"] == dearer > first


def test_an_offer_is_taken_once(board):
    own = board.send("GET", "api/export/json").content
    offer = board.send("POST", "api/compare/own?name=own.json", own).json()["offer"]
    assert [board.edit("adopt", offer=offer)["accepted"] for _ in range(2)] == [True, False]


def test_a_scenario_is_laid_over_the_cranes_the_shifts_and_the_ship(board, page):
    plan = board.send("GET", "api/export/json").json()
    (scenario, calls), times = *plan["scenarios"].items(), board.week["grid"]["times"]
    name = next(n for n in ("Aurora", "Delta") if calls[n]["start"] != plan["baseline"][n]["start"])
    hull(page, name).click()
    page.get_by_role("tab", name="More").click()
    page.get_by_label("Lay over").select_option(index=1)
    page.get_by_role("tab", name="Ships").click()
    told = page.locator("section", has_text=f"In scenario {scenario}")
    expect(told).to_contain_text(f"Berths{times[calls[name]['start']]}")

    press(page, "Cranes")
    expect(page.locator("#sheet")).to_contain_class("of-cranes")
    tops = page.locator(f'[data-ship="{name}"] rect').evaluate_all(
        "all => all.map((box) => box.y.baseVal.value)"
    )
    step = page.locator("#plot").bounding_box()["height"] / board.week["grid"]["steps"]
    assert min(tops) / step == pytest.approx(calls[name]["start"], abs=0.1)

    page.get_by_role("tab", name="Shifts").click()
    expect(page.locator("#panel h3")).to_have_text(f"Gangs by shift, in scenario {scenario}")
    rows = board.get("scenario?number=1")["shifts"]["rows"]
    assert rows != board.week["shifts"]["rows"]
    expect(page.locator("#panel tbody td:nth-child(3)")).to_have_text([row[3] for row in rows])
