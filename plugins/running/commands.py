"""The commands `update`, `publish` and `log`. Each imports late, so that --help is quick."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from quayplan.cli import options
from quayplan.cli.options import guard_outputs
from quayplan.cli.saving import Saver
from quayplan.cli.terminal import complain, running
from quayplan.domain.words import printable

Folder = Annotated[
    Path, Option(metavar="DIR", help="The running plan's folder.", show_default=False)
]


@options.with_search_flags("Wall time for the whole command. Default: 4.", "steady_saving")
def update(
    folder: Folder,
    export: Annotated[
        Path | None,
        Argument(metavar="EXPORT", help="Today's export of the schedule.", show_default=False),
    ] = None,
    config: Annotated[
        Path | None,
        Option(metavar="FILE.toml", help="The terminal. Default: the one that was named last."),
    ] = None,
    now: Annotated[
        str | None,
        Option(metavar="TIME", help="When it was exported. Default: the time in its name, or now."),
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
    restore: Annotated[
        bool, Option("--restore", help="Put the backup in the place of a damaged history.")
    ] = False,
    **flags: Any,
) -> None:
    """Take today's export into the running plan, and keep every promise that can be kept."""
    from quayplan import InputError, api
    from quayplan.plugins.running import folder as folders
    from quayplan.plugins.running import updating
    from quayplan.plugins.running.reading import Doubtful, Request

    if [export is not None, undo, restore].count(True) != 1:
        raise InputError("give an EXPORT to take in, or else --undo or --restore")
    if export is None:
        print(updating.undo_update(folder) if undo else printable(folders.restore(folder)))
        return
    matches, saver = dict(map(_match, match or ())), Saver()
    request = Request(export=export, now=now, matches=matches, force=force)
    with folders.Folder(folder, options.configured(config) if config else None, new=True) as opened:
        given = opened.config()
        settings = options.with_flags(given.with_own_limits(updating.TIME_LIMIT), flags)
        kept = [folder / name for name in folders.KEPT]
        guard_outputs(settings, [export, *kept], results=out)
        with running(settings) as run:
            try:
                made = updating.take_in(opened, given, request, run)
            except Doubtful as error:
                raise InputError(
                    f"{error}. Nothing has changed; to take it in all the same, add --force"
                ) from None
            if made.result.plan:
                saver.save(api.write_result, made.result, *out or ())
    for note in opened.notes:
        complain("warning", note)
    for note in () if made.repeated else made.result.instance.notes:
        complain("note", note)
    for notice in () if made.repeated else made.result.notices:
        complain("warning", notice.text)
    print(made, file=sys.stdout if made.result.plan else sys.stderr)
    saver.end(made.result.plan)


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
    out: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help=".json, or .svg for a plot of how the plans came true."),
    ] = None,
) -> None:
    """Give the figures of the calls that have sailed under a running plan."""
    from quayplan import InputError
    from quayplan.files import disk
    from quayplan.plugins.running.folder import KEPT, figures
    from quayplan.plugins.running.learning import summary
    from quayplan.plugins.running.score import plot

    found = figures(folder, since, until)
    forms = {".json": found.to_json(), ".svg": plot(found.came_true)} if out else {}
    for path in out or ():
        if path.suffix.lower() not in forms:
            raise InputError(f"{path}: the log is written as .json or .svg; change its ending")
        if path.resolve().parent == folder.resolve() and path.name in KEPT:
            raise InputError(f"{path}: is one of the folder's own files; give another name")
    disk.write_files({path: forms[path.suffix.lower()] for path in out or ()})
    text = summary(found.calls) if delays else found
    print(f"{found.table()}\n\n{text}" if calls and found.calls else text)


def publish(
    folder: Annotated[
        Path, Option(metavar="DIR", help="That of `update`, or of a board.", show_default=False)
    ],
    out: Annotated[
        list[Path],
        Option(
            metavar="FILE",
            help=".html, .pdf, .xlsx, .json or .csv. Repeatable.",
            show_default=False,
        ),
    ],
    hours: Annotated[
        float | None,
        Option(metavar="N", help="The length of the period. Default: 48; as data, all."),
    ] = None,
    start: Annotated[
        str | None, Option("--from", metavar="TIME", help="Its start. Default: the plan's now.")
    ] = None,
    until: Annotated[
        str | None, Option(metavar="TIME", help="Its end, such as 2027-03-18T06:00.")
    ] = None,
    config: options.ConfigFile = None,
) -> None:
    """Write a numbered copy of the plan, without costs, for pilots, agents and the shift."""
    from quayplan.plugins.running import publishing

    def time(text: str | None) -> int | str | None:
        return int(text) if text and text.isdecimal() and len(text) < 8 else text

    settings = options.configured(config) if config else None
    done = publishing.publish(
        folder, out, hours=hours, start=time(start), until=time(until), config=settings
    )
    kept = "" if done.is_new else " The plan has not changed since."
    lines = [f"Version {done.version}, issued {done.issued:%a %d %b %Y %H:%M}.{kept}"]
    if done.is_new and done.changes:
        lines += [f"Since version {done.since}:", *(f"  {text}" for text in done.changes)]
    print(printable("\n".join([*lines, f"Wrote {', '.join(map(str, out))}."])))
