"""The command `slots`. It imports late, so that --help is quick."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import quayplan
from quayplan.cli import options
from quayplan.cli.saving import Saver
from quayplan.cli.terminal import complain, running, say
from quayplan.errors import InputError

_Text = str | None


@options.with_search_flags("Wall time for the whole command. Default: 4.")
def slots(
    source: options.Input,
    plan: options.PlanFile,
    length: Annotated[float, Option(metavar="METRES", help="The ship's length overall.")],
    moves: Annotated[float, Option(metavar="N", help="Its container moves.")],
    arrival: Annotated[
        _Text,
        Option(
            metavar="WHEN",
            help='A date, a step, or a time such as "Wed 08:00". Without it, any time will do.',
        ),
    ] = None,
    name: Annotated[str, Option(metavar="TEXT", help="The call's name.")] = "Extra call",
    config: options.ConfigFile = None,
    take: Annotated[int, Option(metavar="N", min=1, help="The slot that --out saves.")] = 1,
    out: options.ResultFiles = None,
    instance_out: Annotated[
        Path | None, Option(metavar="INSTANCE.json", help="Save the input with the call in it.")
    ] = None,
    **flags: Any,
) -> None:
    """List the best few slots for an extra call, or for a new service in a cyclic week."""
    from quayplan.domain import display
    from quayplan.extension.config_rules import with_vessels
    from quayplan.plugins.record.editor import Editor
    from quayplan.plugins.record.weeks import record_of
    from quayplan.plugins.slots import finding
    from quayplan.revising.advancing import from_now

    settings, saver = options.configured_for(config, finding.TIME_LIMIT, flags), Saver()
    options.guard_outputs(settings, [source, plan], instance_out, results=out)
    with running(settings) as run:
        instance, in_force = options.read_passing(source, plan, run)
        editor = Editor(record_of(instance, settings), instance, in_force.baseline, settings)
        eta = _time(instance, arrival)
        added = editor.add(name, arrival=eta, length=f"{length} m", moves=moves)
        complain("note", *added.notes)
        # The config may have entries that waited for this call.
        vessel = finding.with_call(instance, added).vessels[-1]
        instance, name = with_vessels(instance, [vessel], settings), vessel.id
        found = finding.find_slots(instance, from_now(in_force, instance), name, not arrival, run)
        if not found:
            complain("error", f"no slot was found for {name}; try a longer --time-limit")
            raise typer.Exit(1)
        rows = [(str(number), *slot.cells()) for number, slot in enumerate(found, 1)]
        print(display.table(("Slot", *finding.HEADS), rows))
        if found[0].delays:
            say(f"\nNo slot was found in which {name} delays nobody.")
        if any(slot.is_rough for slot in found):
            print('\nA longer --time-limit is likely to lower the costs that say "up to".')
        if take > len(found):
            raise InputError(f"--take {take}: there is no such slot; give 1 to {len(found)}")
        saver.save(quayplan.write_instance, found[take - 1].result.instance, instance_out)
        saver.save(quayplan.write_result, found[take - 1].result, *out or ())
    saver.end()


def _time(instance: "quayplan.Instance", text: _Text) -> int | str:
    """A time of the week is the next such from now on."""
    from quayplan.domain import windows

    if not text or re.fullmatch(r"\d{1,9}", text):
        return int(text or instance.now)
    if text[0].isdigit() or not (now := instance.horizon.moment(instance.now)):
        return text
    ahead = (windows.monday_of(now) + windows.since_monday(text) - now) % windows.WEEK
    return (now + ahead).isoformat()
