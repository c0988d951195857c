"""A cost for each crane that joins or leaves a ship, and a least time between such changes."""

from collections.abc import Iterator
from itertools import pairwise, product

import attrs

from quayplan import CallVariables, Choices, Declaration, Obstacle, StageVariables, fields, hookimpl
from quayplan.formulation import Formulation
from quayplan.milp import Linear, Model, total
from quayplan.units import Duration


@attrs.frozen(kw_only=True)
class Changes:
    cost: float = fields.number(default=0.0)
    min_steps: Duration = Duration(1)


@hookimpl
def declare() -> Declaration:
    return Declaration(data=Changes, enforces=("gang_runs",))


@hookimpl
def restrict(choices: Choices, data: Changes) -> None:
    choices.gang_change_cost = data.cost
    choices.min_gang_steps = data.min_steps if data.min_steps > 1 else 0


@hookimpl
def add_rows(choices: Choices, formulation: Formulation, stages: list[StageVariables]) -> None:
    for stage in stages:
        for call in (call for call in stage.calls if not call.fixed):
            _keep_runs(formulation.model, choices, call)
            if choices.gang_change_cost and formulation.priced:
                stage.add_cost(choices.gang_change_cost * _changes(formulation, call))


def _open_steps(choices: Choices, call: CallVariables) -> list[int]:
    """A gang that only pauses has not changed, so the steps of a stoppage are passed over."""
    return [step for step in call.steps if choices.pace_at(call.index, step)]


def _changes(formulation: Formulation, call: CallVariables) -> Linear:
    """A gang has more than n cranes or not. Count each step of the work in which that turns."""
    choices, turns = formulation.choices, []
    sizes = range(choices.smallest_gangs[call.index] + 1, call.vessel.max_cranes + 1)
    steps, before = _open_steps(choices, call), int(choices.before_work[call.index])
    for first in range(len(sizes)):
        above = {t: total(call.gang(t, size) for size in sizes[first:]) for t in steps}
        for s, t in pairwise(steps):
            begins = call.started_by(t - before) - call.started_by(s - before)
            ends = call.ended_by(t) - call.ended_by(s)
            turns.append(formulation.positive_part(above[t] - above[s] - begins))
            turns.append(formulation.positive_part(above[s] - above[t] - ends))
    return total(turns)


def _keep_runs(model: Model, choices: Choices, call: CallVariables) -> None:
    """Where one gang size follows another, each lasts long enough on its side of the change."""
    sizes = range(choices.smallest_gangs[call.index], call.vessel.max_cranes + 1)
    if call.index in choices.begun and choices.short_gangs[call.index].any():
        return
    steps = _open_steps(choices, call)
    for n in range(1, len(steps)) if len(sizes) > 1 else ():
        for size, (here, there) in product(sizes, ((n, n - 1), (n - 1, n))):
            changes = call.gang(steps[here], size) - call.gang(steps[there], size)
            changes = changes + call.worked(steps[there]) - 1
            for more in range(1, min(choices.min_gang_steps, len(steps) + 1)):
                place = here + more * (here - there)
                if call.vessel.berthed and place < 0:
                    break
                further = call.gang(steps[place], size) if 0 <= place < len(steps) else 0
                model.add(changes <= further, f"gang_run[{call.label},{steps[n]}]")


@hookimpl
def describe(data: Changes) -> Iterator[Obstacle]:
    if data.min_steps > 1:
        fact = f"a gang keeps its size for at least {data.min_steps} steps"
        yield Obstacle(fact, "lower min_steps under gang_changes")
