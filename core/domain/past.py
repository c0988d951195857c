"""A week that has begun, seen whole: with the ships that have sailed, and each call's past."""

from collections.abc import Mapping
from typing import TypeVar

import attrs
import numpy as np

from quayplan.domain.choices import FIELDS, Choices
from quayplan.domain.instance import Instance, Realisation, Vessel
from quayplan.domain.plan import Call, Plan, Schedule

_Told = TypeVar("_Told", Vessel, Realisation)


def whole_call(vessel: Vessel, call: Call) -> Call:
    """The vessel's stay until now, if it has berthed, followed by its call in a plan."""
    past = vessel.berthed
    if past is None or past.end != call.start:
        return call
    named = call.first_crane is not None and len(past.first_crane or ()) == len(past.cranes)
    held = call.buffer_cranes
    return attrs.evolve(
        call,
        start=past.start,
        cranes=past.cranes + call.cranes,
        first_crane=(*(past.first_crane or ()), *(call.first_crane or ())) if named else None,
        buffer_cranes=None if held is None else (0,) * len(past.cranes) + held,
    )


def whole_plan(instance: Instance, plan: Plan) -> Plan:
    """The plan as it is saved, in which a ship that is alongside berths when it did."""
    # Without the names of its past cranes, a call would lose those of its coming ones.
    lying = {v.id: v for v in instance.vessels if v.berthed and v.berthed.first_crane}

    def whole(calls: Mapping[str, Call]) -> dict[str, Call]:
        return {n: whole_call(lying[n], call) if n in lying else call for n, call in calls.items()}

    scenarios = {name: whole(calls) for name, calls in plan.scenarios.items()}
    return attrs.evolve(plan, baseline=whole(plan.baseline), scenarios=scenarios)


def call_from_now(vessel: Vessel, call: Call) -> Call:
    """The call without the vessel's stay until now, if it begins with just that."""
    past = vessel.berthed
    if not (past and past.cranes and call.until(past.end).same_work(past)):
        return call
    held = call.buffer_cranes and call.buffer_cranes[len(past.cranes) :]
    return attrs.evolve(call.since(past.end), buffer_end=call.buffer_end, buffer_cranes=held)


def whole_instance(instance: Instance) -> Instance:
    """With all of each vessel's work, and with those that have sailed after the others.

    It is a view for rules: `work_done` is a part of `workload` here, and not beside it.
    """
    done = {vessel.id: vessel.work_done for vessel in instance.vessels if vessel.work_done}
    if not (done or instance.sailed):
        return instance

    def whole(name: str, told: _Told) -> _Told:
        if told.workload is None or name not in done:
            return told
        return attrs.evolve(told, workload=told.workload + done[name])

    vessels = [whole(vessel.id, vessel) for vessel in instance.vessels]
    return attrs.evolve(
        instance,
        vessels=[*vessels, *(gone.vessel for gone in instance.sailed)],
        scenarios=[
            attrs.evolve(s, vessels={name: whole(name, r) for name, r in s.vessels.items()})
            for s in instance.scenarios
        ],
        sailed=(),
    )


def whole_schedule(instance: Instance, schedule: Schedule) -> Schedule:
    """The calls of `whole_instance`."""
    sailed = [gone.call for gone in instance.sailed]
    return [[*map(whole_call, instance.vessels, calls), *sailed] for calls in schedule]


def whole_choices(choices: Choices, whole: Instance) -> Choices:
    """The same limits and prices for `whole_instance`. Ships that have sailed have none."""
    if whole is choices.instance:
        return choices
    padded = Choices(whole)
    for name, value in list(choices.given.items()):
        if FIELDS[name].axes:
            getattr(padded, name)[tuple(map(slice, np.shape(value)))] = value
        else:
            padded.given[name] = value
    return padded
