"""A board that a release kept opens whole and can be edited."""

import json
import shutil
from pathlib import Path

import pytest

from .board import served
from .comparison import losses

BOARDS = sorted(Path(__file__).parent.glob("*/board"))
assert BOARDS, "no board is recorded"


@pytest.fixture(scope="module", params=BOARDS, ids=lambda folder: folder.parent.name)
def home(request, tmp_path_factory):
    return shutil.copytree(request.param, tmp_path_factory.mktemp("released") / "board")


@pytest.fixture(scope="module")
def client(home):
    with served(home) as client:
        yield client


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def test_a_running_week_opens_with_all_its_steps_and_goes_on(home, client, cli):
    def assert_shows(step):
        assert list(losses(step, client.step())) == [], step["undo"]

    def assert_saved_plan_passes():
        files = (home / "kept" / name for name in ("instance.json", "plan.json"))
        done = cli("check", *files, "--config", home / "kept" / "config.toml")
        assert done.status == 0, done.out + done.err

    steps = list(read(home / "steps.json").values())
    assert_saved_plan_passes()
    assert_shows(steps[-2])
    assert client.send("GET", "api/board")["saved"]
    assert len(client.send("GET", "api/journal")["entries"]) >= len(steps) - 1
    assert client.send("GET", "api/compare/saved")["changes"] == []
    for way, met in (("undo", steps[-3::-1]), ("redo", steps[1:])):
        for step in met:
            client.change(way)
            assert_shows(step)

    last = steps[-1]
    for edit in (
        {"kind": "reopen", "block": len(last["blocks"]) - 1},
        {"kind": "change", "vessel": "Fjord", "moves": 200},
        {"kind": "now", "now": last["now"] + 1},
    ):
        client.change("edits", edit=edit)
    after = client.step()
    assert (after["now"], after["calls"]["Fjord"]["moves"]) == (last["now"] + 1, 200)
    assert len(after["blocks"]) == len(last["blocks"]) - 1
    assert (after["ships"], after["locks"]) == (last["ships"], last["locks"])
    assert after["calls"]["Aurora"] == last["calls"]["Aurora"]
    client.change("save")
    assert_saved_plan_passes()
