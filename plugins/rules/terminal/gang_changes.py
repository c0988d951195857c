"""A cost for each crane that joins or leaves a ship, and a least time between such changes."""

from collections.abc import Iterator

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
    return Declaration("Fewer changes of gang during a stay", data=Changes, enforces=("gang_runs",))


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


def _changes(formulation: Formulation, call: CallVariables) -> Linear:
    """A gang has more than n cranes or not. Count each step of the work in which that turns."""
    fewest = formulation.choices.smallest_gangs[call.index]
    sizes, turns = range(fewest + 1, call.vessel.max_cranes + 1), []
    for first in range(len(sizes)):
        above = {t: total(call.gang(t, size) for size in sizes[first:]) for t in call.steps}
        for t in call.steps[1:]:
            ends = call.ended_by(t) - call.ended_by(t - 1)
            turns.append(formulation.positive_part(above[t] - above[t - 1] - call.starts_at(t)))
            turns.append(formulation.positive_part(above[t - 1] - above[t] - ends))
    return total(turns)


def _keep_runs(model: Model, choices: Choices, call: CallVariables) -> None:
    """Where one gang size follows another, each lasts `steps` on its side of the change."""
    sizes = range(choices.smallest_gangs[call.index], call.vessel.max_cranes + 1)
    steps = choices.min_gang_steps
    if call.index in choices.begun and choices.short_gangs[call.index].any():
        return
    for t in call.steps[1:] if len(sizes) > 1 else ():
        for size in sizes:
            for here, there in ((t, t - 1), (t - 1, t)):
                changes = call.gang(here, size) - call.gang(there, size) + call.working(there) - 1
                for more in range(1, min(steps, len(call.steps) + 1)):
                    step = here + more * (here - there)
                    if call.vessel.berthed and step < choices.now:
                        break
                    further = call.gang(step, size)
                    model.add(changes <= further, f"gang_run[{call.label},{t}]")


@hookimpl
def describe(data: Changes) -> Iterator[Obstacle]:
    if data.min_steps > 1:
        fact = f"a gang keeps its size for at least {data.min_steps} steps"
        yield Obstacle(fact, "lower min_steps under gang_changes")
