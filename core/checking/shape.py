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
    last = instance.horizon.total_steps
    in_time = 0 <= call.start < call.end <= call.departure <= call.release <= last
    return in_time and 0 <= call.position <= instance.terminal.sections - vessel.length


def too_few(choices: Choices, vessel: int, call: Call, step: int) -> bool:
    """Whether it has fewer cranes in this step than it needs, and does not rightly lie idle."""
    gang = call.cranes_at(step)
    is_idle = gang == 0 and choices.is_idle(vessel, call.start, step)
    return gang < choices.least_gang(vessel, step) and not is_idle


def misshapen(choices: Choices, stage: Stage, index: int, call: Call) -> str:
    """What is wrong with the call; empty if nothing is."""
    vessel = choices.instance.vessels[index]
    if not on_grid(choices.instance, vessel, call):
        return "must lie on the quay, with 0 <= start < end <= leave <= buffer_end <= T"
    short = (step for step, gang in enumerate(call.cranes, call.start) if gang < vessel.min_cranes)
    if max(call.cranes) > vessel.max_cranes or any(too_few(choices, index, call, s) for s in short):
        return f"must have {vessel.min_cranes} to {vessel.max_cranes} cranes in every step"
    if (call.release != call.departure or any(call.buffer_cranes or ())) and not (
        stage.is_baseline and choices.buffers
    ):
        return "has a buffer, which only a baseline has, and only with a rule for buffers"
    return ""


def violations(choices: Choices, schedule: Schedule) -> Iterator[Violation]:
    for stage, index, vessel, call in every_call(choices.instance, schedule):
        if fault := misshapen(choices, stage, index, call):
            yield Violation(fault, stage, (vessel.id,), call.start, rule="call")
