"""A row means the same to `init`, `convert`, `update` and the board, and none is misread."""

import io
import json
import shlex
from datetime import date, datetime, timedelta
from pathlib import Path

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

import quayplan
from quayplan.files.disk import HeldFile
from quayplan.plugins.formats.tables import survey_table
from quayplan.plugins.formats.tables.export import read_export
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.source import CorrectedFile
from quayplan.plugins.formats.tables.vessels import vessel_of

CASES = Path(__file__).parent / "alike"
CONFIG = quayplan.read_config(CASES / "terminal.toml")
NOW = datetime(2027, 3, 15, 8)
QUICK = {"method": "search", "iterations": 200, "threads": 1, "time_limit": 600}


def configured(**sections):
    return attrs.evolve(CONFIG, sections={**CONFIG.sections, **sections})


def held(text):
    return HeldFile.of("calls.csv", text.encode())


def told(export, field):
    return [getattr(row, field) for row in export.rows]


def plain(instance):
    """Each call's name, arrival and moves."""
    moment = instance.horizon.moment
    return [(v.id, moment(v.expected_start), round(v.workload * 30)) for v in instance.vessels]


def question(text, now=NOW, config=CONFIG):
    with pytest.raises(quayplan.InputError) as error:
        read_export(held(text), config, now)
    return str(error.value)


@pytest.mark.parametrize(
    ("name", "arrivals", "moves", "gone"),
    [
        (
            "one-cell-with-time.csv",
            "15 06:00|15 23:00|16 15:00|17 22:30",
            [900, 600, 500, 1400],
            [],
        ),
        ("moves-half.csv", "15 06:00|16 07:00", [1710, 740], []),
        ("moves-suffix.csv", "15 06:00|16 07:00", [360, 1600], []),
        ("moves-one-cell.csv", "15 06:00|16 07:00", [360, 1600], []),
        ("bracketed-times.csv", "15 06:00|16 07:00|17 06:00", [400, 350, 420], []),
        ("struck-row.xlsx", "15 06:00|17 06:00", [900, 900], ["Copper Finch"]),
        ("hidden-text.html", "15 06:00|16 06:00|18 06:00", [450, 800, 95], ["Velvet Skua"]),
    ],
)
def test_a_case_is_read_alike(name, arrivals, moves, gone):
    times = [datetime.fromisoformat(f"2027-03-{time}") for time in arrivals.split("|")]
    rows = read_export(CASES / name, CONFIG, NOW).rows
    assert [row.name for row in rows if row.status == "cancelled"] == gone
    calls = [(row.name, row.eta, row.moves) for row in rows if row.status != "cancelled"]
    assert [call[1:] for call in calls] == list(zip(times, moves, strict=True))
    config = configured(horizon={"step_minutes": 30})
    for instance in (
        quayplan.read_instance(CASES / name, config),
        survey_table(CASES / name, config).instance,
    ):
        assert [(n, eta, work / 2) for n, eta, work in plain(instance)] == calls
        assert [row.vessel for row in instance.skipped] == gone


def test_ships_alongside_are_so_for_every_command():
    config = configured(defaults={"loa": 250}, berths={"Q1": 0, "Q3": 400})
    for name in ("arrived.csv", "berth-before-name.csv"):
        export = read_export(CASES / name, config, NOW)
        lying = [row.name for row in export.rows if row.status == "alongside"]
        instance = quayplan.read_instance(CASES / name, config)
        assert (
            lying == [v.id for v in instance.vessels if v.berthed] == ["Amber Tern", "Copper Finch"]
        )
    assert told(export, "berth") == ["Q3", "Q1", ""]
    assert [v.berthed.position for v in instance.vessels[:2]] == [40, 0]
    setup = TableConfig.of(config)
    assert vessel_of(export.rows[0], setup, instance.horizon).preferred_position == 40


def test_a_ship_alongside_has_the_work_of_the_rest_of_its_stay():
    instance = quayplan.read_instance(CASES / "arrived.csv", configured(horizon={"start": NOW}))
    assert [work for *_, work in plain(instance)] == [
        round(2400 * 12 / 35),
        round(1800 * 14 / 26),
        1800,
    ]
    assert [row.vessel for row in instance.unselected] == ["Slate Petrel"]


