"""Other tables of the kinds that mislead."""

from datetime import datetime

import pytest

from quayplan.files.disk import HeldFile
from quayplan.plugins.formats.tables import survey_table


def starts(instance):
    return [f"{instance.horizon.moment(v.expected_start):%d %b %H}" for v in instance.vessels]


def surveyed(text):
    return survey_table(HeldFile.of("a.csv", text.encode()))


@pytest.mark.parametrize("early", ["03/{}/2027 06:00", "2027-{}-03 06:00"])
def test_swapped_dates_that_were_saved_as_text_are_asked_about(read, refusal, early):
    days = [early.format(10), early.format(11), "13/03/2027 06:00", "14/03/2027 06:00"]
    table = "Vessel,ETA,LOA,Moves\n" + "".join(f"S{n},{d},200,600\n" for n, d in enumerate(days))
    assert "row 2, row 3: the spreadsheet seems to have swapped" in refusal(table)
    assert starts(read(table, "[table]\nswapped_dates = true"))[:2] == ["10 Mar 06", "11 Mar 06"]


def test_one_stray_call_does_not_hide_swapped_dates(read, workbook):
    days = [*(datetime(2027, m, 3, 6) for m in (10, 11, 12)), "13/03/2027 06:00", "29/03/2027 6:00"]
    rows = [[f"S{number}", day, 200, 600] for number, day in enumerate(days)]
    instance = read(workbook(calls=[["Vessel", "ETA", "LOA", "Moves"], *rows]), name="a.xlsx")
    assert starts(instance) == [f"{day} Mar 06" for day in (10, 11, 12, 13, 29)]


def test_times_to_the_right_of_a_day_are_its_own_under_any_header(read):
    head = "Vessel,Arrival,Arr. Time,Departure,Dep. Time,LOA,Moves"
    (vessel,) = read(f"{head}\nA,2027-03-15,06:00,2027-03-16,08:00,200,600").vessels
    assert (vessel.expected_start, vessel.expected_end) == (6, 32)


def test_a_berthing_time_stands_in_for_a_bare_day_and_is_no_departure():
    table = "Vessel,ETA,ETB,LOA,Moves\nA,2027-03-15{},2027-03-15 06:00,200,600"
    assert starts(surveyed(table.format("")).instance) == ["15 Mar 06"]
    assert "etd" not in {column.field for column in surveyed(table.format(" 01:00")).columns}
    assert "00:00 is assumed" in surveyed("Vessel,ETA,LOA,Moves\nA,2027-03-15,200,600").doubts[0]


@pytest.mark.parametrize(
    ("name", "header", "cell", "calls"),
    [
        ("B", "Phase", "80CANCELED", 1),
        ("B", "Status", "PortOmission", 1),
        ("B", "Status", "Will not call", 1),
        ("B", "Durum", "İptal", 1),
        ("B", "Call State", "Cancelled", 1),
        ("B (CANCELLED)", "Agent", "", 1),
        ("BLANK SAILING", "Agent", "", 1),
        ("Cancel Bay", "Agent", "", 2),
        ("B", "Destination", "CNX", 2),
        ("B", "Pilot status", "Cancelled", 2),
        ("B", "Status", "Diverted", 2),
    ],
)
def test_a_cancelled_call_is_known_wherever_it_says_so(read, name, header, cell, calls):
    rest = "2027-03-15 06:00,200,600"
    instance = read(f"Vessel,ETA,LOA,Moves,{header}\nA,{rest},\n{name},{rest},{cell}\n")
    assert len(instance.vessels) == calls
    doubted = any("may be cancelled" in note for note in instance.notes)
    assert doubted == (cell == "Diverted" or name == "Cancel Bay")


def test_a_deadline_within_the_stay_is_one_for_cargo(read):
    row = "2027-03-15 12:00,2027-03-15 06:00,2027-03-16 06:00,200,600\n"
    instance = read(f"Vessel,Deadline,ETA,ETD,LOA,Moves\nA,{row}B,{row}")
    assert "mostly precedes the departure" in instance.notes[0]
    assert instance.vessels[0].latest_end > 30


@pytest.mark.parametrize(
    "types", [("Container", "Feeder", "Non-container"), ("CV", "FC", "Tanker")]
)
def test_a_guess_keeps_each_word_for_a_container_ship(types):
    rows = "".join(f"S{n},{kind},2027-03-15 06:00,200,600\n" for n, kind in enumerate(types))
    instance = surveyed(f"Vessel,Type,ETA,LOA,Moves\n{rows}").instance
    assert [vessel.id for vessel in instance.vessels] == ["S0", "S1"]


def test_a_guessed_period_drops_only_the_calls_that_lie_far_off():
    days = ["03-17", "03-19", "03-21", "03-23", "04-18"]
    rows = "".join(f"S{number},2027-{day} 06:00,200,600\n" for number, day in enumerate(days))
    survey = surveyed(f"Vessel,ETA,LOA,Moves\n{rows}")
    assert (len(survey.instance.vessels), [row.vessel for row in survey.unselected]) == (4, ["S4"])


def test_blank_actual_times_give_way_to_a_longer_header(read):
    rows = "".join(f"{name},,2027-03-15 06:00,,2027-03-15 22:00,200\n" for name in "AB")
    instance = read(f"Buque,Llegada,Llegada prevista,Salida,Salida prevista,Eslora\n{rows}")
    assert {(v.expected_start, v.expected_end) for v in instance.vessels} == {(6, 22)}


def test_names_and_cargoes_are_found_by_their_cells():
    ships = ["1000001,Amber Tern,Containers", "1000002,Basalt Bay,Coal"]
    rows = "".join(f"{ship},2027-03-15 06:00,200,600\n" for ship in ships)
    instance = surveyed(f"IMO,Fartyg,Gods,ETA,LOA,Moves\n{rows}").instance
    assert [vessel.id for vessel in instance.vessels] == ["Amber Tern"]


@pytest.mark.parametrize("header", ["Moves", "Call State"])
def test_a_formula_with_no_value_is_refused_in_excels_xml(read, refusal, header):
    def book(data):
        head = "".join(f"<Cell><Data>{h}</Data></Cell>" for h in ("Vessel", "ETA", "LOA", header))
        row = "".join(f"<Cell><Data>{c}</Data></Cell>" for c in ("A", "2027-03-15 06:00", 200))
        row += f'<Cell ss:Formula="=RC[1]">{data}</Cell>'
        return f"<Workbook><Table><Row>{head}</Row><Row>{row}</Row></Table></Workbook>"

    stay = '[defaults]\nstay = "5 h"'
    assert f"({header}): is a formula with no saved value" in refusal(book(""), stay, "a.xls")
    assert len(read(book('<Data ss:Type="String"></Data>'), stay, "a.xls").vessels) == 1
