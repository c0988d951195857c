"""Stretches of quay that some vessels must keep to, or keep off."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from quayplan import Choices, Declaration, InputError, Instance, Obstacle, hookimpl
from quayplan.domain.words import joined
from quayplan.plugins.rules.terminal.spans import InnerStretch, Stretch, chosen, who
from quayplan.units import VesselId


@attrs.frozen(kw_only=True)
class Use:
    vessels: list[VesselId] | None = None
    only: list[InnerStretch] | None = None
    never: list[Stretch] | None = None

    def __attrs_post_init__(self) -> None:
        if self.only is None and self.never is None:
            raise InputError("says nothing; add only or never")


@hookimpl
def declare() -> Declaration:
    return Declaration(data=list[Use], entries_restrict=True)


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Use]) -> None:
    for use in data:
        barred = np.full(instance.terminal.sections, use.only is not None)
        for allowed in use.only or ():
            barred &= ~allowed.mask(instance)
        for forbidden in use.never or ():
            barred |= forbidden.mask(instance)
        for index in chosen(instance, use.vessels):
            choices.may_berth[index] &= ~choices.touching(index, barred)


@hookimpl
def describe(instance: Instance, vessels: Sequence[int], data: list[Use]) -> Iterator[Obstacle]:
    for use in data:
        if ships := who(instance, use.vessels, vessels):
            for verb, parts in (("may use only", use.only), ("may not use", use.never)):
                if parts is not None:
                    where = joined(part.words(instance) for part in parts) or "no stretch"
                    yield Obstacle(f"{ships} {verb} {where}", "allow a wider stretch")
