"""The commands `serve` and `access`."""

from pathlib import Path
from typing import Annotated, Literal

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
    host: Annotated[
        str | None, Option(metavar="ADDRESS", help="Where to listen. Default: 127.0.0.1.")
    ] = None,
    name: Annotated[
        list[str] | None,
        Option(metavar="HOST", help="A name that people type to reach it. Repeatable."),
    ] = None,
    certificate: Annotated[Path | None, Option(metavar="FILE", help="For TLS, as PEM.")] = None,
    key: Annotated[Path | None, Option(metavar="FILE", help="The certificate's key.")] = None,
    behind_proxy: Annotated[
        bool, Option("--behind-proxy", help="State that a proxy provides TLS.")
    ] = False,
) -> None:
    """Open the planning board in a browser. Without INPUT, it carries on or asks for one."""
    from quayplan.plugins.board.access import Access
    from quayplan.plugins.board.opening import open_board
    from quayplan.plugins.board.server import Listening, Server

    named = options.configured(config) if config else None
    folder = folder or Path(f"{source.stem if source else 'quayplan'}-board")
    listening = Listening(
        host=host,
        port=port,
        names=tuple(name or ()),
        certificate=certificate,
        key=key,
        behind_proxy=behind_proxy,
    )
    with Server(listening, Access(folder)) as server, open_board(source, named, folder) as board:
        server.run(board, browser)


def access(
    action: Annotated[Literal["add", "list", "remove"], Argument(metavar="add|list|remove")],
    folder: Annotated[Path, Option(metavar="DIR", help="The board's.", show_default=False)],
    name: Annotated[str | None, Argument(metavar="[NAME]", help="A person, or a job.")] = None,
    role: Annotated[
        Literal["planner", "viewer", "feed"] | None,
        Option(help="A viewer reads the schedule, and a feed also updates and publishes."),
    ] = None,
) -> None:
    """Give a person or a job a secret for the board, list who has one, or withdraw one."""
    from quayplan import InputError
    from quayplan.plugins.board.access import Access

    people = Access(folder)
    if action == "list":
        lines = [f"{person.role:8} {person.name}" for person in people.people()]
        print("\n".join(lines) or f"Nobody has access to {folder}.")
    elif name is None:
        raise InputError(f"give the NAME to {action}")
    elif action == "remove":
        people.remove(name)
        print(f"The secret of {name} no longer works.")
    elif role is None:
        raise InputError("add --role planner, viewer or feed")
    else:
        secret = people.add(name, role)
        print(f"{name} is a {role}. The link is the board's address, then #, then this secret,")
        print(f"which cannot be shown again:\n{secret}")
