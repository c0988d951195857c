"""A ship is in one place at a time, so its calls follow each other. A shift of berth is two."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import attrs

from quayplan import Declaration, Instance, Obstacle, StageVariables, hookimpl
from quayplan.domain.display import span
from quayplan.milp import Model
from quayplan.units import Duration

_UNNAMED = ("TBN", "TBA", "TBC", "TBD")


@attrs.frozen(kw_only=True)
class Shifting:
    between: Duration = Duration(0)
    """From its leaving to its next berthing."""


@attrs.frozen(kw_only=True)
class Ship:
    ship_id: str = ""
    """The same for all calls of a ship. By default it is the vessel's `name`."""


@hookimpl
def declare() -> Declaration:
    return Declaration(
        "The calls of one ship never overlap", data=Shifting, vessel_fields=Ship, needs_data=True
    )


def _calls_by_ship(instance: Instance, ships: Sequence[Ship]) -> Iterator[list[int]]:
    """Those that have berthed come first, and then the others in their expected order."""
    calls = defaultdict(list)
    for index, (vessel, ship) in enumerate(zip(instance.vessels, ships, strict=True)):
        name = (ship.ship_id or vessel.name).upper()
        if name.strip() and name.split()[0] not in _UNNAMED:
            calls[name].append((not vessel.alongside, vessel.expected_start, index))
    return ([index for *_, index in sorted(own)] for own in calls.values() if own[1:])


@hookimpl
def add_rows(
    instance: Instance,
    model: Model,
    stages: Sequence[StageVariables],
    data: Shifting,
    vessel_fields: Sequence[Ship],
) -> None:
    name = "the time between two calls of one ship"
    for own in _calls_by_ship(instance, vessel_fields):
        for stage in stages:
            calls = [stage.calls[index] for index in own]
            for early, late in pairwise(calls):
                if not late.vessel.alongside:
                    model.add(late.start >= early.leave + data.between, name)
            if instance.horizon.cyclic:
                back = calls[0].start + instance.horizon.steps
                model.add(back >= calls[-1].leave + data.between, name)


@hookimpl
def describe(
    instance: Instance, vessels: Sequence[int], data: Shifting, vessel_fields: Sequence[Ship]
) -> Iterator[Obstacle]:
    for own in _calls_by_ship(instance, vessel_fields):
        for pair in (pair for pair in pairwise(own) if set(pair) & set(vessels)):
            early, late = (instance.vessels[index].id for index in pair)
            time = f"{span(instance, data.between)} after" if data.between else "once"
            fact = f"{late} is the same ship as {early}, and can berth only {time} that has left"
            yield Obstacle(fact, "move one of its calls, or give them different ship_id")
