"""Each kind of file gives the same instance, and a broken or huge one a quick refusal."""

import csv
import html
import io
import subprocess
import sys
from datetime import datetime, time, timedelta
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayplan
from quayplan import InputError

CASES = Path(__file__).parent / "cases"
HEADERS = {
    "Vessel,ETA,ETD,LOA,Moves,Status": "utf-8",
    "Navio,Chegada,Saída,Comprimento,Movimentos,Situação": "cp1252",
    "Nave,Arrivo previsto,Partenza,Lunghezza,Movimenti,Stato": "cp1252",
    "Schip,Verwachte aankomst,Vertrek,Lengte,Bewegingen,Status": "utf-16",
    "船名,预计到港时间,预计离港时间,船长,箱量,状态": "gbk",
    "船名,預計到港時間,預計離港時間,船長,箱量,狀態": "big5",
    "本船名,入港予定日時,出港予定日時,全長,本数,ステータス": "cp932",
}
DATES = [None, "%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%b %d, %H:%M", "%d %b %H%M", "%d.%m. %H:%M"]
ROWS = [["Vessel", "ETA", "LOA", "Moves"], ["A", "2027-03-15 06:00", 200, 600]]


def page(rows, cell="<td>{}"):
    lines = ("<tr>" + "".join(cell.format(html.escape(str(c))) for c in row) for row in rows)
    return f"<table>{''.join(lines)}</table>"


def by_place(rows):
    return {(y, x): cell for y, row in enumerate(rows) for x, cell in enumerate(row)}


@st.composite
def weeks(draw):
    start = draw(st.dates(datetime(2026, 1, 1).date(), datetime(2028, 12, 31).date()))
    calls = []
    for number in range(draw(st.integers(1, 3))):
        eta = datetime.combine(start, time()) + timedelta(minutes=draw(st.integers(0, 10_000)))
        etd = eta + timedelta(minutes=draw(st.integers(60, 3000)))
        moves = draw(st.integers(1, 4000) | st.just(""))
        calls.append([f"A&B <{number}>", eta, etd, draw(st.integers(900, 4000)) / 10, moves, "ok"])
    return start, calls


@given(
    weeks(), st.sampled_from(list(HEADERS)), st.sampled_from(DATES), st.sampled_from(["", "n/a"])
)
def test_one_table_in_many_forms(workbook, ods, xls, week, header, dates, blank):
    start, calls = week
    terminal = {"quay_metres": 800, "cranes": 8}
    config = quayplan.Config(sections={"terminal": terminal, "horizon": {"start": start}})
    wanted = quayplan.read_instance([next(iter(HEADERS)).split(","), *calls], config)

    def written(cell):
        return f"{cell:{dates}}" if dates and isinstance(cell, datetime) else cell or blank

    cancelled = ["Z", *calls[0][1:5], "Omit"]
    head, *body = rows = [header.split(","), *([*map(written, c)] for c in (cancelled, *calls))]
    csv.writer(text := io.StringIO(), delimiter=";").writerows(rows)
    files = [
        text.getvalue().encode(HEADERS[header]),
        workbook(calls=rows),
        ods(rows),
        xls(by_place([next(iter(HEADERS)).split(","), *body])),
        page(rows).encode(HEADERS[header]),
        f"<html>{page([head], '<th>{}</th>')}{page(body, '<td><b>{}</b>&nbsp;</td>')}".encode(),
    ]
    for source in (
        *map(io.BytesIO, files),
        pd.DataFrame(body, columns=head),
        pl.DataFrame([[*map(str, row)] for row in body], head, orient="row"),
        [dict(zip(head, row, strict=True)) for row in body],
    ):
        assert quayplan.read_instance(source, config) == wanted


def test_a_merged_day_counts_for_each_ship(read, workbook, ods):
    head = ["Date", "ETA", "Vessel", "LOA", "Moves"]
    rows = [head, ["2027-03-15", "06:00", "A", 200, 600], ["", "09:00", "B", 200, 600]]
    spanned = '<t:table-row><t:table-cell t:number-rows-spanned="2"><x:p>2027-03-15</x:p>'
    rest = [f"<t:table-cell><x:p>{c}</x:p></t:table-cell>" for row in rows[1:] for c in row[1:]]
    spanned += f"<o:annotation><x:p>ask</x:p></o:annotation></t:table-cell>{''.join(rest[:4])}"
    spanned += (
        f"</t:table-row><t:table-row><t:covered-table-cell/>{''.join(rest[4:])}</t:table-row>"
    )
    web = page(rows).replace("<td>2027", "<td rowspan=2>2027").replace("<td><td>", "<td>")
    old_xml = (
        web.replace("rowspan=2", 'ss:MergeDown="1"').replace("<tr", "<Row").replace("<td", "<Cell")
    )
    for content in (
        workbook(lambda book: book["calls"].merge_cells("A2:A3"), calls=rows),
        ods([head], spanned),
        (CASES / "merged.xls").read_bytes(),
        web,
        f'<?xml version="1.0"?><Workbook><Worksheet ss:Name="a">{old_xml}</Worksheet></Workbook>',
    ):
        assert [v.expected_start for v in read(content, name="a.xls").vessels] == [6, 9]


