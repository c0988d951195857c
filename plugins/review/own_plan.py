"""From the planner's bookings to a whole plan, priced under the instance's scenarios."""

import threading
from collections.abc import Mapping, Sequence
from typing import Unpack

import attrs
import numpy as np

from quayplan import Instance, Vessel, Violation, fields, limits
from quayplan.checking.fit import Occupancy
from quayplan.checking.plans import plan_of
from quayplan.domain.choices import Choices, Counts
from quayplan.domain.display import instant, place
from quayplan.domain.plan import Call, Draft, Plan, Schedule
from quayplan.domain.words import joined
from quayplan.domain.work import TOLERANCE, end_with, even_gang, work_at, work_of
from quayplan.errors import InputError, listed, suggest
from quayplan.extension.config import Config, Overrides
from quayplan.extension.rule_set import leave_out
from quayplan.revising.causes import preferred
from quayplan.revising.steady import Revision, attract, displaced, draft_of, firm_price
from quayplan.revising.steering import nominal, steered
from quayplan.solving.incumbent import Candidate
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run, begun

TIME_LIMIT = 10.0


_FAR = int(limits.NUMBER)


@attrs.frozen(kw_only=True)
class Booking:
    """A call in the planner's own plan, in steps and sections. What is None is left open."""

    position: int | None = fields.whole(-_FAR, default=None)
    start: int | None = fields.whole(-_FAR, default=None)
    departure: int | None = fields.whole(-_FAR, default=None)
    cranes: tuple[int, ...] | None = fields.wholes(0, limits.CRANES, default=None)
    """For each step of its work."""
    most_cranes: int | None = fields.whole(1, limits.CRANES, default=None)

    @classmethod
    def of(cls, call: Call) -> "Booking":
        return cls(
            position=call.position, start=call.start, departure=call.departure, cranes=call.cranes
        )

    @property
    def slot(self) -> tuple[int | None, int | None, int | None]:
        return self.position, self.start, self.departure

    def allows(self, call: Call) -> bool:
        given = zip((*self.slot, self.cranes), (*call.slot, call.cranes), strict=True)
        within = max(call.cranes) <= (self.most_cranes or limits.CRANES)
        return within and all(wanted in (None, found) for wanted, found in given)

    def hold(self, choices: Choices, vessel: int) -> None:
        """Forbid the vessel all that the booking does not leave open."""
        if self.position is not None:
            choices.may_berth[vessel] = np.arange(choices.sizes["section"]) == self.position
        if self.start is not None:
            choices.earliest_start[0, vessel] = choices.latest_start[0, vessel] = self.start
            if self.cranes:
                choices.gangs[vessel, self.start : self.start + len(self.cranes)] = self.cranes
        if self.departure is not None:
            choices.latest_end[0, vessel] = self.departure

    def largest_gang(self, ship: Vessel) -> int:
        return min(self.most_cranes or ship.max_cranes, ship.max_cranes)


def misplaced(instance: Instance, name: str, booking: Booking) -> tuple[str, str] | None:
    """The field that puts the call where it cannot even be priced, and what is wrong with it."""
    farthest = instance.terminal.sections - instance.vessels[instance.index[name]].length
    last, start = instance.horizon.total_steps, booking.start or 0
    horizon = f"the horizon, from {instant(instance, 0)} to {instant(instance, last)}"
    if not 0 <= (booking.position or 0) <= farthest:
        return "position", f"puts {name} off the quay; give at most {place(instance, farthest)}"
    if not 0 <= start < last:
        return "start", f"lies outside {horizon}; correct it"
    if booking.departure is not None and booking.departure <= start:
        return "departure", "must come at least one step after the berthing; correct it"
    if (booking.departure or start + len(booking.cranes or ())) > last:
        return "departure", f"lies outside {horizon}; correct it, or lengthen the horizon"
    return None


@attrs.frozen(kw_only=True)
class OwnPlan:
    """The planner's plan as it is written, whether or not it keeps the rules."""

    plan: Plan | None = attrs.field(repr=False)
    """None if no recovery was found for some scenario, so that it has no price."""
    violations: tuple[Violation, ...]
    notes: tuple[str, ...] = ()
    """What was filled in or set aside."""


