"""The config's `[scenarios]` table."""

import math
from collections.abc import Mapping
from typing import Any

import attrs

from quayplan import Config, Instance, Vessel, fields, limits
from quayplan.domain.words import joined
from quayplan.errors import InputError, located
from quayplan.files.plain_data import structure
from quayplan.plugins.uncertainty.scenarios.distributions import Delay, Factor, Lead
from quayplan.plugins.uncertainty.scenarios.history import History
from quayplan.units import Duration, Offset, SectionUp, StepDown, StepUp, VesselId

SECTION = "scenarios"


@attrs.frozen(kw_only=True)
class Variation:
    """How far vessels stray from what is expected, each by itself."""

    delay: Delay | None = None
    history: History | None = None
    leads: tuple[Lead, ...] = ()
    workload: Factor | None = None

    def __attrs_post_init__(self) -> None:
        given = [name for name in ("delay", "history", "leads") if getattr(self, name)]
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} both say how arrivals vary; keep one")
        if len({lead.ahead for lead in self.leads}) < len(self.leads):
            raise InputError("two of the leads are equally far ahead; keep one")


@attrs.frozen(kw_only=True)
class VesselClass(Variation):
    name: str = ""
    vessels: tuple[VesselId, ...] | None = None
    services: tuple[str, ...] | None = None
    from_length: SectionUp | None = None
    to_length: SectionUp | None = None

    def holds(self, vessel: Vessel) -> bool:
        return (
            (self.vessels is None or vessel.id in self.vessels)
            and (self.services is None or vessel.service in self.services)
            and (self.from_length is None or vessel.length >= self.from_length)
            and (self.to_length is None or vessel.length < self.to_length)
        )


@attrs.frozen(kw_only=True)
class Shock:
    """An event that hits many vessels at once, all by the same amount."""

    name: str = "shock"
    probability: float = fields.number(0, 1)
    delay: Delay | None = None
    workload: Factor | None = None
    start: StepDown | None = None
    end: StepUp | None = None
    lasting: Duration | None = None
    """It then begins at a random moment from `start` to `end`, and does not fill that period."""
    vessels: tuple[VesselId, ...] | None = None

    def __attrs_post_init__(self) -> None:
        if not (self.delay or self.workload):
            raise InputError("changes nothing; add delay or workload")
        if self.lasting == 0:
            raise InputError("lasting must be at least 1 step; leave it out for the whole period")


def at_most_one(item: object, *names: str) -> None:
    if len(given := [name for name in names if getattr(item, name) is not None]) > 1:
        raise InputError(f"{joined(given)} say the same thing; keep one")


@attrs.frozen(kw_only=True)
class Update:
    """What a scenario or the news says of one vessel, in steps or in a planner's units."""

    arrival: StepUp | None = None
    delay: Offset | None = None
    workload: float | None = fields.number(default=None)
    moves: float | None = fields.number(default=None)

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "arrival", "delay")
        at_most_one(self, "workload", "moves")

    def arrival_of(self, vessel: Vessel) -> int | None:
        if self.delay is None:
            return self.arrival
        return vessel.expected_start + math.ceil(round(self.delay, 9))


@attrs.frozen(kw_only=True)
class Listed:
    id: str = fields.identifier()
    probability: float | None = fields.number(0, 1, default=None)
    vessels: Mapping[VesselId, Update] = attrs.field(factory=dict, hash=False)


@attrs.frozen(kw_only=True)
class Recipe(Variation):
    count: int | None = fields.whole(0, limits.SCENARIOS, default=None)
    seed: int = fields.whole(0, 2**63 - 1, default=0)
    reduce_to: int | None = fields.whole(1, limits.SCENARIOS, default=None)
    replace: bool = fields.flag(False)
    spread: bool = fields.flag(False)
    """Whether they are drawn as a Latin hypercube."""
    learn: bool | None = None
    """Whether a running plan draws delays from its record. By default, unless one is stated."""
    classes: tuple[VesselClass, ...] = ()
    shocks: tuple[Shock, ...] = ()
    listed: tuple[Listed, ...] = ()

    @property
    def has_distributions(self) -> bool:
        return any((self.delay, self.history, self.leads, self.workload, self.classes, self.shocks))


def place(config: Config) -> str:
    return located(config.source, f"[{SECTION}]")


def overridden(config: Config, **given: object) -> Config:
    """The config, with these keys of `[scenarios]` set unless they are None."""
    stated = config.sections.get(SECTION, {})
    table: dict[str, Any] = structure(stated, dict[str, Any], place(config))
    table |= {key: value for key, value in given.items() if value is not None}
    return attrs.evolve(config, sections={**config.sections, SECTION: table})


def read_recipe(instance: Instance, config: Config) -> Recipe:
    table = config.sections.get(SECTION, {})
    return structure(table, Recipe, place(config), instance)
