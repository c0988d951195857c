"""Exports that once bent the record, each through the command."""

import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import quayplan
from quayplan.domain import delays
from quayplan.extension.rule_set import RuleSet
from quayplan.plugins.board import figures, read_folder
from quayplan.plugins.record.grid import in_dates
from quayplan.plugins.running import learning
from quayplan.plugins.running.folder import Folder

CASES = Path(__file__).parents[2] / "cases"
QUICK = ("--iterations", 600, "--threads", 1, "--time-limit", 600)


def march(day, hour, minute=0):
    return datetime(2027, 3, day, hour, minute)


@pytest.fixture
def take(cli, tmp_path, monkeypatch):
    """Takes in an export at a time such as 15T06:00, and gives the calls by id."""
    for name in ("running", "rules"):
        shutil.copytree(CASES / name, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def take_in(export, now, config="terminal.toml", limits=QUICK):
        now = now if len(now) > 8 else f"2027-03-{now}"
        take_in.done = cli(
            "update", export, "--folder", "plan", "--config", config, "--now", now, *limits
        )
        assert take_in.done.status == 0, take_in.done.err
        checked = cli(
            "check", "plan/instance.json", "plan/plan.json", "--config", "plan/config.toml"
        )
        assert checked.status == 0, checked.out + checked.err
        take_in.result = read_folder("plan")
        take_in.ships = {vessel.id: vessel for vessel in take_in.result.instance.vessels}
        return in_dates(take_in.result.instance, take_in.result.plan)

    return take_in


def record():
    with Folder("plan") as folder:
        return folder.step.record


def stopped(result):
    """The hours in which no work is done on the last ship."""
    pace = RuleSet.build(result.instance, result.config).choices.pace[-1]
    return [
        result.instance.horizon.moment(step).replace(tzinfo=None)
        for step in (pace == 0).nonzero()[0].tolist()
    ]


def test_a_stoppage_in_steps_keeps_its_dates_also_once_it_has_begun(take):
    take("monday.csv", "15T06:00", "stoppage-in-steps.toml")
    assert stopped(take.result) == [march(15, hour) for hour in range(10, 16)]
    take("monday.csv", "15T12:00", "stoppage-in-steps.toml")
    take("tuesday.csv", "16T06:00", "stoppage-in-steps.toml")
    assert stopped(take.result) == []


def test_a_closure_in_steps_keeps_its_dates_when_it_is_edited(take):
    def closure(width, end):
        entry = f"{{from_section = 0, to_section = {width}, start = 90, end = {end}}}"
        Path("own.toml").write_text(
            f"rules.closures = [{entry}]\n{Path('terminal.toml').read_text()}"
        )

    closure(3, 95)
    take("monday.csv", "15T06:00", "own.toml")
    closure(5, 96)
    take("tuesday.csv", "16T06:00", "own.toml")
    (entry,) = take.result.instance.rules["closures"]
    assert [*entry.values()] == ["0 m", "50 m", "2027-03-18T18:00:00", "2027-03-19T00:00:00"]


def test_what_repeats_each_day_follows_the_clock(take):
    take("clock-change.csv", "26T06:00", "clock-change.toml")
    take("clock-change.csv", "2027-04-01T06:00", "clock-change.toml")
    assert {time.hour for time in stopped(take.result)} == {12}
    rules, horizon = (
        RuleSet.build(take.result.instance, take.result.config),
        take.result.instance.horizon,
    )
    short = (rules.choices.capacity == 3).nonzero()[0].tolist()
    assert {horizon.moment(step).hour for step in short} == {22, 23, 0, 1, 2, 3, 4, 5}
    labour = next(rule.data for rule in rules.rules if rule.name == "labour")
    begin = [
        t for t in range(1, 48) if labour.shift_of(t, horizon) != labour.shift_of(t - 1, horizon)
    ]
    assert {horizon.moment(step).hour for step in begin} == {6, 14, 22}


def test_nothing_has_happened_after_now(take):
    assert set(take("not-yet-sailed.csv", "15T06:00")) == {
        "Alpha 1",
        "Bravo 2",
        "Charlie 3",
        "Delta 4",
    }
    assert "loa" in take.ships["Delta 4"].assumed


def test_a_ship_that_cannot_have_finished_stays_though_it_is_missing(take):
    first = take("at-work.csv", "15T06:00")
    for now in ("15T07:00", "15T23:00"):
        calls = take("at-work-missing.csv", now)
        assert (calls["Alpha 1"].berths, calls["Alpha 1"].metres) == (
            march(15, 3),
            first["Alpha 1"].metres,
        )
        assert calls["Bravo 2"].berths >= calls["Alpha 1"].leaves
        assert record().calls["Alpha 1"].missing
    assert "Alpha 1" not in take("at-work-missing.csv", "16T13:00")


def test_a_doubtful_last_cell_is_not_taken(take):
    take("at-work.csv", "15T06:00")
    take("at-work-cut.csv", "15T07:00")
    assert record().calls["Charlie 3"].row.moves == 1700


def test_the_register_never_replaces_what_was_told(take):
    take("moves-told.csv", "15T06:00", "register.toml")
    take("moves-blank.csv", "15T07:00", "register.toml")
    assert take.ships["Alpha 1"].workload == pytest.approx(500 / 30)
    take("moves-sailed.csv", "15T19:00", "register.toml")
    assert figures("plan").moves_per_berth_hour == 50


def test_an_overdue_ship_keeps_its_eta_and_is_not_on_time(take):
    take("overdue.csv", "15T06:00")
    take("overdue.csv", "15T20:00")
    call = record().calls["Bravo 2"]
    assert (call.row.eta, call.overdue) == (march(15, 10, 10), True)
    found = delays.punctuality(
        RuleSet.build(take.result.instance, take.result.config).choices, take.result.plan
    )
    assert (found.on_time, found.calls, found.terminals) == (1, 2, 0)


def test_of_two_ships_that_cannot_both_be_alongside_one_waits(take):
    calls = take("two-arrived.csv", "15T06:00")
    assert calls["Alpha 1"].berths == march(15, 2)
    assert calls["Bravo 2"].berths >= calls["Alpha 1"].leaves
    assert [ship.length for ship in take.ships.values()] == [32, 32]
    assert "Bravo 2 cannot be alongside" in take.done.err


def test_an_assumption_gives_way_to_a_later_fact(take):
    take("berthed-early-1.csv", "14T06:00")
    assert take("berthed-early-2.csv", "15T06:00")["Amber Tern 21E"].berths == march(14, 10)


def test_ships_that_are_moored_stay_where_they_lie(take):
    first = take("berth-taken-1.csv", "14T20:00", "berth-taken.toml")
    second = take("berth-taken-2.csv", "15T18:00", "berth-taken.toml")
    for name, metres in (("Amber Tern 21E", 580), ("Copper Finch 31E", 290)):
        assert first[name].metres == second[name].metres == metres
    assert "Velvet Skua 41W" in second


@pytest.mark.parametrize(("name", "count"), [("respelled-id", 2), ("split-id", 7)])
def test_an_id_that_has_vanished_is_no_evidence(take, name, count):
    first = take(f"{name}-1.csv", "15T06:00")
    assert (set(take(f"{name}-2.csv", "16T06:00")), len(first)) == (set(first), count)


def test_an_actual_berthing_in_a_dcsa_schedule_counts(take):
    calls = take("dcsa-actual.json", "15T06:00", "dcsa.toml")
    (ship,) = (ship for ship in take.ships.values() if ship.alongside)
    assert (ship.name, calls[ship.id].berths.isoformat()) == ("Alpha", "2027-03-15T02:00:00+01:00")


def test_a_ship_that_came_late_is_not_the_terminals_delay(take):
    take("late-at-empty-quay.csv", "15T21:00")
    found = delays.punctuality(
        RuleSet.build(take.result.instance, take.result.config).choices, take.result.plan
    )
    assert (found.on_time, found.terminals, found.unattributed) == (0, 0, 12)


def test_a_wait_at_the_roads_is_not_learnt_as_the_lines_error(take):
    def export(*times):
        Path("roads.csv").write_text(
            f"Vessel,LOA,Moves,ETA,ATA,ATB,ATD\nA,200,300,{','.join(times)}\n"
        )
        return "roads.csv"

    eta = "2027-03-16 08:00"
    take(export(eta, "", "", ""), "15T06:00")
    take(export(eta, "2027-03-16 09:00", "2027-03-16 19:00", "2027-03-17 03:00"), "17T06:00")
    assert learning.errors(figures("plan").calls)["1 d"] == [[1]]


def test_the_time_in_the_name_is_now_and_one_that_the_rows_contradict_is_refused(take, cli):
    words = "--folder", "plan", "--config", "terminal.toml", *QUICK
    done = cli("update", "two-arrived.csv", "--now", "2027-03-14T21:00", *words)
    assert (done.status, "cannot be of Sun 14 Mar 2027 21:00" in done.err) == (2, True)
    assert cli("update", shutil.copy("monday.csv", "quay-2027-03-15T0610.csv"), *words).status == 0
    assert record().now == march(15, 6, 10)


def test_the_clock_is_not_taken_for_an_old_export(take, cli):
    def ago(hours):
        return f"{datetime.now() - timedelta(hours=hours):%Y-%m-%d %H:%M}"

    rows = f"A,{ago(40)},{ago(40)},{ago(20)},200,600\nB,{ago(18)},,{ago(2)},200,600\n"
    Path("old.csv").write_text(f"Vessel,ETA,ATB,ETD,LOA,Moves\n{rows}")
    done = cli("update", "old.csv", "--folder", "plan", "--config", "terminal.toml")
    assert (done.status, "give the time at which it was exported" in done.err) == (2, True)


def test_an_added_call_that_no_export_lists_is_overdue(terminal):
    terminal.update(0, terminal.row("A", 9), terminal.row("B", 9))
    terminal.edit("add", "Extra", arrival=2, length="400 m", moves=900)
    terminal.update(30, terminal.row("A", 9, ata=28), terminal.row("B", 9, ata=29))
    lying = {vessel.id for vessel in terminal.saved()[0].vessels if vessel.alongside}
    assert (lying, ("Extra", "overdue") in terminal.news()) == ({"A 1E", "B 1E"}, True)


def test_a_past_that_breaks_a_rule_leaves_its_ship_in_the_plan(take):
    take("one-way-1.csv", "2026-05-09T04:00", "one-way.toml")
    calls = take("one-way-2.csv", "2026-05-09T12:00", "one-way.toml")
    assert calls["Beta 9 May"].berths == datetime(2026, 5, 9, 10)
    assert "the past breaks the rule 'one_way'" in take.done.err


@pytest.mark.parametrize(
    ("export", "ship", "said"),
    [("tuesday", "Bravo 2", "is left out"), ("at-work", "Alpha 1", "is alongside")],
)
def test_a_call_that_cannot_keep_a_rule_is_named_and_the_export_is_taken_in(
    take, export, ship, said
):
    cutoff = "2027-03-16T07:00:00" if export == "tuesday" else "2027-03-15T20:00:00"
    train = f'rules.rail_hard = [{{vessel = "{ship}", cutoff = {cutoff}}}]'
    Path("rail.toml").write_text(
        f'plugins.load = ["rail_hard.py"]\n{train}\n{Path("terminal.toml").read_text()}'
    )
    calls = take(
        f"{export}.csv",
        "16T00:00" if export == "tuesday" else "15T06:00",
        "rail.toml",
        ("--time-limit", 2),
    )
    assert f"{ship} {said}" in take.done.err
    assert "the rule 'rail_hard'" in take.done.err
    assert set(take.ships) - set(calls) == ({ship} if said == "is left out" else set())


def test_an_entry_for_a_ship_that_is_not_listed_waits_for_it(take):
    pin = 'rules.pins = [{vessel = "Charly 3", position = "50 m"}]'
    Path("own.toml").write_text(f"{pin}\n{Path('terminal.toml').read_text()}")
    take("monday.csv", "15T06:00", "own.toml")
    assert "no call is named 'Charly 3' yet" in take.done.err
    assert "Charlie 3" in take.done.err
    assert json.loads(Path("plan/plan.json").read_text())["baseline"]


def test_a_closure_under_a_ship_keeps_its_dates_and_lets_no_other_ship_in(take):
    entry = "{from_section = 0, to_section = 40, start = 2027-03-15T09:00:00, end = 2027-03-17}"
    Path("own.toml").write_text(f"rules.closures = [{entry}]\n{Path('terminal.toml').read_text()}")
    calls = take("at-work.csv", "15T06:00", "own.toml")
    assert take.result.instance.rules["closures"][0]["start"] == "2027-03-15T09:00:00"
    assert (calls["Alpha 1"].berths, calls["Bravo 2"].berths) == (march(15, 3), march(17, 0))
    assert "Alpha 1 lies at" in take.done.err
    assert quayplan.check(take.result.instance, take.result.plan) == ()
