"""The command `serve`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from quayplan.cli import options


def serve(
    source: Annotated[
        Path | None,
        Argument(metavar="[INPUT]", help="An instance, or a table of calls.", show_default=False),
    ] = None,
    config: options.ConfigFile = None,
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="Default: 0, which picks a free one.")
    ] = 0,
    browser: Annotated[bool, Option("--browser/--no-browser", help="Open the page.")] = True,
    folder: Annotated[
        Path | None,
        Option(metavar="PATH", help="For the edits and the saved files. Default: NAME-board."),
    ] = None,
) -> None:
    """Open the planning board in a browser. Without INPUT, it carries on or asks for one."""
    from quayplan.plugins.board.opening import open_board
    from quayplan.plugins.board.server import Server

    named = options.configured(config) if config else None
    folder = folder or Path(f"{source.stem if source else 'quayplan'}-board")
    with Server(port) as server, open_board(source, named, folder) as board:
        server.run(board, browser)
