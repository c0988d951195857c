"""A planner's table of calls (a file, a data frame or a DCSA schedule) as an instance.

    file -> grid of cells -> Table -> PortCall (dates, metres, moves) -> Instance

The layers up to `Table` know nothing of calls; they also read ships' lengths and past arrivals.
Names are imported on first use, since `quayplan --help` loads this module for the `init` command.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quayplan.plugins.formats.tables.surveying.config_text import config_text
    from quayplan.plugins.formats.tables.surveying.findings import (
        BadCell,
        Guess,
        Survey,
        SurveyedColumn,
    )
    from quayplan.plugins.formats.tables.surveying.surveyor import survey_table

__all__ = ["BadCell", "Guess", "Survey", "SurveyedColumn", "config_text", "survey_table"]
_HOMES = {"config_text": "config_text", "survey_table": "surveyor"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = importlib.import_module(f"{__name__}.surveying.{_HOMES.get(name, 'findings')}")
        return getattr(home, name)
