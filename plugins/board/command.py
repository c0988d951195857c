"""The command `serve`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from quayplan.cli import bad_rows, options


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

    if folder and not (source or config) and (folder / "history.sqlite").is_file():
        config = next((path for path in [folder / "config.toml"] if path.is_file()), None)
    settings = bad_rows.applied(options.configured(config))
    folder = folder or Path(f"{source.stem if source else 'quayplan'}-board")
    with Server(port) as server, open_board(source, settings, folder) as board:
        server.run(board, browser)
