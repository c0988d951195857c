"""What is announced for a call becomes a promise as its ship comes near.

Boxes are stacked beside a berth for days, and pilots are ordered for a time.
"""

from collections.abc import Mapping
from typing import Any

import attrs

from quayplan import Call, Choices, Declaration, InputError, Instance, Vessel, fields, hookimpl
from quayplan.units import Duration

PROMISES = "promises"


@attrs.frozen(kw_only=True)
class Commitment:
    within: Duration
    """It binds once the call's ETA is no further from now."""
    cost: float = fields.number()

    def binds(self, instance: Instance, vessel: Vessel) -> bool:
        return not vessel.alongside and vessel.expected_start - instance.now <= self.within


@attrs.frozen(kw_only=True)
class Commitments:
    berth: Commitment | None = None
    time: Commitment | None = None

    def __attrs_post_init__(self) -> None:
        if self.berth is None and self.time is None:
            raise InputError("commits to nothing; add berth or time")


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("recovery", PROMISES), data=Commitments)


@hookimpl
def restrict(instance: Instance, choices: Choices, data: Commitments) -> None:
    if berth := data.berth:
        choices.move_cost[:] = [berth.cost * berth.binds(instance, v) for v in instance.vessels]


@hookimpl
def carry_on(instance: Instance, calls: Mapping[str, Call], data: Commitments) -> Instance:
    """Write down what the plan in force promises. A berth stays promised if its ship slips."""
    stacked = {old["vessel"] for old in instance.rules.get(PROMISES, ()) if "position" in old}
    promises = []
    for vessel in (v for v in instance.vessels if v.id in calls and not v.alongside):
        call, promise = calls[vessel.id], dict[str, Any]()
        if data.berth and (data.berth.binds(instance, vessel) or vessel.id in stacked):
            promise |= {"position": call.position, "position_cost": data.berth.cost}
        if data.time and data.time.binds(instance, vessel):
            promise |= {"start": call.start, "start_cost": data.time.cost}
        promises += [{"vessel": vessel.id} | promise] if promise else []
    rules = {name: data for name, data in instance.rules.items() if name != PROMISES}
    return attrs.evolve(instance, rules=rules | ({PROMISES: promises} if promises else {}))
