"""`survey_table`, and `quayplan init --from`."""

import shlex
import tomllib
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayplan
from quayplan.plugins.formats.tables import config_text, survey_table

CASES = Path(__file__).parent / "cases"
TABLES = [path.name for path in sorted(CASES.iterdir()) if "ships" not in path.name]
TABLES.remove("terminal.toml")


def guesses(survey):
    return {g.setting: g.value for g in survey.guesses if not g.setting.startswith("terminal")}


def month():
    """A call a day from Monday 1 March to Wednesday 24 March, under odd headers."""
    rows = [["Agent", "Boat", "Gate closes", "Comes", "Goes", "Hull length", "Quay used", "Type"]]
    for day in range(24):
        eta = datetime(2027, 3, 1, 6) + timedelta(days=day)
        moments = [eta + timedelta(hours=hours) for hours in (-12, 0, 15)]
        kind = "Tanker" if day == 15 else "Container ship"
        rows.append(["Acme", f"Star {day}", *moments, 200, f"B{day % 2} (S)", kind])
    return rows


@pytest.mark.parametrize("name", TABLES)
def test_the_printed_command_plans(cli, tmp_path, name):
    done = cli("init", tmp_path / "my week", "--from", CASES / name, "--cranes", 7)
    _, *words = shlex.split(done.out.splitlines()[-1])
    assert cli(*words[:-2], "--method", "fcfs").status == 0
    assert quayplan.read_config(words[3]).sections["terminal"]["cranes"] == 7
    assert "exists already" in cli("init", tmp_path / "my week", "--from", CASES / name).err


def test_lengths_are_found_from_the_configs_folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(CASES)
    cli("init", tmp_path, "--from", "pilot-station.json", "--ships", "pilot-station-ships.csv")
    config = quayplan.read_config(tmp_path / "terminal.toml")
    assert quayplan.read_instance("pilot-station.json", config).vessels[0].length == 23


def test_columns_week_and_berths_are_guessed():
    survey = survey_table(month())
    columns = {
        "name": "Boat",
        "eta": "Comes",
        "etd": "Goes",
        "loa": "Hull length",
        "berth": "Quay used",
    }
    assert guesses(survey) == {f"table.columns.{f}": header for f, header in columns.items()} | {
        "table.keep.Type": ["Container ship"],
        "table.arrives_from": date(2027, 3, 15),
        "table.arrives_before": date(2027, 3, 22),
    }
    assert (survey.berths, len(survey.instance.vessels)) == ({"B0": 12, "B1": 11}, 6)


def test_what_is_given_is_never_guessed():
    table = {"columns": {"eta": "Gate closes"}, "arrives_from": "2027-03-22", "keep": {}}
    survey = survey_table(month(), quayplan.Config(sections={"table": table}))
    assert [(c.letter, c.guessed) for c in survey.columns if c.field == "eta"] == [("C", False)]
    assert list(survey.instance.index) == ["Star 22", "Star 23"]


def test_a_mistyped_year_does_not_move_the_week():
    rows = month()
    rows[3][3] = datetime(2072, 3, 3)
    assert guesses(survey_table(rows))["table.arrives_from"] == date(2027, 3, 15)


def test_bad_cells_and_assumed_values_are_data():
    survey = survey_table(CASES / "dirty-rows.csv")
    assert guesses(survey) == {"table.bad_rows": "skip", "defaults.stay": "20 h"}
    cells = [(cell.row, cell.column) for cell in survey.bad_cells]
    assert cells == [("row 3", "B"), ("row 4", "C"), ("row 6", "B"), ("row 6", "C")]
    assert (survey.rows["row 3"][1], survey.assumed) == ("TBA", {"Kestrel Bay": {"stay": "20 h"}})
    strict = quayplan.Config(sections={"table": {"bad_rows": "error"}})
    refused = survey_table(CASES / "dirty-rows.csv", strict)
    assert (refused.instance, refused.bad_cells) == (None, survey.bad_cells)


def test_doubts_become_guesses_with_their_choices():
    rows = [["Vessel", "ETA", "LOA", "LOA", "Moves"]]
    survey = survey_table(rows + [[f"S{d}", f"04/0{d}/2027", 200, 210, 600] for d in (1, 2, 3)])
    assert {g.setting: g.choices for g in survey.guesses if g.choices} == {
        "table.columns.loa": ("column C", "column D"),
        "table.date_order": ("month-first", "day-first"),
    }


def test_a_table_that_cannot_be_read_still_has_its_survey(cli, tmp_path, examples):
    survey = survey_table(CASES / "pilot-station-ships.csv")
    assert (survey.missing, survey.instance) == (("eta",), None)
    assert "no column for eta" in survey.error
    assert (
        "no table of calls" in cli("init", tmp_path, "--from", examples / "calls.expected.json").err
    )


@given(st.text(max_size=12), st.text(max_size=12))
def test_any_header_or_cell_makes_a_config_that_says_the_same(header, cell):
    rows = [
        [f"Hull name {header}", "ETA", "Berth"],
        ["Aurora", "2027-03-15", cell],
        [cell, "?", ""],
    ]
    survey = survey_table(rows)
    written = tomllib.loads(config_text(survey))
    if survey.instance:
        assert quayplan.read_instance(rows, quayplan.Config(sections=written)) == survey.instance
    else:
        assert survey.error
