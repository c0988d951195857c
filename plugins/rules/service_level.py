"""A floor on the worst-served vessel's service level."""

import math
from collections.abc import Iterator

from quayplan.choices import UNLIMITED, Choices
from quayplan.config import Config
from quayplan.hooks import Declaration, Obstacle, hookimpl
from quayplan.instance import Instance
from quayplan.plan import Schedule
from quayplan.violation import Violation


@hookimpl
def declare() -> Declaration:
    return Declaration("A floor on the service level: --min-service-level", enforces=("floor",))


@hookimpl
def restrict(instance: Instance, choices: Choices, config: Config) -> None:
    if (floor := config.solve.min_service_level) is not None:
        for index, vessel in enumerate(instance.vessels):
            allowed = (1 - floor) * (vessel.expected_end - vessel.expected_start)
            choices.max_delay[index] = min(math.floor(allowed + 1e-9), UNLIMITED)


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
def describe(config: Config) -> Iterator[Obstacle]:
    fact = f"the service level must be at least {config.solve.min_service_level}"
    yield Obstacle(fact, "lower min_service_level")
