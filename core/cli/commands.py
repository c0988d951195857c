"""The commands that need no particular plugin. Each imports late, so that --help is quick."""

import gc
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import quayplan
from quayplan.cli import options
from quayplan.cli.options import configured, guard_outputs
from quayplan.cli.saving import Saver
from quayplan.cli.terminal import complain, running, say
from quayplan.domain.words import counted, joined
from quayplan.errors import InputError

if TYPE_CHECKING:
    from quayplan.extension.registry import Registry

InstanceOut = Annotated[
    Path | None, Option(metavar="INSTANCE.json", help="Default: standard output.")
]
_GOAL = ("objective", "min_service_level")
_LARGE_FILE = 100e6
_BYTES = {".mps": (190, 56), ".lp": (130, 29)}
"""For each column and for each term, as measured on generated weeks."""


@options.with_flags_for(*options.SOLVE_FLAGS, "partial", *options.STEADY_FLAGS)
def solve(
    source: options.Input,
    config: options.ConfigFile = None,
    initial: options.Initial = None,
    out: options.ResultFiles = None,
    **flags: Any,
) -> None:
    """Plan the berths, cranes, buffers and recovery."""
    if flags["steady"] and initial is None:
        raise InputError("--steady needs a plan to keep to; add --initial PLAN.json")
    settings, saver = configured(config, **flags), Saver()
    guard_outputs(settings, [source, initial], results=out)
    with running(settings) as run:
        instance, plan = options.read_start(source, initial, run)
        # Drawing hundreds of vessels takes seconds, which the time limit has to hold too.
        drawn = sum(path.suffix.lower() != ".json" for path in out or ())
        drawing = min(drawn * len(instance.vessels) / 200, run.remaining / 2)
        result = quayplan.solve(instance, run.lasting(run.remaining - drawing), initial=plan)
        if result.plan:
            saver.save(quayplan.write_result, result, *out or ())
    print(result, file=sys.stdout if result.plan else sys.stderr)
    cut_short = run.stop.is_set() or (run.usage.failure and result.status == "unknown")
    if not (result.plan or settings.solve.partial or cut_short) and instance.vessels[1:]:
        advice = "To plan the vessels that fit and leave out the rest, add --partial."
        print(advice, file=sys.stderr)
    saver.end(result.plan)


@options.with_flags_for("solver", "min_service_level")
def check(
    source: options.Input, plan: options.PlanFile, config: options.ConfigFile = None, **flags: Any
) -> None:
    """Test a plan against every rule, and its stated costs."""
    from quayplan.domain import figures

    settings = configured(config, **flags)
    instance, saved = options.read_input(source, settings), quayplan.read_plan(plan)
    if violations := quayplan.check(instance, saved, settings):
        count = counted(len(violations), "fault")
        say(f"{plan} fails its check, with {count}:", *map(str, violations))
        raise typer.Exit(1)
    if saved.unpriced:
        say(f"{plan} passes: it keeps every rule. `report` gives its costs from now on.")
        return
    say(f"{plan} passes: it keeps every rule, and its costs are right.\n")
    parts = figures.left_out(saved), figures.rule_costs(saved), figures.totals(saved)
    print(*filter(None, map(str, parts)), sep="\n\n")


def convert(
    source: options.Input, config: options.ConfigFile = None, out: InstanceOut = None
) -> None:
    """Show the instance that an input comes to, as JSON."""
    settings = configured(config)
    guard_outputs(settings, [source], out)
    emit(options.read_input(source, settings), out)


def generate(
    vessels: Annotated[int, Option(metavar="N")] = 30,
    scenarios: Annotated[int, Option(metavar="N")] = 10,
    seed: Annotated[int, Option(metavar="N")] = 0,
    steps: Annotated[int, Option(metavar="N", help="Hours.")] = 168,
    sections: Annotated[int, Option(metavar="N", help="Of 10 m each.")] = 100,
    cranes: Annotated[int, Option(metavar="N")] = 10,
    cyclic: Annotated[bool, Option("--cyclic/--open", help="Whether the plan repeats.")] = True,
    out: InstanceOut = None,
) -> None:
    """Make a seeded instance of feeders, medium ships and jumbos."""
    terminal = {"sections": sections, "cranes": cranes}
    week = quayplan.generate(vessels, scenarios, seed=seed, steps=steps, cyclic=cyclic, **terminal)
    emit(week, out)


def plugins(
    source: Annotated[
        Path | None,
        typer.Argument(metavar="[INPUT]", help="Try the rules' rows on this, not on a sample."),
    ] = None,
    config: options.ConfigFile = None,
) -> None:
    """List the plugins, what each offers and needs, and what its rows cost in speed."""
    from quayplan.extension.registry import Registry
    from quayplan.solving.speed import speeds

    registry = Registry(configured(config))
    lines = dict.fromkeys(registry.off, "switched off")
    offers = _offers(registry)
    instance = options.read_input(source, registry.config) if source else None
    for name, speed in speeds(registry, instance):
        offers[name].append(speed)
    for name, plugin in registry.plugins.items():
        summary, needs = plugin.declaration.summary, plugin.declaration.needs
        notes = [f"needs {', '.join(needs)}"] if needs else []
        notes += ["inactive until it has settings"] if plugin.inactive else offers[name]
        noted = "; ".join(notes)
        lines[name] = f"{summary} ({noted})" if summary and noted else summary or noted
    for name, line in sorted(lines.items()):
        say(f"{name:<{max(map(len, lines))}}  {line or registry.plugins[name].origin}")


