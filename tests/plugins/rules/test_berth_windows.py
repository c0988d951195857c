"""A weekly table of windows, and the priority of the ships that keep theirs."""

from pathlib import Path

import attrs
import pytest

import quayplan
from quayplan import Config, InputError, Realisation, Scenario

CASES = Path(__file__).parents[2] / "cases" / "stay"
QUAY = {"terminal": {"quay_metres": 600, "cranes": 6}}


def steps(instance):
    return [(vessel.expected_start, vessel.expected_end) for vessel in instance.vessels]


def read(tmp_path, text, **sections):
    (tmp_path / "table.csv").write_text(text)
    return quayplan.read_instance(tmp_path / "table.csv", Config(sections=QUAY | sections))


@pytest.mark.parametrize("name", ["weekly-windows.csv", "weekly-windows-one-cell.csv"])
def test_a_weekly_table_is_a_cyclic_week(name):
    instance = quayplan.read_instance(CASES / name, Config(sections=QUAY))
    assert (instance.horizon.cyclic, instance.horizon.steps) == (True, 168)
    assert steps(instance) == [(6, 22), (56, 87), (159, 179)]
    assert quayplan.solve(instance, iterations=500).plan.baseline["Cedar Gull"].start == 159


def test_init_guesses_no_period_for_a_weekly_table(cli, tmp_path):
    table = CASES / "weekly-windows.csv"
    told = cli("init", tmp_path, "--from", table, "--quay-metres", 600, "--cranes", 6)
    assert "3 of 3" in told.out
    assert "2024" not in told.out + (tmp_path / "terminal.toml").read_text()


@pytest.mark.parametrize(
    "rows",
    [
        "Service,Day,From,To,LOA,Moves\nA,Tuesday,22:00,08:00,200,600\n",
        "Service,Opens,Closes,LOA,Moves\nA,tue 2200,Wed 08:00,200,600\n",
        "Vessel,ETA,ETD,LOA,Moves\nA,Tue 22:00,08:00,200,600\n",
    ],
)
def test_other_layouts_and_another_first_day(tmp_path, rows):
    assert steps(read(tmp_path, rows)) == [(46, 56)]
    assert steps(read(tmp_path, rows, horizon={"start": "2027-03-17T00:00"})) == [(166, 176)]


def test_a_dated_table_may_name_its_days(tmp_path):
    instance = read(tmp_path, "Vessel,Date,Weekday,ETA,LOA,Moves\nA,2027-03-16,Tue,06:00,200,600\n")
    assert (instance.horizon.cyclic, instance.horizon.start.day) == (False, 16)


@pytest.mark.parametrize(
    ("times", "fault"),
    [
        ("Wed 22:00,Wed 06:00", "ends before it begins"),
        ("Whenever,Wed 06:00", "no day of the week"),
    ],
)
def test_a_bad_window_is_named(tmp_path, times, fault):
    good = "".join(f"{name},Mon 06:00,Mon 22:00,200,600\n" for name in "AB")
    with pytest.raises(InputError, match=f"row 4.*{fault}"):
        read(tmp_path, f"Vessel,ETA,ETD,LOA,Moves\n{good}C,{times},200,600\n")


def test_calls_are_matched_to_a_table_of_windows(tmp_path):
    (tmp_path / "sold.csv").write_text(
        "Service,Opens,Closes\nNE-1,Mon 06:00,Mon 22:00\nNE 1,Thu 06:00,Thu 22:00\n"
        "Gone,Fri 06:00,Fri 22:00\n"
    )
    calls = "Vessel,Service,ETA,LOA,Moves\nA,ne1,2027-03-18 07:00,200,600\n"
    instance = read(tmp_path, calls, windows={"file": str(tmp_path / "sold.csv")})
    assert any(note.endswith("no call names the service Gone") for note in instance.notes)
    quayplan.write_result(quayplan.solve(instance, iterations=200), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert (page.count('<rect class="window"') > 0, "Berth window" in page) == (True, True)


def sold(grace=0, **opens):
    services = [
        {"service": name, "opens": f"Mon {hour:02}:00", "closes": "Mon 23:00"}
        for name, hour in opens.items()
    ]
    return {"berth_windows": {"services": services, "grace": grace}}


@pytest.mark.parametrize(("rules", "first"), [({}, "Big"), (sold(1, Big=0, Small=6), "Small")])
def test_a_late_ship_does_not_make_a_punctual_one_wait(port, rules, first):
    ships = {"Big": (0, 10, {"delay_cost": 300}), "Small": (6, 8)}
    late = Scenario(id="late", probability=1, vessels={"Big": Realisation(arrival=5)})
    instance = attrs.evolve(port(ships, sections=10, rules=rules), scenarios=[late])
    calls = quayplan.solve(instance, iterations=3000).plan.scenarios["late"]
    assert min(calls, key=lambda name: calls[name].start) == first
