"""What becomes of an earlier plan's calls under today's rules. It needs no method and no clock."""

from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter

from quayplan.checking.fit import Occupancy
from quayplan.domain.choices import UNLIMITED, Choices
from quayplan.domain.plan import Call, Draft
from quayplan.domain.work import quickest_call
from quayplan.solving.problem import Problem

Calls = Sequence[Call | None]
Gangs = Sequence[Sequence[int] | int]


def what_still_fits(problem: Problem, earlier: Draft) -> Draft:
    """The calls whose start is settled, and then each earlier call that fits beside them."""

    def kept(stage: int, olds: Calls) -> Calls:
        quay = _with_settled_calls(problem.choices, stage, olds)
        for vessel in _in_turn(problem.choices, stage, olds):
            if (old := olds[vessel]) and vessel not in quay.calls and quay.fits(vessel, old):
                quay.add(vessel, old)
        return [quay.calls.get(vessel) for vessel in range(len(olds))]

    return [kept(s, olds) if s in problem.open_stages else olds for s, olds in enumerate(earlier)]


def pushed_later(problem: Problem, earlier: Draft) -> Iterator[Calls]:
    """Each stage's calls in their order, each as much later as it must be. New calls come last."""
    choices = problem.choices

    def pushed(stage: int, olds: Calls) -> Calls:
        olds = [old or planned for old, planned in zip(olds, earlier[0], strict=True)]
        # Taking other cranes gets a ship away sooner, but may leave a later one without any.
        for keeps_gangs in (False, True):
            quay = _with_settled_calls(choices, stage, olds)
            for vessel in _in_turn(choices, stage, olds):
                if vessel not in quay.calls and not push(quay, vessel, olds[vessel], keeps_gangs):
                    break
            else:
                break
        return [quay.calls.get(vessel) for vessel in range(len(olds))]

    for stage, olds in enumerate(earlier):
        yield pushed(stage, olds) if stage in problem.open_stages else olds


def push(quay: Occupancy, vessel: int, old: Call | None, keeps_gangs: bool = False) -> bool:
    """Add the old call, or else the first one after it that fits: at its berth if it can."""
    choices, ship = quay.choices, quay.choices.instance.vessels[vessel]
    if old and quay.fits(vessel, old):
        quay.add(vessel, old)
        return True
    most = min(ship.max_cranes, choices.sizes["crane"])
    usual = min(max(*old.cranes, ship.min_cranes), most) if old and old.cranes else most
    options: Gangs = [*dict.fromkeys((usual, most))]
    if old and old.cranes:
        options = [old.cranes] if keeps_gangs else [old.cranes, *options]
    wanted = old.position if old else ship.preferred_position or 0
    if old is None and (call := _soonest(quay, vessel, wanted, options)):
        quay.add(vessel, call)
        return True
    later = min(old.start, int(choices.latest_start[quay.stage, vessel])) if old else 0
    for since in dict.fromkeys((later, 0)):
        for position in _berths(choices, vessel, wanted):
            if call := quay.earliest(vessel, position, options, since):
                quay.add(vessel, call)
                return True
    return keeps_gangs and push(quay, vessel, old)


def _soonest(quay: Occupancy, vessel: int, wanted: int, options: Gangs) -> Call | None:
    """A new call has no berth to keep, so it takes the one from which it gets away first."""
    choices, ships = quay.choices, quay.choices.instance.vessels
    arrival = choices.earliest_start[quay.stage, vessel]
    beside = {c.position + ships[v].length for v, c in quay.calls.items() if c.departure > arrival}
    beside &= set(choices.positions(vessel).tolist())
    best = None
    for position in dict.fromkeys((*_berths(choices, vessel, wanted), *sorted(beside))):
        # It is no use to look at starts from which even its quickest call would leave later.
        until = UNLIMITED
        if best:
            quickest = quickest_call(choices, quay.stage, vessel, position, best.start)
            until = best.start + max(best.departure - quickest.departure, 0)
        call = quay.earliest(vessel, position, options, until=until - 1)
        if call and (best is None or call.departure < best.departure):
            best = call
        if best and best.start == arrival:
            break
    return best


def _berths(choices: Choices, vessel: int, wanted: int) -> Iterable[int]:
    """The nearest to the one that is wanted, then both ends, and flush against each closure."""
    if not (allowed := choices.positions(vessel).tolist()):
        return ()
    edges = {allowed[0], allowed[-1]}
    if choices.uses("closed"):
        shut = choices.touching(vessel, choices.closed[choices.now :].sum(axis=0) > 0)
        edges |= {p for p in allowed[1:-1] if not shut[p] and (shut[p - 1] or shut[p + 1])}
    nearest = min(allowed, key=lambda position: abs(position - wanted))
    return sorted({nearest, *edges}, key=lambda position: abs(position - wanted))


def settled(choices: Choices, stage: int) -> list[int]:
    """The vessels that cannot wait, since they are alongside or their time is locked."""
    fixed = choices.latest_start[stage] <= choices.earliest_start[stage]
    return sorted(fixed.nonzero()[0].tolist(), key=lambda vessel: vessel not in choices.begun)


def _with_settled_calls(choices: Choices, stage: int, olds: Calls) -> Occupancy:
    quay, vessels = Occupancy(choices, stage), settled(choices, stage)
    # A call that stands as it did gives way only if another cannot be placed otherwise.
    for vessel in vessels:
        if (old := olds[vessel]) and quay.fits(vessel, old):
            quay.add(vessel, old)
    if all([push(quay, v, olds[v]) for v in vessels if v not in quay.calls]):  # noqa: C419
        return quay
    frugal = Occupancy(choices, stage)
    for vessel in vessels:
        old, least = olds[vessel], choices.instance.vessels[vessel].min_cranes
        calls = (
            frugal.earliest(vessel, p, [least])
            for p in _berths(choices, vessel, old.position if old else 0)
        )
        if call := next(filter(None, calls), None):
            frugal.add(vessel, call)
    return max(quay, frugal, key=lambda option: len(option.calls))


def _in_turn(choices: Choices, stage: int, olds: Calls) -> list[int]:
    """By the time at which each can come, but never before one that it must leave after."""
    earliest = choices.earliest_start[stage].tolist()

    def turn(vessel: int) -> tuple[bool, int, int]:
        start = old.start if (old := olds[vessel]) else 0
        return old is None, max(start, earliest[vessel]), start

    order = sorted(range(len(olds)), key=turn)
    graph = TopologicalSorter[int]()
    for first, then, _ in choices.precedence:
        graph.add(then, first)
    try:
        linked = list(graph.static_order())
    except CycleError:
        return order
    for then in linked:
        firsts = [order.index(first) for first, other, _ in choices.precedence if other == then]
        if firsts and order.index(then) < max(firsts):
            order.remove(then)
            order.insert(max(firsts), then)
    return order
