"""Why each call of a revised plan has changed. A reason is given only if it was tested."""

from collections.abc import Collection, Iterator, Mapping
from itertools import islice

import attrs

from quayplan.checking.fit import Occupancy
from quayplan.checking.shape import on_grid
from quayplan.domain.plan import Call, Expected, Schedule
from quayplan.domain.violation import Violation
from quayplan.domain.work import TOLERANCE, work_at, work_of
from quayplan.extension.rule_set import data_of
from quayplan.revising.causes import Causes
from quayplan.revising.steady import Revision
from quayplan.revising.wording import Remark, Why, cause, notice
from quayplan.solving.incumbent import Candidate
from quayplan.solving.problem import Problem
from quayplan.solving.result import Cause, Notice
from quayplan.solving.run import Run


def undo_needless_changes(revision: Revision, run: Run) -> None:
    """Give each ship back its old call, or else its old berth, where that costs nothing."""
    undone, choices = True, revision.problem.choices
    while undone and revision.found and revision.problem.baseline is None:
        undone, calls = False, revision.found.schedule[0]
        quay = Occupancy(choices, 0, {v: c.without_buffer() for v, c in enumerate(calls)})
        for vessel, old in revision.told.items():
            if run.over or not revision.can_check(run):
                return
            if old.same_work(new := quay.calls[vessel]):
                continue
            quay.remove(vessel)
            back = attrs.evolve(new, position=old.position, first_crane=None)
            for call in [old] if old.position == new.position else [old, back]:
                # A saving in the call itself needs no check of the whole plan.
                own = choices.call_cost(0, vessel, new)
                slack = 1e-6 + revision.slight * (call.slot == new.slot)
                if quay.fits(vessel, call) and choices.call_cost(0, vessel, call) <= own + slack:
                    trial = _with_call(revision, revision.found.schedule, vessel, call)
                    if not trial.verdict.violations and trial.value <= revision.value + slack:
                        revision.found = attrs.evolve(trial, found_by=revision.found.found_by)
                        new, undone = call, True
                        break
            quay.add(vessel, new)


def _with_call(revision: Revision, schedule: Schedule, vessel: int, call: Call) -> Candidate:
    calls = [call if v == vessel else c.without_buffer() for v, c in enumerate(schedule[0])]
    return revision.as_finished([calls, *schedule[1:]])


def causes_of_changes(
    revision: Revision, found: Candidate, known: Mapping[str, Expected], left_out: Collection[str]
) -> dict[str, tuple[Cause, ...]]:
    """For each vessel whose berth, times or gangs differ from what it was told; perhaps none."""
    instance = revision.problem.instance
    causes = Causes(revision.true_problem, found.schedule, thorough=False)

    def of(vessel: int, name: str) -> tuple[Cause, ...]:
        if (old := revision.told.get(vessel)) is None:
            return (cause(instance, Why.ROOM_FOUND if name in left_out else Why.NEW),)
        new = causes.calls[vessel]
        if news := tuple(_news(causes, vessel, old, known.get(name))):
            if vessel in causes.choices.begun:
                return news
            # News does not say why a ship berths later still than its own arrival makes it.
            if new.start > max(old.start, causes.stage.arrivals[vessel], causes.choices.now):
                news += tuple(islice(causes.of_waiting(vessel), 1))
            if new.position == old.position:
                return news
            # News of its times or its work does not say why it has another berth.
            there = attrs.evolve(new, position=old.position, first_crane=None)
            return (*news, *causes.against_its_berth(vessel, there, revision.told))
        return (
            tuple(causes.rules_against(vessel, old))
            or tuple(_sooner(causes, vessel, old))
            or tuple(causes.ships_against(vessel, old, revision.told))
            or tuple(_cheaper(causes, vessel, old))
        )

    return {
        name: of(vessel, name)
        for name, vessel in instance.index.items()
        if vessel not in revision.told or not revision.told[vessel].same_work(causes.calls[vessel])
    }


