"""The vessel field `alongside`. What it means is a fact for every rule; see `history`."""

import attrs

from quayplan import Declaration, InputError, Instance, fields, hookimpl


@attrs.frozen(kw_only=True)
class Berthed:
    alongside: bool = fields.flag(False)
    """It lies at its preferred position from step 0, and its workload is what remains."""


@hookimpl
def declare() -> Declaration:
    return Declaration("Ships that are alongside at the start", vessel_fields=Berthed)


@hookimpl
def restrict(instance: Instance) -> None:
    for index, vessel in enumerate(instance.vessels):
        for stage in instance.stages if vessel.alongside and not vessel.berthed else ():
            if stage.arrivals[index] > instance.now:
                raise InputError(
                    f"{vessel.id} is alongside from step {instance.now}, so it cannot arrive at "
                    f"step {stage.arrivals[index]} in {stage}; remove that delay"
                )
