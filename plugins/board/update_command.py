"""The commands `update` and `log`. Each imports late, so that --help is quick."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from quayplan.cli import options
from quayplan.cli.options import guard_outputs, with_companions
from quayplan.cli.saving import Saver
from quayplan.cli.terminal import complain, running

Folder = Annotated[
    Path, Option(metavar="DIR", help="The running plan's folder.", show_default=False)
]


@options.with_search_flags(
    "Wall time for the whole command. Default: 4.", steady_saving=options.SteadySaving
)
def update(
    folder: Folder,
    export: Annotated[
        Path | None,
        Argument(metavar="EXPORT", help="Today's export of the schedule.", show_default=False),
    ] = None,
    config: Annotated[
        Path | None,
        Option(metavar="FILE.toml", help="The terminal. Default: that of the last update."),
    ] = None,
    now: Annotated[
        str | None,
        Option(metavar="TIME", help="When it was exported, in the terminal's time. Default: now."),
    ] = None,
    out: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Save the plan, in any type that solve can. Repeatable."),
    ] = None,
    match: Annotated[
        list[str] | None,
        Option(
            metavar="ROW=ID",
            help='Say which call a row is, as "row 7=ID" or "row 7=new". Repeatable.',
        ),
    ] = None,
    force: Annotated[
        bool,
        Option(
            "--force", help="Take an export that seems empty, cut short, old or another terminal's."
        ),
    ] = False,
    undo: Annotated[
        bool,
        Option(
            "--undo",
            help="Take back the last update, with any edits since, in place of making one.",
        ),
    ] = False,
    **flags: Any,
) -> None:
    """Take today's export into the running plan, and keep every promise that can be kept."""
    from quayplan import InputError, api
    from quayplan.plugins.board import folder as plans
    from quayplan.plugins.running.updating import Doubtful

    if undo == (export is not None):
        raise InputError("give an EXPORT to take in, or else --undo")
    own = config is None or config.resolve() == (folder / "config.toml").resolve()
    path = config or next((p for p in [folder / "config.toml"] if p.is_file()), None)
    settings, saver = options.configured_for(path, plans.TIME_LIMIT, flags), Saver()
    if export is None:
        print(plans.undo_update(folder, settings))
        return
    kept = [folder / name for name in (*plans.FILES, plans.HISTORY)]
    guard_outputs(with_companions(out or (), settings), settings, export, *kept)
    request = plans.Request(
        export=export, now=now, matches=dict(map(_match, match or ())), force=force, own_config=own
    )
    with running(settings) as run:
        try:
            made = plans.update_within(request, folder, run)
        except Doubtful as error:
            raise InputError(
                f"{error}. Nothing has changed; to take it in all the same, add --force"
            ) from None
        if made.result.plan:
            saver.save(api.write_result, made.result, *out or ())
    for note in () if made.repeated else made.result.instance.notes:
        complain("note", note)
    for notice in () if made.repeated else made.result.notices:
        complain("warning", notice.text)
    print(made, file=sys.stdout if made.result.plan else sys.stderr)
    saver.raise_failures()
    raise typer.Exit(0 if made.result.plan else 1)


def _match(text: str) -> tuple[str, str]:
    from quayplan import InputError

    row, sign, call = (part.strip() for part in text.partition("="))
    if not (row and sign and call):
        raise InputError(f'--match {text!r}: write it as "row 7=ID", or "row 7=new"')
    return f"row {row}" if row.isdecimal() else row, call


def log(
    folder: Folder,
    since: Annotated[
        str | None, Option("--from", metavar="DATE", help="Only calls that sailed from then on.")
    ] = None,
    until: Annotated[
        str | None, Option(metavar="DATE", help="Only calls that sailed before then.")
    ] = None,
    calls: Annotated[bool, Option("--calls", help="List each call too.")] = False,
    delays: Annotated[
        bool, Option("--delays", help="Give the ETAs' errors by lead instead, also as a config.")
    ] = False,
) -> None:
    """Give the figures of the calls that have sailed under a running plan."""
    from quayplan.plugins.board.folder import figures
    from quayplan.plugins.running.learning import summary

    found = figures(folder, since, until)
    text = summary(found.calls) if delays else found
    print(f"{found.table()}\n\n{text}" if calls and found.calls else text)
