"""Ships that lie at the quay when the horizon begins. They are there in every stage."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from quayplan import Choices, Declaration, InputError, Instance, Obstacle, fields, hookimpl
from quayplan.domain.words import stretch


@attrs.frozen(kw_only=True)
class Berthed:
    alongside: bool = fields.flag(False)
    """It lies at its preferred position from step 0, and its workload is what remains."""


@hookimpl
def declare() -> Declaration:
    return Declaration("Ships that are alongside at the start", vessel_fields=Berthed)


@hookimpl
def restrict(instance: Instance, choices: Choices, vessel_fields: Sequence[Berthed]) -> None:
    for index, (vessel, own) in enumerate(zip(instance.vessels, vessel_fields, strict=True)):
        if not own.alongside:
            continue
        if vessel.preferred_position is None:
            raise InputError(f"{vessel.id} is alongside; give its place as preferred_position")
        for stage in instance.stages:
            if stage.arrivals[index] > 0:
                raise InputError(
                    f"{vessel.id} is alongside from step 0, so it cannot arrive at step "
                    f"{stage.arrivals[index]} in {stage}; remove that delay"
                )
        choices.may_berth[index] = (
            np.arange(instance.terminal.sections) == vessel.preferred_position
        )
        choices.latest_start[:, index] = 0


@hookimpl
def describe(
    instance: Instance, vessels: Sequence[int], vessel_fields: Sequence[Berthed]
) -> Iterator[Obstacle]:
    for vessel in (instance.vessels[index] for index in vessels if vessel_fields[index].alongside):
        first = vessel.preferred_position or 0
        place = stretch(instance, first, first + vessel.length)
        yield Obstacle(
            f"{vessel.id} lies at {place} from the start", f"check where {vessel.id} lies"
        )
