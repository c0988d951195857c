"""Dates and numbers: what is read, what is ambiguous, and what is bad."""

import re
from datetime import datetime

import pytest

BERLIN = '[horizon]\ntimezone = "Europe/Berlin"\n'


def arriving(*etas, header="ETA"):
    rows = (f"S{number},{eta},200,600\n" for number, eta in enumerate(etas))
    return f"Vessel,{header},LOA,Moves\n" + "".join(rows)


def starts(instance):
    return [vessel.expected_start for vessel in instance.vessels]


def test_an_open_date_order_is_refused_with_its_setting(read, refusal):
    table = arriving("03/04/2027 06:00", "04/04/2027 06:00")
    message = refusal(table)
    assert "row 2, column B (ETA)" in message
    assert "03 April 2027 or 04 March 2027; set date_order" in message
    assert read(table, '[table]\ndate_order = "day-first"').horizon.start == datetime(2027, 4, 3)
    assert read(table, '[table]\ndate_order = "month-first"').horizon.start == datetime(2027, 3, 4)


@pytest.mark.parametrize(
    "table",
    [
        arriving("03/04/2027 06:00", "13/04/2027 06:00"),
        arriving("04/03/27 06:00", "04/13/27 06:00"),
        arriving("03.04.2027 06:00"),
        arriving("04/03/2027 06:00", header="ETA (mm/dd/yyyy)"),
    ],
)
def test_the_table_can_settle_the_order(read, table):
    instance = read(table)
    assert instance.horizon.start == datetime(2027, 4, 3)
    assert "(mm" in table or "is 03 April 2027" in instance.notes[0]


@pytest.mark.parametrize("odd", ["04/15/2027", "31/04/27"])
def test_a_date_against_the_order_is_a_fault(refusal, odd):
    year = odd[6:]
    message = refusal(arriving(f"13/04/{year}", f"14/04/{year}", odd))
    assert re.search("row 4, .* is no date when read day-first", message)


def test_steps_count_elapsed_time_over_a_clock_change(read):
    local = arriving("2027-03-27 12:00", "2027-03-28 12:00")
    assert starts(read(local)) == [12, 36]
    assert starts(read(local, BERLIN)) == [12, 35]
    assert starts(read(arriving("2027-03-27T12:00+01:00", "2027-03-28T12:00+02:00"))) == [12, 35]
    assert starts(read(arriving("2027-10-30 12:00", "2027-10-31 12:00"), BERLIN)) == [12, 37]


def test_step_zero_is_the_terminals_midnight(read):
    for table in (arriving("2027-03-14T23:30Z"), arriving("2027-03-14 23:30", header="ETA (UTC)")):
        instance = read(table, BERLIN)
        assert instance.horizon.start.isoformat() == "2027-03-15T00:00:00+01:00"
        assert starts(instance) == [1]


def test_unclear_local_times_are_refused(read, refusal):
    assert "does not exist" in refusal(arriving("2027-03-28 02:30"), BERLIN)
    assert "comes twice" in refusal(arriving("2027-10-31 02:30"), BERLIN)
    assert starts(read(arriving("2027-10-31 02:00+02:00", "2027-10-31 02:00+01:00"), BERLIN)) == [
        2,
        3,
    ]
    assert "set timezone under [horizon]" in refusal(
        arriving("2027-03-15 06:00Z", "2027-03-15 07:00")
    )


@pytest.mark.parametrize(
    ("clock", "step"),
    [("24:00", 24), ("12:00 AM", 0), ("12 pm", 12), ("오후 2:00", 14), ("600", 6), ("6:00:01", 7)],
)
def test_times_of_day(read, clock, step):
    assert starts(read(arriving("2027-03-15 00:00", f"2027-03-15 {clock}")))[1] == step


@pytest.mark.parametrize(
    "eta", ["15.03", "30 Feb 06:00", "2027-02-30", "2027-03-15 25:00", "TBA", "6", "06:00"]
)
def test_what_is_no_date(refusal, eta):
    assert f"row 2, column B (ETA): {eta!r} is not a date" in refusal(arriving(eta))


def test_numbers_that_could_be_thousands(read, refusal):
    table = "Vessel;ETA;LOA;Moves;Delay cost\nA;2027-03-15 06:00;{};{};1.250\n"
    assert 'set decimal = "." or ","' in refusal(table.format(200, 600))
    for loa, moves, config, cost in (
        (200, 600, '[table]\ndecimal = ","', 1250),
        (200, 600, '[table]\ndecimal = "."', 1.25),
        ("200,5", 600, "", 1250),
        ("200.5", 600, "", 1.25),
        (200, "1.650", "", 1250),
    ):
        assert read(table.format(loa, moves), config).vessels[0].delay_cost == cost
    assert "'1.650' could hold thousands" in refusal(table.format("200.5", "1.650"))


