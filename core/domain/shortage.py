"""How the ships alongside share the cranes, in steps that have too few for all of them."""

from collections.abc import Callable, Iterable, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]


@attrs.define(kw_only=True, eq=False)
class Lying:
    """A ship alongside, with the most that it can have left to do."""

    number: int
    usable: Flags
    """By crane."""
    least: int
    steady: bool
    work: float
    time: float
    """Its least time of work, in steps at full pace."""

    @property
    def is_done(self) -> bool:
        return self.work <= 0 and self.time <= 0


def share_cranes(
    lying: Sequence[Lying],
    steps: range,
    capacity: NDArray[np.int64],
    crane_out: Flags,
    paces: NDArray[np.float64],
    output: Callable[[int], float],
) -> NDArray[np.int64]:
    """By vessel and step: the gang that takes the place of `min_cranes`, or else 0.

    `lying` is in order along the quay. Where not even a crane each can be had, the ships with the
    most work left wait until others are sure to be done, and their `paces` are set to 0.
    """
    shares = np.zeros(paces.shape, np.int64)
    known: dict[tuple[object, ...], list[int] | None] = {}

    def gangs_of(ships: list[Lying], step: int) -> list[int] | None:
        key = capacity[step], crane_out[step].tobytes(), *ships
        if key not in known:
            known[key] = _gangs(ships, capacity[step], crane_out[step])
        return known[key]

    for step in steps:
        worked = [ship for ship in lying if paces[ship.number, step]]
        if gangs_of(worked, step) is None:
            worked = [ship for ship in worked if not ship.is_done]
        while (gangs := gangs_of(worked, step)) is None:
            idle = max(worked, key=lambda ship: ship.work)
            paces[idle.number, step] = 0
            worked.remove(idle)
        if gangs != [ship.least for ship in worked]:
            shares[[ship.number for ship in worked], step] = gangs
        for ship, gang in zip(worked, gangs, strict=True):
            ship.work -= output(gang) * paces[ship.number, step]
            ship.time -= paces[ship.number, step]
    return shares


def _gangs(ships: list[Lying], capacity: int, out: Flags) -> list[int] | None:
    """Take a crane from the largest gang until all fit, and give back what was needless."""
    usable = [ship.usable & ~out for ship in ships]
    may_shrink = [place for place, ship in enumerate(ships) if not ship.steady]
    gangs = [ship.least for ship in ships]

    def fit() -> bool:
        return sum(gangs) <= capacity and _side_by_side(usable, gangs)

    while not fit():
        able = [place for place in may_shrink if gangs[place] > 1]
        if not able:
            return None
        gangs[max(able, key=gangs.__getitem__)] -= 1
    for place in may_shrink:
        while gangs[place] < ships[place].least:
            gangs[place] += 1
            if not fit():
                gangs[place] -= 1
                break
    return gangs


def _side_by_side(usable: Iterable[Flags], gangs: Iterable[int]) -> bool:
    """Whether each gang, from the left, finds a block of its usable cranes beyond the last."""
    beyond = 0
    for cranes, gang in zip(usable, gangs, strict=True):
        first = cranes.tobytes().find(b"\1" * gang, beyond)
        if first < 0:
            return False
        beyond = first + gang
    return True
