"""Builds the neutral model of a problem, or of a part of it, and reads plans in and out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import pairwise
from math import inf
from typing import Literal

import numpy as np

from quayplan.domain.choices import Amounts, Choices
from quayplan.domain.past import whole_choices, whole_instance
from quayplan.domain.plan import Call, Schedule
from quayplan.formulation.call import CallVariables
from quayplan.formulation.domain import Domain, Domains
from quayplan.formulation.fixed import AbsentCall, FixedCall
from quayplan.formulation.free import OWNER, FreeCall
from quayplan.formulation.past import PastCall, WatchedModel
from quayplan.formulation.stage import StageVariables
from quayplan.milp import Expression, Linear, total
from quayplan.milp.program import TOLERANCE


class Formulation:
    """The model, with the variables of each call that `domains` holds."""

    def __init__(self, choices: Choices, watch: Callable[[], None] = lambda: None) -> None:
        self.choices, self.instance = choices, choices.instance
        self.model = WatchedModel(watch)
        self.stages: tuple[StageVariables, ...] = ()
        self.free: dict[tuple[int, int], FreeCall] = {}
        self.priced = True
        """False if only feasibility is asked, so that rows for costs can be left out."""
        self.facts: Literal["plain", "marked", "named"] = "marked"
        """How rows get what has happened. Only if it is marked are rows about it alone left out."""
        self._shared_marks: dict[bool, int] = {}
        self._views: dict[tuple[int, ...], tuple[StageVariables, ...]] = {}

    def add_calls(self, domains: Domains, last_releases: Mapping[int, int]) -> None:
        """Make the variables. `last_releases` limits, by vessel, the buffers that may be chosen."""
        calls: list[list[CallVariables]] = [[] for _ in self.instance.stages]
        with self.model.written_by(OWNER):
            for key, domain in sorted(domains.items()):
                if isinstance(domain, Domain):
                    self.free[key] = FreeCall(self.model, self.choices, key, domain)
                    calls[key[0]].append(self.free[key])
                else:
                    calls[key[0]].append(FixedCall(self.instance, *key, domain))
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

    def set_decided(
        self, schedule: Schedule, stand_in: Callable[[FixedCall], FixedCall] = lambda call: call
    ) -> None:
        self.set_calls(
            [stand_in(FixedCall(self.instance, stage, *item)) for item in enumerate(calls)]
            for stage, calls in enumerate(schedule)
        )

    def positive_part(self, value: Linear, name: str = "") -> Linear:
        """At least `max(0, value)`, and equal to it wherever a cost presses it down."""
        least, most = self.model.bounds(value)
        if most <= 0 or least >= 0:
            return 0 if most <= 0 else value
        part = self.model.continuous(0, most, name)
        self.model.add(part >= value, name)
        return part

    def exceeds(self, value: Linear, level: float, name: str = "") -> Linear:
        """1 if `value > level`, and else 0 wherever a cost presses it down: a step in a cost."""
        least, most = self.model.bounds(value)
        if most <= level + TOLERANCE or least > level + TOLERANCE:
            return int(most > level + TOLERANCE)
        step = self.model.binary(name)
        if most < inf:
            self.model.add(value <= level + (most - level) * step, name)
        elif not self._has_absent_calls:
            raise ValueError("exceeds needs a value with an upper bound; bound its variables")
        return step

    def convex(
        self, value: Linear, points: Iterable[tuple[float, float]], name: str = ""
    ) -> Linear:
        """The cost that runs straight from each point `(value, cost)` to the next.

        Beyond the ends it goes on at the last slope, or stays level where that would fall. Like
        `positive_part`, it is exact wherever it is charged.
        """
        points = sorted(points)
        if len(points) < 2 or len(dict(points)) < len(points):
            raise ValueError("convex needs two or more points (value, cost), each at another value")
        lines = [(x, y, (v - y) / (u - x)) for (x, y), (u, v) in pairwise(points)]
        for (_, _, before), (x, _, after) in pairwise(lines):
            if after < before - 1e-9 * abs(before):
                raise ValueError(
                    f"the cost is not convex, since its slope falls at {x:g}; "
                    "for a step, charge an amount times formulation.exceeds(value, level)"
                )
        floor, ends = min(y for _, y in points), self.model.bounds(value)
        most = max([floor, *(y + m * (end - x) for x, y, m in lines if m for end in ends)])
        if ends[0] == ends[1] or most == floor:
            return most
        cost = self.model.continuous(floor, most, name)
        for x, y, slope in lines:
            self.model.add(cost >= y + slope * (value - x), name)
        return cost

    def stage_costs(self) -> list[Expression]:
        """What each stage costs, recovery included, before its probability is applied."""
        return [total(amount for amount, *_ in stage.costs) for stage in self.stages]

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

    def whole_stages(self, rule: str = "") -> tuple[StageVariables, ...]:
        """Every vessel in every stage: a rule that is only rows may count on finding them all.

        The ships that are excused from the rule have no future in them.
        """
        excused = tuple(n for n, ship in enumerate(self.instance.vessels) if rule in ship.excused)
        if excused not in self._views:
            self._views[excused] = self._whole_stages(excused)
        return self._views[excused]

    def _whole_stages(self, excused: Sequence[int]) -> tuple[StageVariables, ...]:
        views = []
        for index, stage in enumerate(self.stages):
            calls: list[CallVariables] = [
                stage.by_vessel.get(vessel.id)
                or AbsentCall(self.instance, index, place, self.model)
                for place, vessel in enumerate(self.instance.vessels)
            ]
            if self.choices.now or self.choices.begun or self.instance.sailed:
                calls = list(self._with_past(index, calls, excused))
            views.append(StageVariables(self.model, self.whole_choices, index, calls))
            views[-1].costs, views[-1].orders = stage.costs, stage.orders
        return tuple(views)

    @cached_property
    def whole_choices(self) -> Choices:
        """Those of the instance that `whole_stages` shows, which has the sailed ships too."""
        return whole_choices(self.choices, whole_instance(self.instance))

    @property
    def _has_absent_calls(self) -> bool:
        """Such a call has no limits, and the model is a relaxation anyway."""
        return any(len(stage.calls) < len(self.instance.vessels) for stage in self.stages)

    def _with_past(
        self, stage: int, calls: list[CallVariables], excused: Sequence[int]
    ) -> Iterator[CallVariables]:
        whole, now = self.whole_choices.instance, self.choices.now
        past = partial(PastCall, whole, now=now, fact=self._fact, planned=self.model.planned)
        for vessel, call in enumerate(calls):
            begun = whole.vessels[vessel].berthed
            if begun is None and (not now or self.facts == "plain"):
                yield call
            else:
                yield past((stage, vessel), begun, None if vessel in excused else call)
        for vessel, gone in enumerate(self.instance.sailed, len(calls)):
            yield past((stage, vessel), gone.call, None, over=True)

    def _fact(self, value: Linear, call: CallVariables, step: int | None) -> Linear:
        if self.facts == "plain" or isinstance(value, Expression):
            return value
        model, bygone = self.model, step is not None and 0 <= step < self.choices.now
        own = self.facts == "named" and value
        if own or (column := self._shared_marks.get(bygone)) is None:
            column = model.continuous(0, 0).index
            model.marks[column] = (call, step) if own else None
            model.bygone.update([column] if bygone else ())
            if not own:
                self._shared_marks[bygone] = column
        return Expression({column: 0.0}, value)
