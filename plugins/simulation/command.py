"""The command `simulate`. It imports late, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import quayplan
from quayplan.cli import options
from quayplan.cli.saving import Saver
from quayplan.cli.terminal import complain, running, while_reading


@options.with_search_flags(
    "For the whole command. Default: as long as the weeks take.",
    "cluster",
    iterations="Moves for each update and ship. Default: 300.",
)
def simulate(
    source: options.Input,
    config: options.ConfigFile = None,
    weeks: Annotated[int, Option(metavar="N", help="How many weeks to live.")] = 20,
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="robust, nominal, fcfs or hindsight. Repeatable. "
            "Default: all, but robust alone in a comparison.",
        ),
    ] = None,
    against: Annotated[
        Path | None, Option(metavar="INPUT", help="Another input, to meet the same weeks.")
    ] = None,
    against_config: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Another config, to meet the same weeks.")
    ] = None,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Save it as .json or .html. Repeatable.")
    ] = None,
    **flags: Any,
) -> None:
    """Live many weeks with late ships, and compare ways of planning, or two terminals."""
    from quayplan.plugins.simulation import results, simulator

    saver, outputs = Saver(), out or []
    given = [(source, config)]
    if against or against_config:
        given.append((against or source, against_config or config))
    configs = [options.configured_for(path, simulator.NO_LIMIT, flags) for _, path in given]
    for path in outputs:
        results.renderer_for(path)
    for each in configs:
        options.guard_outputs(each, [source, against], *outputs)
    with running(configs[0]) as run:
        with while_reading(run):
            pairs = zip(given, configs, strict=True)
            instances = [quayplan.read_instance(p, options.for_reading(c)) for (p, _), c in pairs]
        complain("note", *dict.fromkeys(note for each in instances for note in each.notes))
        other: dict[str, Any] = (
            {"against": instances[1], "against_config": configs[1]} if given[1:] else {}
        )
        simulation = simulator.simulate(
            instances[0], run, weeks=weeks, policies=policy or (), **other
        )
        if simulation.weeks:
            saver.save(results.write_simulation, simulation, *outputs)
    print(simulation)
    saver.end(simulation.weeks)
