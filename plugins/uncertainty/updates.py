"""What a scenario or the news says of one vessel, in steps or in a planner's units."""

import math

import attrs

from quayplan import fields
from quayplan.domain.instance import Instance, Realisation, Vessel
from quayplan.domain.words import joined
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.units import Offset, StepUp


def at_most_one(item: object, *names: str) -> None:
    if len(given := [name for name in names if getattr(item, name) is not None]) > 1:
        raise InputError(f"{joined(given)} say the same thing; keep one")


@attrs.frozen
class Scale:
    """Turns moves into crane-steps, as a table of calls has them."""

    instance: Instance
    config: Config
    notes: list[str] = attrs.Factory(list)

    def workload(self, moves: float) -> float:
        terminal, setting = TableConfig.of(self.config).terminal, "moves_per_crane_hour"
        note = f"assumed {setting} = {terminal.moves_per_crane_hour:g}; set it under [terminal]"
        if setting not in self.config.sections.get("terminal", {}) and note not in self.notes:
            self.notes.append(note)
        return terminal.workload(moves, self.instance.horizon.step_minutes)


@attrs.frozen(kw_only=True)
class Update:
    arrival: StepUp | None = None
    delay: Offset | None = None
    workload: float | None = fields.number(default=None)
    moves: float | None = fields.number(default=None)

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "arrival", "delay")
        at_most_one(self, "workload", "moves")

    def realisation(self, vessel: Vessel, scale: Scale) -> Realisation:
        arrival: int | None = self.arrival
        workload = self.workload
        if self.delay is not None:
            arrival = vessel.expected_start + math.ceil(round(self.delay, 9))
        if self.moves is not None:
            workload = scale.workload(self.moves)
        return Realisation(arrival=arrival, workload=workload)
