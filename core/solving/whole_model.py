"""The whole model, for use outside quayplan, and the way back."""

import attrs
import numpy as np

from quayplan.domain.instance import Instance
from quayplan.domain.plan import IMPORTED
from quayplan.errors import InputError, listed
from quayplan.extension.config import Config
from quayplan.files import disk
from quayplan.formulation import Formulation, open_domain
from quayplan.milp import Model
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import Outcome
from quayplan.solving.outcome import final_plan
from quayplan.solving.problem import Problem
from quayplan.solving.result import Result
from quayplan.solving.run import Run
from quayplan.solving.subproblems import useful_window

_MOST_STAYS = 1_500_000
_LOOSE = 1e-3
"""Outside solvers have their own tolerances. The checker has the last word."""


def build_model(instance: Instance, config: Config | None = None) -> Model:
    """The MILP of the whole problem, with the objective "cost". No known plan cuts its windows."""
    return _formulated(instance, config or Config())[1].model


def read_solution(instance: Instance, path: disk.StrPath, config: Config | None = None) -> Result:
    """The checked plan in an outside solver's solution of `build_model`, or why it is none.

    Nothing else of the file is believed: the plan is priced anew, and has no bound.
    """
    text, run = disk.read_text(path), Run.start(config or Config())
    problem, formulation = _formulated(instance, run.config)
    model, instance, best = formulation.model, problem.instance, Incumbent(problem)
    values, program = model.read_values(text, str(path)), model.compile()
    rounded = np.clip(
        np.where(program.integer, np.rint(values), values), program.lower, program.upper
    )
    faults = [
        f"column {column} is {values[column]:g}, which is out of its range or not whole"
        for column in np.flatnonzero(np.abs(rounded - values) > _LOOSE)[:1]
    ]
    # A solution file has few digits, so a row with large numbers gets more slack.
    slack = _LOOSE + 1e-6 * (abs(program.matrix) @ np.abs(values))
    sums = np.asarray(program.matrix @ values)
    broken = np.flatnonzero((sums < program.row_lower - slack) | (sums > program.row_upper + slack))
    for row in map(model.row, broken[:5].tolist()):
        faults.append(f"{row.owner}: it breaks {row.name or 'a row'}")
    if not faults:
        calls = formulation.decode(rounded) | {
            (0, v): c for v, c in enumerate(problem.baseline or ())
        }
        schedule = [[calls[s.index, v] for v in instance.index.values()] for s in instance.stages]
        faults = list(map(str, best.offer(schedule, "milp").verdict.violations))
    if (
        plan := final_plan(Outcome(best, False, None), run.using(method=IMPORTED, solver="outside"))
    ) is None:
        reason = listed([f"{path} holds no plan for this input:", *dict.fromkeys(faults)])
        return Result(instance=instance, config=run.config, status="unknown", reason=reason)
    return Result(
        instance=instance, config=run.config, status="feasible", plan=plan, seconds=run.seconds
    )


def _formulated(instance: Instance, config: Config) -> tuple[Problem, Formulation]:
    problem = Problem.build(instance, config)
    name = problem.config.solve.objective
    if (measure := problem.registry.choose("objectives", "objective", name)[1].measure) is None:
        raise InputError(
            f"the objective {name!r} takes several models; export 'cost' with --min-service-level"
        )
    problem = attrs.evolve(problem, measure=measure)
    domains, stays = {}, 0
    for stage, vessel in np.ndindex(len(instance.stages), len(instance.vessels)):
        domain = open_domain(problem.choices, stage, vessel, useful_window(problem, stage, vessel))
        if domain.is_empty:
            raise InputError(
                f"{instance.vessels[vessel].id} fits nowhere in "
                f"{instance.stages[stage]}, so there is "
                "no model to export; `quayplan solve` says why"
            )
        if (stays := stays + len(domain.starts)) > _MOST_STAYS:
            raise InputError(
                f"the model has over {_MOST_STAYS:,} columns; export fewer vessels or scenarios"
            )
        domains[stage, vessel] = domain
    return problem, problem.formulate(domains)
