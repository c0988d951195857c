"""Meal breaks, shift changes, wind and holidays: the work slows or stops, and the ships stay."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import attrs
import numpy as np

from quayplan import Choices, Declaration, InputError, Instance, Obstacle, fields, hookimpl
from quayplan.plugins.rules.terminal.spans import Period, chosen, who
from quayplan.units import Instant, VesselId


@attrs.frozen(kw_only=True)
class Stoppage(Period):
    """It may begin and end within a step."""

    start: Instant  # type: ignore[assignment]
    end: Instant  # type: ignore[assignment]
    rate: float = fields.number(0, 1, default=0.0)
    vessels: list[VesselId] | None = None

    def __attrs_post_init__(self) -> None:
        if self.end <= self.start:
            raise InputError("end must come after start; correct one of them")
        Period.__attrs_post_init__(self)


@hookimpl
def declare() -> Declaration:
    return Declaration(data=list[Stoppage], entries_restrict=True)


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Stoppage]) -> None:
    # Cut every step wherever a stoppage begins or ends within one, and add up the pieces.
    cuts = {round(time % 1, 9) for stoppage in data for time in (stoppage.start, stoppage.end)}
    paces = np.zeros_like(choices.pace)
    for low, high in pairwise(sorted(cuts | {0, 1})):
        piece, middle = np.full_like(paces, high - low), (low + high) / 2
        for stoppage in data:
            first, last = (math.ceil(time - middle) for time in (stoppage.start, stoppage.end))
            steps = choices.during(first, last, stoppage.every)
            piece[chosen(instance, stoppage.vessels)] *= np.where(steps, stoppage.rate, 1)
        paces += piece
    choices.pace = paces.round(12)
    for vessel, own in zip(instance.vessels, choices.pace, strict=True):
        if not own.any() and vessel.workload:
            raise InputError(
                f"they leave no time to work {vessel.id}; shorten one, repeat it less often, "
                "or give it a rate above 0"
            )


@hookimpl
def describe(
    instance: Instance, vessels: Sequence[int], data: list[Stoppage]
) -> Iterator[Obstacle]:
    for stoppage in data:
        if stoppage.rate < 1 and who(instance, stoppage.vessels, vessels):
            effect = f"slows to {stoppage.rate:.0%}" if stoppage.rate else "stops"
            fact = f"the work {effect} {stoppage.words(instance)}"
            yield Obstacle(fact, "shorten or move the stoppage")
