"""Boards that the tests start themselves, each a process on a free port of 127.0.0.1."""

import copy
import http.client
import json
import os
import ssl
import subprocess
import sys
import time
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import pytest

# Aurora and Birch want the same berth at once. Row 7 cannot be read.
CALLS = """Vessel,ETA,ETD,LOA (m),Moves,Preferred position (m)
Aurora,2027-03-15 02:00,2027-03-15 12:00,185,480,0
Birch,2027-03-15 04:00,2027-03-15 14:00,185,420,0
Cedar,2027-03-15 03:00,2027-03-15 15:00,185,540,200
Delta,2027-03-16 02:00,2027-03-16 12:00,135,360,0
<img src=x onerror=alert(1)>,2027-03-16 04:00,2027-03-16 14:00,135,360,250
Unsure,TBA,2027-03-16 14:00,135,360,250
"""
CONFIG = """
terminal = { quay_metres = 400, cranes = 5 }
table = { bad_rows = "skip" }
scenarios = { count = 1, delay = { triangular = ["0 h", "1 h", "4 h"] } }
solve = { iterations = 40, threads = 1 }
plugins = { load = ["own_rule.py", "gate.py"] }

[[rules.tides]]
vessels = ["Delta"]
applies_to = "berthing"
windows = [{ start = 0, end = 33 }, { start = 35, end = 60 }]

[[rules.closures]]
from_section = "0 m"
to_section = "100 m"
start = 2027-03-16T18:00:00
end = 2027-03-16T23:00:00
"""
ONE_TUG = """
from quayplan import Declaration, hookimpl

@hookimpl
def declare():
    return Declaration("One ship berths at a time")

@hookimpl
def add_rows(model, stages):
    for stage in stages:
        for steps in stage.moments():
            model.add(sum(c.starts_at(t) for c in stage.calls for t in steps) <= 1, "the tug")
"""
# Holds up any solve with a ship named Slow, until there is a file named go.
GATE = """
import pathlib, time
from quayplan import hookimpl

@hookimpl
def check(instance):
    while "Slow" in instance.index and not pathlib.Path("go").exists():
        time.sleep(0.01)
    return []
"""


class Reply(NamedTuple):
    status: int
    headers: Any
    content: bytes

    def json(self):
        return json.loads(self.content)


class Served:
    def __init__(self, home, *arguments, **environment):
        self.home, self._environment = home, os.environ | environment
        self.headers = {}
        self._command = [sys.executable, "-m", "quayplan", "serve", *arguments, "--no-browser"]
        self.start()

    def start(self):
        with (self.home / "stderr.txt").open("a") as log:
            self.process = subprocess.Popen(
                self._command,
                cwd=self.home,
                env=self._environment,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        self.url = self.process.stdout.readline().strip()
        assert self.url.startswith(("http://127.0.0.1:", "https://127.0.0.1:")), self.log
        self.port, self.root = urlsplit(self.url).port, urlsplit(self.url).path

    def using(self, secret):
        """The same board, for a person with this secret."""
        other = copy.copy(self)
        other.root, other.headers = "/", {"Authorization": f"Bearer {secret}"}
        return other

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        assert "Traceback" not in self.log, self.log

    @property
    def log(self):
        return (self.home / "stderr.txt").read_text()

    def send(self, method, path, content=None, **headers):
        """A path with no leading slash lies under the token."""
        if isinstance(content, dict):
            content, headers["Content-Type"] = json.dumps(content), "application/json"
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=200)
        if self.url.startswith("https"):
            trust = ssl.create_default_context(cafile=self.home / "certificate.pem")
            connection = http.client.HTTPSConnection("127.0.0.1", self.port, context=trust)
        try:
            connection.request(
                method,
                path if path[:1] == "/" else self.root + path,
                content,
                self.headers | headers,
            )
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        finally:
            connection.close()

    def get(self, path):
        return self.send("GET", f"api/{path}").json()

    def post(self, path, **content):
        revision = self.get("status")["revision"]
        reply = self.send("POST", f"api/{path}", {"revision": revision} | content)
        assert reply.status == 200, (content, reply.content, self.log)
        return reply.json()

    def edit(self, kind, partial=False, **fields):
        """Waits until the answer is settled."""
        answer = self.post("edits", edit={"kind": kind} | fields, partial=partial)
        self.until(
            lambda status: (
                not status["provisional"]
                and (status["activity"] or {}).get("text") != "Improving the answer"
            )
        )
        return answer

    def until(self, holds):
        deadline = time.monotonic() + 300
        while not holds(status := self.get("status")):
            assert time.monotonic() < deadline, status
            time.sleep(0.02)
        return status

    def idle(self):
        assert self.until(lambda status: status["activity"] is None)["failure"] == ""
        return self

    @property
    def week(self):
        return self.get("board")["week"]

    @property
    def ships(self):
        return {ship["id"]: ship for ship in self.week["ships"]}

    def place(self, name):
        box = self.ships[name]["box"]
        return box["position"], box["start"]


@pytest.fixture(scope="session")
def serve():
    return Served


@pytest.fixture(scope="session")
def small_week(tmp_path_factory):
    """Starts a board on five calls, with a rule of the terminal's own."""

    def start(rule=ONE_TUG):
        home = tmp_path_factory.mktemp("board")
        files = {"calls.csv": CALLS, "port.toml": CONFIG, "own_rule.py": rule, "gate.py": GATE}
        for name, text in files.items():
            (home / name).write_text(text)
        return Served(home, "calls.csv", "--config", "port.toml")

    return start


@pytest.fixture(scope="session")
def shared_board(small_week):
    with small_week() as board:
        yield board.idle()


@pytest.fixture
def board(shared_board):
    """The small week, as first planned. Undoing is quicker than starting anew."""
    yield shared_board
    shared_board.send("DELETE", "api/table")
    while shared_board.get("board")["undo"]:
        shared_board.post("undo")


@pytest.fixture(scope="module")
def tab(browser):
    """One for all tests, since a new one takes a second. It notes all that should not happen."""
    page, faults = browser.new_page(reduced_motion="reduce"), []
    page.set_default_timeout(60_000)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
    return page, faults


@pytest.fixture
def opened(tab):
    """Any console message, dialog, or request to another address fails the test."""
    page, faults = tab

    @contextmanager
    def open_board(board, messages=()):
        faults.clear()
        page.goto(board.url)
        yield page
        page.goto("about:blank")
        assert faults == list(messages)

    return open_board


@pytest.fixture
def page(board, opened):
    with opened(board) as page:
        page.locator("#baseline [data-vessel]").first.wait_for()
        yield page
