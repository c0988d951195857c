"""What has happened never leaves the terminal without a plan, so what is to come gives way.

A concession belongs to the plan and not to the record. Each update tries without it again.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from enum import Enum

import attrs
import numpy as np

from quayplan.checking.fit import Occupancy
from quayplan.domain import display
from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.violation import Violation
from quayplan.domain.words import joined, stretch
from quayplan.domain.work import quickest_call
from quayplan.extension import history
from quayplan.plugins.record.blocks import Locked, guarantees_of, locks_of
from quayplan.revising.pushing import push
from quayplan.revising.steady import Revision, complete
from quayplan.solving.problem import Problem
from quayplan.solving.result import Notice


class Gives(Enum):
    """What gives way, and the warning. Its name in lower case is its `Notice.kind`."""

    TIME_UNLOCKED = "the locked time of {ship} is set aside, since no plan was found with it"
    BERTH_UNLOCKED = "the locked berth of {ship} is set aside, since no plan was found with it"
    GUARANTEE_BROKEN = "the guarantee of {ship} is set aside, since no plan was found with it"
    DEADLINE_DROPPED = "{ship} can no longer leave by its latest departure, so that is set aside"
    CLOSURE_POSTPONED = "{ship} lies at {place}, so that quay can be closed only from {time}"
    EXCUSED = "{ship} is alongside, and no plan was found in which it keeps the rule {rule!r}"
    LEFT_OUT = "{ship} is left out, since no plan was found in which it keeps the rule {rule!r}"


@attrs.frozen
class Concession:
    what: Gives
    vessel: str
    rule: str = ""
    until: int = 0

    def notice(self, instance: Instance) -> Notice:
        ship = instance.vessels[instance.index[self.vessel]]
        left = ship.berthed.position if ship.berthed else 0
        text = self.what.value.format(
            ship=ship.label,
            place=stretch(instance, left, left + ship.length),
            time=display.instant(instance, self.until),
            rule=self.rule,
        )
        return Notice(self.what.name.lower(), text, (self.vessel,), self.rule)


def conceded(instance: Instance, concessions: Collection[Concession]) -> Instance:
    """The instance without what has given way. A call that is left out stays in it."""

    def eased(vessel: Vessel) -> Vessel:
        for each in (each for each in concessions if each.vessel == vessel.id):
            if each.what is Gives.DEADLINE_DROPPED:
                vessel = attrs.evolve(vessel, latest_end=instance.horizon.total_steps)
            elif each.what is Gives.CLOSURE_POSTPONED:
                vessel = attrs.evolve(vessel, stays_until=each.until)
            elif each.what is Gives.EXCUSED:
                vessel = attrs.evolve(vessel, excused=(*vessel.excused, each.rule))
        return vessel

    keys = {Gives.TIME_UNLOCKED: "start", Gives.BERTH_UNLOCKED: "position"}
    keys[Gives.GUARANTEE_BROKEN] = "within"
    unlocked = {(each.vessel, keys[each.what]) for each in concessions if each.what in keys}
    rules = dict(instance.rules)
    if unlocked and "pins" in rules:
        pins = [
            {key: value for key, value in pin.items() if (pin["vessel"], key) not in unlocked}
            for pin in rules["pins"]
        ]
        rules["pins"] = [pin for pin in pins if len(pin) > 1]
    return attrs.evolve(instance, vessels=map(eased, instance.vessels), rules=rules)


def left_out(concessions: Iterable[Concession]) -> list[str]:
    return [each.vessel for each in concessions if each.what is Gives.LEFT_OUT]


def no_room(instance: Instance, names: Sequence[str]) -> Notice:
    text = f"no room was found for {joined(map(instance.label, names))}"
    return Notice("left_out", text, tuple(names))


def closures_under_ships(problem: Problem) -> Iterator[Concession]:
    """Where a ship cannot be gone before its quay closes. That takes no search to see."""
    for vessel in problem.choices.begun:
        closed, free = _closed_under(problem, vessel), _earliest_departure(problem, vessel)
        if len(closed) and closed[0] < free:
            ship = problem.instance.vessels[vessel]
            # Its ETD allows for the cranes that others need.
            until = closed[closed < max(free, ship.expected_end)][-1] + 1
            yield Concession(Gives.CLOSURE_POSTPONED, ship.id, until=int(until))


def locks_out_of_reach(problem: Problem) -> Iterator[Concession]:
    """Those that a ship's own news rules out."""
    instance = problem.instance
    for name, lock in locks_of(instance).items():
        ship = instance.vessels[instance.index[name]]
        if ship.alongside:
            continue
        if lock.start is not None and lock.start < max(ship.earliest_start, instance.now):
            yield Concession(Gives.TIME_UNLOCKED, name)
        if lock.position is not None and lock.position + ship.length > instance.terminal.sections:
            yield Concession(Gives.BERTH_UNLOCKED, name)
    for name, pin in guarantees_of(instance).items():
        if (deadline := pin.deadline(instance)) is not None and deadline < instance.now:
            yield Concession(Gives.GUARANTEE_BROKEN, name)


def _closed_under(problem: Problem, vessel: int) -> np.ndarray:
    """The steps in which some of the quay is closed at which this ship lies."""
    choices, left = problem.choices, problem.choices.begun[vessel]
    right = left + problem.instance.vessels[vessel].length
    return np.flatnonzero(choices.closed[:, left:right].any(axis=1))


def _earliest_departure(problem: Problem, vessel: int) -> int:
    """In its worst scenario."""
    choices, position = problem.choices, problem.choices.begun[vessel]
    calls = (quickest_call(choices, s, vessel, position, choices.now) for s in problem.open_stages)
    end = min(max(call.end for call in calls), choices.sizes["step"])
    return int(choices.departures[vessel, end])


