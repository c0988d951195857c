"""The path from a file to a checked plan, and back to a file.

file -> Instance -> Problem -> method -> checked Plan -> Result -> file
"""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Unpack

import attrs

from quayplan.checking.plans import check_plan
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Plan
from quayplan.domain.violation import Violation
from quayplan.errors import InputError
from quayplan.extension.config import Config, Overrides
from quayplan.extension.plugin import blamed_on
from quayplan.extension.readers import read_source
from quayplan.extension.registry import Registry
from quayplan.extension.rule_set import RuleSet
from quayplan.extension.rules import bind_rules, with_config_rules
from quayplan.files import disk
from quayplan.solving.listening import passing_on_listener_errors
from quayplan.solving.method import Outcome, prepare_method, try_native_options
from quayplan.solving.outcome import final_plan, starting_from, why_no_plan
from quayplan.solving.problem import Problem
from quayplan.solving.result import Result, render
from quayplan.solving.run import Progress, Run
from quayplan.workers.multistart import from_each_seed


def read_instance(path: disk.StrPath | Any, config: Config | None = None) -> Instance:
    """Read any file type that a plugin knows, and add the config's rules.

    In place of a path, it takes an open file, a pandas or Polars frame, or a list of dicts.
    """
    config = config or Config()
    registry = Registry(config)
    instance = read_source(path, registry)
    for plugin in registry.implementing("amend"):
        instance = plugin.call("amend", instance=instance, config=config)
    instance = with_config_rules(instance, config)
    bind_rules(instance, registry)
    return instance


@passing_on_listener_errors
def solve(
    instance: Instance,
    config: Config | None = None,
    *,
    initial: Plan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> Result:
    """Plan the instance. Keywords override the config's `[solve]` settings.

    `initial` is a plan to carry on from. Setting `stop` ends the solve with the best plan so far.
    """
    config = (config or Config()).overridden(**settings)
    return solve_within(instance, Run.start(config, on_progress, stop), initial)


def solve_within(instance: Instance, run: Run, initial: Plan | None = None) -> Result:
    problem = Problem.build(instance, run.config)
    plugin, objective = problem.registry.choose(
        "objectives", "objective", run.config.solve.objective
    )
    problem = attrs.evolve(problem, measure=objective.measure or problem.measure)
    try_native_options(problem, run)
    method = from_each_seed(problem, prepare_method(problem, run), run)
    with method as minimise, blamed_on(plugin.name, "to optimise"):
        outcome: Outcome = objective.optimise(starting_from(problem, initial, run), minimise, run)
    plan = final_plan(outcome, run)
    return Result(
        instance=problem.instance,
        config=run.config,
        status=plan.status if plan else "infeasible" if outcome.best.infeasible else "unknown",
        plan=plan,
        reason="" if plan else why_no_plan(outcome.best, run),
        seconds=run.seconds,
        warnings=run.warnings,
    )


def check(instance: Instance, plan: Plan, config: Config | None = None) -> tuple[Violation, ...]:
    """Every rule that the plan breaks, and every figure that it misstates. Empty if it passes."""
    return check_plan(RuleSet.build(instance, config or Config()), plan)


def write_result(result: Result, path: disk.StrPath) -> None:
    """Save the plan in the file type that the name's ending asks for."""
    if result.plan is None:
        raise InputError(f"{path}: there is no plan to write. {result.reason}")
    for target, content in render(result, Path(path)).items():
        disk.write_file(target, content)
