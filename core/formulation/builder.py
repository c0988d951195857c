"""Builds the neutral model of a problem, or of a part of it, and reads plans in and out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from quayplan.domain.choices import Amounts, Choices
from quayplan.domain.plan import Call, Schedule
from quayplan.formulation.call import CallVariables
from quayplan.formulation.domain import Domain, Domains
from quayplan.formulation.fixed import FixedCall
from quayplan.formulation.free import OWNER, FreeCall
from quayplan.formulation.stage import StageVariables
from quayplan.formulation.stand_in import AbsentCall
from quayplan.milp import Expression, Linear, Model, total
from quayplan.milp.expression import Constraint


class _WatchedModel(Model):
    """Lets a time limit or Ctrl-C break off the building, whichever plugin is writing."""

    def __init__(self, watch: Callable[[], None]) -> None:
        super().__init__()
        self._watch, self._added = watch, 0

    def add(self, constraint: Constraint | bool | np.bool_, name: str = "") -> None:
        self._added += 1
        if self._added % 256 == 0:
            self._watch()
        super().add(constraint, name)


class Formulation:
    """The model, with the variables of each call that `domains` holds."""

    def __init__(self, choices: Choices, watch: Callable[[], None] = lambda: None) -> None:
        self.choices, self.instance = choices, choices.instance
        self.model: Model = _WatchedModel(watch)
        self.stages: tuple[StageVariables, ...] = ()
        self.free: dict[tuple[int, int], FreeCall] = {}
        self.priced = True
        """False if only feasibility is asked, so that rows for costs can be left out."""

    def add_calls(self, domains: Domains, last_releases: Mapping[int, int]) -> None:
        """Make the variables. `last_releases` limits, by vessel, the buffers that may be chosen."""
        calls: list[list[CallVariables]] = [[] for _ in self.instance.stages]
        with self.model.written_by(OWNER):
            for key, domain in sorted(domains.items()):
                calls[key[0]].append(self._call(key, domain))
            for vessel, last_release in last_releases.items():
                self.free[0, vessel].add_buffer(last_release)
        self.set_calls(calls)
        for (stage, _), call in self.free.items():
            self.stages[stage].add_cost(call.own_cost())

    def set_calls(self, calls: Iterable[Sequence[CallVariables]]) -> None:
        self.stages = tuple(
            StageVariables(self.model, self.choices, index, stage)
            for index, stage in enumerate(calls)
        )

    def positive_part(self, value: Linear, name: str = "") -> Linear:
        """At least `max(0, value)`, and equal to it wherever a cost presses it down."""
        least, most = self.model.bounds(value)
        if most <= 0 or least >= 0:
            return 0 if most <= 0 else value
        part = self.model.continuous(0, most, name)
        self.model.add(part >= value, name)
        return part

    def stage_costs(self) -> list[Expression]:
        """What each stage costs, recovery included, before its probability is applied."""
        return [total(amount for amount, _ in stage.costs) for stage in self.stages]

    @property
    def has_names(self) -> bool:
        return any(call.has_names for call in self.free.values())

    def encode(self, schedule: Schedule) -> Amounts:
        """A warm start. The columns that follow from the calls are left as NaN."""
        values = np.full(self.model.num_columns, np.nan)
        for (stage, vessel), call in self.free.items():
            for column, value in call.encode(schedule[stage][vessel]):
                values[column] = value
        return values

    def decode(self, values: Amounts) -> dict[tuple[int, int], Call]:
        """The calls that were to be decided, by stage and vessel."""
        return {key: call.decode(values) for key, call in self.free.items()}

    def _call(self, key: tuple[int, int], domain: Domain | Call) -> CallVariables:
        if isinstance(domain, Domain):
            self.free[key] = FreeCall(self.model, self.choices, key, domain)
            return self.free[key]
        return FixedCall(self.instance, *key, domain)

    @cached_property
    def whole_stages(self) -> tuple[StageVariables, ...]:
        """Every vessel in every stage: a rule that is only rows may count on finding them all."""
        views = []
        for index, stage in enumerate(self.stages):
            calls = [
                stage.by_vessel.get(vessel.id)
                or AbsentCall(self.instance, index, place, self.model)
                for place, vessel in enumerate(self.instance.vessels)
            ]
            views.append(StageVariables(self.model, self.choices, index, calls))
            views[-1].costs, views[-1].orders = stage.costs, stage.orders
        return tuple(views)
