"""The board without a browser. CI also runs these against the wheel."""

import re

import pytest


def test_the_page_is_served_with_all_that_it_refers_to(board):
    waiting, served = [""], set()
    while waiting:
        served.add(name := waiting.pop())
        reply = board.send("GET", name)
        assert reply.status == 200, name
        named = re.findall(r'"(?:\./)?(\w+\.(?:js|css|svg))"', reply.content.decode())
        waiting += set(named) - served
    assert {"ghost.js", "chart.css", "page.css", "icon.svg"} < served


@pytest.mark.parametrize(
    ("position", "start", "reason"),
    [
        ("300 m", 5, "Cedar must lie on the quay, which ends at 400 m."),
        (20, "2027-03-15T02:00", "Cedar cannot berth before Mon 15 Mar 03:00."),
        (19, 11, "Aurora is locked there; unlock it, or put Cedar elsewhere."),
        (20, 4, "Aurora is locked at 0 m from Mon 15 Mar 04:00, Cedar is locked at 200 m"),
        (20, "soon", "'soon'"),
    ],
    ids=["off the quay", "early", "on a lock", "against the terminal's own rule", "no time"],
)
def test_a_move_that_cannot_work_says_why_and_changes_nothing(board, position, start, reason):
    assert board.edit("move", vessel="Aurora", position=0, start=4)["accepted"]
    before = board.get("board")
    assert reason in board.edit("move", vessel="Cedar", position=position, start=start)["message"]
    assert board.get("board") == before


def test_a_ship_fits_right_behind_a_locked_ships_quickest_call(board):
    assert board.edit("move", vessel="Aurora", position=0, start=2)["accepted"]
    assert board.edit("move", vessel="Birch", position=0, start=11)["accepted"]
    assert not board.edit("move", vessel="Birch", position=0, start=10)["accepted"]


def test_a_new_eta_lifts_a_lock_that_it_would_break(board):
    board.edit("lock", vessel="Delta", berth=True, time=True)
    assert board.edit("change", vessel="Delta", arrival="2027-03-16T06:00")["accepted"]
    assert (board.ships["Delta"]["berth_locked"], board.ships["Delta"]["time_locked"]) == (
        True,
        False,
    )
    assert "was unlocked" in board.week["last_change"]["notes"][0]
