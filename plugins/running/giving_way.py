"""What an export says of the past never leaves the terminal without a plan. So, one after another,
locks, deadlines and closures give way to the facts, and at last ships are left out."""

from collections.abc import Callable, Collection, Iterator
from enum import Enum

import attrs

from quayplan.domain import display
from quayplan.domain.instance import Instance, Sailed
from quayplan.domain.past import whole_call
from quayplan.domain.plan import Call
from quayplan.domain.words import joined, stretch
from quayplan.domain.work import quickest_call
from quayplan.extension.leaving_out import leave_out
from quayplan.files.plain_data import unstructure
from quayplan.plugins.rules.terminal.closures import Closure
from quayplan.plugins.rules.terminal.pins import Pin
from quayplan.solving.problem import Problem
from quayplan.solving.result import Notice, Refusal


class Gave(Enum):
    """Each warning of an update. Its name in lower case is its `Notice.kind`."""

    TIME_UNLOCKED = "the time of {ships} is no longer locked, since the news leaves no plan with it"
    BERTH_UNLOCKED = (
        "the berth of {ships} is no longer locked, since the news leaves no plan with it"
    )
    DEADLINE_DROPPED = "{ships} can no longer leave by the latest departure, so that was set aside"
    CLOSURE_POSTPONED = (
        "{ships} lies on the closed quay at {place}, so the closure begins only at {time}"
    )
    NOT_WORKED = (
        "no plan can work {ships}, which is alongside; it keeps its berth until {time}, "
        "but its cranes are not planned"
    )
    PLACE_ASSUMED = (
        "{ships} cannot lie where it was planned or listed, beside the other ships alongside; "
        "it is taken to lie at {place}"
    )
    ENTRIES_DROPPED = (
        "{ships} leaves the plan with its locks and its entries in rules; "
        "enter them again if it returns"
    )
    LEFT_OUT = "no room was found for {ships}"


def gave(
    what: Gave, instance: Instance, ships: Collection[str], place: str = "", step: int = 0
) -> Notice:
    names = joined(map(instance.label, ships))
    text = what.value.format(ships=names, place=place, time=display.instant(instance, step))
    return Notice(what.name.lower(), text, tuple(ships))


Eased = tuple[Instance, list[Notice]]


def to_plain_facts(problem: Problem) -> Eased:
    """Without what a single ship shows to be impossible. That takes no search."""
    instance, notices = problem.instance, list[Notice]()
    for rule in problem.rules:
        if rule.name == "closures":
            instance, notices = _postponed(problem, rule.data)
    lying = [vessel.id for vessel in instance.vessels if vessel.alongside]
    pins: list[Pin] = next((rule.data for rule in problem.rules if rule.name == "pins"), [])
    late, long = [], []
    for pin in (pin for pin in pins if pin.vessel not in lying):
        vessel = instance.vessels[instance.index[pin.vessel]]
        if pin.start is not None and pin.start < max(vessel.earliest_start, instance.now):
            late.append(vessel.id)
        if pin.position is not None and pin.position + vessel.length > instance.terminal.sections:
            long.append(vessel.id)
    # The locks of a ship that has berthed have done their job.
    instance = _unlocked(_unlocked(instance, [*lying, *late], "start"), [*lying, *long], "position")
    for what, ships in ((Gave.TIME_UNLOCKED, late), (Gave.BERTH_UNLOCKED, long)):
        notices += [gave(what, instance, ships)] if ships else []
    return instance, notices


def _least_stay(problem: Problem, stage: int, vessel: int, position: int) -> int:
    now = problem.instance.now
    return quickest_call(problem.choices, stage, vessel, position, now).departure - now


