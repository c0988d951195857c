"""A call that is decided already, and what stands in for a decided or absent one before a rule."""

from collections.abc import Callable
from functools import cache, partial
from math import inf
from typing import Any

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call
from quayplan.formulation.call import CallVariables
from quayplan.milp import Linear, Model


class FixedCall(CallVariables):
    fixed = True

    def __init__(self, instance: Instance, stage: int, vessel: int, call: Call) -> None:
        super().__init__(instance, stage, vessel)
        self.call = call
        self.position, self.deviation = call.position, self.vessel.deviation(call.position)
        self.start = self._start = call.start
        self.end = self._end = call.end
        self.leave = self._leave = call.departure
        self.buffer_end = self._release = call.release
        self.steps = range(call.start, call.departure)
        self.held_steps = range(call.start, call.release)

    def lasting(self, start: int, end: int) -> None:
        """Answer the questions by step as if it lay at the quay from `start` to `end`."""
        self._start, self._end, self._leave, self._release = start, end, end, end

    def started_by(self, step: int) -> Linear:
        return 1 if self._start <= step else 0

    def ended_by(self, step: int) -> Linear:
        return 1 if self._end <= step else 0

    def left_by(self, step: int) -> Linear:
        return 1 if self._leave <= step else 0

    def released_by(self, step: int) -> Linear:
        return 1 if self._release <= step else 0

    def starts_at(self, step: int) -> Linear:
        return 1 if self._start == step else 0

    def leaves_at(self, step: int) -> Linear:
        return 1 if self._leave == step else 0

    def at_position(self, position: int) -> Linear:
        return int(self.call.position == position)

    def gang(self, step: int, size: int) -> Linear:
        return int(self.call.cranes_at(step) == size > 0)

    def cranes(self, step: int) -> Linear:
        return self.call.cranes_at(step) if self._start <= step < self._end else 0

    def buffer_cranes(self, step: int) -> Linear:
        return self.call.buffer_cranes_at(step)

    def first_crane(self, step: int) -> Linear:
        names, offset = self.call.first_crane or (), step - self.call.start
        return names[offset] if 0 <= offset < len(names) else 1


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

    def ask(name: str, *arguments: int, **named: int) -> Linear:
        if named:
            arguments += tuple(named[key] for key in ("step", "position", "size") if key in named)
        return value(name, arguments)

    for name in _SCALARS:
        setattr(call, name, value(name, ()))
    for name in _QUESTIONS + _COUNTS:
        setattr(call, name, partial(ask, name))


Origin = tuple[CallVariables, int | None]
"""The call, and the step if any, that a pinned variable speaks of."""


class WatchedCall(FixedCall):
    """A decided call of plain numbers. It notes in `read` which fields of the call were used.

    Its start, end and leave always count as used.
    """

    fixed = False

    def __init__(self, known: FixedCall, read: set[str]) -> None:
        self._known, self._read = known, read
        unwatched = {name: value for name, value in vars(known).items() if name not in _FIELDS}
        vars(self).update(unwatched)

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
            origins[variable.index] = self, arguments[0] if name in BY_STEP else None
            return variable

        route_values(self, value)


class AbsentCall(FixedCall):
    """A call that is left out. It may take any values, so the model stays a relaxation."""

    fixed = False

    def __init__(self, instance: Instance, stage: int, vessel: int, model: Model) -> None:
        super().__init__(instance, stage, vessel, Call(position=0, start=0, cranes=()))
        total_steps, terminal = instance.horizon.total_steps, instance.terminal
        self.steps = self.held_steps = range(total_steps)
        highest = {
            **dict.fromkeys(_SCALARS, total_steps),
            **dict.fromkeys(_QUESTIONS, 1),
            "position": terminal.sections,
            "deviation": inf,
            "cranes": self.vessel.max_cranes,
            "buffer_cranes": self.vessel.min_cranes,
            "first_crane": terminal.cranes + 1,
        }

        @cache
        def value(name: str, arguments: tuple[int, ...]) -> Linear:
            return model.continuous(0, highest[name])

        route_values(self, value)