def rules_broken(revision: Revision) -> list[Violation]:
    """What the nearest schedule breaks, if the rules' data leave room for all calls."""
    if revision.broken:
        return list(revision.broken)
    schedule = complete(revision.pushed())
    return list(revision.finished(schedule).verdict.violations) if schedule else []


def for_broken_rules(problem: Problem, faults: Sequence[Violation]) -> list[Concession]:
    """One for each fault that an earlier concession does not bear on."""
    instance, made = problem.instance, list[Concession]()
    for fault in sorted(faults, key=lambda fault: len(fault.vessels)):
        ships = [instance.vessels[instance.index[n]] for n in fault.vessels if n in instance.index]
        if not ships or any(each.vessel in fault.vessels for each in made):
            continue
        if coming := [ship for ship in ships if not ship.alongside]:
            cheapest = min(coming, key=lambda ship: (ship.delay_cost, -ship.expected_start))
            lock = _a_lock(instance, coming)
            made.append(lock or Concession(Gives.LEFT_OUT, cheapest.id, fault.rule))
        else:
            made.append(Concession(Gives.EXCUSED, ships[-1].id, fault.rule))
    return made


def for_lack_of_room(revision: Revision) -> list[Concession]:
    """A lock, then deadlines, and last what keeps a ship alongside from finishing."""
    problem = revision.true_problem
    instance = problem.instance
    unplaced = {v for calls in revision.pushed() for v, call in enumerate(calls) if call is None}
    stuck = {vessel for _, vessel in revision.clash or revision.suspects} or unplaced
    ships = [instance.vessels[vessel] for vessel in sorted(stuck)]
    lying = sorted(unplaced.union(stuck) & problem.choices.begun.keys())
    if alone := [each for vessel in lying for each in _for_itself(problem, vessel)]:
        return alone
    if lock := _a_lock(instance, ships) or _a_lock(instance, _in_port_with(problem, ships)):
        return [lock]
    last = instance.horizon.total_steps
    if bound := [ship.id for ship in ships if ship.latest_end < last]:
        return [Concession(Gives.DEADLINE_DROPPED, name) for name in bound]
    return [each for vessel in lying for each in _for_more_time(problem, vessel)]


def _a_lock(instance: Instance, ships: Iterable[Vessel]) -> Concession | None:
    """A time before a berth, and the latest first, since less has been arranged for it."""
    locks = locks_of(instance)
    coming = [(ship, locks.get(ship.id, Locked())) for ship in ships if not ship.alongside]
    coming.sort(key=lambda each: -each[0].expected_start)
    times = (Concession(Gives.TIME_UNLOCKED, s.id) for s, lock in coming if lock.start is not None)
    berths = (
        Concession(Gives.BERTH_UNLOCKED, s.id) for s, lock in coming if lock.position is not None
    )
    sure = guarantees_of(instance)
    guarantees = (Concession(Gives.GUARANTEE_BROKEN, s.id) for s, _ in coming if s.id in sure)
    return next(times, None) or next(berths, None) or next(guarantees, None)


def _in_port_with(problem: Problem, ships: Sequence[Vessel]) -> list[Vessel]:
    """The calls whose locked time falls before one of these ships can have left."""
    instance, choices = problem.instance, problem.choices
    ends = [
        _earliest_departure(problem, instance.index[ship.id]) if ship.alongside else 0
        for ship in ships
    ]
    last = max([*ends, *(ship.expected_end for ship in ships)], default=0)
    return [ship for v, ship in enumerate(instance.vessels) if choices.latest_start[0, v] < last]


def _for_itself(problem: Problem, vessel: int) -> list[Concession]:
    """What keeps a ship alongside from finishing even on an empty quay."""

    def fits(rules: Problem) -> bool:
        quays = (Occupancy(rules.choices, stage) for stage in rules.open_stages)
        return all(push(quay, vessel, None) for quay in quays)

    if fits(problem):
        return []
    ship = problem.instance.vessels[vessel]
    if ship.latest_end < _earliest_departure(problem, vessel) <= problem.choices.sizes["step"]:
        return [Concession(Gives.DEADLINE_DROPPED, ship.id)]

    def helps(concession: Concession) -> bool:
        return fits(problem.anew(conceded(problem.instance, [concession])))

    no_closure = Concession(Gives.CLOSURE_POSTPONED, ship.id, until=problem.choices.sizes["step"])
    excuses = (Concession(Gives.EXCUSED, ship.id, name) for name in _rules_of_the_terminal(problem))
    if not helps(no_closure) and (excuse := next(filter(helps, excuses), None)):
        return [excuse]
    return _for_more_time(problem, vessel)


def _for_more_time(problem: Problem, vessel: int) -> list[Concession]:
    """It stays half as long again where the quay closes. Else no rule of the terminal binds it."""
    ship, now = problem.instance.vessels[vessel], problem.instance.now
    closed = _closed_under(problem, vessel)
    if len(closed):
        until = closed[closed <= closed[0] + (closed[0] - now) // 2][-1] + 1
        return [Concession(Gives.CLOSURE_POSTPONED, ship.id, until=int(until))]
    names = [name for name in _rules_of_the_terminal(problem) if name not in ship.excused]
    return [Concession(Gives.EXCUSED, ship.id, name) for name in names]


def _rules_of_the_terminal(problem: Problem) -> list[str]:
    rules = (rule for rule in problem.rules if rule.name in problem.parts)
    return [r.name for r in rules if r.name != history.RULE and not r.plugin.declaration.enforces]
