import attrs

from quayplan import Declaration, Obstacle, hookimpl
from quayplan.units import StepUp, VesselId


@attrs.frozen
class Clearance:
    vessel: VesselId
    at: StepUp


@hookimpl
def declare():
    return Declaration("Customs clear a ship before it berths", data=list[Clearance])


@hookimpl
def restrict(instance, choices, data):
    for clearance in data:
        choices.may_start[instance.index[clearance.vessel], : max(clearance.at, 0)] = False


@hookimpl
def describe(data):
    for clearance in data:
        fact = f"{clearance.vessel} is cleared at step {clearance.at}"
        yield Obstacle(fact, "ask customs to come earlier")
