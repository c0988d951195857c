"""Carries schedules into the search's arrays, and out."""

from collections.abc import Sequence

import numpy as np

from quayplan.domain.plan import Call, Schedule
from quayplan.plugins.methods.arrays.layout import Array, Terms
from quayplan.plugins.methods.search.layout import Calls, Search


def longest_stay(terms: Terms) -> int:
    """The most steps of work that a good call can need."""
    vessels, visits = terms.vessels, terms.visits
    if not len(vessels) or len(terms.precedence) or terms.moments["leave_cost"].any():
        return terms.total_steps
    work = visits["workload"].max(axis=0) * terms.places["work_factor"].max(axis=1)
    slowest = np.ceil(work / terms.output[vessels["min_cranes"]]).max()
    planned = (vessels["expected_end"] - visits["earliest_start"][0]).max()
    slowest += (vessels["given_end"] - vessels["given_start"]).max()
    return int(min(terms.total_steps, max(slowest, planned, terms.handling.max(), 1) + 8))


def hold_baseline(search: Search, baseline: Sequence[Call]) -> None:
    """Enter a given baseline: the scenarios are priced against it, but it takes no room."""
    for vessel, call in enumerate(baseline):
        search.calls[0, vessel] = 1, call.position, call.start, call.start, call.departure, 0
        search.prospects["buffer_end"][vessel] = call.release
        cover = search.forecasts["cover"][vessel]
        for step in range(max(call.start, 0), min(call.release, len(cover))):
            cover[step] = call.cranes_at(step) + call.buffer_cranes_at(step)


def to_schedule(found: Calls) -> Schedule:
    def call(record: tuple[int, ...], gangs: Array, baseline: bool) -> Call:
        _, position, start, end, leave, _ = record
        return Call(
            position=position,
            start=start,
            cranes=gangs[: end - start].tolist(),
            leave=leave if leave != end else None,
            buffer_end=leave if baseline else None,
            buffer_cranes=(0,) * (leave - start) if baseline else None,
        )

    return [
        [
            call(record, gangs, stage == 0)
            for record, gangs in zip(records.tolist(), found.gangs[stage], strict=True)
        ]
        for stage, records in enumerate(found.calls)
    ]


def from_schedule(schedule: Schedule, into: Calls, first_stage: int) -> None:
    for stage, calls in list(enumerate(schedule))[first_stage:]:
        for vessel, call in enumerate(calls):
            into.calls[stage, vessel] = 1, call.position, call.start, call.end, call.departure, 0
            into.gangs[stage, vessel, : len(call.cranes)] = call.cranes
