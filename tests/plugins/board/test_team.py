"""Planners, a viewer and a scheduled job on one folder, under named access."""

import json
import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import quayplan
from quayplan import InputError
from quayplan.plugins.board import update
from quayplan.plugins.board.access import Access
from quayplan.plugins.board.server import Listening
from quayplan.plugins.running.history import AUTHOR

from .planner import expect, hull, press

HEAD = "Vessel,Voyage,Status,ETA,ETD,ATB,LOA (m),Moves,Berth\n"
FIRST = f"""{HEAD}Aurora,7,Alongside,2027-03-15 02:00,2027-03-15 16:00,2027-03-15 02:00,185,700,B1
Birch,7,Expected,2027-03-15 12:00,2027-03-15 22:00,,185,420,B1
Cedar,7,Expected,2027-03-15 09:00,2027-03-15 21:00,,185,540,B2
Delta,7,Expected,2027-03-16 02:00,2027-03-16 12:00,,135,360,B1
Elm,7,Expected,2027-03-16 04:00,2027-03-16 14:00,,135,360,B2
"""
SECOND = FIRST.replace("2027-03-15 12:00,2027-03-15 22:00", "2027-03-15 13:00,2027-03-15 23:00")
CONFIG = """
terminal = { quay_metres = 400, cranes = 5 }
berths = { B1 = 0, B2 = 200 }
scenarios = { count = 1, delay = { triangular = ["0 h", "1 h", "2 h"] } }
solve = { iterations = 40, threads = 1 }
"""
ROLES = {"Ann": "planner", "Bo": "planner", "Pilots": "viewer", "Job": "feed"}
OF_A_VIEWER = {"GET /api/schedule", "GET /api/live", "POST /api/session", "DELETE /api/session"}
OF_A_FEED = {*OF_A_VIEWER, "POST /api/update", "POST /api/publish/{kind}"}


def take_in(home, text, hour):
    """As the command does, in another process than the board's."""
    (home / "export.csv").write_text(text)
    config = quayplan.read_config(home / "terminal.toml")
    before = AUTHOR.set("timer")
    update(home / "export.csv", home / "plan", config, now=f"2027-03-15T{hour:02}:00")
    AUTHOR.reset(before)


@pytest.fixture(scope="module")
def server(serve, tmp_path_factory):
    """It starts before its folder has a plan, as a new service does."""
    home = tmp_path_factory.mktemp("team")
    (home / "terminal.toml").write_text(CONFIG)
    secrets = {name: Access(home / "plan").add(name, role) for name, role in ROLES.items()}
    with serve(home, "--folder", "plan", "--host", "127.0.0.1") as board:
        take_in(home, FIRST, 6)
        people = {name.lower(): board.using(secret) for name, secret in secrets.items()}
        yield SimpleNamespace(board=board, home=home, secrets=secrets, **people)


@pytest.fixture
def team(server):
    yield server
    server.ann.send("DELETE", "api/draft")
    while server.ann.get("board")["undo"]:
        server.ann.post("undo")


def revision(person):
    return person.get("status")["revision"]


def sent(person, seen, kind, query="", **fields):
    edit = {"kind": kind} | fields
    return person.send("POST", f"api/edits{query}", {"revision": seen, "edit": edit})


def calls(person):
    return {call["id"]: call for call in person.get("schedule")["calls"]}


def journal(team):
    return [(entry["by"], entry["text"]) for entry in team.ann.get("journal")["entries"]]


# Access


def test_every_route_is_closed_beyond_each_role(team):
    access = Access(team.home / "plan")
    gone = team.board.using(access.add("Gone", "planner"))
    described = gone.send("GET", "openapi.json").json()["paths"]
    access.remove("Gone")
    routes = {f"{method.upper()} {path}" for path in described for method in described[path]}
    assert routes > OF_A_FEED
    for route in sorted({*routes, "GET /openapi.json", "GET /live", "GET /index.html"}):
        method, path = route.format(kind="json").split()
        # A body that no route takes keeps the walk from changing the plan.
        asked = method, path, {"unknown": 1}
        for stranger in (team.board, team.board.using("wrong"), team.board.using(""), gone):
            assert stranger.send(*asked).status == 401, route
        for person, allowed in ((team.pilots, OF_A_VIEWER), (team.job, OF_A_FEED)):
            status = person.send(*asked).status
            assert (status != 403) == (route in {*allowed, "GET /live"}), route
        assert team.ann.send(*asked).status in (200, 204, 422), route


