"""What is decided: a call for each vessel in each stage, and what that costs."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Literal, TypeAlias

import attrs

from quayplan import fields, limits
from quayplan.errors import InputError

_FAR = int(limits.NUMBER)
_HUGE = 1e30
IMPORTED = "import"
"""The method of a plan that was read from an outside solver's solution."""


@attrs.frozen(kw_only=True)
class Call:
    """One vessel's stay in one stage. Values that break a rule are for the checker to name."""

    position: int = fields.whole(-_FAR)
    start: int = fields.whole(-_FAR)
    cranes: tuple[int, ...] = fields.wholes(-_FAR)
    first_crane: tuple[int, ...] | None = fields.wholes(-_FAR, default=None)
    leave: int | None = fields.whole(-_FAR, default=None)
    """Set only if the vessel waits alongside after its work."""
    buffer_end: int | None = fields.whole(-_FAR, default=None)
    buffer_cranes: tuple[int, ...] | None = fields.wholes(-_FAR, default=None)

    @property
    def end(self) -> int:
        """The end of the work."""
        return self.start + len(self.cranes)

    @property
    def gangs(self) -> tuple[int, ...]:
        """`cranes`, without the steps in which it lies idle."""
        return tuple(filter(None, self.cranes))

    @property
    def departure(self) -> int:
        """`leave` where the vessel waits alongside, else `end`."""
        return self.end if self.leave is None else self.leave

    @property
    def release(self) -> int:
        """When its sections are free again: `buffer_end` where there is one, else `departure`."""
        return self.departure if self.buffer_end is None else self.buffer_end

    @property
    def slot(self) -> tuple[int, int, int]:
        """What a ship is told: its position, start and departure."""
        return self.position, self.start, self.departure

    def same_work(self, other: "Call") -> bool:
        """Whether the two differ at most in their buffers and the names of their cranes."""
        return self.slot == other.slot and self.cranes == other.cranes

    def without_buffer(self) -> "Call":
        if self.buffer_end is None and self.buffer_cranes is None:
            return self
        return attrs.evolve(self, buffer_end=None, buffer_cranes=None)

    def until(self, step: int) -> "Call":
        """Its work before this step."""
        steps = max(step - self.start, 0)
        names = self.first_crane and self.first_crane[:steps]
        return Call(
            position=self.position, start=self.start, cranes=self.cranes[:steps], first_crane=names
        )

    def since(self, step: int) -> "Call":
        """What is left of it at this step, without its buffer."""
        steps = max(step - self.start, 0)
        return Call(
            position=self.position,
            start=self.start + steps,
            cranes=self.cranes[steps:],
            first_crane=self.first_crane and self.first_crane[steps:],
            leave=self.leave,
        )

    def cranes_at(self, step: int) -> int:
        return _at(self.cranes, step - self.start)

    def buffer_cranes_at(self, step: int) -> int:
        return _at(self.buffer_cranes or (), step - self.start)


def _at(counts: tuple[int, ...], offset: int) -> int:
    return counts[offset] if 0 <= offset < len(counts) else 0


Schedule: TypeAlias = Sequence[Sequence[Call]]
"""Calls by stage and vessel, in the order of `Instance.stages` and `Instance.vessels`."""


Draft: TypeAlias = Sequence[Sequence[Call | None]]
"""A schedule in which calls may be missing."""


@attrs.frozen(kw_only=True)
class Cost:
    """The expected total, and its three parts."""

    total: float = fields.number(-_HUGE, _HUGE)
    baseline: float = fields.number(-_HUGE, _HUGE)
    recovery: float = fields.number(-_HUGE, _HUGE)
    scenarios: float = fields.number(-_HUGE, _HUGE)


@attrs.frozen(kw_only=True)
class ObjectiveValue:
    """The chosen objective's own value, and a proven lower bound on it."""

    name: str = fields.text()
    value: float = fields.number(-_HUGE, _HUGE)
    bound: float | None = fields.number(-_HUGE, _HUGE, default=None)


@attrs.frozen(kw_only=True)
class Expected:
    """What was known of a vessel."""

    arrival: int = fields.whole(-_FAR)
    due: int = fields.whole(-_FAR)
    workload: float = fields.number()
    """All of it, also what was done."""
    limits: str = fields.text(default="")
    """A digest of its other fields."""
    length: int | None = fields.whole(1, default=None)


