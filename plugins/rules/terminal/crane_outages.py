"""Cranes that are out of service for a time."""

from collections.abc import Iterator

import attrs

from quayplan import Choices, Declaration, Instance, Obstacle, hookimpl
from quayplan.plugins.rules.terminal.spans import Period
from quayplan.units import Crane


@attrs.frozen(kw_only=True)
class Outage(Period):
    crane: Crane


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("named_cranes",), data=list[Outage], entries_restrict=True)


@hookimpl
def restrict(choices: Choices, data: list[Outage]) -> None:
    for outage in data:
        choices.crane_out[outage.mask(choices), outage.crane - 1] = True


@hookimpl
def describe(instance: Instance, data: list[Outage]) -> Iterator[Obstacle]:
    for outage in data:
        fact = f"crane {outage.crane} is out {outage.words(instance)}"
        yield Obstacle(fact, "shorten or move the outage")
