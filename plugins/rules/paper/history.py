"""Nothing is planned before now, and a ship that is alongside stays where it is."""

from collections.abc import Iterator, Sequence

from quayplan import Choices, Declaration, InputError, Instance, Obstacle, hookimpl
from quayplan.domain.words import stretch, when


@hookimpl
def declare() -> Declaration:
    return Declaration(enforces=("history",))


@hookimpl
def restrict(instance: Instance, choices: Choices) -> None:
    choices.now = instance.now
    for index, vessel in enumerate(instance.vessels):
        if vessel.berthed is None:
            continue
        for stage in instance.stages if vessel.past_unknown else ():
            if stage.arrivals[index] > instance.now:
                raise InputError(
                    f"{vessel.id} is alongside from step {instance.now}, so it cannot arrive at "
                    f"step {stage.arrivals[index]} in {stage}; remove that delay"
                )
        choices.begun[index] = vessel.berthed.position


@hookimpl
def describe(instance: Instance, vessels: Sequence[int]) -> Iterator[Obstacle]:
    for vessel in (instance.vessels[index] for index in vessels):
        if vessel.berthed:
            first = vessel.berthed.position
            place = stretch(instance, first, first + vessel.length)
            remedy = f"check where {vessel.id} lies" if vessel.past_unknown else ""
            yield Obstacle(f"{vessel.id} lies at {place} already", remedy)
        elif vessel.earliest_start < instance.now and instance.now:
            yield Obstacle(f"{vessel.id} cannot berth before {when(instance, instance.now)}", "")
