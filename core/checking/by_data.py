"""Checks and prices a schedule against the data of one rule."""

from collections import defaultdict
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


def _tests(part: Choices, whole: Choices, but: object = None) -> list[Test]:
    """Those of a call by itself, for the fields that `part` uses."""
    used = (test for test, names in _FIELDS_TESTED.items() if any(map(part.uses, names.split())))
    return [partial(test, part, whole) for test in used if test is not but]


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
    tests = _tests(choices, choices, but=_names)

    def test(stage: int, vessel: int, call: Call) -> Iterator[Fault]:
        if fault := misshapen(choices, choices.instance.stages[stage], vessel, call):
            yield call.start, fault
            return
        if call.first_crane and choices.names_bind | ("first_cranes" in choices.given):
            call = attrs.evolve(call, first_crane=None)
        for each in tests:
            yield from each(stage, vessel, call)
        if call.departure != choices.departures[vessel, call.end]:
            yield call.end, "must leave as soon as it may"
        if call.departure - call.start > choices.period - choices.gap:
            yield call.start, "is longer than the cycle"

    return test


def _times(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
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


def _place(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    if not part.may_berth[vessel, call.position]:
        yield call.start, f"may not lie at position {call.position}"


def _closed(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    length = part.instance.vessels[vessel].length
    cells = part.closed[call.start : call.release, call.position : call.position + length]
    for step, section in np.argwhere(cells)[:1]:
        yield call.start + int(step), f"holds section {call.position + section}, which is closed"


def _work(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    if whole.required_work[stage, vessel]:  # else a table may give its handling times
        yield from work_undone(whole, vessel, call, part.workload[stage, vessel])


def work_undone(choices: Choices, vessel: int, call: Call, workload: float) -> Iterator[Fault]:
    """The call may hold any numbers."""
    terminal, ship = choices.instance.terminal, choices.instance.vessels[vessel]
    needed = workload * (1 + terminal.deviation_factor * ship.deviation(call.position))
    if "work_factor" in choices.given and 0 <= call.position < terminal.sections:
        needed *= choices.work_factor[vessel, call.position]
    steps = enumerate(call.cranes, call.start)
    done = sum(q**terminal.interference * choices.pace_at(vessel, t) for t, q in steps if q > 0)
    if done < needed - 1e-6:
        message = f"its cranes do {done:.7g} of the {needed:.7g} crane-steps of work needed there"
        yield call.end, message


def _idle(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
    before, after = int(part.before_work[vessel]), part.after_work[vessel]
    if any(call.cranes[:before]) or len(call.cranes) <= before:
        yield call.start, f"its work must begin at step {call.start + before}, and no sooner"
    if call.departure < call.end + after:
        yield call.departure, f"must stay until step {call.end + after}, after its work"


def _pace(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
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


def _gangs(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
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


def _names(part: Choices, whole: Choices, stage: int, vessel: int, call: Call) -> Iterator[Fault]:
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


_FIELDS_TESTED = {
    _times: "earliest_start latest_start latest_end max_delay may_start may_leave",
    _place: "may_berth",
    _closed: "closed",
    _gangs: "gangs first_cranes",
    _idle: "before_work after_work",
    _pace: "pace",
    _names: "crane_out reach may_use",
    _runs: "min_gang_steps",
    _work: "workload",
    _bay: "longest_bay",
    _steady: "steady handling",
}


def _precedence(part: Choices, stage: Stage, calls: Mapping[int, Call]) -> Iterator[Violation]:
    for first, second, steps in part.precedence:
        if first not in calls or second not in calls:
            continue
        early, late = calls[first].departure, calls[second].departure
        if late < early + steps:
            one, two = part.instance.vessels[first].id, part.instance.vessels[second].id
            message = (
                f"{two} must leave at least {steps} steps after {one}, which leaves at {early}"
            )
            yield Violation(message, stage, (one, two), late)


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
    sound = {v: call for v, call in calls.items() if on_grid(instance, instance.vessels[v], call)}
    for step, used, users in sorted(cranes_in_use(whole, sound)):
        if used > (limit := limits[step :: whole.period].min()):
            message = f"{used} cranes are in use or held, and only {limit} can be"
            yield Violation(message, stage, dict.fromkeys(users), step)


def cranes_in_use(
    choices: Choices, calls: Mapping[int, Call]
) -> Iterator[tuple[int, int, list[str]]]:
    """Each step of the cycle, with the cranes that are at work or held in it, and for whom."""
    used: dict[int, int] = defaultdict(int)
    users: dict[int, list[str]] = defaultdict(list)
    cyclic, period = choices.cyclic, choices.period
    for vessel, call in calls.items():
        name = choices.instance.vessels[vessel].id
        for counts in (call.cranes, call.buffer_cranes or ()):
            for step, count in enumerate(counts, call.start):
                if count > 0:
                    moment = step % period if cyclic else step
                    used[moment] += count
                    users[moment].append(name)
    return ((step, count, users[step]) for step, count in used.items())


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
            planned, shift = schedule[0][index], stage.arrivals[index] - vessel.expected_start
            amount = recovery(planned, call, shift, part.recovery_rate[index], part.setup_cost)
            moved = abs(call.position - planned.position)
            amount += part.move_rate[index] * moved + part.move_cost[index] * (moved > 0)
            yield Charge(stage.index, amount, recovery=True)


def recovery(planned: Call, call: Call, shift: int, rate: float, setup_cost: float) -> float:
    """The price of a longer stay, an overrun and setups, for a ship that comes `shift` late."""
    longer = max(0, call.departure - shift - planned.departure)
    overrun = max(0, call.departure - planned.release)
    setups = sum(
        max(0, count - planned.cranes_at(step) - planned.buffer_cranes_at(step))
        for step, count in enumerate(call.cranes if setup_cost else (), call.start)
    )
    return rate * (longer + overrun) + setup_cost * setups
