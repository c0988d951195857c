"""Claims the config's table for the planner's own plan."""

from quayplan.extension.hooks import Declaration, hookimpl
from quayplan.plugins.formats.tables.settings import Dialect

SECTION = "own_plan"


@hookimpl
def declare() -> Declaration:
    return Declaration("Reads the planner's own plan from a table", sections={SECTION: Dialect})