def test_units_are_converted_or_refused(read, refusal):
    table = "Vessel,ETA,LOA{},Moves{}\nA,2027-03-15 06:00,{},{}\n"
    assert read(table.format(" (ft)", "", 1000, 600)).vessels[0].length == 32
    assert read(table.format("", "", "1000 ft", 600)).vessels[0].length == 32
    assert "is in teu" in refusal(table.format("", " (TEU)", 200, 600))
    assert "unit that does not fit" in refusal(table.format("", "", 200, "600 TEU"))


def test_all_bad_cells_are_reported_at_once(refusal):
    message = refusal(
        "Title\n\nVessel,ETA,ETD,LOA,Moves,Min cranes\n"
        "A,soon,2027-03-16 06:00,NaN,-5,1.5\n"
        "B,2027-03-15 06:00,2027-03-15 05:00,,1e99,9\n"
        ",2027-03-15 06:00,,9000,,\n"
    )
    cells = [column + row for row, column in re.findall(r"row (\d), column (\w)", message)]
    assert cells == ["B4", "D4", "E4", "F4", "C5", "F5", "A6", "D6", "E6"]
    assert "'-5' is not between 0 and 100,000; correct it; likewise row 5 ('1e99')" in message
    assert message.endswith('set bad_rows = "skip" under [table], or add --skip-bad-rows')


@pytest.mark.parametrize(
    ("rest", "told"),
    [
        ("B,2027-03-15 06:00,200,5,600,x\n", "row 3: has 6 cells, but the header has 5"),
        ("B,2027-03-15 06:00,200,60", "row 3: stops short"),
        ('B,2027-03-15 06:00,200,600,"x\nC,2027-03-15 06:00,200,600,x\n', "row 3: a quote"),
        ('B,2027-03-15 06:00,200,"60', "row 3: a quote"),
        ("Lone Star\n", r"row 3, column B \(ETA\): is blank"),
    ],
)
def test_a_row_out_of_shape_is_never_guessed_at(refusal, rest, told):
    assert re.search(told, refusal("Vessel,ETA,LOA,Moves,Note\nA,2027-03-15,200,600,x\n" + rest))


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("LOA (in feet)", 500, "length", 17),
        ("LOA [ft.]", 500, "length", 17),
        ("LOA (approx. ft)", 500, "length", 17),
        ("Delay cost (per day)", 2400, "delay_cost", 100),
        ("Delay cost (USD/day)", 2400, "delay_cost", 100),
        ("Delay cost per day", 2400, "delay_cost", 100),
        ("Delay cost (in € per step)", 2400, "delay_cost", 2400),
        ("Cranes (max)", 5, "max_cranes", 5),
    ],
)
def test_a_unit_is_found_among_a_headers_words(read, header, cell, field, value):
    instance = read(f"Vessel,ETA,Moves,{header},Length\nA,2027-03-15 06:00,600,{cell},200\n")
    assert getattr(instance.vessels[0], field) == pytest.approx(value)
    assert ("not taken for a unit" in str(instance.notes)) == ("approx" in header)


@pytest.mark.parametrize("header", ["Moves/h", "Moves (per hour)", "Moves per day"])
def test_a_speed_is_not_taken_for_the_moves(read, refusal, header):
    table = f"Vessel,ETA,LOA,{header},{{}}\nA,2027-03-15 06:00,200,30,600\n"
    assert "no column for moves" in refusal(table.format("Remark"))
    assert read(table.format("Moves")).vessels[0].workload == 20


def test_a_headers_odd_unit_is_refused_or_noted(read, refusal):
    table = "Vessel,ETA,LOA{},Moves{}\nA,2027-03-15 06:00,200,600\n"
    assert "is in teu" in refusal(table.format("", " (in TEU's)"))
    assert "several units" in refusal(table.format(" (m or ft)", ""))
    assert "'x100' is not taken for a unit" in read(table.format("", " (x100)")).notes[0]


@pytest.mark.parametrize(
    ("zone", "step"),
    [("in UTC", 7), ("UTC time", 7), ("yyyy-mm-dd hh:mm UTC", 7), ("at UTC +3", 4), ("local", 6)],
)
def test_a_zone_is_found_among_a_headers_words(read, zone, step):
    assert starts(read(arriving("2027-03-15 06:00", header=f"ETA ({zone})"), BERLIN)) == [step]


def test_berths_that_differ_only_in_punctuation_stay_apart(read, refusal):
    table = "Vessel,ETA,LOA,Moves,Berth\nA,2027-03-15 06:00,200,600,{}\n"
    berths = '[berths]\n"1-2" = 100\n12 = 500'
    for name, position in (("1-2", 10), ("12", 50), ("1-2 (S)", 10)):
        assert read(table.format(name), berths).vessels[0].preferred_position == position
    assert "could be any of 1-2, 12" in refusal(table.format("1/2"), berths)
