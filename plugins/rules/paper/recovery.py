"""What it costs when a scenario departs from the baseline."""

from collections.abc import Callable, Iterator, Sequence

from quayplan import Charge, Choices, Declaration, Instance, hookimpl
from quayplan.checking.by_data import recovery
from quayplan.checking.shape import every_call
from quayplan.domain.plan import Schedule
from quayplan.formulation import CallVariables, Formulation, StageVariables
from quayplan.milp import Linear, total


@hookimpl
def declare() -> Declaration:
    return Declaration(enforces=("recovery",))


@hookimpl
def restrict(instance: Instance, choices: Choices) -> None:
    choices.recovery_rate[:] = [vessel.delay_cost for vessel in instance.vessels]
    choices.setup_cost = instance.terminal.setup_cost


@hookimpl
def add_rows(formulation: Formulation, stages: Sequence[StageVariables]) -> None:
    for stage in stages[1:] if formulation.priced else ():
        for call in stage.calls:
            planned = stages[0].by_vessel.get(call.vessel.id)
            if planned is not None and not (planned.fixed and call.fixed):
                parts = (part(formulation, planned, call) for part in (_lateness, _setups, _moving))
                stage.add_cost(total(parts), recovery=True)


def _lateness(formulation: Formulation, planned: CallVariables, call: CallVariables) -> Linear:
    """`longer` and `overrun`, counted step by step: a far tighter relaxation than their sums."""
    if not (rate := float(formulation.choices.recovery_rate[call.index])):
        return 0

    def steps_past(due_by: Callable[[int], Linear], shift: int, name: str) -> Iterator[Linear]:
        for step in range(planned.steps.start + shift, call.steps.stop):
            is_past = due_by(step - shift) - call.left_by(step)
            yield formulation.positive_part(is_past, f"{name}[{call.label},{step}]")

    shift = call.stage.arrivals[call.index] - call.vessel.expected_start
    if planned.steps.stop + shift <= call.steps.start:
        # The stay is longer whatever is chosen.
        longer = [call.leave - shift - planned.leave]
    else:
        longer = list(steps_past(planned.left_by, shift, "longer"))
    return rate * total([*longer, *steps_past(planned.released_by, 0, "overrun")])


def _setups(formulation: Formulation, planned: CallVariables, call: CallVariables) -> Linear:
    if not (cost := formulation.choices.setup_cost):
        return 0
    return cost * total(
        formulation.positive_part(
            call.cranes(step) - planned.cranes(step) - planned.buffer_cranes(step),
            f"setups[{call.label},{step}]",
        )
        for step in call.steps
    )


def _moving(formulation: Formulation, planned: CallVariables, call: CallVariables) -> Linear:
    choices, model, name = formulation.choices, formulation.model, f"moved[{call.label}]"
    once, rate = float(choices.move_cost[call.index]), float(choices.move_rate[call.index])
    if not once and not rate:
        return 0
    offset = call.position - planned.position
    distance = formulation.positive_part(offset, name) + formulation.positive_part(-offset, name)
    if not once:
        return rate * distance
    moved = model.binary(name)
    model.add(distance <= max(map(abs, model.bounds(offset))) * moved, name)
    return rate * distance + once * moved


@hookimpl
def price(instance: Instance, schedule: Schedule) -> Iterator[Charge]:
    setup_cost = instance.terminal.setup_cost
    for stage, index, vessel, call in every_call(instance, schedule):
        if not stage.is_baseline:
            shift = stage.arrivals[index] - vessel.expected_start
            amount = recovery(schedule[0][index], call, shift, vessel.delay_cost, setup_cost)
            yield Charge(stage.index, amount, recovery=True)
