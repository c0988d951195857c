"""The errors that quayplan raises on purpose."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MOST_FAULTS = 20


class QuayplanError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(QuayplanError, ValueError):
    """A file, setting or argument is wrong. The message names the place and the remedy."""


class PluginError(QuayplanError):
    """A plugin could not be loaded, or failed. The message names it."""


class SolverError(QuayplanError):
    """A solver is missing, failed, or gave an answer that does not hold."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = sorted(known)
    by_lower = {name.lower(): name for name in names}
    if near := difflib.get_close_matches(word.lower(), by_lower, n=1):
        return f"did you mean {by_lower[near[0]]!r}?"
    if not names:
        return "remove it"
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def located(where: str, message: str) -> str:
    return f"{where}: {message}" if where else message


@contextmanager
def about(*places: object, mark: str = ": ") -> Iterator[None]:
    """Put the place, such as a file, before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(mark.join(filter(None, map(str, (*places, error))))) from None


def listed(faults: list[str]) -> str:
    more = len(faults) - _MOST_FAULTS
    return "\n".join(faults[:_MOST_FAULTS] + ([f"... and {more} more"] if more > 0 else []))
