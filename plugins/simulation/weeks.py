"""What happens in a week, and when each piece of it becomes known."""

import math
from collections.abc import Iterator, Mapping
from itertools import count
from statistics import NormalDist
from typing import NamedTuple

import attrs

from quayplan.domain.instance import Instance, Vessel
from quayplan.plugins.simulation.settings import Breakdowns, Rhythm
from quayplan.plugins.uncertainty.scenarios.distributions import ByLead, chance
from quayplan.plugins.uncertainty.scenarios.sampling import Law, Sampler

_STREAM = "lived"
_REVISED_AT = 0.8
"""A line revises an ETA once the lead has shrunk to this share of what it was."""


@attrs.frozen
class Truth:
    arrival: int
    workload: float


@attrs.frozen
class Breakdown:
    crane: int
    start: int
    end: int


class Report(NamedTuple):
    """What a ship's line says at step `at`. With a workload, it is the truth."""

    at: int
    arrival: int
    workload: float | None = None


@attrs.frozen
class Week:
    """What happens, or as much of it as a policy has been told."""

    reports: Mapping[str, tuple[Report, ...]]
    """By ship, in order of time. In the whole week, the last is the truth."""
    breakdowns: tuple[Breakdown, ...] = ()

    @property
    def truth(self) -> dict[str, Truth]:
        return {n: Truth(r[-1].arrival, r[-1].workload or 0.0) for n, r in self.reports.items()}

    def is_firm(self, name: str) -> bool:
        return any(report.workload is not None for report in self.reports[name])

    def known_at(self, now: int) -> "Week":
        heard = {n: tuple(r for r in reports if r.at <= now) for n, reports in self.reports.items()}
        return Week(heard, tuple(each for each in self.breakdowns if each.start <= now))


def draw_week(sampler: Sampler, rhythm: Rhythm, seed: int, number: int) -> Week:
    """A ship's draws depend on its id alone, so two inputs that share it meet the same week."""
    instance, key = sampler.instance, (_STREAM, seed, number)
    outcomes = dict(sampler.realisations(key, lambda *what: chance(key, *what)))
    reports = {}
    for vessel in instance.vessels:
        outcome, law = outcomes[vessel.id], sampler.laws[vessel.id]
        assert outcome.arrival is not None
        truth = Truth(outcome.arrival, outcome.workload or 0.0)
        drift = _drift(vessel, truth.arrival, law, instance.now, rhythm.notice, key)
        reports[vessel.id] = tuple(reported(vessel, truth, drift, instance.now, rhythm.notice))
    broken = _breakdowns(instance, rhythm.breakdowns, key) if rhythm.breakdowns else ()
    return Week(reports, tuple(sorted(broken, key=lambda each: each.start)))


def reported(
    vessel: Vessel, truth: Truth, drift: Iterator[Report], now: int, notice: int
) -> Iterator[Report]:
    """The estimates of `drift` until the notice is due, and then the truth."""
    last = Report(now, now if vessel.alongside else vessel.expected_start)
    for report in drift:
        if report.at >= min(last.arrival, truth.arrival) - notice:
            break
        yield (last := report)
    due = min(last.arrival, truth.arrival) - notice
    yield Report(max(due, last.at), truth.arrival, truth.workload)


def _drift(
    vessel: Vessel, arrival: int, law: Law, now: int, notice: int, key: object
) -> Iterator[Report]:
    """Estimates whose error has, at each lead, the law of that lead.

    The errors' normal scores form a Brownian bridge to the truth, so that each revision is
    independent of the error that it leaves.
    """

    def spread(lead: float) -> float:
        return law.delay_at(0.9, lead) - law.delay_at(0.1, lead)

    if not isinstance(law.delay, ByLead):
        return
    normal, eta = NormalDist(), vessel.expected_start
    score, lead = normal.inv_cdf(chance(key, vessel.id, "delay")), eta - now
    while eta - now > notice:
        now += math.ceil((1 - _REVISED_AT) * (eta - now))
        kept = min(spread(eta - now) / spread(lead), 1) if spread(lead) else 0
        fresh = normal.inv_cdf(chance(key, vessel.id, "drift", now))
        score, lead = kept * score + math.sqrt(1 - kept**2) * fresh, eta - now
        share = min(max(normal.cdf(score), 1e-9), 1 - 1e-9)
        eta = max(arrival - math.floor(law.delay_at(share, lead) + 0.5), now)
        yield Report(now, eta)


def _breakdowns(instance: Instance, law: Breakdowns, key: object) -> Iterator[Breakdown]:
    for crane in range(1, instance.terminal.cranes + 1):
        time = float(instance.now)
        for number in count():
            time -= law.every * math.log(chance(key, "crane", crane, number))
            if time >= instance.horizon.steps:
                break
            steps = law.lasting.quantile(chance(key, "repair", crane, number))
            start = int(time)
            time = end = start + min(max(round(steps), 1), instance.horizon.total_steps)
            yield Breakdown(crane, start, end)
