"""Seeded instances, with the vessel classes of Meisel and Bierwirth."""

import math
import random
from typing import NamedTuple

from quayplan import fields, limits
from quayplan.domain.horizon import Horizon
from quayplan.domain.instance import Instance, Realisation, Scenario, Terminal, Vessel
from quayplan.errors import about


class _Class(NamedTuple):
    share: float
    length: tuple[int, int]
    workload: tuple[int, int]
    cranes: tuple[int, int]
    delay_cost: float


_CLASSES = (
    _Class(0.1, (30, 40), (50, 65), (4, 6), 3000),
    _Class(0.3, (21, 30), (15, 50), (2, 4), 2000),
    _Class(0.6, (8, 21), (5, 15), (1, 2), 1000),
)
_INTERFERENCE = 0.9
_EXTENSION = 48


def generate(
    vessels: int = 30,
    scenarios: int = 10,
    *,
    seed: int = 0,
    steps: int = 168,
    sections: int = 100,
    cranes: int = 10,
    cyclic: bool = True,
) -> Instance:
    """A week of feeders, medium ships and jumbos, in hours and sections of 10 m.

    Scenarios move arrivals by -2 to +6 hours and workloads by -10% to +20%.
    """
    for name, value, low, high in (
        ("vessels", vessels, 0, limits.VESSELS),
        ("scenarios", scenarios, 0, min(limits.SCENARIOS, limits.CALLS // max(vessels, 1) - 1)),
        ("sections", sections, _CLASSES[0].length[1], limits.SECTIONS),
        ("cranes", cranes, _CLASSES[0].cranes[0], limits.CRANES),
        ("steps", steps, 24, limits.STEPS - _EXTENSION),
    ):
        with about(name, mark=" "):
            fields.within(fields.as_whole(value), low, high)
    chance = random.Random(seed)
    kinds = [kind for kind in _CLASSES[:-1] for _ in range(round(kind.share * vessels))]
    kinds += [_CLASSES[-1]] * (vessels - len(kinds))
    chance.shuffle(kinds)
    arrivals = sorted(chance.randrange(steps - 8) for _ in kinds)
    digits, last = max(2, len(str(vessels))), steps + _EXTENSION
    ships = [
        _vessel(f"V{number:0{digits}}", kind, arrival, sections, last, chance)
        for number, (kind, arrival) in enumerate(zip(kinds, arrivals, strict=True), 1)
    ]
    return Instance(
        name=f"generated-{vessels}x{scenarios}-seed{seed}",
        terminal=Terminal(
            sections=sections,
            section_metres=10,
            cranes=cranes,
            interference=_INTERFERENCE,
            deviation_factor=0.01,
            crane_cost=100,
            setup_cost=60,
        ),
        horizon=Horizon(steps=steps, extension=_EXTENSION, cyclic=cyclic),
        vessels=ships,
        scenarios=[
            _scenario(f"S{number:02}", 1 / scenarios, ships, chance)
            for number in range(1, scenarios + 1)
        ],
    )


def _vessel(
    name: str, kind: _Class, arrival: int, sections: int, last: int, chance: random.Random
) -> Vessel:
    length, workload = chance.randint(*kind.length), chance.randint(*kind.workload)
    quickest = math.ceil(workload / kind.cranes[1] ** _INTERFERENCE)
    expected_end = arrival + quickest + chance.randint(0, 2)
    return Vessel(
        id=name,
        length=length,
        preferred_position=chance.randint(0, sections - length),
        earliest_start=max(0, arrival - chance.randint(0, 3)),
        expected_start=arrival,
        expected_end=expected_end,
        latest_end=min(expected_end + _EXTENSION, last),
        workload=workload,
        min_cranes=kind.cranes[0],
        max_cranes=kind.cranes[1],
        delay_cost=kind.delay_cost,
    )


def _scenario(
    name: str, probability: float, ships: list[Vessel], chance: random.Random
) -> Scenario:
    outcomes = {
        ship.id: Realisation(
            arrival=max(0, ship.expected_start + round(chance.triangular(-2, 6, 0))),
            workload=round(ship.workload * chance.uniform(0.9, 1.2), 1),
        )
        for ship in ships
    }
    return Scenario(id=name, probability=probability, vessels=outcomes)
