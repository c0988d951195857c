"""The whole MILP: for an outside solver, and on every installed one."""

from collections.abc import Iterator, Mapping
from itertools import permutations

import attrs
import numpy as np

from quayplan.domain import display
from quayplan.domain.instance import Instance
from quayplan.domain.plan import IMPORTED, Plan
from quayplan.errors import InputError, listed
from quayplan.extension.config import Config
from quayplan.files import disk
from quayplan.formulation import Formulation, open_domain
from quayplan.milp import Model
from quayplan.solving.incumbent import Incumbent, beats
from quayplan.solving.method import WITHDRAWN, Outcome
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


def solver_alone(config: Config) -> Config:
    """With one MILP for the whole problem, and no search or bound before it."""
    cold = attrs.evolve(config, settings={**config.settings, "exact": {"warm_start": False}})
    return cold.overridden(method="exact")


def side_by_side(results: Mapping[str, Result]) -> str:
    def row(name: str, result: Result) -> list[str]:
        plan = result.plan
        amounts = (plan.cost.total, plan.bound) if plan else (None, None)
        return [
            name,
            result.status,
            *("-" if amount is None else f"{amount:,.2f}" for amount in amounts),
            f"{result.solver_seconds:.2f}",
            f"{result.seconds:.2f}",
        ]

    heads = ("Solver", "Status", "Cost", "Bound", "In the solver (s)", "In all (s)")
    return display.table(heads, (row(*item) for item in results.items()))


def disagreements(results: Mapping[str, Result]) -> Iterator[str]:
    """Each claim of a solver that a checked plan refutes."""
    for name, result in results.items():
        if WITHDRAWN in result.warnings:
            yield f"{name} gave a bound that its own plan beats"
    for (one, claim), (two, other) in permutations(results.items(), 2):
        if other.plan and claim.status == "infeasible":
            yield f"{one} says that no plan exists, but {two} has one"
        elif other.plan and claim.plan:
            value, bound = _figures(other.plan)[0], _figures(claim.plan)[1]
            if bound is not None and beats(value, bound):
                yield f"{one} gives the bound {bound:,.2f}, but {two} has a plan for {value:,.2f}"


def _figures(plan: Plan) -> tuple[float, float | None]:
    """The value of what was minimised, and its bound."""
    chosen = plan.objective
    return (chosen.value, chosen.bound) if chosen else (plan.cost.total, plan.bound)
