"""Checks and prices a schedule against the data of one rule."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import groupby, pairwise

import attrs
import numpy as np

from quayplan.checking.shape import every_call, misshapen, on_grid
from quayplan.domain.choices import FIELDS, PRICES, Choices
from quayplan.domain.costs import Charge
from quayplan.domain.instance import Stage, Vessel
from quayplan.domain.plan import Call, Schedule
from quayplan.domain.violation import Violation
from quayplan.extension.rule_set import RuleSet

Fault = tuple[int | None, str]
"""The step, and what is wrong there."""
Test = Callable[[int, int, Call], Iterator[Fault]]
"""Takes a stage, a vessel and its call."""


def _calls(part: Choices, schedule: Schedule) -> Iterator[tuple[Stage, int, Vessel, Call]]:
    return (
        item for item in every_call(part.instance, schedule) if on_grid(part.instance, *item[2:])
    )


def violations(part: Choices, whole: Choices, schedule: Schedule) -> Iterator[Violation]:
    """What breaks `part`, the data of one rule. `whole` is that of all."""
    tests = _tests(part, whole)
    for stage, index, vessel, call in _calls(part, schedule) if tests else ():
        for test in tests:
            for step, message in test(stage.index, index, call):
                yield Violation(message, stage, (vessel.id,), step)
    for stage, calls in zip(part.instance.stages, schedule, strict=True):
        yield from _between(part, whole, stage, dict(enumerate(calls)))


def violations_by(
    part: Choices, whole: Choices, vessel: int, calls: Mapping[int, Call]
) -> Iterator[Violation]:
    """How one vessel's call breaks `part` in the baseline. `calls` need only be those near it."""
    stage, name = part.instance.stages[0], part.instance.vessels[vessel].id
    for test in _tests(part, whole):
        for step, message in test(0, vessel, calls[vessel]):
            yield Violation(message, stage, (name,), step)
    yield from (fault for fault in _between(part, whole, stage, calls) if name in fault.vessels)


def _tests(part: Choices, whole: Choices) -> list[Test]:
    alone = [
        partial(test, part) for names, test in _CALL_TESTS if any(map(part.uses, names.split()))
    ]
    among_all = {
        _runs: part.min_gang_steps,
        _work: part.uses("workload"),
        _bay: part.uses("longest_bay"),
        _steady: _holds_steady(part),
    }
    return [*alone, *(partial(test, part, whole) for test, used in among_all.items() if used)]


def _between(
    part: Choices, whole: Choices, stage: Stage, calls: Mapping[int, Call]
) -> Iterator[Violation]:
    if part.uses("precedence"):
        yield from _precedence(part, stage, calls)
    if part.uses("gap"):
        yield from _gap(part, whole, stage, calls)
    if part.uses("crane_limit") or part.uses("crane_out"):
        yield from _crane_limit(part, whole, stage, calls)


def test_of_one_call(choices: Choices) -> Test:
    """Finds what a call breaks by itself under the data of all rules, but for its cranes' names."""
    tests = [test for names, test in _CALL_TESTS[:-1] if any(map(choices.uses, names.split()))]
    instance, tabled = choices.instance, choices.handling.any(axis=(0, 2))
    steady = _holds_steady(choices)

    def test(stage: int, vessel: int, call: Call) -> Iterator[Fault]:
        if fault := misshapen(choices, instance.stages[stage], vessel, call):
            yield call.start, fault
            return
        if call.first_crane and choices.names_bind | ("first_cranes" in choices.given):
            call = attrs.evolve(call, first_crane=None)
        for each in tests:
            yield from each(choices, stage, vessel, call)
        yield from (
            () if np.asarray(tabled)[vessel] else _work(choices, choices, stage, vessel, call)
        )
        yield from _runs(choices, choices, stage, vessel, call) if choices.min_gang_steps else ()
        yield from _steady(choices, choices, stage, vessel, call) if steady else ()
        yield from _bay(choices, choices, stage, vessel, call) if choices.paced else ()
        if call.departure != choices.departures[vessel, call.end]:
            yield call.end, "must leave as soon as it may"
        if call.departure - call.start > choices.period - choices.gap:
            yield call.start, "is longer than the cycle"

    return test


