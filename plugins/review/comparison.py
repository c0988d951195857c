"""Two plans for the same week, ship by ship."""

from collections.abc import Iterator
from typing import NamedTuple

import attrs

from quayplan import Config, InputError, Instance
from quayplan.checking.plans import planned_part
from quayplan.checking.shape import every_call, on_grid
from quayplan.domain import display
from quayplan.domain.plan import Call, Plan, Schedule
from quayplan.domain.words import joined, printable
from quayplan.solving.problem import Problem


class Ship(NamedTuple):
    """One vessel in the two plans. Where a plan leaves it out, it has no call and no cost."""

    vessel: str
    before: Call | None
    after: Call | None
    cost_before: float
    """Its delay, cranes and berth, in the baseline and as expected over the scenarios."""
    cost_after: float

    @property
    def saving(self) -> float:
        return round(self.cost_before - self.cost_after, 6)

    @property
    def moved(self) -> bool:
        """Whether its berth or its times differ."""
        return (self.before and self.before.slot) != (self.after and self.after.slot)


@attrs.frozen(kw_only=True)
class Comparison:
    """What changes from one plan to another, and what that saves. `print` shows it as a table."""

    instance: Instance = attrs.field(repr=False)
    before: Plan = attrs.field(repr=False)
    after: Plan = attrs.field(repr=False)
    ships: tuple[Ship, ...]
    """In order of berthing."""
    names: tuple[str, str] = ("before", "after")

    @property
    def saving(self) -> float:
        """How much less `after` costs in total."""
        return round(self.before.cost.total - self.after.cost.total, 6)

    @property
    def shared_saving(self) -> float:
        """The part of `saving` that is no one ship's: recovery, and rules between ships."""
        return round(self.saving - sum(ship.saving for ship in self.ships), 6)

    def __str__(self) -> str:
        quay = "Quay (m)" if self.instance.terminal.section_metres else "Sections"
        head = ("Vessel", "Plan", quay, "Berths", "Leaves", "Cranes", "Cost", "Saving")
        rows = [row for ship in self.ships for row in self._rows(ship)]
        if abs(self.shared_saving) >= 0.005:
            rows.append(["Recovery and rules", *[""] * 6, f"{self.shared_saving:,.2f}"])
        plans = self.before, self.after
        figures = [
            [title, *(f"{getattr(plan.cost, part):,.2f}" for plan in plans)]
            for title, part in _PARTS.items()
        ]
        figures.append(["Service level", *(f"{plan.service_level:.2%}" for plan in plans)])
        tables = display.table(head, rows), display.table(("", *self.names), figures)
        return "\n\n".join([*tables, printable(self._verdict())])

    def _rows(self, ship: Ship) -> Iterator[list[str]]:
        vessel = self.instance.vessels[self.instance.index[ship.vessel]]

        def cells(call: Call | None, cost: float) -> list[str]:
            if call is None:
                return ["left out", "", "", "", ""]
            times = (display.moment(self.instance, step) for step in (call.start, call.departure))
            berth = display.berth(self.instance, vessel, call)
            return [berth, *times, display.gang_sizes(call), f"{cost:,.2f}"]

        old, new = cells(ship.before, ship.cost_before), cells(ship.after, ship.cost_after)
        if old == new:
            yield [ship.vessel, "both", *new, ""]
        else:
            yield [ship.vessel, self.names[0], *old, ""]
            yield ["", self.names[1], *new, f"{ship.saving:,.2f}"]

    def _verdict(self) -> str:
        first, second = self.names
        if differing := sorted(set(self.before.left_out) ^ set(self.after.left_out)):
            return f"Only one plan serves {joined(differing)}, so their costs do not compare."
        if abs(self.saving) < 0.005:
            return "Both plans cost the same."
        share = abs(self.saving) / max(self.before.cost.total, self.after.cost.total)
        cheaper, other = (second, first) if self.saving > 0 else (first, second)
        return f'"{cheaper}" saves {abs(self.saving):,.2f} ({share:.1%}) against "{other}".'


_PARTS = {
    "Baseline": "baseline",
    "Scenarios": "scenarios",
    "Recovery": "recovery",
    "Total cost": "total",
}


def compare(
    instance: Instance,
    before: Plan,
    after: Plan,
    config: Config | None = None,
    *,
    names: tuple[str, str] = ("before", "after"),
) -> Comparison:
    """Set two plans for the instance side by side, at their stated costs. Neither is checked."""
    problem = Problem.build(instance, config or Config())
    old, new = before.baseline, after.baseline
    costs = [_costs(*planned_part(problem, plan)) for plan in (before, after)]
    ships = [
        Ship(name, old.get(name), new.get(name), costs[0].get(name, 0.0), costs[1].get(name, 0.0))
        for name in instance.index
    ]
    last = instance.horizon.total_steps
    ships.sort(key=lambda ship: call.start if (call := ship.after or ship.before) else last)
    return Comparison(
        instance=instance, before=before, after=after, ships=tuple(ships), names=names
    )


def _costs(problem: Problem, schedule: Schedule) -> dict[str, float]:
    choices, costs = problem.choices, dict.fromkeys(problem.instance.index, 0.0)
    for stage, index, vessel, call in every_call(problem.instance, schedule):
        if not on_grid(problem.instance, vessel, call):
            raise InputError(
                f"in {stage}, {vessel.id} lies off the quay or the horizon; check the plan"
            )
        costs[vessel.id] += stage.probability * choices.call_cost(stage.index, index, call)
    return {name: round(cost, 6) for name, cost in costs.items()}