def _news(causes: Causes, vessel: int, old: Call, known: Expected | None) -> Iterator[Cause]:
    """What has changed about the ship itself, where that can account for the change."""
    instance, choices, stage, new = (
        causes.instance,
        causes.choices,
        causes.stage,
        causes.calls[vessel],
    )
    ship, arrival = instance.vessels[vessel], stage.arrivals[vessel]
    if vessel in choices.begun and (new.position, new.start) != (old.position, old.start):
        yield cause(instance, Why.BERTHED)
        return
    # A plan of an early release does not say what it expected, but its call may show it.
    earliest = ship.earliest_start
    shift = arrival - known.arrival if known else 0
    if vessel not in choices.begun and old.start < earliest:
        if shift > 0:
            yield cause(instance, Why.LATER, steps=shift)
        else:
            yield cause(instance, Why.NOT_YET_THERE, first=earliest)
    elif vessel not in choices.begun and old.start < choices.now:
        yield cause(instance, Why.BEFORE_NOW, first=choices.now)
    elif shift * (new.start - old.start) > 0:
        yield cause(instance, Why.LATER if shift > 0 else Why.EARLIER, steps=abs(shift))
    longer = known and known.length and known.length < ship.length
    if longer and causes.is_blocked(vessel, old):
        yield cause(instance, Why.LONGER)
        return
    if not on_grid(instance, ship, old):
        if old.cranes and old.start >= 0:
            yield cause(instance, Why.NO_LONGER_FITS)
        elif vessel in choices.begun:
            yield cause(instance, Why.STILL_AT_WORK)
        return
    due = ship.expected_end - known.due if known else 0
    restayed = due != shift  # where a table has no moves, the work follows from the stay
    whole = stage.workloads[vessel] + (ship.work_done or 0)
    needed = work_at(choices, 0, vessel, old.position)
    if work_of(choices, vessel, old) < needed - TOLERANCE:
        if known and whole > known.workload + 1e-5:
            yield cause(instance, Why.LONGER_STAY if restayed else Why.MORE_WORK)
        # Of a call that was to have begun, and has not, `old` is only the rest.
        elif vessel in choices.begun or old.start >= max(earliest, choices.now):
            enough = sum(map(instance.terminal.output, old.cranes)) >= needed - TOLERANCE
            stoppages = list(causes.stoppages(vessel, old)) if enough else []
            yield from stoppages or [cause(instance, Why.WORK_NOT_DONE)]
    elif known and whole < known.workload - 1e-5 and sum(new.cranes) < sum(old.cranes):
        yield cause(instance, Why.SHORTER_STAY if restayed else Why.LESS_WORK)
    if not all(ship.min_cranes <= gang <= ship.max_cranes for gang in old.gangs):
        yield cause(instance, Why.OTHER_GANGS, cranes=(ship.min_cranes, ship.max_cranes))
    if due != shift and due * (new.departure - old.departure) > 0:
        yield cause(instance, Why.DUE_LATER if due > 0 else Why.DUE_EARLIER, steps=abs(due))


def _sooner(causes: Causes, vessel: int, old: Call) -> Iterator[Cause]:
    due, arrival = causes.instance.vessels[vessel].expected_end, causes.stage.arrivals[vessel]
    was, now = (
        max(call.start - arrival, 0) + max(call.departure - due, 0)
        for call in (old, causes.calls[vessel])
    )
    if now < was:
        yield cause(causes.instance, Why.SOONER, steps=was - now)


def _cheaper(causes: Causes, vessel: int, old: Call) -> Iterator[Cause]:
    if on_grid(causes.instance, causes.instance.vessels[vessel], old):
        was, now = (causes.choices.call_cost(0, vessel, c) for c in (old, causes.calls[vessel]))
        if was - now >= 0.005:
            yield cause(causes.instance, Why.CHEAPER, amount=was - now)


def about_the_past(problem: Problem, found: Candidate) -> Iterator[Notice]:
    """The rules that the past breaks, and the ships alongside that are short of cranes."""
    instance, choices = problem.instance, problem.choices
    if not (choices.begun or instance.sailed):
        return
    # What came before step 0 is not known, and a ship that has just berthed has no past.
    just = {v.id for v in instance.vessels if v.berthed and not v.berthed.cranes}
    faults = [
        fault
        for fault in found.verdict.breaches
        if (fault.step or 0) >= (instance.now if just.intersection(fault.vessels) else 0)
        and (not fault.stage or fault.stage.is_baseline)
    ]
    faults += [*_where_they_may_not_lie(problem)]
    for rule in problem.rules:
        if own := [fault for fault in faults if fault.rule == rule.name]:
            names = [*dict.fromkeys(name for fault in own for name in fault.vessels)]
            step = min((fault.step for fault in own if fault.step is not None), default=None)
            yield notice(instance, Remark.BREACH, names, rule, step=step)
    calls = found.schedule[0]
    short = [
        (step, instance.vessels[vessel].id)
        for vessel in choices.begun
        for step, gang in enumerate(calls[vessel].cranes, calls[vessel].start)
        if gang < instance.vessels[vessel].min_cranes
        and step >= choices.now
        and choices.pace[vessel, step]
    ]
    if short:
        names = [*dict.fromkeys(name for _, name in short)]
        yield notice(instance, Remark.SHORT_OF_CRANES, names, step=min(short)[0])


def _where_they_may_not_lie(problem: Problem) -> Iterator[Violation]:
    """A rule's data about a ship alongside is waived, so the checker does not see this."""
    for rule in problem.rules:
        if rule.has("restrict") and not rule.plugin.declaration.enforces:
            may_berth = data_of(rule).may_berth
            for vessel, position in problem.choices.begun.items():
                if not may_berth[vessel, position]:
                    name = problem.instance.vessels[vessel].id
                    yield Violation("", vessels=(name,), rule=rule.name)
