"""Tables that mislead are read rightly and say so, or are refused by their cause."""

import json
import shlex
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayplan
from quayplan.files.disk import HeldFile
from quayplan.plugins.formats.tables import survey_table
from quayplan.plugins.formats.tables.export import read_export

CASES = Path(__file__).parent / "misleading"
CONFIG = quayplan.read_config(CASES / "terminal.toml")
HEAD = ["Vessel", "ETA", "ETD", "LOA", "Moves"]
THREE = {"Amber Tern": "15 06:00", "Basalt Bay": "15 08:00", "Cedar Gull": "16 04:00"}
TWO = {"Amber Tern": "15 06:00", "Cedar Gull": "16 04:00"}
SIX = ["Amber Tern", "Basalt Bay", "Cedar Gull", "Dune Lark", "Elm Petrel", "Flint Wren"]
SWAPPED = ["10 06:00", "11 08:00", "12 04:00", "13 06:00", "15 07:00", "16 09:00"]
RIGHT = {
    "year-month-day.csv": (THREE, "read year-first: '27-Mar-15 0600' is 15 March 2027"),
    "half-swapped-dates.xlsx": (
        dict(
            zip(
                SIX,
                SWAPPED,
                strict=True,
            )
        ),
        "row 2, row 3, row 4: the spreadsheet seems to have swapped day and month",
    ),
    "date-and-hour.csv": ({"Amber Tern": "15 06:00", "Basalt Bay": "15 15:00"}, "column C (Hrs)"),
    "cdata-status.xls": ({"Aurora": "15 06:00"}, "left out Birch (row 3): cancelled"),
    "epoch-1904.xlsx": (dict.fromkeys(["Aurora", "Birch"], "15 06:00"), "Mon 15 March 2027"),
    "two-partners.json": ({"Harbour Finch": "15 06:00"}, "listed twice"),
    "two-arrival-columns.csv": (THREE, "3 of 3 rows became calls"),
    "cargo-deadline.csv": (THREE, "(Deadline) mostly precedes the arrival"),
    "name-column-unknown.csv": (TWO, "Basalt Bay, Dune Lark"),
    "cargo-column.csv": ({"Amber Tern": "15 06:00", "Basalt Bay": "15 08:00"}, "berth but no ship"),
}


def arrivals(instance):
    return {v.id: instance.horizon.moment(v.expected_start) for v in instance.vessels}


def march(days):
    return {name: datetime.fromisoformat(f"2027-03-{day}") for name, day in days.items()}


def naive(instance):
    return {name: moment.replace(tzinfo=None) for name, moment in arrivals(instance).items()}


@pytest.fixture
def started(cli, tmp_path):
    """Run `init` on a case, and give what it printed and the words of the command."""

    def run(name):
        done = cli("init", tmp_path, "--from", CASES / name, "--quay-metres", 600, "--cranes", 6)
        return done, shlex.split(done.out.splitlines()[-1])[1:] if done.out else []

    return run


@pytest.mark.parametrize("name", RIGHT)
def test_a_case_is_read_rightly(started, tmp_path, name):
    started(name)
    instance = quayplan.read_instance(
        CASES / name, quayplan.read_config(tmp_path / "terminal.toml")
    )
    assert naive(instance) == march(RIGHT[name][0])
    if not name.startswith(("two-partners", "name-column", "cargo-column")):  # they need a guess
        assert naive(instance := quayplan.read_instance(CASES / name, CONFIG)) == march(
            RIGHT[name][0]
        )
    assert RIGHT[name][1] in "\n".join(instance.notes)


@pytest.mark.parametrize("name", ["uncalculated-formula.xlsx", "prefixed-formula.xlsx"])
def test_a_workbook_that_was_never_calculated_is_refused(started, cli, tmp_path, name):
    for done in (
        started(name)[0],
        cli("convert", CASES / name, "--config", tmp_path / "terminal.toml"),
    ):
        assert done.status == 2
        assert "row 2, column E (Moves): is a formula with no saved value; open the" in done.err


