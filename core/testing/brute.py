"""The optimum of a micro instance by trying its plans. It shares no logic with any method."""

import inspect
import math
import re
from collections import ChainMap, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import Any

import attrs

from quayplan import Call, InputError, Instance, Stage
from quayplan.testing.reading import Reading, Stay
from quayplan.testing.strategies import TERMINAL_RULES

Statement = Callable[[Instance, Mapping[str, Call], Stage], Any]
"""A rule in plain Python, for one stage."""
Keeps = Callable[..., bool]
"""Whether one stage's calls, by vessel, keep a rule. They have no buffers."""
_Options = list[tuple[float, Stay]]
"""One vessel's stays, each with a cost, the cheapest first."""
_MOST_STEPS = 8
_OF_CRANES = {"crane_outages", "crane_reach", "gang_limits", "quay_breaks"}
_OF_THE_PAST = {"berth_gap", "gang_changes", "labour", "movements", "steady_gangs"}


def brute_force(
    instance: Instance,
    min_service_level: float | None = None,
    keeps: Keeps | None = None,
    named: bool = False,
) -> float | None:
    """The least expected total under the built-in rules and `keeps`; None if no plan exists.

    If `named`, `keeps` is shown the calls with every choice of cranes, and one must do.
    """
    if instance.horizon.total_steps > _MOST_STEPS:
        raise InputError(f"brute_force takes at most {_MOST_STEPS} steps; use micro_instances")
    if keeps is None and (unknown := sorted(instance.rules.keys() - set(TERMINAL_RULES))):
        raise InputError(f"brute_force does not know the rule {unknown[0]!r}; state it in `keeps`")
    if keeps and named:
        keeps = partial(_with_some_cranes, with_stage(keeps))
    return optimum_of(instance, Reading(instance, min_service_level), keeps)


def _with_some_cranes(
    keeps: Statement, instance: Instance, calls: Mapping[str, Call], stage: Stage
) -> bool:
    return any(keeps(instance, named, stage) for named in _namings(instance, calls))


def _namings(instance: Instance, calls: Mapping[str, Call]) -> Iterator[dict[str, Call]]:
    """Every way to give the gangs their cranes, side by side in the order of the ships."""
    horizon, cranes = instance.horizon, instance.terminal.cranes
    gangs = defaultdict(list)
    for name, call in sorted(calls.items(), key=lambda item: item[1].position):
        for step, size in enumerate(call.cranes, call.start):
            gangs[step % horizon.steps if horizon.cyclic else step].append((name, step, size))

    def ways(present: list[tuple[str, int, int]], first: int) -> Iterator[dict[Any, int]]:
        if not present:
            yield {}
            return
        (name, step, size), *others = present
        for crane in range(first, cranes - size + 2) if size else [1]:
            rest = ways(others, crane + size if size else first)
            yield from ({(name, step): crane, **way} for way in rest)

    for choice in product(*(ways(present, 1) for present in gangs.values())):
        firsts = ChainMap(*choice)
        named = {n: [firsts[n, t] for t in range(c.start, c.end)] for n, c in calls.items()}
        yield {n: attrs.evolve(call, first_crane=tuple(named[n])) for n, call in calls.items()}


def with_stage(function: Callable[..., Any]) -> Statement:
    """The function with the stage as its third argument, which it may leave out."""
    parameters = list(inspect.signature(function).parameters.values())
    # An argument with a default is the function's own, unless it is named so.
    third = parameters[2] if parameters[2:] else None
    if third and (third.default is third.empty or third.name == "stage"):
        return function
    return lambda instance, calls, stage: function(instance, calls)


def can_try(instance: Instance, named: bool) -> bool:
    """Whether it is small enough, and has no past that `keeps` would have to know of."""
    if named and instance.rules.keys() & {*_OF_CRANES, "steady_gangs"}:
        return False  # `keeps` would be shown cranes that these forbid
    return instance.horizon.total_steps <= _MOST_STEPS and not instance.has_begun


def optimum_of(instance: Instance, reading: Reading, keeps: Keeps | None = None) -> float | None:
    """As `brute_force`, under a reading that may charge more."""
    if fault := beyond_brute_force(instance):
        raise InputError(f"brute_force does not know {fault}; leave that out")
    best = _Trial(instance, reading, keeps).optimum()
    return best if best < math.inf else None


def beyond_brute_force(instance: Instance) -> str:
    """What the past carries over, which only the rules themselves know; empty if nothing."""
    lying = [vessel for vessel in instance.vessels if vessel.alongside]
    rules = instance.rules.keys() & (_OF_CRANES if any(v.min_cranes > 1 for v in lying) else ())
    if instance.sailed or any(vessel.berthed for vessel in lying):
        rules |= instance.rules.keys() & _OF_THE_PAST
    if any(gone.call.departure > instance.now or gone.followers for gone in instance.sailed):
        return "a ship that has sailed, and still binds another"
    windows, horizon = instance.rules.get("berth_windows", {}).get("services", ()), instance.horizon
    plain = horizon.start is None and horizon.step_minutes == 60
    if not all(plain and re.fullmatch(r"Mon \d\d:00", window["opens"]) for window in windows):
        return "berth windows other than at whole hours of an undated Monday"
    if sum(vessel.min_cranes for vessel in lying) > instance.terminal.cranes:
        return "ships alongside that are short of cranes"
    return f"the rule {min(rules)!r} in a week that has begun" if rules else ""


