"""The best few slots for one more call, each as a checked plan."""

from collections.abc import Iterator, Mapping
from itertools import islice

import attrs
import numpy as np

from quayplan import Call, Choices, Instance, Plan, Result, Vessel
from quayplan.checking.fit import Occupancy
from quayplan.domain import display
from quayplan.domain.words import joined
from quayplan.domain.work import steps_for
from quayplan.plugins.record.editor import Edited
from quayplan.plugins.record.edits import Add
from quayplan.revising.reasons import undo_needless_changes
from quayplan.revising.revise import Reviser
from quayplan.revising.steady import firm_price
from quayplan.revising.steering import nominal, steered
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run

TIME_LIMIT, COUNT = 4.0, 4
HEADS = ("Berths", "Leaves", "At", "Waits", "Extra cost", "Delays", "Moves to another berth")


@attrs.frozen(kw_only=True)
class Slot:
    result: Result
    """The instance and the plan with the call in them."""
    vessel: Vessel
    call: Call
    extra_cost: float
    delays: Mapping[str, int]
    """By ship: the steps by which it berths or leaves later."""
    moved: tuple[str, ...]
    """The ships that get another berth."""
    is_rough: bool
    """Whether a longer search is likely to lower its cost."""

    def cells(self) -> tuple[str, ...]:
        """One for each of `HEADS`."""
        instance, call = self.result.instance, self.call
        delays = (
            f"{instance.label(n)} by {display.span(instance, s)}" for n, s in self.delays.items()
        )
        return (
            display.moment(instance, call.start),
            display.moment(instance, call.departure),
            display.berth(instance, self.vessel, call),
            display.span(instance, call.start - self.vessel.expected_start),
            f"up to {self.extra_cost:,.2f}" if self.is_rough else f"{self.extra_cost:,.2f}",
            joined(delays) or "nobody",
            joined(map(instance.label, self.moved)) or "nobody",
        )


def with_call(instance: Instance, added: Edited) -> Instance:
    """With the call that the edit adds, which goes as expected in every scenario."""
    vessels = [edit.vessel for edit in added.edits if isinstance(edit, Add)]
    return attrs.evolve(instance, vessels=[*instance.vessels, *vessels])


