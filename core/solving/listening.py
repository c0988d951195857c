"""An exception in the caller's `on_progress` is the caller's, and no plugin is to blame for it."""

import functools
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from quayplan.solving.run import Progress

P = ParamSpec("P")
T = TypeVar("T")


def passing_on_listener_errors(function: Callable[P, T]) -> Callable[P, T]:
    """For a function with the keywords `on_progress` and `stop`: end its run, and raise it."""

    @functools.wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        listener: Any = keywords.get("on_progress")
        if listener is None:
            return function(*arguments, **keywords)
        failures: list[BaseException] = []
        caller, own_stop = threading.current_thread(), threading.Event()

        def listen(progress: Progress) -> None:
            try:
                if not failures:
                    listener(progress)
            except (Exception, SystemExit) as error:
                failures.append(error)
                own_stop.set()
            # Another thread has nobody to raise it to.
            if failures and threading.current_thread() is caller:
                raise failures[0]

        keywords["on_progress"], keywords["stop"] = listen, keywords.get("stop") or own_stop
        try:
            result = function(*arguments, **keywords)
        except (Exception, SystemExit):
            if not failures:
                raise
        if failures:
            raise failures[0]
        return result

    return guarded
