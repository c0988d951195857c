"""Successive exports, the register of ships, and the labels of a call."""

import json
from datetime import datetime, timedelta, timezone

import attrs
import pytest

import quayplan
from quayplan.files.disk import HeldFile
from quayplan.files.plain_data import structure, unstructure
from quayplan.plugins.formats.tables.export import read_export
from quayplan.plugins.formats.tables.register import Registers
from quayplan.plugins.formats.tables.rows import ExportRow
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.vessels import vessel_of

EXPORT = """vessel,line,voyIn,voyOut,service,status,etb,ata,etd,atd
AMBER TERN,ZZZ,10S,11N,S1,ACTIVE,2027-03-14 18:00,2027-03-14 17:14,2027-03-15 15:00,
Basalt Bay,ZZZ,7E,7E,S2,ACTIVE,2027-03-14 05:00,2027-03-14 01:00,,2027-03-15 02:00
(B2) Cedar Gull,YYY,,,S1,REGISTER,2027-03-16 09:30,,2027-03-16 02:00,
Dune Lark,YYY,1N,,S1,REGISTER,2027-03-17 09:00,,,
Elm Petrel,YYY,2N,,S1,REGISTER,2027-03-18 09:00,,soon,
Fern Skua,YYY,3N,,S1,Cancelled,TBA,,,
"""
SHIPS = "Vessel,IMO,LOA,Moves,Max cranes\nAmberTern,1000001,294,1500,5\ncedar gull,,150,600,\n"
REGISTER = '[ships]\nfile = "ships.csv"\n'
ZONE = timezone(timedelta(hours=7))


@pytest.fixture
def config(tmp_path):
    (tmp_path / "ships.csv").write_text(SHIPS)
    sections = {
        "terminal": {"quay_metres": 800, "cranes": 8},
        "horizon": {"timezone": "Asia/Jakarta"},
        "table": {"arrives_before": datetime(2027, 3, 15)},
        "ships": {"file": "ships.csv"},
        "defaults": {"loa": 200},
    }
    return quayplan.Config(sections=sections, source=str(tmp_path / "terminal.toml"))


def export(text, config):
    return read_export(HeldFile.of("export.csv", text.encode()), config)


def completed(row, config):
    return Registers(TableConfig.of(config)).completed(row)[0]


def test_an_export_gives_every_row_with_its_status(config):
    found = export(EXPORT, config)
    states = ["alongside", "sailed", "expected", "expected", "cancelled"]
    assert [row.status for row in found.rows] == states
    amber, basalt, cedar, dune, _ = found.rows
    assert (amber.voyages, basalt.voyages, cedar.voyages) == (("10S", "11N"), ("7E",), ())
    assert amber.eta == datetime(2027, 3, 14, 18, tzinfo=ZONE)
    assert amber.ata == datetime(2027, 3, 14, 17, 14, tzinfo=ZONE)
    assert (amber.imo, amber.line, amber.service, amber.loa) == ("", "ZZZ", "S1", None)
    assert (completed(amber, config).imo, completed(amber, config).max_cranes) == ("1000001", 5)
    assert [completed(row, config).loa for row in (amber, cedar, dune)] == [294, 150, None]
    (bad,) = found.bad
    assert (bad.row, bad.name, bad.voyages, bad.eta.day) == ("row 6", "Elm Petrel", ("2N",), 18)
    assert "'soon' is not a date" in bad.reason
    for row in found.rows:
        assert structure(json.loads(json.dumps(unstructure(row))), ExportRow) == row


def test_a_ship_at_the_roads_is_waiting(config):
    table = "Vessel,Visit,Status,ETA,ATA,ATB\n"
    table += "A,V1,Active,2027-03-15 06:00,2027-03-15 07:00,\n"
    table += "B,V2,Active,2027-03-15 06:00,2027-03-15 07:00,2027-03-15 09:00\n"
    rows = export(table, config).rows
    told = [(row.call_id, row.status, row.ata and row.ata.hour) for row in rows]
    assert told == [("V1", "waiting", None), ("V2", "alongside", 9)]


def test_an_export_that_is_cut_short_or_empty(config):
    assert not export(EXPORT.strip(), config).cut_short
    assert "row 5, breaks off" in export(EXPORT[: EXPORT.index("-17 09")], config).cut_short
    with pytest.raises(quayplan.InputError, match="no rows"):
        export(EXPORT.splitlines()[0], config)


def test_a_row_becomes_the_vessel_that_a_table_gives(config):
    table = "\n".join(EXPORT.splitlines()[i] for i in (0, 1, 4)).replace("ACTIVE", "REGISTER")
    sections = {**config.sections, "table": {}, "defaults": {"loa": 200, "stay": "22 h"}}
    config = attrs.evolve(config, sections=sections)
    instance = quayplan.read_instance(HeldFile.of("a.csv", table.encode()), config)
    assert instance.vessels[0].voyage == "10S/11N"
    for row, vessel in zip(export(table, config).rows, instance.vessels, strict=True):
        made = vessel_of(completed(row, config), TableConfig.of(config), instance.horizon)
        assert attrs.evolve(made, latest_end=vessel.latest_end, extra={}) == attrs.evolve(
            vessel, name=row.name
        )
    overrun = attrs.evolve(export(EXPORT, config).rows[2], loa=150, moves=600)
    overrun = vessel_of(overrun, TableConfig.of(config), instance.horizon)
    assert (overrun.expected_start, overrun.expected_end) == (58, 69)


def test_the_register_serves_only_what_a_call_lacks(read, refusal, tmp_path):
    (tmp_path / "ships.csv").write_text(
        "Vessel,IMO,LOA,Moves,Max cranes,Draft,Service\n"
        "Old Name,1000001,294,1500,2,12.5,S9\nBasalt Bay,,150,lots,,,\n"
    )
    head = "Vessel,IMO,ETA,Moves,Min cranes\n"
    rows = "Amber Tern,IMO 1000001,2027-03-15 06:00,,3\nBASALTBAY,,2027-03-15 06:00,{},\n"
    amber, basalt = read(head + rows.format(300), REGISTER).vessels
    assert (amber.length, amber.workload, amber.max_cranes) == (31, 50, 3)
    assert (amber.extra, amber.service, basalt.workload) == ({"draft": 12.5}, "S9", 10)
    assert "ships.csv: row 3, column D" in refusal(head + rows.format(""), REGISTER)


@pytest.mark.parametrize(("kind", "cell"), [(str, "S1"), (int, 7)])
def test_a_plugin_keeps_a_field_that_is_named_as_a_label(tmp_path, kind, cell):
    seen = []

    class Plugin:
        @quayplan.hookimpl
        def declare(self):
            own = attrs.make_class("Own", {"service": attrs.field(type=kind)})
            return quayplan.Declaration("By service", vessel_fields=own)

        @quayplan.hookimpl
        def restrict(self, instance, vessel_fields):
            seen.append((instance.vessels[0].extra["service"], vessel_fields[0].service))

    terminal = {"terminal": {"quay_metres": 800, "cranes": 8}}
    config = quayplan.Config(plugins={"own": Plugin()}, sections=terminal)
    call = {"Vessel": "A", "ETA": "2027-03-15 06:00", "LOA": 200, "Moves": 60, "Service": cell}
    instance = quayplan.read_instance([call], config)
    quayplan.write_instance(instance, tmp_path / "a.json")
    again = quayplan.read_instance(tmp_path / "a.json", config)
    assert again == instance
    quayplan.extension.rule_set.RuleSet.build(again, config)
    assert seen == [(cell, cell)]
