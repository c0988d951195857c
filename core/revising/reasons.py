"""Why each call of a revised plan has changed. Every reason is tested on the plan itself."""

from collections.abc import Collection, Iterator, Mapping
from itertools import islice

import attrs

from quayplan.checking import by_data
from quayplan.checking.fit import Occupancy
from quayplan.checking.shape import on_grid
from quayplan.domain.choices import Choices
from quayplan.domain.grids import expected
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
    undone, choices, stage = True, revision.problem.choices, revision.stage
    while undone and revision.found and stage in revision.problem.open_stages:
        undone, calls = False, revision.found.schedule[stage]
        quay = Occupancy(choices, stage, {v: c.without_buffer() for v, c in enumerate(calls)})
        for vessel, old in revision.told.items():
            if run.over or old.same_work(new := quay.calls[vessel]):
                continue
            quay.remove(vessel)
            back = attrs.evolve(new, position=old.position, first_crane=None)
            for call in [old] if old.position == new.position else [old, back]:
                # A saving in the call itself needs no check of the whole plan.
                own = choices.call_cost(stage, vessel, new)
                slack = 1e-6 + revision.slight * (call.slot == new.slot)
                if (
                    quay.fits(vessel, call)
                    and choices.call_cost(stage, vessel, call) <= own + slack
                ):
                    trial = _with_call(revision, revision.found.schedule, vessel, call)
                    if not trial.verdict.violations and trial.value <= revision.value + slack:
                        revision.found = attrs.evolve(trial, found_by=revision.found.found_by)
                        new, undone = call, True
                        break
            quay.add(vessel, new)


def _with_call(revision: Revision, schedule: Schedule, vessel: int, call: Call) -> Candidate:
    stage = revision.stage
    calls = [call if v == vessel else c.without_buffer() for v, c in enumerate(schedule[stage])]
    return revision.as_finished([*schedule[:stage], calls, *schedule[stage + 1 :]])


def causes_of_changes(
    revision: Revision, found: Candidate, known: Mapping[str, Expected], left_out: Collection[str]
) -> dict[str, tuple[Cause, ...]]:
    """For each vessel whose berth, times or gangs differ from what it was told."""
    instance, causes = revision.problem.instance, Causes(revision.true_problem, found.schedule)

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
            or (_gain(revision, found, vessel, old),)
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
    earliest = arrival if stage.index else ship.earliest_start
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
    if not on_grid(instance, ship, old):
        if old.cranes and old.start >= 0:
            yield cause(instance, Why.NO_LONGER_FITS)
        elif vessel in choices.begun:
            yield cause(instance, Why.STILL_AT_WORK)
        return
    whole = stage.workloads[vessel] + (ship.work_done or 0)
    needed = work_at(choices, stage.index, vessel, old.position)
    if work_of(choices, vessel, old) < needed - TOLERANCE:
        more = known is not None and whole > known.workload + 1e-5
        # Of a call that was to have begun, and has not, `old` is only the rest.
        if more or vessel in choices.begun or old.start >= max(earliest, choices.now):
            yield cause(instance, Why.MORE_WORK if more else Why.WORK_NOT_DONE)
    elif known and whole < known.workload - 1e-5 and sum(new.cranes) < sum(old.cranes):
        yield cause(instance, Why.LESS_WORK)
    if not all(ship.min_cranes <= gang <= ship.max_cranes for gang in old.gangs):
        yield cause(instance, Why.OTHER_GANGS, cranes=(ship.min_cranes, ship.max_cranes))
    due = expected(ship).due - known.due if known else 0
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


def _gain(revision: Revision, found: Candidate, vessel: int, old: Call) -> Cause:
    """Its old call would still fit, so say what the new one gains."""
    problem, stage = revision.true_problem, revision.stage
    instance, new = problem.instance, found.schedule[stage][vessel]
    was, now = (problem.choices.call_cost(stage, vessel, call) for call in (old, new))
    if was - now >= 0.005:
        return cause(instance, Why.CHEAPER, amount=was - now)
    trial = revision.at_true_cost(_with_call(revision, found.schedule, vessel, old))
    for fault in trial.verdict.violations[:1]:
        rule = next((rule for rule in problem.rules if rule.name == fault.rule), None)
        return cause(instance, Why.FORBIDDEN if rule else Why.NO_LONGER_FITS, rule=rule)
    more = trial.value - found.value
    return (
        cause(instance, Why.SAVES, amount=more) if more >= 0.005 else cause(instance, Why.AS_GOOD)
    )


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
        and (not fault.stage or fault.stage.index == problem.announced_stage)
    ]
    faults += [*_breaches_of_data(problem, found.schedule)]
    for rule in problem.rules:
        if own := [fault for fault in faults if fault.rule == rule.name]:
            names = [*dict.fromkeys(name for fault in own for name in fault.vessels)]
            step = min((fault.step for fault in own if fault.step is not None), default=None)
            yield notice(instance, Remark.BREACH, names, rule, step=step)
    calls = found.schedule[problem.announced_stage]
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


def _breaches_of_data(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    """The plan has passed, so what breaks a rule's whole data is in the part that was waived."""
    instance, stage = problem.instance, problem.announced_stage
    rules = [r for r in problem.rules if r.has("restrict") and not r.plugin.declaration.enforces]
    parts = list(map(data_of, rules))
    # How long a call takes under one rule depends on the stoppages and bays of the others.
    timing = [part for part in parts if part.uses("pace") or part.uses("longest_bay")]
    for rule, part in zip(rules, parts, strict=True):
        whole = Choices.merged(instance, dict.fromkeys([part, *timing])) if timing else part
        for vessel, begun in problem.choices.begun.items():
            if (
                instance.vessels[vessel].alongside
                and not part.may_berth[vessel, begun.call.position]
            ):
                yield Violation("", vessels=(instance.vessels[vessel].id,), rule=rule.name)
        for fault in by_data.violations(part, whole, schedule) if stage else ():
            ships = [instance.vessels[instance.index[name]] for name in fault.vessels]
            if fault.stage and fault.stage.index == stage and not all(s.alongside for s in ships):
                yield attrs.evolve(fault, rule=rule.name)
