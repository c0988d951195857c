"""Saving what a long run has found."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn, TypeVar

import typer

from quayplan.errors import InputError, QuayplanError

T = TypeVar("T")


class Saver:
    """Puts off failures to write, so that the other files are written and the result is printed.

    Save before printing, which may fail on a closed pipe.
    """

    def __init__(self) -> None:
        self._failures: list[str] = []

    def save(self, write: Callable[[T, Path], None], value: T, *paths: Path | None) -> None:
        from quayplan.files.disk import InUse

        for path in filter(None, paths):
            try:
                write(value, path)
            except QuayplanError as error:
                self._failures.append(str(error))
                if isinstance(error, InUse):
                    spare = path.with_stem(f"{path.stem} {time.strftime('%Y-%m-%d %H.%M.%S')}")
                    with suppress(QuayplanError):
                        write(value, spare)
                        self._failures[-1] = (
                            f"{path}: is open in another program, so it is saved as {spare}; "
                            "close it before the next run"
                        )

    def end(self, succeeded: object = True) -> NoReturn:
        """End the command: with 2 if a file could not be written, else with 0 or 1."""
        if self._failures:
            raise InputError("\n".join(self._failures))
        raise typer.Exit(0 if succeeded else 1)
