"""What makes a call a call, whichever rules are on."""

from collections.abc import Iterator

from quayplan.domain.choices import Choices
from quayplan.domain.instance import Instance, Stage, Vessel
from quayplan.domain.plan import Call, Schedule
from quayplan.domain.violation import Violation


def every_call(instance: Instance, schedule: Schedule) -> Iterator[tuple[Stage, int, Vessel, Call]]:
    """Each call, with its stage, its vessel's index and its vessel."""
    for stage, calls in zip(instance.stages, schedule, strict=True):
        for index, (vessel, call) in enumerate(zip(instance.vessels, calls, strict=True)):
            yield stage, index, vessel, call


def on_grid(instance: Instance, vessel: Vessel, call: Call) -> bool:
    """Whether the call can be looked up in the tables of `Choices`."""
    return (
        0 <= call.position <= instance.terminal.sections - vessel.length
        and 0
        <= call.start
        < call.end
        <= call.departure
        <= call.release
        <= instance.horizon.total_steps
    )


def violations(choices: Choices, schedule: Schedule) -> Iterator[Violation]:
    for stage, _, vessel, call in every_call(choices.instance, schedule):
        fault = None
        if not on_grid(choices.instance, vessel, call):
            fault = "must lie on the quay, with 0 <= start < end <= leave <= buffer_end <= T"
        elif not vessel.min_cranes <= min(call.cranes) <= max(call.cranes) <= vessel.max_cranes:
            fault = f"must have {vessel.min_cranes} to {vessel.max_cranes} cranes in every step"
        elif (call.release != call.departure or any(call.buffer_cranes or ())) and not (
            stage.is_baseline and choices.buffers
        ):
            fault = "has a buffer, which only a baseline has, and only with a rule for buffers"
        if fault:
            yield Violation(fault, stage, (vessel.id,), call.start, rule="call")