@attrs.frozen(kw_only=True)
class Basis:
    """What a plan's steps and sections stand for, and what it took each vessel to be."""

    start: datetime | None = fields.checked(fields.as_moment, None)
    step_minutes: int = fields.whole(1)
    section_metres: float | None = fields.number(above=True, default=None)
    rules: tuple[str, ...] = attrs.field(default=(), converter=fields.names)
    """A digest of the terminal, and of each entry of the rules."""
    vessels: Mapping[str, Expected] = fields.table()


@attrs.frozen(kw_only=True)
class RunRecord:
    """How a plan came about. It holds no times, so a run that is repeated saves the same file."""

    method: str = fields.text()
    """The one that was chosen."""
    found_by: str = fields.text(default="")
    """The part of it that made this plan."""
    proved_by: str | None = fields.text(default=None)
    """What gave the bound, if there is one."""
    seed: int = fields.whole(0, 2**63 - 1)
    solver: str = fields.text()
    solver_calls: int = fields.whole()


def _status(value: object) -> object:
    if value not in ("optimal", "feasible"):
        raise InputError(f'must be "optimal" or "feasible", not {fields.shown(value)}')
    return value


@attrs.frozen(kw_only=True)
class Plan:
    """The baseline's calls and each scenario's, by vessel, with their cost."""

    status: Literal["optimal", "feasible"] = fields.checked(_status, "feasible")
    cost: Cost
    cost_by_rule: Mapping[str, float] = fields.table(sparse=True, of=fields.as_number, eq=False)
    """Each plugin's part of `cost.total`, by its name. Plans of early releases lack it."""
    cost_by_label: Mapping[str, Mapping[str, float]] = fields.table(
        sparse=True, of=partial(fields.frozen, of=fields.as_number), eq=False
    )
    """For each plugin that labels any of its costs, the part of each label."""
    unpriced: bool = attrs.field(default=False, metadata={"sparse": True})
    """Whether `cost` and `service_level` are not those of its calls, as in an old re-plan."""
    bound: float | None = fields.number(-_HUGE, _HUGE, default=None)
    """A proven lower bound on `cost.total`."""
    service_level: float = fields.number(-_HUGE, _HUGE)
    objective: ObjectiveValue | None = None
    run: RunRecord | None = attrs.field(default=None, eq=False)
    left_out: tuple[str, ...] = attrs.field(
        default=(), converter=fields.names, metadata={"sparse": True}
    )
    """The vessels that have no call, since there was no room for them."""
    baseline: Mapping[str, Call] = attrs.field(converter=fields.frozen, hash=False)
    scenarios: Mapping[str, Mapping[str, Call]] = fields.table(of=fields.frozen)
    basis: Basis | None = attrs.field(default=None, eq=False, repr=False)
    """By this it is compared with a plan of another day. Plans of early releases lack it."""

    def needed_until(self, vessel: str) -> int:
        """The end of the part of a baseline call's buffer that some scenario uses."""
        stages = (self.baseline, *self.scenarios.values())
        return min(max(calls[vessel].departure for calls in stages), self.baseline[vessel].release)

    def cost_items(self) -> list[tuple[str, str, float]]:
        """Each rule and label with its cost. They sum to the total; a rule's rest has no label."""
        items = []
        for rule, amount in self.cost_by_rule.items():
            labels = self.cost_by_label.get(rule, {})
            items += [(rule, label, part) for label, part in labels.items()]
            if abs(rest := round(amount - sum(labels.values()), 9)) > 1e-6 or not labels:
                items.append((rule, "", rest))
        return items

    @property
    def gap(self) -> float | None:
        """How far the total can be above the best possible, as a share of the total."""
        return None if self.bound is None else relative_gap(self.cost.total, self.bound)


@attrs.frozen(kw_only=True)
class Front:
    """Plans by rising service level and cost, none of them dominated."""

    plans: tuple[Plan, ...]
    exact: bool
    """Whether every point is proven optimal, and none is missing."""
    reason: str = attrs.field(default="", eq=False)
    """Why there are no plans."""
    warnings: tuple[str, ...] = attrs.field(default=(), eq=False)


def relative_gap(value: float, bound: float) -> float:
    return max(0.0, value - bound) / max(abs(value), 1e-9)
