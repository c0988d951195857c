"""A planner's table of calls (CSV, TSV, xlsx or a DCSA schedule) as an instance.

    file -> grid of cells -> Table -> PortCall (dates, metres, moves) -> Instance

The lower layers know nothing of calls, so any table can be read with them:

    from quayplan.plugins.formats.tables.dates import read_dates
    from quayplan.plugins.formats.tables.layout import read_table
    from quayplan.plugins.formats.tables.numbers import COUNT, read_numbers
    from quayplan.plugins.formats.tables.settings import Dialect, TableConfig

    usual = {"planned": ("planned", "eta"), "actual": ("actual", "ata"), "moves": ("moves",)}
    table = read_table(path, Dialect(date_order=None), usual, section="history")
    planned, actual = (table.require(field, dated=True) for field in ("planned", "actual"))
    before, after = read_dates(table, [planned, actual])  # a datetime or None for each row
    (moves,) = read_numbers(table, [(table.require("moves")[0], COUNT)])
    table.raise_faults()  # all bad cells at once; table.notes holds what was assumed
    workload = TableConfig.of(config).terminal.workload(moves[0], step_minutes=60)

`section` names the config table whose keys the messages suggest: those of `Dialect`.
This module imports nothing, since `quayplan --help` loads it for the `init` command.
"""