@pytest.mark.parametrize(
    ("written", "name", "berth"),
    [
        ("(B2) Amber Tern", "Amber Tern", "B2"),
        ("b1 Amber Tern", "Amber Tern", "B1"),
        ("North: Amber Tern", "Amber Tern", "North"),
        ("North Star", "North Star", ""),
        ("MSC - Anna", "MSC - Anna", ""),
        ("K2 Trader", "K2 Trader", ""),
    ],
)
def test_a_berth_before_a_name(written, name, berth):
    config = configured(berths={"B1": 0, "North": 300})
    (row,) = read_export(held(f"Vessel,ETA\n{written},2027-03-15 06:00\n"), config).rows
    assert (row.name, row.berth, row.position) == (name, berth, None)


ARRIVED = (CASES / "arrived.csv").read_text()


@pytest.mark.parametrize(
    ("table", "statuses"),
    [
        (ARRIVED.replace("DEPARTED", "FERTIG").replace("PLANNED", "NOMINIERT"), "saae"),
        (ARRIVED.replace("1800,ARRIVED", "1800,WORKING"), "swae"),
        (ARRIVED.replace("DEPARTED", "ARRIVED").replace("PLANNED", "ARRIVED"), "eeee"),
    ],
)
def test_an_unknown_status_is_understood_from_its_rows(table, statuses):
    for now in (NOW, None):
        assert (
            "".join(s[0] for s in told(read_export(held(table), CONFIG, now), "status")) == statuses
        )


def test_a_status_that_the_times_leave_open_is_asked_about():
    at_roads = ARRIVED.replace("ETB", "ETA")
    asked = (
        "'ARRIVED' could mean alongside or waiting, for Amber Tern (row 3), Copper Finch (row 4)"
    )
    assert asked in question(at_roads)
    assert asked in question(ARRIVED.replace(",300,", ",400,"))
    config = configured(table={"statuses": {"waiting": ["arrived"]}})
    assert told(read_export(held(at_roads), config, NOW), "status")[1:3] == ["waiting"] * 2
    assert "or cancelled" in question(f"{ARRIVED}Ivory Wren,1,2027-03-19 02:00,,200,9,PERUTETTU\n")


def test_times_of_work_under_any_header_tell_who_has_come():
    table = """Vessel,ETA,ETD,Gate shuts,Los,Fertig
A,2027-03-14 01:00,2027-03-14 20:00,2027-03-13 12:00,2027-03-14 02:00,2027-03-14 19:00
B,2027-03-15 01:00,2027-03-15 20:00,2027-03-14 12:00,2027-03-15 02:10,
C,2027-03-16 01:00,2027-03-16 20:00,2027-03-15 06:00,,
"""
    assert told(read_export(held(table), CONFIG, NOW), "status") == [
        "sailed",
        "alongside",
        "expected",
    ]


def test_what_was_decided_is_kept_until_the_columns_change():
    first = read_export(held(ARRIVED), CONFIG, NOW)
    decided = json.loads(json.dumps(first.decided))
    early = ARRIVED.replace("2027-03-14 20:00", "2027-03-17 20:00").replace("15 22:00", "18 22:00")
    assert told(read_export(held(early), CONFIG, NOW, decided), "status")[2] == "alongside"
    with pytest.raises(quayplan.InputError, match="'ARRIVED' could mean"):
        read_export(held(early.replace("Voyage", "Voy")), CONFIG, NOW, decided)
    config = configured(table={"statuses": {"waiting": "ARRIVED"}})
    assert told(read_export(held(early), config, NOW, decided), "status")[2] == "waiting"
    days = "Vessel,ETA\nA,{}/2027 06:00\n"
    decided = read_export(held(days.format("03/31")), CONFIG, NOW).decided
    (row,) = read_export(held(days.format("04/03")), CONFIG, NOW, decided).rows
    assert row.eta == datetime(2027, 4, 3, 6)


@pytest.mark.parametrize(
    ("headers", "cells", "outcome"),
    [
        (
            "Discharge,Outbound",
            "200,1500",
            'moves = ["Discharge", "Outbound"] or moves = "Discharge"',
        ),
        ("Discharge,Load,Umstau", "200,1500,10", "column E (Umstau) holds counts too"),
        ("Discharge,Load,Both,Reefers", "200,1500,1700,30", 1700),
        ("Bollard,Discharge,Load,Shift", "12,200,1500,10", 1710),
        ("Moves (D/L)", "200/1500", 1700),
        ("Moves (done/total)", "200/1500", "is not a number"),
        ("Boxes on board", "4000", "which may be the moves"),
    ],
)
def test_counts_beside_the_moves(headers, cells, outcome):
    table = f"Vessel,ETA,{headers}\nA,2027-03-15 06:00,{cells}\n"
    if isinstance(outcome, str):
        assert outcome in question(table)
    else:
        assert told(read_export(held(table), CONFIG, NOW), "moves") == [outcome]