def test_calls_that_a_guessed_week_drops_are_named_in_every_output(started, cli, tmp_path):
    done, words = started("mistyped-dates.csv")
    assert "5 of 7" in done.out
    assert "Elm Petrel (row 6) is left out, and is far from the rest" in done.out
    more = [word for end in ("svg", "xlsx", "csv") for word in ("--out", tmp_path / f"plan.{end}")]
    solved = cli(*words, *more, "--method", "fcfs")
    sheet = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Rows left out"].values)
    names = "report.html", "plan.svg", "plan-skipped.csv"
    files = [(tmp_path / name).read_text(encoding="utf-8") for name in names]
    for text in (solved.out, solved.err, str(sheet), *files):
        assert "Cedar Gull" in text
        assert "Elm Petrel" in text


def test_a_year_astray_is_a_fault_and_a_month_a_note(read, refusal):
    table = (CASES / "mistyped-dates.csv").read_text()
    told = refusal(table)
    assert "row 4, column B (ETA): Cedar Gull is far from the rest" in told
    assert "Elm Petrel (row 6) is far from the rest" in told
    assert len(read(table.replace("2026", "2027")).vessels) == 7
    assert "would stay for 365 days" in refusal(table.replace("2026-03-17 20", "2027-03-17 20"))
    assert [row.name for row in read_export(CASES / "mistyped-dates.csv", CONFIG).bad] == [
        "Cedar Gull"
    ]


def test_hidden_rows_are_named_and_can_be_left_out(read, ods):
    row = '<t:table-row t:visibility="filter">' + "".join(
        f"<t:table-cell><x:p>{cell}</x:p></t:table-cell>"
        for cell in ("Dune Lark", "2027-03-15 06:00", "", 99, 9)
    )
    other = ods(
        [HEAD, ["A", "2027-03-15 06:00", "", 99, 9], ["B", "2027-03-15 06:00", "", 99, 9]],
        f"{row}</t:table-row>",
    )
    for name, content in (
        ("a.xlsx", (CASES / "filtered-rows.xlsx").read_bytes()),
        ("a.ods", other),
    ):
        both = '[table.keep]\nTerminal = "*"' * name.endswith("xlsx")
        notes = read(content, both, name).notes
        assert "hidden_rows" in "".join(note for note in notes if "Dune Lark" in note)
        instance = read(content, '[table]\nhidden_rows = "skip"', name)
        assert (len(instance.vessels), instance.unselected[-1].vessel) == (2, "Dune Lark")


def test_a_column_that_loses_most_rows_gives_way_or_is_named(read):
    rows = "".join(
        f"S{n},{'2027-03-15 03:00' * (n == 0)},2027-03-15 06:00,200,600\n" for n in range(3)
    )
    instance = read(f"Vessel,Arrival,ETB,LOA,Moves\n{rows}")
    assert {vessel.expected_start for vessel in instance.vessels} == {6}
    assert "(Arrival) would lose 2 of 3 rows" in instance.notes[0]
    survey = survey_table(HeldFile.of("a.csv", f"Vessel,Arrival,ETD,LOA,Moves\n{rows}".encode()))
    assert survey.instance is None
    assert "column B (Arrival) loses 2 of 3 rows" in survey.error


def test_times_elsewhere_are_asked_about(read, refusal):
    table = "Vessel,ETA,LOA,Moves,{}\nA,2027-03-15,200,600,06:00\n"
    assert 'eta = ["ETA", "When"]' in refusal(table.format("When"))
    assert read(table.format("ETA hrs")).vessels[0].expected_start == 6
    assert read(table.format("Cut-off")).vessels[0].expected_start == 0
    assert "(When) has them" in read(table.format("When"), '[table.columns]\neta = "ETA"').notes[0]


def test_times_that_a_spreadsheet_keeps_as_numbers(read, refusal, workbook):
    def book(header, *hours):
        rows = [[f"S{n}", datetime(2027, 3, 15), hour, 200, 600] for n, hour in enumerate(hours)]
        return workbook(calls=[["Vessel", "ETA", header, "LOA", "Moves"], *rows])

    instance = read(book("Hrs", 6.00, 14.30, 0.30), "[horizon]\nstep_minutes = 30", "a.xlsx")
    assert [vessel.expected_start for vessel in instance.vessels] == [12, 29, 1]
    assert "has no times of day, but column C" in refusal(book("Hrs", 6, 14), name="a.xlsx")
    assert "'6.5' is not a time" in refusal(book("Time", 6.5, 14), name="a.xlsx")


