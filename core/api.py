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
from quayplan.extension.rules import bind_rules, with_claimed_labels, with_config_rules
from quayplan.files import disk
from quayplan.revising.initial import aligned, moves, start_from
from quayplan.revising.partial import most_that_fit
from quayplan.revising.previews import Previews
from quayplan.revising.steady import keep_steady
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.listening import passing_on_listener_errors
from quayplan.solving.method import prepare_method, try_native_options
from quayplan.solving.outcome import final_plan, why_no_plan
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
    instance = with_claimed_labels(with_config_rules(instance, config), registry)
    bind_rules(instance, registry)
    return instance


def solve(
    instance: Instance,
    config: Config | None = None,
    *,
    initial: Plan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_plan: Callable[[Plan], None] | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> Result:
    """Plan the instance. Keywords override the config's `[solve]` settings.

    `initial` is a plan to carry on from, which may have been made before the instance changed.
    `on_plan` gets checked plans as the search finds them.
    Setting `stop` ends the solve with the best plan so far.
    """
    config = (config or Config()).overridden(**settings)
    previews = Previews(on_plan) if on_plan else None

    def listen(progress: Progress) -> None:
        if on_progress:
            on_progress(progress)
        if previews:
            previews.look()

    @passing_on_listener_errors
    def run(on_progress: Callable[[Progress], None] | None, stop: threading.Event | None) -> Result:
        return solve_within(instance, Run.start(config, on_progress, stop), initial, previews)

    return run(on_progress=listen if on_progress or previews else None, stop=stop)


def solve_within(
    instance: Instance, run: Run, initial: Plan | None = None, previews: Previews | None = None
) -> Result:
    problem = Problem.build(instance, run.config)
    plugin, objective = problem.registry.choose(
        "objectives", "objective", run.config.solve.objective
    )
    problem = attrs.evolve(problem, measure=objective.measure or problem.measure)
    try_native_options(problem, run)
    settings, instance = run.config.solve, problem.instance
    earlier = initial and aligned(instance, initial, run)
    steady = earlier if settings.steady else None
    if steady and objective.measure is None:
        raise InputError(
            f"the objective {objective.name!r} cannot keep a plan steady; "
            "add --no-steady, or use --objective cost with --min-service-level"
        )
    best = most_that_fit(problem, run, steady) if settings.partial else Incumbent(problem)
    if steady and (kept := keep_steady(best.problem, steady, run)):
        outcome = kept.outcome(objective.name)
    else:
        kept = None
        method = from_each_seed(best.problem, prepare_method(best.problem, run), run)
        with method as minimise, blamed_on(plugin.name, "to optimise"):
            shown = previews.following(minimise, best, instance) if previews else minimise
            outcome = objective.optimise(start_from(best, earlier, run), shown, run)
    plan = final_plan(outcome, run, instance)
    if plan and steady and not kept:
        run.warn("no steady plan was found in time, so the week was planned freely")
    return Result(
        instance=instance,
        config=run.config,
        status=plan.status if plan else "infeasible" if outcome.best.infeasible else "unknown",
        plan=plan,
        reason="" if plan else why_no_plan(outcome.best, run),
        seconds=run.seconds,
        warnings=run.warnings,
        changes=moves(problem, steady, plan) if steady and plan else None,
        why_changed=kept.reasons() if kept else {},
    )


def check(instance: Instance, plan: Plan, config: Config | None = None) -> tuple[Violation, ...]:
    """Every rule that the plan breaks, and every figure that it misstates. Empty if it passes."""
    return check_plan(RuleSet.build(instance, config or Config()), plan)


def write_result(result: Result, path: disk.StrPath) -> None:
    """Save the plan in the file type that the name's ending asks for."""
    if result.plan is None:
        raise InputError(f"{path}: there is no plan to write. {result.reason}")
    disk.write_files(render(result, Path(path)))
