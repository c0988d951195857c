"""The calls that have begun: as the news says they went, or else as they were planned."""

from collections import Counter
from collections.abc import Mapping
from itertools import product

import attrs

from quayplan.domain.display import place
from quayplan.domain.instance import Realisation
from quayplan.domain.plan import Call
from quayplan.domain.words import joined, when
from quayplan.domain.work import effort_at, end_with, even_gang, work_of
from quayplan.errors import InputError
from quayplan.plugins.uncertainty.replanning.news import VesselNews
from quayplan.plugins.uncertainty.replanning.record import is_worked
from quayplan.solving.problem import Problem


class Past:
    """The news gives no cranes, so a restated call is taken to have had one gang throughout."""

    def __init__(self, problem: Problem, in_force: Mapping[str, Call], now: int) -> None:
        self.instance, self.choices = problem.instance, problem.choices
        self.in_force, self.now = in_force, now
        self.calls = {name: call for name, call in in_force.items() if call.start < now}
        self.restated: set[str] = set()
        self._notes: list[str] = []

    def restate(self, name: str, news: VesselNews, workload: float | None) -> None:
        instance, planned, now = self.instance, self.in_force[name], self.now
        vessel = instance.vessels[instance.index[name]]
        start = planned.start if news.berthed_at is None else news.berthed_at
        position = planned.position if news.position is None else news.position
        self._refuse_impossible(name, news, start, position)
        if workload is None:
            workload = instance.stages[-1].workloads[instance.index[name]]
        work, index = workload * self.factor(name, position), instance.index[name]

        def steps_for(gang: int) -> int:
            return end_with(self.choices, index, start, work, gang) - start

        after = int(self.choices.after_work[index])
        stay = len(planned.cranes) if news.left_at is None else max(news.left_at - after - start, 1)
        most = min(vessel.max_cranes, instance.terminal.cranes)
        gangs = range(vessel.min_cranes, most + 1)
        gang = next((gang for gang in gangs if steps_for(gang) <= stay), most)
        if news.left_at is None:
            stay = max(stay, steps_for(gang))
            if not news.left or news.remaining_workload or news.remaining_moves:
                stay = max(stay, now + 1 - start)
            elif start + stay + after <= now:
                self._notes.append(
                    f"{name}: assumed that it left at {when(instance, start + stay + after)}; "
                    "if not, give left_at, or left = false"
                )
        stay = min(stay, instance.horizon.total_steps - start)
        cranes = even_gang(self.choices, index, start, start + stay, gang)
        leave = min(news.left_at or start + stay + after, instance.horizon.total_steps)
        self.calls[name] = Call(
            position=position,
            start=start,
            cranes=cranes,
            leave=leave if leave > start + stay else None,
        )
        self.restated.add(name)

    def _refuse_impossible(self, name: str, news: VesselNews, start: int, position: int) -> None:
        instance = self.instance
        if news.berthed_at is None and name not in self.calls:
            raise InputError("has not berthed yet by the plan; give berthed_at too")
        for key, step in (("berthed_at", news.berthed_at), ("left_at", news.left_at)):
            if step is not None and not 0 <= step <= self.now:
                raise InputError(
                    f"{key} must lie from {when(instance, 0)} to now, {when(instance, self.now)}; "
                    "correct it"
                )
        if news.left_at is not None and news.left_at <= start:
            raise InputError(
                f"left_at must come after it berthed, at {when(instance, start)}; "
                "correct it, or give berthed_at"
            )
        farthest = instance.terminal.sections - instance.vessels[instance.index[name]].length
        if position > farthest:
            raise InputError(
                f"would lie off the quay; give a position up to {place(instance, farthest)}"
            )

    def reconcile(self) -> list[str]:
        """Make the assumed cranes of all ships fit together. Returns notes on what was assumed."""
        if not self.restated:
            return []
        for name, other in product(sorted(self.restated), self.calls):
            self._refuse_overlap(name, other)
        while name_to_cut := self._over_capacity():
            call, fewest = self.calls[name_to_cut], self._fewest(name_to_cut)
            gang = max(max(call.cranes) - 1, fewest)
            self.calls[name_to_cut] = attrs.evolve(
                call, cranes=tuple(q and gang for q in call.cranes)
            )
            self.restated.add(name_to_cut)
        for name, call in self.calls.items():
            if (
                any(self._meet(call, self.calls[other]) for other in self.restated)
                or name in self.restated
            ):
                self.calls[name] = attrs.evolve(call, first_crane=None)
        gangs = joined(
            f"{max(self.calls[name].cranes)} for {name}" for name in sorted(self.restated)
        )
        return [*self._notes, f"assumed the cranes that have been at work: {gangs}"]

    def realisation(self, name: str, known: Realisation, stated: Realisation) -> Realisation:
        """The ship was there when it berthed, and if it has left, its work was done."""
        call, workload = self.calls[name], known.workload or 0
        if stated.arrival is not None and stated.arrival > call.start:
            raise InputError(
                f"cannot arrive at {when(self.instance, stated.arrival)}, since it berthed at "
                f"{when(self.instance, call.start)}; correct one of them"
            )
        if is_worked(call, self.now):
            done = work_of(self.choices, self.instance.index[name], call)
            workload = min(workload, done / self.factor(name, call.position))
        return Realisation(arrival=min(known.arrival or 0, call.start), workload=workload)

    def factor(self, name: str, position: int) -> float:
        """How many times its workload the vessel needs there."""
        return effort_at(self.choices, self.instance.index[name], position)

    def _fewest(self, name: str) -> int:
        return self.instance.vessels[self.instance.index[name]].min_cranes

    def _meet(self, one: Call, two: Call) -> bool:
        return max(one.start, two.start) < min(one.departure, two.departure, self.now)

    def _refuse_overlap(self, name: str, other: str) -> None:
        one, two = self.calls[name], self.calls[other]
        lengths = [self.instance.vessels[self.instance.index[n]].length for n in (name, other)]
        shared = (
            one.position < two.position + lengths[1] and two.position < one.position + lengths[0]
        )
        if name != other and shared and self._meet(one, two):
            raise InputError(
                f"{name} and {other} would both have lain at "
                f"{place(self.instance, max(one.position, two.position))} at "
                f"{when(self.instance, max(one.start, two.start))}; say what {other} really did, "
                "with berthed_at, position, left_at or berthed = false"
            )

    def _over_capacity(self) -> str | None:
        """A ship to take a crane from: a restated one if any can spare one."""
        used = Counter[int]()
        for call in self.calls.values():
            used.update(dict(zip(range(call.start, self.now), call.cranes, strict=False)))
        for step, count in sorted(used.items()):
            if count > self.choices.capacity[step]:
                able = [
                    n for n, call in self.calls.items() if call.cranes_at(step) > self._fewest(n)
                ]
                if able:
                    return max(
                        able, key=lambda n: (n in self.restated, self.calls[n].cranes_at(step))
                    )
        return None
