"""Saving what a long run has found."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from quayplan.errors import InputError, QuayplanError

T = TypeVar("T")


class Saver:
    """Puts off failures to write, so that the other files are written and the result is printed.

    Save before printing, which may fail on a closed pipe.
    """

    def __init__(self) -> None:
        self._failures: list[str] = []

    def save(self, write: Callable[[T, Path], None], value: T, *paths: Path | None) -> None:
        for path in filter(None, paths):
            try:
                write(value, path)
            except QuayplanError as error:
                self._failures.append(str(error))

    def raise_failures(self) -> None:
        if self._failures:
            raise InputError("\n".join(self._failures))
