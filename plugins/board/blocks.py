"""The closures and outages of an instance, whether its rules or a re-plan's news gave them."""

import hashlib
from collections.abc import Iterator
from typing import Any

import attrs

from quayplan import InputError, Instance
from quayplan.domain import display
from quayplan.files.plain_data import structure, unstructure
from quayplan.files.quantities import converter_for
from quayplan.plugins.rules.terminal.closures import Closure
from quayplan.plugins.rules.terminal.crane_outages import Outage
from quayplan.plugins.uncertainty.updates import REPLAN


def _entries(rules: dict[str, Any]) -> Iterator[tuple[list[Any], int]]:
    news = rules.get(REPLAN, {})
    for entries in (
        *map(rules.get, ("closures", "crane_outages")),
        *map(news.get, ("closed", "out")),
    ):
        yield from ((entries, place) for place in range(len(entries or ())))  # type: ignore[misc]


def blocks_of(instance: Instance) -> list[str]:
    rules = dict(instance.rules)
    return [in_words(instance, entries[place]) for entries, place in _entries(rules)]


def ids_of(blocks: list[str]) -> list[str]:
    """Equal blocks share an id, which changes once one of them is removed."""
    texts = (f"{blocks.count(words)} {words}" for words in blocks)
    return [f"b{hashlib.sha256(text.encode()).hexdigest()[:10]}" for text in texts]


def in_words(instance: Instance, entry: Any) -> str:
    kind = Outage if "crane" in entry else Closure
    block: Outage | Closure = structure(entry, kind, converter=converter_for(instance))
    if isinstance(block, Outage):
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
    rules = unstructure(instance.rules)
    if not 0 <= number < len(found := list(_entries(rules))):
        raise InputError("That closure or outage is not on the board; take one of those that are.")
    entries, place = found[number]
    words = in_words(instance, entries.pop(place))
    return attrs.evolve(instance, rules=rules), words
