"""The steps, sections and crane-steps of an instance as dates, metres and moves, and back."""

import math
from datetime import datetime, timedelta

import attrs

from quayplan.domain.horizon import Horizon
from quayplan.domain.instance import Instance, Terminal
from quayplan.domain.past import whole_call
from quayplan.domain.plan import Plan
from quayplan.extension.config import Config
from quayplan.plugins.formats.tables.settings import Quay, TableConfig
from quayplan.plugins.record.record import DatedCall

NOMINAL_START = datetime(2000, 1, 3)


@attrs.frozen
class Grid:
    """An instance without dates or metres gets nominal ones, which are never shown."""

    terminal: Terminal
    horizon: Horizon
    quay: Quay = Quay()

    @classmethod
    def of(cls, instance: Instance, config: Config | None = None) -> "Grid":
        """Only moves and ships' lengths need the config."""
        horizon = attrs.evolve(instance.horizon, start=instance.horizon.start or NOMINAL_START)
        return cls(instance.terminal, horizon, TableConfig.of(config or Config()).terminal)

    @property
    def blank(self) -> Instance:
        return Instance(terminal=self.terminal, horizon=self.horizon, vessels=())

    @property
    def now(self) -> int:
        return self.horizon.now or 0

    @property
    def step(self) -> timedelta:
        return timedelta(minutes=self.horizon.step_minutes)

    def moment(self, step: float) -> datetime:
        """With a plain offset, so that it subtracts rightly across a change of the clocks."""
        found = self.horizon.moment(step)
        assert found is not None
        found += timedelta(microseconds=500)
        return datetime.fromisoformat(found.isoformat(timespec="seconds"))

    def step_up(self, moment: datetime) -> int:
        return self.horizon.step_up(moment)

    def step_down(self, moment: datetime) -> int:
        return self.horizon.step_down(moment)

    def metres(self, sections: int) -> float:
        return round(sections * (self.terminal.section_metres or 1), 6)

    def section(self, metres: float) -> int:
        return math.floor(round(metres / (self.terminal.section_metres or 1), 9))

    def hull(self, loa: float) -> int:
        """The sections that a ship covers by itself."""
        return -self.section(-loa)

    def length(self, loa: float) -> int:
        """The sections that a ship takes with its clearance."""
        return self.hull(loa + self.quay.clearance_metres)

    def workload(self, moves: float) -> float:
        return round(self.quay.workload(moves, self.horizon.step_minutes), 10)

    def moves(self, workload: float) -> float:
        return workload / self.quay.workload(1, self.horizon.step_minutes)


def in_dates(instance: Instance, plan: Plan | None) -> dict[str, DatedCall]:
    """The whole call of each ship that is alongside or to come."""
    grid, calls = Grid.of(instance), plan.baseline if plan else {}
    whole = {v.id: whole_call(v, calls[v.id]) for v in instance.vessels if v.id in calls}
    return {
        name: DatedCall(
            metres=grid.metres(call.position),
            berths=grid.moment(call.start),
            leaves=grid.moment(call.departure),
        )
        for name, call in whole.items()
    }
