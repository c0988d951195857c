"""Frames, lists and open files in place of a path."""

import io
import json
import subprocess
import sys
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import quayplan

CASES = Path(__file__).parent / "cases"
TERMINAL = {"terminal": {"quay_metres": 800, "cranes": 8}}
CONFIG = quayplan.Config(sections=TERMINAL)
CALLS = [
    {"Vessel": "A", "ETA": datetime(2027, 3, 15, 6), "ETD": None, "LOA": 200.5, "Moves": 600},
    {"Vessel": "B", "ETA": datetime(2027, 3, 16), "ETD": datetime(2027, 3, 17), "LOA": 300.0},
]


def read(source, **sections):
    return quayplan.read_instance(source, quayplan.Config(sections=TERMINAL | sections))


def test_every_kind_of_frame_reads_the_same():
    wanted, frame = read(CALLS), pd.DataFrame(CALLS)
    assert [(v.length, v.expected_start) for v in wanted.vessels] == [(22, 6), (32, 24)]
    for source in (
        frame.convert_dtypes(),
        frame.set_index("Vessel"),
        frame.set_index(["Vessel", "ETA"]),
        frame.astype({"Vessel": "category", "LOA": "float32"}),
        frame.to_dict("list"),
        {name: frame[name].to_numpy() for name in frame},
        frame.itertuples(index=False),
        pd.read_csv(io.StringIO("Week 11,,,,\n" + frame.to_csv(index=False))),
        pl.DataFrame(CALLS).lazy(),
        [call | {"LOA": Decimal(call["LOA"]), "Note": np.int64(3)} for call in CALLS],
    ):
        assert read(source) == wanted


def test_a_frames_time_zone_is_kept():
    frame = pd.DataFrame(CALLS[:1]).assign(ETA=lambda f: f["ETA"].dt.tz_localize("UTC"))
    assert read(frame, horizon={"timezone": "Asia/Seoul"}).vessels[0].expected_start == 15


def test_open_files_of_every_kind(examples):
    week = examples / "instances/tiny-3x1-open.json"
    for path in (CASES / "chinese.csv", CASES / "web-export.xls", week):
        wanted = read(path).vessels
        with path.open("rb") as binary, path.open(encoding="utf-8") as text:
            for file in (binary, text, io.BytesIO(path.read_bytes())):
                assert read(file).vessels == wanted
    assert read(json.loads(week.read_text())) == read(week)
    schedule = (CASES / "pilot-station.json").read_text()
    for source in (io.StringIO(schedule), json.loads(schedule)):
        assert read(source, defaults={"loa": 200}).vessels[0].expected_start == 12


def closed():
    (file := io.BytesIO()).close()
    return file


@pytest.mark.parametrize(
    ("source", "told"),
    [
        (None, "cannot read a value of the type NoneType"),
        (b"Vessel,ETA", "io.BytesIO"),
        ([], "is empty"),
        ([1, 2], "row 0 is of the type int"),
        (CALLS[0], "a dict must hold lists"),
        (pd.DataFrame(CALLS).assign(LOA=[200, np.inf]), r"<table>: row 1, column D \(LOA\): 'inf'"),
        (pd.DataFrame(CALLS).iloc[:0], "no rows of data"),
        (io.BytesIO(), "seek"),
        (closed(), "cannot be read"),
        (io.TextIOWrapper(io.BytesIO(b"\xff"), "utf-8"), 'use "rb"'),
        (iter(lambda: {"Vessel": "A"}, None), "too large"),
    ],
    ids=range(11),
)
def test_mistakes_are_named(source, told):
    with pytest.raises(quayplan.InputError, match=told):
        read(source)


def test_neither_library_is_imported():
    code = (
        "import sys, quayplan\n"
        f"config = quayplan.Config(sections={TERMINAL})\n"
        "quayplan.read_instance([dict(Vessel='A', ETA='2027-03-15', LOA=99, Moves=9)], config)\n"
        "sys.exit(len({'pandas', 'polars'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