def _offers(registry: "Registry") -> dict[str, list[str]]:
    """By plugin: its backends, methods and objectives, in words."""
    offers: dict[str, list[str]] = {name: [] for name in registry.plugins}
    for kind in ("backend", "method", "objective"):
        for plugin, item in registry.offers(f"{kind}s"):
            missing = kind == "backend" and not item.available()
            remedy = f", not installed: {item.install_hint}" if missing else ""
            offers[plugin.name].append(f"{kind} {item.name}{remedy}")
    return offers


def schema(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="instance, plan or config.")],
    config: options.ConfigFile = None,
) -> None:
    """Print the JSON Schema of a kind of file, with the keys of the active plugins."""
    import json

    from quayplan.extension.registry import Registry
    from quayplan.extension.schema import schema

    print(json.dumps(schema(kind, Registry(configured(config))), indent=1))


def emit(instance: "quayplan.Instance", out: Path | None) -> None:
    from quayplan.files import forms

    if out:
        forms.write_instance(instance, out)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(forms.to_json(forms.instance_to_data(instance)).encode())


@options.with_flags_for(
    *_GOAL, "gap", "threads", "seed", time_limit="For each solver. Default: 60."
)
def solvers(source: options.Input, config: options.ConfigFile = None, **flags: Any) -> None:
    """Solve on every installed solver, and fail if they disagree."""
    from quayplan.extension.registry import Registry
    from quayplan.solving.whole_model import disagreements, side_by_side, solver_alone

    settings = solver_alone(configured(config, **flags)).overridden(runs=1, partial=False)
    instance, results = options.read_input(source, settings), dict[str, quayplan.Result]()
    with running(settings) as run:
        for _, backend in Registry(settings).offers("backends"):
            if not backend.available():
                run.announce(f"{backend.name} is not installed: {backend.install_hint}")
            elif not run.stop.is_set():
                result = quayplan.solve(instance, run.anew(solver=backend.name))
                results[backend.name] = result
                for warning in result.warnings:
                    run.warn(f"{backend.name}: {warning}")
    print(side_by_side(results), end="\n\n")
    if faults := list(disagreements(results)):
        say("The solvers disagree:", *faults)
        raise typer.Exit(1)
    if not (answers := [name for name, result in results.items() if result.status != "unknown"]):
        advice = "" if run.stop.is_set() else " Raise --time-limit, or take a smaller instance."
        print(f"No solver found a plan or a proof.{advice}")
        raise typer.Exit(1)
    names = joined(answers)
    say(f"The answers of {names} agree." if answers[1:] else f"Only {names} has an answer.")


@options.with_flags_for(*_GOAL)
def export(
    source: options.Input,
    out: Annotated[Path, Option(metavar="MODEL.mps", help="A name that ends in .mps or .lp.")],
    config: options.ConfigFile = None,
    **flags: Any,
) -> None:
    """Write the whole MILP in MPS or LP format."""
    from quayplan.files import disk
    from quayplan.solving.problem import OBJECTIVE

    if (kind := out.suffix.lower()) not in _BYTES:
        raise InputError(f"{out}: unknown kind of model file; end the name in .mps or .lp")
    settings = configured(config, **flags)
    guard_outputs(settings, [source], out)
    instance = options.read_input(source, settings)
    # A third of the building would go into searching its millions of objects for garbage.
    gc.disable()
    try:
        model = quayplan.build_model(instance, settings)
    finally:
        gc.enable()
    size = _BYTES[kind][0] * model.num_columns + _BYTES[kind][1] * model.num_terms
    if size > _LARGE_FILE:
        complain(
            "warning",
            f"{out} will take about {round(size / 1e6, -1):,.0f} MB; to make it smaller, "
            "stop with Ctrl-C and export fewer vessels or scenarios",
        )
    note = f"wrote {model.num_columns:,} columns and {model.num_rows:,} rows to {out}"
    text = model.text(kind, OBJECTIVE)
    del model  # the text has its own copy of the matrix
    disk.write_file(out, text)
    complain("note", note)


@options.with_flags_for(*_GOAL)
def import_(
    source: options.Input,
    solution: Annotated[
        Path,
        Argument(metavar="SOLUTION", help="A solver's solution file.", show_default=False),
    ],
    config: options.ConfigFile = None,
    out: options.ResultFiles = None,
    **flags: Any,
) -> None:
    """Read an outside solver's solution of the exported MILP as a checked plan."""
    settings, saver = configured(config, **flags), Saver()
    guard_outputs(settings, [source, solution], results=out)
    result = quayplan.read_solution(options.read_input(source, settings), solution, settings)
    if result.plan:
        saver.save(quayplan.write_result, result, *out or ())
    print(result, file=sys.stdout if result.plan else sys.stderr)
    saver.end(result.plan)


ALL: tuple[options.Command, ...] = (
    *(solve, check, convert, generate),
    *(solvers, export, import_, plugins, schema),
)
