import html
import io
import struct
import zipfile
from datetime import datetime

import openpyxl
import pytest

import quayplan

TERMINAL = "[terminal]\nquay_metres = 800\ncranes = 8\n"


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file of calls. `config` follows the keys of a small terminal."""

    def run(content, config="", name="calls.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "terminal.toml").write_text(TERMINAL + config, encoding="utf-8")
        return quayplan.read_instance(path, quayplan.read_config(tmp_path / "terminal.toml"))

    return run


@pytest.fixture
def refusal(read):
    """The message with which `read` refuses."""

    def run(*arguments, **keywords):
        with pytest.raises(quayplan.InputError) as error:
            read(*arguments, **keywords)
        return str(error.value)

    return run


@pytest.fixture(scope="session")
def workbook():
    """The bytes of a workbook with these sheets. `edit` may change it before it is saved."""

    def make(edit=lambda book: None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        edit(book)
        book.save(saved := io.BytesIO())
        return saved.getvalue()

    return make


@pytest.fixture(scope="session")
def ods():
    """The bytes of an OpenDocument spreadsheet with these rows, or with this XML for its rows."""

    def cell(value):
        if isinstance(value, datetime):
            return f'<t:table-cell o:value-type="date" o:date-value="{value.isoformat()}"/>'
        if isinstance(value, int | float):
            return f'<t:table-cell o:value-type="float" o:value="{value}"/>'
        return f"<t:table-cell><x:p>{html.escape(value)}</x:p></t:table-cell>"

    def make(rows, more="", prolog=""):
        lines = "".join(f"<t:table-row>{''.join(map(cell, row))}</t:table-row>" for row in rows)
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            body = '<o:body xmlns:o="office" xmlns:t="table" xmlns:x="text">'
            xml = f'{prolog}{body}<t:table t:name="calls">{lines}{more}</t:table></o:body>'
            archive.writestr("content.xml", xml)
        return packed.getvalue()

    return make


@pytest.fixture(scope="session")
def xls():
    """The bytes of an Excel 2 worksheet, from each cell's value by its row and column."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def cell(place, value):
        head = struct.pack("<HH3x", *place)
        if isinstance(value, int | float):
            return record(3, head + struct.pack("<d", value))
        text = str(value).encode("utf-8")
        return record(4, head + bytes([len(text)]) + text)

    def make(cells):
        start = record(9, struct.pack("<HH", 2, 0x10)) + record(0x42, struct.pack("<H", 1252))
        return start + b"".join(cell(*item) for item in cells.items()) + record(10)

    return make
