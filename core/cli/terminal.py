"""Standard error: live progress, warnings and errors. Also Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

import typer

from quayplan.domain.words import printable

if TYPE_CHECKING:
    from quayplan.extension.config import Config
    from quayplan.solving.run import Progress, Run

started = time.monotonic()
"""When the command began. The time limit counts from here."""
_TICK_SECONDS, _TICKS_OF_GRACE = 0.1, 10


def say(*lines: str) -> None:
    print(printable("\n".join(lines)))


def complain(kind: str, *messages: str) -> None:
    for line in printable("\n".join(messages)).splitlines():
        print(f"{kind}: {line}", file=sys.stderr)


@contextmanager
def running(config: "Config") -> Iterator["Run"]:
    """A run whose clock began with the command, which shows its progress and can be stopped."""
    from quayplan.solving.run import Run

    with _stop_on_signal() as stop, _progress(config.solve.time_limit) as listener:
        run = Run.start(config, listener, stop, spent=time.monotonic() - started)
        yield run
    if stop.is_set():
        complain("warning", "stopped early")
    complain("warning", *run.warnings)


@contextmanager
def while_reading(run: "Run") -> Iterator[None]:
    """Break off the reading of inputs, and exit with 1, if it outlasts the run by a second.

    Parsers and plugins know nothing of the run, so a timer signal interrupts them.
    """
    from quayplan.solving.run import OutOfTime

    if threading.current_thread() is not threading.main_thread() or sys.platform == "win32":
        yield
        return
    late = 0

    def tick(*_: object) -> None:
        nonlocal late
        late += run.over
        if late > _TICKS_OF_GRACE:
            late = 0
            raise OutOfTime

    handler = signal.signal(signal.SIGALRM, tick)
    timer = signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)
    try:
        yield
    except OutOfTime:
        remedy = "raise --time-limit, or save it once with `quayplan convert` and use that"
        why = f"the time ran out while the input was being read; {remedy}"
        complain("error", "stopped while the input was being read" if run.stop.is_set() else why)
        raise typer.Exit(1) from None
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)


@contextmanager
def _stop_on_signal() -> Iterator[threading.Event]:
    stop = threading.Event()
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                earlier = signal.signal(number, lambda *_: stop.set())
                restore.callback(signal.signal, number, earlier)
        yield stop


@contextmanager
def _progress(time_limit: float) -> Iterator[Callable[["Progress"], None]]:
    if not sys.stderr.isatty():
        yield lambda progress: complain("note", progress.activity) if progress.notice else None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    console, spinner = Console(stderr=True), Spinner("dots")
    latest: list[tuple[Progress, float]] = []

    def show(progress: "Progress") -> None:
        if progress.notice:
            console.print(Text(printable(progress.activity)))
        latest[:] = [] if progress.notice else [(progress, time.monotonic())]

    def render() -> Spinner:
        spinner.text = Text(next((_status(*item, time_limit) for item in latest[:]), "starting"))
        return spinner

    with Live(
        console=console,
        get_renderable=render,
        transient=True,
        refresh_per_second=5,
        redirect_stdout=False,
    ):
        yield show


def _status(progress: "Progress", reported_at: float, time_limit: float) -> str:
    from quayplan.domain.plan import relative_gap

    limit = f"/{time_limit:g}" if time_limit < 1e6 else ""  # a longer one stands for none
    parts = [f"{progress.seconds + time.monotonic() - reported_at:.0f}{limit} s"]
    if progress.cost is not None:
        parts.append(f"cost {progress.cost:,.0f}")
    if progress.bound is not None:
        parts.append(f"bound {progress.bound:,.0f}")
    if progress.cost is not None and progress.bound is not None:
        parts.append(f"gap {relative_gap(progress.cost, progress.bound):.2%}")
    return "  ".join([*parts, printable(progress.activity)])