def _times(part: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    if call.start < (earliest := part.earliest_start[stage, vessel]):
        yield call.start, f"may not start before step {earliest}"
    elif call.start > (latest := part.latest_start[stage, vessel]):
        yield call.start, f"may not start after step {latest}"
    elif not part.may_start[vessel, call.start]:
        yield call.start, "may not berth in this step"
    if call.departure > (latest := part.latest_end[stage, vessel]):
        yield call.departure, f"must have left by step {latest}"
    if not part.may_leave[vessel, call.departure]:
        yield call.departure, "may not leave in this step"
    delay = part.instance.vessels[vessel].delay(call.start, call.departure)
    if stage == 0 and delay > part.max_delay[vessel]:
        yield call.start, f"its delay is {delay} steps, and may be {part.max_delay[vessel]}"


def _place(part: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    if not part.may_berth[vessel, call.position]:
        yield call.start, f"may not lie at position {call.position}"


def _closed(part: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    length = part.instance.vessels[vessel].length
    cells = part.closed[call.start : call.release, call.position : call.position + length]
    for step, section in np.argwhere(cells)[:1]:
        yield call.start + int(step), f"holds section {call.position + section}, which is closed"


def _work(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    terminal, ship = part.instance.terminal, part.instance.vessels[vessel]
    needed = part.workload[stage, vessel] * (
        1 + terminal.deviation_factor * ship.deviation(call.position)
    )
    needed *= whole.work_factor[vessel, call.position]
    steps = enumerate(call.cranes, call.start)
    done = sum(max(q, 0) ** terminal.interference * whole.pace_at(vessel, t) for t, q in steps)
    if done < needed - 1e-6:
        yield call.end, f"its cranes do {done:.7g} of the {needed:.7g} crane-steps needed"


def _idle(part: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    before, after = int(part.before_work[vessel]), part.after_work[vessel]
    if any(call.cranes[:before]) or len(call.cranes) <= before:
        yield call.start, f"its work must begin at step {call.start + before}, and no sooner"
    if call.departure < call.end + after:
        yield call.departure, f"must stay until step {call.end + after}, after its work"


def _stopped(part: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    for step, gang in enumerate(call.cranes, call.start):
        if gang and not part.pace[vessel, step]:
            yield step, f"has {gang} cranes in a step in which the work stops"
            return


def _work_time(whole: Choices, vessel: int, call: Call, end: int) -> float:
    return sum(whole.pace_at(vessel, t) for t in range(call.start, end) if call.cranes_at(t))


def _bay(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    needed = whole.least_work_time[vessel]
    if needed and (time := _work_time(whole, vessel, call, call.end)) < needed - 1e-6:
        yield call.end, f"is worked for {time:.7g} steps, and its longest bay takes {needed:.7g}"


def _gangs(part: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    for step in part.given_steps(vessel):
        if (gang := part.gangs[vessel, step]) and call.cranes_at(step) != gang:
            yield step, f"must have {gang} cranes in this step"
    for step, first in enumerate(call.first_crane or (), call.start):
        if call.cranes_at(step) and (given := part.first_cranes[vessel, step]) and first != given:
            yield step, f"its cranes must begin with crane {given} in this step"


def _runs(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    if vessel in whole.begun and whole.short_gangs[vessel].any():
        return
    # A run that is under way may end at any time.
    under_way = part.instance.vessels[vessel].berthed is not None and call.start == whole.now
    worked = [step for step, gang in enumerate(call.cranes, call.start) if gang]
    for gang, (step, *rest) in groupby(worked, call.cranes_at):
        steps = 1 + len(rest)
        if steps < min(part.min_gang_steps, len(worked)) and not (under_way and step == worked[0]):
            yield step, f"keeps {gang} cranes for {steps} of the {part.min_gang_steps} steps needed"


def _holds_steady(part: Choices) -> bool:
    return part.uses("steady") or part.uses("handling")


def _steady(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    blocks = enumerate(zip(call.cranes, call.first_crane or call.cranes, strict=False), call.start)
    worked = [(step, block) for step, block in blocks if block[0]]
    changes = [step for step, block in worked if block != worked[0][1]]
    if part.steady[vessel] and changes:
        yield changes[0], "must keep one block of cranes for its whole stay"
    steps, gang = part.handling[stage, vessel], (*call.gangs, 0)[0]
    if steps.any() and 0 <= gang < len(steps):
        needed = max(steps[gang], whole.least_work_time[vessel])
        sooner, time = (_work_time(whole, vessel, call, end) for end in (call.end - 1, call.end))
        if not sooner < needed - 1e-6 <= time:
            yield call.end, f"takes {time:g} steps, but {gang} cranes take {needed:g}"


def _names(part: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    serving = part.serving(vessel, call.position)
    blocks = zip(call.first_crane or (), call.cranes, strict=False)
    for step, (first, count) in enumerate(blocks, call.start):
        for crane in range(max(first, 1), min(first + count, len(serving) + 1)):
            if part.crane_out[step, crane - 1]:
                yield step, f"is worked by crane {crane}, which is out"
                return
            if not serving[crane - 1]:
                yield step, f"is worked by crane {crane}, which cannot serve it there"
                return


_CALL_TESTS: list[tuple[str, Callable[[Choices, int, int, Call], Iterator[Fault]]]] = [
    ("earliest_start latest_start latest_end max_delay may_start may_leave", _times),
    ("may_berth", _place),
    ("closed", _closed),
    ("gangs first_cranes", _gangs),
    ("before_work after_work", _idle),
    ("pace", _stopped),
    ("crane_out reach may_use", _names),
]


def _precedence(part: Choices, stage: Stage, calls: Mapping[int, Call]) -> Iterator[Violation]:
    for first, second, steps in part.precedence:
        if {first, second} <= calls.keys() and calls[second].departure < calls[
            first
        ].departure + steps:
            one, two = part.instance.vessels[first].id, part.instance.vessels[second].id
            message = (
                f"{two} must leave at least {steps} steps after {one}, "
                f"which leaves at {calls[first].departure}"
            )
            yield Violation(message, stage, (one, two), calls[second].departure)


def _gap(
    part: Choices, whole: Choices, stage: Stage, calls: Mapping[int, Call]
) -> Iterator[Violation]:
    ships = part.instance.vessels
    by_start = sorted(((ships[v], call) for v, call in calls.items()), key=lambda it: it[1].start)
    needed = f"{part.gap} steps must pass"
    for place, (one, early) in enumerate(by_start):
        for two, late in by_start[place + 1 :]:
            is_near = late.start < early.release + part.gap
            if not (is_near or whole.cyclic):
                break
            if not -two.length < late.position - early.position < one.length:
                continue
            if is_near and late.start >= whole.now:
                message = f"{needed} between two ships on the same sections"
                yield Violation(message, stage, (one.id, two.id), late.start)
            elif early.start + whole.period < late.release + part.gap:
                message = f"{needed} before {one.id} berths there in the next cycle"
                yield Violation(message, stage, (one.id, two.id), late.release)
    for vessel, call in by_start:
        if call.start + whole.period < call.release + part.gap:
            yield Violation(f"{needed} before it berths again", stage, (vessel.id,), call.release)


def _crane_limit(
    part: Choices, whole: Choices, stage: Stage, calls: Mapping[int, Call]
) -> Iterator[Violation]:
    instance = part.instance
    limits = part.crane_limit
    if part.uses("crane_out"):
        limits = np.minimum(limits, instance.terminal.cranes - part.crane_out.sum(axis=1))
    users: dict[int, dict[str, int]] = {}
    for vessel, call in ((instance.vessels[index], call) for index, call in calls.items()):
        for step in range(call.start, call.release) if on_grid(instance, vessel, call) else ():
            if count := call.cranes_at(step) + call.buffer_cranes_at(step):
                users.setdefault(step % whole.period, {})[vessel.id] = count
    for step, counts in sorted(users.items()):
        if (used := sum(counts.values())) > (limit := limits[step :: whole.period].min()):
            message = f"{used} cranes are in use or held, and only {limit} can be"
            yield Violation(message, stage, tuple(counts), step)


def waits(rule_set: RuleSet, schedule: Schedule) -> Iterator[Violation]:
    """A vessel waits alongside only while it may not leave, which all rules decide together."""
    for stage, index, vessel, call in _calls(rule_set.choices, schedule):
        if call.leave is not None and call.leave > (
            due := rule_set.choices.departures[index, call.end]
        ):
            message = f"waits alongside until step {call.leave}, though it can leave at step {due}"
            yield Violation(message, stage, (vessel.id,), int(due), rule="call")


def charges(part: Choices, schedule: Schedule) -> Iterator[Charge]:
    """Most rules have one kind of price, so each kind is worked out only if it is used."""
    used = set(filter(part.uses, PRICES))
    for_recovery = {name for name in used if "recovery" in FIELDS[name].rows}
    for_cranes = used & {"crane_cost", "gang_change_cost"}
    for_place = used & {"position_cost", "baseline_position_cost"}
    for_time = used - for_recovery - for_cranes - for_place
    in_scenarios = any(not name.startswith("baseline") for name in used)
    for stage, index, vessel, call in _calls(part, schedule) if used else ():
        if not (stage.is_baseline or in_scenarios):
            break
        own = part.time_cost(stage.index, index, call.start, call.departure) if for_time else 0.0
        if for_place:
            own += part.place_cost(stage.index, index, call.position)
        if for_cranes:
            own += part.crane_cost * sum(call.cranes)
            own += part.gang_change_cost * sum(abs(a - b) for a, b in pairwise(call.gangs))
        yield Charge(stage.index, own)
        if for_recovery and not stage.is_baseline:
            planned = schedule[0][index]
            stay = call.departure - stage.arrivals[index]
            longer = max(0, stay - (planned.departure - vessel.expected_start))
            amount = part.recovery_rate[index] * (longer + max(0, call.departure - planned.release))
            for step, count in enumerate(call.cranes if part.setup_cost else (), call.start):
                ready = planned.cranes_at(step) + planned.buffer_cranes_at(step)
                amount += part.setup_cost * max(0, count - ready)
            moved = abs(call.position - planned.position)
            amount += part.move_rate[index] * moved + part.move_cost[index] * (moved > 0)
            yield Charge(stage.index, amount, recovery=True)
