"""A cyclic plan repeats every `steps`, so no call may run into the next cycle's."""

from collections.abc import Iterator, Sequence
from itertools import permutations

from quayplan import Choices, Declaration, Instance, Obstacle, Violation, hookimpl
from quayplan.domain.plan import Schedule
from quayplan.formulation import CallVariables, StageVariables
from quayplan.milp import Linear, Model
from quayplan.milp.expression import Block


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("berth",), enforces=("cyclic",))


@hookimpl
def restrict(instance: Instance, choices: Choices) -> None:
    if instance.horizon.cyclic:
        choices.cyclic = True
        choices.latest_start[0] = instance.horizon.steps - 1


@hookimpl
def add_rows(choices: Choices, model: Model, stages: Sequence[StageVariables]) -> None:
    span = choices.period - choices.gap
    for stage in stages if choices.cyclic else ():
        for call in stage.calls:
            if not call.fixed:
                _limit_span(model, call, call, span, 0)
        for pair in stage.pairs():
            for early, late in permutations(pair):
                if late.held_steps.stop - early.steps.start > span:
                    _limit_span(model, early, late, span, stage.apart(early, late))


def _limit_span(
    model: Model, early: CallVariables, late: CallVariables, span: int, apart: Linear
) -> None:
    """Unless they lie apart, `late` releases its sections within `span` of `early`'s start."""
    steps = range(early.steps.start, min(early.steps.stop, late.held_steps.stop - span))
    too_long = Block.of([early.started_by(step) - late.released_by(step + span) for step in steps])
    name = f"cycle[{early.label},{late.vessel.id}]"
    model.add_block(too_long + Block.repeated(-apart, len(steps)), 0, name, steps.start)


@hookimpl
def check(instance: Instance, schedule: Schedule) -> Iterator[Violation]:
    if not instance.horizon.cyclic:
        return
    steps = instance.horizon.steps
    for stage, calls in zip(instance.stages, schedule, strict=True):
        by_start = sorted(zip(instance.vessels, calls, strict=True), key=lambda item: item[1].start)
        for vessel, call in by_start:
            if stage.is_baseline and call.start >= steps:
                message = f"must start within the cycle of {steps} steps"
                yield Violation(message, stage, (vessel.id,), call.start)
            for other, early in by_start:
                if call.release - early.start <= steps:
                    break
                if -vessel.length < call.position - early.position < other.length:
                    message = (
                        f"{vessel.id} holds its sections until step {call.release}, "
                        f"but {other.id} is back on them at step {early.start + steps}"
                    )
                    names = tuple(dict.fromkeys((vessel.id, other.id)))
                    yield Violation(message, stage, names, early.start + steps)


@hookimpl(trylast=True)
def describe(instance: Instance) -> Iterator[Obstacle]:
    fact = f"the plan must repeat every {instance.horizon.steps} steps"
    yield Obstacle(fact, "lengthen the cycle, or set cyclic to false")
