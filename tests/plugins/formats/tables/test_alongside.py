"""Ships that lie at the quay when the horizon begins."""

from datetime import datetime

import attrs
import pytest

import quayplan

HEADER = "Vessel,ETA,ETD,LOA,Moves,Position,Remaining moves,Status\n"
HERON = "Heron,2027-03-14 18:00,2027-03-15 14:00,294,1650,400,600,\n"
CREST = "Crest,2027-03-15 06:00,2027-03-15 12:00,350,300,400,,\n"
START = "[horizon]\nstart = 2027-03-15T06:00:00\n"


def alongside(instance):
    return [vessel.id for vessel in instance.vessels if vessel.alongside]


def test_it_is_there_from_step_0_with_the_work_that_remains(read):
    heron = read(HEADER + HERON + CREST, START).vessels[0]
    assert (heron.expected_start, heron.expected_end, heron.workload) == (0, 8, 20)
    assert (heron.berthed.position, heron.berthed.start) == (40, 0)


@pytest.mark.parametrize(
    ("config", "start"),
    [
        ("", datetime(2027, 3, 15)),
        ("[table]\narrives_from = 2027-03-15T03:00:00", datetime(2027, 3, 15, 3)),
    ],
)
def test_the_start_if_none_is_set(read, config, start):
    instance = read(HEADER + HERON + CREST, config)
    assert (instance.horizon.start, alongside(instance)) == (start, ["Heron"])


@pytest.mark.parametrize("config", ["", START, '[horizon]\ntimezone = "Asia/Seoul"'])
def test_times_with_offsets(read, config):
    (heron, _) = read((HEADER + HERON + CREST).replace(":00,", ":00+09:00,"), config).vessels
    assert (heron.expected_start, heron.expected_end) == (0, 8 if config == START else 14)


@pytest.mark.parametrize(
    ("row", "found"),
    [
        ("A,,,200,,0,300,", True),
        ("A,,,200,300,0,,Berthed", True),
        ("A,2027-03-14 06:00,2027-03-15 05:00,200,900,0,30,", True),
        ("A,2027-03-15 02:00,,200,900,0,,Working", True),
        ("A,2027-03-15 02:00,,200,900,0,0,", False),
        ("A,2027-03-15 09:00,,200,900,0,500,", False),
    ],
)
def test_the_signs(read, row, found):
    assert alongside(read(f"{HEADER}{row}\n{CREST}", START)) == ["A"] * found


def test_a_column_says_yes_or_holds_something_else(read):
    table = "Vessel,ETA,LOA,Moves,Berth,Alongside\nA,2027-03-15 02:00,200,600,B1,{}\n"
    for cell, found in (("yes", ["A"]), ("no", []), ("starboard", []), ("2027-03-15 03:00", [])):
        assert alongside(read(table.format(cell), f"{START}[berths]\nB1 = 50")) == found


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("A,,,500,,,300,", "has no room there"),
        ("A,,,200,,700,300,", "has no room there, on 800 m"),
        ("A,,,200,,500,300,", "has no room there, on 800 m with Heron"),
        ("A,,,200,,0,3x0,", "'3x0' is not a number"),
    ],
)
def test_mistakes_are_named(refusal, row, told):
    assert told in refusal(f"{HEADER}{HERON}{row}\n", START)


def test_clearance_gives_way_to_facts(read):
    instance = read(f"{HEADER}{HERON}A,,,100,,697,300,\n", START)
    assert [(v.preferred_position, v.length) for v in instance.vessels] == [(40, 29), (69, 11)]


@pytest.mark.parametrize("method", ["search", "exact", "fcfs", "rolling"])
def test_no_scenario_tide_or_rival_moves_it(read, method):
    instance = read(
        HEADER + HERON + CREST,
        "section_metres = 50\n" + START + "step_minutes = 240\nextension = 4\n"
        '[scenarios]\ncount = 1\ndelay = { uniform = ["4 h", "8 h"] }\n'
        '[[rules.tides]]\napplies_to = "berthing"\nwindows = [{ start = 1, end = 9 }]',
    )
    plan = quayplan.solve(instance, method=method, iterations=200, threads=1, gap=0.5).plan
    for calls in (plan.baseline, *plan.scenarios.values()):
        assert (calls["Heron"].start, calls["Heron"].position) == (0, 8)
    calls = plan.scenarios["S01"]
    late = {**calls, "Heron": attrs.evolve(calls["Heron"], start=1)}
    broken = attrs.evolve(plan, scenarios={**plan.scenarios, "S01": late})
    assert "history" in {violation.rule for violation in quayplan.check(instance, broken)}


def test_it_comes_before_a_ship_that_is_overdue(read):
    rows = "Late,2027-03-15 01:00,2027-03-15 20:00,600,300,,,\n"
    plan = quayplan.solve(read(HEADER + HERON + rows, START), method="fcfs").plan
    assert plan.baseline["Late"].start >= plan.baseline["Heron"].departure


def test_a_listed_delay_is_refused(read):
    late = quayplan.Scenario(
        id="S", probability=1, vessels={"Heron": quayplan.Realisation(arrival=2)}
    )
    with pytest.raises(quayplan.InputError, match="Heron is alongside from step 0"):
        quayplan.solve(attrs.evolve(read(HEADER + HERON, START), scenarios=[late]))
