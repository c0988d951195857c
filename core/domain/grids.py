"""Carries a plan from the steps and sections that it was made on to those of another instance."""

import json
import math
import zlib
from collections.abc import Callable, Mapping
from datetime import timedelta

import attrs

from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.plan import Basis, Call, Expected, Plan

_LIMITS = ("length", "preferred_position", "min_cranes", "max_cranes", "delay_cost")


def basis_of(instance: Instance) -> Basis:
    return Basis(
        start=instance.horizon.moment(0),
        step_minutes=instance.horizon.step_minutes,
        section_metres=instance.terminal.section_metres,
        rules=digests_of_rules(instance),
        vessels={vessel.id: expected(vessel) for vessel in instance.vessels},
    )


def expected(vessel: Vessel) -> Expected:
    return Expected(
        arrival=vessel.expected_start,
        due=vessel.expected_end,
        workload=round(vessel.workload + (vessel.work_done or 0), 6),
        limits=_digest([*(getattr(vessel, name) for name in _LIMITS), vessel.extra]),
        length=vessel.length,
    )


def digests_of_rules(instance: Instance) -> tuple[str, ...]:
    entries = (
        [name, entry]
        for name, data in instance.rules.items()
        for entry in (data if isinstance(data, list | tuple) else [data])
    )
    return tuple(map(_digest, [attrs.astuple(instance.terminal), *entries]))


def _digest(data: object) -> str:
    def plain(value: object) -> object:
        return dict(value) if isinstance(value, Mapping) else str(value).replace(" ", "T", 1)

    return f"{zlib.crc32(json.dumps(data, sort_keys=True, default=plain).encode()):08x}"


def on_grid_of(instance: Instance, plan: Plan) -> Plan:
    """The plan with the same dates and metres, in the instance's steps and sections.

    Where the grids differ, its calls lose their buffers, and its cost is no longer theirs.
    """
    horizon, metres = instance.horizon, instance.terminal.section_metres
    if (basis := plan.basis) is None:
        return plan
    offset, pace = _steps_until(instance, basis), basis.step_minutes / horizon.step_minutes
    scale = basis.section_metres / metres if basis.section_metres and metres else 1.0
    if (offset, pace, scale) == (0, 1, 1):
        return plan

    def step(old: int, rounded: Callable[[float], int] = math.ceil) -> int:
        return rounded(round(offset + old * pace, 9))

    def moved(call: Call) -> Call:
        start = step(call.start)
        steps = range(max(step(call.end) - start, 1)) if call.cranes else ()
        olds = [min(int(new / pace), len(call.cranes) - 1) for new in steps]
        named = call.first_crane and len(call.first_crane) == len(call.cranes)
        return Call(
            position=math.floor(round(call.position * scale, 9)),
            start=start,
            cranes=tuple(call.cranes[old] for old in olds),
            first_crane=tuple((call.first_crane or ())[old] for old in olds) if named else None,
            leave=None if call.leave is None else step(call.leave),
        )

    def stage(calls: Mapping[str, Call]) -> dict[str, Call]:
        return {name: moved(call) for name, call in calls.items()}

    vessels = {
        name: attrs.evolve(
            old,
            arrival=step(old.arrival),
            due=step(old.due, math.floor),
            workload=old.workload * pace,
            length=old.length if basis.section_metres == instance.terminal.section_metres else None,
        )
        for name, old in basis.vessels.items()
    }
    return attrs.evolve(
        plan,
        baseline=stage(plan.baseline),
        scenarios={name: stage(calls) for name, calls in plan.scenarios.items()},
        basis=attrs.evolve(basis_of(instance), rules=basis.rules, vessels=vessels),
    )


def _steps_until(instance: Instance, basis: Basis) -> float:
    start, old = instance.horizon.moment(0), basis.start
    if start is None or old is None:
        return 0.0
    if start.tzinfo is None or old.tzinfo is None:
        # One of the two has no zone, so both are read on the terminal's clock.
        elapsed = old.replace(tzinfo=None) - start.replace(tzinfo=None)
        return elapsed / timedelta(minutes=instance.horizon.step_minutes)
    return instance.horizon.steps_until(old)
