"""Whether one more call fits among those of a stage, by the rules' data, and when it first does."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from quayplan.checking import by_data
from quayplan.domain.choices import UNLIMITED, Choices, Counts, Flags
from quayplan.domain.naming import can_be_named
from quayplan.domain.plan import Call
from quayplan.domain.work import TOLERANCE, end_with, even_gang, with_pauses, work_at, work_ends


class Occupancy:
    """The calls that stand in one stage. A rule's own rows are for the checker to judge."""

    def __init__(self, choices: Choices, stage: int, calls: Mapping[int, Call] = {}) -> None:
        self.choices, self.stage, self.calls = choices, stage, dict[int, Call]()
        self._lengths = np.array([vessel.length for vessel in choices.instance.vessels], np.int64)
        self._lefts, self._starts, self._releases = np.zeros((3, len(self._lengths)), np.int64)
        self._stands = np.zeros(len(self._lengths), np.bool_)
        self._moments = np.arange(choices.sizes["step"]) % choices.period
        self._spare = choices.capacity.copy()
        for vessel, call in calls.items():
            self.add(vessel, call)

    def add(self, vessel: int, call: Call) -> None:
        self.calls[vessel], self._stands[vessel] = call, True
        self._lefts[vessel], self._starts[vessel] = call.position, call.start
        self._releases[vessel] = call.release
        self._count(call, -1)

    def remove(self, vessel: int) -> Call:
        self._stands[vessel] = False
        self._count(call := self.calls.pop(vessel), 1)
        return call

    def _count(self, call: Call, sign: int) -> None:
        for gangs in filter(None, (call.cranes, call.buffer_cranes)):
            steps = self._moments[call.start : call.start + len(gangs)]
            np.add.at(self._spare, steps, sign * np.array(gangs[: len(steps)], np.int64))

    @property
    def spare(self) -> Counts:
        """The cranes that are left in each step; negative where too many are at work."""
        return self._spare[self._moments]

    def _meeting(self, start: int, leave: int) -> Flags:
        """The vessels that are in port then, or within the gap, or in another cycle."""
        gap, span = self.choices.gap, self.choices.period - self.choices.gap
        meets = (start < self._releases + gap) & (self._starts < leave + gap)
        if self.choices.cyclic:
            meets |= np.maximum(leave, self._releases) - np.minimum(start, self._starts) > span
        return np.asarray(meets & self._stands & self.choices.exclusive)

    def in_port_with(self, call: Call) -> dict[int, Call]:
        meeting = np.flatnonzero(self._meeting(call.start, call.departure)).tolist()
        return {vessel: self.calls[vessel] for vessel in meeting}

    def in_the_way(self, vessel: int, call: Call) -> list[int]:
        """The other vessels that hold some of the quay that the call needs."""
        left, right = call.position, call.position + self._lengths[vessel]
        shared = self._meeting(call.start, call.departure)
        shared &= (left < self._lefts + self._lengths) & (self._lefts < right)
        return [other for other in np.flatnonzero(shared).tolist() if other != vessel]

    def free_positions(self, vessel: int, start: int, leave: int) -> Counts:
        """Those at which it may lie, with no call or closure in the way of this stay."""
        taken = np.asarray(self.choices.closed[start:leave].any(axis=0))
        for other in np.flatnonzero(self._meeting(start, leave)):
            taken[self._lefts[other] : self._lefts[other] + self._lengths[other]] = True
        positions = self.choices.positions(vessel)
        return positions[~self.choices.touching(vessel, taken)[positions]]

    def _leave_range(self, vessel: int) -> tuple[int, int]:
        first, last = 0, self.choices.sizes["step"]
        for early, late, steps in self.choices.precedence:
            if late == vessel and early in self.calls:
                first = max(first, self.calls[early].departure + steps)
            if early == vessel and late in self.calls:
                last = min(last, self.calls[late].departure - steps)
        return first, last

    @cached_property
    def _faults(self) -> by_data.Test:
        return by_data.test_of_one_call(self.choices)

    def allows(self, vessel: int, call: Call) -> bool:
        """Whether the call would keep the rules if it were alone."""
        return next(self._faults(self.stage, vessel, call), None) is None

    def fits(self, vessel: int, call: Call) -> bool:
        """Whether the call of a vessel that has none yet can be added."""
        if not self.allows(vessel, call) or self.in_the_way(vessel, call):
            return False
        first, last = self._leave_range(vessel)
        spare = self._spare[self._moments[call.start : call.end]]
        if not (first <= call.departure <= last and (spare >= call.cranes).all()):
            return False
        return can_be_named(self.choices, self.calls, vessel, call)

    def stay(self, vessel: int, position: int, start: int, gangs: Sequence[int]) -> Call:
        """The call with these gangs in turn. It pauses where it must, and leaves when it may."""
        gangs = with_pauses(self.choices, vessel, start, gangs)
        end, last = start + len(gangs), self.choices.sizes["step"]
        leave = int(self.choices.departures[vessel, min(max(end, 0), last)])
        waits = end < leave <= last
        return Call(position=position, start=start, cranes=gangs, leave=leave if waits else None)

    def starting(self, vessel: int, position: int, start: int, most: int) -> Call | None:
        """The call that fits there from this step, with as many cranes as are free."""
        calls = self._calls_from(vessel, position, start, [most])
        return next((call for call in calls if self.fits(vessel, call)), None)

    def earliest(
        self,
        vessel: int,
        position: int,
        gangs: Sequence[Sequence[int] | int],
        since: int = 0,
        until: int = UNLIMITED,
    ) -> Call | None:
        """The first call there that fits. Each of `gangs` is tried in turn: it is a gang for each
        step, or a number of cranes, of which the vessel takes as many as are free."""
        choices, key = self.choices, (self.stage, vessel)
        if position not in choices.positions(vessel):
            return None
        start = max(int(choices.earliest_start[key]), since, 0)
        while start <= min(until, choices.latest_start[key], choices.sizes["step"] - 1):
            if others := self.in_the_way(vessel, self.stay(vessel, position, start, (1,))):
                start = max(start + 1, int(self._releases[others].min()) + choices.gap)
                continue
            for call in self._calls_from(vessel, position, start, gangs):
                if self.fits(vessel, call):
                    return call
            start += 1
        return None

    def _calls_from(
        self, vessel: int, position: int, start: int, options: Sequence[Sequence[int] | int]
    ) -> Iterator[Call]:
        choices, least = self.choices, self.choices.instance.vessels[vessel].min_cranes
        for option in options if choices.may_start[vessel, start] else ():
            if not isinstance(option, int):
                yield self.stay(vessel, position, start, option)
                continue
            # Fewer cranes may be all that can be named, or all that a steady gang can keep.
            even = choices.names_bind or choices.min_gang_steps
            for most in range(option, least - 1 if even else option - 1, -1):
                if gangs := self._gangs(vessel, position, start, most):
                    yield self.stay(vessel, position, start, gangs)

    def _gangs(self, vessel: int, position: int, start: int, most: int) -> list[int]:
        choices, terminal = self.choices, self.choices.instance.terminal
        work, until = work_at(choices, self.stage, vessel, position), choices.given_steps(vessel)
        if choices.steady[vessel]:
            end = end_with(choices, vessel, start, work, most)
            if (tabled := choices.handling[self.stage, vessel]).any():
                end = int(work_ends(choices, vessel, start, tabled[most]))
            return list(even_gang(choices, vessel, start, end, most))
        gangs, spare = list[int](), self.spare
        first_leave, work = self._leave_range(vessel)[0], work - TOLERANCE / 2
        soonest = max(until.stop, work_ends(choices, vessel, start, 0) if choices.paced else 0)
        for step in range(start, len(spare)):
            if choices.is_idle(vessel, start, step):
                continue
            least = choices.least_gang(vessel, step)
            gang = min(most, int(spare[step])) if work > 0 else least
            if vessel in choices.begun:
                gang = int(choices.gangs[vessel, step] or choices.short_gangs[vessel, step] or gang)
            if gang < least and step >= choices.now:
                break
            gangs.append(gang)
            work -= terminal.output(gang) * choices.pace_at(vessel, step)
            leave = choices.departures[vessel, step + 1]
            if work <= 0 and step + 1 >= soonest and first_leave <= leave < len(spare) + 1:
                return gangs
        return []
