"""What real exports hold: statuses, actual times, bad rows, gaps and other languages."""

import json
import shutil
from datetime import datetime
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"
SKIP = '[table]\nbad_rows = "skip"\n'
DEFAULTS = '[defaults]\nloa = 280\nstay = "20 h"\n'
ACTUAL = '[table]\ntimes = "actual"\n'
CALL = "2027-03-15 06:00,200,600"


def case(name):
    return (CASES / name).read_bytes()


def times(instance):
    return [(vessel.expected_start, vessel.expected_end) for vessel in instance.vessels]


def notes(instance):
    return "\n".join(instance.notes)


def test_cancelled_calls_are_left_out_by_name(read):
    instance = read(case("cancelled.csv"))
    assert list(instance.index) == ["Harbour Finch"]
    assert "left out Iron Petrel (row 3), Juniper Sound (row 4): cancelled" in notes(instance)
    assert len(read(case("cancelled.csv"), '[table.columns]\nstatus = ""').vessels) == 3


def test_statuses_in_many_languages(read):
    words = (
        "Canceled|port omitted|BLANK SAILING|No call|CXL|Cancelled - weather|Storniert|entfällt|"
        "Annulée|Cancelado|Anulada|Annullato|Geannuleerd|취소|已取消|跳港|抜港|キャンセル|Отменён"
    )
    gone = words.split("|")
    kept = [
        "Confirmed",
        "(blank)",
        "Blankenese",
        "Not cancelled",
        "Omit?",
        "Cancellation requested",
    ]
    rows = "".join(f"S{n},{CALL},{status}\n" for n, status in enumerate(kept + gone))
    config = '[table.statuses]\nexpected = "Blankenese"'
    instance = read("Vessel,ETA,LOA,Moves,Situação\n" + rows, config)
    assert list(instance.index) == [f"S{n}" for n in range(len(kept))]
    assert "S3 (row 5), S4 (row 6), S5 (row 7) may be cancelled" in notes(instance)


def test_a_cancellation_outside_the_status(read):
    instance = read(
        f"Vessel,ETA,LOA,Moves,Remarks,Cancelled\nA,{CALL},will omit Busan,no\n"
        f"B,OMIT,,,,\nC,{CALL},Cancelled,\nD,{CALL},,Y\n"
    )
    assert [row.vessel for row in instance.skipped] == ["B", "C", "D"]


def test_actual_times_are_noticed_and_can_be_preferred(read):
    expected = read(case("actual-times.csv"))
    assert times(expected) == [(6, 30), (33, 68)]
    assert 'column C (ATA) are not used; to prefer them, set times = "actual"' in notes(expected)
    assert times(read(case("actual-times.csv"), ACTUAL)) == [(14, 30), (33, 68)]


@pytest.mark.parametrize(
    ("header", "hours", "config", "steps"),
    [
        ("ETA,ETD,ATA,ATB,ATD", (6, 20, 8, 9, 22), ACTUAL, (8, 22)),
        ("ETB,ETD,ATA,ATB,ATD", (6, 20, 8, 9, "TBA"), ACTUAL, (9, 20)),
        ("ETA,ETD,ATA", (2, 10, 12), ACTUAL, (12, 20)),
        ("ETA,ETD,ATA", ("TBA", 20, 12), ACTUAL, (12, 20)),
        ("ETA,ETD,ATA", (6, 20, "soon"), "", (6, 20)),
        ("ATA,ATD", (7, 19), "", (7, 19)),
        ("Arrival (planned),Arrival (actual),Departure (actual)", (6, 7, 19), "", (6, 19)),
    ],
)
def test_which_times_count(read, header, hours, config, steps):
    cells = (hour if isinstance(hour, str) else f"2027-03-15 {hour}:00" for hour in hours)
    assert times(read(f"Vessel,LOA,{header}\nA,200,{','.join(cells)}\n", config)) == [steps]


def test_bad_rows_are_refused_with_the_remedy_or_skipped(read, refusal):
    *faults, last = refusal(case("dirty-rows.csv")).splitlines()
    assert (len(faults), "Draft" in str(faults)) == (4, False)
    assert last.startswith('to plan without 4 bad rows, set bad_rows = "skip"')
    instance = read(case("dirty-rows.csv"), SKIP + DEFAULTS)
    assert list(instance.index) == ["Harbour Finch", "Kestrel Bay", "Mistral Cove"]
    assert times(instance)[1] == (34, 54)
    assert [row.vessel for row in instance.skipped] == [
        "Iron Petrel",
        "Juniper Sound",
        "Linden Star",
    ]
    for said in (
        "Iron Petrel (row 3): column B (ETA): 'TBA'",
        "'n/a', '#N/A' is taken for a blank",
    ):
        assert said in notes(instance)


def test_rows_out_of_shape_or_period_can_be_skipped(read):
    table = (
        f'Vessel,ETA,LOA,Moves\nA,{CALL}\nB,{CALL},9\nC,"{CALL}\nD,{CALL}\n'
        f"A,2027-04-15 06:00,200,600\nE,{CALL}\nF,2027-03-15 06:00,20"
    )
    instance = read(table, SKIP + '[horizon]\nsteps = "7 d"')
    assert list(instance.index) == ["A", "D", "E"]
    assert [row.vessel for row in instance.skipped] == ["B", "C", "A", "F"]


def test_skipping_settles_no_doubt_and_leaves_no_empty_week(refusal):
    assert "set date_order" in refusal("Vessel,ETA,LOA,Moves\nA,03/04/2027,200,600\n", SKIP)
    assert "left out A (row 2)" in refusal("Vessel,ETA,LOA,Moves\nA,TBA,200,600\n", SKIP)


