"""What a rule may ask about one call."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

from quayplan.domain.instance import Instance, Stage, Vessel
from quayplan.errors import suggest
from quayplan.milp import Linear, total

_LATE = "formulation.positive_part(call.leave - call.vessel.expected_end)"
_MEANT = {
    **dict.fromkeys(("departure", "departs", "etd"), "call.leave"),
    **dict.fromkeys(("delay", "lateness", "late", "tardiness"), _LATE),
    **dict.fromkeys(("wait", "waiting"), "formulation.positive_part(call.start - call.arrival)"),
    **dict.fromkeys(("duration", "stay"), "call.leave - call.start"),
    "release": "call.buffer_end",
    "berth": "call.position",
    "cranes_at": "call.cranes(step)",
    "workload": "call.stage.workloads[call.index]",
}


class CallVariables(ABC):
    """One vessel in one stage.

    Every value is linear in the model's variables, or a plain number where it is known already.
    Any step may be asked for. The methods that ask a question give 1 for yes and 0 for no.
    """

    steps: range
    """The steps in which it may be at berth."""
    held_steps: range
    """The steps in which it may hold its sections, as `holds` has it."""
    position: Linear
    deviation: Linear
    """At least the distance from the preferred position."""
    start: Linear
    end: Linear
    """The end of the work."""
    leave: Linear
    """`end`, or later if it must wait alongside."""
    buffer_end: Linear
    """`leave`, or later in a baseline with buffers."""
    fixed: bool = False
    """Whether all its values are plain numbers."""

    def __init__(self, instance: Instance, stage: int, vessel: int) -> None:
        self.stage: Stage = instance.stages[stage]
        self.vessel: Vessel = instance.vessels[vessel]
        self.index = vessel
        """The vessel's place in `Instance.vessels`."""
        self.arrival: int = self.stage.arrivals[vessel]
        """In this stage."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            raise self._lacking(name)

    def _lacking(self, name: str) -> AttributeError:
        """The error for a value that a call does not have, with the way to write it."""
        if name in _MEANT:
            remedy = f"write {_MEANT[name]}"
        elif name.startswith("_") or "vessel" not in vars(self):
            remedy = "see the manual"
        elif name in self.vessel.extra:
            remedy = "take the hook's argument vessel_fields, and index it by call.index"
        elif hasattr(self.vessel, name):
            remedy = f"write call.vessel.{name}"
        else:
            known = {*vars(CallVariables), *CallVariables.__annotations__, "vessel", "arrival"}
            remedy = suggest(name, {n for n in known - {"fixed"} if n[0] != "_"})
        return AttributeError(f"a call has no value {name!r}; {remedy}")

    @cached_property
    def label(self) -> str:
        return f"{self.stage.id},{self.vessel.id}"

    @abstractmethod
    def started_by(self, step: int) -> Linear:
        """Is `start <= step`?"""

    @abstractmethod
    def ended_by(self, step: int) -> Linear:
        """Is `end <= step`?"""

    @abstractmethod
    def left_by(self, step: int) -> Linear:
        """Is `leave <= step`?"""

    @abstractmethod
    def released_by(self, step: int) -> Linear:
        """Is `buffer_end <= step`?"""

    @abstractmethod
    def at_position(self, position: int) -> Linear:
        """Is its left edge here?"""

    @abstractmethod
    def gang(self, step: int, size: int) -> Linear:
        """Do exactly `size` cranes work it in this step? `size` is 1 or more."""

    @abstractmethod
    def cranes(self, step: int) -> Linear:
        """How many cranes work it."""

    @abstractmethod
    def buffer_cranes(self, step: int) -> Linear:
        """How many buffer cranes it holds."""

    @abstractmethod
    def first_crane(self, step: int) -> Linear:
        """The number of its leftmost crane, while it is worked. Asking puts names in the model."""

    def starts_at(self, step: int) -> Linear:
        """Is `start == step`?"""
        return self.started_by(step) - self.started_by(step - 1)

    def leaves_at(self, step: int) -> Linear:
        """Is `leave == step`?"""
        return self.left_by(step) - self.left_by(step - 1)

    def working(self, step: int) -> Linear:
        """Is `start <= step < end`?"""
        return self.started_by(step) - self.ended_by(step)

    def worked(self, step: int) -> Linear:
        """Has it any cranes? This is `working`, but for the steps in which it lies idle."""
        return total(self.gang(step, size) for size in range(1, self.vessel.max_cranes + 1))

    def at_berth(self, step: int) -> Linear:
        """Is `start <= step < leave`?"""
        return self.started_by(step) - self.left_by(step)

    def holds(self, step: int) -> Linear:
        """Is `start <= step < buffer_end`?"""
        return self.started_by(step) - self.released_by(step)
