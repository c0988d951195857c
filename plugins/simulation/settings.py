"""The config's `[simulate]` table."""

from typing import Any

import attrs

from quayplan import Config, Declaration, Instance, hookimpl
from quayplan.errors import InputError, located
from quayplan.files.plain_data import structure
from quayplan.plugins.uncertainty.scenarios.distributions import Delay
from quayplan.units import Duration

SECTION = "simulate"
_DEFAULTS = {"every": "4 h", "notice": "8 h"}


@attrs.frozen(kw_only=True)
class Breakdowns:
    every: Duration
    """The mean time for which one crane works between two."""
    lasting: Delay

    def __attrs_post_init__(self) -> None:
        if self.every < 1:
            raise InputError("every must be at least 1 step")


@attrs.frozen(kw_only=True)
class Rhythm:
    every: Duration
    """The time between two updates."""
    notice: Duration
    """How long before its ETA, or its arrival if that is sooner, a ship's truth is known."""
    breakdowns: Breakdowns | None = None

    def __attrs_post_init__(self) -> None:
        if self.every < 1:
            raise InputError("every must be at least 1 step")


def read_rhythm(instance: Instance, config: Config) -> Rhythm:
    table, where = config.sections.get(SECTION, {}), located(config.source, f"[{SECTION}]")
    rhythm: Rhythm = structure({**_DEFAULTS, **table}, Rhythm, where, instance)
    return rhythm


@hookimpl
def declare() -> Declaration:
    return Declaration("Lived weeks, by the table [simulate]", sections={SECTION: dict[str, Any]})