def test_no_work_is_never_planned_in_silence(read):
    table = (
        ",".join(HEAD) + "\nA,2027-03-15 06:00,2027-03-15 16:00,99,0\nB,2027-03-15 06:00,,99,{}\n"
    )
    assert "no work, for A" in "".join(read(table.format(60)).notes)
    instance = read(table.format(0), '[defaults]\nstay = "5 h"')
    assert [vessel.workload for vessel in instance.vessels] == [10, 5]


def test_dates_that_are_all_swapped_are_asked_about(read, refusal, workbook):
    rows = [[f"S{day}", datetime(2027, day, 3, 6), None, 200, 600] for day in (8, 9, 10)]
    content = workbook(calls=[HEAD, *rows])
    assert "set swapped_dates = true" in refusal(content, name="a.xlsx")
    for setting, start in (("true", datetime(2027, 3, 8)), ("false", datetime(2027, 8, 3))):
        assert read(content, f"[table]\nswapped_dates = {setting}", "a.xlsx").horizon.start == start


def test_partners_may_differ_on_the_times_of_one_call(read):
    text = (CASES / "two-partners.json").read_text().replace("07:00:00+01", "09:00:00+01")
    instance = read(text, "[defaults]\nloa = 200", "a.json")
    assert (len(instance.vessels), "has other times" in instance.notes[0]) == (1, True)
    data = json.loads(text)
    data[0]["vesselSchedules"][0]["transportCalls"][0]["statusCode"] = "OMIT"
    config = quayplan.Config(sections={**CONFIG.sections, "defaults": {"loa": 200}})
    (row,) = read_export(data[:1], config).rows
    assert (row.status, row.call_id, row.imo) == ("cancelled", "R1", "1000007")


ORDERS = {"day-first": "d{m}{y}", "month-first": "{m}d{y}", "year-first": "{y}{m}d"}
SPELLINGS = [
    (order, mark.join(f"%{part}" for part in parts.format(m=month, y=year)))
    for order, parts in ORDERS.items()
    for month in "mbB"
    for year in "yY"
    for mark in ("-/." if month == "m" else "-/ ")
    if (order, mark) != ("month-first", ".")  # no country writes that
]


@given(
    st.datetimes(datetime(2024, 1, 1), datetime(2031, 12, 1)),
    st.lists(st.integers(0, 14 * 24), max_size=5),
    st.sampled_from([" %H:%M", " %H%M", " %I:%M %p", " %H:%M:%S"]),
    st.lists(st.sampled_from(SPELLINGS), min_size=6, max_size=6),
)
def test_a_schedule_in_any_spelling_is_read_rightly_or_refused_by_cause(
    first, hours, clock, spellings
):
    first = first.replace(minute=0, second=0, microsecond=0, fold=0)
    true = {f"S{n}": first + timedelta(hours=hour) for n, hour in enumerate([0, 24, *hours])}
    for order, form in spellings:
        rows = [
            [name, *(f"{eta + timedelta(hours=h):{form}{clock}}" for h in (0, 15)), 200, 600]
            for name, eta in true.items()
        ]
        try:
            instance = quayplan.read_instance([HEAD, *rows], CONFIG)
        except quayplan.InputError as error:
            instance = str(error)
        if isinstance(instance, str):
            assert "set date_order" in instance, form
            told = quayplan.Config(sections={**CONFIG.sections, "table": {"date_order": order}})
            instance = quayplan.read_instance([HEAD, *rows], told)
        assert arrivals(instance) == true, form


def test_a_single_day_is_taken_day_first_only_if_that_is_the_nearer(read, refusal):
    table, near = "Vessel,ETA,LOA,Moves\nA,{} 0600,200,600\n", "[table]\narrives_from = 2027-03-01"
    assert read(table.format("15-Mar-27"), near).horizon.start == datetime(2027, 3, 15)
    assert "27 March 2015 or 15 March 2027" in refusal(table.format("27-Mar-15"), near)
