"""A call that is decided already."""

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call
from quayplan.formulation.call import CallVariables
from quayplan.milp import Linear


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
