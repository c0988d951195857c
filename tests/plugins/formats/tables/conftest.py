import io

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
