"""Whatever a file holds, it is read or refused by name."""

import io
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quayplan import InputError
from quayplan.files import forms

HEADER = "Vessel,ETA,ETD,LOA,Moves,Position,Min cranes,Max cranes,Delay cost,Deadline,Draft"
ROW = "A,2027-03-15 06:00,2027-03-16 02:00,294.1,1650,40,2,4,2000,2027-03-18 00:00,12"
ROWS = [HEADER.split(","), ROW.split(","), ROW.replace("A", "B").split(",")]
TABLE = "".join(",".join(row) + "\n" for row in ROWS).encode()
SHEET = "xl/worksheets/sheet1.xml"
cells = st.one_of(
    st.floats().map(repr),
    st.integers().map(str),
    st.datetimes().map(str),
    st.text('0123456789.,:/-+ eTZ"', max_size=20),
    st.text(max_size=8),
    st.sampled_from(["9" * 5000, "1e999", "0", "1000000000", "٣", "²", "2100-12-31 24:00-14"]),
)


def survives(read, content, config="", name="calls.csv"):
    try:
        outcome = read(content, config, name)
    except InputError as error:
        return name in str(error) or "terminal.toml" in str(error)
    return forms.instance_from_data(forms.instance_to_data(outcome)) == outcome


def repacked(content, edit):
    with zipfile.ZipFile(io.BytesIO(content)) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    parts[SHEET] = edit(parts[SHEET])
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new:
        for name, part in parts.items():
            new.writestr(name, part)
    return packed.getvalue()


@given(st.integers(0, 2), st.integers(0, 10), cells)
def test_any_cell(read, row, column, cell):
    rows = [list(row) for row in ROWS]
    rows[row][column] = cell
    assert survives(read, "\n".join(map(",".join, rows)))


@given(st.integers(0, len(TABLE)), st.integers(0, len(TABLE)), st.binary(max_size=4))
def test_any_cut_or_splice(read, first, last, middle):
    assert survives(read, TABLE[:first] + middle + TABLE[max(first, last) :])


@given(st.integers(0, 1500), st.binary(max_size=3), st.booleans())
def test_any_damage_to_a_workbook(read, workbook, place, noise, inside):
    content = workbook(calls=ROWS)
    if inside:
        content = repacked(content, lambda xml: xml[:place] + noise + xml[place + 1 :])
    else:
        content = content[: place * 3] + noise
    assert survives(read, content, name="calls.xlsx")


@given(
    st.sampled_from(
        [
            *("section_metres", "clearance_metres", "moves_per_crane_hour", "interference"),
            *(f"horizon]\n{key}" for key in ("start", "steps", "extension", "step_minutes")),
            *(f"horizon]\n{key}" for key in ("max_early", "max_late", "timezone")),
            *(f"table]\n{key}" for key in ("arrives_from", "encoding", "columns", "columns.eta")),
            *("table]\nkeep.LOA", "table]\ncolumns.name", "table]\ncolumns.moves", "berths]\nT1"),
        ]
    ),
    st.sampled_from(
        [
            *("0", "-1", "1e-300", "nan", "1000", "40000", "true", '""', '"0 h"', "[]", "{}"),
            *('"999999999 d"', '"idna"', '["ETA", "ETD", "LOA"]', "1900-01-01", "06:00:00"),
            "2027-03-15T00:00:00+09:00",
        ]
    ),
)
def test_any_setting(read, key, value):
    assert survives(read, TABLE, f"{'[' * (']' in key)}{key} = {value}")


@given(
    st.lists(st.integers(0, 7 * 24 * 60), min_size=1, max_size=4),
    st.dates(datetime(2020, 1, 1).date(), datetime(2035, 1, 1).date()),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m-%d-%y", "%d.%m.%y"]),
)
def test_dates_are_read_right_or_refused(read, minutes, day, form):
    etas = [datetime(day.year, day.month, day.day) + timedelta(minutes=m) for m in minutes]
    rows = (f"S{number},{eta:{form} %H:%M},200,600\n" for number, eta in enumerate(etas))
    try:
        instance = read("Vessel,ETA,LOA,Moves\n" + "".join(rows), "[horizon]\nstep_minutes = 1")
        outcome = [instance.horizon.moment(vessel.expected_start) for vessel in instance.vessels]
    except InputError as error:
        outcome = str(error)
    assert outcome == etas or "set date_order" in outcome


@pytest.mark.parametrize("cell", ["XFD1048576", "XFD9", "A1048576"])
def test_one_far_cell_is_refused(refusal, workbook, cell):
    def edit(book):
        book["calls"][cell] = 1

    assert "too large" in refusal(workbook(edit, calls=ROWS), name="calls.xlsx")


def test_a_zip_bomb_is_refused_unopened(refusal, workbook):
    bomb = repacked(workbook(calls=ROWS), lambda xml: xml + b" " * 40 * 2**20)
    tracemalloc.start()
    message = refusal(bomb, name="calls.xlsx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "MB when unpacked" in message
    assert peak < 80 * 2**20  # reading any file sets its limit of 64 MB aside


def test_an_endless_row_is_refused_unparsed(refusal, workbook):
    content = repacked(workbook(calls=ROWS), lambda xml: b"<c/>" * 1_000_001)
    assert "too large" in refusal(content, name="calls.xlsx")


def test_xml_entities_are_refused(refusal, workbook):
    content = repacked(workbook(calls=ROWS), lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml)
    assert "XML entities" in refusal(content, name="calls.xlsx")


def test_a_wrongly_stated_size_loses_no_row(read, workbook):
    content = repacked(workbook(calls=ROWS), lambda xml: xml.replace(b"A1:K3", b"A1:B2"))
    assert read(content, name="calls.xlsx") == read(TABLE)


@pytest.mark.parametrize(
    "content", [b"," * 2_000_000, b"\n" * 2_000_000, TABLE + TABLE[-80:] * 2001], ids=range(3)
)
def test_a_huge_table_is_refused(refusal, content):
    assert "too large" in refusal(content)


def test_endless_spaces_after_a_formula_take_no_time(refusal, workbook):
    content = repacked(workbook(calls=ROWS), lambda xml: b"</f>" + b" " * 2**21)
    assert "not a readable xlsx" in refusal(content, name="calls.xlsx")