def _postponed(problem: Problem, closures: list[Closure]) -> Eased:
    instance, choices, notices = problem.instance, problem.choices, []
    entries = unstructure(instance.rules["closures"])
    for vessel, (call, _) in choices.begun.items():
        ship = instance.vessels[vessel]
        # Its ETD allows for the cranes that others need, and the scenarios for more work.
        slowest = max(_least_stay(problem, s, vessel, call.position) for s in problem.open_stages)
        free = max(instance.now + slowest, ship.expected_end)
        for n, closure in enumerate(closures):
            under = (
                closure.from_section < call.position + ship.length
                and call.position < closure.to_section
            )
            soon = closure.start < instance.now + slowest and instance.now < closure.end
            if under and soon and not closure.every and entries[n]:
                start = max(free, entries[n]["start"] if type(entries[n]["start"]) is int else free)
                entries[n] = entries[n] | {"start": start} if start < closure.end else None
                place = stretch(instance, closure.from_section, closure.to_section)
                notices.append(gave(Gave.CLOSURE_POSTPONED, instance, [ship.id], place, start))
    rules = {**instance.rules, "closures": [entry for entry in entries if entry]}
    return attrs.evolve(instance, rules=rules), notices


def _unlocked(instance: Instance, ships: Collection[str], what: str) -> Instance:
    if "pins" not in instance.rules:
        return instance
    pins = [
        {key: value for key, value in pin.items() if key != what or pin["vessel"] not in ships}
        for pin in instance.rules["pins"]
    ]
    return attrs.evolve(instance, rules={**instance.rules, "pins": [p for p in pins if len(p) > 1]})


def to_refusal(problem: Problem, refusal: Refusal) -> Eased | None:
    """With the next thing out of the way of the ships that got no plan; None if nothing is left."""
    ways: list[Callable[[Problem, Collection[str]], Iterator[Eased]]] = [
        _without_a_lock,
        _without_deadlines,
    ]
    named = set(refusal.vessels) & problem.instance.index.keys()
    if named and all(problem.instance.vessels[problem.instance.index[n]].alongside for n in named):
        ways.append(_not_worked)
    # Only a proof names all the ships that have a part in it.
    groups = [named] if refusal.kind == "impossible" and named else [named, problem.instance.index]
    return next((eased for ships in groups for way in ways for eased in way(problem, ships)), None)


def _without_a_lock(problem: Problem, ships: Collection[str]) -> Iterator[Eased]:
    """A time before a berth, and the latest first, since less has been arranged for it."""
    instance = problem.instance
    for key, what in (("start", Gave.TIME_UNLOCKED), ("position", Gave.BERTH_UNLOCKED)):
        pins = instance.rules.get("pins", ())
        if locked := [pin["vessel"] for pin in pins if key in pin and pin["vessel"] in ships]:
            last = max(locked, key=lambda n: instance.vessels[instance.index[n]].expected_start)
            yield _unlocked(instance, [last], key), [gave(what, instance, [last])]


def _without_deadlines(problem: Problem, ships: Collection[str]) -> Iterator[Eased]:
    instance, last = problem.instance, problem.instance.horizon.total_steps
    if bound := [v.id for v in instance.vessels if v.id in ships and v.latest_end < last]:
        vessels = [
            attrs.evolve(v, latest_end=last) if v.id in bound else v for v in instance.vessels
        ]
        yield (
            attrs.evolve(instance, vessels=vessels),
            [gave(Gave.DEADLINE_DROPPED, instance, bound)],
        )


def _not_worked(problem: Problem, ships: Collection[str]) -> Iterator[Eased]:
    """The ship with the least left to do only holds its berth, as one that waits for the tide."""
    instance = problem.instance
    lying = [v for v in instance.vessels if v.id in ships and v.alongside]
    if not lying:
        return
    ship = min(lying, key=lambda vessel: vessel.workload)
    index, now = instance.index[ship.id], instance.now
    position = problem.choices.begun[index].call.position
    until = max(now + _least_stay(problem, 0, index, position), ship.expected_end)
    gone = Sailed(
        vessel=attrs.evolve(
            ship, berthed=None, work_done=None, workload=ship.workload + (ship.work_done or 0)
        ),
        call=whole_call(
            ship, Call(position=position, start=now, cranes=(ship.min_cranes,) * (until - now))
        ),
    )
    others = leave_out(problem, [ship.id]).instance
    notice = gave(Gave.NOT_WORKED, instance, [ship.id], step=until)
    yield attrs.evolve(others, sailed=(*others.sailed, gone)), [notice]
