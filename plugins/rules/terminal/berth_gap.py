"""Time between one ship's release of some sections and the next one's berthing on them."""

from collections.abc import Iterator

import attrs

from quayplan import Choices, Declaration, Instance, Obstacle, hookimpl
from quayplan.domain.display import span
from quayplan.units import Duration


@attrs.frozen
class Gap:
    steps: Duration


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("berth",), data=Gap)


@hookimpl
def restrict(choices: Choices, data: Gap) -> None:
    choices.gap = data.steps


@hookimpl
def describe(instance: Instance, data: Gap) -> Iterator[Obstacle]:
    fact = f"{span(instance, data.steps)} must pass between two ships on the same berth"
    yield Obstacle(fact, "shorten the gap")
