"""Hypothesis strategies for instances in which rules bind."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import partial
from itertools import accumulate
from random import Random
from typing import Any

import attrs
from hypothesis import strategies as st

from quayplan import Horizon, Instance, Realisation, Scenario, Terminal, Vessel
from quayplan.errors import InputError, suggest

_PROBABILITIES = [(), (1.0,), (1.0,), (0.5, 0.5), (0.25, 0.75), (0.0, 1.0)]
Data = dict[str, Any]


def micro_instances(
    rules: Sequence[str] = (),
    *,
    starts: Sequence[datetime] = (),
    longest_ship: float | None = None,
    step_minutes: int = 60,
) -> st.SearchStrategy[Instance]:
    """Instances for `brute_force`, some without a plan. Each has one to four of `rules`.

    Each begins at one of `starts`. With `longest_ship`, in metres, the quay has metres too, and
    ships are a third, two thirds or all of that length.
    """

    def draw(random: Random) -> Instance:
        instance = draw_micro(random)
        start = random.choice(starts) if starts else None
        terminal = attrs.evolve(instance.terminal, section_metres=longest_ship and longest_ship / 3)
        horizon = attrs.evolve(instance.horizon, start=start, step_minutes=step_minutes)
        return attrs.evolve(instance, terminal=terminal, horizon=horizon)

    return _instances(draw, rules)


def small_instances(rules: Sequence[str] = ()) -> st.SearchStrategy[Instance]:
    """Instances that a solver proves in about a second. Each has one to four of `rules`."""
    return _instances(draw_small, rules)


def _instances(
    draw: Callable[[Random], Instance], rules: Sequence[str]
) -> st.SearchStrategy[Instance]:
    for name in rules:
        if name not in TERMINAL_RULES:
            raise InputError(f"no data can be drawn for {name!r}; {suggest(name, TERMINAL_RULES)}")

    def build(random: Random) -> Instance:
        names = random.sample(rules, min(len(rules), random.choice([1, 2, 2, 3, 3, 4])))
        return add_rules(random, draw(random), names)

    # Each example costs several solves, so evenly spread ones are worth more than shrinking,
    # which has little to take from three vessels.
    return st.integers(0, 2**32).map(Random).map(build)


def draw_micro(random: Random) -> Instance:
    """Up to three vessels and six steps: few enough plans to try them all."""
    count = random.choice([2, 2, 2, 2, 3, 3, 1])
    horizon = _horizon(random, random.choice([6, 6, 5]))
    terminal = _terminal(random, random.randint(3, 5), random.choice([3, 2, 3, 4]))
    # Each vessel with a choice of gangs multiplies the plans.
    spreads = [1, random.randint(0, int(count < 3)), 0][:count]
    return _instance(random, terminal, horizon, spreads, longest=2)


def draw_small(random: Random) -> Instance:
    """Three or four vessels and about ten steps: a solver needs a fraction of a second."""
    horizon = _horizon(random, random.randint(9, 11))
    terminal = _terminal(random, random.randint(5, 9), random.randint(3, 5))
    spreads = [random.randint(0, 2) for _ in range(random.randint(3, 4))]
    return _instance(random, terminal, horizon, spreads, longest=3)


def _horizon(random: Random, total_steps: int) -> Horizon:
    cyclic = random.choice([False, False, True])
    # A cycle binds only if the calls can run well past it.
    extension = random.randint(total_steps // 3 if cyclic else 0, total_steps // 2)
    return Horizon(steps=total_steps - extension, extension=extension, cyclic=cyclic)


def _terminal(random: Random, sections: int, cranes: int) -> Terminal:
    return Terminal(
        sections=sections,
        cranes=cranes,
        interference=random.choice([1, 0.9, 0.5]),
        deviation_factor=random.choice([0.25, 0, 0.1, 0.5]),
        crane_cost=random.choice([2, 1, 3, 0]),
        setup_cost=random.choice([1, 2, 7, 0]),
    )


def _instance(
    random: Random, terminal: Terminal, horizon: Horizon, spreads: list[int], longest: int
) -> Instance:
    vessels = [
        _vessel(random, f"V{number}", terminal, horizon, spread, longest)
        for number, spread in enumerate(spreads, 1)
    ]
    if random.choice([False, True]):
        vessels = list(accumulate(vessels, partial(_behind, terminal, horizon)))
    scenarios = [
        Scenario(
            id=f"S{number}",
            probability=probability,
            vessels={v.id: _realisation(random, v) for v in vessels if random.randint(0, 4) < 4},
        )
        for number, probability in enumerate(random.choice(_PROBABILITIES), 1)
    ]
    return Instance(terminal=terminal, horizon=horizon, vessels=vessels, scenarios=scenarios)


def _vessel(
    random: Random, name: str, terminal: Terminal, horizon: Horizon, spread: int, longest: int
) -> Vessel:
    sections, total_steps = terminal.sections, horizon.total_steps
    length = random.randint(max(1, sections // 4), (2 * sections + 1) // 3)
    on_the_quay = random.randint(0, sections - length)
    fewest = random.choice([1, 1, 1, 2])
    most = fewest + spread
    start, stay = random.randint(0, total_steps // 3), random.randint(1, longest)
    full_speed = stay * min(most, terminal.cranes) ** terminal.interference
    return Vessel(
        id=name,
        length=length,
        preferred_position=random.choice([*[on_the_quay] * 6, None, -1, sections - length + 1]),
        earliest_start=start - random.choice([0, 1, 2]),
        expected_start=start,
        expected_end=start + stay,
        latest_end=random.choice([*[total_steps] * 4, total_steps + 2, start + stay + 1]),
        workload=round(full_speed * random.choice([0.75, 1, 0.5, 0.75, 0.9, 0.9, 0]), 6),
        min_cranes=fewest,
        max_cranes=most,
        delay_cost=random.choice([10, 4, 25, 10, 1, 0]),
    )


def _behind(terminal: Terminal, horizon: Horizon, ahead: Vessel, vessel: Vessel) -> Vessel:
    """The vessel, expected where and when another leaves, so that a late ship has consequences."""
    stay = vessel.expected_end - vessel.expected_start
    shift = min(ahead.expected_end, horizon.total_steps - stay - 2) - vessel.expected_start
    return attrs.evolve(
        vessel,
        length=max(1, min(vessel.length, terminal.sections - ahead.length)),
        preferred_position=ahead.preferred_position,
        earliest_start=vessel.earliest_start + shift,
        expected_start=vessel.expected_start + shift,
        expected_end=vessel.expected_end + shift,
        latest_end=vessel.latest_end + max(shift, 0),
    )


def _realisation(random: Random, vessel: Vessel) -> Realisation:
    shift, scale = random.choice([1, 1, None, -1, 2]), random.choice([None, 1.25, 0.5, None, 1.5])
    return Realisation(
        arrival=None if shift is None else vessel.expected_start + shift,
        workload=None if scale is None else vessel.workload * scale,
    )


@attrs.define
class _Aim:
    random: Random
    instance: Instance
    vessel: Vessel
    fields: Data = attrs.Factory(dict)
    """Further fields for the vessel."""

    def period(self) -> Data:
        start = self.vessel.expected_start + self.random.randint(-1, 1)
        period = {"start": start, "end": start + self.random.choice([2, 1])}
        return period | self.random.choice([{}, {}, {}, {"every": 4}])

    def stretch(self) -> Data:
        """One section under the vessel's preferred place."""
        last = self.instance.terminal.sections - 1
        edge = self.random.choice([0, self.vessel.length - 1])
        section = min(max((self.vessel.preferred_position or 0) + edge, 0), last)
        return {"from_section": section, "to_section": section + 1}

    def some_vessels(self) -> Data:
        return self.random.choice([{"vessels": [self.vessel.id]}, {}])

    def rates(self, *names: str) -> Data:
        for name in names:
            self.fields |= self.random.choice([{}, {name: self.random.choice([30, 2, 0])}])
        return {name: self.random.choice([3, 1, 12]) for name in names}


