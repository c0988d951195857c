"""The commands that compare solvers, and that take a model to and from an outside one."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from quayplan.cli import options
from quayplan.cli.options import configured, guard_outputs, with_companions
from quayplan.cli.saving import Saver
from quayplan.cli.terminal import complain, running
from quayplan.domain.words import joined, printable
from quayplan.errors import InputError

if TYPE_CHECKING:
    from quayplan.solving.result import Result

_LARGE_FILE = 100e6
_BYTES = {".mps": (190, 56), ".lp": (130, 29)}
"""For each column and for each term, as measured on generated weeks."""


def solvers(
    source: options.Input,
    config: options.ConfigFile = None,
    objective: options.Objective = None,
    min_service_level: options.Floor = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each solver. Default: 60.")
    ] = None,
    gap: options.Gap = None,
    threads: options.Threads = None,
    seed: options.Seed = None,
) -> None:
    """Solve on every installed solver, and fail if they disagree."""
    from quayplan.api import solve
    from quayplan.extension.registry import Registry
    from quayplan.solving.comparison import disagreements, side_by_side, solver_alone

    flags = {"time_limit": time_limit, "gap": gap, "threads": threads, "seed": seed}
    settings = configured(config, objective=objective, min_service_level=min_service_level, **flags)
    settings = solver_alone(settings).overridden(runs=1, partial=False)
    instance, results = options.read_input(source, settings), dict[str, "Result"]()
    with running(settings) as run:
        for _, backend in Registry(settings).offers("backends"):
            if not backend.available():
                run.announce(f"{backend.name} is not installed: {backend.install_hint}")
            elif not run.stop.is_set():
                result = solve(instance, run.anew(solver=backend.name))
                results[backend.name] = result
                for warning in result.warnings:
                    run.warn(f"{backend.name}: {warning}")
    print(side_by_side(results), end="\n\n")
    if faults := list(disagreements(results)):
        print(printable("\n".join(["The solvers disagree:", *faults])))
        raise typer.Exit(1)
    if not (answers := [name for name, result in results.items() if result.status != "unknown"]):
        advice = "" if run.stop.is_set() else " Raise --time-limit, or take a smaller instance."
        print(f"No solver found a plan or a proof.{advice}")
        raise typer.Exit(1)
    agreed = f"{joined(answers)} agree." if answers[1:] else f"Only {answers[0]} has an answer."
    print(printable(f"The answers of {agreed}" if answers[1:] else agreed))


def export(
    source: options.Input,
    out: Annotated[Path, Option(metavar="MODEL.mps", help="A name that ends in .mps or .lp.")],
    config: options.ConfigFile = None,
    objective: options.Objective = None,
    min_service_level: options.Floor = None,
) -> None:
    """Write the whole MILP in MPS or LP format."""
    from quayplan.files import disk
    from quayplan.solving.problem import OBJECTIVE
    from quayplan.solving.whole_model import build_model

    if (kind := out.suffix.lower()) not in _BYTES:
        raise InputError(f"{out}: unknown kind of model file; end the name in .mps or .lp")
    settings = configured(config, objective=objective, min_service_level=min_service_level)
    guard_outputs([out], settings, source)
    model = build_model(options.read_input(source, settings), settings)
    if (
        size := _BYTES[kind][0] * model.num_columns + _BYTES[kind][1] * model.num_terms
    ) > _LARGE_FILE:
        complain(
            "warning",
            f"{out} will take about {round(size / 1e6, -1):,.0f} MB; to make it smaller, "
            "stop with Ctrl-C and export fewer vessels or scenarios",
        )
    disk.write_file(out, model.to_mps(OBJECTIVE) if kind == ".mps" else model.to_lp(OBJECTIVE))
    complain("note", f"wrote {model.num_columns:,} columns and {model.num_rows:,} rows to {out}")


def import_(
    source: options.Input,
    solution: Annotated[
        Path,
        Argument(metavar="SOLUTION", help="A solver's solution file.", show_default=False),
    ],
    config: options.ConfigFile = None,
    objective: options.Objective = None,
    min_service_level: options.Floor = None,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help="As for solve. Repeatable.")
    ] = None,
) -> None:
    """Read an outside solver's solution of the exported MILP as a checked plan."""
    from quayplan import api
    from quayplan.solving.whole_model import read_solution

    settings = configured(config, objective=objective, min_service_level=min_service_level)
    guard_outputs(with_companions(out or (), settings), settings, source, solution)
    result, saver = read_solution(options.read_input(source, settings), solution, settings), Saver()
    if result.plan:
        saver.save(api.write_result, result, *out or ())
    print(result, file=sys.stdout if result.plan else sys.stderr)
    saver.raise_failures()
    raise typer.Exit(0 if result.plan else 1)
