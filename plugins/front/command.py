"""The command `pareto`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import quayplan
from quayplan.cli import options
from quayplan.cli.saving import Saver
from quayplan.cli.terminal import running
from quayplan.domain.words import printable
from quayplan.errors import InputError


@options.with_flags_for(*options.SOLVE_FLAGS)
def pareto(
    source: options.Input,
    config: options.ConfigFile = None,
    initial: options.Initial = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FRONT.json", help="Save every plan of the front.")
    ] = None,
    **flags: Any,
) -> None:
    """Show what each service level costs."""
    from quayplan.domain import figures
    from quayplan.plugins.front import sweep

    settings, saver = options.configured(config, **flags), Saver()
    if out and out.suffix.lower() not in (".json", ""):
        raise InputError(f"{out}: a front is saved as JSON; end the name in .json")
    options.guard_outputs(settings, [source, initial], out)
    with running(settings) as run:
        instance, plan = options.read_start(source, initial, run)
        front = sweep.pareto(instance, run, initial=plan)
        if front.plans:
            saver.save(quayplan.write_front, front, out)
    if not front.plans:
        print(printable(front.reason), file=sys.stderr)
        raise typer.Exit(1)
    print(figures.front(front), end="\n\n")
    if front.exact:
        print("The front is exact: every plan is optimal at its level, and none is missing.")
    else:
        print("The front is not proven exact: cheaper plans, or further levels, may exist.")
    saver.end()
