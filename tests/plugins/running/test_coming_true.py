import json
from datetime import timedelta
from xml.etree import ElementTree

import pytest

import quayplan
from quayplan.plugins.board import figures, read_folder
from quayplan.plugins.running.folder import Folder
from quayplan.plugins.running.forecasting import likely_times

from .conftest import MONDAY

HEAD = "Berth,Vessel,Voyage,Status,ETB,ETD,Moves"
CONFIG = """
[terminal]
quay_metres = 600
cranes = 4

[berths]
East = 0
West = 300

[rules.commitments]
berth = { within = "5 d", cost = 6000 }
"""


@pytest.fixture
def take(terminal):
    """Rows are a berth, a name, the hours of ETB and ETD, and perhaps a status and moves."""
    terminal.config.write_text(CONFIG)

    def line(berth, name, eta, etd, status="Expected", moves=""):
        return f"{berth},{name},1E,{status},{terminal.time(eta)},{terminal.time(etd)},{moves}"

    def take(now, *rows, **more):
        terminal.update(now, *(line(*row) for row in rows), head=HEAD, **more)
        return terminal.calls()

    return take


def likely(terminal):
    with Folder(terminal.folder) as folder:
        step = folder.step
    found = likely_times(step.record, step.instance, step.plan)

    def hours(times):
        return [(time - MONDAY) / timedelta(hours=1) for time in times]

    return {name: (hours(each.berths), hours(each.leaves)) for name, each in found.items()}


def test_guessed_lengths_paces_and_gangs_make_no_queue_that_the_schedule_lacks(take):
    rows = [("East", "Ada", 2, 12, "Expected", 2500), ("East", "Bea", 4, 30, "Expected", 50)]
    calls = take(0, *rows, ("West", "Cid", 3, 9), ("West", "Dot", 9, 20))
    assert {name: call[1:] for name, call in calls.items()} == {
        "Ada 1E": (2, 12),
        "Bea 1E": (4, 30),
        "Cid 1E": (3, 9),
        "Dot 1E": (9, 20),
    }
    assert [calls[f"{name} 1E"][0] for name in ("Ada", "Bea", "Cid", "Dot")] == [0, 150, 300, 300]


def test_ships_that_share_a_berth_in_twos_and_threes_all_keep_their_times(take):
    times = [(2, 8), (3, 20), (4, 9), (10, 30), (22, 40), (31, 45)]
    calls = take(0, *(("East", f"Ship{n}", *stay) for n, stay in enumerate(times)))
    assert [calls[f"Ship{n} 1E"][1:] for n in range(6)] == times
    assert max(metres for metres, *_ in calls.values()) < 300


def test_a_berth_that_the_terminal_changes_takes_its_promise_along(take, terminal):
    take(0, ("East", "Ada", 20, 30), ("West", "Bea", 20, 30))
    calls = take(5, ("West", "Ada", 20, 30), ("East", "Bea", 20, 30))
    assert (calls["Ada 1E"][0], calls["Bea 1E"][0]) == (300, 0)
    changes = terminal.last.changes.plan
    assert [change.promise_broken for change in changes] == [False, False]
    assert ["the berth West" in change.why for change in changes] == [True, True]


def test_a_ship_that_is_a_little_overdue_is_the_next_to_come(take):
    gone = ("West", "Old", -9, 40, "Alongside")
    later = [("East", f"Ship{n}", 30 + 20 * n, 50 + 20 * n) for n in range(3)]
    take(0, gone, ("East", "Ada", 10, 30), *later)
    assert take(13, gone, ("East", "Ada", 10, 30), *later)["Ada 1E"][:2] == (0, 13)


def sailed(count, hours=lambda moves: 4 + moves / 50):
    moves = [300 + 100 * n for n in range(count)]
    return [
        ("East", f"Old{n}", -900 + 40 * n, -900 + 40 * n + hours(m), "Departed", m)
        for n, m in enumerate(moves)
    ]


def test_stays_are_learnt_from_a_first_exports_past_calls(take, terminal):
    calls = take(0, *sailed(8), ("West", "Ada", 10, None, "Expected", 1500))
    stays = terminal.record().learnt.stays
    assert (stays.calls, stays.idle, stays.pace) == (8, 4, 50)
    assert calls["Ada 1E"] == (300, 10, 44)


