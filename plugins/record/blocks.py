"""The entries of rules that a planner makes: closures, outages, stoppages, gangs and locks."""

from contextlib import suppress
from typing import Any, NamedTuple

from quayplan.domain import display
from quayplan.domain.instance import Instance
from quayplan.domain.words import counted, joined
from quayplan.errors import InputError
from quayplan.files.plain_data import structure, unstructure
from quayplan.plugins.rules.terminal.closures import Closure
from quayplan.plugins.rules.terminal.crane_outages import Outage
from quayplan.plugins.rules.terminal.gang_limits import Shift
from quayplan.plugins.rules.terminal.pins import Pin
from quayplan.plugins.rules.terminal.stoppages import Stoppage
from quayplan.units import Instant

Block = Closure | Outage | Shift | Stoppage
BLOCKS = {"closures": Closure, "crane_outages": Outage, "gang_limits": Shift, "stoppages": Stoppage}


class Locked(NamedTuple):
    position: int | None = None
    start: int | None = None


def _pins(instance: Instance) -> list[Pin]:
    pins: list[Pin] = structure(instance.rules.get("pins", []), list[Pin], on=instance)
    return pins


def guarantees_of(instance: Instance) -> dict[str, Pin]:
    return {pin.vessel: pin for pin in _pins(instance) if pin.within is not None}


def locks_of(instance: Instance) -> dict[str, Locked]:
    pins = _pins(instance)
    positions = {pin.vessel: pin.position for pin in pins if pin.position is not None}
    starts = {pin.vessel: pin.start for pin in pins if pin.start is not None}
    return {name: Locked(positions.get(name), starts.get(name)) for name in positions | starts}


def blocks_of(instance: Instance) -> list[tuple[str, Any]]:
    """Each one's rule, and its entry there."""
    return [(rule, entry) for rule in BLOCKS for entry in unstructure(instance.rules.get(rule, ()))]


def read_block(instance: Instance, rule: str, entry: Any) -> Block:
    block: Block = structure(entry, BLOCKS[rule], on=instance)
    return block


def is_over(instance: Instance, entry: Any) -> bool:
    """Whether it ended before step 0, and does not repeat."""
    with suppress(InputError, TypeError, KeyError):  # its rule refuses bad data
        end: float = structure(entry["end"], Instant, on=instance)
        return end <= 0 and "every" not in entry
    return False


def in_words(instance: Instance, rule: str, entry: Any) -> str:
    block = read_block(instance, rule, entry)
    if isinstance(block, Shift):
        what = f"{counted(block.gangs, 'gang')} ordered"
    elif isinstance(block, Stoppage):
        what = f"work slowed to {block.rate:.0%}" if block.rate else "work stopped"
        what += f" on {joined(map(instance.label, block.vessels))}" if block.vessels else ""
    elif isinstance(block, Outage):
        what = f"crane {block.crane} out"
    else:
        ends = (display.place(instance, end) for end in (block.from_section, block.to_section))
        what = f"quay closed from {' to '.join(ends)}"
    exact: list[float] = structure([entry["start"], entry["end"]], list[Instant], on=instance)
    times = " to ".join(display.instant(instance, step) for step in exact)
    every = f", every {display.span(instance, block.every)}" if block.every else ""
    return f"{what}, {times}{every}"
