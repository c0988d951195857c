"""The board is one planner's tool. `test_steps` has the guards that need a browser."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from quayplan import limits

CANCEL = {"kind": "cancel", "vessel": "Delta"}


def cancel(board, path="api/edits", **headers):
    content = {"revision": board.get("status")["revision"], "edit": CANCEL}
    return board.send("POST", path, content, **headers)


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="reads Linux's table of sockets")
def test_it_listens_on_127_0_0_1_alone(board):
    tables = "".join(path.read_text() for path in Path("/proc/net").glob("tcp*"))
    assert re.findall(rf"(\w+):{board.port:04X} \S+ 0A", tables) == ["0100007F"]


@pytest.mark.parametrize("token", ["", "/wrong", "/%C3%A9"])
def test_it_needs_its_token(board, token):
    assert len(board.root) > 32
    assert board.send("GET", f"{token}/").status == 403
    assert board.send("GET", f"{token}/api/board").status == 403
    assert cancel(board, f"{token}/api/edits").status == 403
    assert "Delta" in board.ships


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "board.example:{}"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://board.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_other_hosts_and_origins_are_refused(board, headers):
    headers = {name: value.format(board.port) for name, value in headers.items()}
    assert board.send("GET", "api/board", **headers).status == 403
    assert cancel(board, **headers).status == 403
    assert cancel(board, Origin=f"http://127.0.0.1:{board.port}").json()["accepted"]


@pytest.mark.parametrize("path", ["", "main.js", "api/board", "missing", "/no-token"])
def test_every_reply_has_a_strict_content_security_policy(board, path):
    policy = board.send("GET", path).headers["Content-Security-Policy"]
    sources = dict(part.strip().split(" ", 1) for part in policy.split(";"))
    assert sources["default-src"] == sources["frame-ancestors"] == "'none'"
    assert set(sources.values()) == {"'none'", "'self'"}


def test_no_request_names_a_file_or_a_plugin(board):
    for path in ("../calls.csv", "..%2Fboard.py", "__init__.py", "api/export/..%2Fcalls.csv"):
        assert board.send("GET", path).status == 404
    assert board.send("POST", "api/save", {"revision": 1, "folder": "elsewhere"}).status == 422

    files, table = set(board.home.parent.rglob("*.csv")), (board.home / "calls.csv").read_bytes()
    assert board.send("POST", "api/table?name=../up.csv", table).json()["name"] == "up.csv"
    assert set(board.home.parent.rglob("*.csv")) == files
    for name in ("plugins.load", "lengths.file", "scenarios.history"):
        reply = board.send("PUT", "api/table", {"settings": {name: "own_rule.py"}}).json()
        assert "cannot be set on the board" in reply["error"]
        assert reply["corrections"]["settings"] == {}


@pytest.mark.parametrize(
    "body",
    [
        '{"revision": 1e999}',
        '{"revision": 1, "edit": {"kind": "change", "vessel": "Aurora", "moves": NaN}}',
        '{"revision": 1, "edit": {"kind": "cancel", "vessel": "\\ud800"}}',
        '{"revision": 1, "edit": {"kind": "\\ud800"}, "\\ud800": 1}',
        '{"revision": 1, "edit": {"kind": "add", "vessel": "LONG", "arrival": 1, "length": 9, '
        '"moves": 9}}',
        '{"revision": "LONG", "LONG": 1}',
    ],
    ids=range(6),
)
def test_a_malformed_request_is_refused_without_an_echo(board, body):
    kind = {"Content-Type": "application/json"}
    reply = board.send("POST", "api/edits", body.replace("LONG", "x" * 40_000), **kind)
    assert (reply.status, len(reply.content) < 2000) == (422, True)
    assert reply.json()["detail"][0]["msg"]


def test_uploads_keep_the_readers_limits(board):
    size = {"Content-Length": str(limits.FILE_BYTES + 1)}
    for path in ("table", "compare/own"):
        assert board.send("POST", f"api/{path}?name=big.csv", **size).status == 413
    unsized = {"Transfer-Encoding": "chunked"}
    assert board.send("POST", "api/table?name=big.csv", **unsized).status == 411
    long = b"Vessel,ETA\n" + b"A,1\n" * (limits.TABLE_ROWS + 1)
    reply = board.send("POST", "api/table?name=long.csv", long).json()
    assert f"{limits.TABLE_ROWS:,}" in reply["message"]
    assert not board.get("board")["surveying"]


@pytest.mark.parametrize("path", ["edits", "undo", "redo", "optimise", "save"])
def test_a_stale_request_changes_nothing(board, path):
    old = {"revision": board.get("status")["revision"]}
    board.edit("lock", vessel="Delta", berth=True, time=False)
    before = board.get("board")
    reply = board.send("POST", f"api/{path}", old | ({"edit": CANCEL} if path == "edits" else {}))
    assert reply.status == 409
    assert "another tab" in reply.json()["detail"]
    assert board.get("board") == before


def test_a_newer_edit_cancels_the_solve_under_way(board):
    with ThreadPoolExecutor() as pool:
        slow = {"kind": "add", "vessel": "Slow", "arrival": 20, "length": 9, "moves": 90}
        content = {"revision": board.get("status")["revision"], "edit": slow}
        older = pool.submit(board.send, "POST", "api/edits", content)
        try:
            board.until(lambda status: status["activity"])
            assert board.edit("lock", vessel="Delta", berth=True, time=True)["accepted"]
            after = board.get("board")
        finally:
            (board.home / "go").touch()
    assert older.result().status == 409
    assert board.get("board") == after
    assert after["undo"] == "Lock the berth and time of Delta"
    assert "Slow" not in board.ships


def test_the_description_of_the_api_is_that_of_the_manual(board, examples):
    described = json.loads(board.send("GET", "openapi.json").content)
    manual = (examples.parent / "docs" / "board.md").read_text()
    assert set(re.findall(r"`(GET|POST|PUT|DELETE) (/api/[^`?]+)", manual)) == {
        (method.upper(), path) for path, methods in described["paths"].items() for method in methods
    }
