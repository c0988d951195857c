"""Stretches of quay that are closed for a time."""

from collections.abc import Iterator

import attrs

from quayplan import Choices, Declaration, Instance, Obstacle, hookimpl
from quayplan.domain.words import stretch
from quayplan.plugins.rules.terminal.spans import Period, require_order
from quayplan.units import SectionDown, SectionUp


@attrs.frozen(kw_only=True)
class Closure(Period):
    from_section: SectionDown
    to_section: SectionUp

    def __attrs_post_init__(self) -> None:
        Period.__attrs_post_init__(self)
        require_order(self, "from_section", "to_section")


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("berth",), data=list[Closure], entries_restrict=True)


@hookimpl
def restrict(choices: Choices, data: list[Closure]) -> None:
    for closure in data:
        choices.closed[closure.mask(choices), closure.from_section : closure.to_section] = True


@hookimpl
def describe(instance: Instance, data: list[Closure]) -> Iterator[Obstacle]:
    for closure in data:
        sections = stretch(instance, closure.from_section, closure.to_section)
        fact = f"the quay at {sections} is closed {closure.words(instance)}"
        yield Obstacle(fact, "shorten or move the closure")
