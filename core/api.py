"""The path from a file to a checked plan, and back to a file.

file -> Instance -> Problem -> method -> checked Plan -> Result -> file
"""

import threading
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any, Unpack

import attrs

from quayplan.checking.plans import check_plan
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Plan
from quayplan.domain.violation import Violation
from quayplan.errors import InputError
from quayplan.extension.config import Config, Overrides
from quayplan.extension.config_rules import with_config_rules
from quayplan.extension.plugin import Plugin, blamed_on
from quayplan.extension.readers import read_source
from quayplan.extension.registry import Registry
from quayplan.extension.rule_set import RuleSet
from quayplan.extension.rules import bind_rules, with_claimed_labels
from quayplan.files import disk
from quayplan.files.plain_data import structure
from quayplan.revising.effort import EFFORT
from quayplan.revising.initial import start_from
from quayplan.revising.partial import most_that_fit
from quayplan.revising.previews import Previews
from quayplan.revising.revise import Reviser
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import Objective, prepare_method, try_native_options
from quayplan.solving.outcome import final_plan, no_plan
from quayplan.solving.problem import Problem
from quayplan.solving.result import Result, render
from quayplan.solving.run import Progress, Run, begun
from quayplan.units import StepUp
from quayplan.workers.multistart import from_each_seed


def read_instance(path: disk.StrPath | Any, config: Config | None = None) -> Instance:
    """Read any file type that a plugin knows, and add the config's rules.

    In place of a path, it takes an open file, a pandas or Polars frame, or a list of dicts.
    """
    config = config or Config()
    registry = Registry(config)
    return amended(read_source(path, registry), config, registry)


def amended(instance: Instance, config: Config, registry: Registry) -> Instance:
    """With the scenarios and rules that the config adds to what was read."""
    if config.is_held_by(instance):
        note = f"{instance.source} keeps the rules and scenarios that it has from this config"
        instance = attrs.evolve(instance, notes=(*instance.notes, note))
    for plugin in registry.implementing("amend"):
        if not config.is_held_by(instance):
            instance = plugin.call("amend", instance=instance, config=config)
    instance = with_claimed_labels(with_config_rules(instance, config, registry), registry)
    bind_rules(instance, registry)
    return instance


def solve(
    instance: Instance,
    config: Config | Run | None = None,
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
    previews = Previews(on_plan) if on_plan else None

    def listen(progress: Progress) -> None:
        if on_progress:
            on_progress(progress)
        if previews:
            previews.look()

    with begun(config, settings, listen if on_progress or previews else None, stop) as run:
        return _solved(instance, run, initial, previews)


def _solved(
    instance: Instance, run: Run, initial: Plan | None, previews: Previews | None
) -> Result:
    problem, plugin, objective = problem_of(instance, run)
    settings, instance = run.config.solve, problem.instance
    if initial and settings.steady:
        if objective.measure is None:
            raise InputError(
                f"the objective {objective.name!r} cannot keep a plan steady; "
                "add --no-steady, or use --objective cost with --min-service-level"
            )
        earlier = initial if settings.partial else attrs.evolve(initial, left_out=())
        return Reviser.of(problem, earlier).result(run, previews.show if previews else None)
    best = most_that_fit(problem, run) if settings.partial else Incumbent(problem)
    method = from_each_seed(best.problem, prepare_method(best.problem, run), run)
    with method as minimise, blamed_on(plugin.name, "to optimise"):
        shown = previews.following(minimise, best, instance) if previews else minimise
        outcome = objective.optimise(start_from(best, initial, run, problem), shown, run)
    if (plan := final_plan(outcome, run, instance)) is None:
        return no_plan(instance, outcome.best, run)
    return Result(
        instance=instance,
        config=run.config,
        status=plan.status,
        plan=plan,
        seconds=run.seconds,
        solver_seconds=run.usage.seconds,
        warnings=run.warnings,
    )


def problem_of(instance: Instance, run: Run) -> tuple[Problem, Plugin, Objective]:
    problem = Problem.build(instance, run.config)
    # Those of the config's rules, if the instance was not read under it.
    for note in problem.instance.notes[len(instance.notes) :]:
        run.warn(note)
    name = run.config.solve.objective
    plugin, objective = problem.registry.choose("objectives", "objective", name)
    problem = attrs.evolve(problem, measure=objective.measure or problem.measure)
    try_native_options(problem, run)
    return problem, plugin, objective


def revise(
    instance: Instance,
    plan: Plan,
    now: int | str | datetime | None = None,
    config: Config | Run | None = None,
    *,
    before: Instance | None = None,
    on_plan: Callable[[Result], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[Overrides],
) -> Result:
    """Change the plan in force, as little as pays, to suit the instance as it is now known.

    All before `now` has gone as planned, and is a fact in the result's `instance`.
    `before` is the instance that the plan was made for; it tells which calls the change bears on.
    `on_plan` gets a first checked result at once, and then each better one.
    """
    with begun(config, settings, on_progress, stop, EFFORT.seconds) as run:
        problem, *_ = problem_of(instance, run)
        step = None
        if now is not None:
            step = max(structure(now, StepUp, "now", instance), 0)
        return Reviser.of(problem, plan, step, before).result(run, on_plan)


def check(instance: Instance, plan: Plan, config: Config | None = None) -> tuple[Violation, ...]:
    """Every rule that the plan breaks, and every figure that it misstates. Empty if it passes."""
    return check_plan(RuleSet.build(instance, config or Config()), plan)


def write_result(result: Result, path: disk.StrPath) -> None:
    """Save the plan in the file type that the name's ending asks for."""
    if result.plan is None:
        raise InputError(f"{path}: there is no plan to write. {result.reason}")
    disk.write_files(render(result, Path(path)))
