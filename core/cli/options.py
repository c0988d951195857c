"""The arguments and flags that commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import quayplan
from quayplan.cli.terminal import complain, while_reading
from quayplan.errors import InputError

if TYPE_CHECKING:
    from quayplan import Config, Instance, Plan
    from quayplan.solving.run import Run

Input = Annotated[
    Path, Argument(metavar="INPUT", help="An instance, or a table of calls.", show_default=False)
]
PlanFile = Annotated[Path, Argument(metavar="PLAN.json", help="A saved plan.", show_default=False)]
ConfigFile = Annotated[
    Path | None, Option("--config", metavar="FILE.toml", help="Settings, rules and plugins.")
]
Initial = Annotated[Path | None, Option(metavar="PLAN.json", help="Carry on from a saved plan.")]
ResultFiles = Annotated[
    list[Path] | None,
    Option(
        "--out",
        metavar="FILE",
        help="Save the plan as .json, .xlsx, .csv, .html, .png, .svg or .pdf. Repeatable.",
    ),
]
Command = Callable[..., None]
_skips_bad_rows = ContextVar("skip_bad_rows", default=False)

# The type, value's name and help of each setting under [solve].
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "solver": (str, "NAME", "highs (the default), scip or cbc."),
    "method": (str, "NAME", "auto (the default), exact, search, rolling or fcfs."),
    "objective": (str, "NAME", "Default: cost. `quayplan plugins` lists the rest."),
    "min_service_level": (float, "X", "The least service level for any vessel, at most 1."),
    "time_limit": (float, "SECONDS", "Wall time for the whole command. Default: 60."),
    "gap": (float, "SHARE", "Stop at this proven gap, such as 0.02."),
    "threads": (int, "N", "Default: all cores."),
    "seed": (int, "N", "Default: 0."),
    "iterations": (int, "N", "Stop the search after N moves; it then repeats exactly."),
    "runs": (int, "N", "Search from N seeds side by side, and keep the best."),
    "cluster": (str, "ADDRESS", "Spread the work over this Dask scheduler."),
    "partial": (bool, "", "If not all vessels fit, leave out the fewest."),
    "steady": (bool, "", "Keep ships at the berths and times of the earlier plan."),
    "steady_saving": (
        float,
        "AMOUNT",
        "What each change must save. Default: the highest delay cost of an hour.",
    ),
}
STEADY_FLAGS = ("steady", "steady_saving")
SOLVE_FLAGS = tuple(name for name in _FLAGS if name not in ("partial", *STEADY_FLAGS))


def with_flags_for(*names: str, **helps: str) -> Callable[[Command], Command]:
    """Give a command flags for these settings, some with its own help. It gets `**flags`."""

    def flag(name: str) -> inspect.Parameter:
        kind, metavar, usual = _FLAGS[name]
        option = Option(metavar=metavar or None, help=helps.get(name, usual))
        return _keyword(name, Annotated[kind | None, option], None)

    def flagged(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        flags = [flag(name) for name in _FLAGS if name in (*names, *helps)]
        vars(command)["__signature__"] = inspect.Signature([*own, *flags])
        return command

    return flagged


def with_search_flags(time_limit: str, *names: str, **helps: str) -> Callable[[Command], Command]:
    """The flags of `solve` that bear on a short search, with this help for the time limit."""
    usual = "solver", "method", "threads", "seed", "iterations"
    return with_flags_for(*usual, *names, time_limit=time_limit, **helps)


def with_skip_bad_rows(command: Command) -> Command:
    """The command with that flag, if it reads a `source` under a `config`."""
    parameters = inspect.signature(command).parameters
    if not {"source", "config"} <= parameters.keys():
        return command

    @functools.wraps(command)
    def flagged(*, skip_bad_rows: bool, **arguments: Any) -> None:
        token = _skips_bad_rows.set(skip_bad_rows)
        try:
            command(**arguments)
        finally:
            _skips_bad_rows.reset(token)

    words = "Leave out, and list, a table's rows that cannot be read."
    flag = _keyword("skip_bad_rows", Annotated[bool, Option("--skip-bad-rows", help=words)], False)
    vars(flagged)["__signature__"] = inspect.Signature([*parameters.values(), flag])
    return flagged


def _keyword(name: str, kind: Any, default: object) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)


def for_reading(config: "Config") -> "Config":
    """With `[table] bad_rows = "skip"` if `--skip-bad-rows` was given."""
    import attrs

    table = config.sections.get("table", {})
    if not _skips_bad_rows.get() or not isinstance(table, dict):
        return config
    return attrs.evolve(config, sections={**config.sections, "table": table | {"bad_rows": "skip"}})


def configured_for(path: Path | None, seconds: float, flags: dict[str, Any]) -> "Config":
    """As `configured`, for a command that takes these seconds unless a flag says otherwise."""
    limits = {name: flags[name] for name in ("time_limit", "iterations")}
    return configured(path, **flags).with_own_limits(seconds).overridden(**limits)


def configured(path: Path | None, **flags: Any) -> "Config":
    """The config file's settings, overridden by the flags that were given."""
    return with_flags(quayplan.read_config(path) if path else quayplan.Config(), flags)


def with_flags(config: "Config", flags: dict[str, Any]) -> "Config":
    for name, value in flags.items():
        try:
            config = config.overridden(**{name: value})
        except InputError as error:
            raise InputError(str(error).replace(name, "--" + name.replace("_", "-"), 1)) from None
    return config


def guard_outputs(
    config: "Config",
    inputs: Iterable[Path | None],
    *outputs: Path | None,
    results: Iterable[Path] | None = None,
) -> list[Path]:
    """Refuse, before any work, outputs that cannot be written or that are inputs.

    `results` are the outputs that a result is written to, each perhaps with further files. Gives
    all of those.
    """
    from quayplan.files import disk
    from quayplan.solving.result import writer_for

    touched: list[Path] = []
    for path in results or ():
        touched += [path, *writer_for(path, config)[1].companions(path)]
    protected = [*filter(None, inputs), *config.input_files()]
    for path in (*touched, *filter(None, outputs)):
        disk.check_output(path, protected)
    for path in filter(None, outputs):
        if path.resolve() in map(Path.resolve, touched):
            raise InputError(f"{path}: is named by --out and --instance-out; name two files")
    return touched


def read_input(path: Path, config: "Config") -> "Instance":
    """Read an instance, and pass on what its reader assumed or left out."""
    instance = quayplan.read_instance(path, for_reading(config))
    complain("note", *instance.notes)
    return instance


def read_start(source: Path, initial: Path | None, run: "Run") -> tuple["Instance", "Plan | None"]:
    """Read an input and any plan to carry on from. One for other vessels is refused."""
    from quayplan.revising.revise import refuse_if_unrelated

    if initial is None:
        with while_reading(run):
            return read_input(source, run.config), None
    instance, plan = read_planned(source, initial, run)
    refuse_if_unrelated(instance, plan, str(initial))
    return instance, plan


def read_planned(source: Path, plan: Path, run: "Run") -> tuple["Instance", "Plan"]:
    with while_reading(run):
        return read_input(source, run.config), quayplan.read_plan(plan)


def read_passing(source: Path, path: Path, run: "Run") -> tuple["Instance", "Plan"]:
    """Read an input and a plan that must pass its check."""
    from quayplan.checking.plans import require_passing
    from quayplan.extension.rule_set import RuleSet

    instance, plan = read_planned(source, path, run)
    require_passing(RuleSet.build(instance, run.config), plan, str(path))
    return instance, plan
