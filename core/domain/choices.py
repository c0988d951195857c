"""Rules as data: what each vessel may do, and at what price.

Each rule fills in a fresh `Choices`, and these are merged so that the strictest limit holds and
prices add up. Vessels and stages are numbered as in the instance; cranes here count from 0.
"""

import operator
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call
from quayplan.domain.shortage import Lying, share_cranes

T = TypeVar("T")
Flags = NDArray[np.bool_]
Counts = NDArray[np.int64]
Amounts = NDArray[np.float64]

UNLIMITED = 2**30


class Field(Generic[T]):
    """One kind of data. It is made on first use, so a rule's unused fields cost nothing."""

    def __init__(
        self, axes: str, blank: Any, merge: Callable[[Any, Any], Any], rows: str = ""
    ) -> None:
        self.axes, self.blank, self.merge = axes.split(), blank, merge
        self.rows = rows.split()
        """The kinds of rows needed to enforce it, besides the variables' own."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, choices: None, owner: type) -> "Field[T]": ...
    @overload
    def __get__(self, choices: "Choices", owner: type) -> T: ...
    def __get__(self, choices: "Choices | None", owner: type) -> Any:
        if choices is None:
            return self
        if self.name not in choices.given:
            shape = [choices.sizes[axis] for axis in self.axes]
            value = np.full(shape, self.blank) if shape else type(self.blank)(self.blank)
            choices.given[self.name] = value
        return choices.given[self.name]

    def __set__(self, choices: "Choices", value: T) -> None:
        if self.axes:
            getattr(choices, self.name)[...] = value
        else:
            choices.given[self.name] = value


class Choices:
    """The limits and prices of one rule, or of all. Tables without a stage hold in every stage."""

    # What has happened, whatever the other fields say.
    now: Field[int] = Field("", 0, max, "history")
    begun: Field[dict[int, int]] = Field("", {}, lambda old, new: old | new, "history")
    """The position of each vessel that is alongside."""

    # When a vessel may come and go.
    earliest_start: Field[Counts] = Field("stage vessel", 0, np.maximum)
    latest_start: Field[Counts] = Field("stage vessel", UNLIMITED, np.minimum)
    latest_end: Field[Counts] = Field("stage vessel", UNLIMITED, np.minimum)
    max_delay: Field[Counts] = Field("vessel", UNLIMITED, np.minimum)
    may_start: Field[Flags] = Field("vessel step", True, np.logical_and)
    may_leave: Field[Flags] = Field("vessel instant", True, np.logical_and)
    precedence: Field[list[tuple[int, int, int]]] = Field("", [], operator.add, "precedence")

    # Where it may lie.
    may_berth: Field[Flags] = Field("vessel section", True, np.logical_and)
    exclusive: Field[bool] = Field("", False, operator.or_, "exclusive")
    closed: Field[Flags] = Field("step section", False, np.logical_or, "closed")
    gap: Field[int] = Field("", 0, max, "gap")
    cyclic: Field[bool] = Field("", False, operator.or_, "cyclic")
    buffers: Field[bool] = Field("", False, operator.or_, "buffers")

    # Its work, and the cranes that do it.
    workload: Field[Amounts] = Field("stage vessel", 0.0, np.maximum, "workload")
    work_factor: Field[Amounts] = Field("vessel section", 1.0, np.multiply, "workload")
    handling: Field[Counts] = Field("stage vessel gang", 0, np.maximum)
    gangs: Field[Counts] = Field("vessel step", 0, np.maximum)
    min_gang_steps: Field[int] = Field("", 0, max, "gang_runs")
    crane_limit: Field[Counts] = Field("step", UNLIMITED, np.minimum, "crane_limit")
    named: Field[bool] = Field("", False, operator.or_, "named")
    crane_out: Field[Flags] = Field("step crane", False, np.logical_or, "crane_limit named")
    reach: Field[Flags] = Field("crane section", True, np.logical_and, "named")
    may_use: Field[Flags] = Field("vessel crane", True, np.logical_and, "named")
    first_cranes: Field[Counts] = Field("vessel step", 0, np.maximum, "named")
    """Where `gangs` settles a count, this may settle the first crane's number, counted from 1."""
    steady: Field[Flags] = Field("vessel", False, np.logical_or, "named")

    # The time alongside in which it is not worked, or worked more slowly.
    before_work: Field[Counts] = Field("vessel", 0, np.maximum)
    after_work: Field[Counts] = Field("vessel", 0, np.maximum)
    pace: Field[Amounts] = Field("vessel step", 1.0, np.multiply)
    """The share of a step's work that counts. At 0 the vessel has no cranes, and may stay."""
    longest_bay: Field[Amounts] = Field("vessel", 0.0, np.maximum)
    """The least time that its work takes, in steps at full pace."""
    pilotage: Field[Amounts] = Field("vessel", 0.0, np.maximum)
    """The steps from the pilot station to the berth. It binds nothing, and is only shown."""

    # What a call costs.
    waiting_rate: Field[Amounts] = Field("vessel", 0.0, np.add)
    lateness_rate: Field[Amounts] = Field("vessel", 0.0, np.add)
    earliness_rate: Field[Amounts] = Field("vessel", 0.0, np.add)
    start_cost: Field[Amounts] = Field("vessel step", 0.0, np.add)
    leave_cost: Field[Amounts] = Field("vessel instant", 0.0, np.add)
    position_cost: Field[Amounts] = Field("vessel section", 0.0, np.add)
    baseline_start_cost: Field[Amounts] = Field("vessel step", 0.0, np.add)
    baseline_leave_cost: Field[Amounts] = Field("vessel instant", 0.0, np.add)
    baseline_position_cost: Field[Amounts] = Field("vessel section", 0.0, np.add)
    crane_cost: Field[float] = Field("", 0.0, operator.add)
    gang_change_cost: Field[float] = Field("", 0.0, operator.add, "gang_runs")

    # What it costs to depart from the baseline.
    announced: Field[dict[int, Call]] = Field("", {}, operator.or_)
    """The calls that people have seen. Where one stays, so do its cranes' names if they can."""
    recovery_rate: Field[Amounts] = Field("vessel", 0.0, np.add, "recovery")
    setup_cost: Field[float] = Field("", 0.0, operator.add, "recovery")
    move_cost: Field[Amounts] = Field("vessel", 0.0, np.add, "recovery")
    move_rate: Field[Amounts] = Field("vessel", 0.0, np.add, "recovery")

    __slots__ = ("__dict__", "given", "instance", "sizes")

    def __init__(self, instance: Instance) -> None:
        steps = instance.horizon.total_steps
        self.instance = instance
        self.given: dict[str, Any] = {}
        self.sizes = {
            "stage": len(instance.stages),
            "vessel": len(instance.vessels),
            "step": steps,
            "instant": steps + 1,
            "section": instance.terminal.sections,
            "crane": instance.terminal.cranes,
            "gang": max((vessel.max_cranes for vessel in instance.vessels), default=0) + 1,
        }

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in FIELDS and name not in self.__slots__:
            raise AttributeError(f"Choices has no field {name!r}")
        super().__setattr__(name, value)

    def during(
        self, start: int, end: int, every: int | None = None, axis: str = "step", clock: bool = True
    ) -> Flags:
        """A mask of the steps in `[start, end)`, repeated `every` so many steps and with the cycle.

        With `axis="instant"` it runs to T, as `may_leave` and `leave_cost` do. What repeats with
        the day follows the terminal's clock when that changes, unless `clock` is false.
        """
        steps, horizon = np.arange(self.sizes[axis]), self.instance.horizon
        if every and clock and horizon.timezone and horizon.keeps_to_the_clock(every):
            steps = np.array([horizon.on_the_clock(step) for step in steps.tolist()])
            start, end = map(horizon.on_the_clock, (start, end))
        if every:
            since = ((steps % horizon.steps if horizon.cyclic else steps) - start) % every
        else:
            since = (steps - start) % horizon.steps if horizon.cyclic else steps - start
        return np.asarray((since >= 0) & (since < end - start))

    def touching(self, vessel: int, sections: Flags) -> Flags:
        """A mask of the positions at which the vessel would cover any of the marked sections."""
        marked = np.concatenate([[0], np.cumsum(sections)])
        positions = np.arange(self.sizes["section"])
        ends = np.minimum(positions + self.instance.vessels[vessel].length, self.sizes["section"])
        return np.asarray(marked[ends] > marked[positions])

    def uses(self, name: str) -> bool:
        """Whether any rule has changed this field."""
        field = FIELDS[name]
        if name not in self.given:
            return False
        return bool(np.any(self.given[name] != field.blank) if field.axes else self.given[name])

    @classmethod
    def merged(cls, instance: Instance, parts: Iterable["Choices"]) -> "Choices":
        whole = cls(instance)
        for part in parts:
            for name, value in part.given.items():
                setattr(whole, name, FIELDS[name].merge(getattr(whole, name), value))
        return whole

    # What follows from the merged fields.

    @cached_property
    def period(self) -> int:
        """Steps that differ by this draw on the same cranes. Without a cycle, no two do."""
        return self.instance.horizon.steps if self.cyclic else UNLIMITED

    @cached_property
    def capacity(self) -> Counts:
        """The cranes that can be used in each step."""
        limit = self.crane_limit.copy()
        if self.uses("crane_out"):
            limit = np.minimum(limit, self.sizes["crane"] - self.crane_out.sum(axis=1))
        # The steps that fall together in a cycle share one limit, the lowest.
        folded = np.arange(len(limit)) % self.period
        np.minimum.at(limit, folded, limit.copy())
        return np.maximum(limit[folded], 0)

    @cached_property
    def departures(self) -> Counts:
        """By vessel and end of work: the first step at which it can leave, or UNLIMITED."""
        steps = np.where(self.may_leave, np.arange(self.sizes["instant"]), UNLIMITED)
        firsts = np.minimum.accumulate(steps[:, ::-1], axis=1)[:, ::-1]
        if not self.uses("after_work"):
            return firsts
        ready = np.minimum(np.arange(steps.shape[1]) + self.after_work[:, None], steps.shape[1])
        firsts = np.pad(firsts, ((0, 0), (0, 1)), constant_values=UNLIMITED)
        return np.take_along_axis(firsts, ready, axis=1)

    @cached_property
    def paces(self) -> Amounts:
        """`pace`, and 0 where a ship that is alongside is left without any crane."""
        return self._shortage[0] if self.begun else self.pace

    @cached_property
    def paced(self) -> bool:
        """Whether the steps from some call's start to its end do not all count alike."""
        if any(map(self.uses, ("before_work", "pace", "longest_bay"))):
            return True
        return bool(self.begun) and not self.paces.all()

    @cached_property
    def work_clock(self) -> Amounts:
        """By vessel and instant: the sum of its paces until then."""
        return np.pad(self.paces.cumsum(axis=1), ((0, 0), (1, 0)))

    @cached_property
    def least_work_time(self) -> Amounts:
        """By vessel: `longest_bay`, less the time for which it was worked before now."""
        times = self.longest_bay.copy()
        for vessel, ship in enumerate(self.instance.vessels):
            if (past := ship.berthed) and times[vessel]:
                steps = [step for step, gang in enumerate(past.cranes, past.start) if gang]
                times[vessel] -= sum(self.pace_at(vessel, step) or 1 for step in steps)
        return np.maximum(times, 0)

    def pace_at(self, vessel: int, step: int) -> float:
        inside = self.paced and 0 <= step < self.sizes["step"]
        return float(self.paces[vessel, step]) if inside else 1.0

    def is_idle(self, vessel: int, start: int, step: int) -> bool:
        """Whether a call that berths at `start` has no cranes in this step."""
        if not self.paced:
            return False
        return bool(step < start + self.before_work[vessel] or not self.pace_at(vessel, step))

    @cached_property
    def required_work(self) -> Amounts:
        """The workloads at the lowest `work_factor`, or 0 where a table gives handling times."""
        work = self.workload
        if self.uses("work_factor"):
            work = work * self.work_factor.min(axis=1)
        return np.where(self.handling.any(axis=2), 0.0, work) if self.uses("handling") else work

    @cached_property
    def names_bind(self) -> bool:
        """Whether enough cranes in each step no longer ensures that names can be given."""
        return any(map(self.uses, ("crane_out", "reach", "may_use", "steady")))

    @cached_property
    def short_gangs(self) -> Counts:
        """By vessel and step: where the ships alongside cannot all have `min_cranes`, the share of
        each, which then takes its place; else 0."""
        return self._shortage[1]

    @cached_property
    def _shortage(self) -> tuple[Amounts, Counts]:
        terminal, paces, lying = self.instance.terminal, self.pace.copy(), []
        for position, vessel in sorted((at, v) for v, at in self.begun.items()):
            ship, serving = self.instance.vessels[vessel], self.serving(vessel, position)
            if not serving.any():
                continue
            none = (self.capacity == 0) | self.crane_out[:, serving].all(axis=1)
            paces[vessel, self.now :][none[self.now :]] = 0
            effort = 1 + terminal.deviation_factor * ship.deviation(position)
            work = self.workload[:, vessel].max() * effort * self.work_factor[vessel, position]
            time = max(self.longest_bay[vessel], self.handling[:, vessel].max(), 1)
            lying.append(
                Lying(
                    number=vessel,
                    usable=serving,
                    least=ship.min_cranes,
                    steady=self.steady[vessel],
                    work=work,
                    time=time,
                )
            )
        steps = range(self.now, self.sizes["step"] if lying else 0)
        shares = share_cranes(lying, steps, self.capacity, self.crane_out, paces, terminal.output)
        return paces, shares

    @cached_property
    def smallest_gangs(self) -> Counts:
        """By vessel: the fewest cranes that it may have in any step from now on."""
        least = np.array([vessel.min_cranes for vessel in self.instance.vessels], np.int64)
        if not self.uses("begun"):
            return least
        short = self.short_gangs
        return np.asarray(np.where(short > 0, short, least[:, None]).min(axis=1))

    def least_gang(self, vessel: int, step: int) -> int:
        """The fewest cranes that the vessel may have in this step, if it is worked."""
        least = self.instance.vessels[vessel].min_cranes
        if vessel in self.begun and 0 <= step < self.sizes["step"]:
            return int(self.short_gangs[vessel, step]) or least
        return least

    def given_steps(self, vessel: int) -> range:
        """The steps that the vessel's work must span, since `gangs` settles their cranes."""
        steps = np.flatnonzero(self.gangs[vessel]).tolist() if "gangs" in self.given else []
        return range(min(steps), max(steps) + 1) if steps else range(0)

    def positions(self, vessel: int) -> Counts:
        """The positions at which the vessel fits and may lie."""
        room = self.sizes["section"] - self.instance.vessels[vessel].length + 1
        return np.flatnonzero(self.may_berth[vessel, : max(room, 0)])

    def serving(self, vessel: int, position: int) -> Flags:
        """The cranes that the vessel may use and that reach some part of it."""
        covered = slice(max(position, 0), max(position + self.instance.vessels[vessel].length, 0))
        return np.asarray(self.reach[:, covered].any(axis=1) & self.may_use[vessel])

    def time_cost(self, stage: int, vessel: int, start: Any, leave: Any) -> Any:
        """What starting and leaving at these steps costs; they may be arrays."""
        waiting = start - self.instance.stages[stage].arrivals[vessel]
        lateness = leave - self.instance.vessels[vessel].expected_end
        cost = (
            self.waiting_rate[vessel] * np.maximum(waiting, 0)
            + self.earliness_rate[vessel] * np.maximum(-waiting, 0)
            + self.lateness_rate[vessel] * np.maximum(lateness, 0)
            + self.start_cost[vessel, start]
            + self.leave_cost[vessel, leave]
        )
        if stage == 0 and "baseline_start_cost" in self.given:
            cost = cost + self.baseline_start_cost[vessel, start]
        if stage == 0 and "baseline_leave_cost" in self.given:
            cost = cost + self.baseline_leave_cost[vessel, leave]
        return cost

    def place_cost(self, stage: int, vessel: int, position: Any) -> Any:
        """What lying at this position costs; it may be an array."""
        cost = self.position_cost[vessel, position]
        if stage == 0 and "baseline_position_cost" in self.given:
            cost = cost + self.baseline_position_cost[vessel, position]
        return cost

    def call_cost(self, stage: int, vessel: int, call: Call) -> float:
        """What a call costs by itself, without recovery."""
        changes = sum(abs(one - two) for one, two in pairwise(call.gangs))
        return float(
            self.time_cost(stage, vessel, call.start, call.departure)
            + self.place_cost(stage, vessel, call.position)
            + self.crane_cost * sum(call.cranes)
            + self.gang_change_cost * changes
        )


FIELDS: dict[str, Field[Any]] = {n: f for n, f in vars(Choices).items() if isinstance(f, Field)}
PRICES = tuple(n for n, field in FIELDS.items() if n.endswith(("_rate", "_cost")))