def test_the_flag_skips_and_a_saved_instance_loses_nothing(cli, tmp_path):
    (config := tmp_path / "a.toml").write_text((CASES / "terminal.toml").read_text() + DEFAULTS)
    words = ["convert", CASES / "dirty-rows.csv", "--config", config]
    assert cli(*words, "--skip-bad-rows", "--out", tmp_path / "week.json").status == 0
    assert cli(*words).status == 2
    again = cli("convert", tmp_path / "week.json")
    assert again.out == (tmp_path / "week.json").read_text()
    assert len(json.loads(again.out)["skipped"]) == 3
    for said in ("left out Linden Star (row 6)", "assumed stay 20 h for Kestrel Bay"):
        assert said in again.err


def test_a_clean_table_saves_no_new_key(cli):
    done = cli("convert", CASES / "portuguese.csv", "--config", CASES / "terminal.toml")
    assert (done.status, "skipped" in done.out, "assumed" in done.out) == (0, False, False)


def test_a_default_length(read, refusal, tmp_path):
    assert "set loa under [defaults]" in refusal(case("no-lengths.csv"))
    found = read(case("no-lengths.csv"), DEFAULTS).vessels
    assert [(v.length, v.assumed) for v in found] == [(30, {"loa": "280 m"})] * 2
    for rest in ("", "Iron Petrel,n/a\n"):
        (tmp_path / "ships.csv").write_text(f"Vessel,LOA\nHarbour Finch,210\n{rest}")
        found = read(case("no-lengths.csv"), DEFAULTS + '[ships]\nfile = "ships.csv"').vessels
        assert [(v.length, bool(v.assumed)) for v in found] == [(23, False), (30, True)]
    assert "stay must be above 0" in refusal(case("no-lengths.csv"), '[defaults]\nstay = "0 h"')


@pytest.mark.parametrize("setting", ["[horizon]\nstart", "[table]\narrives_from"])
def test_a_setting_gives_the_year(read, refusal, setting):
    instance = read(case("no-year.csv"), f"{setting} = 2027-03-15")
    assert (instance.horizon.start, times(instance)) == (datetime(2027, 3, 15), [(7, 22), (34, 68)])
    assert "has no year; set arrives_from" in refusal(case("no-year.csv"), SKIP)


@pytest.mark.parametrize(
    ("etas", "start", "meant"),
    [
        ("30/12 06:00|02/01 06:00", "2027-12-28", "2027-12-30 06|2028-01-02 06"),
        ("Dec 31 23:00|Jan 2 06:00", "2028-01-01", "2027-12-31 23|2028-01-02 06"),
        ("15 Sep 06:00", "2027-01-01", "2027-09-15 06"),
        ("15 Mar 0600|15 Mar 2000", "2027-03-15", "2027-03-15 06|2027-03-15 20"),
        ("3月15日 6時00分|16.03. 07:00", "2027-03-15", "2027-03-15 06|2027-03-16 07"),
        ("29 Feb 06:00", "2028-02-28", "2028-02-29 06"),
        ("2027-12-31 06:00|1 Jan 06:00", "", "2027-12-31 06|2028-01-01 06"),
        ("15 de março de 2027 às 06:00", "", "2027-03-15 06"),
    ],
)
def test_dates_without_a_year(read, etas, start, meant):
    rows = "".join(f"S{n},{eta},200,600\n" for n, eta in enumerate(etas.split("|")))
    instance = read("Vessel,ETA,LOA,Moves\n" + rows, start and f"[horizon]\nstart = {start}")
    found = (instance.horizon.moment(vessel.expected_start) for vessel in instance.vessels)
    assert "|".join(f"{moment:%Y-%m-%d %H}" for moment in found) == meant


@pytest.mark.parametrize("name", ["portuguese.csv", "chinese.csv", "web-export.xls"])
def test_one_call_with_no_settings(read, name):
    (vessel,) = read(case(name), name=name).vessels
    assert (vessel.id, vessel.length, vessel.expected_start, vessel.expected_end) == (
        "Harbour Finch",
        23,
        6,
        22,
    )
    assert vessel.workload == pytest.approx(700 / 30)


def test_a_day_and_its_time_in_portuguese(read):
    header = "Navio;Data de chegada;Hora de chegada;Data/hora de saída;Comprimento\n"
    assert times(read(header + "A;15/03/2027;06:00;15/03/2027 22:00;200\n")) == [(6, 22)]


def test_pilot_times_are_not_berth_times(read, tmp_path):
    shutil.copy(CASES / "pilot-station-ships.csv", tmp_path)
    config = '[ships]\nfile = "pilot-station-ships.csv"'
    instance = read(case("pilot-station.json"), config, "ovs.json")
    assert (times(instance), "pilot station is" in notes(instance)) == ([(12, 26)], False)
    only_pilot = json.loads(case("pilot-station.json"))
    stamps = only_pilot[0]["vesselSchedules"][0]["transportCalls"][0]["timestamps"]
    del stamps[2]["facilityTypeCode"], stamps[0]
    instance = read(json.dumps(only_pilot), config, "ovs.json")
    assert times(instance) == [(5, 26)]
    assert "the arrival at the pilot station is used for Harbour Finch" in notes(instance)


def test_one_column_of_days_serves_arrival_and_departure(read):
    rows = ("A,06:00,18:00,200,", "B,20:00,04:00,200,", "C,22:00,TBA,200,30")
    instance = read("Date,Vessel,ETA,ETD,LOA,Moves\n" + "".join(f"2027-03-15,{r}\n" for r in rows))
    assert times(instance) == [(6, 18), (20, 28), (22, 23)]