def complete_plan(
    instance: Instance,
    bookings: Mapping[str, Booking],
    config: Config | Run | None = None,
    *,
    beside: Plan | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> OwnPlan:
    """Fill in what the bookings leave open, check the plan, and recover it in each scenario.

    `beside` is the plan that it is to be compared with. Where the two agree they then share their
    recoveries, so that neither gains by a longer search.
    """
    with begun(config, settings, stop=stop, seconds=TIME_LIMIT) as run:
        return _completed(instance, bookings, beside, run)


def _completed(
    instance: Instance, bookings: Mapping[str, Booking], beside: Plan | None, run: Run
) -> OwnPlan:
    _refuse_misplaced(instance, bookings)
    booked = {name for name, booking in bookings.items() if booking != Booking()}
    left_out = [name for name in beside.left_out if name not in booked] if beside else []
    problem = leave_out(Problem.build(instance, run.config), left_out)
    filler = _Filler(problem, bookings, beside.baseline if beside else {})
    found = _as_it_is(filler.problem, [filler.calls(run.share(0.5))])
    # Cranes that are too few cannot be named either, which is no further fault.
    naming = {r.name for r in problem.rules if "named" in r.plugin.declaration.enforces}
    faults = found.verdict.violations
    violations = tuple(fault for fault in faults if fault.rule not in naming) or faults
    if filler.problem is not problem:
        free = () if violations else filler.open
        if (recovered := _recovered(problem, found.schedule[0], beside, free, run)) is None:
            return OwnPlan(plan=None, violations=violations, notes=filler.notes)
        found = recovered
    plan = attrs.evolve(plan_of(problem.instance, found.schedule, found.verdict), left_out=left_out)
    return OwnPlan(plan=plan, violations=violations or found.verdict.violations, notes=filler.notes)


def _as_it_is(problem: Problem, schedule: Schedule) -> Candidate:
    """With buffers and crane names, but with no announced call changed."""
    calls = [[call.without_buffer() for call in schedule[0]], *schedule[1:]]
    return Revision(problem, calls, {}).as_finished(calls)


def _recovered(
    problem: Problem, calls: Sequence[Call], beside: Plan | None, free: Sequence[int], run: Run
) -> Candidate | None:
    """The calls with recoveries, which are those of `beside` away from where the two differ.

    The `free` vessels keep their berth and start, and suit their stay and cranes to the scenarios.
    """
    instance = problem.instance
    blank: Draft = [[None] * len(calls)] * len(instance.stages)
    earlier = draft_of(problem, beside) if beside else blank
    differing = displaced(earlier[:1], [calls])
    given = attrs.evolve(problem, baseline=tuple(calls))
    revision = Revision(given, [calls, *earlier[1:]], {})
    if not revision.start(differing, run.share(0.5)) or revision.found is None:
        return None
    revision.improve(run.share(0.5 if free else 0.8))
    found = _as_it_is(problem, revision.found.schedule)
    if not differing.intersection(free) or found.verdict.violations:
        return found
    price = firm_price(instance)
    revision = Revision(problem, found.schedule, dict.fromkeys(free, (price, price, 0)))
    revision.keep(revision.judged(found.schedule))
    revision.focus = differing.intersection(free)
    revision.improve(run.share(0.7))
    suited = revision.plan or found
    kept = (
        new.slot[:2] == old.slot[:2] if vessel in free else new.same_work(old)
        for vessel, (old, new) in enumerate(zip(calls, suited.schedule[0], strict=True))
    )
    return suited if all(kept) else found


def _refuse_misplaced(instance: Instance, bookings: Mapping[str, Booking]) -> None:
    faults = []
    for name, booking in bookings.items():
        if name not in instance.index:
            faults.append(f"{name!r} is no vessel of the input; {suggest(name, instance.index)}")
        elif fault := misplaced(instance, name, booking):
            faults.append(f"{name}: its {fault[0]} {fault[1]}")
    if faults:
        raise InputError(listed(faults))


class _Filler:
    """Makes the announced calls from the bookings."""

    def __init__(
        self, problem: Problem, bookings: Mapping[str, Booking], ours: Mapping[str, Call]
    ) -> None:
        self.problem = nominal(problem)
        self.instance, self.choices = self.problem.instance, self.problem.choices
        given = {name: bookings.get(name, Booking()) for name in self.instance.index}
        stale = [n for n, booking in given.items() if self._is_stale(n, booking, ours.get(n))]
        given |= {name: attrs.evolve(given[name], cranes=None) for name in stale}
        self.bookings = list(given.values())
        gaps = {
            "the whole call": [n for n, booking in given.items() if booking == Booking()],
            "the cranes anew, as they no longer suit the berth or the times,": stale,
        }
        for field in ("position", "start", "departure", "cranes"):
            lacking = [n for n, b in given.items() if getattr(b, field) is None and b != Booking()]
            gaps[f"the {field}"] = [n for n in lacking if field != "cranes" or n not in stale]
        self.notes = tuple(
            f"filled in {what} for {'all ships' if len(names) == len(given) > 1 else joined(names)}"
            for what, names in gaps.items()
            if names
        )

    def _is_stale(self, name: str, booking: Booking, ours: Call | None) -> bool:
        """Whether a call was edited in our workbook, and its cranes were left as they stood."""
        if booking.cranes is None:
            return False
        if ours and booking.cranes == ours.cranes and booking.position not in (None, ours.position):
            return True
        if booking.start is None or booking.departure is None:
            return False
        end, departures = booking.start + len(booking.cranes), self.choices.departures
        vessel = self.instance.index[name]
        return end > booking.departure or booking.departure not in (end, departures[vessel, end])

    @property
    def open(self) -> list[int]:
        """The vessels whose stay and cranes are still to be suited to the scenarios."""
        return [
            vessel
            for vessel, b in enumerate(self.bookings)
            if (b.departure, b.cranes, b.most_cranes) == (None,) * 3
        ]

    def calls(self, run: Run) -> list[Call]:
        """Calls that keep the bookings: within the rules if there are such, and else as written."""
        prices = (firm_price(self.instance),) * 3

        def near(choices: Choices) -> None:
            for vessel, booking in enumerate(self.bookings):
                attract(choices, vessel, booking.slot, prices)

        def exactly(choices: Choices) -> None:
            for vessel, booking in enumerate(self.bookings):
                booking.hold(choices, vessel)
                attract(choices, vessel, (None, None, booking.departure), prices)

        if all(None not in booking.slot and booking.cranes for booking in self.bookings):
            return self._as_written(None)
        for restrict in (exactly, near):
            problem = steered(self._within_their_gangs(), restrict)
            revision = Revision(problem, [[None] * len(self.bookings)], {})
            revision.start(None, part := run.share(0.5))
            revision.improve(part.using(time_limit=1))
            if revision.found:
                return self._as_written(revision.found.schedule[-1])
        return self._as_written(None)

    def _within_their_gangs(self) -> Problem:
        vessels = [
            attrs.evolve(ship, max_cranes=max(booking.largest_gang(ship), ship.min_cranes))
            for ship, booking in zip(self.instance.vessels, self.bookings, strict=True)
        ]
        return self.problem.changed(attrs.evolve(self.instance, vessels=vessels))

    def _as_written(self, found: Sequence[Call] | None) -> list[Call]:
        """The calls that were found, where they keep the bookings; the bookings elsewhere."""
        calls = {
            vessel: call.without_buffer()
            for vessel, call in enumerate(found or ())
            if self.bookings[vessel].allows(call)
        }
        rest = [vessel for vessel in range(len(self.bookings)) if vessel not in calls]
        calls |= {v: self._with_fewest_cranes(v, found[v] if found else None) for v in rest}
        spare = Occupancy(self.choices, 0, calls).spare
        for vessel in sorted(rest, key=lambda vessel: calls[vessel].end):
            if not self.bookings[vessel].cranes:
                calls[vessel] = self._with_enough_cranes(vessel, calls[vessel], spare)
        return [calls[vessel] for vessel in range(len(self.bookings))]

    def _with_enough_cranes(self, vessel: int, call: Call, spare: Counts) -> Call:
        steps, gangs = np.arange(call.start, call.end) % self.choices.period, np.array(call.cranes)
        most = self.bookings[vessel].largest_gang(self.instance.vessels[vessel])
        needed = work_at(self.choices, 0, vessel, call.position) - TOLERANCE
        while (gangs[gangs > 0] < most).any() and work_of(self.choices, vessel, call) < needed:
            # Where a crane is free, and there as evenly as can be.
            offset = np.lexsort((gangs, spare[steps] <= 0, (gangs >= most) | (gangs == 0)))[0]
            gangs[offset] += 1
            spare[steps[offset]] -= 1
            call = attrs.evolve(call, cranes=gangs.tolist())
        return call

    def _with_fewest_cranes(self, vessel: int, found: Call | None) -> Call:
        booking, ship = self.bookings[vessel], self.instance.vessels[vessel]
        choices, last = self.choices, self.instance.horizon.total_steps
        position, start, departure = booking.slot
        if position is None:
            position = found.position if found else max(preferred(self.instance, vessel) or 0, 0)
        if start is None:
            start = found.start if found else ship.expected_start
            start = max(min(start, (departure or last) - len(booking.cranes or (1,))), 0)
        if (cranes := booking.cranes) is None:
            work, most = work_at(choices, 0, vessel, position), booking.largest_gang(ship)
            end = end_with(choices, vessel, start, work, most)
            end = min(max(end, start + len(found.cranes) if found else end), last)
            if departure is not None:
                end = max(departure - int(choices.after_work[vessel]), start + 1)
            cranes = even_gang(choices, vessel, start, end, min(ship.min_cranes, most))
        cranes = cranes[: (departure or last) - start]
        end = start + len(cranes)
        leave = departure or int(choices.departures[vessel, end])
        waits = end < leave <= last
        return Call(position=position, start=start, cranes=cranes, leave=leave if waits else None)
