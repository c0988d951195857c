"""Time alongside without cranes, before and after the work: mooring, clearance and lashing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs

from quayplan import Choices, Declaration, InputError, Instance, Obstacle, hookimpl
from quayplan.domain.display import span
from quayplan.domain.words import joined
from quayplan.plugins.rules.costs.rates import rates
from quayplan.units import Duration, Offset


@attrs.frozen(kw_only=True)
class Stay:
    before_work: Duration | None = None
    after_work: Duration | None = None
    pilotage: Offset | None = None
    """From the pilot station to the berth. It gives the arrival to advise, and binds nothing."""

    def __attrs_post_init__(self) -> None:
        if (self.pilotage or 0) < 0:
            raise InputError("pilotage must not be negative; give the time that it takes")


@hookimpl
def declare() -> Declaration:
    return Declaration(data=Stay, vessel_fields=Stay)


@hookimpl
def restrict(choices: Choices, data: Stay | None, vessel_fields: Sequence[Stay]) -> None:
    for name in attrs.fields_dict(Stay):
        setattr(choices, name, rates(name, data, vessel_fields))


@hookimpl
def describe(
    instance: Instance, vessels: Sequence[int], data: Stay | None, vessel_fields: Sequence[Stay]
) -> Iterator[Obstacle]:
    times = {side: rates(f"{side}_work", data, vessel_fields) for side in ("before", "after")}
    alike = defaultdict(list)
    for index in vessels:
        own = tuple((side, float(each[index])) for side, each in times.items() if each[index])
        alike[own].append(instance.vessels[index].id)
    for own, names in alike.items():
        idle = joined(f"{span(instance, time)} {side}" for side, time in own)
        for side, _ in own:
            fact = f"{joined(names)} must lie idle for {idle} the work"
            yield Obstacle(fact, f"shorten {side}_work under port_stay")
