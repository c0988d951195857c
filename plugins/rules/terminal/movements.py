"""The ships that berth or leave in one step share the tugs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs

from quayplan import Declaration, Instance, Obstacle, Quantity, StageVariables, fields, hookimpl
from quayplan.domain.words import counted
from quayplan.milp import Linear, Model, total


@attrs.frozen(kw_only=True)
class Tugs:
    tugs: int = fields.whole(0)


@attrs.frozen(kw_only=True)
class Need:
    tugs: int = fields.whole(0, default=1)


@hookimpl
def declare() -> Declaration:
    return Declaration(data=Tugs, vessel_fields=Need, needs_data=True)


@hookimpl
def add_rows(
    model: Model, stages: Sequence[StageVariables], data: Tugs, vessel_fields: Sequence[Need]
) -> None:
    for stage in stages:
        moment = {step: steps[0] for steps in stage.moments() for step in steps}
        busy: dict[int, list[Linear]] = defaultdict(list)
        for call, need in zip(stage.calls, vessel_fields, strict=True):
            for step in range(call.steps.start, call.steps.stop + 1):
                busy[moment[step]].append(need.tugs * (call.starts_at(step) + call.leaves_at(step)))
        for needs in busy.values():
            model.add(total(needs) <= data.tugs, "the number of tugs needed")


@hookimpl
def report(stage: StageVariables, data: Tugs, vessel_fields: Sequence[Need]) -> Iterator[Quantity]:
    needs = list(zip(stage.calls, vessel_fields, strict=True))
    in_use = [
        total(need.tugs * (c.starts_at(t) + c.leaves_at(t)) for c, need in needs for t in steps)
        for steps in stage.moments()
    ]
    yield Quantity("Tugs in use", by_step=in_use, limit=data.tugs)


@hookimpl
def describe(
    instance: Instance, vessels: Sequence[int], data: Tugs, vessel_fields: Sequence[Need]
) -> Iterator[Obstacle]:
    yield Obstacle(f"all ships that berth or leave share {counted(data.tugs, 'tug')}", "add a tug")
    for vessel in vessels:
        if (need := vessel_fields[vessel].tugs) > 1:
            yield Obstacle(f"{instance.vessels[vessel].id} needs {need} tugs", "")
