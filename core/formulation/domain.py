"""The stays and positions from which one call may be chosen."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from quayplan.domain.choices import UNLIMITED, Amounts, Choices, Counts, Flags
from quayplan.domain.plan import Call
from quayplan.domain.work import (
    TOLERANCE,
    least_crane_steps,
    longest_span,
    work_ends,
    work_needed,
    work_times,
)

_MOST_STAYS = 50_000_000
"""Of one call. More take gigabytes, and the system would kill us before NumPy gave up."""


@attrs.frozen(eq=False)
class Domain:
    """Stay n starts at `starts[n]` and ends its work at `ends[n]`."""

    starts: Counts
    ends: Counts
    positions: Counts

    @property
    def is_empty(self) -> bool:
        return not len(self.starts) or not len(self.positions)

    def keeping(self, stays: Flags) -> "Domain":
        return Domain(self.starts[stays], self.ends[stays], self.positions)

    def including(self, call: Call) -> "Domain":
        positions = np.union1d(self.positions, [call.position])
        if np.any((self.starts == call.start) & (self.ends == call.end)):
            return attrs.evolve(self, positions=positions)
        return Domain(np.append(self.starts, call.start), np.append(self.ends, call.end), positions)


Domains: TypeAlias = Mapping[tuple[int, int], Domain | Call]
"""By (stage, vessel): a domain to choose from, or a fixed call. Other calls are left out."""


class Window(NamedTuple):
    """Limits on a call beyond those of the rules."""

    first_start: int = 0
    last_leave: int = UNLIMITED
    max_cost: float = inf
    longest: int = UNLIMITED
    free_until: int = 0
    """Work that ends by this step may last longer than `longest`."""
    shortest: int = 1


def open_domain(choices: Choices, stage: int, vessel: int, window: Window) -> Domain:
    """Every stay and position within `window` that the vessel could take if it were alone."""
    positions = choices.positions(vessel)
    positions = positions[choices.place_cost(stage, vessel, positions) <= window.max_cost]
    if len(positions) == 0:
        return Domain(positions, positions, positions)
    starts, ends = _stays(choices, stage, vessel, window)
    domain = Domain(starts, ends, positions)
    costs = least_costs(choices, stage, vessel, domain)
    keep = (costs <= window.max_cost) & (costs < inf)
    starts, ends = starts[keep], ends[keep]
    most = work_times(choices, vessel, starts, ends).max(initial=0) * _fastest(choices, vessel)
    needed = work_needed(choices, vessel, choices.required_work[stage, vessel], positions)
    return Domain(starts, ends, positions[needed - TOLERANCE <= most])


def fits_alone(choices: Choices, stage: int, vessel: int) -> bool:
    """Whether the call has any choice. If it has, one of the quickest stays is among them."""
    if (handling := choices.handling[stage, vessel]).any():
        windows = [
            Window(shortest=steps, longest=longest_span(choices, vessel, steps))
            for steps in handling[handling > 0]
        ]
    else:
        workload, positions = choices.required_work[stage, vessel], choices.positions(vessel)
        work = work_needed(choices, vessel, workload, positions).min(initial=inf)
        quickest = int(min(work / max(_fastest(choices, vessel), 1), UNLIMITED))
        until = choices.given_steps(vessel).stop
        longest = longest_span(choices, vessel, quickest + 1)
        windows = [Window(shortest=max(quickest - 1, 1), longest=longest, free_until=until)]
    return not all(open_domain(choices, stage, vessel, window).is_empty for window in windows)


def least_costs(choices: Choices, stage: int, vessel: int, domain: Domain) -> Amounts:
    """For each stay, a lower bound on what the call costs by itself; inf if it cannot be done."""
    steps = crane_steps(choices, stage, vessel, domain)
    leaves = choices.departures[vessel, domain.ends]
    cost = choices.time_cost(stage, vessel, domain.starts, leaves) + choices.crane_cost * steps
    cost += choices.place_cost(stage, vessel, domain.positions).min()
    return np.where(steps < UNLIMITED, cost, inf)


def crane_steps(choices: Choices, stage: int, vessel: int, domain: Domain) -> Counts:
    """For each stay, the fewest crane-steps at the best position; UNLIMITED if none will do."""
    instance, ship = choices.instance, choices.instance.vessels[vessel]
    durations = _worked_steps(choices, vessel, domain)
    most = min(ship.max_cranes, int(choices.capacity.max()))
    if choices.handling[stage, vessel].any():
        steps = np.full(len(durations), UNLIMITED)
        for gang in range(most, ship.min_cranes - 1, -1):
            time = choices.handling[stage, vessel, gang]
            fits = durations == time
            if choices.paced:
                fits = domain.ends == work_ends(choices, vessel, domain.starts, time)
            steps[fits] = gang * durations[fits]
        return steps
    work = work_needed(
        choices, vessel, choices.required_work[stage, vessel], domain.positions
    ).min()
    # A wide window has millions of stays, but few durations.
    each, fewest = np.arange(durations.max(initial=0) + 1), int(choices.smallest_gangs[vessel])
    steps = least_crane_steps(work, each, fewest, most, instance.terminal).take(durations)
    if choices.paced:
        times = work_times(choices, vessel, domain.starts, domain.ends)
        steps[times * instance.terminal.output(most) < work - TOLERANCE - 1e-9] = UNLIMITED
        steps[domain.ends < work_ends(choices, vessel, domain.starts, 0)] = UNLIMITED
        if work <= TOLERANCE:
            # It may need no crane, even where it could never have its fewest.
            steps[(durations == 0) & (times >= choices.least_work_time[vessel])] = 0
    return steps


def _worked_steps(choices: Choices, vessel: int, domain: Domain) -> Counts:
    if not choices.paced:
        return domain.ends - domain.starts
    counts = np.concatenate([[0], np.cumsum(choices.paces[vessel] > 0)])
    begins = np.minimum(domain.starts + choices.before_work[vessel], domain.ends)
    return np.asarray(counts[domain.ends] - counts[begins])


def ranks(counts: Counts) -> Counts:
    """0, 1, … up to each count, one run after another."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))


