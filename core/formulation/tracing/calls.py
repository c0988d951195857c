"""A call whose every value is a column of its own, with no rows to tie them together."""

from enum import IntEnum
from typing import NamedTuple

from quayplan.domain.choices import Choices
from quayplan.formulation.call import CallVariables
from quayplan.milp import Linear, Model, Variable


class Value(IntEnum):
    """What a column stands for. Those from `AT_POSITION` on take a position or a step."""

    ONE = 0
    POSITION = 1
    DEVIATION = 2
    START = 3
    END = 4
    LEAVE = 5
    BUFFER_END = 6
    AT_POSITION = 7
    STARTS_AT = 8
    LEAVES_AT = 9
    STARTED_BY = 10
    ENDED_BY = 11
    LEFT_BY = 12
    RELEASED_BY = 13
    WORKING = 14
    AT_BERTH = 15
    HOLDS = 16
    CRANES = 17
    GANG = 18
    BUFFER_CRANES = 19
    FIRST_CRANE = 20


class Columns(NamedTuple):
    """A run of columns: one value of one call, for each of some steps or positions."""

    first: int
    keys: range
    call: int
    """The stage times the number of vessels, plus the vessel."""
    value: Value
    size: int


def possible_steps(choices: Choices, stage: int, vessel: int) -> range:
    first = min(int(choices.earliest_start[stage, vessel]), choices.sizes["step"])
    last = min(int(choices.latest_end[stage, vessel]), choices.sizes["step"])
    return range(first, max(last, first + 1))


class SymbolicCall(CallVariables):
    def __init__(
        self, model: Model, choices: Choices, key: tuple[int, int], columns: list[Columns]
    ) -> None:
        super().__init__(choices.instance, *key)
        self._model, self._columns = model, columns
        self._number = key[0] * choices.sizes["vessel"] + key[1]
        self._cranes, self._offsets = choices.sizes["crane"], dict[tuple[Value, int], int]()
        total_steps, positions = choices.sizes["step"], choices.positions(self.index).tolist()
        self.steps = possible_steps(choices, *key)
        self._smallest_gang = int(choices.smallest_gangs[self.index])
        first, last = self.steps.start, self.steps.stop
        self._buffered = self.stage.is_baseline and choices.buffers
        self.held_steps = range(first, max(last, total_steps)) if self._buffered else self.steps
        self._starts = range(first, max(min(int(choices.latest_start[key]) + 1, last), first + 1))
        self._leaves = range(first + 1, last + 1)
        self._releases = range(first + 1, self.held_steps.stop + 1)
        self._positions = range(positions[0], positions[-1] + 1) if positions else range(1)
        self.position = self._whole(Value.POSITION, self._positions)
        self.deviation = 0
        if (preferred := self.vessel.preferred_position) is not None:
            left, right = self._positions[0] - preferred, self._positions[-1] - preferred
            span = range(max(left, -right, 0), max(-left, right) + 1)
            self.deviation = self._whole(Value.DEVIATION, span, preferred)
        self.start = self._whole(Value.START, self._starts)
        self.end = self._whole(Value.END, self._leaves)
        self.leave = self.buffer_end = self._whole(Value.LEAVE, self._leaves)
        if self._buffered:
            self.buffer_end = self._whole(Value.BUFFER_END, self._releases)

    def _whole(self, value: Value, span: range, key: int = 0) -> Variable:
        variable = self._model.continuous(span.start, span.stop - 1)
        self._columns.append(Columns(variable.index, range(key, key + 1), self._number, value, 0))
        return variable

    def _at(self, value: Value, key: int, keys: range, most: int = 1, size: int = 0) -> Linear:
        if not keys.start <= key < keys.stop:
            return 0
        if (offset := self._offsets.get((value, size))) is None:
            first = int(self._model.add_variables(len(keys), 0, most)[0])
            self._columns.append(Columns(first, keys, self._number, value, size))
            offset = self._offsets[value, size] = first - keys.start
        return Variable(offset + key)

    def _by(self, value: Value, step: int, steps: range) -> Linear:
        return 1 if step >= steps.stop - 1 else self._at(value, step, steps)

    def started_by(self, step: int) -> Linear:
        return self._by(Value.STARTED_BY, step, self._starts)

    def ended_by(self, step: int) -> Linear:
        return self._by(Value.ENDED_BY, step, self._leaves)

    def left_by(self, step: int) -> Linear:
        return self._by(Value.LEFT_BY, step, self._leaves)

    def released_by(self, step: int) -> Linear:
        value = Value.RELEASED_BY if self._buffered else Value.LEFT_BY
        return self._by(value, step, self._releases)

    def starts_at(self, step: int) -> Linear:
        return self._at(Value.STARTS_AT, step, self._starts)

    def leaves_at(self, step: int) -> Linear:
        return self._at(Value.LEAVES_AT, step, self._leaves)

    def working(self, step: int) -> Linear:
        return self._at(Value.WORKING, step, self.steps)

    def at_berth(self, step: int) -> Linear:
        return self._at(Value.AT_BERTH, step, self.steps)

    def holds(self, step: int) -> Linear:
        return self._at(Value.HOLDS if self._buffered else Value.AT_BERTH, step, self.held_steps)

    def at_position(self, position: int) -> Linear:
        return self._at(Value.AT_POSITION, position, self._positions)

    def gang(self, step: int, size: int) -> Linear:
        if not self._smallest_gang <= size <= self.vessel.max_cranes:
            return 0
        return self._at(Value.GANG, step, self.steps, size=size)

    def cranes(self, step: int) -> Linear:
        return self._at(Value.CRANES, step, self.steps, self.vessel.max_cranes)

    def buffer_cranes(self, step: int) -> Linear:
        if not self._buffered:
            return 0
        return self._at(Value.BUFFER_CRANES, step, self.held_steps, self.vessel.min_cranes)

    def first_crane(self, step: int) -> Linear:
        return (
            self._at(Value.FIRST_CRANE, step, self.steps, self._cranes) if step in self.steps else 1
        )
