"""Breaks that no ship spans and no crane passes, so that several quays can be planned as one."""

from collections.abc import Iterator

import attrs

from quayplan import Choices, Declaration, InputError, Instance, Obstacle, fields, hookimpl
from quayplan.domain.words import counted
from quayplan.units import SectionDown


@attrs.frozen(kw_only=True)
class Break:
    section: SectionDown
    """The first section to the right of the break."""
    cranes_before: int = fields.whole()
    """How many cranes, from crane 1, stand to its left."""


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("named_cranes",), data=list[Break], entries_restrict=True)


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Break]) -> None:
    for gap in data:
        if gap.cranes_before > instance.terminal.cranes:
            raise InputError(
                f"cranes_before must be at most {instance.terminal.cranes}, not {gap.cranes_before}"
            )
        choices.reach[: gap.cranes_before, gap.section :] = False
        choices.reach[gap.cranes_before :, : gap.section] = False
        for index, vessel in enumerate(instance.vessels):
            choices.may_berth[index, max(gap.section - vessel.length + 1, 0) : gap.section] = False


@hookimpl
def describe(data: list[Break]) -> Iterator[Obstacle]:
    for gap in data:
        fact = (
            f"the quay breaks at section {gap.section}, with "
            f"{counted(gap.cranes_before, 'crane')} before it"
        )
        yield Obstacle(fact, "move a crane to the other quay")
        yield Obstacle(fact, "send the ship elsewhere if no quay is long enough")
