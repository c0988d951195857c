"""The vessels together use no more cranes than the terminal has."""

from collections.abc import Iterator, Sequence

from quayplan import Choices, Declaration, Instance, Obstacle, StageVariables, Violation, hookimpl
from quayplan.checking.by_data import cranes_in_use
from quayplan.checking.shape import too_few
from quayplan.domain.plan import Schedule
from quayplan.domain.words import counted
from quayplan.milp import Model, total


@hookimpl
def declare() -> Declaration:
    return Declaration(enforces=("crane_limit",))


@hookimpl
def restrict(instance: Instance, choices: Choices) -> None:
    choices.crane_limit[:] = instance.terminal.cranes


@hookimpl
def add_rows(choices: Choices, model: Model, stages: Sequence[StageVariables]) -> None:
    for stage in stages:
        for present in stage.holding():
            used = total(call.cranes(step) + call.buffer_cranes(step) for call, step in present)
            step = present[0][1]
            model.add(used <= int(choices.capacity[step]), f"cranes[{stage.id},{step}]")


@hookimpl
def check(instance: Instance, choices: Choices, schedule: Schedule) -> Iterator[Violation]:
    cranes = instance.terminal.cranes
    for stage, calls in zip(instance.stages, schedule, strict=True):
        for index, (vessel, call) in enumerate(zip(instance.vessels, calls, strict=True)):
            fewest, most = vessel.min_cranes, vessel.max_cranes
            for step, count in enumerate(call.cranes, call.start):
                if count > most or (count < fewest and too_few(choices, index, call, step)):
                    message = f"has {count} cranes, and must have {fewest} to {most}"
                    yield Violation(message, stage, (vessel.id,), step)
        for step, used, users in cranes_in_use(choices, dict(enumerate(calls))):
            if used > cranes:
                message = f"{used} cranes are in use or held, and the terminal has {cranes}"
                yield Violation(message, stage, dict.fromkeys(users), step)


@hookimpl(trylast=True)
def describe(instance: Instance, vessels: Sequence[int]) -> Iterator[Obstacle]:
    needs = [instance.vessels[index].min_cranes for index in vessels]
    fact = f"the terminal has {counted(instance.terminal.cranes, 'crane')}"
    if len(needs) == 1:
        fact += f" and {instance.vessels[vessels[0]].id} needs at least {needs[0]}"
    elif len(needs) <= 12:
        fact += f" and they need at least {' + '.join(map(str, needs))}"
    yield Obstacle(fact, "add a crane")
    if max(needs) > 1:
        yield Obstacle(fact, "let a ship work with fewer cranes")
