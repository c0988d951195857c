"""No accepted edit is lost, what is saved is what is shown, and no input is overwritten."""

import random
import shutil
import socket
import time
from collections import Counter

import pytest

import quayplan
from quayplan.plugins.board.opening import open_board
from quayplan.plugins.board.showing import shown

STEPS, KILLS = 200, (100, 199)
QUICK = quayplan.Config().overridden(iterations=10)
NO_BERTHING_AT_NOON = """
from quayplan import hookimpl

@hookimpl
def restrict(choices):
    choices.may_start[:, 12::24] = False
"""


def random_edit(rng, week, number):
    ship, grid = rng.choice(week["ships"]), week["grid"]
    name, start = ship["id"], rng.randrange(grid["now"] or 0, 48)
    period = {"start": start, "end": start + rng.randint(1, 6)}
    left, later = rng.randrange(20), max(ship["arrival"], grid["now"] or 0) + rng.randint(-1, 6)
    facts = {"arrival": start, "moves": rng.randint(30, 500), "max_cranes": rng.randint(1, 3)}
    edits = [
        *[{"kind": "move", "vessel": name, "position": left, "start": later}] * 2,
        {"kind": "lock", "vessel": name, "berth": rng.random() < 0.4, "time": rng.random() < 0.4},
        {"kind": "change", "vessel": name} | dict(rng.sample(sorted(facts.items()), 2)),
        {"kind": "closure", "from_section": left, "to_section": left + 8} | period,
        {"kind": "outage", "crane": rng.randint(1, 5)} | period,
        {"kind": "reopen", "block": rng.randrange(len(week["blocks"]) + 1)},
        {"kind": "cancel", "vessel": name}
        if len(week["ships"]) > 5
        else {"kind": "add", "vessel": f"N{number}", "arrival": start, "length": 12, "moves": 150},
    ]
    if number > STEPS * 0.6:
        edits.append({"kind": "now", "now": (grid["now"] or 0) + rng.randint(1, 6)})
    edit = rng.choice(edits)
    # A solver takes seconds to explain a clash with a lock, and `test_api` has such a case.
    locked = [s["box"]["start"] for s in week["ships"] if s["time_locked"] and not s["berthed"]]
    near = any(first - 6 < start < first + 12 for first in locked)
    if {"closure": near, "outage": near, "change": ship["time_locked"]}.get(edit["kind"]):
        return random_edit(rng, week, number)
    return edit


def assert_saved_as_shown(board, cli):
    assert board.post("save")["accepted"]
    instance, plan, config = (
        board.home / "calls-board" / name for name in ("instance.json", "plan.json", "config.toml")
    )
    done = cli("check", instance, plan, "--config", config)
    assert done.status == 0, done
    saved, week = quayplan.read_plan(plan), board.week
    calls = saved.baseline
    now = week["grid"]["now"] or 0
    assert saved.cost.total == week["cost"]
    assert {name: call.slot for name, call in calls.items()} == {
        ship["id"]: (box["position"], max(box["start"], now), box["departure"])
        for ship in week["ships"]
        if (box := ship["box"]) and not ship["sailed"]
    }
    assert "own_rule.py" in quayplan.read_config(config).load


@pytest.mark.slow
def test_200_random_edits_undos_and_kills(small_week, cli):
    rng, accepted = random.Random(16), Counter()
    with small_week(NO_BERTHING_AT_NOON) as board:
        weeks, place = [board.idle().week], 0
        for number in range(STEPS):
            if number in KILLS:
                board.kill()
                board.start()
                assert_saved_as_shown(board, cli)
            elif rng.random() < 0.4:
                way, offset = rng.choice([("undo", -1), ("undo", -1), ("redo", 1)])
                possible = 0 <= place + offset < len(weeks)
                assert board.post(way)["accepted"] == possible
                place += offset * possible
                accepted[way] += possible
            elif board.edit(**(edit := random_edit(rng, weeks[place], number)))["accepted"]:
                weeks[place + 1 :], place = [board.week], place + 1
                accepted[edit["kind"]] += 1
                if edit["kind"] == "move":
                    box = next(s["box"] for s in weeks[-1]["ships"] if s["id"] == edit["vessel"])
                    assert (box["position"], box["start"]) == (edit["position"], edit["start"])
                continue
            assert board.week == weeks[place], number
    assert len(+accepted) == 11, accepted
    assert accepted.total() > STEPS / 2


@pytest.fixture
def tiny(examples, tmp_path):
    return shutil.copy(examples / "instances" / "tiny-3x1-open.json", tmp_path / "instance.json")


def test_a_board_never_replaces_its_input(tiny):
    content = tiny.read_bytes()
    with pytest.raises(quayplan.InputError, match=r"has its own instance\.json"):
        open_board(tiny, QUICK, tiny.parent)
    assert [path.read_bytes() for path in tiny.parent.iterdir()] == [content]


def test_an_input_that_has_changed_is_read_afresh_and_undo_leads_back(tiny, tmp_path):
    def names():
        with open_board(tiny, QUICK, tmp_path / "board") as board, board.lock:
            links = board.history.links(board.folder.head.step)
            return [board.history.step(link.number).instance.vessels[0].id for link in links]

    assert names() == names() == ["V01"]
    tiny.write_text(tiny.read_text().replace("V01", "Renamed"))
    assert names() == ["Renamed", "V01"]


def test_a_week_follows_a_config_that_has_changed(tiny, tmp_path):
    def blocks(source):
        config = quayplan.read_config(path).overridden(iterations=10)
        with open_board(source, config, tmp_path / "board") as board:
            while board.status().activity:
                time.sleep(0.01)
            assert not shown(board).config_changed
            return shown(board).week.blocks

    (path := tmp_path / "port.toml").write_text("")
    assert blocks(tiny) == []
    path.write_text("rules.crane_outages = [{crane = 1, start = 0, end = 1}]")
    assert blocks(None) == blocks(tiny) == ["crane 1 out, step 0 to step 1"]


def test_what_keeps_a_board_from_starting_is_said(cli, tmp_path):
    def error(*arguments):
        done = cli("serve", "--no-browser", *arguments)
        assert (done.status, done.out) == (2, "")
        return done.err

    assert "gone.csv: cannot be read" in error(tmp_path / "gone.csv", "--folder", tmp_path / "new")
    assert not (tmp_path / "new").exists()
    (tmp_path / "history.sqlite").write_text("no database")
    assert "give another --folder" in error("--folder", tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "give another, or 0" in error("--port", taken.getsockname()[1])
