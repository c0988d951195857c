"""Draws linear rules over the documented values of calls, in the shapes that users write."""

from collections.abc import Callable, Sequence
from random import Random
from typing import Any

import attrs

from quayplan.extension.hooks import hookimpl
from quayplan.formulation import CallVariables, Formulation, StageVariables
from quayplan.milp import Linear, total

_WHOLE = ("position", "start", "end", "leave")
_BY_STEP = (
    *("started_by", "ended_by", "left_by", "starts_at", "leaves_at"),
    *("working", "at_berth", "cranes", "at_position", "gang"),
)
_BUFFERED = ("buffer_end", "released_by", "holds")


@attrs.frozen
class RandomRule:
    """A plugin whose rows follow from its seed. Unless `buffered`, they leave buffers alone."""

    seed: int
    buffered: bool = True
    chained: bool = False
    """Whether a stock is among its shapes for sure."""

    @hookimpl
    def add_rows(self, formulation: Formulation, stages: Sequence[StageVariables]) -> None:
        writer = _Writer(Random(self.seed), formulation, stages, self.buffered)
        shapes = writer.random.choices(_SHAPES, k=writer.random.randint(1, 3))
        for shape in [_Writer.stock, *shapes[2:]] if self.chained else shapes:
            shape(writer)


class _Writer:
    def __init__(
        self,
        random: Random,
        formulation: Formulation,
        stages: Sequence[StageVariables],
        buffered: bool,
    ) -> None:
        self.random, self.stages, self.buffered = random, stages, buffered
        self.model, self.positive_part = formulation.model, formulation.positive_part
        self.stage = random.choice(stages)

    def call(self) -> CallVariables:
        """Mostly one of the same stage."""
        stage = self.stage if self.random.random() < 0.8 else self.random.choice(self.stages)
        return self.random.choice(stage.calls)

    def value(self, call: CallVariables) -> Linear:
        name = self.random.choice(_WHOLE + _BY_STEP + _BUFFERED * self.buffered)
        value: Any = getattr(call, name)
        step, size = self.random.randint(-1, 6), self.random.randint(1, 2)
        if name in (*_WHOLE, "buffer_end"):
            return value  # type: ignore[no-any-return]
        return value(step, size) if name == "gang" else value(step)  # type: ignore[no-any-return]

    def sum(self) -> Linear:
        """Of one call's values, or of several calls'."""
        one, alone = self.call(), self.random.random() < 0.4
        return total(
            self.random.choice([-2, -1, -0.5, 1, 1, 1, 3])
            * self.value(one if alone else self.call())
            for _ in range(self.random.randint(1, 4))
        )

    def level(self) -> int:
        return self.random.randint(0, 4)

    def charge(self, amount: Linear) -> None:
        self.stage.add_cost(self.random.choice([1, 4, 15]) * amount)

    def limit(self) -> None:
        self.model.add(self.sum() <= self.level())

    def equality(self) -> None:
        name, one, two = self.random.choice(_WHOLE), self.call(), self.call()
        self.model.add(
            getattr(one, name) == getattr(two, name) + self.random.randint(0, 1) * (one is not two)
        )

    def capacity(self) -> None:
        names = self.random.sample(("cranes", "starts_at", "leaves_at", "at_berth"), 2)[
            : self.random.randint(1, 2)
        ]
        names += ["buffer_cranes"] * (self.buffered and "cranes" in names)
        limit = self.random.randint(1, 3)
        for steps in self.stage.moments()[self.level() :]:
            used = (getattr(c, n)(t) for c in self.stage.calls for n in names for t in steps)
            self.model.add(total(used) <= limit)

    def linear_cost(self) -> None:
        self.charge(self.sum() + self.call().deviation + 100)

    def hinge_cost(self) -> None:
        self.charge(self.positive_part(self.sum() - self.level()))

    def budget(self) -> None:
        self.model.add(total(self.positive_part(self.sum()) for _ in range(2)) <= self.level())

    def peak(self) -> None:
        make = self.random.choice([self.model.integer, self.model.continuous])
        peak = make(0, self.random.choice([2, 100]))
        for _ in range(3):
            self.model.add(peak >= self.sum())
        self.charge(peak)
        self.random.choice(self.stages).add_cost(peak)

    def either_or(self) -> None:
        ways = [self.model.binary() for _ in range(self.random.randint(2, 3))]
        for way in ways:
            self.model.add(self.sum() <= 100 * (1 - way))
        missed = self.model.binary() if self.random.random() < 0.5 else 0
        self.model.add(total(ways) + missed >= 1)
        self.charge(missed)

    def stock(self) -> None:
        """A chain through every step, in one of the ways in which a stock can be written."""
        random, model, steps = self.random, self.model, self.stage.steps
        form = random.choice(["rising", "falling", "balance", "flow", "ring"])
        name = random.choice(["cranes", "cranes", "at_berth", "starts_at"])
        make = random.choice([model.continuous, model.integer])
        kept = random.choice([1, 1, 0.5]) if form in ("rising", "falling") else 1
        room, drain = random.choice([1, 2, 4, 50]), random.randint(1, 2)
        sign = -1 if form == "falling" else random.choice([1, 1, -1]) if form != "rising" else 1
        lowest = -random.choice([3, 50]) if form == "balance" else 0
        low, high = sorted((sign * lowest, sign * room))
        levels = [make(low, high) for _ in steps]
        old: Linear = levels[-1] if form == "ring" else 0
        for step, new in zip(steps, levels, strict=True):
            inflow = total(getattr(call, name)(step) for call in self.stage.calls)
            outflow = make(0, drain) if form == "flow" else drain
            surplus = sign * (new - kept * old) - inflow + outflow
            model.add(surplus == 0 if form in ("balance", "flow") else surplus >= 0)
            old = new
        use = random.choice(["limit", "holding", "overflow"])
        for level in levels if use != "limit" else ():
            amount = sign * level - lowest
            self.stage.add_cost(
                3 * (amount if use == "holding" else self.positive_part(amount - 1))
            )

    def order(self) -> None:
        one, two = self.random.choice(self.stage.calls), self.random.choice(self.stage.calls)
        if one is not two:
            side = self.random.choice([self.stage.left_of, self.stage.apart])(one, two)
            if self.random.random() < 0.5:
                self.charge(1 - side)
            else:
                self.model.add(side >= 1)


_SHAPES: list[Callable[[_Writer], None]] = [
    *(_Writer.limit, _Writer.equality, _Writer.capacity, _Writer.linear_cost, _Writer.hinge_cost),
    *(_Writer.budget, _Writer.peak, _Writer.either_or, _Writer.order, _Writer.stock, _Writer.stock),
]
