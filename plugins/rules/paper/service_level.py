"""A floor on the worst-served vessel's service level."""

import math
from collections.abc import Iterator, Sequence

from quayplan import Config, Declaration, Instance, Obstacle, Vessel, Violation, hookimpl
from quayplan.domain.choices import UNLIMITED, Choices
from quayplan.domain.plan import Schedule
from quayplan.domain.words import counted, when


@hookimpl
def declare() -> Declaration:
    return Declaration(enforces=("floor",))


@hookimpl
def restrict(instance: Instance, choices: Choices, config: Config) -> None:
    if (floor := config.solve.min_service_level) is not None:
        for index, vessel in enumerate(instance.vessels):
            choices.max_delay[index] = _most_delay(vessel, floor)


def _most_delay(vessel: Vessel, floor: float) -> int:
    allowed = (1 - floor) * (vessel.expected_end - vessel.expected_start)
    return min(math.floor(allowed + 1e-9), UNLIMITED)


@hookimpl
def check(instance: Instance, schedule: Schedule, config: Config) -> Iterator[Violation]:
    if (floor := config.solve.min_service_level) is None:
        return
    for vessel, call in zip(instance.vessels, schedule[0], strict=True):
        level = vessel.service_level(call.start, call.departure)
        if (floor - level) * (vessel.expected_end - vessel.expected_start) > 1e-9:
            message = f"its service level is {level:.4g}, below the floor of {floor:g}"
            yield Violation(message, instance.stages[0], (vessel.id,), call.start)


@hookimpl
def describe(instance: Instance, config: Config, vessels: Sequence[int]) -> Iterator[Obstacle]:
    if (floor := config.solve.min_service_level) is None:
        return
    remedy = "lower min_service_level"
    yield Obstacle(f"the service level must be at least {floor:g}", remedy)
    for vessel in (instance.vessels[index] for index in vessels):
        delay = _most_delay(vessel, floor)
        allowed = f"at most {counted(delay, 'step')} of" if delay else "no"
        stay = f"{when(instance, vessel.expected_start)} to {when(instance, vessel.expected_end)}"
        yield Obstacle(f"{vessel.id} is expected from {stay} and may have {allowed} delay", remedy)
