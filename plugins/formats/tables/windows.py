"""`[windows]`: a weekly table of services becomes the data of the rule `berth_windows`."""

from collections.abc import Iterator
from datetime import datetime

import attrs

from quayplan.domain.instance import Instance
from quayplan.domain.windows import BerthWindow, week_time, without_calls
from quayplan.extension.config import Config
from quayplan.files.plain_data import unstructure
from quayplan.plugins.formats.tables.assembly import Input
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import as_text, some


def with_windows(instance: Instance, config: Config) -> Instance:
    setup = TableConfig.of(config).windows
    assert setup is not None
    table = Input(config.path(setup.file)).table(TableConfig(config=config), {})
    windows = list(_windows(table))
    table.raise_faults()
    data = {"services": unstructure(windows), "grace": setup.grace, "priority": setup.priority}
    notes = instance.notes
    if unused := without_calls(instance, windows):
        notes += (f"{table.source}: no call names the service {some(unused, 12)}",)
    return attrs.evolve(instance, rules={**instance.rules, "berth_windows": data}, notes=notes)


def _windows(table: Table) -> Iterator[BerthWindow]:
    if not table.weekly.get("etd"):
        raise table.error(
            'has no times at which each window opens and closes; write both as "Mon 06:00"'
        )
    names = table.find_likeliest("service") or table.find_likeliest("name")
    if not names:
        raise table.lacks(["service"])
    for row in table.rows:
        columns = names[0], *table.weekly["eta"], *table.weekly["etd"]
        name, opens, closes = (row.at(column.place) for column in columns)
        if as_text(name) and isinstance(opens, datetime) and isinstance(closes, datetime):
            yield BerthWindow(
                service=as_text(name), opens=week_time(opens), closes=week_time(closes)
            )
        elif not table.is_faulty(row):
            table.fault(row, columns[2] if as_text(name) else columns[0], "is blank; fill it in")
