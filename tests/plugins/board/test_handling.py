"""The page under quick hands, the keyboard and small screens."""

import pytest

from .planner import drop, expect, hull, lift, point, press, settle

FOCUS = "document.activeElement.dataset.ship ?? document.activeElement.textContent"


def double_click(page, button):
    """The second click comes once the first is answered, as it does on a quick machine."""
    button.hover()
    for count in (1, 2):
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        settle(page)


def close(board, start):
    assert board.edit("closure", from_section=30, to_section=40, start=start, end=50)["accepted"]


def test_a_double_click_does_one_thing(board, page):
    close(board, 46)
    close(board, 47)
    expect(page.get_by_role("button", name="Remove")).to_have_count(3)
    blocks = board.week["blocks"]
    double_click(page, page.get_by_role("button", name="Remove").first)
    assert board.week["blocks"] == blocks[1:]

    hull(page, "Delta").click()
    revision = board.get("status")["revision"]
    page.get_by_role("button", name="Cancel call").evaluate("b => { b.click(); b.click(); }")
    settle(page)
    assert board.get("status")["revision"] == revision + 1
    expect(page.locator("#message")).to_be_empty()


def test_a_block_is_named_by_what_it_is(board):
    close(board, 46)
    close(board, 46)
    week = board.week
    for block in week["block_ids"][:2]:
        assert board.edit("reopen", block=block)["accepted"]
        assert "not on the board" in board.edit("reopen", block=block)["message"]
    assert board.week["blocks"] == week["blocks"][2:]


def test_two_quick_locks_both_hold(board, page):
    hull(page, "Delta").click()
    page.evaluate("for (const what of ['berth', 'time']) self[`lock-${what}`].click()")
    settle(page)
    assert [board.ships["Delta"][f"{what}_locked"] for what in ("berth", "time")] == [True, True]


def test_the_focus_stays_where_it_is_and_l_locks_the_new_place(board, page):
    def repaint(**edit):
        assert board.edit(**edit)["accepted"]
        expect(page.locator("#undo")).to_have_attribute("title", board.get("board")["undo"])
        page.wait_for_load_state("networkidle")

    position, start = board.place("Delta")
    hull(page, "Delta").locator("..").focus()
    for key in ("ArrowDown", "ArrowRight", "l"):
        page.keyboard.press(key)
    settle(page)
    assert board.place("Delta") == (position + 1, start + 1)
    assert board.ships["Delta"]["time_locked"]

    hull(page, "Cedar").locator("..").focus()
    repaint(kind="cancel", vessel="Aurora")
    expect(hull(page, "Aurora")).to_have_count(0)
    assert page.evaluate(FOCUS) == "Cedar"
    page.get_by_role("button", name="Remove").focus()
    repaint(kind="lock", vessel="Cedar", berth=True)
    assert page.evaluate(FOCUS) == "Remove"

    hull(page, "Cedar").click()
    page.get_by_label("Moves", exact=True).fill("12")
    repaint(kind="lock", vessel="Cedar", berth=False)
    page.keyboard.type("3")
    expect(page.get_by_label("Moves", exact=True)).to_have_value("123")


def test_after_a_refusal_the_keys_and_the_form_are_in_order(board, page):
    assert board.edit("lock", vessel="Delta", berth=True)["accepted"]
    expect(page.locator("#undo")).to_be_enabled()
    press(page, "Close quay")
    press(page, "Type it instead")
    page.get_by_label("Begins at (m)").fill("300")
    page.get_by_label("Ends at (m)").fill("100")
    press(page, "Close the quay")
    expect(page.locator("#dialog")).to_contain_text("begins at 300 m, so it must end further along")
    for key in ("Control+z", "Escape"):
        page.keyboard.press(key)
    expect(page.locator("#dialog")).to_be_hidden()
    settle(page)
    assert board.ships["Delta"]["berth_locked"]
    expect(page.locator("#closure")).to_have_attribute("aria-pressed", "false")

    hull(page, "Delta").click()
    page.get_by_label("ETA", exact=True).fill("2026-03-16T02:00")
    press(page, "Apply")
    expect(page.locator("#message")).to_contain_text("16 Mar 2026 02:00 lies outside the plan")
    expect(page.get_by_label("ETA", exact=True)).to_have_value("2027-03-16T02:00")


def test_zoom_holds_the_point_under_the_pointer(board, page):
    def zoom(action):
        sheet = page.locator("#sheet")
        before = sheet.get_attribute("style")
        action()
        expect(sheet).not_to_have_attribute("style", before)

    zoom(lambda: page.keyboard.press("="))
    page.mouse.move(*(held := point(page, board, 30, 20)))
    page.keyboard.down("Control")
    zoom(lambda: page.mouse.wheel(0, -300))
    page.keyboard.up("Control")
    assert point(page, board, 30, 20) == pytest.approx(held, abs=2)


def test_small_screens_show_the_chart_and_whole_figures(board, page):
    usual = page.viewport_size
    assert board.edit("change", vessel="Aurora", arrival=-160)["accepted"]
    expect(page.locator("#tiles")).to_contain_text(board.idle().week["tiles"][1]["value"])
    try:
        for width, height in ((1280, 600), (1024, 560)):
            page.set_viewport_size({"width": width, "height": height})
            assert page.locator("#scroller").bounding_box()["height"] > 0.65 * height
            cut = "all => all.filter((value) => value.scrollWidth > value.clientWidth).length"
            assert page.locator("#tiles .value").evaluate_all(cut) == 0
    finally:
        page.set_viewport_size(usual)


def test_the_tip_of_a_drag_is_what_then_happens(board, page):
    assert board.edit("change", vessel="Delta", departure=60, max_cranes=4)["accepted"]
    expect(page.locator("#undo")).to_be_enabled()
    page.reload()
    hull(page, "Delta").wait_for()
    box = board.idle().ships["Delta"]["box"]
    assert 37 + box["departure"] - box["start"] > 42, "as it is drawn, it would meet the closure"
    lift(page, board, "Delta", 0, 37)
    expect(page.locator("#tip")).to_contain_text("more cranes, to leave before the closure")
    drop(page)
    assert board.place("Delta") == (0, 37)
