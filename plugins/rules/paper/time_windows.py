"""No vessel berths before it is there, and the baseline keeps each vessel's window."""

from collections.abc import Iterator, Sequence

from quayplan import Choices, Instance, Obstacle, Stage, Violation, hookimpl
from quayplan.checking.shape import every_call
from quayplan.domain.plan import Schedule
from quayplan.domain.words import when


@hookimpl
def restrict(instance: Instance, choices: Choices) -> None:
    choices.earliest_start[:] = [stage.arrivals for stage in instance.stages]
    choices.earliest_start[0] = [vessel.earliest_start for vessel in instance.vessels]
    choices.latest_end[0] = [vessel.latest_end for vessel in instance.vessels]


@hookimpl
def check(instance: Instance, schedule: Schedule) -> Iterator[Violation]:
    total_steps = instance.horizon.total_steps
    for stage, index, vessel, call in every_call(instance, schedule):
        earliest, name = stage.arrivals[index], "arrival"
        if stage.is_baseline:
            earliest, name = vessel.earliest_start, "earliest_start"
        if call.start < earliest:
            message = f"starts before its {name} of {earliest}"
            yield Violation(message, stage, (vessel.id,), call.start)
        elif call.start < 0:
            yield Violation("starts before step 0", stage, (vessel.id,), call.start)
        if not call.cranes:
            yield Violation("must stay for at least one step", stage, (vessel.id,), call.start)
        if stage.is_baseline and call.departure > vessel.latest_end:
            message = f"ends after its latest_end of {vessel.latest_end}"
            yield Violation(message, stage, (vessel.id,), call.departure)
        elif call.departure > total_steps:
            message = f"ends after the horizon's last step, {total_steps}"
            yield Violation(message, stage, (vessel.id,), call.departure)


@hookimpl(trylast=True)
def describe(instance: Instance, stage: Stage, vessels: Sequence[int]) -> Iterator[Obstacle]:
    for index in vessels:
        vessel = instance.vessels[index]
        if stage.is_baseline:
            first, last = when(instance, vessel.earliest_start), when(instance, vessel.latest_end)
            fact = f"{vessel.id} must berth and finish between {first} and {last}"
            yield Obstacle(fact, "widen a vessel's time window")
        else:
            fact = f"{vessel.id} arrives at {when(instance, stage.arrivals[index])}"
            yield Obstacle(fact, f"check the arrivals in {stage}")
