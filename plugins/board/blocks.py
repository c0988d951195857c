"""The closures, outages and ordered gangs of an instance."""

import hashlib
from typing import Any

import attrs

from quayplan import InputError, Instance
from quayplan.domain import display
from quayplan.domain.words import counted
from quayplan.files.plain_data import structure
from quayplan.files.quantities import converter_for
from quayplan.plugins.rules.terminal.closures import Closure
from quayplan.plugins.rules.terminal.crane_outages import Outage
from quayplan.plugins.rules.terminal.gang_limits import Shift


def _entries(instance: Instance) -> list[tuple[str, Any]]:
    rules = ("closures", "crane_outages", "gang_limits")
    return [(rule, entry) for rule in rules for entry in instance.rules.get(rule, ())]


def blocks_of(instance: Instance) -> list[str]:
    return [in_words(instance, entry) for _, entry in _entries(instance)]


def ids_of(blocks: list[str]) -> list[str]:
    """Equal blocks share an id, which changes once one of them is removed."""
    texts = (f"{blocks.count(words)} {words}" for words in blocks)
    return [f"b{hashlib.sha256(text.encode()).hexdigest()[:10]}" for text in texts]


def _read(instance: Instance, entry: Any) -> Shift | Outage | Closure:
    kind = Shift if "gangs" in entry else Outage if "crane" in entry else Closure
    block: Shift | Outage | Closure = structure(entry, kind, converter=converter_for(instance))
    return block


def same_period(instance: Instance, one: Any, other: Any) -> bool:
    """Whether the two entries hold at the same times from now on."""
    read = (_read(instance, entry) for entry in (one, other))
    return len({(max(block.start, instance.now), block.end, block.every) for block in read}) == 1


def in_words(instance: Instance, entry: Any) -> str:
    block = _read(instance, entry)
    if isinstance(block, Shift):
        what = f"{counted(block.gangs, 'gang')} ordered"
    elif isinstance(block, Outage):
        what = f"crane {block.crane} out"
    else:
        ends = (display.place(instance, end) for end in (block.from_section, block.to_section))
        what = f"quay closed from {' to '.join(ends)}"
    times = " to ".join(display.instant(instance, step) for step in (block.start, block.end))
    every = f", every {display.span(instance, block.every)}" if block.every else ""
    return f"{what}, {times}{every}"


def without_block(instance: Instance, block: int | str) -> tuple[Instance, str]:
    """Also says what was removed. `block` is a place in `blocks_of`, or an id."""
    if isinstance(block, str) and block in (ids := ids_of(blocks_of(instance))):
        block = ids.index(block)
    # A place may come as text, as any number in a request may.
    number = int(block) if str(block).isdecimal() and len(str(block)) < 10 else -1
    if not 0 <= number < len(entries := _entries(instance)):
        raise InputError("That closure or outage is not on the board; take one of those that are.")
    rule, removed = entries.pop(number)
    kept = [entry for kind, entry in entries if kind == rule]
    rules = {name: data for name, data in instance.rules.items() if name != rule}
    rules |= {rule: kept} if kept else {}
    return attrs.evolve(instance, rules=rules), in_words(instance, removed)
