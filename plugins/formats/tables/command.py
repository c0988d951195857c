"""`quayplan init`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

from quayplan.domain.words import printable
from quayplan.errors import InputError

_SAMPLES = ("calls.csv", "terminal.toml")


def init(
    folder: Annotated[
        Path, Argument(metavar="[FOLDER]", help="Default: the current one.", show_default=False)
    ] = Path(),
) -> None:
    """Write a commented config and a sample table of calls, to start from."""
    from importlib import resources

    from quayplan.files import disk

    table, config = targets = [folder / name for name in _SAMPLES]
    try:
        for target in targets:
            if target.is_symlink() or target.exists():
                raise InputError(f"{target}: exists already; move it, or name another folder")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made ({error.strerror}); name another") from None
    for target in targets:
        disk.write_file(
            target, (resources.files(__package__) / "samples" / target.name).read_bytes()
        )
    command = shlex.join(["quayplan", "solve", str(table), "--config", str(config)])
    print(printable(f"Wrote {table} and {config}. Plan them with:\n\n    {command}"))
