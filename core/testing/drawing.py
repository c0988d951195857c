"""Draws crowded little instances from any source of randomness."""

from functools import partial
from itertools import accumulate
from random import Random

import attrs

from quayplan.domain.instance import Horizon, Instance, Realisation, Scenario, Terminal, Vessel

_PROBABILITIES = [(), (1.0,), (1.0,), (0.5, 0.5), (0.25, 0.75), (0.0, 1.0)]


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
