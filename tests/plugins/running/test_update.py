"""One export after another, on a quay with two berths."""

import errno
from pathlib import Path

import pytest

from quayplan import InputError
from quayplan.plugins.board import figures, undo_update
from quayplan.plugins.running.history import History


def closure(low, high, start, end):
    return (
        "block",
        "closures",
        {"from_section": low, "to_section": high, "start": start, "end": end},
    )


def outage(crane, start, end):
    return "block", "crane_outages", {"crane": crane, "start": start, "end": end}


@pytest.mark.parametrize(
    ("name", "voyage", "service", "same"),
    [
        ("Amber Gull", "109 jn", "", True),
        ("AMBER GULL", "0109W", "", True),
        ("Coral Tern", "109JN", "North", True),
        ("Coral Tern", "109JN", "South", False),
        ("Amber Gull II", "55E", "", False),
    ],
)
def test_a_call_is_known_again(terminal, name, voyage, service, same):
    terminal.update(0, terminal.row("Amber Gull", 60, "109JN", service="North"))
    terminal.update(12, terminal.row(name, 66, voyage, service=service))
    known = {vessel.name: vessel.id for vessel in terminal.saved()[0].vessels}
    assert (known[name] == "Amber Gull 109JN") == same
    assert (("Amber Gull 109JN", "renamed") in terminal.news()) == same


def test_the_exports_own_id_and_the_imo_number_come_first(terminal):
    head = "Call id,IMO,Vessel,ETA,LOA,Moves"
    rows = [
        f"C1,9000001,One,{terminal.time(30)},200,400",
        f",9000002,Two,{terminal.time(50)},200,400",
    ]
    terminal.update(0, *rows, head=head)
    ids = set(terminal.calls())
    rows = [
        f"C1,9000003,Three,{terminal.time(300)},200,400",
        f",9000002,Renamed,{terminal.time(52)},200,400",
    ]
    terminal.update(12, *rows, head=head)
    assert set(terminal.calls()) == ids


def test_a_match_can_be_corrected(terminal, cli):
    terminal.update(0, terminal.row("Amber Gull", 30))
    assert "(assumed)" in str(terminal.update(12, terminal.row("Coral Tern", 31)))
    assert list(terminal.calls()) == ["Amber Gull 1E"]
    words = "update", terminal.root / "export.csv", "--folder", terminal.folder, "--iterations", 99
    assert "did you mean" in cli(*words, "--match", "2=Amber Gul 1E").err
    assert cli(*words, "--match", "2=new").status == 0
    assert terminal.news() == {("Coral Tern 1E", "new"), ("Amber Gull 1E", "missing")}
    undo_update(terminal.folder)
    assert terminal.news() == {("Amber Gull 1E", "new")}


def test_a_call_that_vanishes_keeps_its_place_and_then_its_id(terminal):
    other = terminal.row("Other", 200)
    terminal.update(0, terminal.row("A", 100), other)
    place = terminal.calls()["A 1E"]
    terminal.update(12, other)
    assert (terminal.calls()["A 1E"], terminal.news()) == (place, {("A 1E", "missing")})
    terminal.update(72, other)
    assert "A 1E" not in terminal.calls()
    terminal.update(84, terminal.row("A", 100), other)
    assert ("A 1E" in terminal.calls(), terminal.news()) == (True, {("A 1E", "returned")})


def test_a_ship_berths_where_the_plan_had_it_sails_and_is_logged(terminal, cli):
    row = terminal.row
    terminal.update(0, row("A", 5, stay=20), row("B", 6, stay=20), row("C", 80), row("D", 90))
    first = terminal.calls()
    rows = row("A", 5, ata=8, stay=20), row("B", 6, ata=6, stay=20), row("C", 80)
    terminal.update(12, *rows, row("D", 90, status="Cancelled"))
    calls, ship = terminal.calls(), terminal.saved()[0].vessels[0]
    assert [calls[n][:2] for n in ("A 1E", "B 1E")] == [
        (first["A 1E"][0], 8),
        (first["B 1E"][0], 6),
    ]
    assert terminal.news() == {("A 1E", "berthed"), ("B 1E", "berthed"), ("D 1E", "cancelled")}
    assert ship.workload + ship.work_done == pytest.approx(16)
    assert 0 < ship.workload < 16
    terminal.update(36, row("C", 80))
    assert (list(terminal.calls()), terminal.news()) == (
        ["C 1E"],
        {("A 1E", "sailed"), ("B 1E", "sailed")},
    )
    record = figures(terminal.folder)
    assert (len(record.calls), record.berthed_on_arrival, record.hours_waited) == (2, 1, 3)
    assert record.moves_per_berth_hour is None  # no export said when they left
    assert not figures(terminal.folder, since=terminal.time(48)).calls
    assert "1 of 2" in cli("log", "--folder", terminal.folder, "--calls").out
    undo_update(terminal.folder)
    assert not figures(terminal.folder).calls


