"""A ship is in one place at a time, so its calls follow each other. A shift of berth is two."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

import attrs

from quayplan import Declaration, Instance, Obstacle, StageVariables, hookimpl
from quayplan.domain.display import span
from quayplan.domain.work import steps_for
from quayplan.milp import Model
from quayplan.units import Duration

_UNNAMED = ("TBN", "TBA", "TBC", "TBD")
_APART_MINUTES = 48 * 60


@attrs.frozen(kw_only=True)
class Shifting:
    between: Duration = Duration(0)
    """From its leaving to its next berthing."""


@attrs.frozen(kw_only=True)
class Ship:
    ship_id: str = ""
    """The same for all calls of a ship. By default, calls with one name are of one ship."""


@hookimpl
def declare() -> Declaration:
    return Declaration(data=Shifting, vessel_fields=Ship, needs_data=True, applies=lie_close)


def _calls_by_ship(instance: Instance, over: Collection[int] = ()) -> Iterator[list[int]]:
    """Those that are over or have berthed come first, and the others in their expected order."""
    ships = [
        (v.ship_name.upper(), str(v.extra.get("ship_id", "")).upper()) for v in instance.vessels
    ]
    ids = {name: own for name, own in ships if own}
    calls = defaultdict(list)
    for index, (vessel, (name, own)) in enumerate(zip(instance.vessels, ships, strict=True)):
        ship = own or ids.get(name, name)
        if ship.strip() and ship.split()[0] not in _UNNAMED:
            rank = index not in over, not vessel.alongside, vessel.expected_start
            calls[ship].append((rank, index))
    return ([index for _, index in sorted(own)] for own in calls.values() if own[1:])


def successive_calls(instance: Instance) -> list[tuple[int, int]]:
    return [pair for own in _calls_by_ship(instance) for pair in pairwise(own)]


def lie_close(instance: Instance) -> bool:
    """Whether a call may be due within two days of when the ship's call before can have ended."""
    for early, late in successive_calls(instance):
        first, second = instance.vessels[early], instance.vessels[late]
        gang = min(first.max_cranes, instance.terminal.cranes)
        work = steps_for(instance.terminal, max(s.workloads[early] for s in instance.stages), gang)
        arrival = max(stage.arrivals[early] for stage in instance.stages)
        end = max(instance.now, first.earliest_start, arrival)
        end += max(work, first.expected_end - first.expected_start)
        due = min(second.earliest_start, *(stage.arrivals[late] for stage in instance.stages))
        if instance.horizon.cyclic or (due - end) * instance.horizon.step_minutes < _APART_MINUTES:
            return True
    return False


@hookimpl
def add_rows(
    instance: Instance, model: Model, stages: Sequence[StageVariables], data: Shifting | None
) -> None:
    name = "the time between two calls of one ship"
    between = data.between if data else 0
    for stage in stages:
        over = {call.index for call in stage.calls if call.steps.stop <= instance.now}
        for own in _calls_by_ship(instance, over):
            calls = [stage.calls[index] for index in own]
            for early, late in pairwise(calls):
                if not late.vessel.alongside and late.index not in over:
                    model.add(late.start >= early.leave + between, name)
            if instance.horizon.cyclic:
                back = calls[0].start + instance.horizon.steps
                model.add(back >= calls[-1].leave + between, name)


@hookimpl
def describe(
    instance: Instance, vessels: Sequence[int], data: Shifting | None
) -> Iterator[Obstacle]:
    for pair in successive_calls(instance):
        if set(pair) & set(vessels):
            early, late = (instance.vessels[index].id for index in pair)
            time = f"{span(instance, data.between)} after" if data and data.between else "once"
            fact = f"{late} is the same ship as {early}, and can berth only {time} that has left"
            yield Obstacle(fact, "move one of its calls, or give them different ship_id")
