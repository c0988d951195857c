"""The closures, outages, stoppages and ordered gangs of an instance."""

import hashlib
from typing import Any

import attrs

from quayplan import InputError, Instance
from quayplan.domain import display
from quayplan.domain.words import counted, joined
from quayplan.files.plain_data import structure
from quayplan.files.quantities import converter_for
from quayplan.plugins.rules.terminal.closures import Closure
from quayplan.plugins.rules.terminal.crane_outages import Outage
from quayplan.plugins.rules.terminal.gang_limits import Shift
from quayplan.plugins.rules.terminal.stoppages import Stoppage

Block = Closure | Outage | Shift | Stoppage
_KINDS = {"closures": Closure, "crane_outages": Outage, "gang_limits": Shift, "stoppages": Stoppage}


def _entries(instance: Instance) -> list[tuple[str, Any]]:
    return [(rule, entry) for rule in _KINDS for entry in instance.rules.get(rule, ())]


def blocks_of(instance: Instance) -> list[str]:
    return [in_words(instance, rule, entry) for rule, entry in _entries(instance)]


def ids_of(blocks: list[str]) -> list[str]:
    """Equal blocks share an id, which changes once one of them is removed."""
    texts = (f"{blocks.count(words)} {words}" for words in blocks)
    return [f"b{hashlib.sha256(text.encode()).hexdigest()[:10]}" for text in texts]


def _read(instance: Instance, rule: str, entry: Any) -> Block:
    block: Block = structure(entry, _KINDS[rule], converter=converter_for(instance))
    return block


def same_period(instance: Instance, one: Any, other: Any) -> bool:
    """Whether the two orders of gangs hold at the same times from now on."""
    read = (_read(instance, "gang_limits", entry) for entry in (one, other))
    return len({(max(block.start, instance.now), block.end, block.every) for block in read}) == 1


def in_words(instance: Instance, rule: str, entry: Any) -> str:
    block = _read(instance, rule, entry)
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
    return attrs.evolve(instance, rules=rules), in_words(instance, rule, removed)
