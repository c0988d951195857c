"""What the rules add to a stay, for the estimates that a table needs before they are bound."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from quayplan.domain.instance import Horizon, Instance, Terminal
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.files.plain_data import structure
from quayplan.files.quantities import converter_for
from quayplan.units import Duration, Instant

_SLOWEST = 0.1


def _read(value: Any, kind: Any, terminal: Terminal, clock: Horizon) -> float:
    blank = Instance(terminal=terminal, horizon=clock, vessels=())
    with suppress(InputError):  # the rule itself reports bad data
        return float(structure(value, kind, converter=converter_for(blank)))
    return 0


def idle_steps(config: Config, own: Mapping[str, Any], terminal: Terminal, clock: Horizon) -> int:
    """Before and after the work of a vessel with these fields of its own."""
    usual = config.rules.get("port_stay")
    given = {**(usual if isinstance(usual, Mapping) else {}), **own}
    sides = {"after_work"} if own.get("alongside") else {"before_work", "after_work"}
    return int(sum(_read(given[side], Duration, terminal, clock) for side in sides & given.keys()))


def slowing(config: Config, terminal: Terminal, clock: Horizon, last: int) -> tuple[float, float]:
    """The least mean pace under repeated stoppages, and the length of the others up to `last`."""
    entries, share, lost = config.rules.get("stoppages"), 0.0, 0.0
    for entry in entries if isinstance(entries, list | tuple) else ():
        if not isinstance(entry, Mapping):
            continue
        start, end = (_read(entry.get(key), Instant, terminal, clock) for key in ("start", "end"))
        if every := _read(entry.get("every"), Duration, terminal, clock):
            loss = 1 - _read(entry.get("rate"), float, terminal, clock)
            share += max(loss * (end - start) / every, 0)
        elif start < last:
            lost += max(end - max(start, 0), 0)
    return max(1 - share, _SLOWEST), lost
