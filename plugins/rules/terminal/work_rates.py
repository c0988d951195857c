"""Faster and slower berths: a vessel's work depends on where its left edge lies."""

from collections.abc import Iterator, Sequence

import attrs

from quayplan import Choices, Declaration, Instance, Obstacle, fields, hookimpl
from quayplan.plugins.rules.terminal.spans import Stretch, chosen, who
from quayplan.units import SectionUp, VesselId


@attrs.frozen(kw_only=True)
class Rate(Stretch):
    from_section: SectionUp  # type: ignore[assignment]
    vessels: list[VesselId] | None = None
    factor: float = fields.number(1e-3, 1e3)


@hookimpl
def declare() -> Declaration:
    return Declaration(needs=("work",), data=list[Rate])


@hookimpl
def restrict(instance: Instance, choices: Choices, data: list[Rate]) -> None:
    for rate in data:
        vessels = chosen(instance, rate.vessels)
        choices.work_factor[vessels, rate.from_section : rate.to_section] *= rate.factor


@hookimpl
def describe(instance: Instance, vessels: Sequence[int], data: list[Rate]) -> Iterator[Obstacle]:
    for rate in (rate for rate in data if rate.factor > 1):
        if ships := who(instance, rate.vessels, vessels):
            fact = f"the work of {ships} is {rate.factor:g} times as much"
            yield Obstacle(f"{fact} at {rate.words(instance)}", "lower a factor under work_rates")
