"""The model and a terminal's rules, read as literally as can be. It uses only `Instance`.

Rule data must be in steps and sections, not in dates or metres.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, groupby, pairwise, product
from typing import Any, NamedTuple

from quayplan.domain.instance import Instance, Scenario, Vessel


class Stay(NamedTuple):
    vessel: int
    position: int
    start: int
    cranes: tuple[int, ...]
    leave: int

    def cranes_at(self, step: int) -> int:
        return self.cranes[step - self.start] if 0 <= step - self.start < len(self.cranes) else 0


class Reading:
    """A scenario of None stands for the baseline."""

    def __init__(self, instance: Instance, floor: float | None) -> None:
        self.terminal, self.vessels = instance.terminal, instance.vessels
        self.rules = instance.rules
        self.steps, self.cyclic = instance.horizon.steps, instance.horizon.cyclic
        self.last = instance.horizon.steps + instance.horizon.extension
        self.floor, self.now = floor, instance.now
        self.gap = self.rules.get("berth_gap", {}).get("steps", 0)
        self.manned = [self._manned(step) for step in range(self.last)]

    def entries(self, rule: str, vessel: Vessel | None = None) -> list[Any]:
        entries = self.rules.get(rule, [])
        return [entry for entry in entries if not vessel or _is_about(entry, vessel.id)]

    def rate(self, rule: str, name: str, vessel: Vessel, otherwise: float = 0) -> float:
        return float(vessel.extra.get(name, self.rules.get(rule, {}).get(name, otherwise)))

    def moment(self, step: int) -> int:
        return step % self.steps if self.cyclic else step

    def within(self, period: Any, step: int) -> bool:
        steps = range(period["start"], period["end"])
        if "every" in period:
            return any((self.moment(step) - t) % period["every"] == 0 for t in steps)
        return any(self.moment(step) == self.moment(t) for t in steps)

    def turnout(self, scenario: Scenario | None, vessel: Vessel) -> tuple[int, float]:
        """The vessel's arrival and workload."""
        given = scenario.vessels.get(vessel.id) if scenario else None
        return (
            given.arrival if given and given.arrival is not None else vessel.expected_start,
            given.workload if given and given.workload is not None else vessel.workload,
        )

    # One vessel by itself.

    def stays(self, scenario: Scenario | None, index: int) -> Iterator[Stay]:
        vessel = self.vessels[index]
        arrival, workload = self.turnout(scenario, vessel)
        gangs = range(vessel.min_cranes, vessel.max_cranes + 1)
        places = [p for p in range(self.terminal.sections) if self._may_lie(vessel, p)]
        before, after = (
            int(self.rate("port_stay", n, vessel)) for n in ("before_work", "after_work")
        )
        for start, end in combinations(range(self.last + 1), 2):
            leaves = range(end + after, self.last + 1)
            leave = next((t for t in leaves if self._tide(vessel, t, "leaving")), None)
            if leave is None or not self._may_berth(vessel, start, scenario, arrival):
                continue
            if end <= start + before and not vessel.alongside:
                continue
            for position in places if scenario or self._may_plan(vessel, start, leave) else ():
                bare = Stay(index, position, start, (), leave)
                sizes = [(0,) if self._idle(bare, before, t) else gangs for t in range(start, end)]
                for stay in (bare._replace(cranes=cranes) for cranes in product(*sizes)):
                    if self._does_work(stay, workload) and self.may_hold(stay, leave):
                        yield stay

    def _pace(self, vessel: Vessel, step: int) -> float:
        stoppages = (s for s in self.entries("stoppages", vessel) if self.within(s, step))
        return float(math.prod(stoppage.get("rate", 0) for stoppage in stoppages))

    def _idle(self, stay: Stay, before: int, step: int) -> bool:
        vessel = self.vessels[stay.vessel]
        if not self._pace(vessel, step):
            return True
        if not vessel.alongside:
            return step < stay.start + before
        past = None if vessel.past_unknown else vessel.berthed
        if past and not any(past.cranes) and step < past.start + before:
            return True
        cranes = {c for c in range(1, self.terminal.cranes + 1) if self._reaches(c, stay)}
        return bool(cranes) and (self.manned[step] == 0 or cranes <= self._out(step))

    def _bay(self, vessel: Vessel) -> float:
        """What is left of the time that its longest bay takes."""
        bay, past = vessel.extra.get("longest_bay", 0), vessel.berthed
        if past is None or vessel.past_unknown:
            return 0 if vessel.alongside else float(bay)
        steps = (step for step, gang in enumerate(past.cranes, past.start) if gang)
        return float(bay - sum((step >= 0 and self._pace(vessel, step)) or 1 for step in steps))

    def _may_berth(
        self, vessel: Vessel, start: int, scenario: Scenario | None, arrival: int
    ) -> bool:
        if vessel.alongside:
            return start == self.now
        if start < self.now or not self._tide(vessel, start, "berthing"):
            return False
        if scenario:
            return start >= arrival
        wait = start - vessel.expected_start
        guaranteed = all(wait <= pin.get("within", wait) for pin in self.entries("pins", vessel))
        return (
            guaranteed and start >= vessel.earliest_start and self._pinned(vessel, "start", start)
        )

    def _tide(self, vessel: Vessel, step: int, move: str) -> bool:
        return all(
            any(self.within(window, step) for window in tide["windows"])
            for tide in self.entries("tides", vessel)
            if tide.get("applies_to", "both") in (move, "both")
        )

    def _pinned(self, vessel: Vessel, what: str, value: int) -> bool:
        return all(pin.get(what, value) == value for pin in self.entries("pins", vessel))

    def _may_lie(self, vessel: Vessel, position: int) -> bool:
        if vessel.berthed:
            return position == vessel.berthed.position
        right = position + vessel.length
        covered, uses = set(range(position, right)), self.entries("stretches", vessel)
        shallows = [d for d in self.entries("depth") if d["metres"] < vessel.extra.get("draft", 0)]
        return (
            right <= self.terminal.sections
            and self._pinned(vessel, "position", position)
            and not covered & _sections(*shallows)
            and not any(covered & _sections(*use.get("never", [])) for use in uses)
            and all(covered <= _sections(*use["only"]) for use in uses if "only" in use)
            and not any(position < b["section"] < right for b in self.entries("quay_breaks"))
        )

    def _may_plan(self, vessel: Vessel, start: int, leave: int) -> bool:
        berthing = vessel.berthed.start if vessel.berthed else start
        delay = max(berthing - vessel.expected_start, 0) + max(leave - vessel.expected_end, 0)
        level = 1 - delay / (vessel.expected_end - vessel.expected_start)
        return (
            leave <= vessel.latest_end
            and not (self.cyclic and start >= self.steps)
            and (self.floor is None or level >= self.floor - 1e-9)
        )

    def _is_steady(self, vessel: Vessel) -> bool:
        chosen = self.rules.get("steady_gangs", {"vessels": []}).get("vessels", [vessel.id])
        return vessel.id in chosen or "handling_steps" in vessel.extra

    def _does_work(self, stay: Stay, workload: float) -> bool:
        vessel = self.vessels[stay.vessel]
        gangs = [gang for gang in stay.cranes if gang]
        paces = [q and self._pace(vessel, t) for t, q in enumerate(stay.cranes, stay.start)]
        if (self._is_steady(vessel) and len(set(gangs)) > 1) or sum(paces) < self._bay(vessel):
            return False
        runs = [len(list(run)) for _, run in groupby(gangs)]
        if len(runs) > 1 and min(runs) < self.rules.get("gang_changes", {}).get("min_steps", 1):
            return False
        if table := vessel.extra.get("handling_steps"):
            scale = workload / vessel.workload if vessel.workload else 1
            steps = table[gangs[0] - vessel.min_cranes] * scale if gangs else 1
            time = max(1, math.ceil(round(steps, 9)), self._bay(vessel))
            return sum(paces[:-1]) < time <= sum(paces)
        needed = workload * (1 + self.terminal.deviation_factor * self._distance(stay))
        for rate in self.entries("work_rates", vessel):
            needed *= rate["factor"] if stay.position in _sections(rate) else 1
        done = (q**self.terminal.interference * p for q, p in zip(stay.cranes, paces, strict=True))
        return bool(sum(done) >= needed - 1e-6)

    def _distance(self, stay: Stay) -> int:
        preferred = self.vessels[stay.vessel].preferred_position
        return 0 if preferred is None else abs(stay.position - preferred)

    def _covered(self, stay: Stay) -> set[int]:
        return set(range(stay.position, stay.position + self.vessels[stay.vessel].length))

    def may_hold(self, stay: Stay, until: int, others: Sequence[Stay] = ()) -> bool:
        """Whether it can keep its sections that long, and be gone before others need them."""
        for other in (stay, *others):
            if (
                other.position < stay.position + self.vessels[stay.vessel].length
                and stay.position < other.position + self.vessels[other.vessel].length
            ):
                if other is not stay and stay.start <= other.start < until + self.gap:
                    return False
                if self.cyclic and until + self.gap - other.start > self.steps:
                    return False
        return not any(
            self._covered(stay) & _sections(closure) and self.within(closure, step)
            for closure in self.entries("closures")
            for step in range(stay.start, until)
        )

    # Vessels together.

    def fit(self, stays: Sequence[Stay]) -> bool:
        leaves = {self.vessels[stay.vessel].id: stay.leave for stay in stays}
        return (
            all(self.may_hold(stay, stay.leave, stays) for stay in stays)
            and all(
                leaves[link["then"]] >= leaves[link["first"]] + link.get("steps", 0)
                for link in self.entries("precedence")
                if link["first"] in leaves and link["then"] in leaves
            )
            and self._has_tugs(stays)
            and min(self.spare_cranes(stays)) >= 0
            and self._can_name(sorted(stays, key=lambda stay: stay.position), {})
        )

    def _has_tugs(self, stays: Sequence[Stay]) -> bool:
        busy = Counter[int]()
        for stay in stays:
            for step in (stay.start, stay.leave)[self.vessels[stay.vessel].alongside :]:
                busy[self.moment(step)] += self.vessels[stay.vessel].extra.get("tugs", 1)
        tugs = self.rules.get("movements", {}).get("tugs", math.inf)
        return all(count <= tugs for count in busy.values())

    def _out(self, step: int) -> set[int]:
        return {o["crane"] for o in self.entries("crane_outages") if self.within(o, step)}

    def _manned(self, step: int) -> int:
        limits = [int(s["gangs"]) for s in self.entries("gang_limits") if self.within(s, step)]
        return min([self.terminal.cranes - len(self._out(step)), *limits])

    def spare_cranes(self, stays: Sequence[Stay]) -> list[int]:
        """By moment."""
        spare = list(self.manned)
        for stay in stays:
            for step, count in enumerate(stay.cranes, stay.start):
                spare[self.moment(step)] -= count
        return spare

    def _reaches(self, crane: int, stay: Stay) -> bool:
        sections = self._covered(stay)
        for reach in self.entries("crane_reach"):
            if reach["crane"] == crane:
                sections &= _sections(reach)
        return bool(sections) and all(
            (crane <= gap["cranes_before"]) == (stay.position < gap["section"])
            for gap in self.entries("quay_breaks")
        )

    def _can_name(self, from_the_left: Sequence[Stay], taken: dict[int, int]) -> bool:
        """Each takes the lowest cranes that will do, which leaves the most for the rest."""
        if not from_the_left:
            return True
        stay, names = from_the_left[0], range(1, self.terminal.cranes + 1)
        reaching = {crane for crane in names if self._reaches(crane, stay)}
        worked = [(step, count) for step, count in enumerate(stay.cranes, stay.start) if count]
        firsts = [
            {
                first
                for first in names[taken.get(self.moment(step), 0) :]
                if set(range(first, first + count)) <= reaching - self._out(step)
            }
            for step, count in worked
        ]
        if firsts and self._is_steady(self.vessels[stay.vessel]):
            firsts = [set.intersection(*firsts)] * len(firsts)
        if not all(firsts):
            return False
        lasts = {self.moment(t): min(f) + q - 1 for (t, q), f in zip(worked, firsts, strict=True)}
        return self._can_name(from_the_left[1:], taken | lasts)

    # Costs.

    def cost(self, scenario: Scenario | None, stay: Stay) -> float:
        vessel = self.vessels[stay.vessel]
        waiting = 0 if vessel.berthed else stay.start - self.turnout(scenario, vessel)[0]
        lateness = stay.leave - vessel.expected_end
        return (
            self.rate("delay_rates", "waiting_cost", vessel, vessel.delay_cost) * max(waiting, 0)
            + self.rate("delay_rates", "lateness_cost", vessel, vessel.delay_cost)
            * max(lateness, 0)
            + self.rate("earliness", "earliness_cost", vessel) * max(-waiting, 0)
            + self.rate("distance", "position_cost", vessel) * self._distance(stay)
            + self._driving(stay)
            + self._priority(scenario, stay)
            + self.terminal.crane_cost * sum(stay.cranes)
            + float(self.rules.get("gang_changes", {}).get("cost", 0))
            * sum(abs(one - two) for one, two in pairwise(filter(None, stay.cranes)))
        )

    def _driving(self, stay: Stay) -> float:
        """At the usual 10 for a box and a kilometre."""
        vessel, metres = self.vessels[stay.vessel], self.terminal.section_metres or 10
        middle = stay.position + vessel.length / 2
        blocks = self.entries("yard_blocks", vessel)
        return float(sum(b["boxes"] * abs(middle - b["at"]) * metres / 100 for b in blocks))

    def _priority(self, scenario: Scenario | None, stay: Stay) -> float:
        """For a window on the first day, with steps of an hour."""
        vessel, sold = self.vessels[stay.vessel], self.rules.get("berth_windows", {})
        name = vessel.service or vessel.name or vessel.id
        hours = [int(w["opens"][4:6]) for w in sold.get("services", ()) if w["service"] == name]
        arrival = self.turnout(scenario, vessel)[0]
        if not hours or vessel.alongside or arrival > hours[0] + sold.get("grace", 0):
            return 0
        rate = sold.get("priority", 10) * max(each.delay_cost for each in self.vessels)
        return float(rate * max(stay.start - max(arrival, hours[0], self.now), 0))

    def joint_cost(self, stays: Sequence[Stay]) -> float:
        """What the stays of a whole stage cost together, beyond what each does alone."""
        cost, places = 0.0, {self.vessels[stay.vessel].id: stay.position for stay in stays}
        for pair in self.entries("transshipment"):
            one, two = pair["vessels"]
            cost += pair["cost_per_section"] * abs(places[one] - places[two])
        if labour := self.rules.get("labour"):
            hired = Counter[int]()
            for step, spare in enumerate(self.spare_cranes(stays)):
                begins = step - (step - labour.get("first", 0)) % labour["shift"]
                if self.steps % labour["shift"] == 0:
                    begins = self.moment(begins)
                hired[begins] = max(hired[begins], self.manned[step] - spare)
            cost += labour["gang_cost"] * hired.total()
        return cost

    def recovery(
        self, scenario: Scenario, stay: Stay, planned: Stay, buffer_end: int, ready: Sequence[int]
    ) -> float:
        """`ready` holds, by step, the baseline's cranes and buffer cranes together."""
        vessel = self.vessels[stay.vessel]
        arrival, moved = self.turnout(scenario, vessel)[0], abs(stay.position - planned.position)
        longer = (stay.leave - arrival) - (planned.leave - vessel.expected_start)
        setups = sum(max(q - ready[step], 0) for step, q in enumerate(stay.cranes, stay.start))
        cost = vessel.delay_cost * (max(longer, 0) + max(stay.leave - buffer_end, 0))
        if moved:
            cost += self.rate("moving", "move_cost", vessel)
            cost += self.rate("moving", "move_cost_per_section", vessel) * moved
        return cost + self.terminal.setup_cost * setups


def _sections(*stretches: Any) -> set[int]:
    return {s for part in stretches for s in range(part["from_section"], part["to_section"])}


def _is_about(entry: Any, name: str) -> bool:
    """An entry names one vessel or several, or else is about all."""
    return entry.get("vessel", name) == name and name in entry.get("vessels", [name])