def test_merged_headers_and_a_call_on_two_rows(read):
    instance = read(
        "<table><tr><th rowspan=2>Vessel<th colspan=2>ETA<th rowspan=2>LOA<th>Moves<th>Note"
        "<tr><th>Date<th>Time<tr><td rowspan=2>A<td rowspan=2>2027-03-15<td rowspan=2>06:00"
        "<td>200<td>600<td>one<tr><td><td><td>two</table>"
    )
    assert [(v.id, v.expected_start) for v in instance.vessels] == [("A", 6)]


def test_a_table_is_found_within_a_page(read):
    menu = "<script>'<td>'</script><table><tr><td>Home<td><select><option>x</select>{}</table>"
    content = f"<!doctype html><meta charset=windows-1251>{menu.format(page(ROWS))}"
    assert list(read(content.replace(">A<", ">Нева<br>2<").encode("cp1251")).index) == ["Нева 2"]


def refusals(ods, xls):
    cell = '<t:table-cell o:value-type="float" o:value="1" t:number-columns-repeated="{}"/>'
    row = '<t:table-row t:number-rows-repeated="{}">{}</t:table-row>'
    real = (CASES / "merged.xls").read_bytes()
    # The first entry of the table of small sectors then names itself as the next.
    chains = 512 + 512 * int.from_bytes(real[60:64], "little")
    return {
        "circle.xls": (real[:chains] + bytes(4) + real[chains + 4 :], "not a readable xls"),
        "repeated.ods": (ods(ROWS, row.format(99_000, cell.format(999))), "too large"),
        "wide.ods": (ods(ROWS, row.format(1, cell.format(10**12))), "too large"),
        "far.ods": (ods(ROWS, row.format(10**9, "") + row.format(1, cell.format(1))), "too large"),
        "bomb.ods": (ods(ROWS, " " * 33 * 2**20), "MB when unpacked"),
        "entity.ods": (ods(ROWS, prolog='<!DOCTYPE a [<!ENTITY b "c">]>'), "XML entities"),
        "deep.ods": (ods(ROWS, "<a>" * 10**6), "not a readable ods"),
        "cut.ods": (ods(ROWS)[:-30], "not a readable ods"),
        "wide.xls": (xls({(y, 255): 1 for y in range(5000)}), "too large"),
        "cut.xls": (real[: len(real) // 2], "not a readable xls"),
        "spans.html": (b"<table>" + b"<tr><td colspan=999>a" * 2000 + b"</table>", "too large"),
        "nested.html": (b"<table><tr><td>" * 10**5, "cut off"),
        "tag.html": (b"<table>" + b"<a " * 10**6, "cut off"),
        "cut.html": (page(ROWS)[:-9].encode(), "cut off"),
        "login.xls": (b"<html><body>Please log in</body></html>", "no table"),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps a cap on memory")
def test_broken_and_huge_files_are_refused_under_a_memory_cap(ods, xls, tmp_path):
    files = refusals(ods, xls)
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content)
    code = f"""
import os, resource, sys, quayplan
config = quayplan.read_config({str(CASES / "terminal.toml")!r})
quayplan.read_instance({str(CASES / "merged.xls")!r}, config)
used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 2**20,) * 2)
for name in sys.argv[1:]:
    try:
        quayplan.read_instance(name, config)
    except quayplan.InputError as error:
        print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", code, *files],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    for (name, (_, told)), line in zip(files.items(), done.stdout.splitlines(), strict=True):
        assert (line.split(":")[0], told in line) == (name, True), line


def test_the_blank_rest_of_an_ods_sheet_costs_nothing(read, ods):
    cell = '<t:table-cell t:number-columns-repeated="16384"/>'
    rest = f'<t:table-row t:number-rows-repeated="1048574">{cell}</t:table-row>'
    assert list(read(ods(ROWS, rest), name="a.ods").index) == ["A"]


@given(st.sampled_from(["merged.xls", "web-export.xls"]), st.floats(0, 1), st.binary(max_size=4))
def test_any_damage(read, name, share, noise):
    content = (CASES / name).read_bytes()
    place = int(share * len(content))
    try:
        outcome = read(content[:place] + noise + content[place + len(noise) :], name=name).source
    except InputError as error:
        outcome = str(error)
    assert name in outcome
