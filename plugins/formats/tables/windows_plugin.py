"""The hooks for `[windows]`, which applies to any input, and not only to a table."""

from quayplan.domain.instance import Instance
from quayplan.extension.config import Config
from quayplan.extension.hooks import Declaration, hookimpl
from quayplan.plugins.formats.tables.settings import WindowsTable


@hookimpl
def declare() -> Declaration:
    return Declaration("A weekly table of berth windows", sections={"windows": WindowsTable})


@hookimpl
def amend(instance: Instance, config: Config) -> Instance:
    if "windows" not in config.sections:
        return instance
    from quayplan.plugins.formats.tables.windows import with_windows

    return with_windows(instance, config)
