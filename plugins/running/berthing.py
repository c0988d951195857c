"""The ships that are alongside: where each lies, and how much of its work is left."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from quayplan.domain.choices import Amounts
from quayplan.domain.instance import Terminal, Vessel
from quayplan.domain.plan import Call

_LEAST_LEFT = 0.05
"""The share of its work that a ship is taken to have left, however long it has been there."""


class Lying(NamedTuple):
    vessel: Vessel
    """With its whole work."""
    since: int
    wanted: int | None
    """Where the export or else the plan has it."""
    firmness: int
    """2 if the export gives that place, 1 if it lay there at the last update, else 0."""
    remaining: float | None
    """Its work, if the export gives that."""
    before_work: int = 0
    after_work: int = 0


def places(ships: Sequence[Lying], sections: int, harm: Mapping[str, Amounts]) -> dict[str, range]:
    """The sections of each. `harm` gives by section what it would cost others to lie there.

    A ship whose place is taken lies where it does least harm. Where lengths and places are only
    assumed, they may not fit at all; ships then close up, and at last count as shorter.
    """
    found: dict[str, range] = {}
    taken = np.zeros(sections, np.bool_)
    for ship in sorted(ships, key=lambda ship: (-ship.firmness, ship.since)):
        length, wanted = min(ship.vessel.length, sections), ship.wanted
        free = np.convolve(taken, np.ones(length), "valid") == 0
        if wanted is None or not free[wanted := min(max(wanted, 0), sections - length)]:
            if not free.any() or ship.firmness == 2:
                return _closed_up(ships, sections)
            costs = np.convolve(harm[ship.vessel.id], np.ones(length), "valid")
            costs += 1e-6 * np.abs(np.arange(len(free)) - (wanted or 0))
            # Flush against a neighbour or an end, it leaves the longest stretch for the next.
            flush = ~np.pad(free, 1)[:-2] | ~np.pad(free, 1)[2:]
            wanted = int(np.where(free, costs + 1e-3 * ~flush, np.inf).argmin())
        found[ship.vessel.id] = range(wanted, wanted + length)
        taken[wanted : wanted + length] = True
    return found


def _closed_up(ships: Sequence[Lying], sections: int) -> dict[str, range]:
    order = sorted(ships, key=lambda ship: (ship.wanted or 0) + ship.vessel.length / 2)
    stated = [ship.wanted for ship in order if ship.firmness == 2]
    if len(set(stated)) == len(order) and all(0 <= (place or 0) < sections for place in stated):
        # Each lies where the export says, so it is the clearance that gives way.
        order = sorted(order, key=lambda ship: ship.wanted or 0)
        lefts = [ship.wanted or 0 for ship in order]
        return {
            ship.vessel.id: range(left, min(left + ship.vessel.length, beyond))
            for ship, left, beyond in zip(order, lefts, [*lefts[1:], sections], strict=True)
        }
    scale = min(sections / sum(ship.vessel.length for ship in order), 1)
    lengths = [max(int(ship.vessel.length * scale), 1) for ship in order]
    found, beyond = {}, 0
    for n, (ship, length) in enumerate(zip(order, lengths, strict=True)):
        left = max(min(max(ship.wanted or 0, beyond), sections - sum(lengths[n:])), 0)
        found[ship.vessel.id], beyond = range(left, left + length), left + length
    return found


def berthed(
    ships: Sequence[Lying], at: Mapping[str, range], terminal: Terminal, now: int
) -> list[Vessel]:
    """Each with what remains of its work, and a constant gang that would have done the rest."""
    remaining = [_remaining(ship, terminal, now) for ship in ships]
    gangs = []
    for ship, left in zip(ships, remaining, strict=True):
        rate = max(ship.vessel.workload - left, 0) / max(now - ship.since - ship.before_work, 1)
        gang = math.ceil(rate ** (1 / terminal.interference) - 1e-9)
        gangs.append(min(max(gang, 1), ship.vessel.max_cranes))
    while sum(gangs) > terminal.cranes and max(gangs) > 1:
        gangs[gangs.index(max(gangs))] -= 1
    vessels, first = [], 1
    for n in sorted(range(len(ships)), key=lambda n: at[ships[n].vessel.id].start):
        vessel, since, place = ships[n].vessel, ships[n].since, at[ships[n].vessel.id]
        steps, arrival = now - since, min(vessel.expected_start, since)
        idle = min(ships[n].before_work, steps)
        past = Call(
            position=place.start,
            start=since,
            cranes=(0,) * idle + (gangs[n],) * (steps - idle),
            first_crane=(first,) * steps,
        )
        first += gangs[n]
        vessels.append(
            attrs.evolve(
                vessel,
                length=len(place),
                # Its boxes are handled where it lies, so the estimate counts there.
                preferred_position=None if vessel.preferred_position is None else place.start,
                earliest_start=arrival,
                expected_start=arrival,
                latest_end=max(vessel.latest_end, 10**6),
                workload=remaining[n],
                work_done=max(vessel.workload - remaining[n], 0),
                berthed=past
                if first <= terminal.cranes + 1
                else attrs.evolve(past, first_crane=None),
            )
        )
    return vessels


def _remaining(ship: Lying, terminal: Terminal, now: int) -> float:
    """By the share of its stay that is left until its ETD, which is the terminal's own estimate."""
    vessel = ship.vessel
    if ship.remaining is not None:
        return ship.remaining
    begins, ends = ship.since + ship.before_work, vessel.expected_end - ship.after_work
    ahead = ends - max(now, begins)
    share = 1 if now <= begins else ahead / max(ends - begins, 1)
    left = vessel.workload * min(max(share, _LEAST_LEFT), 1)
    if ahead <= 0:
        return round(left, 3)
    # Moves that come from a register say less of its departure than its ETD does.
    fastest = terminal.output(min(vessel.max_cranes, terminal.cranes))
    return round(min(left, float(fastest) * ahead) - 5e-4, 3) if left else 0.0
