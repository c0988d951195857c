"""The command `publish`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from quayplan.cli import options
from quayplan.domain.words import printable


def publish(
    folder: Annotated[
        Path, Option(metavar="DIR", help="That of `update`, or of a board.", show_default=False)
    ],
    out: Annotated[
        list[Path],
        Option(metavar="FILE", help=".html, .pdf or .xlsx. Repeatable.", show_default=False),
    ],
    hours: Annotated[
        float | None, Option(metavar="N", help="The length of the period. Default: 48.")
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
    from quayplan.plugins.board import publishing

    def time(text: str | None) -> int | str | None:
        return int(text) if text and text.isdecimal() and len(text) < 8 else text

    settings = options.configured(config) if config else None
    done = publishing.publish(
        folder, out, hours=hours, start=time(start), until=time(until), config=settings
    )
    kept = "" if done.is_new else " The plan has not changed since."
    lines = [f"Version {done.version}, issued {done.issued:%a %d %b %Y %H:%M}.{kept}"]
    if done.is_new and done.changes:
        lines += [f"Since version {done.version - 1}:", *(f"  {text}" for text in done.changes)]
    print(printable("\n".join([*lines, f"Wrote {', '.join(map(str, out))}."])))
