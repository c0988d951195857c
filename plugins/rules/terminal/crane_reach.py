"""Each crane works only a stretch of quay. It can serve a vessel that lies partly in it."""

from collections.abc import Iterator

import attrs

from quayplan import Choices, Declaration, Instance, Obstacle, hookimpl
from quayplan.plugins.rules.terminal.spans import InnerStretch
from quayplan.units import Crane


@attrs.frozen(kw_only=True)
class Reach(InnerStretch):
    crane: Crane


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("named_cranes",), data=list[Reach], entries_restrict=True)


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Reach]) -> None:
    for reach in data:
        choices.reach[reach.crane - 1] &= reach.mask(instance)


@hookimpl
def describe(instance: Instance, data: list[Reach]) -> Iterator[Obstacle]:
    for reach in data:
        fact = f"crane {reach.crane} reaches only {reach.words(instance)}"
        yield Obstacle(fact, "widen a crane's reach")
