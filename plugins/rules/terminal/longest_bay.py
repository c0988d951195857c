"""One crane works a ship's heaviest bay, so more cranes cannot bring the work below its time."""

from collections.abc import Iterator, Sequence

import attrs

from quayplan import Choices, Declaration, InputError, Instance, Obstacle, hookimpl
from quayplan.domain.display import span
from quayplan.units import Offset


@attrs.frozen(kw_only=True)
class Bay:
    longest_bay: Offset = Offset(0)
    """The work of its heaviest crane, in crane-steps or as a time. A table gives it in moves."""

    def __attrs_post_init__(self) -> None:
        if self.longest_bay < 0:
            raise InputError("longest_bay must not be negative; correct it")


@hookimpl
def declare() -> Declaration:
    return Declaration(vessel_fields=Bay)


@hookimpl
def restrict(choices: Choices, vessel_fields: Sequence[Bay]) -> None:
    choices.longest_bay[:] = [vessel.longest_bay for vessel in vessel_fields]


@hookimpl
def describe(
    instance: Instance, vessels: Sequence[int], vessel_fields: Sequence[Bay]
) -> Iterator[Obstacle]:
    for index in vessels:
        if time := vessel_fields[index].longest_bay:
            fact = f"the longest bay of {instance.vessels[index].id} takes {span(instance, time)}"
            yield Obstacle(fact, "spread a ship's moves over more bays")