class _Trial:
    def __init__(self, instance: Instance, reading: Reading, keeps: Keeps | None) -> None:
        self.instance, self.keeps, self.reading = instance, keeps and with_stage(keeps), reading
        self.baseline, *self.scenarios = (
            [
                sorted((self.reading.cost(s, stay), stay) for stay in self.reading.stays(s, vessel))
                for vessel in range(len(instance.vessels))
            ]
            for s in (None, *instance.scenarios)
        )
        self.fit, self.kept = cache(reading.fit), cache(self._kept)
        self.recovering = cache(self._recovering)

    def optimum(self) -> float:
        if not all(self.baseline):
            return math.inf
        least = [self.cheapest(options, n) for n, options in enumerate(self.scenarios, 1)]
        if math.inf in least:
            return math.inf
        options = [
            sorted((cost + self._at_best(stay), stay) for cost, stay in stays)
            for stays in self.baseline
        ]
        floors = [s.probability * c for s, c in zip(self.instance.scenarios, least, strict=True)]
        best = math.inf
        for _, planned in self.stages(options, lambda: best):  # noqa: B023 - it is meant to fall
            at_least = sum(self.reading.cost(None, stay) for stay in planned) + sum(floors)
            at_least += self.reading.joint_cost(planned)
            for buffers in self._buffers(planned) if at_least < best else ():
                total = at_least
                for index, scenario in enumerate(self.instance.scenarios):
                    if (weight := scenario.probability) and total < best:
                        stays = [self.recovering(index, *held) for held in buffers]
                        total -= floors[index]
                        total += weight * self.cheapest(stays, index + 1, (best - total) / weight)
                best = min(best, total)
        return best

    def cheapest(
        self, options: Sequence[_Options], stage: int = 0, below: float = math.inf
    ) -> float:
        """The least cost of a stage; inf if there is none below `below`."""
        best = math.inf
        for cost, _ in self.stages(options, lambda: min(best, below), stage):  # noqa: B023
            best = cost
        return best

    def stages(
        self,
        options: Sequence[_Options],
        limit: Callable[[], float],
        stage: int = 0,
        chosen: tuple[Stay, ...] = (),
        spent: float = 0.0,
    ) -> Iterator[tuple[float, tuple[Stay, ...]]]:
        """Every stage that keeps the rules and costs less than the limit."""
        if not options:
            if (spent := spent + self.reading.joint_cost(chosen)) < limit():
                yield spent, chosen
        elif all(options):
            options = sorted(options, key=len)  # dead ends show sooner
            rest = sum(stays[0][0] for stays in options[1:])
            for cost, stay in options[0]:
                if spent + cost + rest >= limit() - 1e-9:
                    break
                if self.fit(more := (*chosen, stay)) and (options[1:] or self.kept(more, stage)):
                    yield from self.stages(options[1:], limit, stage, more, spent + cost)

    def _kept(self, stays: tuple[Stay, ...], stage: int) -> bool:
        if self.keeps is None:
            return True
        calls = {
            vessel.id: Call(
                position=stay.position,
                start=stay.start,
                cranes=stay.cranes,
                leave=stay.leave if stay.leave > stay.start + len(stay.cranes) else None,
            )
            for vessel, stay in zip(self.instance.vessels, sorted(stays), strict=True)
        }
        return bool(self.keeps(self.instance, calls, self.instance.stages[stage]))

    def _recovering(self, index: int, planned: Stay, end: int, ready: tuple[int, ...]) -> _Options:
        scenario = self.instance.scenarios[index]
        return sorted(
            (cost + self.reading.recovery(scenario, stay, planned, end, ready), stay)
            for cost, stay in self.scenarios[index][planned.vessel]
        )

    def _room(self, stay: Stay, end: int, step: int) -> int:
        """The most buffer cranes that it may hold."""
        vessel = self.instance.vessels[stay.vessel]
        most = min(vessel.min_cranes, vessel.max_cranes - stay.cranes_at(step))
        return most if stay.start <= step < end else 0

    def _at_best(self, stay: Stay) -> float:
        """What the scenarios would cost a vessel that had the terminal to itself."""
        last = self.reading.last
        ready = tuple(stay.cranes_at(step) + self._room(stay, last, step) for step in range(last))
        total = 0.0
        for scenario, options in zip(self.instance.scenarios, self.scenarios, strict=True):
            best = math.inf
            for cost, actual in options[stay.vessel]:
                if cost >= best:
                    break
                best = min(best, cost + self.reading.recovery(scenario, actual, stay, last, ready))
            total += scenario.probability * best
        return total

    def _buffers(
        self, planned: Sequence[Stay]
    ) -> Iterator[list[tuple[Stay, int, tuple[int, ...]]]]:
        """Every choice of buffers to which nothing can be added; more buffer never costs more."""
        reading, steps = self.reading, range(self.reading.last)
        ends = [
            max(t for t in range(s.leave, reading.last + 1) if reading.may_hold(s, t, planned))
            for s in planned
        ]
        shares = []
        for moment, spare in enumerate(reading.spare_cranes(planned)):
            rooms = {
                (stay.vessel, step): self._room(stay, end, step)
                for stay, end in zip(planned, ends, strict=True)
                for step in steps
                if reading.moment(step) == moment
            }
            ways = product(*(range(room + 1) for room in rooms.values()))
            full = (way for way in ways if sum(way) == min(spare, sum(rooms.values())))
            shares.append([dict(zip(rooms, way, strict=True)) for way in full])
        for choice in product(*shares):
            held = {key: count for share in choice for key, count in share.items()}
            yield [
                (stay, end, tuple(stay.cranes_at(t) + held[stay.vessel, t] for t in steps))
                for stay, end in zip(planned, ends, strict=True)
            ]
