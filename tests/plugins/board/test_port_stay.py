"""Stoppages and slots, in a browser."""

from .planner import drop, expect, point, press, pull


def gangs(board):
    calls = board.send("GET", "api/export/json").json()["baseline"].values()
    return [(step, n) for call in calls for step, n in enumerate(call["cranes"], call["start"])]


def test_a_stoppage_is_drawn_and_removed(board, page):
    start = min(gangs(board))[0] + 2
    press(page, "Stop work")
    pull(page, point(page, board, 3, start), point(page, board, 9, start + 2))
    drop(page)
    assert {n for step, n in gangs(board) if start <= step < start + 2} == {0}
    assert board.week["blocks"][-1].startswith("work stopped")
    assert board.edit("reopen", block=board.week["block_ids"][-1])["accepted"]
    assert all(n for _, n in gangs(board.idle()))


def test_a_slot_is_found_and_taken(board, page):
    before = {name: board.place(name) for name in board.ships}
    press(page, "Find slot")
    dialog = page.locator("#dialog")
    typed = {"Ship": "<b>Extra", "ETA, if it has one": "2027-03-15T08:00", "Length (m)": "250"}
    for label, text in (typed | {"Moves": "400"}).items():
        dialog.get_by_label(label, exact=True).fill(text)
    press(page, "Find slots")
    expect(dialog.get_by_role("row", name="Delays")).to_contain_text("nobody")
    assert board.ships.keys() == before.keys()
    press(page, "Take slot 1")
    expect(page.locator('#baseline [aria-label^="<b>Extra"]')).to_have_count(1)
    assert {name: board.place(name) for name in before} == before


def test_a_rules_quantity_stands_beside_the_chart(board, page):
    assert board.edit("gangs", start=0, end=4, gangs=3)["accepted"]
    expect(page.locator("#strips-top")).to_contain_text("Gangs in use")
    expect(page.locator("#strips .amount").first).to_be_visible()
    expect(page.locator("#panel")).to_contain_text("Gangs in use")
