"""A board's folder, as a release leaves it. It is used through HTTP alone."""

import http.client
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

COMMAND = "serve calls.csv --config terminal.toml --folder kept --no-browser"
EDITS = [
    {"kind": "move", "vessel": "Fjord", "position": "50 m", "start": "2027-03-17T04:00"},
    {"kind": "closure", "from_section": "0 m", "to_section": "100 m", "start": 60, "end": 66},
    {"kind": "outage", "crane": 5, "start": "2027-03-16T02:00", "end": "2027-03-16T08:00"},
    {"kind": "lock", "vessel": "Cedar", "berth": True, "time": False},
    {"kind": "now", "now": "2027-03-15T16:00"},
    {"kind": "change", "vessel": "Delta", "arrival": "2027-03-16T05:00", "moves": 420},
    {"kind": "change", "vessel": "Birch", "remaining_moves": 300},
    {"kind": "closure", "from_section": "300 m", "to_section": "400 m", "start": 26, "end": 32},
    {"kind": "outage", "crane": 1, "start": 40, "end": 46},
    {"kind": "add", "vessel": "Extra", "arrival": 42, "length": "120 m", "moves": 150},
    {"kind": "cancel", "vessel": "Gull"},
    {"kind": "lock", "vessel": "Elm", "berth": True, "time": True},
    {"kind": "now", "now": "2027-03-16T07:00"},
    {"kind": "lock", "vessel": "Extra", "berth": False, "time": True},
]
SHIP = "box arrival moves min_cranes max_cranes berthed"


class Client:
    def __init__(self, url):
        self._url = urlsplit(url)

    def send(self, method, path, content=None):
        connection = http.client.HTTPConnection(self._url.netloc, timeout=300)
        body, headers = content and json.dumps(content), {"Content-Type": "application/json"}
        try:
            connection.request(method, self._url.path + path, body, headers)
            response = connection.getresponse()
            reply = json.loads(response.read())
        finally:
            connection.close()
        assert response.status == 200, (path, content, reply)
        assert reply.get("accepted", True), (path, content, reply)
        return reply

    def change(self, path, **content):
        revision = self.send("GET", "api/status")["revision"]
        self.send("POST", f"api/{path}", {"revision": revision} | content)

    def idle(self):
        while (status := self.send("GET", "api/status"))["activity"]:
            time.sleep(0.02)
        assert not status["failure"]

    def step(self):
        """What a planner relies on in the step that is shown."""
        shown = self.send("GET", "api/board")
        week = shown["week"]
        now = week["grid"]["now"]
        return {
            **{key: shown[key] for key in ("title", "undo", "redo", "skipped", "config_changed")},
            "now": now,
            # 09a8dce added the first plan's cost to that of a running week.
            "cost": round(week["cost"], 2) if now is None else None,
            "blocks": sorted(week["blocks"]),
            "ships": sorted(ship["id"] for ship in week["ships"]),
            "calls": {s["id"]: {key: s[key] for key in SHIP.split()} for s in week["ships"]},
            "locks": {
                ship["id"]: [ship["berth_locked"], ship["time_locked"]]
                for ship in week["ships"]
                if not ship["berthed"]
            },
        }


@contextmanager
def served(home, line=COMMAND):
    command = [sys.executable, "-m", "quayplan", *line.split()]
    with subprocess.Popen(command, cwd=home, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().strip()
            assert url, "the board did not start"
            yield Client(url)
        finally:
            process.kill()


def make_steps(client):
    """Edit a week into its second day. The last edit is left undone, and the rest is saved."""
    client.idle()
    steps = [client.step()]
    for edit in EDITS:
        client.change("edits", edit=edit)
        client.idle()
        steps.append(client.step())
        steps[-2]["redo"] = steps[-1]["undo"]
    client.change("undo")
    client.change("save")
    return steps
