"""The arguments and flags that commands share."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from quayplan.cli import bad_rows
from quayplan.cli.terminal import complain
from quayplan.errors import InputError

if TYPE_CHECKING:
    from quayplan.domain.instance import Instance
    from quayplan.domain.plan import Plan
    from quayplan.extension.config import Config

Input = Annotated[
    Path, Argument(metavar="INPUT", help="An instance, or a table of calls.", show_default=False)
]
PlanFile = Annotated[Path, Argument(metavar="PLAN.json", help="A saved plan.", show_default=False)]
ConfigFile = Annotated[
    Path | None, Option("--config", metavar="FILE.toml", help="Settings, rules and plugins.")
]
Solver = Annotated[str | None, Option(metavar="NAME", help="highs (the default), scip or cbc.")]
Method = Annotated[
    str | None, Option(metavar="NAME", help="auto (the default), exact, search, rolling or fcfs.")
]
Objective = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Default: cost. `quayplan plugins` lists the rest.",
    ),
]
Floor = Annotated[
    float | None, Option(metavar="X", help="The least service level for any vessel, at most 1.")
]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Wall time for the whole command. Default: 60.")
]
Gap = Annotated[
    float | None, Option(metavar="SHARE", help="Stop at this proven gap, such as 0.02.")
]
Threads = Annotated[int | None, Option(metavar="N", help="Default: all cores.")]
Seed = Annotated[int | None, Option(metavar="N", help="Default: 0.")]
Iterations = Annotated[
    int | None, Option(metavar="N", help="Stop the search after N moves; it then repeats exactly.")
]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Spread the work over this Dask scheduler.")
]
Runs = Annotated[
    int | None, Option(metavar="N", help="Search from N seeds side by side, and keep the best.")
]
Initial = Annotated[Path | None, Option(metavar="PLAN.json", help="Carry on from a saved plan.")]
Partial = Annotated[
    bool | None,
    Option("--partial/--no-partial", help="If not all vessels fit, leave out the fewest."),
]
Steady = Annotated[
    bool | None,
    Option("--steady/--no-steady", help="Keep ships at the berths and times of the earlier plan."),
]
SteadySaving = Annotated[
    float | None,
    Option(
        metavar="AMOUNT",
        help="What each change must save. Default: the highest delay cost of an hour.",
    ),
]

STEADY_FLAGS = {"steady": Steady, "steady_saving": SteadySaving}
SOLVE_FLAGS = {
    "solver": Solver,
    "method": Method,
    "objective": Objective,
    "min_service_level": Floor,
    "time_limit": TimeLimit,
    "gap": Gap,
    "threads": Threads,
    "seed": Seed,
    "iterations": Iterations,
    "runs": Runs,
    "cluster": Cluster,
}


def with_solve_flags(
    command: Callable[..., None], kinds: dict[str, Any] = SOLVE_FLAGS
) -> Callable[..., None]:
    """Give a command flags for `[solve]` settings, by default all. It gets them as `**flags`."""
    *own, _ = inspect.signature(command).parameters.values()
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in kinds.items()
    ]
    vars(command)["__signature__"] = inspect.Signature([*own, *flags])
    return command


def with_search_flags(time_limit: str, **own: Any) -> Callable[..., Callable[..., None]]:
    """The flags of `solve` that bear on a short search, with this help for the time limit."""
    kinds = {
        "solver": Solver,
        "method": Method,
        "time_limit": Annotated[float | None, Option(metavar="SECONDS", help=time_limit)],
        "threads": Threads,
        "seed": Seed,
        "iterations": Iterations,
    }
    return partial(with_solve_flags, kinds=kinds | own)


def configured_for(path: Path | None, seconds: float, flags: dict[str, Any]) -> "Config":
    """As `configured`, for a command that takes these seconds unless a flag says otherwise."""
    limits = {name: flags[name] for name in ("time_limit", "iterations")}
    return configured(path, **flags).with_own_limits(seconds).overridden(**limits)


def configured(path: Path | None, **flags: Any) -> "Config":
    """The config file's settings, overridden by the flags that were given."""
    from quayplan.extension.config import Config, read_config

    return with_flags(read_config(path) if path else Config(), flags)


def with_flags(config: "Config", flags: dict[str, Any]) -> "Config":
    for name, value in flags.items():
        try:
            config = config.overridden(**{name: value})
        except InputError as error:
            raise InputError(str(error).replace(name, "--" + name.replace("_", "-"), 1)) from None
    return config


def guard_outputs(outputs: Iterable[Path | None], config: "Config", *inputs: Path | None) -> None:
    """Refuse, before any work, outputs that cannot be written or that are inputs."""
    from quayplan.files import disk

    protected = [*filter(None, inputs), *config.input_files()]
    for path in filter(None, outputs):
        disk.check_output(path, protected)


def with_companions(outputs: Iterable[Path], config: "Config") -> list[Path]:
    """The files that writing a result to each of `outputs` may touch."""
    from quayplan.solving.result import writer_for

    return [
        file for path in outputs for file in (path, *writer_for(path, config)[1].companions(path))
    ]


def read_initial(path: Path | None, instance: "Instance") -> "Plan | None":
    """Read a plan to carry on from, and refuse one that was made for other vessels."""
    from quayplan.files.forms import read_plan
    from quayplan.revising.revise import refuse_if_unrelated

    if path is None:
        return None
    plan = read_plan(path)
    refuse_if_unrelated(instance, plan, str(path))
    return plan


def read_input(path: Path, config: "Config") -> "Instance":
    """Read an instance, and pass on what its reader assumed or left out."""
    from quayplan import api

    instance = api.read_instance(path, bad_rows.applied(config))
    for note in instance.notes:
        complain("note", note)
    return instance


def keep_apart(outputs: list[Path], instance_out: Path | None) -> None:
    if instance_out and instance_out.resolve() in [path.resolve() for path in outputs]:
        raise InputError(f"{instance_out}: is named by --out and --instance-out; name two files")
