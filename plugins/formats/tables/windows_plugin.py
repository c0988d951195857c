"""The hooks for `[windows]`, which applies to any input, and not only to a table."""

import attrs

from quayplan.domain.instance import Instance
from quayplan.domain.windows import without_calls
from quayplan.extension.config import Config
from quayplan.extension.hooks import Declaration, hookimpl
from quayplan.files.plain_data import unstructure
from quayplan.plugins.formats.tables.settings import TableConfig, WindowsTable
from quayplan.plugins.formats.tables.text import some


@hookimpl
def declare() -> Declaration:
    return Declaration("A weekly table of berth windows", sections={"windows": WindowsTable})


@hookimpl
def amend(instance: Instance, config: Config) -> Instance:
    if "windows" not in config.sections:
        return instance
    from quayplan.plugins.formats.tables.source import Input
    from quayplan.plugins.formats.tables.weekly import read_windows

    setup = TableConfig.of(config).windows
    assert setup is not None
    table = Input(config.path(setup.file)).table(TableConfig(config=config), {})
    windows = list(read_windows(table))
    table.raise_faults()
    data = {"services": unstructure(windows), "grace": setup.grace, "priority": setup.priority}
    notes = instance.notes
    if unused := without_calls(instance, windows):
        notes += (f"{table.source}: no call names the service {some(unused, 12)}",)
    return attrs.evolve(instance, rules={**instance.rules, "berth_windows": data}, notes=notes)
