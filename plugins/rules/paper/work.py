"""A vessel's cranes do all its work, which grows with its distance from the preferred position."""

from collections.abc import Iterator, Sequence

import numpy as np

from quayplan import Choices, Declaration, Instance, Obstacle, Stage, Violation, hookimpl
from quayplan.checking.by_data import work_undone
from quayplan.checking.shape import every_call
from quayplan.domain.display import span
from quayplan.domain.plan import Schedule
from quayplan.domain.words import counted
from quayplan.domain.work import TOLERANCE, steps_for, work_needed, work_times
from quayplan.formulation import Formulation
from quayplan.milp import Model, dot, total

# Scaled up, the row's own tolerance is far above a solver's.
_SCALE = 100


@hookimpl
def declare() -> Declaration:
    return Declaration(enforces=("workload",))


@hookimpl
def restrict(instance: Instance, choices: Choices) -> None:
    choices.workload[:] = [stage.workloads for stage in instance.stages]


@hookimpl
def add_rows(instance: Instance, choices: Choices, model: Model, formulation: Formulation) -> None:
    interference, factor = instance.terminal.interference, instance.terminal.deviation_factor
    for key, call in formulation.free.items():
        if (workload := float(choices.required_work[key])) == 0:
            continue
        sizes = range(choices.smallest_gangs[call.index], call.vessel.max_cranes + 1)
        done = total(
            size**interference * choices.pace_at(call.index, step) * call.gang(step, size)
            for step in call.steps
            for size in sizes
        )
        needed = workload * (1 + factor * call.deviation) - TOLERANCE
        positions = call.domain.positions
        if "work_factor" in choices.given and np.ptp(choices.work_factor[call.index]):
            here = map(call.at_position, positions.tolist())
            needed = dot(work_needed(choices, call.index, workload, positions), here) - TOLERANCE
        model.add(_SCALE * done >= _SCALE * needed, f"work[{call.label}]")
        if workload * factor > 1e-6:
            # A short stay leaves no time for a long way round.
            times = work_times(choices, call.index, call.domain.starts, call.domain.ends)
            spare = times * sizes[-1] ** interference + TOLERANCE - workload
            farthest = np.floor(spare / (workload * factor) + 1e-6)
            farthest = np.minimum(farthest, model.bounds(call.deviation)[1])
            model.add(call.deviation <= call.by_stay(farthest), f"deviation_limit[{call.label}]")


@hookimpl
def check(instance: Instance, choices: Choices, schedule: Schedule) -> Iterator[Violation]:
    from_table = np.asarray(choices.handling.any(axis=(0, 2)))
    for stage, index, vessel, call in every_call(instance, schedule):
        # The table of a call that is over is no longer among the choices.
        if not (from_table[index] or "handling_steps" in vessel.extra):
            for step, message in work_undone(choices, index, call, stage.workloads[index]):
                yield Violation(message, stage, (vessel.id,), step)


@hookimpl(trylast=True)
def describe(instance: Instance, stage: Stage, vessels: Sequence[int]) -> Iterator[Obstacle]:
    for index in vessels:
        vessel = instance.vessels[index]
        steps = steps_for(instance.terminal, stage.workloads[index], vessel.max_cranes)
        fact = (
            f"{vessel.id} has {span(instance, steps)} of work "
            f"for its {counted(vessel.max_cranes, 'crane')}"
        )
        yield Obstacle(fact, "lower a workload")
        if vessel.max_cranes < instance.terminal.cranes:
            yield Obstacle(fact, "let a ship have more cranes")
