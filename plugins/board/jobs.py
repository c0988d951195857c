"""The solves that are under way, and whose turn it is."""

import contextvars
import re
import threading
import time
from collections.abc import Callable
from typing import Literal

import attrs

from quayplan import Progress, QuayplanError
from quayplan.domain.plan import relative_gap
from quayplan.plugins.board.replies import Activity, Compiling
from quayplan.plugins.running.history import AUTHOR, Conflict

_COMPILING = re.compile(r"compiling (.*): (\d+)%")


@attrs.define(eq=False)
class Job:
    text: str
    limit: float | None = None
    revision: int = 0
    """For a question: that of the plan which it is about."""
    holds_up: Literal["nobody", "others", "all"] = "nobody"
    """Whose changes wait for it. Any other change cancels it."""
    by: str = attrs.Factory(AUTHOR.get)
    stop: threading.Event = attrs.Factory(threading.Event)
    cancelled: bool = False
    """Whether its result is unwanted. A job that is only stopped keeps its best plan."""
    settling: bool = False
    """Whether it has answered an edit, and now improves that answer."""
    _began: float = attrs.Factory(time.monotonic)
    _cost: float | None = None
    _bound: float = 0.0
    _compiling: Compiling | None = None

    @property
    def goes_first(self) -> bool:
        """Whether a change by the present author must wait for it."""
        return self.holds_up == "all" or (self.holds_up == "others" and self.by != AUTHOR.get())

    def cancel(self) -> None:
        self.cancelled = True
        self.stop.set()

    def hear(self, progress: Progress) -> None:
        if found := _COMPILING.fullmatch(progress.activity):
            self._compiling = Compiling(part=found[1], percent=int(found[2]))
            return
        if self._compiling:
            self._compiling, self._began = None, time.monotonic() - progress.seconds
        if progress.cost is not None:
            self._cost = progress.cost if self._cost is None else min(self._cost, progress.cost)
        self._bound = max(self._bound, progress.bound or 0)

    def turn_to(self, text: str) -> None:
        """Begin anew, on another problem."""
        self.text, self._began, self._cost, self._bound = text, time.monotonic(), None, 0.0

    def activity(self) -> Activity:
        cost = self._cost if self.limit else None
        return Activity(
            text=self.text,
            seconds=round(time.monotonic() - self._began, 1),
            limit=self.limit,
            cost=cost,
            gap=relative_gap(cost, self._bound) if cost and self._bound else None,
            compiling=self._compiling,
        )


class Jobs:
    """One job at a time may change the plan. It solves without the lock, and may be cancelled."""

    def __init__(self, lock: "threading.RLock") -> None:
        self.lock, self._turn = lock, threading.Condition(lock)
        self._job: Job | None = None
        self._questions: list[Job] = []
        self._threads: list[threading.Thread] = []
        self._failure = ""

    def await_turn(self) -> None:
        """Let an update, or another planner's edit, have its answer first. It needs the lock."""
        self._turn.wait_for(lambda: not (self._job and self._job.goes_first))

    def wait_until_settled(self) -> None:
        """For what must not rest on a provisional plan."""
        with self.lock:
            self._turn.wait_for(lambda: not (self._job and self._job.settling))

    def stop(self) -> None:
        """End each solve with what it has."""
        with self.lock:
            for job in filter(None, (self._job, *self._questions)):
                job.stop.set()

    def cancel(self) -> None:
        with self.lock:
            for job in filter(None, (self._job, *self._questions)):
                job.cancel()
            self._job = None
            self._turn.notify_all()

    def start(self, job: Job, work: Callable[[Job], None]) -> None:
        """Do the one job that may change the plan, in a thread of its own."""

        def run() -> None:
            try:
                work(job)
            except Conflict:
                pass  # a command has put a newer plan in force
            except (QuayplanError, MemoryError) as error:
                if not job.cancelled:
                    self._failure = str(error) or "The solve ran out of memory."
            finally:
                self._finish(job)

        as_author = contextvars.copy_context().run
        thread = threading.Thread(target=as_author, args=[run], name=job.text, daemon=True)
        self._job = job
        self._threads = [*(other for other in self._threads if other.is_alive()), thread]
        thread.start()

    def _finish(self, job: Job) -> None:
        with self.lock:
            self._job = None if self._job is job else self._job
            self._questions = [other for other in self._questions if other is not job]
            self._turn.notify_all()
