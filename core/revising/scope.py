"""Which calls a change bears on. Only those are searched, so that its price is its own."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quayplan.domain.choices import FIELDS, PRICES, Flags
from quayplan.domain.grids import expected
from quayplan.domain.plan import Call, Draft, Expected
from quayplan.files.plain_data import unstructure
from quayplan.solving.problem import Problem


class Scope(NamedTuple):
    free: frozenset[int] = frozenset()
    """The vessels whose own facts or limits have changed. They may change at no price."""
    eased: frozenset[int] = frozenset()
    """The vessels that may now do better than they could."""


def in_the_news(problem: Problem, known: Mapping[str, Expected]) -> Scope:
    """Whose times, work or limits are not what the earlier plan took it to be."""
    free, eased = set(), set()
    for index, vessel in enumerate(problem.instance.vessels):
        if (old := known.get(vessel.id)) is None:
            continue
        new = expected(vessel)
        other = (old.arrival, old.due, old.limits) != (new.arrival, new.due, new.limits)
        more = new.workload - old.workload
        free |= {index} if other or abs(more) > 1e-5 else set()
        eased |= {index} if other or more < -1e-5 else set()
    return Scope(frozenset(free), frozenset(eased))


def against(problem: Problem, before: Problem, earlier: Draft) -> Scope:
    """What differs from `before`, which has the same grid, vessels and scenarios."""
    new, old, count = problem.choices, before.choices, len(problem.instance.vessels)
    (free, eased), steps = np.zeros((2, count), bool), np.zeros(new.sizes["step"], bool)
    everywhere = _rows_differ(problem, before)
    for name in new.given.keys() | old.given.keys():
        field, now, was = FIELDS[name], getattr(new, name), getattr(old, name)
        if not field.axes:
            everywhere |= name not in ("now", "begun") and now != was
        elif now.shape != was.shape:
            continue  # a table of handling times, for other gangs
        elif "vessel" in field.axes:
            others = tuple(n for n, axis in enumerate(field.axes) if axis != "vessel")
            eased |= _looser(name, now, was).any(axis=others)
            differs = (now != was)[:1] if "stage" in field.axes else now != was
            free |= differs.any(axis=others)
        elif field.axes[0] == "step":
            steps |= _looser(name, now, was).reshape(len(steps), -1).any(axis=1)
        else:
            everywhere |= bool((now != was).any())
    until = np.concatenate([[0], np.cumsum(steps)])
    for first, last in _in_port(problem, earlier):
        eased |= until[np.clip(last, 0, len(steps))] > until[np.clip(first, 0, len(steps))]
    return Scope(_listed(free), frozenset(range(count)) if everywhere else _listed(eased))


def _listed(flags: ArrayLike) -> frozenset[int]:
    return frozenset(np.flatnonzero(flags).tolist())


def _looser(name: str, new: Flags, old: Flags) -> Flags:
    if name in (*PRICES, "work_factor"):
        return new < old
    return np.asarray(FIELDS[name].merge(new, old) != new)


def _rows_differ(problem: Problem, before: Problem) -> bool:
    def said(of: Problem) -> list[object]:
        return [(r.name, unstructure(r.data), unstructure(r.vessel_fields)) for r in of.row_rules]

    return said(problem) != said(before)


def _in_port(problem: Problem, draft: Draft) -> list[tuple[Flags, Flags]]:
    """For each stage that is planned: when each vessel comes, and when it has left."""
    instance, spans = problem.instance, []
    for stage in problem.open_stages:
        arrivals = np.maximum(instance.stages[stage].arrivals, problem.choices.now)
        dues = [vessel.expected_end for vessel in instance.vessels]
        calls = list(zip(draft[stage], arrivals.tolist(), dues, strict=True))
        first = np.array([min(c.start, came) if c else came for c, came, _ in calls], int)
        last = np.array([c.departure if c else max(due, came + 1) for c, came, due in calls], int)
        spans.append((first, last))
    return spans


def in_port_with(problem: Problem, draft: Draft, vessels: Collection[int]) -> set[int]:
    """These vessels, and all that wait or lie at the quay with one of them in some stage."""
    found, chosen = set(vessels), sorted(vessels)
    shifts = (0, problem.choices.period, -problem.choices.period)
    for first, last in _in_port(problem, draft):
        for shift in shifts if problem.choices.cyclic else (0,):
            meets = (first <= last[chosen, None] + shift) & (first[chosen, None] + shift <= last)
            found |= _listed(meets.any(axis=0))
    links = (link[:2] for link in problem.choices.precedence)
    return found.union(*(link for link in links if found.intersection(link)))


def in_port_during(problem: Problem, draft: Draft, calls: Collection[Call]) -> set[int]:
    """The vessels that wait or lie at the quay in some stage while one of these calls lasts."""
    return {
        vessel
        for first, last in _in_port(problem, draft)
        for call in calls
        for vessel in _listed((first <= call.departure) & (call.start <= last))
    }


def in_the_wake(
    problem: Problem, stage: int, olds: Sequence[Call | None], calls: Sequence[Call]
) -> set[int]:
    """The vessels that are in port in this stage while a call that has moved lasts, or lasted.

    A delay runs on from ship to ship, so all that follow those without a break are among them.
    """
    moved = [
        call
        for old, new in zip(olds, calls, strict=True)
        if old is None or old.slot != new.slot
        for call in filter(None, (old, new))
    ]
    found, until = set(), -1
    arrivals = problem.instance.stages[stage].arrivals
    spans = [
        (min(call.start, came), call.departure) for call, came in zip(calls, arrivals, strict=True)
    ]
    for vessel, (first, last) in sorted(enumerate(spans), key=lambda pair: pair[1]):
        if first <= until or any(first <= call.departure and call.start <= last for call in moved):
            found.add(vessel)
            until = max(until, last)
    return found
