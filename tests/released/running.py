"""A running plan's folder, as a release leaves it. It is used through commands and HTTP alone."""

from .board import served

SERVE = "serve --folder kept --no-browser"
QUICK = "--iterations 300 --threads 1 --time-limit 600"
FIRST_EDITS = [
    {"kind": "lock", "vessel": "Heron 8N", "berth": True, "time": False},
    {
        "kind": "closure",
        "from_section": "400 m",
        "to_section": "600 m",
        "start": "2027-03-19T08:00",
        "end": "2027-03-19T20:00",
    },
    {"kind": "change", "vessel": "Gull 7S", "arrival": "2027-03-18T09:00", "moves": 420},
    {
        "kind": "add",
        "vessel": "Extra",
        "arrival": "2027-03-19T02:00",
        "length": "120 m",
        "moves": 150,
    },
]
LAST_EDITS = [
    {"kind": "outage", "crane": 2, "start": "2027-03-20T06:00", "end": "2027-03-20T14:00"},
    {"kind": "move", "vessel": "Iris 9E", "position": "50 m", "start": "2027-03-20T16:00"},
    {"kind": "cancel", "vessel": "Juniper 10W"},
    {"kind": "change", "vessel": "Kestrel 11N", "moves": 900},
]
SHIP = "label moves min_cranes max_cranes berth_locked time_locked berthed sailed promised assumed"


def live(home, run):
    """Four mornings, with edits and two published versions. The last edit is left undone."""

    def update(day, flags=""):
        export = f"export-{day}.csv --folder kept --now 2027-03-{day}T06:00"
        run(*f"update {export} {QUICK} {flags}".split())

    update(15, "--config terminal.toml")
    run("publish", "--folder", "kept", "--out", "version-1.html")
    update(16)
    with served(home, SERVE) as client:
        _edit(client, FIRST_EDITS)
    update(17)
    run("publish", "--folder", "kept", "--out", "version-2.html")
    update(18)
    with served(home, SERVE) as client:
        _edit(client, LAST_EDITS)
        client.change("undo")


def _edit(client, edits):
    for edit in edits:
        client.idle()
        client.change("edits", edit=edit)
    client.idle()


def shown(home, run):
    """What the folder shows: every step from the first, the one in force, and the log."""
    log_text = run("log", "--folder", "kept", "--calls")
    with served(home, SERVE) as client:
        client.idle()
        found = {"log": client.send("GET", "api/log"), "log_text": log_text.splitlines()}
        found["last_update"] = client.send("GET", "api/update")
        found["in_force"] = 0
        while step(client)["undo"]:
            client.change("undo")
            found["in_force"] += 1
        found["steps"] = [step(client)]
        while found["steps"][-1]["redo"]:
            client.change("redo")
            found["steps"].append(step(client))
    return found


def step(client):
    """The step that is shown, in dates and metres."""
    board = client.send("GET", "api/board")
    week = board["week"]
    dates, metres = week["grid"]["dates"], week["grid"]["section_metres"]

    def call(ship):
        box = ship["box"]
        return {
            **{key: ship[key] for key in SHIP.split()},
            "eta": dates[ship["arrival"]],
            "etd": dates[ship["due_out"]],
            "metres": box["position"] * metres,
            "berths": dates[box["start"]],
            "leaves": dates[box["departure"]],
        }

    return {
        **{key: board[key] for key in ("undo", "redo", "skipped")},
        **{key: week[key] for key in ("cost", "blocks", "published", "unpublished")},
        "now": dates[week["grid"]["now"]],
        "calls": {ship["id"]: call(ship) for ship in week["ships"]},
    }
