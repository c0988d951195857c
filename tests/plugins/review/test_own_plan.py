from datetime import datetime, timedelta
from pathlib import Path

import attrs
import openpyxl
import pytest

import quayplan
from quayplan import Config, InputError, Realisation, Scenario
from quayplan.plugins.review import Booking, compare, complete_plan, read_bookings

QUICK = {"threads": 1, "iterations": 1000, "time_limit": 600}


@pytest.fixture(scope="module")
def week(port):
    """A in steps 0-4 and B in 2-6, side by side. In the scenario A is a step late."""
    instance = port({"A": (0, 8), "B": (2, 8)}, start=datetime(2027, 3, 15))
    late = Scenario(id="late", probability=1, vessels={"A": Realisation(arrival=1)})
    instance = attrs.evolve(instance, scenarios=[late])
    return instance, quayplan.solve(instance, **QUICK).plan


@pytest.fixture
def compared(cli, week, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quayplan.write_instance(week[0], "week.json")
    quayplan.write_plan(week[1], "plan.json")
    cli("report", "week.json", "plan.json", "--out", "plan.xlsx", "--out", "plan.csv")

    def run(name, *more, text=None):
        if text:
            Path(name).write_text(text, encoding="utf-8")
        return cli("compare", "week.json", "plan.json", name, "--iterations", 500, *more)

    return run


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv", "plan.json"])
def test_our_own_files_cost_what_our_plan_does(compared, name):
    done = compared(name)
    assert (done.status, "Both plans cost the same." in done.out) == (0, True)


def test_our_workbook_edited_by_hand(compared, week):
    book = openpyxl.load_workbook("plan.xlsx")
    head, _, row = book["Berth plan"].rows
    cells = {name.value: cell for name, cell in zip(head, row, strict=True)}
    cells["Leaves"].value += timedelta(hours=2)
    book.save("mine.xlsx")
    done = compared("mine.xlsx", "--out", "mine.json")
    assert "filled in the cranes anew" in done.err
    mine = quayplan.read_plan("mine.json")
    assert (quayplan.check(week[0], mine), mine.baseline["B"].departure) == ((), 8)
    assert f'"ours" saves {mine.cost.total - week[1].cost.total:,.2f}' in done.out


def test_a_plan_that_breaks_rules_is_priced_as_written(compared, week):
    rows = ["Ship;ETB;ETD;Berth;Gangs", "a;15.03.2027 00:00;15.03.2027 03:10;West;2"]
    rows.append("B;15.03.2027 01:00;15.03.2027 05:00;West;1")
    Path("c.toml").write_text("[berths]\nWest = 0")
    saving = ("--out", "mine.json", "--out", "mine.html")
    done = compared("mine.csv", "--config", "c.toml", *saving, text="\n".join(rows))
    assert done.status == 1
    assert "A and B, Mon 15 Mar 01:00: overlap on sections 0-10 (rule berth)" in done.out
    assert "(rule time_windows)" in done.out
    assert "its cranes do 4 of the 8" in done.out
    assert "3 faults" in done.out
    assert quayplan.read_plan("mine.json").cost.baseline == 8 + 4
    assert not Path("mine.html").exists()


def test_a_broken_plan_is_repaired_by_carrying_on_from_it(week):
    bookings = {"A": Booking(position=0, start=0), "B": Booking(position=5, start=2)}
    own = complete_plan(week[0], bookings, **QUICK)
    assert [fault.rule for fault in own.violations] == ["berth"]
    repaired = quayplan.solve(week[0], initial=own.plan, steady=True, **QUICK)
    assert ([c.vessel for c in repaired.changes], repaired.plan.baseline["B"].slot) == (
        ["B"],
        (10, 2, 6),
    )


def test_what_is_left_open_is_filled_in_around_what_is_given(week):
    instance, ours = week
    own = complete_plan(
        instance, {"B": Booking(position=5, start=3, most_cranes=1)}, beside=ours, **QUICK
    )
    assert own.violations == quayplan.check(instance, own.plan) == ()
    assert own.plan.baseline["B"].slot == (5, 3, 11)
    assert own.plan.baseline["A"].start == 11
    assert "filled in the whole call for A" in own.notes
    comparison = compare(instance, own.plan, ours)
    assert comparison.saving == own.plan.cost.total - ours.cost.total
    recovery = own.plan.cost.recovery - ours.cost.recovery
    assert comparison.shared_saving == pytest.approx(recovery)


def test_cranes_are_spread_so_that_all_ships_are_served(port):
    instance = port({"A": (0, 6), "B": (2, 4)}, cranes=3)
    bookings = {"A": Booking(start=0, departure=4), "B": Booking(start=2, departure=4)}
    own = complete_plan(instance, bookings, **QUICK)
    assert (own.violations, own.plan.baseline["A"].cranes) == ((), (2, 2, 1, 1))
    bookings["A"] = Booking(start=0, departure=3)
    (fault,) = complete_plan(instance, bookings, **QUICK).violations
    assert (fault.rule, fault.step) == ("cranes", 2)


def test_cranes_that_are_given_stay_as_they_are(port):
    booking = Booking(position=0, start=0, departure=5, cranes=(2, 1, 2, 1, 2))
    own = complete_plan(port({"A": (0, 8)}), {"A": booking}, **QUICK)
    assert (own.violations, Booking.of(own.plan.baseline["A"])) == ((), booking)


def test_a_rule_written_as_rows_is_checked_and_obeyed(port, one_tug):
    instance = port({"A": (0, 8), "B": (0, 8)})
    own = complete_plan(instance, {"B": Booking(start=0)}, one_tug, **QUICK)
    assert (own.violations, own.plan.baseline["A"].start) == ((), 1)
    both = dict.fromkeys("AB", Booking(start=0))
    assert [fault.rule for fault in complete_plan(instance, both, one_tug, **QUICK).violations] == [
        "tug"
    ]


def test_a_ship_that_calls_twice_and_headers_of_ones_own(port, tmp_path):
    instance = port({"X (15 Mar)": (0, 8), "X (16 Mar)": (30, 8)}, start=datetime(2027, 3, 15))
    (tmp_path / "t.csv").write_text(
        "Vessel,In,Position\nX,2027-03-16 07:30,35\nX,2027-03-15 01:00,\n"
    )
    config = Config(sections={"own_plan": {"columns": {"start": "In"}}})
    bookings, _ = read_bookings(tmp_path / "t.csv", instance, config)
    assert bookings == {"X (16 Mar)": Booking(position=3, start=32), "X (15 Mar)": Booking(start=1)}


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("A,2027-03-15 02:00,,0,", "A is in row 2 too"),
        ("B,soon,,0,", "column B .*is not a date"),
        ("B,2028-03-15 02:00,,0,", "column B .*outside the horizon"),
        ("B,2027-03-15 02:00,2027-03-15 01:00,0,", "column C .*after the berthing"),
        ("B,2027-03-15 02:00,,150,", "column D .*off the quay; give at most 100 m"),
        ("B,2027-03-15 02:00,,0,2|x", "column E .*a count for each step"),
    ],
)
def test_a_bad_cell_is_named(week, tmp_path, row, fault):
    head = "Vessel,Berthing,Departure,Position,Cranes by step\nA,2027-03-15 00:00,,0,\n"
    (tmp_path / "t.csv").write_text(head + row + "\n")
    with pytest.raises(InputError, match=fault):
        read_bookings(tmp_path / "t.csv", week[0])


def test_other_ships_and_terminals_are_set_aside_and_hours_are_read(week, tmp_path):
    rows = ["Terminal,Vessel,Berthing,Hr", "North,A,2027-03-15 01:00,01:00"]
    rows += ["North,B,2027-03-15,03:00", "North,Q,2027-03-15,05:00", "South,A,2027-03-15,09:00"]
    (tmp_path / "t.csv").write_text("\n".join(rows))
    config = Config(sections={"table": {"keep": {"Terminal": "North"}}})
    bookings, notes = read_bookings(tmp_path / "t.csv", week[0], config)
    assert bookings == {"A": Booking(start=1), "B": Booking(start=3)}
    assert "'Q' names no one vessel of the input (row 4)" in str(notes)
    (tmp_path / "t.csv").write_text(f"{rows[0]}\n{rows[3]}")
    with pytest.raises(InputError, match=r"row 2, column B \(Vessel\): 'Q' names no one vessel"):
        read_bookings(tmp_path / "t.csv", week[0])


def test_the_inputs_are_never_overwritten(compared):
    assert compared("plan.xlsx", "--out", "plan.xlsx").status == 2