def test_an_export_that_never_says_what_happened_follows_the_plan(terminal):
    head, time = "Vessel,ETA,ETD,LOA,Moves", terminal.time
    rows = [f"A,{time(2)},{time(20)},200,800", f"B,{time(60)},{time(70)},200,400"]
    terminal.update(0, *rows, head=head)
    terminal.update(10, *rows, head=head)
    assert [v.alongside for v in terminal.saved()[0].vessels] == [True, False]
    terminal.update(30, *rows, head=head)
    assert list(terminal.calls()) == ["B 17 Mar"]


def test_a_call_that_lingers_is_not_planned_in_the_past_and_delays_nobody(terminal):
    row = terminal.row
    terminal.update(0, row("Ghost", 2, loa=440), row("A", 60, loa=440, stay=7))
    terminal.update(40, row("Ghost", 2, loa=440), row("A", 61, loa=440, stay=7))
    calls = terminal.calls()
    assert calls["A 1E"][1] == 61
    assert calls["Ghost 1E"][1] >= 40
    assert ("Ghost 1E", "overdue") in terminal.news()


@pytest.mark.slow
@pytest.mark.parametrize(("count", "loa"), [(3, 200), (7, 40)])
def test_more_ships_alongside_than_can_be_still_get_a_plan(terminal, count, loa):
    rows = [terminal.row(f"S{n}", 1, f"{n}E", ata=1, loa=loa) for n in range(count)]
    result = terminal.update(5, *rows, terminal.row("Next", 30)).result
    assert "Next 1E" in terminal.calls()
    lying = [vessel.alongside for vessel in result.instance.vessels]
    assert (len(result.plan.baseline), sum(lying)) == (count + 1, min(count, 460 // loa))
    assert [n.kind for n in result.notices if n.kind == "taken_to_wait"] == ["taken_to_wait"] * (
        count == 3
    )


def test_edits_are_kept_in_dates_and_metres(terminal):
    row = terminal.row
    rows = row("A", 80), row("B", 82), row("C", 84), row("D", 120)
    terminal.update(0, *rows)
    terminal.edit(*closure(0, 10, 70, 100))
    terminal.edit(*outage(1, 1, 5))
    terminal.edit("move", "A 1E", 24, 83)
    terminal.edit("change", "B 1E", moves=200)
    terminal.edit("cancel", "D 1E")
    terminal.edit("add", "Extra", arrival=120, length="200 m", moves=400)
    for now in (30, 55):
        terminal.update(now, *rows, row(f"Late {now}", 200))
        instance, calls = terminal.saved()[0], terminal.calls()
        assert calls["A 1E"][:2] == (240, 83)
        assert all(metres >= 100 for metres, start, _ in calls.values() if start < 100)
        assert instance.vessels[instance.index["B 1E"]].workload == 8
        assert ("Extra" in calls, "D 1E" in calls) == (True, False)
    assert (instance.horizon.start.day, "crane_outages" in instance.rules) == (17, False)


def test_where_the_export_changes_an_edited_value_both_are_shown(terminal):
    terminal.update(0, terminal.row("A", 80))
    terminal.edit("change", "A 1E", moves=200)
    made = terminal.update(12, terminal.row("A", 80, moves=600))
    assert "has moves 600 in the export, which replaces your 200" in str(made)
    assert terminal.saved()[0].vessels[0].workload == 24


def test_locks_and_closures_give_way_to_the_facts(terminal):
    row = terminal.row
    terminal.update(0, row("A", 20), row("B", 22), row("C", 5, loa=440, stay=8))
    terminal.edit("lock", "A 1E", time=True)
    terminal.edit("lock", "B 1E", time=True)
    terminal.edit(*closure(0, 2, 16, 50))
    result = terminal.update(
        15, row("A", 26), row("B", 22), row("C", 5, ata=14, loa=440, stay=24, moves=2000)
    ).result
    said = {(notice.kind, *notice.vessels) for notice in result.notices}
    assert said >= {
        ("time_unlocked", "A 1E"),
        ("time_unlocked", "B 1E"),
        ("closure_postponed", "C 1E"),
    }
    assert set(terminal.calls()) == {"A 1E", "B 1E", "C 1E"}


def test_a_changed_config_takes_effect_and_keeps_the_planners_entries(terminal):
    terminal.update(0, terminal.row("A", 80))
    terminal.edit(*outage(1, 70, 90))
    text = terminal.config.read_text()
    terminal.config.write_text(
        f"{text}[[rules.crane_outages]]\ncrane = 6\nstart = 2027-03-18\nend = 2027-03-19\n"
    )
    terminal.update(0, terminal.row("A", 80))
    assert [o["crane"] for o in terminal.saved()[0].rules["crane_outages"]] == [6, 1]
    terminal.config.write_text(text)
    terminal.update(30, terminal.row("A", 81))
    assert list(terminal.saved()[0].rules["crane_outages"]) == [
        {"crane": 1, "start": "2027-03-17T22:00:00", "end": "2027-03-18T18:00:00"}
    ]


@pytest.mark.parametrize(
    ("cost", "eta", "kept"), [(6000, 30, True), (1, 30, False), (6000, 300, False)]
)
def test_a_promised_berth_is_kept_where_an_unpromised_one_is_not(terminal, cost, eta, kept):
    terminal.config.write_text(terminal.config.read_text().replace("6000", str(cost)))
    head = "Vessel,Voyage,ETA,ETD,LOA,Moves,Position"

    def rows(second):
        times = [(terminal.time(t), terminal.time(t + 9)) for t in (eta, second)]
        return [f"{n},1E,{a},{d},200,400,0" for n, (a, d) in zip("AB", times, strict=True)]

    terminal.update(0, *rows(eta + 20), head=head)
    assert [call[0] for call in terminal.calls().values()] == [0, 0]
    terminal.update(12, *rows(eta + 4), head=head)
    assert ([call[0] for call in terminal.calls().values()] == [0, 0]) == kept
    assert any(change.promise_broken for change in terminal.last.changes.plan) == (cost == 1)


def week(terminal, prefix="S", shift=0):
    return [terminal.row(f"{prefix}{n}", 20 + 15 * n + shift, f"{prefix}{n}") for n in range(8)]


@pytest.mark.parametrize(
    "fault", ["no rows", "cut short", "before the last", "another terminal", "older"]
)
def test_a_doubtful_export_changes_nothing_unless_it_is_forced(terminal, cli, fault):
    terminal.update(0, *week(terminal))
    terminal.update(6, *week(terminal, shift=1))
    files, now = terminal.files(), 3 if fault == "before the last" else 12
    rows = {
        "no rows": [],
        "cut short": week(terminal)[:2],
        "another terminal": week(terminal, "Other ship 7"),
        "older": week(terminal),
    }
    export = terminal.export(*rows.get(fault, week(terminal, shift=2)))
    words = (
        "update",
        export,
        "--folder",
        terminal.folder,
        "--now",
        terminal.time(now),
        "--iterations",
        99,
    )
    done = cli(*words)
    assert (done.status, fault in done.err, "--force" in done.err) == (2, True, True), done.err
    assert terminal.files() == files
    assert cli(*words, "--force").status == 0
    assert terminal.files() != files


def test_a_first_export_that_is_refused_leaves_no_folder(terminal):
    with pytest.raises(InputError, match="give the time at which it was exported"):
        terminal.update(-24 * 200, terminal.row("A", 20))
    assert not terminal.folder.exists()


def test_a_bad_row_keeps_its_last_values(terminal):
    terminal.update(0, *week(terminal))
    calls, rows = terminal.calls(), week(terminal)
    terminal.update(6, *rows[:3], rows[3].replace(terminal.time(65), "soon"), *rows[4:])
    assert (terminal.calls(), terminal.news()) == (calls, {("S3 S3", "unreadable")})


def test_the_same_export_twice_changes_nothing_and_an_update_can_be_undone(terminal, cli):
    terminal.update(0, *week(terminal))
    files = terminal.files()
    assert terminal.update(0, *reversed(week(terminal))).repeated
    assert terminal.files() == files
    terminal.update(12, *week(terminal, shift=3))
    terminal.edit("change", "S1 S1", moves=200)
    done = cli("update", "--undo", "--folder", terminal.folder)
    assert "and 1 edit since" in done.out
    assert terminal.files() == files
    assert "no plan from before" in cli("update", "--undo", "--folder", terminal.folder).err


@pytest.mark.parametrize("where", ["files", "history"])
def test_a_full_disk_leaves_the_folder_as_it_was(terminal, monkeypatch, where):
    terminal.update(0, *week(terminal))
    files = terminal.files()

    real = History.push

    def full(*_):
        if where == "files":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*_) and _[0].rows("PRAGMA max_page_count = 1") and _[0].remember(x=bytes(10**6))

    with monkeypatch.context() as patch, pytest.raises(InputError, match="room|space|full"):  # noqa: PT012, RUF043
        patch.setattr(*(("os.fsync",) if where == "files" else (History, "push")), full)
        terminal.update(12, *week(terminal, shift=3))
    assert terminal.files() == files
    assert not terminal.update(12, *week(terminal, shift=3)).repeated


@pytest.mark.parametrize("renamed", [0, 2])
def test_an_update_that_was_killed_is_finished_by_the_next(terminal, monkeypatch, renamed):
    terminal.update(0, *week(terminal))
    snapshot, replace, done = {}, Path.replace, []

    def note_the_folder(path, target):
        if len(done) == renamed:
            snapshot.update({p: p.read_bytes() for p in terminal.folder.iterdir()})
        done.append(path)
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", note_the_folder)
        terminal.update(12, *week(terminal, shift=3))
    after = terminal.files()
    for path, content in snapshot.items():
        path.write_bytes(content)
    assert terminal.update(12, *week(terminal, shift=3)).repeated
    assert terminal.files() == after


def test_the_log_counts_the_windows_that_were_kept(terminal):
    windows = "".join(f"{name},Mon 06:00,Mon 22:00\n" for name in ("N1", "N2", "N3"))
    (terminal.root / "sold.csv").write_text(f"Service,Opens,Closes\n{windows}")
    terminal.config.write_text(f'{terminal.config.read_text()}[windows]\nfile = "sold.csv"\n')
    times = {"1": (5, 6), "2": (7, 12), "3": (14, 20)}
    row, later = terminal.row, terminal.row("Later", 90)
    terminal.update(0, later, *(row(n, eta, service=f"N{n}") for n, (eta, _) in times.items()))
    terminal.update(
        13, later, *(row(n, t[0], ata=t[1]) for n, t in [*times.items()][:2]), row("3", 14)
    )
    terminal.update(21, later, row("3", 14, ata=20))
    terminal.update(40, later)
    shown = {name: value for name, value, _ in figures(terminal.folder).rows()}
    assert (shown["Windows kept"], shown["Windows missed by the line"]) == ("1 of 2", "1 of 3")


def test_a_berths_name_before_the_ships_is_no_news(terminal):
    terminal.update(0, terminal.row("Amber Gull", 60))
    terminal.update(12, terminal.row("B2-Amber Gull", 60))
    assert (terminal.saved()[0].vessels[0].name, terminal.news()) == ("Amber Gull", set())


def test_a_ship_that_has_just_berthed_still_moors_and_a_holiday_is_waited_out(terminal):
    holiday = "[[rules.stoppages]]\nstart = 2027-03-16\nend = 2027-03-21\n"
    stay = '[rules.port_stay]\nbefore_work = "3 h"\nafter_work = "1 h"\n'
    terminal.config.write_text(terminal.config.read_text() + stay + holiday)
    terminal.update(6, terminal.row("A", 5, ata=5, stay=14), terminal.row("B", 30))
    instance, plan = terminal.saved()
    assert plan.baseline["A 1E"].cranes[:3] == (0, 0, 0)
    assert instance.vessels[0].workload == pytest.approx(16, abs=0.01)
    assert terminal.calls()["B 1E"][2] > 6 * 24
