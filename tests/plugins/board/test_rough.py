"""A rough price is asked for again, with a longer search."""

from .planner import expect, hull, press

# Every price is rough. While there is a file named hold, a longer search lasts until it is stopped.
ROUGH = """
import pathlib
from quayplan import Declaration, hookimpl
from quayplan.plugins.board import planning, questions
from quayplan.revising.steady import Revision

def short_run(config, job, seconds):
    if seconds == questions._PATIENT_SECONDS and pathlib.Path("hold").exists():
        job.stop.wait()
    return planning.short_run(config, job, seconds)

questions.short_run = short_run
Revision.is_rough = property(lambda self: True, lambda self, value: None)

@hookimpl
def declare():
    return Declaration("Every price is rough")
"""
GOES_ON, PRICE = "The search goes on", "What would it cost to serve it on arrival?"
BACK = "\u2039 All ships"


def test_a_longer_search_replaces_only_a_dearer_price_and_ends_with_its_question(
    small_week, opened
):
    with small_week(ROUGH) as board, opened(board.idle()) as page:
        dialog, panel = page.locator("#dialog"), page.locator("#panel")

        def longer_search_costs(more):
            def answer(route):
                found = route.fetch().json()
                for slot in found.get("slots", ()):
                    slot["cost"] += more
                    slot["cells"][0] = "longer search"
                if "cost_after" in found:
                    found |= {"cost_after": found["cost_after"] + more, "title": "longer search"}
                route.fulfill(json=found)

            page.route("**/*patient=true", answer, times=1)

        def ask_for_slots():
            press(page, "Find slot")
            for label, text in {"Ship": "Extra", "Length (m)": "120", "Moves": "90"}.items():
                dialog.get_by_label(label, exact=True).fill(text)
            press(page, "Find slots")
            expect(dialog).to_contain_text('The costs that say "up to" are rough.')

        def ask_for_a_price():
            hull(page, "Birch").click()
            press(page, PRICE)
            expect(panel).to_contain_text("The price is rough")

        for more in (-1e6, 1e6):
            longer_search_costs(more)
            ask_for_slots()
            expect(dialog).not_to_contain_text(GOES_ON)
            assert ("longer search" in dialog.inner_text()) == (more < 0)
            press(page, "Close")
            longer_search_costs(more)
            ask_for_a_price()
            expect(panel).not_to_contain_text("provisional")
            assert panel.get_by_role("heading", name="longer search").count() == (more < 0)
            press(page, BACK)

        (board.home / "hold").touch()
        for ask, leave in (
            (ask_for_slots, "Close"),
            (ask_for_a_price, BACK),
            (ask_for_slots, "Take slot 1"),
        ):
            ask()
            board.until(lambda status: status["activity"])
            press(page, leave)
            board.idle()
        assert "Extra" in board.ships
        expect(page.locator("#message")).to_be_empty()
