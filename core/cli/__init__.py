"""The `quayplan` command."""

import atexit
import gc
import os
import sys
import time
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from quayplan.cli import commands, options, terminal
from quayplan.cli.terminal import complain
from quayplan.errors import QuayplanError

_GROUPS = {
    "Every day": ("init", "serve", "access", "update", "publish", "log"),
    "One week": ("solve", "check", "report", "explain", "compare", "slots", "replan"),
    "Studies": ("scenarios", "evaluate", "simulate", "pareto", "generate"),
    "For engineers": ("convert", "schema", "plugins", "solvers", "export", "import"),
}
"""The headings of the help. The commands of other packages come after these."""


def main(arguments: Sequence[str] | None = None) -> None:
    terminal.started = time.monotonic()
    # Imports and models make many objects and little garbage; collecting less often saves seconds.
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        _app()(args=arguments, prog_name="quayplan")
    except QuayplanError as error:
        if os.environ.get("QUAYPLAN_TRACEBACK"):
            raise
        complain("error", str(error))
        sys.exit(2)
    except MemoryError:
        remedy = "plan a shorter period, or use longer steps or fewer scenarios"
        complain("error", f"out of memory; {remedy}")
        sys.exit(2)


class _GroupedCommands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        ours = {name for names in _GROUPS.values() for name in names}
        groups = _GROUPS | {"Further commands": tuple(sorted(self.commands.keys() - ours))}
        width = max(map(len, self.commands))
        for title, names in groups.items():
            rows = [
                (name.ljust(width), self.commands[name].get_short_help_str(limit=200))
                for name in names
                if name in self.commands
            ]
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


def _app() -> typer.Typer:
    app = typer.Typer(
        cls=_GroupedCommands,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for command in (*commands.ALL, *_added_commands()):
        app.command(command.__name__.removesuffix("_"))(options.with_skip_bad_rows(command))
    return app


def _added_commands() -> list[Callable[..., None]]:
    """Packages add commands as Typer functions in the entry point group `quayplan.commands`."""
    added = []
    for entry in metadata.entry_points(group="quayplan.commands"):
        try:
            added.append(entry.load())
        except Exception as error:
            complain("warning", f"the command {entry.name!r} failed to load: {error}")
    return added


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"quayplan {metadata.version('quayplan')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan a container terminal's week: berths, cranes, buffers and recovery.

    Exit status: 0 for a plan, 1 for no plan or one that fails its check, 2 for bad input.
    """
