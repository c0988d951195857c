"""Nothing is planned before now, and a ship that is alongside stays where it is."""

from collections.abc import Iterator, Sequence

from quayplan import Call, Choices, Declaration, InputError, Instance, Obstacle, hookimpl
from quayplan.domain.choices import Begun
from quayplan.domain.words import stretch, when


@hookimpl
def declare() -> Declaration:
    return Declaration("The time now, and the ships that are alongside", enforces=("history",))


@hookimpl
def restrict(instance: Instance, choices: Choices) -> None:
    choices.now = instance.now
    for index, vessel in enumerate(instance.vessels):
        if not vessel.alongside:
            continue
        position = vessel.berthed.position if vessel.berthed else vessel.preferred_position
        if position is None:
            raise InputError(f"{vessel.id} is alongside; give its place as preferred_position")
        choices.begun[index] = Begun(Call(position=position, start=instance.now, cranes=()))


@hookimpl
def describe(instance: Instance, vessels: Sequence[int]) -> Iterator[Obstacle]:
    for vessel in (instance.vessels[index] for index in vessels):
        if vessel.alongside:
            first = vessel.berthed.position if vessel.berthed else vessel.preferred_position or 0
            place = stretch(instance, first, first + vessel.length)
            remedy = "" if vessel.berthed else f"check where {vessel.id} lies"
            yield Obstacle(f"{vessel.id} lies at {place} already", remedy)
        elif vessel.earliest_start < instance.now and instance.now:
            yield Obstacle(f"{vessel.id} cannot berth before {when(instance, instance.now)}", "")
