"""A file as people save it gives the same instance as a clean one."""

import csv
import io
import json
import re
import unicodedata
from datetime import datetime, time
from pathlib import Path

import pytest

import quayplan

CLEAN = (Path(__file__).parents[4] / "examples/calls.csv").read_text(encoding="utf-8")
HEADER, *ROWS = csv.reader(io.StringIO(CLEAN))
TYPED = [[r[0], *map(datetime.fromisoformat, r[1:3]), *map(float, r[3:])] for r in ROWS]
SMALL = "Vessel,ETA,LOA,Moves\n{},2027-03-15 06:00,200,600\n"


def saved(rows=ROWS, header=HEADER, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows([header, *rows])
    return text.getvalue()


def dates_as(form):
    return saved([[row[0], *(f"{m:{form}}" for m in row[1:3]), *row[3:]] for row in TYPED])


def serial(moment):
    return f"{(moment - datetime(1899, 12, 30)).total_seconds() / 86400:.5f}"


def numbers_as(write, **dialect):
    return saved([[*row[:3], *(write(float(n)) for n in row[3:])] for row in ROWS], **dialect)


@pytest.fixture(scope="module")
def clean(examples):
    config = quayplan.Config(sections={"terminal": {"quay_metres": 800, "cranes": 8}})
    return quayplan.read_instance(examples / "calls.csv", config)


def test_the_example_converts_to_what_is_expected(cli, examples):
    outcome = cli("convert", examples / "calls.csv", "--config", examples / "terminal.toml")
    found = json.loads(outcome.out)
    expected = json.loads((examples / "calls.expected.json").read_text(encoding="utf-8"))
    (note,) = outcome.err.splitlines()
    assert "5 of 5 rows became calls; '2027-03-15 06:00' is read as Mon 15 March 2027" in note
    assert found["terminal"].items() >= expected["terminal"].items()
    for vessel, wanted in zip(found["vessels"], expected["vessels"], strict=True):
        assert vessel.items() >= wanted.items()


FORMS = {
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{repr(mark): saved(delimiter=mark) for mark in ";\t|"},
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "line breaks in cells": saved([[*r, 'a "b"\nc'] for r in ROWS], [*HEADER, "Long\nremark"]),
    "no last line end": CLEAN.rstrip(),
    "quoted": saved(quoting=csv.QUOTE_ALL).replace('",', '" , '),
    "sep line": "sep=;\n" + saved(delimiter=";"),
    "titles": 'Berth plan, week 11\n\n"Vessel calls";x\n' + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,,\n \n"),
    "last separator": CLEAN.replace("\n", ",\n"),
    "totals": CLEAN + "Total,,,,7170\nPrinted 2027-03-01\n",
    "header twice": saved([*ROWS[:2], HEADER, *ROWS[2:]]),
    "units row": saved([["", "", "", "m", "-", "m", "", "", "$"], *ROWS]),
    "capitals": saved(header=[f" {name.upper()} " for name in HEADER]),
    "columns reversed": saved([row[::-1] for row in ROWS], HEADER[::-1]),
    "loose accents": unicodedata.normalize("NFD", CLEAN).replace(" Bay", "\xa0Bay\u200b"),
    "thousands": numbers_as("{:,g}".format),
    "padded": numbers_as("{:.2f}".format),
    "exponents": numbers_as("{:.3E}".format),
    "German": numbers_as(lambda n: f"{n:,g}".translate({44: 46, 46: 44}), delimiter=";"),
    "French": numbers_as(lambda n: f"{n:,g}".translate({44: 0x202F, 46: 44}), delimiter=";"),
    "Swiss": numbers_as(lambda n: f"{n:,g}".replace(",", "'")),
    "units": saved([[*r[:3], f"{r[3]} m", f"{r[4]} moves", *r[5:8], f"${r[8]}"] for r in ROWS]),
    **{
        form: dates_as(form)
        for form in (
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %I:%M %p",
            "%d.%m.%y %H.%M",
            "%m/%d/%y %H:%M",
            "%y/%m/%d %H:%M",
            "%Y/%m/%d %H%M",
            "%Y%m%d%H%M",
            "%Y%m%dT%H%M%S",
            "%Y-%m-%dT%H:%M:%S.000",
            "%a %d %b %Y %Hh%M",
            "%d-%b-%y %H:%M LT",
            "%d%b%y %H%M hrs",
            "%A, %B %d, %Y at %I:%M%p",
            "%d. März %Y, %H:%M Uhr",
            "%Y년 %m월 %d일 (월) %H시 %M분",
            "%Y. %m. %d. %H:%M",
        )
    },
    "serial numbers": saved([[r[0], *map(serial, r[1:3]), *r[3:]] for r in TYPED]),
    **{
        f"split {names[1]}": saved(
            [[row[0], *row[1].split(), *row[2].split(), *row[3:]] for row in ROWS],
            [HEADER[0], *names, *HEADER[3:]],
        )
        for names in (
            ("Arrival date", "Arrival time", "Departure date", "Departure time"),
            ("ETA", "Time", "ETD", "Time"),
            ("Date", "ETA", "Date", "ETD"),
        )
    },
    "split in two header rows": saved(
        [["", "Date", "Time", "Date", "Time"]]
        + [[row[0], *row[1].split(), *row[2].split(), *row[3:]] for row in ROWS],
        [HEADER[0], "ETA", "", "ETD", "", *HEADER[3:]],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_the_same(read, clean, form):
    assert read(FORMS[form]) == clean


def test_workbooks_read_the_same(read, clean, workbook):
    def from_1904(book):
        book.epoch = datetime(1904, 1, 1)

    def hide_old(book):
        book["old"].sheet_state = "hidden"

    split = [[r[0], r[1].date(), r[1].time(), *r[2:]] for r in TYPED]
    for content in (
        workbook(calls=[HEADER, *TYPED]),
        workbook(calls=[HEADER, *ROWS]),
        workbook(from_1904, calls=[HEADER, *TYPED]),
        workbook(
            notes=[["Vessel notes"]],
            calls=[["Week 11"], [], *([None, *r] for r in [HEADER, *TYPED])],
        ),
        workbook(hide_old, calls=[HEADER, *TYPED], old=[HEADER, TYPED[0]]),
        workbook(calls=[["Vessel", "ETA date", "ETA time", *HEADER[2:]], *split]),
    ):
        assert read(content, name="calls.XLSX") == clean


def test_a_choice_of_sheets_is_left_to_the_user(read, refusal, workbook):
    content = workbook(first=[HEADER, *TYPED[:2]], second=[HEADER, *TYPED[2:]])
    assert "first, second; set sheet under [table]" in refusal(content, name="a.xlsx")
    assert len(read(content, '[table]\nsheet = "Second"', "a.xlsx").vessels) == 3
    assert "one of first, second" in refusal(content, '[table]\nsheet = "third"', "a.xlsx")


@pytest.mark.parametrize(
    ("cell", "told"), [("#DIV/0!", "'#DIV/0!'"), ("=1+1", "no saved value"), (time(6), "06:00")]
)
def test_a_broken_cell_in_a_workbook_is_not_taken_for_a_blank(refusal, workbook, cell, told):
    content = workbook(calls=[HEADER, [*TYPED[0][:4], cell]])
    assert re.search(rf"row 2, column E \(Moves\): .*{told}", refusal(content, name="a.xlsx"))


@pytest.mark.parametrize(
    ("name", "code"), [("현대 부산", "cp949"), ("CONCEIÇÃO", "cp1252"), ("Ægir Ø", "cp1252")]
)
def test_code_pages_are_told_apart(read, name, code):
    instance = read(SMALL.format(name).encode(code))
    assert instance.vessels[0].id == name
    assert code in instance.notes[0]


@pytest.mark.parametrize(
    ("name", "code"), [("Капитан", "cp1251"), ("宝钢海丰", "gbk"), ("さくら丸", "cp932")]
)
def test_other_code_pages_must_be_named(read, refusal, name, code):
    content = SMALL.format(name).encode(code)
    assert re.search(r"line 2: .* set encoding under \[table\]", refusal(content))
    assert read(content, f'[table]\nencoding = "{code}"').vessels[0].id == name


def test_a_stray_byte_does_not_garble_the_rest(refusal, examples, tmp_path):
    assert "line 3: not UTF-8" in refusal(CLEAN.encode().replace("ö".encode(), b"\xf6", 1))
    instance = (examples / "instances/tiny-3x1-open.json").read_bytes()
    assert "not UTF-8" in refusal(instance.replace(b"tiny", b"\xf6 \xc3\xa9"), name="a.json")


@pytest.mark.parametrize("code", ["utf-8-sig", "utf-16", "cp949"])
def test_a_config_is_read_as_people_save_it(tmp_path, code):
    space = " " if code == "cp949" else "\xa0"
    (path := tmp_path / "a.toml").write_text(f'[table.columns]\r\nname{space}= "선명"', code)
    assert quayplan.read_config(path).sections == {"table": {"columns": {"name": "선명"}}}