@pytest.mark.parametrize("header", ["Terminal", "Anlage"])
def test_two_terminals_are_asked_about(cli, tmp_path, header):
    table = (CASES / "two-terminals.csv").read_text().replace("Terminal", header)
    (path := tmp_path / "a.csv").write_text(table)
    asked = f'under [table.keep], as in "{header}" = ["North Basin"]'
    assert asked in question(table)
    for words in (("convert", path, "--config", CONFIG.source), ("init", tmp_path, "--from", path)):
        done = cli(*words)
        assert (done.status, asked in done.err) == (2, True)
    kept = configured(table={"keep": {header: "North Basin"}})
    assert told(read_export(path, kept, NOW), "name") == ["Amber Tern", "Copper Finch"]


def test_a_thin_tail_gets_a_usual_week_and_init_leads_to_update(cli, tmp_path):
    done = cli("init", tmp_path, "--from", CASES / "thin-tail.csv")
    config = quayplan.read_config(tmp_path / "terminal.toml")
    assert config.sections["table"]["arrives_from"] == date(2027, 3, 22)
    assert len(quayplan.read_instance(CASES / "thin-tail.csv", config).vessels) == 7
    assert len(read_export(CASES / "thin-tail.csv", config, NOW).rows) == 34
    first = next(line for line in done.out.splitlines() if line.startswith("    quayplan"))
    assert shlex.split(first)[1] == "update"
    assert cli(*shlex.split(first)[1:], "--method", "fcfs").status == 0


@pytest.mark.parametrize("spelled", ["Alpha", "MV Alfa"])
def test_one_ship_is_never_in_two_places(spelled):
    table = held(spelled.join((CASES / "one-ship-twice.csv").read_text().rsplit("Alpha", 1)))
    instance = quayplan.read_instance(table, CONFIG)
    rows = read_export(table, CONFIG, NOW).rows
    setup = TableConfig.of(CONFIG)
    vessels = [attrs.evolve(vessel_of(r, setup, instance.horizon), id=r.row) for r in rows]
    for week in (instance, attrs.evolve(instance, vessels=vessels)):
        plan = quayplan.solve(week, **QUICK).plan
        first, second = plan.baseline.values()
        assert second.start >= first.departure
        two = [attrs.evolve(v, extra={"ship_id": v.id}) for v in week.vessels]
        at_once = quayplan.solve(attrs.evolve(week, vessels=two), **QUICK).plan
        assert {violation.rule for violation in quayplan.check(week, at_once)} == {"same_ship"}


def test_calls_that_lie_days_apart_need_no_rows():
    table = "Vessel,ETA,LOA,Moves\nA,2027-03-15 06:00,200,60\nA,2027-03-19 06:00,200,60\n"
    instance = quayplan.read_instance(held(table), CONFIG)
    assert quayplan.extension.rule_set.RuleSet.build(instance, CONFIG).row_rules == ()
    late = attrs.evolve(instance.vessels[0], earliest_start=102)
    held_up = attrs.evolve(instance, vessels=[late, instance.vessels[1]])
    first, second = quayplan.solve(held_up, **QUICK).plan.baseline.values()
    assert second.start >= first.departure
    other = attrs.evolve(held_up, vessels=[attrs.evolve(late, name="B"), instance.vessels[1]])
    faults = quayplan.check(instance, quayplan.solve(other, **QUICK).plan)
    assert {violation.rule for violation in faults} == {"next_call"}


def test_nothing_has_happened_after_now():
    export = read_export(CASES / "not-yet-sailed.csv", CONFIG, NOW)
    assert (set(told(export, "status")), set(told(export, "atd"))) == ({"expected"}, {None})
    assert (export.rows[3].name, export.rows[3].loa, export.bad) == ("Delta", None, ())
    closed = (CASES / "at-work.csv").read_text().replace("Working", "Closed")
    assert read_export(held(closed), CONFIG, NOW).rows[0].status == "alongside"
    export = read_export(CASES / "at-work.csv", CONFIG, datetime(2027, 3, 15, 1))
    assert (export.rows[0].ata, export.ahead) == (None, (datetime(2027, 3, 15, 3),))


