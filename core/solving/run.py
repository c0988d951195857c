"""The time that a method has, and its line to the user."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import attrs

from quayplan.extension.config import Config
from quayplan.milp import Backend, Solver, SolverOptions
from quayplan.milp.backend import Usage


@attrs.frozen
class Progress:
    """A report from a running solve. `cost` and `bound` are of what is being minimised."""

    activity: str
    seconds: float
    cost: float | None = None
    bound: float | None = None
    notice: bool = False
    """Whether `activity` is a message that should stay on the screen."""


class OutOfTime(BaseException):
    """Breaks off work that cannot stop halfway. No plugin's `except Exception` may swallow it."""


@attrs.define
class _Shared:
    started: float
    stop: threading.Event
    listener: Callable[[Progress], None] | None
    warnings: list[str] = attrs.Factory(list)
    notices: set[str] = attrs.Factory(set)
    usages: list[Usage] = attrs.Factory(list)


@attrs.frozen
class Run:
    config: Config
    _shared: _Shared
    _until: float
    """The deadline, in seconds from the start."""
    _own_stop: threading.Event | None = None
    priced: bool = True
    """Whether its cost and bound are the user's to see."""

    @classmethod
    def start(
        cls,
        config: Config,
        listener: Callable[[Progress], None] | None = None,
        stop: threading.Event | None = None,
        spent: float = 0.0,
    ) -> "Run":
        shared = _Shared(time.monotonic() - spent, stop or threading.Event(), listener)
        return cls(config, shared, config.solve.time_limit)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._shared.started

    @property
    def remaining(self) -> float:
        stopped = self.stop.is_set() or self._shared.stop.is_set()
        return 0.0 if stopped else max(0.0, self._until - self.seconds)

    @property
    def over(self) -> bool:
        return self.remaining <= 0

    @property
    def stop(self) -> threading.Event:
        return self._own_stop or self._shared.stop

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._shared.warnings)

    @property
    def usage(self) -> Usage:
        """What the solver has done in the whole run."""
        return sum(self._shared.usages, Usage())

    def count(self, usage: Usage) -> None:
        self._shared.usages.append(usage)

    @contextmanager
    def solver(self, backend: Backend) -> Iterator[Solver]:
        """A solver whose calls count in `usage`."""
        with Solver(backend) as solver:
            try:
                yield solver
            finally:
                self.count(solver.usage)

    def share(self, fraction: float = 1.0, at_most: float = float("inf")) -> "Run":
        """A run that ends after this share of the time that is left."""
        return self.lasting(min(self.remaining * fraction, at_most))

    def lasting(self, seconds: float) -> "Run":
        return attrs.evolve(self, until=self.seconds + seconds)

    def using(self, **settings: object) -> "Run":
        return attrs.evolve(self, config=self.config.overridden(**settings))

    def under(self, config: Config) -> "Run":
        """With these plugins, rules and tables, but its own `[solve]` settings."""
        return attrs.evolve(self, config=attrs.evolve(config, solve=self.config.solve))

    def anew(self, **settings: object) -> "Run":
        """A run with its own clock, warnings and usage, which is shown and stopped with this."""
        return Run.start(self.config.overridden(**settings), self._shared.listener, self.stop)

    def stoppable(self) -> "Run":
        """A run with a `stop` of its own, for work in another thread. Its owner must set it."""
        return attrs.evolve(self, own_stop=threading.Event())

    def unpriced(self) -> "Run":
        """A run that reports no cost or bound, since its problem is not the user's."""
        return attrs.evolve(self, priced=False)

    def watch(self) -> None:
        if self.over:
            raise OutOfTime

    def solver_options(self, threads: int | None = None) -> SolverOptions:
        settings = self.config.solve
        return SolverOptions(
            time_limit=self.remaining,
            gap=max(settings.gap, 1e-7),
            threads=threads or settings.workers,
            seed=settings.seed % 2**31,
            native=self.config.solver_options.get(settings.solver, {}),
        )

    def report(self, activity: str, cost: float | None = None, bound: float | None = None) -> None:
        if self._shared.listener:
            figures = (cost, bound) if self.priced else (None, None)
            self._shared.listener(Progress(activity, self.seconds, *figures))

    def announce(self, message: str, about: str = "") -> None:
        """Say it once, and nothing more `about` the same thing."""
        if self._shared.listener and (about or message) not in self._shared.notices:
            self._shared.notices.add(about or message)
            self._shared.listener(Progress(message, self.seconds, notice=True))

    def warn(self, message: str | None) -> None:
        if message and message not in self._shared.warnings:
            self._shared.warnings.append(message)

    def refund(self, seconds: float) -> None:
        """Take the one-time compilation off the clock; the time limit counts all else."""
        self._shared.started += seconds


@contextmanager
def begun(
    config: Config | Run | None,
    settings: Mapping[str, object],
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    seconds: float | None = None,
) -> Iterator[Run]:
    """The run of a function of the API, from its arguments.

    A caller that has a run under way gives that in place of a config, and the function is then a
    part of it. `seconds` is the usual time limit of work that sets the config's limits aside.
    An exception in `on_progress` ends the run and is raised as it is, since no plugin is to blame.
    """
    if isinstance(config, Run):
        yield config.using(**settings)
        return
    config = config or Config()
    if seconds is not None:
        config = config.with_own_limits(seconds)
    failures: list[BaseException] = []
    caller, own_stop = threading.current_thread(), threading.Event()

    def listen(progress: Progress) -> None:
        try:
            if on_progress and not failures:
                on_progress(progress)
        except (Exception, SystemExit) as error:
            failures.append(error)
            own_stop.set()
        # Another thread has nobody to raise it to.
        if failures and threading.current_thread() is caller:
            raise failures[0]

    try:
        yield Run.start(config.overridden(**settings), on_progress and listen, stop or own_stop)
    except (Exception, SystemExit):
        if not failures:
            raise
    if failures:
        raise failures[0]
