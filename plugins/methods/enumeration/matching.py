"""Matches baseline timings with the timings of one scenario."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayplan.domain.choices import Amounts, Counts, Flags
from quayplan.plugins.methods.enumeration.packing import STAY
from quayplan.plugins.methods.jit import compiler
from quayplan.plugins.methods.jit.compiler import entry
from quayplan.solving.run import Run

PLANNED = np.dtype([(name, np.int64) for name in ("start", "leave", "release")])


class Scenario(NamedTuple):
    """Arrays are by vessel, by stay of the scenario, or by its timing, the cheapest first."""

    table: NDArray[Any]
    lateness: Counts
    """By vessel: how much later it arrives than expected."""
    recovery_rates: Amounts
    setup_cost: float
    rows: Counts
    costs: Amounts


class Findings(NamedTuple):
    """All are by stay of the scenario."""

    recoveries: Amounts
    least_recoveries: Amounts
    """Over all the baselines so far."""
    used: Flags


def new_findings(stays: int) -> Findings:
    return Findings(np.zeros(stays), np.full(stays, np.inf), np.zeros(stays, np.bool_))


def load(run: Run) -> None:
    counts, amounts = np.zeros((0, 0), np.int64), np.zeros(0)
    scenario = Scenario(np.zeros(0, STAY), counts.ravel(), amounts, 0.0, counts, amounts)
    arguments = scenario, new_findings(0), np.zeros((0, 0), PLANNED), amounts, False
    compiler.load(match, arguments, "the enumeration's matching", run)


@entry
def match(
    scenario: Scenario, findings: Findings, baselines: NDArray[Any], limits: Amounts, marking: bool
) -> None:
    """Lower each baseline's limit to the least that the scenario then costs, recovery included.

    If `marking`, keep the limits, and mark as used the stays of all timings that come below them.
    """
    recoveries, rows = findings.recoveries, scenario.rows
    for baseline in range(len(baselines)):
        for index in range(len(scenario.table)):
            stay = scenario.table[index]
            planned = baselines[baseline, stay.vessel]
            longer = max(stay.leave - scenario.lateness[stay.vessel] - planned.leave, 0)
            overrun = max(stay.leave - planned.release, 0)
            # Outside the steps that the baseline holds, every crane is a setup.
            held = max(min(stay.end, planned.release) - max(stay.start, planned.start), 0)
            cost = scenario.setup_cost * stay.min_cranes * (stay.end - stay.start - held)
            recoveries[index] = cost + scenario.recovery_rates[stay.vessel] * (longer + overrun)
            findings.least_recoveries[index] = min(
                findings.least_recoveries[index], recoveries[index]
            )
        for timing in range(len(rows)):
            cost = scenario.costs[timing]
            if cost >= limits[baseline]:
                break
            for vessel in range(rows.shape[1]):
                cost += recoveries[rows[timing, vessel]]
            if cost < limits[baseline] and marking:
                for vessel in range(rows.shape[1]):
                    findings.used[rows[timing, vessel]] = True
            elif cost < limits[baseline]:
                limits[baseline] = cost