def test_a_value_that_was_cut_is_not_taken():
    decided = read_export(CASES / "at-work.csv", CONFIG, NOW).decided
    assert told(read_export(CASES / "at-work-cut.csv", CONFIG, NOW, decided), "moves") == [
        3000,
        1200,
        None,
    ]
    whole = held((CASES / "at-work.csv").read_text().strip())
    assert told(read_export(whole, CONFIG, NOW, decided), "moves") == [3000, 1200, 1700]


def test_an_actual_berthing_in_a_dcsa_schedule():
    config = quayplan.read_config(CASES / "dcsa.toml")
    alpha, bravo = read_export(CASES / "dcsa-actual.json", config, NOW).rows
    assert (alpha.status, alpha.ata.hour, alpha.eta.day, bravo.status) == (
        "alongside",
        2,
        16,
        "expected",
    )


def test_what_the_eye_sees_in_a_workbook_and_on_a_page(read, workbook):
    def edit(book):
        sheet = book["calls"]
        sheet["D2"] = CellRichText(TextBlock(InlineFont(strike=True), "90"), "600")
        sheet["C2"] = CellRichText("200", TextBlock(InlineFont(vertAlign="superscript"), "1"))
        sheet["E2"].font = sheet["A3"].font = Font(strike=True)

    rows = [["Vessel", "ETA", "LOA", "Moves", "Max cranes"]]
    rows += [[name, "2027-03-15 06:00", 200, 600, 5] for name in "AB"]
    page = """<style>.old, td.gone { text-decoration: line-through } .sort { display: none }
@media print { .wide { display: none } }</style><table><tr><th>Vessel<th>ETA<th>LOA<th>Moves
<tr><td hidden>7<td class=wide>A<td><i class=sort>1</i>2027-03-15 06:00<td>200¹<td>600
<tr class=old><td>B<td>2027-03-15 06:00<td>200<td>600</table>"""
    for content in (workbook(edit, calls=rows), page):
        instance = read(content, name="a.xls")
        assert [(v.id, v.length, v.workload, v.max_cranes) for v in instance.vessels] == [
            ("A", 22, 20, 2)
        ]
        assert [(row.vessel, row.reason) for row in instance.skipped] == [("B", "struck through")]


@st.composite
def tables(draw):
    """Ships to come, as text in one of many forms, with their true names, arrivals and moves."""
    hours = sorted(draw(st.lists(st.integers(1, 100), min_size=3, max_size=5)))
    calls = [
        (f"Ship {chr(65 + n)}", NOW + timedelta(hours=h), 30 * (n + h)) for n, h in enumerate(hours)
    ]
    day = draw(st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"]))
    times, when = draw(
        st.sampled_from(
            [
                ("ETB", f"{day} %H:%M"),
                ("Comes", f"({day} %H:%M)"),
                ("Arr. date;Arr. hr", f"{day};%H:%M"),
            ]
        )
    )
    moves, counts = draw(
        st.sampled_from(
            [("Moves", "{2}"), ("Dis Qty;Load Qty", "{0};{1}"), ("Discharge/Load", "{0} / {1}")]
        )
    )
    berth, name = draw(st.sampled_from([("Berth;", "B1 (S);{}"), ("", "B1 - {}")]))
    lines = [f"{berth}Vessel;{times};LOA;{moves};Status"]
    for ship, eta, count in calls:
        lines.append(
            f"{name.format(ship)};{eta:{when}};120;{counts.format(10, count - 10, count)};NOM"
        )
    return "\n".join(lines) + "\n", calls


def corrected(text, cells):
    file = CorrectedFile("calls.csv")
    file.content, file.cells, file.left_out = text.encode(), cells, ()
    return file


@settings(max_examples=15)
@given(tables(), st.data())
def test_all_agree_on_every_call_and_a_correction_changes_only_its_row(table, data):
    text, calls = table
    config = configured(berths={"B1": 100})
    export = read_export(held(text), config, NOW)
    assert [(row.name, row.eta, row.moves) for row in export.rows] == calls
    assert {(row.berth, row.status) for row in export.rows} == {("B1", "expected")}
    board = survey_table(corrected(text, {}), config)
    for instance in (quayplan.read_instance(io.StringIO(text), config), board.instance):
        assert plain(instance) == calls
        assert {vessel.preferred_position for vessel in instance.vessels} == {10}
    letter = data.draw(st.sampled_from([column.letter for column in board.columns[:-1]]))
    typed = data.draw(st.sampled_from(["2027-03-16 15:00", "16/03/2027", "1,5", "", "07:00", "0"]))
    after = survey_table(corrected(text, {"row 2": {letter: typed}}), config)
    assert plain(after.instance)[1 - len(calls) :] == calls[1:]
