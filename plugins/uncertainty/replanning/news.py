"""The news: what has changed since the plan in force was made."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from quayplan import Instance, fields, limits
from quayplan.errors import InputError, located
from quayplan.files import disk, forms, migrations
from quayplan.files.plain_data import structure
from quayplan.plugins.rules.terminal.closures import Closure
from quayplan.plugins.rules.terminal.crane_outages import Outage
from quayplan.plugins.uncertainty.scenarios.settings import Update, at_most_one
from quayplan.units import SectionDown, StepDown, StepUp, VesselId

FORMAT = "quayplan-news/1"


@attrs.frozen(kw_only=True)
class VesselNews(Update):
    remaining_workload: float | None = fields.number(default=None)
    remaining_moves: float | None = fields.number(default=None)
    berthed: bool = fields.flag(True)
    """False if the plan has it berthed by now, and it did not."""
    berthed_at: StepUp | None = None
    position: SectionDown | None = None
    """Where it really lies, or lay."""
    left_at: StepUp | None = None
    left: bool = fields.flag(True)
    """False if the plan has it gone by now, and it is still alongside."""

    @property
    def restates_the_past(self) -> bool:
        return not self.left or (self.berthed_at, self.position, self.left_at) != (None,) * 3

    def __attrs_post_init__(self) -> None:
        Update.__attrs_post_init__(self)
        at_most_one(self, "workload", "moves", "remaining_workload", "remaining_moves")
        if self.restates_the_past and not self.berthed:
            raise InputError("has berthed = false, and says how it berthed or left; keep one")
        is_at_work = not self.left or self.remaining_workload or self.remaining_moves
        if self.left_at is not None and is_at_work:
            raise InputError("has left_at, and is said to be still at work; keep one")


@attrs.frozen(kw_only=True)
class AddedCall:
    id: str = fields.identifier()
    arrival: StepUp
    departure: StepDown | None = None
    length: Any = fields.checked(
        lambda given: given if isinstance(given, str) else fields.as_whole(given)
    )
    """Sections, or a ship's own length such as "300 m", to which the clearance is added."""
    workload: float | None = fields.number(default=None)
    moves: float | None = fields.number(default=None)
    preferred_position: SectionDown | None = None
    min_cranes: int | None = fields.whole(1, limits.CRANES, default=None)
    max_cranes: int | None = fields.whole(1, limits.CRANES, default=None)
    delay_cost: float | None = fields.number(default=None)
    extra: Mapping[str, Any] = attrs.field(factory=dict, hash=False)

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "workload", "moves")
        if self.workload is None and self.moves is None:
            raise InputError("its work is missing; add workload or moves")
        if self.departure is not None and self.departure <= self.arrival:
            raise InputError("departure must come at least one step after arrival")


@attrs.frozen(kw_only=True)
class News:
    now: StepUp
    vessels: Mapping[VesselId, VesselNews] = attrs.field(factory=dict, hash=False)
    cancel: tuple[VesselId, ...] = ()
    add: tuple[AddedCall, ...] = ()
    closures: tuple[Closure, ...] = ()
    crane_outages: tuple[Outage, ...] = ()
    rules: Mapping[str, Any] = attrs.field(factory=dict, hash=False)
    """By plugin: data that takes the place of what the instance has."""
    source: str = attrs.field(default="", metadata={"saved": False})

    @property
    def is_empty(self) -> bool:
        return self == News(now=self.now, source=self.source)


def read_news(
    given: Mapping[str, Any] | disk.StrPath | None, now: object, instance: Instance
) -> News:
    """The news in a TOML or JSON file, or in plain data. `now` overrides its own."""
    source, data = "the news", given or {}
    if not isinstance(data, Mapping):
        source = str(data)
        read = disk.read_json if Path(source).suffix.lower() == ".json" else disk.read_toml
        data = structure(read(source), dict[str, Any], source)
    data = migrations.news(forms.body({"format": FORMAT, **data}, FORMAT, source))
    if now is not None:
        data = {**data, "now": structure(now, StepUp, "--now", instance)}
    elif "now" not in data:
        raise InputError(f"the time now is missing; give --now, or set now in {source}")
    for key in ("closures", "crane_outages"):
        if isinstance(data.get(key), list | tuple):
            moment: int = structure(data["now"], StepUp, located(source, "now"), instance)
            period = {"start": moment, "end": max(instance.horizon.total_steps, moment + 1)}
            data[key] = [period | item if isinstance(item, dict) else item for item in data[key]]
    news: News = structure(data, News, source, instance)
    return attrs.evolve(news, now=StepUp(max(news.now, 0)), source=source)