def _outages(aim: _Aim) -> list[Data]:
    cranes = aim.instance.terminal.cranes
    return [
        {"crane": aim.random.choice([min(2, cranes), 1, cranes]), **aim.period()}
        for _ in range(aim.random.randint(1, 2))
    ]


def _reach(aim: _Aim) -> list[Data]:
    terminal, entries = aim.instance.terminal, []
    for crane in range(1, terminal.cranes + 1):
        if crane <= 2 or aim.random.choice([True, False]):
            low = aim.random.randint(0, terminal.sections - 1)
            high = min(low + aim.random.randint(1, terminal.sections // 2 + 1), terminal.sections)
            entries.append({"crane": crane, "from_section": low, "to_section": high})
    return entries


def _depth(aim: _Aim) -> list[Data]:
    aim.fields["draft"] = aim.random.choice([14, 14, 14, 12])
    return [{**aim.stretch(), "metres": 12}]


def _stretches(aim: _Aim) -> list[Data]:
    length, sections = aim.vessel.length, aim.instance.terminal.sections
    low = aim.random.randint(0, max(sections - length, 0))
    only = [{"from_section": low, "to_section": min(low + length, sections)}]
    use = aim.random.choice([{"never": [aim.stretch()]}, {"only": only}])
    return [{"vessels": [aim.vessel.id], **use}]


def _breaks(aim: _Aim) -> list[Data]:
    terminal = aim.instance.terminal
    section = aim.random.randint(1, max(terminal.sections - 1, 1))
    before = round(terminal.cranes * section / terminal.sections)
    return [{"section": section, "cranes_before": before}]


def _tides(aim: _Aim) -> list[Data]:
    start, every = aim.random.randint(0, 2), aim.random.randint(2, 3)
    window = {"start": start, "end": start + aim.random.randint(1, every - 1), "every": every}
    applies_to = aim.random.choice(["leaving", "both", "berthing", "leaving"])
    return [{"windows": [window], "applies_to": applies_to, **aim.some_vessels()}]


def _pins(aim: _Aim) -> list[Data]:
    room = max(aim.instance.terminal.sections - aim.vessel.length, 0)
    position = {"position": aim.random.randint(0, room)}
    start = {"start": aim.vessel.expected_start + aim.random.randint(0, 2)}
    return [{"vessel": aim.vessel.id, **aim.random.choice([position | start, position, start])}]


def _precedence(aim: _Aim) -> list[Data]:
    others = [vessel.id for vessel in aim.instance.vessels if vessel.id != aim.vessel.id]
    return [
        {"first": aim.vessel.id, "then": other, "steps": aim.random.choice([1, 2, 0])}
        for other in others[:1]
    ]


def _steady(aim: _Aim) -> Data:
    if aim.random.choice([False, True]) and "work_rates" not in aim.instance.rules:
        slowest = aim.vessel.expected_end - aim.vessel.expected_start + aim.random.randint(0, 1)
        gangs = range(aim.vessel.max_cranes - aim.vessel.min_cranes + 1)
        aim.fields["handling_steps"] = [max(slowest - gang, 1) for gang in gangs]
    return aim.some_vessels()


def _work_rates(aim: _Aim) -> list[Data]:
    # A vessel with a table of handling times can have no work rate.
    ids = [vessel.id for vessel in aim.instance.vessels if "handling_steps" not in vessel.extra]
    factors = aim.random.sample([2, 0.5, 1.5], aim.random.randint(1, 2))
    return [{"vessels": ids, "factor": factor, **aim.stretch()} for factor in factors]


def _movements(aim: _Aim) -> Data:
    tugs = aim.random.choice([1, 2])
    aim.fields |= aim.random.choice([{}, {"tugs": tugs}, {"tugs": 0}])
    return {"tugs": tugs}


def _transshipment(aim: _Aim) -> list[Data]:
    others = [vessel.id for vessel in aim.instance.vessels if vessel.id != aim.vessel.id]
    cost = aim.random.choice([2, 9])
    return [{"vessels": [aim.vessel.id, other], "cost_per_section": cost} for other in others[:1]]


def _port_stay(aim: _Aim) -> Data:
    aim.fields |= aim.random.choice([{}, {}, {"before_work": 0}, {"after_work": 1}])
    before, after = aim.random.choice([(1, 0), (1, 0), (0, 1), (1, 1), (2, 0)])
    return {"before_work": before, "after_work": after}


def _stoppages(aim: _Aim) -> list[Data]:
    # A longer one could leave no time to work in a short cycle, which is an error.
    stop = aim.period() | aim.some_vessels()
    stop["end"] = stop["start"] + 1
    slow = {"rate": aim.random.choice([0.5, 0.5, 0.25, 0.875]), **aim.period()}
    return aim.random.choice([[stop], [stop], [slow], [stop, slow], [stop | {"rate": 0.5}, slow]])


def _longest_bay(aim: _Aim) -> None:
    aim.fields["longest_bay"] = aim.random.choice([2, 1.5, 3])


def _windows(aim: _Aim) -> Data:
    hour = max(aim.vessel.expected_start + aim.random.randint(-1, 1), 0)
    window = {"service": aim.vessel.id, "opens": f"Mon {hour:02}:00", "closes": "Tue 00:00"}
    return {"services": [window], "grace": aim.random.randint(0, 1), "priority": 2}


_DRAW: dict[str, Callable[[_Aim], Any]] = {
    "closures": lambda aim: [aim.stretch() | aim.period()],
    "crane_outages": _outages,
    "crane_reach": _reach,
    "depth": _depth,
    "stretches": _stretches,
    "quay_breaks": _breaks,
    "tides": _tides,
    "berth_gap": lambda aim: {"steps": aim.random.choice([1, 1, 2])},
    "gang_limits": lambda aim: [{"gangs": aim.random.choice([1, 1, 2, 0]), **aim.period()}],
    "pins": _pins,
    "precedence": _precedence,
    "steady_gangs": _steady,
    "work_rates": _work_rates,
    "gang_changes": lambda aim: aim.random.choice(
        [{"cost": 7}, {"min_steps": 2}, {"cost": 2, "min_steps": 3}]
    ),
    "movements": _movements,
    "port_stay": _port_stay,
    "stoppages": _stoppages,
    "longest_bay": _longest_bay,
    "transshipment": _transshipment,
    "labour": lambda aim: {
        "shift": aim.random.randint(1, 3),
        "first": aim.random.randint(0, 2),
        "gang_cost": aim.random.choice([3, 20]),
    },
    "delay_rates": lambda aim: aim.rates("waiting_cost", "lateness_cost"),
    "earliness": lambda aim: aim.rates("earliness_cost"),
    "distance": lambda aim: aim.rates("position_cost"),
    "yard_blocks": lambda aim: [
        {"vessel": aim.vessel.id, "at": aim.stretch()[edge], "boxes": aim.random.choice([20, 300])}
        for edge in ("from_section", "to_section")[: aim.random.randint(1, 2)]
    ],
    "berth_windows": _windows,
    "moving": lambda aim: aim.rates("move_cost", "move_cost_per_section"),
}
TERMINAL_RULES = tuple(_DRAW)


def add_rules(random: Random, instance: Instance, names: Iterable[str]) -> Instance:
    for name in names:
        aim = _Aim(random, instance, random.choice(instance.vessels))
        data = _DRAW[name](aim)
        rules = {**instance.rules} if data is None else {**instance.rules, name: data}
        aimed = attrs.evolve(aim.vessel, extra={**aim.vessel.extra, **aim.fields})
        vessels = [aimed if vessel is aim.vessel else vessel for vessel in instance.vessels]
        instance = attrs.evolve(instance, rules=rules, vessels=vessels)
    return instance