def _fastest(choices: Choices, vessel: int) -> float:
    most = min(choices.instance.vessels[vessel].max_cranes, int(choices.capacity.max()))
    return float(choices.instance.terminal.output(most))


def _stays(choices: Choices, stage: int, vessel: int, window: Window) -> tuple[Counts, Counts]:
    ship, total_steps = choices.instance.vessels[vessel], choices.instance.horizon.total_steps
    last_leave = min(total_steps, choices.latest_end[stage, vessel], window.last_leave)
    first = max(choices.earliest_start[stage, vessel], window.first_start)
    starts = np.arange(first, min(last_leave, choices.latest_start[stage, vessel] + 1))
    waiting = np.maximum(starts - choices.instance.stages[stage].arrivals[vessel], 0)
    affordable = choices.waiting_rate[vessel] * waiting <= window.max_cost
    starts = starts[choices.may_start[vessel, starts] & affordable]

    last_ends = np.minimum(np.maximum(starts + window.longest, window.free_until), last_leave)
    counts = np.maximum(np.minimum(last_ends - starts, choices.period) - window.shortest + 1, 0)
    if counts.sum() > _MOST_STAYS:
        raise MemoryError
    starts = np.repeat(starts, counts)
    ends = starts + window.shortest + ranks(counts)

    leaves = choices.departures[vessel, ends]
    keep = (leaves <= last_leave) & (ends - starts > choices.before_work[vessel])
    if given := choices.given_steps(vessel):
        keep &= (starts <= given.start) & (ends >= given.stop)
    if stage == 0:
        keep &= ship.delay(starts, leaves) <= choices.max_delay[vessel]
    return starts[keep], ends[keep]
