"""Calls that stand in for decided or absent ones, before a rule that is known only by its rows."""

from collections.abc import Callable
from math import inf
from typing import Any

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call
from quayplan.formulation.call import CallVariables
from quayplan.formulation.fixed import FixedCall
from quayplan.milp import Linear, Model, Variable

_SCALARS = ("position", "deviation", "start", "end", "leave", "buffer_end")
_QUESTIONS = (
    *("started_by", "ended_by", "left_by", "released_by", "starts_at", "leaves_at"),
    *("working", "at_berth", "holds", "gang", "at_position"),
)
_COUNTS = ("cranes", "buffer_cranes", "first_crane")
BY_STEP = frozenset(_QUESTIONS + _COUNTS) - {"at_position"}
_FIELDS = dict.fromkeys(("position", "deviation"), "position")
_FIELDS |= dict.fromkeys(("buffer_end", "held_steps", "_release"), "release")


def route_values(call: CallVariables, value: Callable[[str, tuple[int, ...]], Linear]) -> None:
    """Route every documented value of `call` through `value(name, arguments)`."""

    def asker(name: str) -> Callable[..., Linear]:
        return lambda *arguments, **named: value(name, _in_order(arguments, named))

    for name in _SCALARS:
        setattr(call, name, value(name, ()))
    for name in _QUESTIONS + _COUNTS:
        setattr(call, name, asker(name))


def _in_order(arguments: tuple[int, ...], named: dict[str, int]) -> tuple[int, ...]:
    if not named:
        return arguments
    return (*arguments, *(named[key] for key in ("step", "position", "size") if key in named))


Origin = tuple[CallVariables, int | None]
"""The call, and the step if any, that a pinned variable speaks of."""


class WatchedCall(FixedCall):
    """A decided call of plain numbers. It notes in `read` which fields of the call were used.

    Its start, end and leave always count as used.
    """

    fixed = False

    def __init__(self, known: FixedCall, read: set[str]) -> None:
        self._known, self._read = known, read
        vars(self).update(
            {name: value for name, value in vars(known).items() if name not in _FIELDS}
        )

    def __getattr__(self, name: str) -> Any:
        if name not in _FIELDS:
            raise self._lacking(name)
        self._read.add(_FIELDS[name])
        return getattr(self._known, name)

    def at_position(self, position: int) -> Linear:
        return int(bool(self.position == position))

    def cranes(self, step: int) -> Linear:
        self._read.add("cranes")
        return super().cranes(step)

    def gang(self, step: int, size: int) -> Linear:
        self._read.add("cranes")
        return super().gang(step, size)

    def buffer_cranes(self, step: int) -> Linear:
        self._read.add("buffer_cranes")
        return self.call.buffer_cranes_at(step)

    def first_crane(self, step: int) -> Linear:
        self._read.add("first_crane")
        return super().first_crane(step)


class PinnedCall(FixedCall):
    """A decided call whose values are pinned variables, so a broken row shows whom it concerns."""

    fixed = False

    def __init__(
        self, known: FixedCall, model: Model, origins: dict[int, Origin], zeros: bool
    ) -> None:
        vars(self).update(vars(known))

        def value(name: str, arguments: tuple[int, ...]) -> Linear:
            amount: Any = getattr(known, name)(*arguments) if arguments else getattr(known, name)
            if amount == 0 and arguments and not zeros:
                return 0
            variable = model.continuous(amount, amount)
            origins[variable.index] = (
                self,
                arguments[0] if arguments and name != "at_position" else None,
            )
            return variable

        route_values(self, value)


class AbsentCall(FixedCall):
    """A call that is left out. It may take any values, so the model stays a relaxation."""

    fixed = False

    def __init__(self, instance: Instance, stage: int, vessel: int, model: Model) -> None:
        super().__init__(instance, stage, vessel, Call(position=0, start=0, cranes=()))
        total_steps, terminal = instance.horizon.total_steps, instance.terminal
        self.steps = self.held_steps = range(total_steps)
        highest: dict[str, float] = dict.fromkeys(_SCALARS, total_steps) | dict.fromkeys(
            _QUESTIONS, 1
        )
        highest |= {
            "position": terminal.sections,
            "deviation": inf,
            "first_crane": terminal.cranes + 1,
        }
        highest |= {"cranes": self.vessel.max_cranes, "buffer_cranes": self.vessel.min_cranes}
        made: dict[tuple[str, tuple[int, ...]], Variable] = {}

        def value(name: str, arguments: tuple[int, ...]) -> Linear:
            if (name, arguments) not in made:
                made[name, arguments] = model.continuous(0, highest[name])
            return made[name, arguments]

        route_values(self, value)
