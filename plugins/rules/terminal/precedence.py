"""One vessel leaves at least so long after another, as transshipment needs."""

from collections.abc import Iterator, Sequence

import attrs

from quayplan import Choices, Declaration, InputError, Instance, Obstacle, StageVariables, hookimpl
from quayplan.domain.display import span
from quayplan.milp import Model
from quayplan.units import Duration, VesselId


@attrs.frozen(kw_only=True)
class Link:
    first: VesselId
    then: VesselId
    steps: Duration = Duration(0)

    def __attrs_post_init__(self) -> None:
        if self.first == self.then:
            raise InputError(f"first and then are both {self.first}; name two vessels")


@hookimpl
def declare() -> Declaration:
    return Declaration(data=list[Link], entries_restrict=True, enforces=("precedence",))


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Link]) -> None:
    choices.precedence = [
        (instance.index[link.first], instance.index[link.then], link.steps) for link in data
    ]


@hookimpl
def add_rows(choices: Choices, model: Model, stages: Sequence[StageVariables]) -> None:
    for stage in stages:
        calls = {call.index: call for call in stage.calls}
        for first, then, steps in choices.precedence:
            if first in calls and then in calls:
                early, late = calls[first], calls[then]
                for step in range(late.steps.start, late.steps.stop + 1):
                    name = f"precedence[{late.label},{early.vessel.id},{step}]"
                    model.add(late.left_by(step) <= early.left_by(step - steps), name)


@hookimpl
def describe(instance: Instance, data: list[Link]) -> Iterator[Obstacle]:
    for link in data:
        fact = f"{link.then} must leave at least {span(instance, link.steps)} after {link.first}"
        yield Obstacle(fact, "drop or shorten the precedence")
