"""The closures and outages of an instance, whether its rules or a re-plan's news gave them."""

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


def without_block(instance: Instance, number: int) -> tuple[Instance, str]:
    """Also says what was removed."""
    rules = unstructure(instance.rules)
    if not 0 <= number < len(found := list(_entries(rules))):
        raise InputError(f"there is no closure or outage {number}; take one of the board's blocks")
    entries, place = found[number]
    words = in_words(instance, entries.pop(place))
    return attrs.evolve(instance, rules=rules), words