def test_the_command_gives_a_secret_that_no_file_holds(cli, tmp_path):
    folder = ["--folder", tmp_path / "plan"]
    secret = cli("access", "add", "Ann", "--role", "planner", *folder).out.splitlines()[-1]
    assert Access(tmp_path / "plan").holder(secret) == ("Ann", "planner")
    assert all(secret.encode() not in path.read_bytes() for path in (tmp_path / "plan").iterdir())
    assert cli("access", "add", "ann", "--role", "viewer", *folder).status == 2
    assert cli("access", "list", *folder).out.split() == ["planner", "Ann"]
    assert [cli("access", "remove", "Ann", *folder).status for _ in range(2)] == [0, 2]
    assert Access(tmp_path / "plan").holder(secret) is None


def test_another_address_needs_named_access_and_tls(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it would listen"))
    flags = ["serve", "--folder", tmp_path, "--host", "0.0.0.0"]
    proxy = ["--behind-proxy", "--name", "quay.example"]
    assert "named access" in cli(*flags, *proxy).err
    assert "named access" in cli(*flags[:3], *proxy).err
    Access(tmp_path).add("Ann", "planner")
    assert "unencrypted" in cli(*flags).err
    assert "cannot be used" in cli(*flags, "--certificate", "no.pem", "--key", "no.pem").err
    with pytest.raises(InputError, match="add --name"):
        Listening(behind_proxy=True).refuse_if_unsafe(Access(tmp_path))
    site = Listening(names=["Quay.example"], behind_proxy=True).site(8080, Access(tmp_path))
    assert (site.url, site.token) == ("https://quay.example/", None)


@pytest.mark.skipif(not shutil.which("openssl"), reason="makes its certificate with openssl")
def test_tls_and_the_cookie(serve, tmp_path):
    making = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=board -keyout key.pem"
    more = "-out certificate.pem -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(f"{making} {more}".split(), cwd=tmp_path, check=True, capture_output=True)
    secret = Access(tmp_path / "plan").add("Ann", "planner")
    flags = ["--folder", "plan", "--certificate", "certificate.pem", "--key", "key.pem"]
    with serve(tmp_path, *flags) as board:
        assert board.url == f"https://127.0.0.1:{board.port}/"
        cookie, *marks = (
            board.using(secret).send("POST", "api/session").headers["Set-Cookie"].split("; ")
        )
        assert {"HttpOnly", "Secure", "SameSite=lax"} < set(marks)
        assert board.send("GET", "api/board", Cookie=cookie).json()["you"] == "Ann"
        for other in ({"Origin": f"http://127.0.0.1:{board.port}"}, {"Host": "quay.example"}):
            assert board.send("POST", "api/stop", Cookie=cookie, **other).status == 403
        assert secret not in board.log


def test_a_viewer_gets_only_published_remarks_and_no_cost(team):
    team.ann.edit("remark", vessel="Birch 7", text="Owes us money")
    team.ann.edit("remark", vessel="Cedar 7", text="Bunkers <b>at noon", published=True)
    assert team.job.send("POST", "api/publish/json").json()["version"]
    pages = [
        team.pilots.send("GET", path).content.decode() for path in ("", "live", "api/schedule")
    ]
    for page in pages:
        assert "Bunkers" in page
        assert not any(word in page.split("</style>")[-1] for word in ("Owes", "cost", "scenario"))
    assert "<b>at noon" not in pages[0]
    assert ("Ann", 'Remark on Birch 7: "Owes us money" (internal)') in journal(team)
    take_in(team.home, SECOND, 7)
    assert team.bo.ships["Birch 7"]["remark"] == "Owes us money"


# Working at once


def test_edits_of_different_ships_both_hold(team):
    seen = revision(team.ann)
    with ThreadPoolExecutor() as pool:
        one = pool.submit(sent, team.ann, seen, "change", vessel="Delta 7", moves=300)
        two = pool.submit(sent, team.bo, seen, "change", vessel="Elm 7", length=150)
    assert [each.result().json()["accepted"] for each in (one, two)] == [True, True]
    assert (team.ann.ships["Delta 7"]["moves"], team.ann.ships["Elm 7"]["loa"]) == (300, 150)
    expected = {("Ann", "Change Delta 7: 300 moves"), ("Bo", "Change Elm 7: length 150 m")}
    assert set(journal(team)[-2:]) == expected


def test_an_edit_that_no_longer_fits_says_who_changed_what(team):
    seen = revision(team.ann)
    team.bo.edit("move", vessel="Delta 7", position="0 m", start="2027-03-16T05:00")
    same_ship = sent(team.ann, seen, "cancel", vessel="Delta 7")
    same_place = sent(team.ann, seen, "move", vessel="Elm 7", position=0, start="2027-03-16T05:00")
    for reply in (same_ship, same_place):
        assert reply.status == 409
        assert all(words in reply.json()["detail"] for words in ("Bo, at", "Move Delta 7"))


def test_an_update_overtakes_only_the_edits_of_what_it_changed(team):
    seen = revision(team.ann)
    take_in(team.home, SECOND, 7)
    assert calls(team.pilots)["Birch 7"]["eta"].startswith("2027-03-15T13:00")
    assert "timer, at" in sent(team.ann, seen, "change", vessel="Birch 7", moves=1).json()["detail"]
    assert sent(team.ann, seen, "change", vessel="Elm 7", moves=300).json()["accepted"]


def test_a_feed_updates_without_knowing_the_revision(team):
    path = "api/update?name=export.csv&now=2027-03-15T07:00"
    assert team.job.send("POST", path, SECOND).json()["accepted"]
    last = team.ann.get("journal?last=1")["entries"][0]
    assert (last["by"], last["text"], last["is_new"]) == ("Job", "Update from export.csv", True)
    assert (
        "Birch 7 is expected 1 h later"
        in team.ann.get(f"journal/changes?number={last['number']}")["news"][0]
    )


# Drafts


@pytest.mark.parametrize("meanwhile", ["nothing", "an update", "a clash"])
def test_a_draft_is_private_until_it_is_applied(team, meanwhile):
    before = (team.home / "plan" / "plan.json").read_bytes(), journal(team)
    seen = team.ann.send("POST", "api/draft").json()["revision"]
    seen = sent(team.ann, seen, "cancel", "?draft=true", vessel="Elm 7").json()["revision"]
    seen = sent(team.ann, seen, "change", "?draft=true", vessel="Delta 7", moves=99).json()[
        "revision"
    ]
    assert ((team.home / "plan" / "plan.json").read_bytes(), journal(team)) == before
    assert "Elm 7" in calls(team.pilots)
    assert not team.bo.get("board?draft=true")["has_draft"]
    assert not team.ann.send("POST", "api/publish/json?draft=true").json()["accepted"]
    if meanwhile == "an update":
        take_in(team.home, SECOND, 7)
    if meanwhile == "a clash":
        team.bo.edit("change", vessel="Delta 7", moves=500)
    reply = team.ann.send("POST", "api/draft/apply", {"revision": seen})
    if meanwhile == "a clash":
        assert '"Change Delta 7" no longer fits' in reply.json()["detail"]
        assert team.ann.get("board")["has_draft"]
        return
    assert reply.json()["accepted"]
    assert ("Elm 7" in team.bo.ships, team.bo.ships["Delta 7"]["moves"]) == (False, 99)
    assert journal(team)[-1] == ("Ann", "Apply a draft: Cancel Elm 7; Change Delta 7: 99 moves")


def test_a_ship_that_leaves_in_a_draft_gets_into_the_log(team):
    seen = team.ann.send("POST", "api/draft").json()["revision"]
    seen = sent(team.ann, seen, "restate", "?draft=true", vessel="Aurora 7", left=True)
    team.ann.send("POST", "api/draft/apply", {"revision": seen.json()["revision"]})
    assert team.ann.get("log")["figures"][0][:2] == ["Calls", "1"]


# Corrections


def test_a_ship_alongside_is_corrected(team):
    assert team.ann.edit("restate", vessel="Aurora 7", position="100 m")["accepted"]
    assert calls(team.ann)["Aurora 7"]["from_metres"] == 100
    assert team.ann.edit("restate", vessel="Aurora 7", left_at="2027-03-15T05:00")["accepted"]
    assert "Aurora 7" not in calls(team.ann)


def test_a_ship_with_no_moves_left_is_not_held_until_its_etd(team):
    assert team.ann.edit("change", vessel="Aurora 7", remaining_moves=0)["accepted"]
    assert team.ann.ships["Aurora 7"]["box"]["departure"] == team.ann.week["grid"]["now"]


def test_berths_and_likely_times_are_on_each_chart(team):
    chart, ship = team.ann.get("chart"), team.ann.ships["Elm 7"]
    team.job.send("POST", "api/publish/json")
    live = team.pilots.send("GET", "live").content.decode()
    assert all(">B2</text>" in page for page in (chart["top"], live))
    assert all('class="likely"' in page for page in (chart["plot"], live))
    assert (ship["berth"], "leaves Tue 16 Mar" in ship["likely"]) == ("B2", True)


def test_a_guarantee_moves_with_the_eta_and_gives_way_to_facts(team):
    def waits(name):
        return team.ann.ships[name]["box"]["start"] - team.ann.ships[name]["arrival"]

    assert waits("Birch 7") > 0
    assert team.ann.edit("guarantee", vessel="Birch 7", hours=0.5)["accepted"]
    assert team.ann.edit("lock", vessel="Birch 7", berth=False, time=False)["accepted"]
    assert (waits("Birch 7"), team.ann.ships["Birch 7"]["guarantee"]) == (0, 0.5)
    take_in(team.home, SECOND, 7)
    assert (waits("Birch 7"), calls(team.ann)["Birch 7"]["berths"][11:16]) == (0, "13:00")
    both = "Cedar,7,Alongside,2027-03-15 07:00,2027-03-15 21:00,2027-03-15 07:00,185,1200"
    blocked = FIRST.replace("Cedar,7,Expected,2027-03-15 09:00,2027-03-15 21:00,,185,540", both)
    take_in(team.home, blocked.replace("Expected,2027-03-15 12", "Expected,2027-03-15 09"), 8)
    assert "guarantee of Birch 7 is set aside" in str(team.ann.get("update")["warnings"])
    assert all(ship["box"] for ship in team.ann.ships.values())


def test_settings_change_in_a_running_plan_and_outlast_an_update(team):
    values = {
        "terminal.quay_metres": 600,
        "terminal.cranes": 4,
        "berths.B2": 250,
        "rules.port_stay.before_work": "1 h",
        "rules.commitments.berth.within": "2 d",
        "rules.commitments.berth.cost": 500,
    }
    assert team.ann.edit("settings", values=values)["accepted"]
    take_in(team.home, SECOND, 7)
    assert (team.bo.week["grid"]["sections"], team.bo.week["grid"]["cranes"]) == (60, 4)
    shown = {name: value for name, _, value in team.bo.get("settings")["settings"]}
    assert {name: shown[name] for name in values} == {n: str(v) for n, v in values.items()}
    assert team.bo.ships["Delta 7"]["promised"]
    no_promises = {name: None for name in values if "commitments" in name}
    assert team.ann.edit("settings", values=no_promises)["accepted"]
    assert not team.bo.ships["Delta 7"]["promised"]
    for bad in (
        {"ships.file": "x.csv"},
        {"terminal.cranes": 0},
        {"rules.port_stay.after_work": "x"},
    ):
        assert not team.ann.edit("settings", values=bad)["accepted"]


# In a browser


def test_two_planners_a_viewer_and_a_scheduled_update(team, browser):
    faults = []

    def enter(name):
        page = browser.new_context(reduced_motion="reduce").new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on(
            "request",
            lambda sent: team.secrets[name] in sent.url.split("#")[0] and faults.append(sent.url),
        )
        page.goto(f"{team.board.url}#{team.secrets[name]}")
        return page

    ann, pilots = enter("Ann"), enter("Pilots")
    hull(ann, "Birch 7").click()
    assert (ann.url, ann.evaluate("document.cookie")) == (team.board.url, "")
    press(ann, "Remark…")
    ann.get_by_label("Remark", exact=True).fill("Tug is booked")
    ann.get_by_label("Publish it").check()
    press(ann, "Set remark")
    press(ann, "Say why…")
    ann.get_by_label("Note").fill("The agent rang")
    press(ann, "Add to the journal")

    bo = enter("Bo")
    new = bo.locator("#panel .entry.new")
    expect(new.last).to_contain_text('Reason for "Remark on Birch 7": The agent rang')
    press(bo, "What if…")
    expect(bo.locator("#draft")).to_be_visible()
    expect(bo.locator("#publish")).to_be_hidden()
    hull(bo, "Elm 7").click()
    bo.get_by_label("Length (m)").fill("150")
    press(bo, "Apply")

    take_in(team.home, SECOND, 7)
    expect(ann.locator("#message")).to_contain_text("timer: Update from export.csv")
    press(bo, "Apply to the plan")
    expect(bo.locator("#draft")).to_be_hidden()
    expect(ann.locator("#message")).to_contain_text("Bo: Apply a draft")

    version = json.loads(team.job.send("POST", "api/publish/json").content)["version"]
    expect(pilots.locator("#version")).to_contain_text(f"Version {version},")
    expect(pilots.locator("main")).to_contain_text("Tug is booked")
    assert (team.ann.ships["Elm 7"]["loa"], team.ann.ships["Birch 7"]["arrival"]) == (150, 13)
    assert [by for by, _ in journal(team)[-5:]] == ["Ann", "Ann", "timer", "Bo", "Job"]

    pilots.context.add_cookies([cookie | {"value": "old"} for cookie in pilots.context.cookies()])
    expect(pilots.get_by_label("Secret")).to_be_visible()
    for page in (ann, bo, pilots):
        page.context.close()
    assert faults == []