def test_a_pace_that_was_given_wins_and_a_note_says_that_the_record_belies_it(take, terminal):
    terminal.config.write_text(
        CONFIG.replace("cranes = 4", "cranes = 4\nmoves_per_crane_hour = 90")
    )
    calls = take(0, *sailed(8), ("West", "Ada", 10, None, "Expected", 1500))
    assert calls["Ada 1E"][2] < 20
    assert any("moves_per_crane_hour is 90" in n for n in terminal.last.result.instance.notes)


def live(take, days):
    """Each day a ship berths 3 h late and stays 12 h in place of 10."""
    for day in range(days):
        now = 24 * day
        past = [("East", f"S{n}", 24 * n + 9, 24 * n + 21, "Departed") for n in range(day)]
        ahead = [("East", f"S{n}", 24 * n + 6, 24 * n + 16) for n in range(day, day + 2)]
        take(now, *past[-2:], *ahead, iterations=200)


def test_likely_times_learn_the_slips_and_the_log_scores_them(take, terminal, cli, tmp_path):
    live(take, 10)
    (low, berths, high), (_, leaves, _) = likely(terminal)["S9 1E"]
    assert low < berths < high
    assert 222.5 < berths < 225
    assert 234 < leaves < 237
    outputs = [tmp_path / "log.json", tmp_path / "log.svg"]
    done = cli("log", "--folder", terminal.folder, "--calls", *(f"--out={p}" for p in outputs))
    data = json.loads(outputs[0].read_text())
    score = data["came_true"]["24"]
    assert (data["format"], score["calls"]) == ("quayplan-log/1", 9)
    assert [score[side][who] for side in ("berths", "leaves") for who in ("plan", "export")] == [
        3,
        3,
        5,
        5,
    ]
    assert score["leaves"]["likely"] < 4
    assert "5.0 export" in "".join(ElementTree.parse(outputs[1]).getroot().itertext())
    line = next(line for line in done.out.splitlines() if line.startswith("S1 "))
    words = [word for word in line.split()[2:] if word not in ("16", "Mar", "2027")]
    assert words == ["06:00", "09:00", "21:00", "0", "East", "East", "06:00", "16:00"]
    assert figures(terminal.folder).in_range["1 d"][1] == 9


def test_a_departure_that_no_export_gave_is_not_scored(terminal):
    terminal.update(0, terminal.row("Ada", 10))
    terminal.update(15, terminal.row("Ada", 10, ata=12))
    terminal.update(40, terminal.row("Bea", 60), force=True)
    score = figures(terminal.folder).came_true[12]
    assert (score.berths.plan, score.leaves.calls, score.leaves.plan) == (2, 0, None)


@pytest.mark.parametrize(
    "rule",
    [
        'closures = [{from_section = "0 m", to_section = "300 m", start = 2027-03-15T00:00:00, '
        "end = 2027-03-17T00:00:00}]",
        "crane_outages = [{crane = 2, start = 2027-03-15T00:00:00, end = 2027-03-17T00:00:00}]",
    ],
)
def test_it_still_plans_and_beats_first_come_first_served(take, terminal, rule):
    rows = [("East", "Ada", 2, 40, "Expected", 1900), ("West", "Bea", 3, 7, "Expected", 200)]
    rows += [("West", "Cid", 8, 12, "Expected", 200), ("West", "Dot", 13, 17, "Expected", 200)]
    before = take(0, *rows)
    terminal.config.write_text(f"rules.{rule}\n{CONFIG}")
    assert take(1, *rows) != before
    made = read_folder(terminal.folder)
    queued = quayplan.solve(made.instance, made.config, method="fcfs")
    assert made.plan.cost.total < queued.plan.cost.total


def test_more_moves_are_a_burden_and_never_get_a_ship_away_sooner(take, terminal):
    take(0, ("East", "Ada", 2, 40, "Expected", 300))
    assert terminal.edit("change", "Ada 1E", moves=310).burden
    assert terminal.calls()["Ada 1E"][2] == 40
    assert not terminal.edit("change", "Ada 1E", moves=100).burden
