"""The commands `scenarios`, `evaluate` and `replan`. Each imports late, so that --help is quick."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import quayplan
from quayplan.cli import options
from quayplan.cli.commands import InstanceOut, emit
from quayplan.cli.options import configured, guard_outputs
from quayplan.cli.saving import Saver
from quayplan.cli.terminal import complain, running, while_reading
from quayplan.errors import InputError


def scenarios(
    source: options.Input,
    config: options.ConfigFile = None,
    count: Annotated[int | None, Option(metavar="N", help="How many to draw. Default: 10.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Default: 0.")] = None,
    reduce_to: Annotated[
        int | None, Option(metavar="N", help="Keep this many, with weights.")
    ] = None,
    replace: Annotated[
        bool, Option("--replace", help="Drop the input's own scenarios, if it has any.")
    ] = False,
    out: InstanceOut = None,
) -> None:
    """Give an input scenarios, or reduce its own, and write the instance."""
    from quayplan.plugins.uncertainty.scenarios.settings import overridden

    settings = overridden(
        configured(config), count=count, seed=seed, reduce_to=reduce_to, replace=replace or None
    )
    guard_outputs(settings, [source], out)
    emit(options.read_input(source, settings), out)


@options.with_search_flags(
    "For the whole command. Default: 60 for each plan.",
    "cluster",
    iterations="Moves for each recovery. Default: 320 a vessel.",
)
def evaluate(
    source: options.Input,
    plan: options.PlanFile,
    other: Annotated[
        Path | None, Argument(metavar="[OTHER.json]", help="A second plan, to compare with.")
    ] = None,
    config: options.ConfigFile = None,
    nominal: Annotated[
        bool, Option("--nominal", help="Compare with a plan made now, without scenarios.")
    ] = False,
    count: Annotated[int, Option(metavar="N", help="The number of fresh scenarios.")] = 500,
    same_buffers: Annotated[
        bool | None,
        Option(
            "--same-buffers/--saved-buffers",
            help="Give new buffers by one procedure. Default: if one plan had no scenarios.",
        ),
    ] = None,
    out: Annotated[Path | None, Option(metavar="EVALUATION.json", help="Save it too.")] = None,
    **flags: Any,
) -> None:
    """Recover a plan in scenarios that it never saw, or compare two plans."""
    from quayplan.plugins.uncertainty.evaluating import evaluator
    from quayplan.plugins.uncertainty.evaluating.results import write_evaluation

    if other and nominal:
        raise InputError("two plans are compared at most; give OTHER.json or --nominal, not both")
    if out and out.suffix.lower() not in (".json", ""):
        raise InputError(f"{out}: an evaluation is saved as JSON; end the name in .json")
    seconds = evaluator.SECONDS_PER_PLAN * (2 if other or nominal else 1)
    settings, saver = options.configured_for(config, seconds, flags), Saver()
    guard_outputs(settings, [source, plan, other], out)
    with running(settings) as run:
        with while_reading(run):
            instance = options.read_input(source, settings)
            plans = [(str(path), quayplan.read_plan(path)) for path in (plan, other) if path]
            prepared = evaluator.Evaluator(instance, plans, count, run)
        try:
            evaluation = prepared.evaluation(nominal, same_buffers)
        except evaluator.NoNominalPlan as error:
            complain("error", str(error))
            raise typer.Exit(1) from None
        saver.save(write_evaluation, evaluation, out)
    print(evaluation)
    saver.end(all(plan.total for plan in evaluation.plans))


@options.with_search_flags("Wall time for the whole command. Default: 4.", *options.STEADY_FLAGS)
def replan(
    source: options.Input,
    plan: options.PlanFile,
    news: Annotated[
        Path | None, Argument(metavar="[NEWS.toml]", help="What has changed, as TOML or JSON.")
    ] = None,
    now: Annotated[
        str | None,
        Option(metavar="WHEN", help="A step, or a date such as 2027-03-16T08:00."),
    ] = None,
    config: options.ConfigFile = None,
    out: options.ResultFiles = None,
    instance_out: Annotated[
        Path | None,
        Option(
            metavar="INSTANCE.json",
            help="Save the input with the news in it, for check, report and the next re-plan.",
        ),
    ] = None,
    **flags: Any,
) -> None:
    """Plan the rest of the week, from a plan, the time now and the news."""
    from quayplan.plugins.uncertainty.replanning import replanner

    settings, saver = options.configured_for(config, replanner.TIME_LIMIT, flags), Saver()
    guard_outputs(settings, [source, plan, news], instance_out, results=out)
    with running(settings) as run:
        instance, in_force = options.read_planned(source, plan, run)
        moment = int(now) if now and re.fullmatch(r"\s*-?\d{1,12}\s*", now) else now
        made = replanner.replan(instance, in_force, news, run, now=moment)
        if made.result.plan:
            saver.save(quayplan.write_instance, made.result.instance, instance_out)
            saver.save(quayplan.write_result, made.result, *out or ())
    saves_json = any(path.suffix.lower() == ".json" for path in out or ())
    if made.result.plan and saves_json and not instance_out:
        advice = "to check, report or re-plan this plan later, add --instance-out FILE.json"
        complain("note", advice)
    print(made, file=sys.stdout if made.result.plan else sys.stderr)
    saver.end(made.result.plan)