def find_slots(instance: Instance, plan: Plan, name: str, any_time: bool, run: Run) -> list[Slot]:
    """For the vessel `name`, which the instance has and the plan lacks.

    The first is the earliest found that delays nobody, if there is one. The others follow by cost.
    With `any_time` the ship will come when it is told to, and the slots are on different days.
    """
    finder = _Finder(Problem.build(instance, run.config), plan, instance.index[name], any_time)
    free = list(islice(finder.free_calls(run.share(0.4)), COUNT))
    # With other gangs or berths for the rest, it may fit sooner and still delay nobody.
    sooner = finder.sooner_starts(free[0].start if free else None)[: COUNT - bool(free)]
    wishes: list[Call | int] = [*free[:1], *sooner, *free[1:]]
    del wishes[COUNT + len(sooner) * any_time :]
    # A call that fits as it is needs little search, and leaves its time to the others.
    wishes.sort(key=lambda wish: isinstance(wish, int))
    slots: dict[tuple[int, int], Slot] = {}
    for done, wish in enumerate(wishes):
        if slots and run.over:
            break
        if slot := finder.slot(wish, run.share(1 / (len(wishes) - done))):
            slots.setdefault((slot.call.start, slot.call.position), slot)
    harmless = [slot for slot in slots.values() if not slot.delays]
    first = min(harmless, key=lambda slot: (slot.call.start, slot.extra_cost), default=None)
    offered = list(slots.values())
    if any_time and harmless:
        by_day: dict[int, Slot] = {}
        for slot in sorted(harmless, key=lambda slot: (slot.call.start, slot.extra_cost)):
            by_day.setdefault(slot.call.start * instance.horizon.step_minutes // (24 * 60), slot)
        offered = list(by_day.values())[:COUNT]
    return sorted(offered, key=lambda slot: (slot is not first, slot.extra_cost))


@attrs.frozen
class _Finder:
    problem: Problem
    plan: Plan
    vessel: int
    any_time: bool

    @property
    def _calls(self) -> dict[int, Call]:
        index = self.problem.instance.index
        calls = self.plan.baseline.items()
        return {index[name]: call.without_buffer() for name, call in calls if name in index}

    def free_calls(self, run: Run) -> Iterator[Call]:
        """The first call that fits beside all the others, and then the first after each."""
        choices, horizon = self.problem.choices, self.problem.instance.horizon
        quay, start = Occupancy(choices, 0, self._calls), self._arrival
        day = max(24 * 60 // horizon.step_minutes, 1)
        last = horizon.steps if self.any_time else horizon.total_steps
        found = False
        while start < last and not (found and run.over):
            fitting = sorted(self._calls_at(quay, start), key=self._cost)
            if call := next(filter(self._keeps_rows, fitting), None):
                found = True
                yield call
                start = max(call.departure, (start // day + 1) * day * self.any_time)
            else:
                start += 1

    @property
    def _arrival(self) -> int:
        ship = self.problem.instance.vessels[self.vessel]
        return max(ship.expected_start, self.problem.instance.now)

    def _calls_at(self, quay: Occupancy, start: int) -> Iterator[Call]:
        ship = self.problem.instance.vessels[self.vessel]
        most = min(ship.max_cranes, self.problem.instance.terminal.cranes)
        work = quay.choices.required_work[0, self.vessel]
        end = min(start + steps_for(self.problem.instance.terminal, work, most), len(quay.spare))
        free = quay.free_positions(self.vessel, start, end)
        # A call that fits anywhere also fits flush against something.
        edges = {*free[np.diff(free, prepend=-2) > 1], *free[np.diff(free, append=10**6) > 1]}
        for other, its in quay.calls.items():
            length = self.problem.instance.vessels[other].length
            edges |= {its.position + length, its.position - ship.length}
        edges.add(ship.preferred_position)
        for position in free.tolist():
            if position in edges and (call := quay.starting(self.vessel, position, start, most)):
                yield call

    def _cost(self, call: Call) -> tuple[int, float]:
        return call.departure, self.problem.choices.call_cost(0, self.vessel, call)

    def _keeps_rows(self, call: Call) -> bool:
        calls = self._calls | {self.vessel: call}
        if not self.problem.row_rules or len(calls) < len(self.problem.instance.vessels):
            return True
        schedule = [[calls[vessel] for vessel in range(len(calls))]]
        return not Incumbent(nominal(self.problem)).as_finished(schedule).verdict.violations

    def sooner_starts(self, free: int | None) -> list[int]:
        """On arrival, and when some other ships leave before the first free slot."""
        choices, first = self.problem.choices, self._arrival
        last = choices.sizes["step"] if free is None else free
        times = {first, *(call.departure + choices.gap for call in self._calls.values())}
        allowed = np.flatnonzero(choices.may_start[self.vessel, :last])
        places = np.searchsorted(allowed, [time for time in times if time >= first])
        starts = np.unique(allowed[places[places < len(allowed)]]).tolist()
        return [int(start) for start in starts[:: -(-len(starts) // (COUNT - 1)) or 1]]

    def slot(self, wish: Call | int, run: Run) -> Slot | None:
        """With this call and no other change, or from this start and with the changes it takes."""
        start = wish if isinstance(wish, int) else wish.start
        problem, plan = self._arriving(start) if self.any_time else self.problem, self.plan
        ship, price = problem.instance.vessels[self.vessel], None
        if isinstance(wish, Call):
            plan = attrs.evolve(plan, baseline={**plan.baseline, ship.id: wish})
            price = firm_price(problem.instance)

        def hold(choices: Choices) -> None:
            choices.earliest_start[0, self.vessel] = choices.latest_start[0, self.vessel] = start

        reviser = Reviser(problem=steered(problem, hold), plan=plan, free=[ship.id])
        if (revision := reviser.first(run, price)).found is None:
            return None
        revision.improve(run.share(0.8))
        undo_needless_changes(revision, run.lasting(max(run.remaining / 2, 0.1)))
        result = reviser.described(revision, run)
        if result.plan is None or ship.id not in (calls := result.plan.baseline):
            return None
        pairs = {
            name: (old, calls[name]) for name, old in self.plan.baseline.items() if name in calls
        }
        later = {
            name: max(new.start - old.start, new.departure - old.departure)
            for name, (old, new) in pairs.items()
        }
        return Slot(
            result=result,
            vessel=ship,
            call=calls[ship.id],
            extra_cost=result.plan.cost.total - self.plan.cost.total,
            delays={name: steps for name, steps in later.items() if steps > 0},
            moved=tuple(name for name, (old, new) in pairs.items() if old.position != new.position),
            is_rough=revision.is_rough,
        )

    def _arriving(self, start: int) -> Problem:
        instance = self.problem.instance
        vessels, ship = list(instance.vessels), instance.vessels[self.vessel]
        end = start + ship.expected_end - ship.expected_start
        vessels[self.vessel] = attrs.evolve(
            ship, earliest_start=start, expected_start=start, expected_end=end
        )
        return self.problem.anew(attrs.evolve(instance, vessels=vessels))
